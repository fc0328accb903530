#include <algorithm>
#include <optional>

#include "common.hpp"
#include "support/check.hpp"
#include "wear/filter.hpp"

namespace wearline::bindings {
namespace {

using detail::WearFilter;

/// Filters each column of `values` under each noise ratio. Returns the states at the rows `stops`, by stop,
/// noise, column and field. With `start`, that is the state at the first row, whose value is then not read.
py::array_t<double> filter_wear(const Contiguous& times, const Contiguous& values, const Contiguous& noises,
                                const std::optional<Contiguous>& start,
                                const std::vector<py::ssize_t>& stops) {
  constexpr py::ssize_t kFields = sizeof(WearFilter) / sizeof(double);
  detail::require(values.ndim() == 2 && values.shape(0) == times.size(), "values need a row per time");
  const py::ssize_t columns = values.shape(1), ratios = noises.size(),
                    count = static_cast<py::ssize_t>(stops.size());
  detail::require(columns > 0 && (!start || start->size() == ratios * columns * kFields),
                  "start has the wrong size");
  detail::require(
      count > 0 && std::is_sorted(stops.begin(), stops.end()) && stops[0] >= 0 && stops.back() < times.size(),
      "stops must be rows, in order");
  py::array_t<double> result({count, ratios, columns, kFields});
  auto* out = reinterpret_cast<WearFilter*>(result.mutable_data());
  const double *t = times.data(), *z = values.data(), *noise = noises.data();
  const auto* first = start ? reinterpret_cast<const WearFilter*>(start->data()) : nullptr;

  const py::gil_scoped_release released;
  std::vector<WearFilter> states(columns);
  for (py::ssize_t j = 0; j < ratios; ++j) {
    for (py::ssize_t c = 0; c < columns; ++c) {
      states[c] = first ? first[j * columns + c] : WearFilter::begin(t[0], z[c], noise[j]);
    }
    for (py::ssize_t k = 0, i = 0; k < count; ++k) {
      while (i < stops[k]) {
        ++i;
        detail::require(t[i] > t[i - 1], "times must increase");
        const WearFilter::Gain gain(states[0].variance, t[i] - t[i - 1], noise[j]);
        for (py::ssize_t c = 0; c < columns; ++c) states[c].update(gain, t[i], z[i * columns + c]);
      }
      std::copy(states.begin(), states.end(), out + (k * ratios + j) * columns);
    }
  }
  return result;
}

}  // namespace

void bind_wear(py::module_& module) { module.def("filter_wear", &filter_wear); }

}  // namespace wearline::bindings
