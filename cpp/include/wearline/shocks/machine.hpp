// One machine under bad feedstock: each arrival adds Beta(a, b) to its failure rate.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "wearline/shocks/hawkes.hpp"
#include "wearline/wear/life.hpp"

namespace wearline {

struct ShockedMachine {
  Life life, new_life;  ///< Without shocks: from now, and after a repair.
  double shock_a = 1, shock_b = 1;
  double added_rate = 0;  ///< From the shocks so far.
  /// The mean of an exponential repair, which takes away all shocks. With 0 there is no repair, and the
  /// failure rate is followed as if the machine never failed.
  double mttr = 0;
};

struct ShockRun {
  std::vector<double> times;  ///< Increasing and not negative; the last is the horizon.
  std::size_t replications = 1, max_events = SIZE_MAX;
  std::uint64_t seed = 0, first_replication = 0;
};

struct ShockHistories {
  /// By replication: the time of the first failure, also beyond the horizon; the failures up to the horizon;
  /// and 1 where the arrivals were cut off at `max_events`.
  std::vector<double> life, failures, cut_off;
  /// By replication, then time: arrivals so far; the added failure rate; when the last shock came and when
  /// the present life began (0 for the first life; infinite while under repair).
  std::vector<double> shocks, added_rate, last_shock, life_start;
};

/// With no `machine`, only `shocks` and `cut_off` mean anything. Throws std::invalid_argument for bad
/// arguments.
ShockHistories simulate_shocks(const Hawkes& process, const ShockedMachine* machine, const ShockRun& run,
                               const Control& control = {});

}  // namespace wearline
