// Running means and squared deviations of many quantities at once.
#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include "wearline/estimate.hpp"

namespace wearline::detail {

class Moments {
 public:
  explicit Moments(std::size_t size) : mean_(size), squares_(size) {}

  std::size_t size() const { return mean_.size(); }
  bool is_empty() const { return count_ == 0; }

  /// Adds one observation of every quantity (Welford's update, which keeps a constant's spread exactly zero).
  void add(const double* values) {
    const double weight = 1 / ++count_;
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      const double step = values[i] - mean_[i];
      mean_[i] += step * weight;
      squares_[i] += step * (values[i] - mean_[i]);
    }
  }

  void merge(const Moments& other) {
    if (other.count_ == 0) return;
    const double share = other.count_ / (count_ + other.count_);
    for (std::size_t i = 0; i < mean_.size(); ++i) {
      const double step = other.mean_[i] - mean_[i];
      mean_[i] += step * share;
      squares_[i] += other.squares_[i] + step * step * count_ * share;
    }
    count_ += other.count_;
  }

  Estimate operator[](std::size_t i) const {
    const double unknown = std::numeric_limits<double>::infinity();
    return {mean_[i], count_ > 1 ? std::sqrt(squares_[i] / (count_ * (count_ - 1))) : unknown};
  }

 private:
  double count_ = 0;
  std::vector<double> mean_, squares_;
};

}  // namespace wearline::detail
