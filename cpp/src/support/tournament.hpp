// The smallest of a fixed set of keys, each of which may change.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "support/check.hpp"

namespace wearline::detail {

class Tournament {
 public:
  explicit Tournament(std::size_t size) {
    while (leaves_ < size) leaves_ *= 2;
    keys_.assign(leaves_, kInfinity);
    winners_.resize(2 * leaves_);
    for (std::size_t i = 0; i < leaves_; ++i) winners_[leaves_ + i] = i;
    for (std::size_t i = leaves_ - 1; i > 0; --i) winners_[i] = winners_[2 * i];
  }

  /// Of equal keys the first wins.
  std::size_t winner() const { return winners_[1]; }
  double best() const { return keys_[winners_[1]]; }

  void set(std::size_t index, double key) {
    keys_[index] = key;
    for (std::size_t node = (leaves_ + index) / 2; node > 0; node /= 2) {
      const std::size_t left = winners_[2 * node], right = winners_[2 * node + 1];
      winners_[node] = keys_[right] < keys_[left] ? right : left;
    }
  }

 private:
  std::size_t leaves_ = 1;
  std::vector<double> keys_;
  std::vector<std::size_t> winners_;
};

}  // namespace wearline::detail
