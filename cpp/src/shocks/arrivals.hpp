// Exact simulation of a Hawkes process, one event at a time.
#pragma once

#include <algorithm>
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
  Arrivals(const Hawkes& process, Stream stream)
      : stream_(stream),
        baseline_(process.baseline),
        decay_(process.decay),
        brood_(process.jump / process.decay) {
    pending_ = stream_.poisson(process.excitation / process.decay);
    double term = std::exp(-brood_);
    at_most_[0] = term;
    for (int k = 1; k < kTabled; ++k) at_most_[k] = at_most_[k - 1] + (term *= brood_ / k);
    last_term_ = term;
  }

  /// Infinite if no event ever comes.
  double next() {
    const double excited = decay_ * pending_, rate = baseline_ + excited;
    now_ += stream_.exponential() / rate;
    if (brood_ == 0 && pending_ == 0) return now_;
    const double born = offspring();
    // One less if this event was an offspring. A comparison would become a branch that cannot be predicted.
    pending_ += born - 0.5 + std::copysign(0.5, stream_.uniform() * rate - excited);
    return now_;
  }

 private:
  static constexpr int kTabled = 4;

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
  double at_most_[kTabled], last_term_;  ///< The Poisson distribution of a brood.
};

}  // namespace wearline::detail
