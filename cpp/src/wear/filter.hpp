// A Kalman filter on the level and the drift of a Brownian wear signal that is read with noise.
//
// The drift is constant within a life, so it enters as a regression: the same level filter runs on the
// readings and on their times. The state then holds all that the readings say of the drift, under any prior.
// Variances are in units of the signal's own variance per unit of time.
#pragma once

#include <cmath>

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

}  // namespace wearline::detail
