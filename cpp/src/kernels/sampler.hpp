// Cycle times, each from one random word, so that every engine draws the same ones: the kernels many at once,
// and the event queue one by one. The functions have internal linkage, as the kernels need.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace wearline {
class Duration;
}

namespace wearline::detail {

// SplitMix64: a stream's words are `mix` of a counter that goes up in steps.
inline constexpr std::uint64_t kStreamStep = 0x9E3779B97F4A7C15ULL;

static constexpr std::uint64_t mix(std::uint64_t z) {
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
  return z ^ (z >> 31);
}

/// A quantile function in cubic pieces. A word gives a side of the median and a `depth`: twice the chance of
/// a time further out on that side. The pieces shrink with the depth, so a tail is as exact as the middle,
/// down to a chance of 2^-42.
inline constexpr std::size_t kOctaves = 41, kPiecesPerOctave = 16,
                             kPiecesPerSide = kOctaves * kPiecesPerOctave;

struct alignas(32) Cubic {
  double coefficient[4];  ///< Of the powers of the depth beyond the piece's own.
};

struct Sampler {
  enum Kind { fixed, table, sample, other } kind;
  double scale;              ///< The fixed time, or the unit of the table.
  const Cubic* pieces;       ///< The lower side, then the upper.
  const double* values;      ///< The sample.
  double count;              ///< Its size.
  const Duration* duration;  ///< Any other is drawn by rejection.
};

static inline double from_bits(std::uint64_t bits) {
  double value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

static inline std::uint64_t bits_of(double value) {
  std::uint64_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

/// Uniform between 0 and 1, in the middles of 2^40 steps.
static inline double depth_of(std::uint64_t word) {
  return from_bits((word >> 24) << 12 | 0x3FF0000000000800ULL) - 1;
}

/// A double's exponent and first four bits name its piece.
static inline std::uint64_t piece_of(std::uint64_t word, double depth) {
  return (bits_of(depth) >> 48) - (1023 - kOctaves) * kPiecesPerOctave + (kPiecesPerSide & (0 - (word & 1)));
}

static inline double within_piece(double depth) { return depth - from_bits(bits_of(depth) >> 48 << 48); }

double draw_by_rejection(const Duration& duration, std::uint64_t word);

static inline double draw_time(const Sampler& sampler, std::uint64_t word) {
  if (sampler.kind == Sampler::table) {
    const double depth = depth_of(word), t = within_piece(depth);
    const double* c = sampler.pieces[piece_of(word, depth)].coefficient;
    return sampler.scale * ((c[0] + c[1] * t) + (c[2] + c[3] * t) * (t * t));
  }
  if (sampler.kind == Sampler::fixed) return sampler.scale;
  if (sampler.kind == Sampler::other) return draw_by_rejection(*sampler.duration, word);
  return sampler.values[static_cast<std::int64_t>(depth_of(word) * sampler.count)];
}

}  // namespace wearline::detail
