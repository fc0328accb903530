// The smallest of a fixed set of keys, each of which may change. Keys are not negative.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "support/check.hpp"

namespace wearline::detail {

/// A node holds the bits of its least key, which are in the keys' order, with the last few replaced by that
/// key's index. So one comparison of integers settles a match, and keys that differ only in those bits count
/// as equal.
class Tournament {
 public:
  explicit Tournament(std::size_t size = 0) {
    while (leaves_ < size) leaves_ *= 2;
    keys_.resize(leaves_);
    nodes_.resize(2 * leaves_);
    clear();
  }

  /// Makes every key infinite.
  void clear() {
    std::fill(keys_.begin(), keys_.end(), kInfinity);
    for (std::size_t i = 0; i < leaves_; ++i) nodes_[leaves_ + i] = node_of(i, kInfinity);
    for (std::size_t i = leaves_ - 1; i > 0; --i) nodes_[i] = nodes_[2 * i];
    top_ = nodes_[1];
    best_ = kInfinity;
  }

  /// Of equal keys the first wins.
  std::size_t winner() const { return top_ & (leaves_ - 1); }
  double best() const { return best_; }

  void set(std::size_t index, double key) {
    std::uint64_t* const nodes = nodes_.data();
    std::uint64_t least = node_of(index, keys_[index] = key);
    for (std::size_t node = leaves_ + index; node > 1; node /= 2) {
      nodes[node] = least;
      least = std::min(least, nodes[node ^ 1]);
    }
    top_ = least;
    best_ = keys_[winner()];
  }

 private:
  std::uint64_t node_of(std::size_t index, double key) const {
    std::uint64_t bits;
    std::memcpy(&bits, &key, sizeof bits);
    return (bits << 1 & ~std::uint64_t{leaves_ - 1}) | index;  // Without the sign, as of -0.
  }

  std::uint32_t leaves_ = 1;
  std::uint64_t top_ = 0;
  double best_ = kInfinity;
  std::vector<double> keys_;
  std::vector<std::uint64_t> nodes_;
};

}  // namespace wearline::detail
