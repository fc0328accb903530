// A decision diagram in the form in which it is evaluated.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "network/modules.hpp"
#include "wearline/network/diagram.hpp"

namespace wearline::detail {

/// Children come before their parents, and the root is last.
struct Program {
  struct Node {
    Vertex unit;
    std::uint32_t low, high;  ///< If it fails, and if it works: 0 is disconnected, 1 connected, k + 2 node k.
  };
  std::size_t machines = 0;
  std::vector<Module> modules;
  std::vector<Node> nodes;
  std::vector<Decision> decisions;  ///< The same, with values in slots that are reused.
  std::vector<Level> levels;
  std::size_t slots = 2;
};

}  // namespace wearline::detail
