// A pack of doubles in the instruction set of this compilation. Everything here has internal linkage.
#pragma once

#include "kernels/kernels.hpp"

#if defined(WEARLINE_USE_NEON)
#include <arm_neon.h>
#elif !defined(WEARLINE_USE_PORTABLE)
#include <immintrin.h>
#endif

namespace wearline::detail {
namespace {

// One register. `minimum(a, b)` is a < b ? a : b in every set, so that all of them agree to the bit.
#if defined(WEARLINE_USE_AVX512)
using Register = __m512d;
using Flags = __mmask8;
inline Register splat(double x) { return _mm512_set1_pd(x); }
inline Register minimum(Register a, Register b) { return _mm512_maskz_min_pd(0xFF, a, b); }
inline Register maximum(Register a, Register b) { return _mm512_maskz_max_pd(0xFF, a, b); }
inline Register absolute(Register a) { return _mm512_abs_pd(a); }
inline Flags less(Register a, Register b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
inline Flags at_most(Register a, Register b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
inline Flags both(Flags a, Flags b) { return _kand_mask8(a, b); }
inline Flags either(Flags a, Flags b) { return _kor_mask8(a, b); }
inline Register choose(Flags f, Register a, Register b) { return _mm512_mask_blend_pd(f, b, a); }
inline std::uint32_t to_bits(Flags f) { return f; }
#elif defined(WEARLINE_USE_AVX2)
using Register = __m256d;
using Flags = __m256d;
inline Register splat(double x) { return _mm256_set1_pd(x); }
inline Register minimum(Register a, Register b) { return _mm256_min_pd(a, b); }
inline Register maximum(Register a, Register b) { return _mm256_max_pd(a, b); }
inline Register absolute(Register a) { return _mm256_andnot_pd(splat(-0.0), a); }
inline Flags less(Register a, Register b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
inline Flags at_most(Register a, Register b) { return _mm256_cmp_pd(a, b, _CMP_LE_OQ); }
inline Flags both(Flags a, Flags b) { return _mm256_and_pd(a, b); }
inline Flags either(Flags a, Flags b) { return _mm256_or_pd(a, b); }
inline Register choose(Flags f, Register a, Register b) { return _mm256_blendv_pd(b, a, f); }
inline std::uint32_t to_bits(Flags f) { return static_cast<std::uint32_t>(_mm256_movemask_pd(f)); }
#elif defined(WEARLINE_USE_SSE2)
using Register = __m128d;
using Flags = __m128d;
inline Register splat(double x) { return _mm_set1_pd(x); }
inline Register minimum(Register a, Register b) { return _mm_min_pd(a, b); }
inline Register maximum(Register a, Register b) { return _mm_max_pd(a, b); }
inline Register absolute(Register a) { return _mm_andnot_pd(splat(-0.0), a); }
inline Flags less(Register a, Register b) { return _mm_cmplt_pd(a, b); }
inline Flags at_most(Register a, Register b) { return _mm_cmple_pd(a, b); }
inline Flags both(Flags a, Flags b) { return _mm_and_pd(a, b); }
inline Flags either(Flags a, Flags b) { return _mm_or_pd(a, b); }
inline Register choose(Flags f, Register a, Register b) {
  return _mm_or_pd(_mm_and_pd(f, a), _mm_andnot_pd(f, b));
}
inline std::uint32_t to_bits(Flags f) { return static_cast<std::uint32_t>(_mm_movemask_pd(f)); }
#elif defined(WEARLINE_USE_NEON)
using Register = float64x2_t;
using Flags = uint64x2_t;
inline Register splat(double x) { return vdupq_n_f64(x); }
inline Register minimum(Register a, Register b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
inline Register maximum(Register a, Register b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }
inline Register absolute(Register a) { return vabsq_f64(a); }
inline Flags less(Register a, Register b) { return vcltq_f64(a, b); }
inline Flags at_most(Register a, Register b) { return vcleq_f64(a, b); }
inline Flags both(Flags a, Flags b) { return vandq_u64(a, b); }
inline Flags either(Flags a, Flags b) { return vorrq_u64(a, b); }
inline Register choose(Flags f, Register a, Register b) { return vbslq_f64(f, a, b); }
inline std::uint32_t to_bits(Flags f) {
  return static_cast<std::uint32_t>((vgetq_lane_u64(f, 0) & 1) | (vgetq_lane_u64(f, 1) & 2));
}
#else
using Register = double;
using Flags = bool;
inline Register splat(double x) { return x; }
inline Register minimum(Register a, Register b) { return a < b ? a : b; }
inline Register maximum(Register a, Register b) { return a > b ? a : b; }
inline Register absolute(Register a) { return maximum(a, -a); }
inline Flags less(Register a, Register b) { return a < b; }
inline Flags at_most(Register a, Register b) { return a <= b; }
inline Flags both(Flags a, Flags b) { return a & b; }
inline Flags either(Flags a, Flags b) { return a | b; }
inline Register choose(Flags f, Register a, Register b) { return f ? a : b; }
inline std::uint32_t to_bits(Flags f) { return f; }
#endif

constexpr std::size_t kWidth = sizeof(Register) / sizeof(double);

/// As many random words as a register has lanes.
#if defined(WEARLINE_USE_PORTABLE)
using Words = std::uint64_t;
#else
typedef std::uint64_t Words __attribute__((vector_size(sizeof(Register)), may_alias));
#endif

/// The coefficients of one piece for each lane of a register. Whole pieces are loaded and turned over, which
/// is faster than gathering.
inline void load_cubics(const Cubic* pieces, const std::uint64_t* numbers, Register* c) {
#if defined(WEARLINE_USE_AVX2)
  for (std::size_t k = 0; k < 4; k += 2) {
    const auto pair = [&](std::size_t l) {
      const __m256d low = _mm256_castpd128_pd256(_mm_load_pd(pieces[numbers[l]].coefficient + k));
      return _mm256_insertf128_pd(low, _mm_load_pd(pieces[numbers[l + 2]].coefficient + k), 1);
    };
    const Register even = pair(0), odd = pair(1);
    c[k] = _mm256_unpacklo_pd(even, odd);
    c[k + 1] = _mm256_unpackhi_pd(even, odd);
  }
#else
  alignas(64) double turned[4][kWidth];
  for (std::size_t l = 0; l < kWidth; ++l) {
    for (std::size_t k = 0; k < 4; ++k) turned[k][l] = pieces[numbers[l]].coefficient[k];
  }
  std::memcpy(c, turned, sizeof turned);
#endif
}

inline Register* registers(Lanes& lanes, std::size_t from = 0) {
  return reinterpret_cast<Register*>(lanes.lane + from);
}
inline const Register* registers(const Lanes& lanes, std::size_t from = 0) {
  return reinterpret_cast<const Register*>(lanes.lane + from);
}

/// Two registers, whose chains of dependent instructions the processor can overlap.
struct Pack {
  static constexpr std::size_t kSize = 2 * kWidth;
  Register a, b;

  Pack(Register first, Register second) : a(first), b(second) {}
  Pack(double x) : a(splat(x)), b(a) {}
  Pack(const Lanes& lanes, std::size_t from) : a(registers(lanes, from)[0]), b(registers(lanes, from)[1]) {}

  void store(Lanes& lanes, std::size_t from) const {
    registers(lanes, from)[0] = a;
    registers(lanes, from)[1] = b;
  }
  void add_to(Lanes& lanes, std::size_t from) const {
    const Pack old(lanes, from);
    Pack(old.a + a, old.b + b).store(lanes, from);
  }
};

struct Mask {
  Flags a, b;
  std::uint32_t bits() const { return to_bits(a) | to_bits(b) << kWidth; }
};

inline Pack operator+(Pack x, Pack y) { return {x.a + y.a, x.b + y.b}; }
inline Pack operator-(Pack x, Pack y) { return {x.a - y.a, x.b - y.b}; }
inline Pack operator*(Pack x, Pack y) { return {x.a * y.a, x.b * y.b}; }
inline Pack operator/(Pack x, Pack y) { return {x.a / y.a, x.b / y.b}; }
inline Pack min(Pack x, Pack y) { return {minimum(x.a, y.a), minimum(x.b, y.b)}; }
inline Pack max(Pack x, Pack y) { return {maximum(x.a, y.a), maximum(x.b, y.b)}; }
inline Pack abs(Pack x) { return {absolute(x.a), absolute(x.b)}; }
inline Mask operator<(Pack x, Pack y) { return {less(x.a, y.a), less(x.b, y.b)}; }
inline Mask operator<=(Pack x, Pack y) { return {at_most(x.a, y.a), at_most(x.b, y.b)}; }
inline Mask operator&(Mask x, Mask y) { return {both(x.a, y.a), both(x.b, y.b)}; }
inline Mask operator|(Mask x, Mask y) { return {either(x.a, y.a), either(x.b, y.b)}; }
inline Pack select(Mask m, Pack x, Pack y) { return {choose(m.a, x.a, y.a), choose(m.b, x.b, y.b)}; }

}  // namespace
}  // namespace wearline::detail
