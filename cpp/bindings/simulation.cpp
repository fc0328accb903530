#include "wearline/line/simulation.hpp"

#include "common.hpp"
#include "simulation/draws.hpp"

namespace wearline::bindings {
namespace {

py::object run_simulation(const Line& line, const Orders& orders, const Run& run,
                          const Execution& execution) {
  Simulation s = execution.run([&](const Control& control) { return simulate(line, orders, run, control); });
  const auto rows = static_cast<py::ssize_t>(run.replications), rest = py::ssize_t{-1};
  const auto samples = static_cast<py::ssize_t>(run.sample_times.size());
  const auto buffers = samples > 0 ? static_cast<py::ssize_t>(s.sampled_level.size()) / samples : 0;
  return named(
      "parts"_a = to_array(std::move(s.parts)), "energy"_a = to_array(std::move(s.energy)),
      "upkeep"_a = to_array(std::move(s.upkeep)), "scrapped"_a = to_array(std::move(s.scrapped)),
      "good_parts"_a = to_array(std::move(s.good_parts)), "wip"_a = to_array(std::move(s.wip)),
      "lead_time"_a = to_array(std::move(s.lead_time)), "deadlocked"_a = to_array(std::move(s.deadlocked)),
      "modes"_a = to_array(std::move(s.modes)), "operators"_a = to_array(std::move(s.operators)),
      "final_level"_a = to_array(std::move(s.final_level)), "engine"_a = py::cast(s.engine).attr("name"),
      "target_time"_a = to_array(std::move(s.target_time)), "machines"_a = to_array(std::move(s.machines)),
      "buffers"_a = to_array(std::move(s.buffers)),
      "working"_a = to_array(std::move(s.working)).reshape({rows, rest}),
      "down"_a = to_array(std::move(s.down)).reshape({rows, rest}),
      "final_lives"_a = to_array(std::move(s.final_lives)).reshape({rows, rest}),
      "final_stock"_a = to_array(std::move(s.final_stock)).reshape({rows, rest}),
      "sampled_output"_a = to_array(std::move(s.sampled_output)).reshape({rows, samples}),
      "sampled_level"_a = to_array(std::move(s.sampled_level)).reshape({samples, buffers}));
}

py::array run_event_log(const Line& line, const Orders& orders, const Run& run, std::size_t max_events,
                        const Execution& execution) {
  return to_array(
      execution.run([&](const Control& c) { return event_log(line, orders, run, max_events, c); }));
}

py::object draws(const Machine& machine, std::size_t number, std::uint64_t seed, std::uint64_t replication,
                 std::size_t count) {
  detail::Draws d = detail::draws(machine, number, seed, replication, count);
  return named("lives"_a = to_array(std::move(d.lives)), "repairs"_a = to_array(std::move(d.repairs)),
               "cycles"_a = to_array(std::move(d.cycles)));
}

/// The time that each random word gives.
py::array cycle_times(const Duration& duration, const Records<std::uint64_t>& words) {
  detail::Tables tables;
  const detail::CycleTimes cycles(duration, tables);
  std::vector<double> times;
  for (const std::uint64_t word : to_vector(words))
    times.push_back(detail::draw_time(cycles.sampler(), word));
  return to_array(std::move(times));
}

py::array marked_lives(const Life& life, const Marks& marks, bool is_present, std::uint64_t seed,
                       std::size_t count) {
  return to_array(without_gil([&] { return detail::marked_lives(life, marks, is_present, seed, count); }));
}

void bind_rules(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(PastWarning, life, lead, early_lead);
  PYBIND11_NUMPY_DTYPE(detail::MarkedLife, early, ordered, failed);
  module.attr("PAST_WARNING") = py::dtype::of<PastWarning>();
  py::class_<LevelMarks>(module, "LevelMarks")
      .def(py::init<double, double, double, double, double, double, double>(), "gap"_a, "early_gap"_a,
           "new_gap"_a, "present_gap"_a, "unread"_a, "volatility"_a, "reading_interval"_a);
  py::class_<AgeMarks>(module, "AgeMarks")
      .def(py::init<double, double, double>(), "age"_a, "early_age"_a, "present_age"_a);
  py::class_<PredictionMarks>(module, "PredictionMarks")
      .def(py::init([](const Records<PastWarning>& units, double spread, double age, double share,
                       double early_share, double interval) {
             return PredictionMarks{to_vector(units), spread, age, share, early_share, interval};
           }),
           "units"_a, "spread"_a, "present_age"_a, "present_share"_a, "present_early_share"_a,
           "reading_interval"_a);
  py::class_<MaintenanceRule>(module, "MaintenanceRule")
      .def(py::init<std::size_t, Marks, double, std::size_t>(), "machine"_a, "marks"_a, "notice"_a,
           "cause"_a);
  module.def("marked_lives", &marked_lives);
}

}  // namespace

void bind_simulation(py::module_& module) {
  py::enum_<EventKind>(module, "EventKind")
      .value("fails", EventKind::fails)
      .value("repair_starts", EventKind::repair_starts)
      .value("repaired", EventKind::repaired)
      .value("stops", EventKind::stops)
      .value("stop_ends", EventKind::stop_ends)
      .value("maintenance_due", EventKind::maintenance_due)
      .value("maintenance_dropped", EventKind::maintenance_dropped)
      .value("maintenance_starts", EventKind::maintenance_starts)
      .value("maintained", EventKind::maintained)
      .value("sleeps", EventKind::sleeps)
      .value("wakes", EventKind::wakes)
      .value("warmed_up", EventKind::warmed_up)
      .value("buffer_empty", EventKind::buffer_empty)
      .value("buffer_full", EventKind::buffer_full)
      .value("loads", EventKind::loads)
      .value("finishes", EventKind::finishes)
      .value("unloads", EventKind::unloads)
      .value("shift_begins", EventKind::shift_begins)
      .value("shift_ends", EventKind::shift_ends)
      .value("scraps", EventKind::scraps)
      .value("reworks", EventKind::reworks)
      .value("maintenance_ordered", EventKind::maintenance_ordered);
  py::enum_<Engine>(module, "Engine")
      .value("flow", Engine::flow)
      .value("departures", Engine::departures)
      .value("events", Engine::events)
      .value("flow_events", Engine::flow_events);
  PYBIND11_NUMPY_DTYPE(Event, time, machine, kind, output, level);
  PYBIND11_NUMPY_DTYPE(MachineOutcome, working, starved, blocked, down, off, failures, maintained, restarts,
                       unmanned, scrapped, bad_parts, queue, deadlocked);
  PYBIND11_NUMPY_DTYPE(FinalLife, left, age, renewals, repair_left, maintenance_left);
  PYBIND11_NUMPY_DTYPE(ModeOutcome, down, failures);
  PYBIND11_NUMPY_DTYPE(BufferOutcome, mean_level, p_empty, p_full);

  bind_rules(module);
  py::class_<Stop>(module, "Stop").def(py::init<std::size_t, double, double>());
  py::class_<Maintenance>(module, "Maintenance").def(py::init<std::size_t, double>());
  py::class_<SleepRule>(module, "SleepRule").def(py::init<std::size_t, double, double>());
  py::class_<Orders>(module, "Orders")
      .def(py::init<std::vector<Stop>, std::vector<Maintenance>, std::vector<SleepRule>,
                    std::vector<MaintenanceRule>>(),
           "stops"_a = py::tuple(), "maintenance"_a = py::tuple(), "sleep_rules"_a = py::tuple(),
           "maintenance_rules"_a = py::tuple());
  py::class_<Run>(module, "Run")
      .def(py::init([](double horizon, std::size_t replications, std::uint64_t seed) {
        Run run;
        run.horizon = horizon;
        run.replications = replications;
        run.seed = seed;
        return run;
      }))
      .def_readwrite("first_replication", &Run::first_replication)
      .def_readwrite("target", &Run::target)
      .def_readwrite("sample_times", &Run::sample_times)
      .def_readwrite("long_run", &Run::long_run)
      .def_readwrite("settling", &Run::settling)
      .def_readwrite("keep_shares", &Run::keep_shares)
      .def_readwrite("output_only", &Run::output_only)
      .def_readwrite("keep_final_state", &Run::keep_final_state)
      .def_readwrite("chosen", &Run::chosen);
  module.def("simulate", &run_simulation);
  module.def("event_log", &run_event_log);
  module.def("draws", &draws);
  module.def("cycle_times", &cycle_times);
}

}  // namespace wearline::bindings
