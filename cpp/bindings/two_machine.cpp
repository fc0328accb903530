#include "wearline/line/two_machine.hpp"

#include "common.hpp"
#include "wearline/line/nine_state.hpp"

namespace wearline::bindings {
namespace {

Records<NineStateSolution> solve_many(const Records<NineStateLine>& lines, const Execution& execution) {
  Records<NineStateSolution> solutions(lines.size());
  const auto count = static_cast<std::size_t>(lines.size());
  const NineStateLine* in = lines.data();
  NineStateSolution* out = solutions.mutable_data();
  execution.run([&](const Control& control) {
    // A few lines are solved before a thread could start.
    solve_nine_state(in, count, out, count > 100 ? control : Control{1, {}, control.instructions});
  });
  return solutions;
}

TwoMachineSolution solve_one(const MarkovMachine& first, const MarkovMachine& second, double buffer,
                             const std::vector<double>& levels, Failures failures, FluidMethod method) {
  return without_gil([&] { return solve_two_machine(first, second, buffer, {failures, levels, method}); });
}

}  // namespace

void bind_two_machine(py::module_& module) {
  py::enum_<FluidMethod>(module, "FluidMethod")
      .value("automatic", FluidMethod::automatic)
      .value("eigen", FluidMethod::eigen)
      .value("doubling", FluidMethod::doubling);
  py::class_<MarkovMachine>(module, "MarkovMachine")
      .def(py::init(&MarkovMachine::from_phases), "rate"_a, "entry"_a, "phase_rates"_a, "mttr"_a);
  py::class_<TwoMachineSolution>(module, "TwoMachineSolution")
      .def_readonly("throughput", &TwoMachineSolution::throughput)
      .def_readonly("inflow", &TwoMachineSolution::inflow)
      .def_readonly("mean_level", &TwoMachineSolution::mean_level)
      .def_readonly("p_empty", &TwoMachineSolution::p_empty)
      .def_readonly("p_full", &TwoMachineSolution::p_full)
      .def_readonly("starved", &TwoMachineSolution::starved)
      .def_readonly("blocked", &TwoMachineSolution::blocked)
      .def_readonly("empty_by_state", &TwoMachineSolution::empty_by_state)
      .def_readonly("full_by_state", &TwoMachineSolution::full_by_state)
      .def_readonly("cdf", &TwoMachineSolution::cdf);
  module.def("solve_two_machine", &solve_one, "first"_a, "second"_a, "buffer"_a, "levels"_a = py::tuple(),
             "failures"_a = Failures::time, "method"_a = FluidMethod::automatic);

  PYBIND11_NUMPY_DTYPE(TwoPhaseMachine, rate, mttr, p, rate1, rate2);
  PYBIND11_NUMPY_DTYPE(NineStateLine, first, second, buffer);
  PYBIND11_NUMPY_DTYPE(NineStateSolution, throughput, inflow, mean_level, p_empty, p_full, starved, blocked);
  module.attr("NINE_STATE_LINE") = py::dtype::of<NineStateLine>();
  module.def("solve_nine_state", &solve_many);
}

}  // namespace wearline::bindings
