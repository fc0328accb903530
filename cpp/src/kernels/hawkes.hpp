// The passes over the events in a Hawkes fit. Each lane holds one stretch of the record.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

void fade(const Lanes* gaps, std::size_t count, double decay, Lanes* into) {
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      // A series for a 128th of the exponent, squared seven times. Its three parts can run side by side.
      const Pack exponent = Pack(gaps[i], at) * decay, x = min(exponent, 40.0) * (-1.0 / 128);
      const Pack x2 = x * x, x4 = x2 * x2;
      const auto terms = [&](double factorial, double k) {
        const double a = 1 / factorial, b = a / (k + 1), c = b / (k + 2), d = c / (k + 3);
        return (x * b + a) + (x * d + c) * x2;
      };
      Pack value = terms(1, 0) + (terms(24, 4) + terms(40320, 8) * x4) * x4;
      for (int k = 0; k < 7; ++k) value = value * value;
      select(exponent < 40.0, value, 0.0).store(into[i], at);
    }
  }
}

void carry(const Lanes* kept, std::size_t count, Lanes& sum, Lanes& product) {
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      const Pack factor(kept[i], at), faded = Pack(product, at) * factor;
      ((Pack(sum, at) + 1.0) * factor).store(sum, at);
      select(faded < 1e-40, 0.0, faded).store(product, at);  // Denormal numbers are slow.
    }
  }
}

void excite(Lanes* kept, std::size_t count, Lanes& sum, double scale) {
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      const Pack next = (Pack(sum, at) + 1.0) * Pack(kept[i], at);
      next.store(sum, at);
      (next * scale - 1.0).store(kept[i], at);
    }
  }
}

Slopes slopes(const Lanes* x, std::size_t count, double share) {
  Lanes first{}, second{};
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      const Pack value(x[i], at), term = value / (value * share + 1.0);
      term.add_to(first, at);
      (term * term).add_to(second, at);
    }
  }
  Slopes sum{0, 0};
  for (std::size_t l = 0; l < kLanes; ++l) sum = {sum.first + first.lane[l], sum.second + second.lane[l]};
  return sum;
}

}  // namespace
}  // namespace wearline::detail
