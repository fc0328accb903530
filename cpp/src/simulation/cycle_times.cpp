#include "simulation/cycle_times.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>

#include "support/kept_table.hpp"
#include "support/normal.hpp"
#include "support/random.hpp"

namespace wearline::detail {
namespace {

using Kind = Duration::Kind;

/// The time with a chance of `tail` beyond it on one side, and its slope against that chance.
struct Point {
  double time, slope;
};

/// The z with this chance above it. Newton's method on the logarithm, which is concave, cannot go astray.
double normal_with_tail(double tail) {
  double z = std::sqrt(std::max(-2 * std::log(2 * tail), 0.0));
  for (int round = 0; round < 50; ++round) {
    const double step = std::log(normal_below(-z) / tail) * mills_ratio(z);
    z += step;
    if (std::abs(step) < 1e-13) break;
  }
  return z;
}

/// One tail of the gamma distribution at x, and x times its density: by the series below the mode's
/// neighbourhood, and by Lentz's continued fraction above it.
struct GammaAt {
  double tail, weight;

  GammaAt(double shape, double log_gamma, double x, bool upper)
      : weight(std::exp(shape * std::log(x) - x - log_gamma)) {
    double sum = 1 / shape;
    if (x < shape + 1) {
      for (double term = sum, n = shape; term > 1e-17 * sum;) sum += term *= x / ++n;
    } else {
      double b = x + 1 - shape, c = 1e300, d = sum = 1 / b;
      for (double i = 1; std::abs(c * d - 1) > 1e-15 && i < 1e4; ++i) {
        const double a = i * (shape - i);
        d = 1 / ((b += 2) + a * d);
        sum *= d * (c = b + a / c);
      }
    }
    tail = (x < shape + 1) == upper ? 1 - weight * sum : weight * sum;
  }
};

/// By Stirling's series where the gamma function itself would overflow. std::lgamma writes to a global.
double log_gamma_of(double x) {
  if (x < 100) return std::log(std::tgamma(x));
  return (x - 0.5) * std::log(x) - x + 0.9189385332046728 + (1 - 1 / (30 * x * x)) / (12 * x);
}

Point gamma_point(double shape, double tail, bool upper, double& guess) {
  const double log_gamma = log_gamma_of(shape), sign = upper ? -1 : 1;
  for (int round = 0;; ++round) {
    const GammaAt at(shape, log_gamma, guess, upper);
    const double step = sign * std::log(tail / at.tail) * at.tail / at.weight;
    if (std::abs(step) < 1e-11 || round == 100) return {guess, sign * guess / at.weight};
    guess *= std::exp(std::clamp(step, -2.0, 2.0));
  }
}

/// `guess` carries the previous answer, for those that are searched for.
Point point_of(const Shape& shape, double tail, bool upper, double& guess) {
  const double sign = upper ? -1 : 1, below = upper ? 1 - tail : tail, above = upper ? tail : 1 - tail;
  switch (shape.kind) {
    case Kind::uniform:
      return {shape.a + (1 - shape.a) * below, sign * (1 - shape.a)};
    case Kind::triangular: {
      const double width = 1 - shape.a, rising = shape.b - shape.a, falling = 1 - shape.b;
      const bool is_rising = below * width < rising;
      const double area = width * (is_rising ? rising : falling),
                   run = std::sqrt(area * (is_rising ? below : above));
      return {is_rising ? shape.a + run : 1 - run, sign * area / (2 * run)};
    }
    case Kind::normal: {  // With a standard deviation of 1 and the mean `a`, above 0.
      const double kept = normal_below(shape.a), left = normal_below(-shape.a) + below * kept;
      const double z = left < 0.5 ? -normal_with_tail(left) : normal_with_tail(above * kept);
      return {std::max(shape.a + z, 0.0), sign * kept / normal_density(z)};
    }
    case Kind::lognormal: {
      const double z = -sign * normal_with_tail(tail), time = std::exp(shape.a * (z - shape.a / 2));
      return {time, sign * shape.a * time / normal_density(z)};
    }
    case Kind::weibull: {
      const double hazard = upper ? -std::log(tail) : -std::log1p(-tail),
                   time = std::pow(hazard, 1 / shape.a);
      return {time, sign * time / (shape.a * hazard * above)};
    }
    default:
      return gamma_point(shape.a, tail, upper, guess);
  }
}

/// Hermite's cubics, from the median outwards.
std::vector<Cubic> tabulate(const Shape& shape) {
  std::vector<Cubic> pieces(2 * kPiecesPerSide);
  for (const bool upper : {false, true}) {
    double guess = shape.a, end = 1;
    Point inner = point_of(shape, 0.5, upper, guess);
    for (std::size_t i = kPiecesPerSide; i-- > 0;) {
      const double depth = recast<double>(std::uint64_t{i + (1023 - kOctaves) * kPiecesPerOctave} << 48),
                   width = end - depth;
      const Point outer = point_of(shape, depth / 2, upper, guess);
      const double mean = (inner.time - outer.time) / width, first = outer.slope / 2, last = inner.slope / 2;
      pieces[upper * kPiecesPerSide + i] = {{outer.time, first, (3 * mean - 2 * first - last) / width,
                                             (first + last - 2 * mean) / (width * width)}};
      inner = outer;
      end = depth;
    }
  }
  return pieces;
}

/// To twelve digits, so that a change of scale finds the same table.
double rounded(double x) {
  int exponent = 0;
  const double fraction = std::frexp(x, &exponent);
  return std::ldexp(std::round(std::ldexp(fraction, 40)), exponent - 40);
}

/// The shape and the scale; none for a shape so skewed or so narrow that the table would lose accuracy.
std::optional<std::pair<Shape, double>> shape_of(const Duration& duration) {
  const std::vector<double>& p = duration.parameters();
  const Kind kind = duration.kind();
  const auto when = [&](bool holds, double scale, double a, double b = 0) {
    return holds ? std::optional(std::pair(Shape{kind, rounded(a), rounded(b)}, scale)) : std::nullopt;
  };
  switch (kind) {
    case Kind::gamma:
      return when(p[1] >= 0.01 && p[1] <= 2, p[0] * p[1] * p[1], 1 / (p[1] * p[1]));
    case Kind::uniform:
      return when(true, p[1], p[0] / p[1]);
    case Kind::triangular:
      return when(p[0] < 0.999 * p[2], p[2], p[0] / p[2], p[1] / p[2]);
    case Kind::normal:
      return when(p[0] < 1e6 * p[1], p[1], p[0] / p[1]);
    case Kind::lognormal:
      return when(p[1] <= 3 * p[0], p[0], std::sqrt(std::log1p(p[1] * p[1] / (p[0] * p[0]))));
    case Kind::weibull:
      return when(p[1] >= 0.5, p[0], p[1]);
    default:
      return std::nullopt;
  }
}

}  // namespace

double draw_by_rejection(const Duration& duration, std::uint64_t word) {
  return Stream(word).duration(duration);
}

CycleTimes::CycleTimes(const Duration& duration, Tables& tables) {
  if (duration.is_fixed()) {
    sampler_.kind = Sampler::fixed;
    sampler_.scale = duration.mean();
  } else if (const auto found = shape_of(duration)) {
    const std::shared_ptr<KeptTable>& table = tables.emplace(found->first, duration.table_).first->second;
    const std::lock_guard<std::mutex> lock(table->building);
    if (table->pieces.empty()) table->pieces = tabulate(found->first);
    table_ = table;
    sampler_ = {Sampler::table, found->second, table->pieces.data(), nullptr, 0, nullptr};
  } else {
    duration_ = std::make_shared<const Duration>(duration);
    const std::vector<double>& values = duration_->parameters();
    sampler_ = {duration.kind() == Kind::sample ? Sampler::sample : Sampler::other,
                0,
                nullptr,
                values.data(),
                static_cast<double>(values.size()),
                duration_.get()};
  }
}

}  // namespace wearline::detail
