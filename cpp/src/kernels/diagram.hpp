// The two passes over a decision diagram. They are bound by the first-level cache, so a slot is one line of
// it.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

constexpr std::size_t kRegisters = kCases / kWidth;

/// Long networks have tiny probabilities, on which x86 is a hundred times slower unless they count as 0.
struct WithoutDenormals {
#if defined(WEARLINE_USE_PORTABLE) || defined(WEARLINE_USE_NEON)
  WithoutDenormals() {}
#else
  const unsigned before = _mm_getcsr();
  WithoutDenormals() { _mm_setcsr(before | 0x8040); }
  ~WithoutDenormals() { _mm_setcsr(before); }
#endif
};

inline Register* slot(Cases* slots, std::uint32_t offset) {
  return reinterpret_cast<Register*>(reinterpret_cast<double*>(slots) + offset);
}

template <bool KeepDifferences>
void decide_as(const DiagramPiece& piece, const Cases* works, Cases* slots, Cases* differences) {
  const Decision* d = piece.decisions;
  for (std::size_t l = 0; l < piece.level_count; ++l) {
    Register p[kRegisters];
    for (std::size_t r = 0; r < kRegisters; ++r)
      p[r] = reinterpret_cast<const Register*>(works + piece.levels[l].unit)[r];
    const Decision* const end = d + piece.levels[l].count;
#ifdef __GNUC__
#pragma GCC unroll 4
#endif
    for (; d != end; ++d, differences += KeepDifferences) {
      const Decision step = *d;
      for (std::size_t r = 0; r < kRegisters; ++r) {
        // Working never hurts, so the difference is not negative and this sum has no cancellation.
        const Register low = slot(slots, step.low)[r], difference = slot(slots, step.high)[r] - low;
        slot(slots, step.out)[r] = low + p[r] * difference;
        if constexpr (KeepDifferences) slot(differences, 0)[r] = difference;
      }
    }
  }
}

void decide(const DiagramPiece& piece, const Cases* works, Cases* slots, Cases* differences) {
  const WithoutDenormals scope;
  (differences ? decide_as<true> : decide_as<false>)(piece, works, slots, differences);
}

void weigh(const DiagramPiece& piece, const Cases* works, Cases* reach, const Cases* differences,
           Cases* importance) {
  const WithoutDenormals scope;
  std::size_t i = piece.decision_count;
  for (std::size_t l = piece.level_count; l-- > 0;) {
    const Level level = piece.levels[l];
    Register p[kRegisters], sum[kRegisters];
    for (std::size_t r = 0; r < kRegisters; ++r) {
      p[r] = reinterpret_cast<const Register*>(works + level.unit)[r];
      sum[r] = splat(0);
    }
    for (const std::size_t first = i - level.count; i != first;) {
      const Decision step = piece.decisions[--i];
      for (std::size_t r = 0; r < kRegisters; ++r) {
        const Register here = slot(reach, step.out)[r], on = here * p[r];
        slot(reach, step.out)[r] = splat(0);
        slot(reach, step.high)[r] += on;
        slot(reach, step.low)[r] += here - on;
        sum[r] += here * reinterpret_cast<const Register*>(differences + i)[r];
      }
    }
    for (std::size_t r = 0; r < kRegisters; ++r) slot(importance + level.unit, 0)[r] = sum[r];
  }
}

}  // namespace
}  // namespace wearline::detail
