#include <algorithm>
#include <wearline/line/simulation.hpp>

#include "check.hpp"

using namespace wearline;

static Run run_for(double horizon, std::size_t replications) {
  Run run;
  run.horizon = horizon;
  run.replications = replications;
  return run;
}

static Machine taking(Duration cycle) {
  Machine machine;
  machine.cycle_time = std::move(cycle);
  return machine;
}

static Line of_parts(std::vector<Station> stations) {
  Line line;
  line.stations = std::move(stations);
  line.material = Material::parts;
  return line;
}

/// Every distribution, a buffer of zero, scrap, a failure mode and shifts.
static Line ordinary_line() {
  Line line = of_parts({});
  for (const Duration& cycle :
       {Duration::gamma(1, 0.3), Duration::uniform(0.5, 1.2), Duration::triangular(0.4, 0.8, 1.5),
        Duration::normal(0.9, 0.5), Duration::lognormal(1, 0.4), Duration::weibull(1, 2),
        Duration::sample({0.5, 0.7, 1.6}), Duration::gamma(0.5, 3), Duration::fixed(0.77)}) {
    Machine machine = taking(cycle);
    machine.life = machine.new_life = Life::exponential(60);
    machine.scrap = 0.04 * static_cast<double>(line.stations.size() % 2);
    machine.failure_modes = {
        {Life::weibull(20, 2), Life::weibull(20, 2), Duration::uniform(0, 1), 0, Failures::operation}};
    line.stations.push_back({{machine}, static_cast<double>(line.stations.size() % 3), 0});
  }
  line.shifts = Calendar({{0, 40}, {50, 90}}, 100);
  return line;
}

TEST(both_engines_and_all_instruction_sets_follow_one_path) {
  Line line = ordinary_line();
  const Simulation first = simulate(line, {}, run_for(260, 40));
  CHECK(first.engine == Engine::departures && mean(first.parts) > 50);
  for (const double limit : {line.wip_limit, 1e6}) {
    line.wip_limit = limit;
    for (const Control& control : controls()) {
      const Simulation other = simulate(line, {}, run_for(260, 40), control);
      CHECK((other.engine == Engine::events) == (limit == 1e6));
      CHECK(other.parts == first.parts && other.scrapped == first.scrapped);
      CHECK_NEAR(mean(other.wip), mean(first.wip), 1e-7);
    }
  }
}

TEST(a_closed_loop_has_its_known_rate) {
  Line line = of_parts(std::vector<Station>(4, {{taking(Duration::exponential(2))}, 8, 0}));
  line.wip_limit = 8;
  Run run = run_for(5000, 40);
  run.long_run = true;
  run.settling = 1000;
  const Simulation found = simulate(line, {}, run);
  CHECK_MEAN(found.parts, 4000 * 8.0 / 22);
  CHECK_NEAR(mean(found.wip) / mean(found.lead_time), mean(found.parts) / 4000, 2e-3);
}

TEST(a_plant_with_everything_conserves_its_parts) {
  Machine frame = taking(Duration::exponential(1)), wheels = taking(Duration::uniform(1, 2));
  Machine fit = taking(Duration::gamma(1, 0.4)), bench = taking(Duration::fixed(2));
  frame.arrival_time = Duration::exponential(2);
  frame.defects = {0.9, 0, 1};
  wheels.batch = 3;
  wheels.team = fit.team = 0;
  fit.rework = 0.2;
  fit.rework_to = 3;
  fit.defects = {1, 0, 0, 1, 500};
  bench.rework_only = true;
  bench.scrap = 0.5;
  bench.shifts = Calendar({{0, 8}}, 10);
  Line line = of_parts({{{frame}, 2, 0, {{2, 1, 1}}, Routing::shares, 1.5},
                        {{wheels}, 4, 0, {{2, 1, 2}}},
                        {{fit}},
                        {{bench}}});
  line.team_sizes = {1};
  line.repair_crews = 1;
  const Simulation found = simulate(line, {}, run_for(2000, 30), {2, {}});
  const double fitted = found.machines[2].working.mean * 2000;
  CHECK_NEAR(mean(found.parts) + mean(found.scrapped), fitted, 0.01 * fitted);
  CHECK_NEAR(found.machines[1].working.mean * 2000 / 1.5 * 3, 2 * fitted, 0.03 * fitted);
  CHECK_NEAR(mean(found.good_parts) / mean(found.parts), 0.9, 0.01);
  CHECK(found.machines[2].failures.mean > 1 && mean(found.deadlocked) == 0);
}

TEST(an_unlimited_queue_keeps_its_count_beyond_the_parts_that_it_remembers) {
  const double unlimited = std::numeric_limits<double>::infinity();
  const Line line =
      of_parts({{{taking(Duration::fixed(0.25))}, unlimited, 0}, {{taking(Duration::fixed(1))}}});
  const Simulation found = simulate(line, {}, run_for(100000.1, 1));
  CHECK(found.parts[0] == 99999 && found.final_level[0].mean == 300000);
}

TEST(a_calendar_maps_both_ways) {
  const Calendar calendar({{6, 14}, {15, 22}}, 24);
  CHECK(calendar.scheduled(14.5) == 8 && calendar.scheduled(31) == 16);
  CHECK(calendar.time_at(8) == 14 && calendar.time_at(15) == 22 && calendar.after(21, 2) == 31);
  CHECK(calendar.change(5) == 38);
  CHECK_REFUSES("in order", Calendar({{6, 14}, {13, 22}}, 24));
}

TEST(layouts_that_cannot_run_are_refused) {
  const Machine machine;
  CHECK_REFUSES("cycle",
                simulate(of_parts({{{machine}, 1, 0, {{1}}}, {{machine}, 1, 0, {{0}}}}), {}, run_for(1, 1)));
  CHECK_REFUSES("one of the line's", simulate(of_parts({{{machine}, 1, 0, {{7}}}}), {}, run_for(1, 1)));
  Line line = of_parts({{{machine}}});
  line.stations[0].machines[0].team = 0;
  line.team_sizes = {0};
  CHECK_REFUSES("operator", simulate(line, {}, run_for(1, 1)));
  line.team_sizes = {1};
  line.material = Material::flow;
  CHECK_REFUSES("whole parts", simulate(line, {}, run_for(1, 1)));
}

TEST(a_rule_maintains_before_the_signal_reaches_its_threshold) {
  Machine worn;
  worn.life = worn.new_life = Life::wear(10, 0.05, 0, 0.12);
  worn.maintenance_time = 2;
  LevelMarks marks;
  marks.gap = 1;
  marks.early_gap = 4;
  marks.new_gap = marks.present_gap = 10;
  marks.volatility = 0.12;
  marks.reading_interval = 0.01;
  Orders orders;
  orders.maintenance_rules = {{0, marks}, {1, marks}};
  Run run = run_for(1000, 64);
  run.keep_final_state = true;
  for (const Material material : {Material::flow, Material::parts}) {
    const Simulation found = simulate({{{{worn}, 5, 0}, {{worn}, 0, 0}}, material}, orders, run);
    CHECK(found.machines[0].failures.mean == 0);
    CHECK(found.machines[0].maintained.mean > 5 && found.machines[0].maintained.mean < 6.5);
    CHECK(found.final_lives.size() == 128 && found.final_stock.size() == 64);
  }
}
