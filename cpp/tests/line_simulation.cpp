#include <atomic>
#include <future>
#include <random>
#include <wearline/line/simulation.hpp>
#include <wearline/line/two_machine.hpp>

#include "check.hpp"

using namespace wearline;

static Line two_machines() {
  Machine machine;
  machine.life = machine.new_life = Life::exponential(20);
  machine.mttr = 5;
  Line line;
  line.stations = {{{machine}, 10, 4}, {{machine}, 0, 0}};
  return line;
}

static Run run_of(double horizon, std::size_t replications) {
  Run run;
  run.horizon = horizon;
  run.replications = replications;
  return run;
}

/// With `plain`, whole parts take the recursion on departures.
static std::pair<Line, Orders> random_line(unsigned seed, bool plain) {
  std::mt19937 random(seed);
  const auto pick = [&](unsigned count) { return static_cast<unsigned>(random() % count); };
  const Life lives[] = {Life(), Life::exponential(15), Life::weibull(20, 2, 5), Life::wear(5, 0.3, 0.2, 0.5),
                        Life::table({5, 20}, {0.1, 2}, 0.3)};
  Line line;
  line.material = plain || pick(2) ? Material::parts : Material::flow;
  line.failures = pick(2) ? Failures::time : Failures::operation;
  line.repair_crews = plain ? 0 : pick(3);
  Orders orders;
  std::size_t number = 0;
  for (unsigned stations = 1 + pick(5); stations > 0; --stations) {
    const unsigned size = plain + pick(4);
    line.stations.push_back({{}, 1. * size, 1. * pick(size + 1)});
    for (unsigned mates = plain ? 1 : 1 + pick(2); mates > 0; --mates, ++number) {
      Machine& m = line.stations.back().machines.emplace_back();
      m = {0.53 + 0.29 * pick(5), 0,           lives[pick(5)], lives[pick(5)], 1. + pick(4),
           0.6 * pick(3),         pick(8) == 0};
      m.cycle_cv = !plain && line.material == Material::parts ? 0.3 * pick(2) : 0;
      m.warmup = 0.7 * pick(2);
      m.maintenance_time = 2.1;
      if (pick(3) == 0) orders.stops.push_back({number, 3.1 * pick(9), 2.3 * pick(5)});
      if (pick(3) == 0) orders.maintenance.push_back({number, 4.3 * pick(9)});
      const std::size_t s = line.stations.size() - 1;
      const bool has_buffers = size > 0 && (s == 0 || line.stations[s - 1].buffer > 0);
      if (!plain && has_buffers && pick(3) == 0) orders.sleep_rules.push_back({number, 1, 1});
    }
  }
  return {line, orders};
}

TEST(long_runs_match_the_exact_solution) {
  Run run = run_of(3000, 40);
  run.long_run = true;
  run.settling = 500;
  const MarkovMachine markov = MarkovMachine::from_phases(1, {1}, {1 / 20.}, 5);
  const TwoMachineSolution exact = solve_two_machine(markov, markov, 10);
  const Simulation found = simulate(two_machines(), {}, run);
  CHECK_MEAN(found.parts, 2500 * exact.throughput);
  CHECK_NEAR(found.buffers[0].p_empty.mean, exact.p_empty, 4 * found.buffers[0].p_empty.standard_error);
}

TEST(threads_and_instructions_change_nothing_on_random_lines) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    const auto [line, orders] = random_line(seed, seed % 4 == 0);
    Run run = run_of(40, 37);
    run.target = 12;
    run.keep_shares = true;
    if (seed % 3 == 1) run.sample_times = {0, 15, 40};
    const Simulation expected = simulate(line, orders, run);
    for (const MachineOutcome& m : expected.machines) {
      CHECK_NEAR(m.working.mean + m.starved.mean + m.blocked.mean + m.down.mean + m.off.mean, 1, 1e-8);
    }
    for (const Control& control : controls()) {
      const Simulation found = simulate(line, orders, run, control);
      CHECK(found.parts == expected.parts && found.target_time == expected.target_time);
      CHECK(found.working == expected.working && found.sampled_output == expected.sampled_output);
    }
    for (const Event& event : event_log(line, orders, run)) CHECK(event.output <= expected.parts[0] + 1e-9);
  }
}

TEST(both_simulators_of_whole_parts_agree) {
  for (unsigned seed = 100; seed < 130; ++seed) {
    const auto [line, orders] = random_line(seed, true);
    Run run = run_of(60, 20);
    const Simulation by_departures = simulate(line, orders, run);
    run.sample_times = {60};  // Only the event queue takes samples.
    CHECK(simulate(line, orders, run).parts == by_departures.parts);
  }
}

TEST(a_job_can_be_split_between_calls_that_run_at_once) {
  const Line line = two_machines();
  const std::vector<double> whole = simulate(line, {}, run_of(100, 200)).parts;
  std::vector<std::future<Simulation>> parts;
  for (std::size_t first = 0; first < whole.size(); first += 50) {
    Run run = run_of(100, 50);
    run.first_replication = first;
    const Control control{2, {}, Instructions::best};
    parts.push_back(
        std::async(std::launch::async, [&line, run, control] { return simulate(line, {}, run, control); }));
  }
  for (std::size_t k = 0; k < parts.size(); ++k) {
    CHECK(parts[k].get().parts == std::vector<double>(whole.begin() + 50 * k, whole.begin() + 50 * (k + 1)));
  }
}

TEST(a_poll_that_throws_cancels_an_endless_run) {
  int polls = 0;
  const auto poll = [&](double) {
    if (++polls == 2) throw std::invalid_argument("enough");
  };
  CHECK_REFUSES("enough", simulate(two_machines(), {}, run_of(1e15, 64), {3, poll, Instructions::best}));
}

TEST(bad_runs_are_refused) {
  Orders orders;
  orders.stops = {{2, 0, 1}};
  CHECK_REFUSES("an order's machine", simulate(two_machines(), orders, run_of(10, 1)));
  CHECK_REFUSES("horizon is 0", simulate(two_machines(), {}, {}));
  CHECK_REFUSES("at least one station", simulate({}, {}, run_of(10, 1)));
  CHECK_REFUSES("too long", event_log(two_machines(), {}, run_of(1e6, 1), 100));
}
