#include <stdexcept>

#include "common.hpp"
#include "wearline/line/conventions.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace wearline;
  using namespace wearline::bindings;
  module.doc() = "The compiled core. Private: use the functions of the wearline package.";

  // The package hands its own class over, so that the core need not know where that lives.
  static py::handle input_error = PyExc_ValueError;
  module.def("raise_input_errors_as", [](const py::type& type) { input_error = type.inc_ref(); });
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
      py::set_error(input_error, error.what());
    }
  });

  py::enum_<Material>(module, "Material").value("flow", Material::flow).value("parts", Material::parts);
  py::enum_<Failures>(module, "Failures")
      .value("time", Failures::time)
      .value("operation", Failures::operation);
  py::enum_<Instructions>(module, "Instructions")
      .value("best", Instructions::best)
      .value("portable", Instructions::portable)
      .value("sse2", Instructions::sse2)
      .value("avx2", Instructions::avx2)
      .value("avx512", Instructions::avx512)
      .value("neon", Instructions::neon);
  module.def("supports", &supports);
  py::class_<Execution>(module, "Execution")
      .def(py::init<int, py::object, Instructions>(), "threads"_a = 1, "progress"_a = py::none(),
           "instructions"_a = Instructions::best);

  PYBIND11_NUMPY_DTYPE_EX(Estimate, mean, "mean", standard_error, "stderr");

  bind_wear(module);
  bind_two_machine(module);
  bind_plant(module);
  bind_simulation(module);
  bind_recursion(module);
  bind_decomposition(module);
  bind_shocks(module);
  bind_network(module);
}
