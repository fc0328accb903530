#include "simulation/model.hpp"

#include <algorithm>
#include <cmath>

namespace wearline::detail {
namespace {

void check(const Machine& machine, Material material) {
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
  require(machine.cycle_cv == 0 || material == Material::parts, "cycle_cv needs whole parts as the material");
}

void check_buffer(const Station& station, Material material) {
  require_non_negative("buffer", station.buffer);
  require_non_negative("buffer_level", station.buffer_level);
  if (station.buffer_level > station.buffer)
    refuse("buffer_level", station.buffer_level, "at most the buffer");
  if (material == Material::flow) return;
  if (station.buffer != std::floor(station.buffer))
    refuse("buffer", station.buffer, "whole, for whole parts");
  if (station.buffer_level != std::floor(station.buffer_level)) {
    refuse("buffer_level", station.buffer_level, "whole, for whole parts");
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
  double before = 0;
  for (const double time : run.sample_times) {
    if (!(time >= before && time <= run.horizon))
      refuse("a sample time", time, "in order, from 0 to the horizon");
    before = time;
  }
}

}  // namespace

Model::Model(const Line& line, const Orders& orders, const Run& run_)
    : material(line.material),
      by_operation(line.failures == Failures::operation),
      crews(line.repair_crews),
      has_rules(!orders.sleep_rules.empty()),
      run(run_),
      tolerance(1e-9 * run_.horizon) {
  check(run);
  require(!line.stations.empty(), "a line needs at least one station");
  for (const Station& station : line.stations) {
    require(!station.machines.empty(), "a station needs at least one machine");
    const std::size_t begin = machines.size();
    for (const Machine& machine : station.machines) {
      check(machine, material);
      machines.push_back({machine, stations.size(), {}});
      tolerance = std::min(tolerance, 1e-4 / machine.rate);
    }
    const bool last = &station == &line.stations.back();
    if (!last) check_buffer(station, material);
    stations.push_back(
        {begin, machines.size(), last ? kInfinity : station.buffer, last ? 0 : station.buffer_level});
  }
  if (crews >= machines.size()) crews = 0;

  const auto named = [&](std::size_t number) -> MachineModel& {
    if (number >= machines.size())
      refuse("an order's machine", static_cast<double>(number), "one of the line's");
    return machines[number];
  };
  for (const Stop& stop : orders.stops) {
    require_non_negative("a stop's start", stop.start);
    require_non_negative("a stop's duration", stop.duration);
    std::vector<Order>& list = named(stop.machine).orders;
    if (stop.duration == 0) continue;
    list.push_back({stop.start, Order::stop});
    list.push_back({stop.start + stop.duration, Order::restart});
  }
  for (const Maintenance& maintenance : orders.maintenance) {
    require_non_negative("a maintenance's start", maintenance.start);
    named(maintenance.machine).orders.push_back({maintenance.start, Order::maintain});
  }
  for (const SleepRule& rule : orders.sleep_rules) {
    MachineModel& machine = named(rule.machine);
    require(!machine.has_rule, "a machine can have only one sleep rule");
    require_positive("wake_parts", rule.wake_parts);
    require_positive("wake_room", rule.wake_room);
    if (machine.station > 0 && rule.wake_parts > stations[machine.station - 1].buffer) {
      refuse("wake_parts", rule.wake_parts, "at most the buffer before the machine");
    }
    if (rule.wake_room > stations[machine.station].buffer) {
      refuse("wake_room", rule.wake_room, "at most the buffer after the machine");
    }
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

Features Model::features() const {
  constexpr double kManyPlaces = 1e5;  // The departure recursion takes 128 bytes for each.
  Features needed{material == Material::flow ? Feature::flow : Feature::whole_parts};
  needed.add_if(machines.size() > stations.size(), Feature::parallel_machines);
  needed.add_if(crews > 0, Feature::crews);
  needed.add_if(has_rules, Feature::sleep_rules);
  needed.add_if(run.long_run, Feature::long_run);
  needed.add_if(!run.sample_times.empty(), Feature::samples);
  for (const MachineModel& machine : machines) needed.add_if(machine.cycle_cv > 0, Feature::varied_cycles);
  double places = 0;
  for (std::size_t s = 0; s + 1 < stations.size(); ++s) {
    needed.add_if(stations[s].buffer == 0, Feature::zero_buffers);
    places += stations[s].buffer;
  }
  needed.add_if(places > kManyPlaces, Feature::huge_buffers);
  return needed;
}

}  // namespace wearline::detail
