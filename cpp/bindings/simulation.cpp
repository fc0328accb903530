#include "wearline/line/simulation.hpp"

#include "common.hpp"
#include "line/model.hpp"

namespace wearline::bindings {
namespace {

py::dict run_simulation(const Line& line, const Orders& orders, const Run& run, const Execution& execution) {
  Simulation s = execution.run([&](const Control& control) { return simulate(line, orders, run, control); });
  std::vector<Estimate> machines, buffers;
  for (const MachineOutcome& m : s.machines) {
    machines.insert(machines.end(),
                    {m.working, m.starved, m.blocked, m.down, m.off, m.failures, m.maintained, m.restarts});
  }
  for (const BufferOutcome& b : s.buffers) buffers.insert(buffers.end(), {b.mean_level, b.p_empty, b.p_full});
  return py::dict(
      "parts"_a = to_array(std::move(s.parts)), "energy"_a = to_array(std::move(s.energy)),
      "upkeep"_a = to_array(std::move(s.upkeep)), "target_time"_a = to_array(std::move(s.target_time)),
      "machines"_a = to_array(std::as_const(machines)), "buffers"_a = to_array(std::as_const(buffers)),
      "working"_a = to_array(std::move(s.working)), "down"_a = to_array(std::move(s.down)),
      "sampled_output"_a = to_array(std::move(s.sampled_output)),
      "sampled_level"_a = to_array(std::as_const(s.sampled_level)));
}

/// A row of (time, machine, kind, output, level) per event.
py::array_t<double> run_event_log(const Line& line, const Orders& orders, const Run& run,
                                  std::size_t max_events, const Execution& execution) {
  const std::vector<Event> events = execution.run(
      [&](const Control& control) { return event_log(line, orders, run, max_events, control); });
  std::vector<double> flat;
  for (const Event& e : events) {
    flat.insert(flat.end(), {e.time, static_cast<double>(e.machine),
                             static_cast<double>(static_cast<int>(e.kind)), e.output, e.level});
  }
  return to_array(std::move(flat)).reshape({static_cast<py::ssize_t>(events.size()), py::ssize_t{5}});
}

/// The lives, repair times and cycle times that a machine meets in a replication, for checks by other
/// simulators.
py::tuple draws(const Machine& machine, std::size_t number, std::uint64_t seed, std::uint64_t replication,
                std::size_t count) {
  detail::MachineStreams streams(detail::Stream(seed).child(replication), number);
  std::vector<double> lives, repairs, cycles;
  for (std::size_t i = 0; i < count; ++i) {
    lives.push_back(streams.lives.life(i == 0 && !machine.down ? machine.life : machine.new_life));
    repairs.push_back(streams.repairs.duration(machine.mttr, machine.repair_cv));
    cycles.push_back(streams.cycles.duration(1 / machine.rate, machine.cycle_cv));
  }
  return py::make_tuple(to_array(std::move(lives)), to_array(std::move(repairs)),
                        to_array(std::move(cycles)));
}

}  // namespace

void bind_simulation(py::module_& module) {
  py::class_<Life>(module, "Life")
      .def(py::init<>())
      .def_static("exponential", &Life::exponential)
      .def_static("weibull", &Life::weibull)
      .def_static("wear", &Life::wear)
      .def_static("table", &Life::table);
  py::class_<Machine>(module, "Machine")
      .def(py::init<double, double, Life, Life, double, double, bool, double, double, double, double, double,
                    double>(),
           "rate"_a, "cycle_cv"_a, "life"_a, "new_life"_a, "mttr"_a, "repair_cv"_a, "down"_a, "power"_a,
           "idle_power"_a, "warmup"_a, "maintenance_time"_a, "maintenance_cost"_a, "failure_cost"_a);
  py::class_<Station>(module, "Station")
      .def(py::init<std::vector<Machine>, double, double>(), "machines"_a, "buffer"_a, "buffer_level"_a)
      .def_readonly("machines", &Station::machines);
  py::class_<Line>(module, "Line")
      .def(py::init<std::vector<Station>, Material, Failures, std::size_t>(), "stations"_a, "material"_a,
           "failures"_a, "repair_crews"_a)
      .def_readonly("stations", &Line::stations);
  py::class_<Stop>(module, "Stop").def(py::init<std::size_t, double, double>());
  py::class_<Maintenance>(module, "Maintenance").def(py::init<std::size_t, double>());
  py::class_<SleepRule>(module, "SleepRule").def(py::init<std::size_t, double, double>());
  py::class_<Orders>(module, "Orders")
      .def(py::init<std::vector<Stop>, std::vector<Maintenance>, std::vector<SleepRule>>(),
           "stops"_a = py::tuple(), "maintenance"_a = py::tuple(), "sleep_rules"_a = py::tuple());
  py::class_<Run>(module, "Run")
      .def(py::init<double, std::size_t, std::uint64_t, std::uint64_t, double, std::vector<double>, bool,
                    double, bool, std::vector<std::uint64_t>>(),
           "horizon"_a, "replications"_a, "seed"_a = 0, "first_replication"_a = 0,
           "target"_a = detail::kInfinity, "sample_times"_a = py::tuple(), "long_run"_a = false,
           "settling"_a = 0.0, "keep_shares"_a = false, "chosen"_a = py::tuple());
  module.def("simulate", &run_simulation);
  module.def("event_log", &run_event_log);
  module.def("draws", &draws);
}

}  // namespace wearline::bindings
