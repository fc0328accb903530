// The two passes over a decision diagram.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

/// Probabilities below this count as 0, which keeps slow denormal numbers out of the products.
constexpr double kNegligible = 1e-290;

inline Pack flushed(Pack value) { return select(value < kNegligible, 0.0, value); }

template <bool KeepDifferences>
void decide_as(const Decision* d, std::size_t count, const Lanes* works, Lanes* slots, Lanes* differences) {
  for (const Decision* end = d + count; d != end; ++d, differences += KeepDifferences) {
    const Decision step = *d;
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      // Working never hurts, so the difference is not negative and this sum has no cancellation.
      const Pack low(slots[step.low], at), difference = Pack(slots[step.high], at) - low;
      flushed(low + Pack(works[step.vertex], at) * difference).store(slots[step.out], at);
      if constexpr (KeepDifferences) difference.store(*differences, at);
    }
  }
}

void decide(const Decision* d, std::size_t count, const Lanes* works, Lanes* slots, Lanes* differences) {
  (differences ? decide_as<true> : decide_as<false>)(d, count, works, slots, differences);
}

void weigh(const Decision* first, std::size_t count, const Lanes* works, Lanes* reach,
           const Lanes* differences, Lanes* importance) {
  for (std::size_t i = count; i-- > 0;) {
    const Decision step = first[i];
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      const Pack here = flushed(Pack(reach[step.out], at)), on = here * Pack(works[step.vertex], at);
      Pack(0.0).store(reach[step.out], at);
      on.add_to(reach[step.high], at);
      (here - on).add_to(reach[step.low], at);
      (here * Pack(differences[i], at)).add_to(importance[step.vertex], at);
    }
  }
}

}  // namespace
}  // namespace wearline::detail
