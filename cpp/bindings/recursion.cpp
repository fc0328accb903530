#include "wearline/line/recursion.hpp"

#include "common.hpp"

namespace wearline::bindings {

namespace {

/// One machine's part of RecursionTrace::totals.
struct TimeInStates {
  double working, starved, blocked, down, off;
};

}  // namespace

void bind_recursion(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(TimeInStates, working, starved, blocked, down, off);
  py::class_<RecursionMachine>(module, "RecursionMachine")
      .def(py::init<double, double, double, double, bool>(), "rate"_a, "remaining_life"_a, "mtbf"_a, "mttr"_a,
           "down"_a);
  py::class_<RecursionStation>(module, "RecursionStation")
      .def(py::init<std::vector<RecursionMachine>, double, double>());
  py::class_<Recursion>(module, "Recursion")
      .def(py::init<std::vector<RecursionStation>, Failures, double>())
      .def_property_readonly("step", &Recursion::step)
      .def_property_readonly("now", &Recursion::now)
      .def("copy", [](const Recursion& self) { return self; })
      .def("stock", &Recursion::stock)
      .def("advance",
           [](Recursion& self, double duration, const std::vector<Stop>& stops, std::size_t every,
              const Execution& e) {
             RecursionTrace t =
                 e.run([&](const Control& c) { return self.advance(duration, stops, every, c); });
             return named(
                 "times"_a = to_array(std::move(t.times)), "up"_a = to_array(std::move(t.up)),
                 "speeds"_a = to_array(std::move(t.speeds)), "levels"_a = to_array(std::move(t.levels)),
                 "totals"_a = to_array(std::move(t.totals)).attr("view")(py::dtype::of<TimeInStates>()));
           })
      .def("window",
           [](const Recursion& self, std::size_t machine, std::size_t slowest, double margin,
              const Execution& e) {
             return e.run([&](const Control& c) { return self.window(machine, slowest, margin, c); });
           })
      .def("recovery",
           [](const Recursion& self, std::size_t machine, std::size_t slowest, const Execution& e) {
             return e.run([&](const Control& c) { return self.recovery(machine, slowest, c); });
           });
}

}  // namespace wearline::bindings
