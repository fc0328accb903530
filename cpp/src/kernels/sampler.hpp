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

template <class Word>
static constexpr Word mix(Word z) {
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

// A `Word` and a `Real` are one number each, or a register of them.
template <class To, class From>
static inline To recast(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

/// Uniform between 0 and 1, in the middles of 2^40 steps.
template <class Real, class Word>
static inline Real depth_of(Word word) {
  return recast<Real>((word >> 24) << 12 | 0x3FF0000000000800ULL) - 1.0;
}

/// A double's exponent and first four bits name its piece.
template <class Word, class Real>
static inline Word piece_of(Word word, Real depth) {
  return (recast<Word>(depth) >> 48) - (1023 - kOctaves) * kPiecesPerOctave +
         (kPiecesPerSide & (0 - (word & 1)));
}

template <class Word, class Real>
static inline Real within_piece(Real depth) {
  return depth - recast<Real>(recast<Word>(depth) & 0xFFFF000000000000ULL);
}

template <class Real>
static inline Real cubic_at(const Real* c, Real t) {
  return (c[0] + c[1] * t) + (c[2] + c[3] * t) * (t * t);
}

double draw_by_rejection(const Duration& duration, std::uint64_t word);

static inline double draw_time(const Sampler& sampler, std::uint64_t word) {
  if (sampler.kind == Sampler::table) {
    const double depth = depth_of<double>(word);
    return sampler.scale *
           cubic_at(sampler.pieces[piece_of(word, depth)].coefficient, within_piece<std::uint64_t>(depth));
  }
  if (sampler.kind == Sampler::fixed) return sampler.scale;
  if (sampler.kind == Sampler::other) return draw_by_rejection(*sampler.duration, word);
  return sampler.values[static_cast<std::int64_t>(depth_of<double>(word) * sampler.count)];
}

}  // namespace wearline::detail
