#include "wearline/line/decomposition.hpp"

#include "common.hpp"

namespace wearline::bindings {

void bind_decomposition(py::module_& module) {
  PYBIND11_NUMPY_DTYPE(ExponentialMachine, rate, mtbf, mttr);
  module.attr("EXPONENTIAL_MACHINE") = py::dtype::of<ExponentialMachine>();
  py::class_<Decomposition>(module, "Decomposition")
      .def(py::init([](const Records<ExponentialMachine>& records, const std::vector<double>& buffers,
                       Failures failures, bool classical, double tolerance, const Decomposition* start,
                       const Execution& e) {
        const auto machines = to_vector(records);
        return e.run([&](const Control& c) {
          return decompose(machines, buffers, {failures, classical, tolerance, start}, c);
        });
      }))
      .def_readonly("converged", &Decomposition::converged)
      .def_readonly("sweeps", &Decomposition::sweeps)
      .def_readonly("throughput", &Decomposition::throughput)
      .def_readonly("buffers", &Decomposition::buffers);
}

}  // namespace wearline::bindings
