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
  // A vertex's decisions stand together, so its sum stays in registers.
  for (std::size_t end = count, i = count; end > 0; end = i) {
    const std::uint32_t vertex = first[end - 1].vertex;
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      const Pack p(works[vertex], at);
      Pack sum = 0.0;
      for (i = end; i > 0 && first[i - 1].vertex == vertex; --i) {
        const Decision step = first[i - 1];
        const Pack here = flushed(Pack(reach[step.out], at)), on = here * p;
        Pack(0.0).store(reach[step.out], at);
        on.add_to(reach[step.high], at);
        (here - on).add_to(reach[step.low], at);
        sum = sum + here * Pack(differences[i - 1], at);
      }
      sum.add_to(importance[vertex], at);
    }
  }
}

}  // namespace
}  // namespace wearline::detail
