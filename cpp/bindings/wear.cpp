#include "common.hpp"
#include "support/check.hpp"
#include "wear/filter.hpp"
#include "wearline/wear/life.hpp"

namespace wearline::bindings {

void bind_wear(py::module_& module) {
  using detail::WearFilter;
  py::class_<Life>(module, "Life")
      .def(py::init<>())
      .def_static("exponential", &Life::exponential)
      .def_static("weibull", &Life::weibull)
      .def_static("wear", &Life::wear)
      .def_static("table", &Life::table);

  PYBIND11_NUMPY_DTYPE(WearFilter, variance, level, moment, duration, rise, squares, log_variances);
  module.attr("WEAR_FILTER") = py::dtype::of<WearFilter>();
  module.def("filter_wear", [](const Contiguous& times, const Contiguous& values, const Contiguous& noises,
                               const Records<WearFilter>& start, const std::vector<std::size_t>& stops) {
    detail::require(values.ndim() == 2 && values.shape(0) == times.size(), "values need a row per time");
    const detail::WearSignals signals{times.data(), values.data(), static_cast<std::size_t>(values.shape(0)),
                                      static_cast<std::size_t>(values.shape(1))};
    const auto ratios = to_vector(noises);
    const auto first = to_vector(start);
    return to_array(without_gil([&] { return detail::filter_wear(signals, ratios, first, stops); }))
        .reshape({static_cast<py::ssize_t>(stops.size()), noises.size(), values.shape(1)});
  });
}

}  // namespace wearline::bindings
