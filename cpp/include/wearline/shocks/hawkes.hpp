// Arrivals that may cluster: the intensity is baseline + the sum of jump * exp(-decay * time since each
// event).
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "wearline/control.hpp"

namespace wearline {

/// With no jump it is a Poisson process. With jump >= decay it is explosive.
struct Hawkes {
  double baseline = 0, jump = 0, decay = 1;
  double excitation = 0;  ///< The intensity above the baseline at time 0, from earlier events.
};

/// The times of one exact realisation up to `horizon`, or of its first `max_events`. These functions throw
/// std::invalid_argument for arguments out of range.
std::vector<double> simulate_hawkes(const Hawkes& process, double horizon, std::size_t max_events,
                                    std::uint64_t seed, const Control& control = {});

struct HawkesFit {
  Hawkes process;
  double log_likelihood = 0;
  double slowest_decay = 0, fastest_decay = 0;  ///< The range that was searched.
};

/// Maximum likelihood for strictly increasing `times` that were watched from 0 to `end`. The first `given` of
/// them count only as history. It needs no start values, and no decay above `max_decay` is tried.
HawkesFit fit_hawkes(const std::vector<double>& times, double end, std::size_t given = 0,
                     double max_decay = 1e300, const Control& control = {});

/// Just before each event: the sum of exp(-decay * age) over the earlier ones, and of age * exp(-decay *
/// age).
struct Excitation {
  std::vector<double> sum, aged;
};
Excitation excitation(const std::vector<double>& times, double decay);

}  // namespace wearline
