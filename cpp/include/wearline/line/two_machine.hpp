// The exact long-run solution of two Markov machines with a finite buffer of continuous material.
#pragma once

#include <cstddef>
#include <vector>

#include "wearline/line/conventions.hpp"

namespace wearline {

/// A machine whose condition is a continuous-time Markov chain. It runs at `rate` in its first `up_states`
/// states and stands still in the others. Every state must be reachable from every other.
struct MarkovMachine {
  double rate = 1;
  std::size_t states = 1;
  std::size_t up_states = 1;
  /// Transition rates, `states` by `states`, row-major (from, to). The diagonal is ignored.
  std::vector<double> transitions = {0};

  /// A machine whose up time passes through exponential phases in order and whose repair is exponential with
  /// mean `mttr`. A life starts in phase i with probability `entry[i]`. With no phases it never fails.
  static MarkovMachine from_phases(double rate, const std::vector<double>& entry,
                                   const std::vector<double>& phase_rates, double mttr);
};

/// How the fluid equations are solved.
enum class FluidMethod {
  automatic,  ///< The eigen-decomposition where its own checks pass, otherwise doubling.
  eigen,      ///< The eigen-decomposition alone; throws std::runtime_error where its checks fail.
  doubling    ///< Doubling of thin slices of the buffer: slower, but accurate at any mix of scales.
};

struct TwoMachineOptions {
  Failures failures = Failures::time;
  /// Levels at which to evaluate the distribution of the buffer's content.
  std::vector<double> levels;
  FluidMethod method = FluidMethod::automatic;
};

struct TwoMachineSolution {
  double throughput = 0;  ///< The second machine's mean actual speed.
  double inflow = 0;      ///< The first machine's, computed separately: equal to `throughput` to rounding.
  double mean_level = 0;
  double p_empty = 0;  ///< Probability that the buffer is exactly empty; 1 with no buffer.
  double p_full = 0;   ///< Probability that it is exactly full; 1 with no buffer.
  double starved = 0;  ///< Share of the second machine's capacity that is lost for lack of material.
  double blocked = 0;  ///< Share of the first machine's capacity that is lost for lack of room.
  /// `p_empty` and `p_full` by state, at index (first's state) * second.states + (second's state).
  std::vector<double> empty_by_state, full_by_state;
  std::vector<double> cdf;  ///< P(content <= level) for each of the options' levels.
};

/// Solves the line. If the level can never move (equal rates, no failures) the buffer counts as empty.
/// Throws std::invalid_argument for arguments out of range.
TwoMachineSolution solve_two_machine(const MarkovMachine& first, const MarkovMachine& second, double buffer,
                                     const TwoMachineOptions& options = {});

}  // namespace wearline
