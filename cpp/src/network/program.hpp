// A decision diagram in the form in which it is evaluated.
#pragma once

#include <vector>

#include "kernels/kernels.hpp"
#include "wearline/network/diagram.hpp"

namespace wearline {

/// Children come before their parents, and the root is last.
struct Diagram::Program {
  struct Node {
    Vertex vertex;
    std::uint32_t low, high;  ///< If it fails, and if it works: 0 is disconnected, 1 connected, k + 2 node k.
  };
  std::size_t vertices = 0;
  std::vector<Node> nodes;
  std::vector<detail::Decision> decisions;  ///< The same, with values in slots that are reused.
  std::size_t slots = 2;
};

}  // namespace wearline
