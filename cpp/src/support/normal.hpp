// The standard normal distribution.
#pragma once

#include <cmath>

namespace wearline::detail {

inline double normal_density(double z) { return 0.3989422804014327 * std::exp(-z * z / 2); }
inline double normal_below(double z) { return 0.5 * std::erfc(-0.7071067811865476 * z); }

/// The chance above z over the density at z, also where both underflow.
inline double mills_ratio(double z) {
  if (z < 25) return normal_below(-z) / normal_density(z);
  const double w = 1 / (z * z);
  return (1 - w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w)))) / z;
}

}  // namespace wearline::detail
