// The two passes over the events in a Hawkes fit.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

void fade(const Lanes* gaps, std::size_t count, double decay, Lanes* into) {
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
      // A series for a 128th of the exponent, squared seven times.
      const Pack exponent = Pack(gaps[i], at) * decay, x = min(exponent, 40.0) * (-1.0 / 128);
      Pack value = 1.0;
      for (int k = 11; k > 0; --k) value = value * (x * (1.0 / k)) + 1.0;
      for (int k = 0; k < 7; ++k) value = value * value;
      select(exponent < 40.0, value, 0.0).store(into[i], at);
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
