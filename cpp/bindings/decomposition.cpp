#include "wearline/line/decomposition.hpp"

#include "common.hpp"

namespace wearline::bindings {

void bind_decomposition(py::module_& module) {
  py::class_<Decomposition>(module, "Decomposition")
      .def(py::init([](const Contiguous& rows, const std::vector<double>& buffers, Failures failures,
                       bool classical, double tolerance, const Decomposition* start, const Execution& e) {
        const auto cells = rows.unchecked<2>();
        std::vector<ExponentialMachine> machines;
        for (py::ssize_t i = 0; cells.shape(1) == 3 && i < cells.shape(0); ++i) {
          machines.push_back({cells(i, 0), cells(i, 1), cells(i, 2)});
        }
        return e.run([&](const Control& c) {
          return decompose(machines, buffers, {failures, classical, tolerance, start}, c);
        });
      }))
      .def_readonly("converged", &Decomposition::converged)
      .def_readonly("sweeps", &Decomposition::sweeps)
      .def_readonly("throughput", &Decomposition::throughput)
      .def("buffers", [](const Decomposition& self) {
        std::vector<double> flat;
        for (const TwoMachineSolution& s : self.buffers) {
          flat.insert(flat.end(), {s.mean_level, s.p_empty, s.p_full, s.starved, s.blocked});
        }
        return to_array(std::move(flat));
      });
}

}  // namespace wearline::bindings
