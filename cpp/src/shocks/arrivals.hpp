// Exact simulation of a Hawkes process, one event at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "support/check.hpp"
#include "support/random.hpp"
#include "wearline/shocks/hawkes.hpp"

namespace wearline::detail {

inline void check(const Hawkes& process) {
  require_non_negative("baseline", process.baseline);
  require_non_negative("jump", process.jump);
  require_positive("decay", process.decay);
  require_non_negative("excitation", process.excitation);
  require((process.jump + process.excitation) / process.decay < 1e15, "decay is too small beside the jump");
}

/// Each event leaves a Poisson number of offspring, with mean jump / decay, and each of those arrives at the
/// rate `decay`. Counting the offspring that are still to come makes the process a Markov chain, whose steps
/// need neither an exponential function nor a logarithm.
class Arrivals {
 public:
  static constexpr std::size_t kBlock = 64;

  Arrivals(const Hawkes& process, Stream stream)
      : stream_(stream),
        baseline_(std::abs(process.baseline)),  // The sign of -0 would count in `step`.
        decay_(process.decay),
        brood_(process.jump / process.decay) {
    pending_ = stream_.poisson(process.excitation / process.decay);
    poisson_ = brood_ == 0 && pending_ == 0;
    double term = std::exp(-brood_);
    at_most_[0] = term;
    for (int k = 1; k < kTabled; ++k) at_most_[k] = at_most_[k - 1] + (term *= brood_ / k);
    last_term_ = term;
  }

  /// Infinite if no event ever comes.
  double next() { return step(draw(), pending_, now_); }

  /// The same as `next` many times, and faster: the draws do not have to wait for the state.
  void fill(std::array<double, kBlock>& times) {
    Draws draws[kBlock];
    for (Draws& own : draws) own = draw();
    double pending = pending_, now = now_;
    for (std::size_t i = 0; i < kBlock; ++i) times[i] = step(draws[i], pending, now);
    pending_ = pending;
    now_ = now;
  }

 private:
  static constexpr int kTabled = 4;

  struct Draws {
    double wait, born, cause;
  };

  Draws draw() {
    if (poisson_) return {stream_.exponential(), 0, 0};
    return {stream_.exponential(), offspring(), stream_.uniform()};
  }

  double step(const Draws& draws, double& pending, double& now) const {
    now += draws.wait / (baseline_ + decay_ * pending);
    // One less if this event was an offspring. A comparison would become a branch that cannot be predicted.
    const double margin = draws.cause * baseline_ - (1 - draws.cause) * decay_ * pending;
    pending = (pending + (draws.born - 0.5)) + std::copysign(0.5, margin);
    return now;
  }

  double offspring() {
    if (brood_ > 5) return stream_.poisson(brood_);
    const double draw = stream_.uniform();
    int count = 0;
    for (const double bound : at_most_) count += draw > bound;
    if (count < kTabled) return count;
    for (double term = last_term_ * brood_ / count, sum = at_most_[kTabled - 1] + term;
         draw > sum && term > 0;) {
      sum += term *= brood_ / ++count;
    }
    return count;
  }

  Stream stream_;
  double baseline_, decay_, brood_, pending_, now_ = 0;
  bool poisson_;
  double at_most_[kTabled], last_term_;  ///< The Poisson distribution of a brood.
};

}  // namespace wearline::detail
