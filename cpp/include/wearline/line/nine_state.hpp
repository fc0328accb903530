// Many two-machine lines with two-phase lives at once. Material flows, and machines age on the clock.
#pragma once

#include <cstddef>

#include "wearline/control.hpp"

namespace wearline {

/// Up time is exponential with `rate2`, preceded with probability `p` by one with `rate1`. Repair is
/// exponential.
struct TwoPhaseMachine {
  double rate, mttr, p, rate1, rate2;
};

struct NineStateLine {
  TwoPhaseMachine first, second;
  double buffer;
};

/// The fields mean what they do in TwoMachineSolution.
struct NineStateSolution {
  double throughput, inflow, mean_level, p_empty, p_full, starved, blocked;
};

/// Gives the results of solve_two_machine to about 1e-10, many times faster. Throws std::invalid_argument for
/// arguments out of range.
void solve_nine_state(const NineStateLine* lines, std::size_t count, NineStateSolution* solutions,
                      const Control& control = {});

}  // namespace wearline
