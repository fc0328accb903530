#include "wearline/wear/life.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/check.hpp"
#include "support/normal.hpp"
#include "support/random.hpp"

namespace wearline {
namespace {

using namespace detail;

double draw_weibull(Stream& stream, double scale, double shape, double age, double hazard_so_far) {
  const double more = stream.exponential();
  if (more < hazard_so_far) return age * std::expm1(std::log1p(more / hazard_so_far) / shape);
  return std::max(0.0, scale * std::pow(hazard_so_far + more, 1 / shape) - age);
}

double draw_wear(Stream& stream, double gap, double drift, double drift_sd, double volatility) {
  if (drift_sd > 0) drift += drift_sd * stream.normal();
  // Against the drift the threshold is reached only sometimes, and then as if the drift were towards it.
  if (drift < 0 && stream.exponential() < -2 * drift * gap / (volatility * volatility)) return kInfinity;
  drift = std::abs(drift);
  // Michael, Schucany and Haas's inverse Gaussian, arranged without cancellation and valid at zero drift.
  const double noise = stream.normal() * volatility, y = noise * noise / (2 * gap);
  const double shorter = gap / (drift + y + std::sqrt(y * (y + 2 * drift)));
  if (stream.uniform() * (gap + drift * shorter) <= gap) return shorter;
  return (gap / drift) * (gap / drift) / shorter;
}

double wear_failure_rate(double time, double gap, double drift, double drift_sd, double volatility) {
  if (time <= 0) return 0;
  const double noise = volatility * volatility, doubt = drift_sd * drift_sd;
  const double spread = std::sqrt(time * (noise + doubt * time)), passed = (drift * time - gap) / spread;
  const double mirrored = (drift * time + gap + 2 * doubt * gap * time / noise) / spread;
  if (passed < -37 || mirrored < -37) return 0;
  // The density and the chance of surviving share the factor normal_density(passed).
  return gap / (time * spread) / std::max(mills_ratio(passed) - mills_ratio(mirrored), 1e-300);
}

}  // namespace

Life Life::exponential(double mtbf) {
  require_positive("mtbf", mtbf);
  return {Kind::exponential, mtbf};
}

Life Life::weibull(double scale, double shape, double age) {
  require_positive("weibull_scale", scale);
  require_positive("weibull_shape", shape);
  require_non_negative("age", age);
  return {Kind::weibull, scale, shape, age, std::pow(age / scale, shape)};
}

Life Life::wear(double gap, double drift, double drift_sd, double volatility) {
  require_positive("the gap to the threshold", gap);
  require_finite("drift", drift);
  require_non_negative("drift_sd", drift_sd);
  require_positive("volatility", volatility);
  return {Kind::wear, gap, drift, drift_sd, volatility};
}

Life Life::table(std::vector<double> times, std::vector<double> hazards, double tail_rate) {
  require(!times.empty() && times.size() == hazards.size(),
          "times and hazards must have one length, above 0");
  require_non_negative("tail_rate", tail_rate);
  for (std::size_t i = 0; i < times.size(); ++i) {
    require_non_negative("a time", times[i]);
    require_non_negative("a hazard", hazards[i]);
  }
  require(std::is_sorted(times.begin(), times.end()) && std::is_sorted(hazards.begin(), hazards.end()),
          "times and hazards must not decrease");
  Life life(Kind::table, tail_rate);
  life.times_ = std::move(times);
  life.hazards_ = std::move(hazards);
  return life;
}

Life Life::lasting(Duration duration) {
  require(duration.is_given(), "a life needs a duration");
  Life life(Kind::lasting, 0);
  life.duration_ = std::move(duration);
  return life;
}

double Life::failure_rate(double time) const {
  const double* p = parameters_;
  require(kind_ != Kind::lasting, "a life made by Life::lasting has no failure rate; give it as a table");
  if (kind_ == Kind::never) return 0;
  if (kind_ == Kind::exponential) return 1 / p[0];
  if (kind_ == Kind::weibull) return p[1] / p[0] * std::pow((p[2] + time) / p[0], p[1] - 1);
  if (kind_ == Kind::wear) return wear_failure_rate(time, p[0], p[1], p[2], p[3]);
  const std::size_t i = std::upper_bound(times_.begin(), times_.end(), time) - times_.begin();
  if (i == times_.size()) return p[0];
  return i == 0 ? hazards_[0] / times_[0] : (hazards_[i] - hazards_[i - 1]) / (times_[i] - times_[i - 1]);
}

double Life::draw(Stream& stream) const {
  const double* p = parameters_;
  if (kind_ == Kind::exponential) return p[0] * stream.exponential();
  if (kind_ == Kind::weibull) return draw_weibull(stream, p[0], p[1], p[2], p[3]);
  if (kind_ == Kind::wear) return draw_wear(stream, p[0], p[1], p[2], p[3]);
  if (kind_ == Kind::never) return kInfinity;
  if (kind_ == Kind::lasting) return stream.duration(duration_);

  const double hazard = stream.exponential();
  const std::size_t i = std::lower_bound(hazards_.begin(), hazards_.end(), hazard) - hazards_.begin();
  if (i == hazards_.size()) return p[0] > 0 ? times_.back() + (hazard - hazards_.back()) / p[0] : kInfinity;
  const double time = i > 0 ? times_[i - 1] : 0, before = i > 0 ? hazards_[i - 1] : 0;
  return time + (times_[i] - time) * (hazard - before) / (hazards_[i] - before);
}

}  // namespace wearline
