// The nine-state line from the structure of its generator, which is a Kronecker sum.
//
// A mode exp(z x) of the buffer's distribution is a product of one vector per machine. Each depends on one
// number, the argument of the Laplace transform of that machine's life: a for the first, b for the second.
// With
//   D(a) = (rate1 + a)(rate2 + a),  k = rate1 + p rate2,  s = -repair a (a + k) / D(a),
// the two machines' values of s must cancel, and z = (a - s) / speed of the first. That leaves a polynomial
// of degree seven in a, whose roots Aberth's iteration finds all at once.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

struct Complex {
  Pack re = 0.0, im = 0.0;
};

inline Complex operator+(Complex x, Complex y) { return {x.re + y.re, x.im + y.im}; }
inline Complex operator-(Complex x, Complex y) { return {x.re - y.re, x.im - y.im}; }
inline Complex operator+(Complex x, Pack y) { return {x.re + y, x.im}; }
inline Complex operator*(Complex x, Pack y) { return {x.re * y, x.im * y}; }
inline Complex operator*(Complex x, Complex y) {
  return {x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re};
}
inline Pack norm(Complex x) { return x.re * x.re + x.im * x.im; }
inline Pack size(Complex x) { return abs(x.re) + abs(x.im); }
inline Complex inverse(Complex x) { return Complex{x.re, 0.0 - x.im} * (1.0 / norm(x)); }
inline Complex select(Mask m, Complex x, Complex y) { return {select(m, x.re, y.re), select(m, x.im, y.im)}; }

constexpr std::size_t kModes = 7;

struct TwoPhases {
  Pack p, rate1, rate2, repair, k;

  TwoPhases(const NineStateLanes& lanes, std::size_t i, std::size_t at, Pack repair_rate)
      : p(lanes.p[i], at),
        rate1(lanes.rate1[i], at),
        rate2(lanes.rate2[i], at),
        repair(repair_rate),
        k(rate1 + p * rate2) {}

  Complex denominator(Complex a) const { return (a + rate1) * (a + rate2); }

  /// The machine's vector (phase 1, phase 2, down), divided by its stationary distribution.
  void vector(Complex a, Complex* into) const {
    const Pack per_rate1 = 1.0 / rate1;
    into[0] = a * (1.0 / rate2) + 1.0;
    into[1] = a * ((1.0 - p) * per_rate1) + 1.0;
    into[2] = into[0] * (a * per_rate1 + 1.0);
  }

  void stationary(Complex* into) const {
    const Pack down = rate1 * rate2, scale = 1.0 / (down + repair * k);
    into[0].re = p * repair * rate2 * scale;
    into[1].re = repair * rate1 * scale;
    into[2].re = down * scale;
  }
};

