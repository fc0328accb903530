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
}

/// Two independent clocks race: the baseline's, and the excitation's, which runs down as the excitation
/// decays. Both keep what is left of their waits, so each event takes one random number.
class Arrivals {
 public:
  Arrivals(const Hawkes& process, Stream stream)
      : stream_(stream),
        wait_(1 / process.baseline),
        jump_(process.jump / process.decay),
        decay_(process.decay),
        memory_(1 / process.decay),
        pending_(process.excitation / process.decay) {
    next_outside_ = wait_ * stream_.exponential();
    need_ = stream_.exponential();
  }

  /// Infinite if no event ever comes.
  double next() {
    if (pending_ > 0) {
      // `pending_` is the expected number of events that the present excitation has yet to cause.
      const double exponent = decay_ * (now_ - next_outside_);
      const double left = exponent > -40 ? pending_ * std::exp(exponent) : 0;
      if (need_ < pending_ - left) {
        now_ = std::min(now_ - std::log(1 - need_ / pending_) * memory_, next_outside_);
        pending_ += jump_ - need_;
        need_ = stream_.exponential();
        return now_;
      }
      need_ -= pending_ - left;
      pending_ = left;
    }
    now_ = next_outside_;
    pending_ += now_ < kInfinity ? jump_ : 0;
    next_outside_ += wait_ * stream_.exponential();
    return now_;
  }

 private:
  Stream stream_;
  double wait_, jump_, decay_, memory_, pending_;
  double now_ = 0, next_outside_, need_;
};

}  // namespace wearline::detail
