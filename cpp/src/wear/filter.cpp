#include "wear/filter.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace wearline::detail {

std::vector<WearFilter> filter_wear(const WearSignals& signals, const std::vector<double>& noises,
                                    const std::vector<WearFilter>& start,
                                    const std::vector<std::size_t>& stops) {
  const std::size_t columns = signals.columns;
  const double *times = signals.times, *values = signals.values;
  require(columns > 0 && (start.empty() || start.size() == noises.size() * columns),
          "start has the wrong size");
  require(!stops.empty() && std::is_sorted(stops.begin(), stops.end()) && stops.back() < signals.rows,
          "stops must be rows, in order");
  std::vector<WearFilter> result(stops.size() * noises.size() * columns), states(columns);
  for (std::size_t j = 0; j < noises.size(); ++j) {
    for (std::size_t c = 0; c < columns; ++c) {
      states[c] = start.empty() ? WearFilter::begin(times[0], values[c], noises[j]) : start[j * columns + c];
    }
    for (std::size_t k = 0, row = 0; k < stops.size(); ++k) {
      while (row < stops[k]) {
        ++row;
        require(times[row] > times[row - 1], "times must increase");
        const WearFilter::Gain gain(states[0].variance, times[row] - times[row - 1], noises[j]);
        for (std::size_t c = 0; c < columns; ++c)
          states[c].update(gain, times[row], values[row * columns + c]);
      }
      std::copy(states.begin(), states.end(), &result[(k * noises.size() + j) * columns]);
    }
  }
  return result;
}

}  // namespace wearline::detail