/// Returns the lanes in which all roots have converged. Those stop moving, so a lane's result is its own.
Mask find_roots(const TwoPhases& first, const TwoPhases& second, Pack speed, Complex* roots) {
  // Four roots lie around the first machine's poles, two towards the second's, and one near the origin.
  const Pack near = first.rate1 + 0.5, far = first.rate2 + 0.5, per_speed = 1.0 / speed;
  roots[0] = {0.0 - first.rate1 * 0.9, near * 0.31};
  roots[1] = {0.0 - first.rate2 * 1.2, far * -0.37};
  roots[2] = {0.0 - near * 1.4, near * 0.13};
  roots[3] = {0.0 - first.rate2 * 0.6, first.rate2 * -0.17};
  roots[4] = {second.rate1 * per_speed, second.rate1 * per_speed * 0.41};
  roots[5] = {(second.rate2 + second.repair) * per_speed, second.rate2 * per_speed * -0.43};
  roots[6] = {first.rate1 * 0.05, second.rate2 * 0.07};

  const Pack lag = speed - 1.0;
  Pack unsettled = 1.0;
  for (int iteration = 0; iteration < 40 && (0.0 < unsettled).bits(); ++iteration) {
    Complex repulsion[kModes], crowding[kModes];
    for (std::size_t i = 0; i < kModes; ++i) {
      for (std::size_t j = i + 1; j < kModes; ++j) {
        const Complex apart = roots[i] - roots[j];
        const Pack closeness = 1.0 / norm(apart);
        const Complex push = Complex{apart.re, 0.0 - apart.im} * closeness;
        repulsion[i] = repulsion[i] + push;
        repulsion[j] = repulsion[j] - push;
        crowding[i].re = crowding[i].re + closeness;
        crowding[j].re = crowding[j].re + closeness;
      }
    }
    Pack largest = 0.0;
    for (std::size_t i = 0; i < kModes; ++i) {
      // The polynomial stays in factors, which keeps its digits near the poles. A name ending in _ is a
      // derivative.
      const Complex a = roots[i], ak = a + first.k;
      const Complex d = first.denominator(a), d_ = a + a + (first.rate1 + first.rate2);
      const Complex e = d * speed + ak * lag, e_ = d_ * speed + lag;
      const Complex t = a * e, t_ = e + a * e_;
      const Complex x = d * second.rate1 - t, y = d * second.rate2 - t, w = d * second.k - t;
      const Complex xy = x * y, xy_ = (d_ * second.rate1 - t_) * y + x * (d_ * second.rate2 - t_);
      const Complex ed = e * d * second.repair, ed_ = (e_ * d + e * d_) * second.repair;
      const Complex value = ak * xy - ed * w, slope = xy + ak * xy_ - ed_ * w - ed * (d_ * second.k - t_);
      const Complex step = value * inverse(slope - value * repulsion[i]);
      roots[i] = select(0.0 < unsettled, a - step, a);
      largest = largest + norm(step) * crowding[i].re;
    }
    unsettled =
        select(largest < 1e-12, 0.0, unsettled);  // Convergence is cubic, so this step was the last needed.
  }
  return unsettled <= 0.0;
}

/// exp(x) - 1 for |x| < 200, by a series and repeated squaring.
Complex expm1(Complex x) {
  const Complex y = x * (1.0 / 1024);
  Complex sum = y * (1.0 / 11);
  for (int k = 10; k > 0; --k) sum = (sum + 1.0) * y * (1.0 / k);
  for (int k = 0; k < 10; ++k) sum = sum * (sum + 2.0);
  return sum;
}

/// Gaussian elimination with partial pivoting; the last column is the right-hand side, and then the solution.
template <std::size_t N>
void solve_in_place(Complex (&rows)[N][N + 1]) {
  for (std::size_t k = 0; k < N; ++k) {
    for (std::size_t i = k + 1; i < N; ++i) {
      const Mask better = size(rows[k][k]) < size(rows[i][k]);
      for (std::size_t j = k; j <= N; ++j) {
        const Complex upper = rows[k][j], lower = rows[i][j];
        rows[k][j] = select(better, lower, upper);
        rows[i][j] = select(better, upper, lower);
      }
    }
    const Complex scale = inverse(rows[k][k]);
    for (std::size_t j = k + 1; j <= N; ++j) {
      const Complex entry = rows[k][j] = rows[k][j] * scale;
      for (std::size_t i = k + 1; i < N; ++i) rows[i][j] = rows[i][j] - rows[i][k] * entry;
    }
  }
  for (std::size_t k = N; k-- > 1;) {
    for (std::size_t i = 0; i < k; ++i) rows[i][N] = rows[i][N] - rows[i][k] * rows[k][N];
  }
}

