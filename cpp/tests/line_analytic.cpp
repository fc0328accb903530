#include <random>
#include <wearline/line/decomposition.hpp>
#include <wearline/line/nine_state.hpp>
#include <wearline/line/recursion.hpp>
#include <wearline/line/two_machine.hpp>

#include "check.hpp"

using namespace wearline;

static MarkovMachine exponential(double rate, double mtbf, double mttr) {
  return MarkovMachine::from_phases(rate, {1}, {1 / mtbf}, mttr);
}

TEST(without_a_buffer_the_availabilities_combine) {
  const MarkovMachine first = exponential(1, 20, 5), second = exponential(1, 30, 10);
  CHECK_NEAR(solve_two_machine(first, second, 0).throughput, 0.8 * 0.75, 1e-14);
  const TwoMachineOptions by_operation{Failures::operation, {}, FluidMethod::automatic};
  CHECK_NEAR(solve_two_machine(first, second, 0, by_operation).throughput, 1 / (1 + 5. / 20 + 10. / 30),
             1e-14);
  CHECK_NEAR(solve_two_machine(first, second, 1e7).throughput, 0.75, 1e-9);
}

TEST(both_fluid_solvers_and_the_reversed_line_agree) {
  const MarkovMachine first = MarkovMachine::from_phases(1.3, {0.5, 0.2, 0.3}, {0.3, 0.2, 0.1}, 4);
  const MarkovMachine second = MarkovMachine::from_phases(1, {0.6, 0.4}, {0.5, 0.05}, 3);
  for (const Failures failures : {Failures::time, Failures::operation}) {
    const auto modes = solve_two_machine(first, second, 8, {failures, {0, 3, 8}, FluidMethod::eigen});
    const auto slices = solve_two_machine(first, second, 8, {failures, {0, 3, 8}, FluidMethod::doubling});
    const auto holes = solve_two_machine(second, first, 8, {failures, {5}, FluidMethod::automatic});
    CHECK_NEAR(modes.throughput, slices.throughput, 1e-9);
    CHECK_NEAR(modes.cdf[1], slices.cdf[1], 1e-9);
    CHECK_NEAR(modes.throughput, holes.throughput, 1e-9);
    CHECK_NEAR(modes.cdf[1], 1 - holes.cdf[0], 1e-9);
  }
}

TEST(nine_state_batches_match_the_general_solver) {
  std::mt19937 random(1);
  const auto draw = [&](double low, double high) { return low + (high - low) * random() / random.max(); };
  const auto machine = [&] {
    return TwoPhaseMachine{draw(.5, 2), draw(1, 5), draw(0, 1), draw(.1, 1), draw(.1, 1)};
  };
  std::vector<NineStateLine> lines(1100);  // More than one task, and no multiple of the lanes.
  for (NineStateLine& line : lines) line = {machine(), machine(), draw(1, 9)};
  lines[0].buffer = lines[1050].buffer = 0;

  std::vector<NineStateSolution> found(lines.size());
  for (const Control& control : controls()) {
    solve_nine_state(lines.data(), lines.size(), found.data(), control);
    for (std::size_t i = 0; i < lines.size(); i += 157) {
      const auto markov = [](const TwoPhaseMachine& m) {
        return MarkovMachine::from_phases(m.rate, {m.p, 1 - m.p}, {m.rate1, m.rate2}, m.mttr);
      };
      const auto expected =
          solve_two_machine(markov(lines[i].first), markov(lines[i].second), lines[i].buffer);
      CHECK_NEAR(found[i].throughput, expected.throughput, 1e-9);
      CHECK_NEAR(found[i].mean_level, expected.mean_level, 1e-8);
    }
  }
  lines[1090].first.mttr = -1;
  CHECK_REFUSES("mttr is -1",
                solve_nine_state(lines.data(), lines.size(), found.data(), {2, {}, Instructions::best}));
}

TEST(the_decomposition_is_exact_for_two_machines_and_bounded_for_more) {
  const ExponentialMachine machine{1, 20, 5};
  const double pair = solve_two_machine(exponential(1, 20, 5), exponential(1, 20, 5), 10).throughput;
  CHECK_NEAR(decompose({machine, machine}, {10}).throughput, pair, 1e-12);
  const Decomposition four = decompose({machine, machine, machine, machine}, {10, 10, 10});
  CHECK(four.converged && four.throughput < pair && four.throughput > std::pow(0.8, 4));
  CHECK_REFUSES("one buffer less", decompose({machine, machine}, {}));
}

TEST(the_recursion_drains_a_buffer_at_the_slowest_rate) {
  RecursionMachine fast, slow;
  fast.rate = 2;
  Recursion state({{{fast}, 10, 6}, {{slow}, 0, 0}});
  CHECK_NEAR(state.window(0, 1), 6, 0);
  CHECK_NEAR(state.advance(10, {{0, 0, 8}}).levels.back(), 8, 1e-12);
  CHECK_NEAR(state.recovery(0, 1), 8, 1e-12);
  CHECK_REFUSES("must be in the line", state.window(2, 1));
}

TEST(bad_machines_are_refused) {
  const MarkovMachine sound = exponential(1, 20, 5);
  CHECK_REFUSES("buffer is -1", solve_two_machine(sound, sound, -1));
  CHECK_REFUSES("states * states", solve_two_machine({1, 2, 1, {0}}, sound, 1));
  CHECK_REFUSES("reachable", solve_two_machine({1, 2, 1, {0, 1, 0, 0}}, sound, 1));
  CHECK_REFUSES("mtbf is nan", Life::exponential(std::nan("")));
}
