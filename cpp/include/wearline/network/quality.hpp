// How defects spread through a network: worn machines make more of them, and those that escape inspection
// raise the failure rate of the machine that receives them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "wearline/network/graph.hpp"
#include "wearline/shocks/hawkes.hpp"

namespace wearline {

/// A machine makes defects at the rate flow * (1 - good * exp(-sensitivity * added failure rate)).
struct QualityMachine {
  double flow = 1;
  double sensitivity = 0;
  double miss_rate = 0;             ///< The share of its defects that escape inspection.
  double shock_a = 1, shock_b = 1;  ///< A defect that it receives adds Beta(a, b) to its failure rate.
  std::vector<double> shares;       ///< Of its output, in the order of Graph::after.
  std::size_t good = 0;             ///< Its row of QualityRun::good.
  Hawkes feedstock;                 ///< Bad feedstock from outside; none by default.
};

struct QualityRun {
  std::vector<double> times;  ///< Increasing and not negative.
  /// The share of good parts without shocks. Each row has its means over `cells` equal parts of each interval
  /// that ends at one of the times.
  std::vector<std::vector<double>> good;
  std::size_t cells = 1;
  std::size_t replications = 1;
  std::uint64_t seed = 0, first_replication = 0;
};

/// Each table is by machine, then replication, then time.
struct QualityHistories {
  std::vector<double> added_rate;      ///< The sum of the shocks so far.
  std::vector<double> added_hazard;    ///< Its integral over time.
  std::vector<double> made, received;  ///< Defects so far, the caught ones included; and shocks so far.
};

/// Throws std::invalid_argument for arguments out of range.
QualityHistories simulate_quality(const Graph& graph, const std::vector<QualityMachine>& machines,
                                  const QualityRun& run, const Control& control = {});

}  // namespace wearline