Mask solve_nine_state_pack(NineStateLanes& lanes, std::size_t at) {
  const TwoPhases first(lanes, 0, at, 1.0), second(lanes, 1, at, Pack(lanes.repair, at));
  const Pack speed(lanes.speed, at), buffer(lanes.buffer, at);
  Complex roots[kModes];
  Mask trusted = find_roots(first, second, speed, roots);

  // P(level <= x | state) is a constant plus the modes. It is 0 at the empty end in the six rising states,
  // and 1 at the full end in the two falling ones. State 3 i + j has the first machine in i and the second in
  // j.
  Complex modes[kModes][9], at_empty[kModes], at_full[kModes], mean[kModes], rows[8][9];
  for (std::size_t k = 0; k < kModes; ++k) {
    const Complex a = roots[k], minus_s = a * (a + first.k) * inverse(first.denominator(a)), z = a + minus_s;
    Complex left[3], right[3];
    first.vector(a, left);
    second.vector(minus_s - z * speed, right);
    const Pack scale = 1.0 / ((size(left[0]) + size(left[1]) + size(left[2])) *
                              (size(right[0]) + size(right[1]) + size(right[2])));
    for (std::size_t s = 0; s < 9; ++s) modes[k][s] = left[s / 3] * right[s % 3] * scale;

    // A growing mode is anchored at the full end.
    const Mask grows = 0.0 < z.re;
    const Complex x = z * select(grows, 0.0 - buffer, buffer), one{1.0, 0.0};
    const Mask vanishes = x.re < -40.0;
    trusted = trusted & (vanishes | (size(x) < 200.0));
    const Complex drop = select(vanishes, Complex{-1.0, 0.0}, expm1(select(vanishes, one, x)));
    at_empty[k] = select(grows, drop + 1.0, one);
    at_full[k] = select(grows, one, drop + 1.0);
    mean[k] = drop * inverse(x);
    for (std::size_t s = 0; s < 8; ++s) rows[s][k] = modes[k][s] * (s < 6 ? at_empty[k] : at_full[k]);
  }
  for (std::size_t s = 0; s < 8; ++s) {
    rows[s][7].re = 1.0;
    rows[s][8].re = s < 6 ? 0.0 : 1.0;
  }
  solve_in_place(rows);

  Complex share1[3], share2[3];
  first.stationary(share1);
  second.stationary(share2);
  Pack gross = size(rows[7][8]), below = 0.0, empty = 0.0, full = 0.0, starved = 0.0, blocked = 0.0;
  for (std::size_t k = 0; k < kModes; ++k) {
    gross = gross + size(rows[k][8]);
    at_empty[k] = at_empty[k] * rows[k][8];
    at_full[k] = at_full[k] * rows[k][8];
    mean[k] = mean[k] * rows[k][8];
  }
  for (std::size_t s = 0; s < 9; ++s) {
    Pack low = rows[7][8].re, high = low, average = low;
    for (std::size_t k = 0; k < kModes; ++k) {
      low = low + (modes[k][s] * at_empty[k]).re;
      high = high + (modes[k][s] * at_full[k]).re;
      average = average + (modes[k][s] * mean[k]).re;
    }
    const Pack share = share1[s / 3].re * share2[s % 3].re;
    below = below + share * average;
    if (s >= 6) empty = empty + share * low;
    if (s == 6 || s == 7) starved = starved + share * low;
    if (s < 6 || s == 8) full = full + share * (1.0 - high);
    if (s < 6) blocked = blocked + share * (1.0 - high) * (s % 3 == 2 ? 1.0 : 1.0 - speed);
  }
  const Pack outflow = speed * (share2[0].re + share2[1].re - starved),
             inflow = share1[0].re + share1[1].re - blocked;
  outflow.store(lanes.outflow, at);
  inflow.store(lanes.inflow, at);
  (1.0 - below).store(lanes.filling, at);
  empty.store(lanes.empty, at);
  full.store(lanes.full, at);
  starved.store(lanes.starved, at);
  blocked.store(lanes.blocked, at);
  return trusted & (gross < 3e3) & (abs(inflow - outflow) < outflow * 1e-11) & (gross * 1e-5 < outflow);
}

std::uint32_t solve_nine_state(NineStateLanes& lanes) {
  std::uint32_t trusted = 0;
  for (std::size_t at = 0; at < kLanes; at += Pack::kSize)
    trusted |= solve_nine_state_pack(lanes, at).bits() << at;
  return trusted;
}

}  // namespace
}  // namespace wearline::detail
