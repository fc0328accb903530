// A Kalman filter on the level and the drift of a Brownian wear signal that is read with noise.
//
// The drift is constant within a life, so it enters as a regression: the same level filter runs on the
// readings and on their times. The state then holds all that the readings say of the drift, under any prior.
// Variances are in units of the signal's own variance per unit of time.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace wearline::detail {

struct WearFilter {
  double variance;  ///< Of `level`.
  double level;     ///< The filtered signal, which with a drift belongs to the earlier moment `moment`.
  double moment;
  /// Sums over the readings' surprises, of time and of level. With no noise they are the time that has
  /// passed, the rise, and the sum of squared steps over their durations.
  double duration, rise, squares;
  double log_variances;

  static WearFilter begin(double time, double value, double noise) {
    return {noise, value, time, 0, 0, 0, 0};
  }

  /// The part of an update that is the same for every signal that is read at these times.
  struct Gain {
    double weight, share, variance, log_variance;

    Gain(double before, double elapsed, double noise)
        : weight(1 / (before + elapsed + noise)),
          share((before + elapsed) * weight),
          variance(share * noise),
          log_variance(-std::log(weight)) {}
  };

  void update(const Gain& gain, double time, double value) {
    const double lag = time - moment, surprise = value - level;
    duration += lag * lag * gain.weight;
    rise += lag * surprise * gain.weight;
    squares += surprise * surprise * gain.weight;
    log_variances += gain.log_variance;
    level += gain.share * surprise;
    moment += gain.share * lag;
    variance = gain.variance;
  }
};

/// Signals that are read at the same times: `values` has a row per time and a column per signal.
struct WearSignals {
  const double *times, *values;
  std::size_t rows, columns;
};

/// Filters each signal under each noise ratio, and returns the states at the rows `stops`: by stop, noise and
/// signal. Unless `start` is empty it holds the states at the first row, whose values are then not read.
std::vector<WearFilter> filter_wear(const WearSignals& signals, const std::vector<double>& noises,
                                    const std::vector<WearFilter>& start,
                                    const std::vector<std::size_t>& stops);

}  // namespace wearline::detail
