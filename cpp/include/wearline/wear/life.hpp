// The distribution of a machine's up time, as the simulators draw it.
#pragma once

#include <vector>

#include "wearline/duration.hpp"

namespace wearline {

namespace detail {
class Stream;
}

/// The factories throw std::invalid_argument for parameters out of range.
class Life {
 public:
  /// A machine that never fails.
  Life() = default;
  static Life exponential(double mtbf);
  /// What remains of a Weibull life at `age`.
  static Life weibull(double scale, double shape, double age = 0);
  /// The time that a Brownian wear signal takes to rise by `gap`, with a normal drift drawn anew for each
  /// life.
  static Life wear(double gap, double drift, double drift_sd, double volatility);
  /// Any distribution, by its cumulative hazard -log P(life > t) at increasing times, linear in between and
  /// from the origin. Beyond the table the hazard goes on at `tail_rate`; with 0, the remaining lives never
  /// end.
  static Life table(std::vector<double> times, std::vector<double> hazards, double tail_rate);

  /// Each life is one such time.
  static Life lasting(Duration duration);

  bool can_fail() const { return kind_ != Kind::never; }
  /// Whether its chance of failing depends on its age, so that renewing it makes a difference.
  bool ages() const { return can_fail() && kind_ != Kind::exponential; }
  /// The rate at which it fails, given that it has lasted `time`. Throws std::invalid_argument for a life
  /// made by `lasting`.
  double failure_rate(double time) const;

 private:
  friend class detail::Stream;
  double draw(detail::Stream& stream) const;

  enum class Kind { never, exponential, weibull, wear, table, lasting };
  Life(Kind kind, double a, double b = 0, double c = 0, double d = 0)
      : kind_(kind), parameters_{a, b, c, d} {}

  Kind kind_ = Kind::never;
  double parameters_[4] = {};
  std::vector<double> times_, hazards_;
  Duration duration_;
};

}  // namespace wearline
