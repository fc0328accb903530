#include "simulation/model.hpp"

#include <algorithm>
#include <cmath>

#include "simulation/marks.hpp"

namespace wearline::detail {
namespace {

bool makes_defects(const Machine& machine) {
  return machine.defects.initial_yield < 1 || machine.defects.sensitivity > 0;
}

void check(const Machine& machine) {
  require_positive("rate", machine.rate);
  require_positive("mttr", machine.mttr);
  require_non_negative("cycle_cv", machine.cycle_cv);
  require_non_negative("repair_cv", machine.repair_cv);
  require_non_negative("power", machine.power);
  require_non_negative("idle_power", machine.idle_power);
  require_non_negative("warmup", machine.warmup);
  require_non_negative("maintenance_time", machine.maintenance_time);
  require_non_negative("maintenance_cost", machine.maintenance_cost);
  require_non_negative("failure_cost", machine.failure_cost);
  require_probability("scrap", machine.scrap);
  require_probability("rework", machine.rework);
  require(machine.scrap + machine.rework <= 1 + 1e-12, "scrap and rework must sum to at most 1");
  require(machine.batch > 0, "batch is 0; it must be positive");
  require_probability("initial_yield", machine.defects.initial_yield);
  require_probability("miss_rate", machine.defects.miss_rate);
  require_non_negative("sensitivity", machine.defects.sensitivity);
  require_non_negative("shock_a", machine.defects.shock_a);
  if (machine.defects.shock_a > 0) require_positive("shock_b", machine.defects.shock_b);
  for (const FailureMode& mode : machine.failure_modes) {
    require(mode.repair_time.is_given(), "a failure mode needs a repair_time");
    require_non_negative("failure_cost", mode.failure_cost);
  }
}

void check(const Run& run) {
  require_positive("horizon", run.horizon);
  require(run.replications > 0, "replications is 0; it must be positive");
  require(run.chosen.empty() || run.chosen.size() == run.replications,
          "chosen needs a number per replication");
  if (!(run.target > 0)) refuse("target", run.target, "positive");
  if (!(run.settling >= 0 && run.settling < run.horizon))
    refuse("settling", run.settling, "from 0 to the horizon");
  require(run.long_run || run.settling == 0, "settling applies to long runs only");
  require(!run.output_only || (run.sample_times.empty() && run.target == kInfinity && !run.keep_shares &&
                               !run.keep_final_state),
          "output_only leaves no samples, target, shares or final state");
  double before = 0;
  for (const double time : run.sample_times) {
    if (!(time >= before && time <= run.horizon))
      refuse("a sample time", time, "in order, from 0 to the horizon");
    before = time;
  }
}

void list_causes(MachineModel& machine, Failures usual) {
  machine.causes = {
      {machine.life, machine.new_life, machine.repair_time, machine.failure_cost, usual, true, machine.down}};
  machine.causes.insert(machine.causes.end(), machine.failure_modes.begin(), machine.failure_modes.end());
  double longest = 0;
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    FailureMode& cause = machine.causes[k];
    cause.failures = cause.failures.value_or(usual);
    if (!cause.new_life.ages() || cause.repair_time.mean() <= longest) continue;
    longest = cause.repair_time.mean();
    machine.main_cause = k;
  }
}

bool has_early_mark(const LevelMarks& marks) { return marks.early_gap > 0; }
bool has_early_mark(const AgeMarks& marks) { return marks.early_age < kInfinity; }
bool has_early_mark(const PredictionMarks& marks) {
  return marks.present_early_share > 0 ||
         std::any_of(marks.units.begin(), marks.units.end(),
                     [](const PastWarning& unit) { return unit.early_lead > 0; });
}

}  // namespace

Model::Model(const Line& line, const Orders& orders, const Run& run_)
    : team_sizes(line.team_sizes),
      wip_limit(line.wip_limit),
      material(line.material),
      crews(line.repair_crews),
      has_rules(!orders.sleep_rules.empty()),
      clock_span(run_.horizon - run_.settling),
      run(run_) {
  check(run);
  require(!line.stations.empty(), "a line needs at least one station");
  Tables tables;
  std::vector<std::size_t> ruled;
  for (const MaintenanceRule& rule : orders.maintenance_rules) ruled.push_back(rule.machine);
  std::sort(ruled.begin(), ruled.end());
  for (const Station& station : line.stations) {
    require(!station.machines.empty(), "a station needs at least one machine");
    const std::size_t begin = machines.size();
    for (const Machine& machine : station.machines)
      add_machine(line, machine, std::binary_search(ruled.begin(), ruled.end(), machines.size()), tables);
    stations.push_back({begin, machines.size(), kInfinity, 0});
  }
  if (crews >= machines.size()) crews = 0;
  link_stations(line, *this);
  use_one_clock();
  add_orders(orders);
  tolerance = 1e-9 * run.horizon;
  for (const MachineModel& machine : machines) tolerance = std::min(tolerance, 1e-4 / machine.rate);
}

