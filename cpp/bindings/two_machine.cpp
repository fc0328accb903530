#include "wearline/line/two_machine.hpp"

#include "common.hpp"
#include "support/check.hpp"
#include "wearline/line/nine_state.hpp"

namespace wearline::bindings {
namespace {

/// Rows of (rate, mttr, p, rate1, rate2) for each machine and the buffer, to rows of NineStateSolution's
/// fields.
py::array_t<double> solve_rows(const Contiguous& lines, const Execution& execution) {
  static_assert(sizeof(NineStateLine) == 11 * sizeof(double) &&
                sizeof(NineStateSolution) == 7 * sizeof(double));
  detail::require(lines.ndim() == 2 && lines.shape(1) == 11, "lines must have 11 columns");
  py::array_t<double> results({lines.shape(0), py::ssize_t{7}});
  const auto count = static_cast<std::size_t>(lines.shape(0));
  const auto* in = reinterpret_cast<const NineStateLine*>(lines.data());
  auto* out = reinterpret_cast<NineStateSolution*>(results.mutable_data());
  execution.run([&](const Control& control) {
    // A few lines are solved before a thread could start.
    solve_nine_state(in, count, out, count > 100 ? control : Control{1, {}, control.instructions});
  });
  return results;
}

/// NineStateSolution's fields, then the cdf at each level.
py::array_t<double> solve_one(const MarkovMachine& first, const MarkovMachine& second, double buffer,
                              const std::vector<double>& levels, Failures failures, FluidMethod method) {
  TwoMachineSolution s;
  {
    const py::gil_scoped_release released;
    s = solve_two_machine(first, second, buffer, {failures, levels, method});
  }
  s.cdf.insert(s.cdf.begin(),
               {s.throughput, s.inflow, s.mean_level, s.p_empty, s.p_full, s.starved, s.blocked});
  return to_array(std::move(s.cdf));
}

}  // namespace

void bind_two_machine(py::module_& module) {
  py::enum_<FluidMethod>(module, "FluidMethod")
      .value("automatic", FluidMethod::automatic)
      .value("eigen", FluidMethod::eigen)
      .value("doubling", FluidMethod::doubling);
  py::class_<MarkovMachine>(module, "MarkovMachine")
      .def(py::init(&MarkovMachine::from_phases), "rate"_a, "entry"_a, "phase_rates"_a, "mttr"_a);
  module.def("solve_two_machine", &solve_one, "first"_a, "second"_a, "buffer"_a, "levels"_a = py::tuple(),
             "failures"_a = Failures::time, "method"_a = FluidMethod::automatic);
  module.def("solve_nine_state", &solve_rows);
}

}  // namespace wearline::bindings
