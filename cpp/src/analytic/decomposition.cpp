#include "wearline/line/decomposition.hpp"

#include <algorithm>
#include <cmath>

#include "support/check.hpp"

namespace wearline {
namespace {

using namespace detail;

/// A machine that never fails has this share of down time, so that every pair has four states.
constexpr double kLeastDown = 1e-12;

double availability(const ExponentialMachine& m) { return m.mtbf / (m.mtbf + m.mttr); }

/// What a machine meets on one side: the line beyond that buffer, as the two-machine solution there shows it.
struct Side {
  ExponentialMachine far;   ///< Stands for the line beyond the buffer.
  ExponentialMachine near;  ///< Stands for this machine and the line on its other side.
  double throughput;
  double stopped;  ///< Probability that `near` is up but has nothing to do, as `far` is down.
  double slowed;   ///< Probability that both are up with the buffer at that end.
};

/// The machine together with that side, for failures by operation.
ExponentialMachine join_by_operation(const ExponentialMachine& machine, const Side& side) {
  const double p = 1 / machine.mtbf, r = 1 / machine.mttr, far_r = 1 / side.far.mttr;
  const double lag = std::min(side.far.rate / side.near.rate - 1, 0.0);
  const double k1 = (p * side.slowed * lag + side.stopped * far_r) / side.throughput;
  const double k2 = (far_r - r) * side.stopped / side.throughput;
  const double k3 = 1 / (1 / side.throughput + 1 / (availability(machine) * machine.rate) -
                         1 / (availability(side.near) * side.near.rate));
  const double both = p * k2 * k3 + r * p + r * k1 * k3, up = r + (k2 - k1) * k3, down = p + (k1 - k2) * k3;
  return {k3 * (p + r) / up, up / both, down / both};
}

/// For failures on the clock. The side's interruptions are independent of the machine's own, and last as long
/// as the far machine's repairs.
ExponentialMachine join_by_time(const ExponentialMachine& machine, const Side& side) {
  const double ready = availability(side.near), stopped = std::min(side.stopped / ready, 1 - 1e-12);
  const double pace = side.throughput / (ready * (1 - stopped) * side.near.rate);
  const double p = 1 / machine.mtbf + stopped / (1 - stopped) / side.far.mttr;
  const double odds = (machine.mttr / machine.mtbf + stopped) / (1 - stopped);
  return {machine.rate * std::min(pace, 1.0), 1 / p, odds / p};
}

/// The factor on a stand-in's up and down times that takes them from means over its stops to means over the
/// time that it is stopped, in which long repairs weigh as they should.
double stretch_of(const ExponentialMachine& machine, const Side& side, const ExponentialMachine& joined,
                  Failures failures) {
  const double ageing = failures == Failures::time ? availability(side.near) : side.throughput / machine.rate;
  const double own = ageing * machine.mttr / machine.mtbf, share = own / (own + side.stopped);
  const auto mean = [&](double a, double b) { return share * a + (1 - share) * b; };
  const auto unevenness = [&](double a, double b) { return mean(a, b) * mean(1 / a, 1 / b); };
  if (failures == Failures::operation) return unevenness(machine.mttr, side.far.mttr);
  // On the clock, stops overlap. Weighing the machines' correlation times counts that a little too much along
  // a long line, and weighing their repair times too little, so this takes the middle.
  const double by_correlation =
      unevenness(machine.mttr * availability(machine), side.far.mttr * availability(side.far));
  return std::sqrt(by_correlation * mean(machine.mttr, side.far.mttr) / joined.mttr);
}

class Sweeper {
 public:
  Sweeper(const std::vector<ExponentialMachine>& machines, const std::vector<double>& buffers,
          const DecompositionOptions& options, Decomposition& state)
      : machines_(machines),
        buffers_(buffers),
        state_(state),
        classical_(options.classical),
        options_{options.failures, {}, FluidMethod::automatic} {}

  /// Forwards and back. False if it has left the valid range.
  bool sweep(double share) {
    const std::size_t last = buffers_.size() - 1;
    auto &up = state_.upstream, &down = state_.downstream;
    for (std::size_t b = 0; b < last; ++b) {
      const TwoMachineSolution& s = b == 0 && solved_ ? state_.buffers[0] : solve(b);
      const Side side{up[b], down[b], s.throughput, s.empty_by_state[2], s.empty_by_state[0]};
      if (!move(up[b + 1], machines_[b + 1], side, share)) return false;
    }
    for (std::size_t b = last; b > 0; --b) {
      const TwoMachineSolution& s = solve(b);
      const Side side{down[b], up[b], s.throughput, s.full_by_state[1], s.full_by_state[0]};
      if (!move(down[b - 1], machines_[b], side, share)) return false;
    }
    solve(0);
    return solved_ = true;
  }