void Model::add_machine(const Line& line, const Machine& given, bool has_rule, Tables& tables) {
  check(given);
  MachineModel& machine = machines.emplace_back();
  static_cast<Machine&>(machine) = given;
  machine.station = stations.size();
  if (machine.makes == 0) machine.makes = machine.batch;
  const double makes = static_cast<double>(machine.makes);
  if (machine.cycle_time.is_given()) {
    machine.rate = makes / machine.cycle_time.mean();
  } else {
    machine.cycle_time = Duration::gamma(makes / machine.rate, machine.cycle_cv);
  }
  require(machine.cycle_time.is_fixed() || material == Material::parts,
          "cycle_cv and a varied cycle_time need whole parts as the material");
  machine.cycles = CycleTimes(machine.cycle_time, tables);
  if (!machine.repair_time.is_given()) machine.repair_time = Duration::gamma(machine.mttr, machine.repair_cv);
  machine.rework_to = machine.rework_to.value_or(machines.size() - 1);
  machine.work_calendar = machine.shifts.value_or(line.shifts);
  machine.repair_calendar = machine.repair_shifts.value_or(machine.work_calendar);
  machine.has_shifts = !machine.work_calendar.is_always() || !machine.repair_calendar.is_always();

  by_operation |= machine.by_operation = line.failures == Failures::operation;
  has_defects |= makes_defects(machine);
  life_count += 1 + machine.failure_modes.size();
  const bool age_matters =
      has_rule || run.keep_final_state || machine.defects.sensitivity > 0 || machine.defects.shock_a > 0;
  if (machine.failure_modes.empty() && !age_matters) return;
  list_causes(machine, line.failures);
  machine.first_cause = cause_count;
  cause_count += machine.causes.size();
  for (const FailureMode& cause : machine.causes) by_operation |= cause.failures == Failures::operation;
}

void Model::use_one_clock() {
  const Calendar first = machines[0].work_calendar;
  const auto shares_it = [&](const MachineModel& machine) {
    return machine.work_calendar == first && machine.repair_calendar == first;
  };
  if (first.is_always() || !std::all_of(machines.begin(), machines.end(), shares_it)) return;
  if (first.scheduled(run.horizon) <= first.scheduled(run.settling)) return;
  clock = first;
  run.horizon = clock.scheduled(run.horizon);
  run.settling = clock.scheduled(run.settling);
  for (double& time : run.sample_times) time = std::min(clock.scheduled(time), run.horizon);
  for (MachineModel& machine : machines) {
    machine.work_calendar = machine.repair_calendar = {};
    machine.has_shifts = false;
  }
}

double Model::on_the_clock(double time) const {
  if (clock.is_always() || time <= tolerance) return clock.time_at(time);
  // What ends with a shift must not slip, by a rounding, to the start of the next.
  const double slightly_before = clock.time_at(time - tolerance), exactly = clock.time_at(time);
  return exactly - slightly_before > 2 * tolerance ? slightly_before + tolerance : exactly;
}

MachineModel& Model::ordered_machine(std::size_t number) {
  if (number >= machines.size())
    refuse("an order's machine", static_cast<double>(number), "one of the line's");
  return machines[number];
}

void Model::add_rule(const MaintenanceRule& rule) {
  MachineModel& machine = ordered_machine(rule.machine);
  check_marks(rule.marks);
  require_non_negative("a rule's notice", rule.notice);
  if (rule.cause >= machine.causes.size())
    refuse("a rule's cause", static_cast<double>(rule.cause), "0, or the number of a failure mode");
  machine.rules.resize(machine.causes.size());
  require(!machine.rules[rule.cause], "a life can have only one maintenance rule");
  machine.rules[rule.cause] = rule;
  if (machine.has_early_mark || !std::visit([](const auto& own) { return has_early_mark(own); }, rule.marks))
    return;
  machine.has_early_mark = true;
  opportunists.push_back(rule.machine);
}

