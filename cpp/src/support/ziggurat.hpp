// Layers of equal area that cover the density exp(-x). They are worked out by the compiler, so that they are
// ready before any static initialiser of an embedding program runs.
#pragma once

#include <cstddef>

namespace wearline::detail {

struct Ziggurat {
  static constexpr std::size_t kLayers = 256;
  double edge[kLayers + 1] = {};    ///< Layer i spans 0 to edge[i]; the base layer's width includes the tail.
  double height[kLayers + 1] = {};  ///< exp(-edge[i]).

  constexpr double height_at(std::size_t layer, double share) const {
    return height[layer] + share * (height[layer + 1] - height[layer]);
  }
};

/// log(1 + x) for 0 <= x <= 1.2, by the series of 2 atanh(x / (2 + x)).
constexpr double constant_log1p(double x) {
  const double z = x / (2 + x);
  double sum = 0;
  for (int k = 49; k > 0; k -= 2) sum = sum * z * z + 1.0 / k;
  return 2 * z * sum;
}

constexpr Ziggurat exponential_ziggurat() {
  // The tail's start for which 256 layers end exactly at height 1, and the density there.
  constexpr double kTail = 7.69711747013104972, kTailHeight = 4.54134353841496603e-4;
  constexpr double kArea = (kTail + 1) * kTailHeight;
  Ziggurat z;
  z.edge[0] = kTail + 1;
  z.edge[1] = kTail;
  z.height[1] = kTailHeight;
  for (std::size_t i = 1; i + 1 < Ziggurat::kLayers; ++i) {
    const double rise = kArea / z.edge[i];
    z.height[i + 1] = z.height[i] + rise;
    z.edge[i + 1] = z.edge[i] - constant_log1p(rise / z.height[i]);
  }
  z.height[Ziggurat::kLayers] = 1;
  return z;
}

inline constexpr Ziggurat kExponentialZiggurat = exponential_ziggurat();

}  // namespace wearline::detail
