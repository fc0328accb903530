// Feeds lines to the vector kernel, and those that it cannot vouch for to the general solver.
#include "wearline/line/nine_state.hpp"

#include <algorithm>

#include "kernels/kernels.hpp"
#include "support/check.hpp"
#include "support/parallel.hpp"
#include "wearline/line/two_machine.hpp"

namespace wearline {
namespace {

using namespace detail;

NineStateSolution solve_generally(const NineStateLine& line) {
  const auto markov = [](const TwoPhaseMachine& m) {
    return MarkovMachine::from_phases(m.rate, {m.p, 1 - m.p}, {m.rate1, m.rate2}, m.mttr);
  };
  const TwoMachineSolution s = solve_two_machine(markov(line.first), markov(line.second), line.buffer);
  return {s.throughput, s.inflow, s.mean_level, s.p_empty, s.p_full, s.starved, s.blocked};
}

/// The kernel needs all nine states, unequal speeds and scales that are not too far apart. NaN fails every
/// test.
bool suits_kernel(const NineStateLine& line) {
  const TwoPhaseMachine &a = line.first, &b = line.second;
  const auto moderate = [](double ratio) { return ratio > 1e-4 && ratio < 1e4; };
  const auto fits = [&](const TwoPhaseMachine& m) {
    return m.p > 1e-4 && m.p <= 1 && m.mttr > 0 && m.rate > 0 && moderate(m.rate1 * m.mttr) &&
           moderate(m.rate2 * m.mttr);
  };
  return fits(a) && fits(b) && moderate(a.mttr / b.mttr) &&
         moderate(std::max(a.rate, b.rate) / std::min(a.rate, b.rate) - 1) &&
         line.buffer > 1e-4 * a.rate * a.mttr && line.buffer < kInfinity;
}

/// The kernel takes the faster machine first, with its rate and its repair time as the units.
void load(NineStateLanes& lanes, std::size_t l, const NineStateLine& line) {
  const bool reversed = line.first.rate < line.second.rate;
  const TwoPhaseMachine &fast = reversed ? line.second : line.first,
                        &slow = reversed ? line.first : line.second;
  for (std::size_t i = 0; i < 2; ++i) {
    const TwoPhaseMachine& machine = i == 0 ? fast : slow;
    lanes.p[i].lane[l] = machine.p;
    lanes.rate1[i].lane[l] = machine.rate1 * fast.mttr;
    lanes.rate2[i].lane[l] = machine.rate2 * fast.mttr;
  }
  lanes.repair.lane[l] = fast.mttr / slow.mttr;
  lanes.speed.lane[l] = slow.rate / fast.rate;
  lanes.buffer.lane[l] = line.buffer / (fast.rate * fast.mttr);
}

/// In the reversed line, holes flow as material does in the original.
NineStateSolution unload(const NineStateLanes& lanes, std::size_t l, const NineStateLine& line) {
  const auto share = [&](const Lanes& values) { return std::clamp(values.lane[l], 0.0, 1.0); };
  const double rate = std::max(line.first.rate, line.second.rate);
  const double out = rate * lanes.outflow.lane[l], in = rate * lanes.inflow.lane[l];
  const double level = share(lanes.filling), empty = share(lanes.empty), full = share(lanes.full);
  if (line.first.rate < line.second.rate) {
    return {in, out, (1 - level) * line.buffer, full, empty, share(lanes.blocked), share(lanes.starved)};
  }
  return {out, in, level * line.buffer, empty, full, share(lanes.starved), share(lanes.blocked)};
}

}  // namespace

void solve_nine_state(const NineStateLine* lines, std::size_t count, NineStateSolution* solutions,
                      const Control& control) {
  constexpr std::size_t kBatch = 64 * kLanes;
  const Kernels& kernels = choose_kernels(control.instructions);
  run_tasks((count + kBatch - 1) / kBatch, control, [&](std::size_t batch, const Cancel& cancel) {
    NineStateLanes lanes;
    for (std::size_t i = batch * kBatch, end = std::min(count, i + kBatch); i < end;) {
      cancel.check();
      std::size_t chosen[kLanes], filled = 0;
      for (; i < end && filled < kLanes; ++i) {
        if (suits_kernel(lines[i])) {
          chosen[filled++] = i;
        } else {
          solutions[i] = solve_generally(lines[i]);
        }
      }
      if (filled == 0) break;
      for (std::size_t l = 0; l < kLanes; ++l) load(lanes, l, lines[chosen[std::min(l, filled - 1)]]);
      const std::uint32_t trusted = kernels.solve_nine_state(lanes);
      for (std::size_t l = 0; l < filled; ++l) {
        const NineStateLine& line = lines[chosen[l]];
        solutions[chosen[l]] = trusted >> l & 1 ? unload(lanes, l, line) : solve_generally(line);
      }
    }
  });
}

}  // namespace wearline