void Model::add_orders(const Orders& orders) {
  for (const MaintenanceRule& rule : orders.maintenance_rules) add_rule(rule);
  for (const Stop& stop : orders.stops) {
    require_non_negative("a stop's start", stop.start);
    require_non_negative("a stop's duration", stop.duration);
    MachineModel& machine = ordered_machine(stop.machine);
    const double start = clock.scheduled(stop.start), end = clock.scheduled(stop.start + stop.duration);
    // A stop that lies off shift is none, and needs no warm-up.
    if (machine.work_calendar.scheduled(start) == machine.work_calendar.scheduled(end)) continue;
    machine.orders.push_back({start, Order::stop});
    machine.orders.push_back({end, Order::restart});
  }
  for (const Maintenance& maintenance : orders.maintenance) {
    require_non_negative("a maintenance's start", maintenance.start);
    ordered_machine(maintenance.machine)
        .orders.push_back({clock.scheduled(maintenance.start), Order::maintain});
  }
  for (const SleepRule& rule : orders.sleep_rules) {
    MachineModel& machine = ordered_machine(rule.machine);
    const StationModel& station = stations[machine.station];
    require(!machine.has_rule, "a machine can have only one sleep rule");
    require_positive("wake_parts", rule.wake_parts);
    require_positive("wake_room", rule.wake_room);
    require(!station.inputs.empty() || machine.rework_only ||
                (wip_limit == kInfinity && !machine.arrival_time.is_given()),
            "a source that waits for arrivals or for the wip_limit can have no sleep rule");
    for (const Input& input : station.inputs) {
      if (rule.wake_parts > buffers[input.buffer].size)
        refuse("wake_parts", rule.wake_parts, "at most the buffer before the machine");
    }
    if (rule.wake_room > station.buffer)
      refuse("wake_room", rule.wake_room, "at most the buffer after the machine");
    machine.has_rule = true;
    machine.wake_parts = rule.wake_parts;
    machine.wake_room = rule.wake_room;
  }
  for (MachineModel& machine : machines) {
    machine.orders.push_back({kInfinity, Order::restart});
    std::sort(machine.orders.begin(), machine.orders.end(), [](const Order& a, const Order& b) {
      return a.time != b.time ? a.time < b.time : a.kind < b.kind;
    });
  }
}

std::vector<double> Model::yields() const {
  std::vector<double> shares(stations.size() + 1, 1.0);
  for (std::size_t s = stations.size(); s-- > 0;)
    shares[s] = shares[s + 1] * (1 - machines[stations[s].begin].scrap);
  return shares;
}

Features Model::features() const {
  constexpr std::size_t kManyStations = 64;  // From here on, local updates of a flow beat vector lanes.
  constexpr double kManyPlaces = 1e5;        // The departure recursion takes 128 bytes for each.
  Features needed{material == Material::flow ? Feature::flow : Feature::whole_parts};
  needed.add_if(machines.size() > stations.size(), Feature::parallel_machines);
  needed.add_if(crews > 0, Feature::crews);
  needed.add_if(has_rules, Feature::sleep_rules);
  needed.add_if(!opportunists.empty(), Feature::opportunities);
  needed.add_if(run.long_run && !run.output_only, Feature::long_run);
  needed.add_if(stations.size() < kManyStations, Feature::few_stations);
  needed.add_if(!run.sample_times.empty(), Feature::samples);
  needed.add_if(!is_serial || has_defects || wip_limit < kInfinity, Feature::routed_parts);
  for (const MachineModel& m : machines) {
    needed.add_if(!m.cycle_time.is_fixed(), Feature::varied_cycles);
    needed.add_if(m.scrap > 0, Feature::scrap);
    needed.add_if(!m.failure_modes.empty(), Feature::failure_modes);
    needed.add_if(m.has_shifts, Feature::own_shifts);
    needed.add_if(
        m.rework > 0 || m.batch > 1 || m.makes > 1 || m.arrival_time.is_given() || m.team || m.holds_part,
        Feature::routed_parts);
    // A flow is simulated in units of the finished product, which takes one yield for each station, above 0.
    needed.add_if(m.scrap == 1 || m.scrap != machines[stations[m.station].begin].scrap,
                  Feature::routed_parts);
  }
  double places = 0;
  for (const BufferModel& buffer : buffers) {
    needed.add_if(buffer.size == 0, Feature::zero_buffers);
    needed.add_if(buffer.transfer_time > 0, Feature::routed_parts);
    places += buffer.size;
  }
  needed.add_if(places > kManyPlaces, Feature::huge_buffers);
  return needed;
}

}  // namespace wearline::detail