 private:
  const TwoMachineSolution& solve(std::size_t b) {
    const auto set = [](MarkovMachine& markov, const ExponentialMachine& m) {
      markov.rate = m.rate;
      markov.transitions[1] = 1 / m.mtbf;
      markov.transitions[2] = 1 / m.mttr;
    };
    set(first_, state_.upstream[b]);
    set(second_, state_.downstream[b]);
    if (std::abs(first_.rate / second_.rate - 1) < 1e-11)
      first_.rate = second_.rate;  // Equal but for rounding.
    return state_.buffers[b] = solve_two_machine(first_, second_, buffers_[b], options_);
  }

  bool move(ExponentialMachine& pseudo, const ExponentialMachine& machine, const Side& side,
            double share) const {
    ExponentialMachine goal =
        (options_.failures == Failures::time ? join_by_time : join_by_operation)(machine, side);
    if (!classical_) {
      const double stretch = stretch_of(machine, side, goal, options_.failures);
      goal.mtbf *= stretch;
      goal.mttr *= stretch;
    }
    if (!(goal.rate > 0 && goal.mtbf > 0 && goal.mttr > 0 && goal.rate + goal.mtbf + goal.mttr < kInfinity))
      return false;
    const auto towards = [&](double from, double to) {
      return share == 1 ? to : from * std::pow(to / from, share);
    };
    pseudo = {towards(pseudo.rate, goal.rate), towards(pseudo.mtbf, goal.mtbf),
              towards(pseudo.mttr, goal.mttr)};
    return true;
  }

  const std::vector<ExponentialMachine>& machines_;
  const std::vector<double>& buffers_;
  Decomposition& state_;
  bool classical_;
  TwoMachineOptions options_;
  MarkovMachine first_{1, 2, 1, {0, 0, 0, 0}}, second_ = first_;
  bool solved_ = false;
};

}  // namespace

Decomposition decompose(const std::vector<ExponentialMachine>& given, const std::vector<double>& buffers,
                        const DecompositionOptions& options, const Control& control) {
  const Decomposition* start = options.start;
  const double tolerance = options.tolerance;
  require(!buffers.empty() && given.size() == buffers.size() + 1,
          "a line needs one buffer less than machines");
  require(!start || (start->upstream.size() == buffers.size() && start->downstream.size() == buffers.size()),
          "start must be of a line of the same length");
  require_positive("tolerance", tolerance);
  std::vector<ExponentialMachine> machines = given;
  for (ExponentialMachine& machine : machines) {
    require_positive("rate", machine.rate);
    require_positive("mttr", machine.mttr);
    if (!(machine.mtbf > 0)) refuse("mtbf", machine.mtbf, "positive");
    machine.mtbf = std::min(machine.mtbf, machine.mttr / kLeastDown);
  }

  constexpr std::size_t kMaxSweeps = 10'000;
  Decomposition state;
  state.buffers.resize(buffers.size());
  for (const double share : {1.0, 0.3}) {  // Smaller steps are the remedy for an iteration that swings.
    state.upstream.assign(machines.begin(), machines.end() - 1);
    state.downstream.assign(machines.begin() + 1, machines.end());
    if (start && share == 1)
      std::copy(start->downstream.begin(), start->downstream.end() - 1, state.downstream.begin());
    Sweeper sweeper(machines, buffers, options, state);
    for (std::size_t k = 0; k < kMaxSweeps && sweeper.sweep(share); ++k) {
      if (++state.sweeps % (2000 / buffers.size() + 1) == 0 && control.poll) control.poll(0);
      const auto [least, most] =
          std::minmax_element(state.buffers.begin(), state.buffers.end(),
                              [](const auto& a, const auto& b) { return a.throughput < b.throughput; });
      state.throughput = least->throughput;
      state.converged = most->throughput - least->throughput <= tolerance * least->throughput;
      if (state.converged) return state;
    }
  }
  return state;
}

}  // namespace wearline
