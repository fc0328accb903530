#include "common.hpp"
#include "wearline/line/line.hpp"

namespace wearline::bindings {
namespace {

void bind_times(py::module_& module) {
  py::class_<Duration>(module, "Duration")
      .def_static("gamma", &Duration::gamma)
      .def_static("fixed", &Duration::fixed)
      .def_static("exponential", &Duration::exponential)
      .def_static("uniform", &Duration::uniform)
      .def_static("triangular", &Duration::triangular)
      .def_static("normal", &Duration::normal)
      .def_static("lognormal", &Duration::lognormal)
      .def_static("weibull", &Duration::weibull)
      .def_static("sample", &Duration::sample)
      .def("as_life", &Life::lasting);
  py::class_<Calendar>(module, "Calendar")
      .def(py::init<>())
      .def(py::init([](const Contiguous& edges, double period) {
        std::vector<Shift> shifts;
        for (py::ssize_t i = 0; i + 1 < edges.size(); i += 2)
          shifts.push_back({edges.data()[i], edges.data()[i + 1]});
        return Calendar(shifts, period);
      }));
}

}  // namespace

void bind_plant(py::module_& module) {
  bind_times(module);
  py::class_<FailureMode>(module, "FailureMode")
      .def(py::init<Life, Life, Duration, double, Failures, bool, bool>(), "life"_a, "new_life"_a,
           "repair_time"_a, "failure_cost"_a, "failures"_a, "needs_crew"_a, "down"_a);
  py::class_<Defects>(module, "Defects")
      .def(py::init<double, double, double, double, double>(), "initial_yield"_a, "sensitivity"_a,
           "miss_rate"_a, "shock_a"_a, "shock_b"_a);
  // The package hands over every key of a plant's machine that has a field of its name here.
  py::class_<Machine>(module, "Machine")
      .def(py::init<>())
      .def_readwrite("rate", &Machine::rate)
      .def_readwrite("cycle_cv", &Machine::cycle_cv)
      .def_readwrite("life", &Machine::life)
      .def_readwrite("new_life", &Machine::new_life)
      .def_readwrite("mttr", &Machine::mttr)
      .def_readwrite("repair_cv", &Machine::repair_cv)
      .def_readwrite("down", &Machine::down)
      .def_readwrite("power", &Machine::power)
      .def_readwrite("idle_power", &Machine::idle_power)
      .def_readwrite("warmup", &Machine::warmup)
      .def_readwrite("maintenance_time", &Machine::maintenance_time)
      .def_readwrite("maintenance_cost", &Machine::maintenance_cost)
      .def_readwrite("failure_cost", &Machine::failure_cost)
      .def_readwrite("repair_time", &Machine::repair_time)
      .def_readwrite("maintenance_duration", &Machine::maintenance_duration)
      .def_readwrite("failure_modes", &Machine::failure_modes)
      .def_readwrite("scrap", &Machine::scrap)
      .def_readwrite("rework", &Machine::rework)
      .def_readwrite("rework_only", &Machine::rework_only)
      .def_readwrite("batch", &Machine::batch)
      .def_readwrite("holds_part", &Machine::holds_part)
      .def_readwrite("defects", &Machine::defects)
      .def_readwrite("cycle_duration", &Machine::cycle_time)
      .def_readwrite("arrival_duration", &Machine::arrival_time)
      .def_readwrite("calendar", &Machine::shifts)
      .def_readwrite("repair_calendar", &Machine::repair_shifts)
      .def_readwrite("rework_number", &Machine::rework_to)
      .def_readwrite("team_number", &Machine::team)
      .def_readwrite("makes", &Machine::makes);
  py::enum_<Routing>(module, "Routing")
      .value("shares", Routing::shares)
      .value("free", Routing::free)
      .value("all", Routing::all);
  py::class_<Link>(module, "Link")
      .def(py::init<std::size_t, double, std::size_t>(), "station"_a, "share"_a, "needed"_a);
  py::class_<Station>(module, "Station")
      .def(py::init<std::vector<Machine>, double, double>(), "machines"_a, "buffer"_a, "buffer_level"_a)
      .def_readwrite("feeds", &Station::feeds)
      .def_readwrite("routing", &Station::routing)
      .def_readwrite("transfer_time", &Station::transfer_time);
  py::class_<Line>(module, "Line")
      .def(py::init<std::vector<Station>, Material, Failures, std::size_t>(), "stations"_a, "material"_a,
           "failures"_a, "repair_crews"_a)
      .def_readwrite("team_sizes", &Line::team_sizes)
      .def_readwrite("wip_limit", &Line::wip_limit)
      .def_readwrite("is_linked", &Line::is_linked);
}

}  // namespace wearline::bindings
