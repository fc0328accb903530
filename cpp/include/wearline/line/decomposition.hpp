// Long-run throughput of a flow line of exponential machines, approximately, from one two-machine line per
// buffer.
//
// With failures by operation it is Burman's extension of the Dallery-David-Xie method to unequal rates; with
// failures on the clock, an aggregation in the manner of Li and Meerkov. Both overstate long lines by some
// percent.
#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include "wearline/control.hpp"
#include "wearline/line/two_machine.hpp"

namespace wearline {

struct ExponentialMachine {
  double rate = 1;
  double mtbf = std::numeric_limits<double>::infinity();
  double mttr = 1;
};

struct Decomposition {
  /// If false, the other fields are the last iterate and must not be used as a result.
  bool converged = false;
  std::size_t sweeps = 0;
  double throughput = 0;
  std::vector<TwoMachineSolution> buffers;
  /// The machines that stand for the line before and after each buffer.
  std::vector<ExponentialMachine> upstream, downstream;
};

struct DecompositionOptions {
  Failures failures = Failures::time;
  /// The classical methods give a stand-in machine as many stops as the line that it stands for, which
  /// dilutes long repairs among short ones. Otherwise it gets the same variance of down time.
  bool classical = false;
  /// The iteration ends when the buffers' throughputs agree within this share.
  double tolerance = 1e-8;
  /// The result for a similar line of the same length, from which to start.
  const Decomposition* start = nullptr;
};

/// There is one buffer less than machines, and at least one. Throws std::invalid_argument for arguments out
/// of range.
Decomposition decompose(const std::vector<ExponentialMachine>& machines, const std::vector<double>& buffers,
                        const DecompositionOptions& options = {}, const Control& control = {});

}  // namespace wearline
