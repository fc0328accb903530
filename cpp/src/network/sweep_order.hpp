#pragma once

#include <vector>

#include "wearline/network/graph.hpp"

namespace wearline::detail {

/// An order in which every vertex follows those that feed it, chosen to keep a decision diagram small.
struct SweepOrder {
  std::vector<Vertex> vertices;
  double cost;  ///< The sum over its steps of two to the power of the frontier's width.
};

SweepOrder choose_sweep_order(const Graph& graph);

}  // namespace wearline::detail
