#include "wearline/duration.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/check.hpp"
#include "support/kept_table.hpp"
#include "support/normal.hpp"
#include "support/random.hpp"

namespace wearline {

using namespace detail;

Duration::Duration(Kind kind, std::vector<double> parameters, double mean)
    : kind_(kind), parameters_(std::move(parameters)), mean_(mean) {
  for (const double parameter : parameters_) require_non_negative("a parameter of a duration", parameter);
  require_positive("the mean of a duration", mean);
  if (!is_fixed()) table_ = std::make_shared<KeptTable>();
}

Duration Duration::gamma(double mean, double cv) { return {Kind::gamma, {mean, cv}, mean}; }

Duration Duration::uniform(double low, double high) {
  require(low <= high, "a uniform duration needs low <= high");
  return {Kind::uniform, {low, high}, (low + high) / 2};
}

Duration Duration::triangular(double low, double mode, double high) {
  require(low <= mode && mode <= high, "a triangular duration needs low <= mode <= high");
  return {Kind::triangular, {low, mode, high}, (low + mode + high) / 3};
}

Duration Duration::normal(double mean, double sd) {
  if (sd == 0) return fixed(mean);
  return {Kind::normal, {mean, sd}, mean + sd * normal_density(mean / sd) / normal_below(mean / sd)};
}

Duration Duration::lognormal(double mean, double sd) {
  return sd == 0 ? fixed(mean) : Duration(Kind::lognormal, {mean, sd}, mean);
}

Duration Duration::weibull(double scale, double shape) {
  require_positive("the shape of a Weibull duration", shape);
  return {Kind::weibull, {scale, shape}, scale * std::tgamma(1 + 1 / shape)};
}

Duration Duration::sample(std::vector<double> times) {
  require(!times.empty(), "a sample needs at least one time");
  const double mean = std::accumulate(times.begin(), times.end(), 0.0) / static_cast<double>(times.size());
  return {Kind::sample, std::move(times), mean};
}

double Stream::other_duration(const Duration& distribution) {
  const std::vector<double>& p = distribution.parameters();
  switch (distribution.kind()) {
    case Duration::Kind::uniform:
      return p[0] + (p[1] - p[0]) * uniform();
    case Duration::Kind::triangular: {
      const double width = p[2] - p[0], place = uniform() * width;
      return place < p[1] - p[0] ? p[0] + std::sqrt(place * (p[1] - p[0]))
                                 : p[2] - std::sqrt((width - place) * (p[2] - p[1]));
    }
    case Duration::Kind::normal:
      for (;;) {
        if (const double time = p[0] + p[1] * normal(); time >= 0) return time;
      }
    case Duration::Kind::lognormal: {
      const double variance = std::log1p(p[1] * p[1] / (p[0] * p[0]));
      return p[0] * std::exp(std::sqrt(variance) * normal() - variance / 2);
    }
    case Duration::Kind::weibull:
      return p[0] * std::pow(exponential(), 1 / p[1]);
    case Duration::Kind::sample:
      return p[std::min(static_cast<std::size_t>(uniform() * static_cast<double>(p.size())), p.size() - 1)];
    default:
      return 0;
  }
}

}  // namespace wearline
