// Counter-based random streams: SplitMix64's output function on a keyed counter. Creating a stream costs
// three multiplications, so every (seed, replication, machine, purpose) has its own, whatever thread runs it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "kernels/sampler.hpp"
#include "support/ziggurat.hpp"
#include "wearline/duration.hpp"
#include "wearline/wear/life.hpp"

namespace wearline::detail {

class Stream {
 public:
  Stream() : Stream(0) {}
  explicit Stream(std::uint64_t seed) : state_(mix(seed + kStreamStep)) {}

  /// An independent stream for one replication, machine or purpose. It does not advance this one.
  Stream child(std::uint64_t number) const {
    Stream stream;
    stream.state_ = mix(state_ ^ ((number + 1) * 0xD1B54A32D192ED03ULL));
    return stream;
  }

  std::uint64_t bits() { return mix(state_ += kStreamStep); }

  /// For a kernel that draws the same words itself.
  std::uint64_t counter() const { return state_; }

  /// How many trials pass before the first that has this chance comes up.
  double trials_before(double chance) {
    return std::floor(exponential() / -std::log1p(-std::min(chance, 1.0)));
  }

  /// Uniform on the open interval (0, 1).
  double uniform() { return to_unit(bits()); }

  /// Exponential with mean 1, by Marsaglia and Tsang's ziggurat.
  double exponential() {
    for (double offset = 0;;) {
      const std::uint64_t word = bits();
      const std::size_t layer = word & (Ziggurat::kLayers - 1);
      const double x = to_unit(word) * kExponentialZiggurat.edge[layer];
      if (x < kExponentialZiggurat.edge[layer + 1]) return offset + x;
      if (layer == 0) {
        offset += kExponentialZiggurat.edge[1];  // The tail is the whole distribution, shifted.
      } else if (kExponentialZiggurat.height_at(layer, uniform()) < std::exp(-x)) {
        return offset + x;
      }
    }
  }

  /// Standard normal, by rejection from the ziggurat's exponentials, which needs no logarithm.
  double normal() {
    for (;;) {
      const double x = exponential();
      if (2 * exponential() > (x - 1) * (x - 1)) return std::copysign(x, uniform() - 0.5);
    }
  }

  /// Gamma with scale 1, by Marsaglia and Tsang's squeeze.
  double gamma(double shape) {
    if (shape < 1) {
      const double boosted = gamma(shape + 1);
      return boosted * std::exp(-exponential() / shape);
    }
    const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
    for (;;) {
      const double x = normal(), root = 1 + c * x;
      if (root <= 0) continue;
      const double v = root * root * root, u = uniform();
      if (u < 1 - 0.0331 * x * x * x * x || std::log(u) < x * x / 2 + d * (1 - v + std::log(v))) return d * v;
    }
  }

  /// A gamma duration with this mean and coefficient of variation.
  double duration(double mean, double cv) {
    if (cv == 1) return mean * exponential();
    if (cv < 1e-8) return mean;
    return mean * cv * cv * gamma(1 / (cv * cv));
  }

  double duration(const Duration& distribution) {
    const bool is_gamma = distribution.kind() == Duration::Kind::gamma;
    return is_gamma ? duration(distribution.mean(), distribution.parameters()[1])
                    : other_duration(distribution);
  }

  /// Infinite for a life that never ends.
  double life(const Life& distribution) { return distribution.draw(*this); }

  double beta(double a, double b) {
    if (a < 1 && b < 1) {  // Both gammas could underflow, so compare their logarithms.
      const double x = log_gamma_draw(a);
      return 1 / (1 + std::exp(log_gamma_draw(b) - x));
    }
    const double x = gamma(a);
    return x / (x + gamma(b));
  }

  /// Large means are cut down by gamma waits, each of which passes a known number of events.
  double poisson(double mean) {
    double count = 0;
    while (mean > 12) {
      const double events = std::floor(0.9 * mean), wait = gamma(events);
      if (wait > mean) return count + binomial(events - 1, mean / wait);
      count += events;
      mean -= wait;
    }
    while ((mean -= exponential()) > 0) ++count;
    return count;
  }

 private:
  double other_duration(const Duration& distribution);

  double log_gamma_draw(double shape) {
    const double boosted = std::log(gamma(shape + 1));
    return boosted - exponential() / shape;
  }

  /// By the middle one of the uniform draws, which is a beta.
  double binomial(double trials, double p) {
    double count = 0;
    while (trials > 0) {
      const double rank = std::floor((trials + 1) / 2), middle = beta(rank, trials + 1 - rank);
      const bool below = middle < p;
      count += below ? rank : 0;
      trials = below ? trials - rank : rank - 1;
      p = below ? (p - middle) / (1 - middle) : p / middle;
    }
    return count;
  }

  static double to_unit(std::uint64_t word) {
    return (static_cast<double>(static_cast<std::int64_t>(word >> 12)) + 0.5) * 0x1p-52;
  }

  std::uint64_t state_;
};

}  // namespace wearline::detail
