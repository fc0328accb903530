// Machines in series or in parallel act as one. Joining them first spares a decision diagram their levels.
#pragma once

#include <vector>

#include "wearline/network/graph.hpp"

namespace wearline::detail {

/// Units are the machines, and after them the modules in the order in which they were formed.
struct Module {
  Vertex first, second;  ///< Units.
  bool parallel;
};

struct Reduction {
  Graph graph;
  std::vector<Vertex> units;  ///< The unit that each vertex of `graph` stands for.
  std::vector<Module> modules;
};

Reduction join_modules(const Graph& graph);

}  // namespace wearline::detail
