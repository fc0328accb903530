// The smallest of a fixed set of keys, each of which may change. Keys are not negative.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include "support/check.hpp"

namespace wearline::detail {

class Tournament {
 public:
  explicit Tournament(std::size_t size = 0) {
    while (leaves_ < size) leaves_ *= 2;
    nodes_.resize(2 * leaves_);
    clear();
  }

  /// Makes every key infinite.
  void clear() {
    for (std::size_t i = 0; i < leaves_; ++i) nodes_[leaves_ + i] = {as_bits(kInfinity), i};
    for (std::size_t i = leaves_ - 1; i > 0; --i) nodes_[i] = nodes_[2 * i];
  }

  /// Of equal keys the first wins.
  std::size_t winner() const { return nodes_[1].index; }
  double best() const {
    double key;
    std::memcpy(&key, &nodes_[1].key, sizeof key);
    return key;
  }

  void set(std::size_t index, double key) {
    // The keys' bits are in the keys' order, and integers can be chosen between without a branch.
    Node* const nodes = nodes_.data();
    Node best{as_bits(key + 0.0), index};
    std::size_t node = leaves_ + index;
    for (nodes[node] = best; node > 1; nodes[node /= 2] = best) {
      const Node rival = nodes[node ^ 1];
      const std::uint64_t loses = std::uint64_t{0} - (rival.key < best.key + (node & 1));
      best.key ^= (best.key ^ rival.key) & loses;
      best.index ^= (best.index ^ rival.index) & loses;
    }
  }

 private:
  struct Node {
    std::uint64_t key, index;
  };

  static std::uint64_t as_bits(double key) {
    std::uint64_t bits;
    std::memcpy(&bits, &key, sizeof bits);
    return bits;
  }

  std::size_t leaves_ = 1;
  std::vector<Node> nodes_;
};

}  // namespace wearline::detail
