#include <algorithm>

#include "common.hpp"
#include "support/check.hpp"
#include "wear/filter.hpp"
#include "wear/screen.hpp"
#include "wearline/wear/life.hpp"

namespace wearline::bindings {

namespace {

using detail::SensorLimits, detail::SensorState, detail::Verdict;

/// It changes `states` in place.
py::array screen_signals(const Records<SensorLimits>& limits,
                         py::array_t<SensorState, py::array::c_style>& states,
                         const std::vector<std::size_t>& bounds, const Contiguous& times,
                         const Contiguous& values, const Records<bool>& renews) {
  const auto signals = static_cast<std::size_t>(limits.size()),
             count = static_cast<std::size_t>(times.size());
  detail::require(states.size() == limits.size() && bounds.size() == signals + 1 && bounds.back() == count &&
                      std::is_sorted(bounds.begin(), bounds.end()) && values.size() == times.size() &&
                      renews.size() == times.size(),
                  "the signals' arrays do not fit together");
  std::vector<Verdict> verdicts(count);
  detail::screen_signals(limits.data(), states.mutable_data(), bounds.data(), signals,
                         {times.data(), values.data(), renews.data(), count}, verdicts.data());
  return to_array(std::move(verdicts));
}

}  // namespace

void bind_wear(py::module_& module) {
  using detail::WearFilter;
  py::class_<Life>(module, "Life")
      .def(py::init<>())
      .def_static("exponential", &Life::exponential)
      .def_static("weibull", &Life::weibull)
      .def_static("wear", &Life::wear)
      .def_static("table", &Life::table);

  py::enum_<Verdict>(module, "Verdict")
      .value("good", Verdict::good)
      .value("sentinel", Verdict::sentinel)
      .value("zero", Verdict::zero)
      .value("dropout", Verdict::dropout)
      .value("stuck", Verdict::stuck)
      .value("held", Verdict::held)
      .value("renewed", Verdict::renewed)
      .value("switched_on", Verdict::switched_on);
  PYBIND11_NUMPY_DTYPE(SensorLimits, new_level, span, volatility, pace, least_fall, steady);
  PYBIND11_NUMPY_DTYPE(SensorState, time, last, second, third, run_start, repeats, ties, steps, finest,
                       settled, has_fallen);
  module.attr("SENSOR_LIMITS") = py::dtype::of<SensorLimits>();
  module.attr("SENSOR_STATE") = py::dtype::of<SensorState>();
  module.def("screen_signals", &screen_signals);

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
