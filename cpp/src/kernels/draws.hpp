// Cycle times, sixteen at once.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

constexpr std::size_t kPerLanes = kLanes / kWidth;

/// The times that streams give at these counters.
inline void draw_at(const Sampler& sampler, const Words* counters, Lanes& times) {
  const Cubic* const pieces = sampler.pieces;
  const Register scale = splat(sampler.scale);
  const bool is_tabulated = sampler.kind == Sampler::table;
  alignas(64) std::uint64_t numbers[kLanes];
  Register within[kPerLanes];
  for (std::size_t r = 0; r < kPerLanes; ++r) {
    const Words words = mix(counters[r]);
    const Register depth = depth_of<Register>(words);
    within[r] = within_piece<Words>(depth);
    reinterpret_cast<Words*>(numbers)[r] = is_tabulated ? piece_of(words, depth) : words;
  }
  if (!is_tabulated) {
    for (std::size_t l = 0; l < kLanes; ++l) times.lane[l] = draw_time(sampler, numbers[l]);
    return;
  }
  for (std::size_t r = 0; r < kPerLanes; ++r) {
    Register c[4];
    load_cubics(pieces, numbers + r * kWidth, c);
    registers(times)[r] = scale * cubic_at(c, within[r]);
  }
}

void draw_ahead(const Sampler& sampler, std::uint64_t& counter, Lanes& times) {
  constexpr std::uint64_t s = kStreamStep;
  alignas(64) static constexpr std::uint64_t kSteps[kLanes] = {s,      2 * s,  3 * s,  4 * s,  5 * s,  6 * s,
                                                               7 * s,  8 * s,  9 * s,  10 * s, 11 * s, 12 * s,
                                                               13 * s, 14 * s, 15 * s, 16 * s};
  Words counters[kPerLanes];
  for (std::size_t r = 0; r < kPerLanes; ++r)
    counters[r] = reinterpret_cast<const Words*>(kSteps)[r] + counter;
  draw_at(sampler, counters, times);
  counter += kLanes * kStreamStep;
}

}  // namespace
}  // namespace wearline::detail
