// A directed acyclic network of machines, and its routes from sources to sinks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "wearline/control.hpp"

namespace wearline {

using Vertex = std::uint32_t;

/// A source has no incoming edge and a sink no outgoing one. The network is connected while some route from a
/// source to a sink has all its machines working; edges never fail. A voter passes material on only while
/// several of its feeders do.
class Graph {
 public:
  /// Throws std::invalid_argument for a cycle or a vertex out of range.
  Graph(std::size_t vertices, const std::vector<std::pair<Vertex, Vertex>>& edges);
  /// With the number of feeders that each vertex needs: from 1 to as many as it has, and 1 for a source.
  Graph(std::size_t vertices, const std::vector<std::pair<Vertex, Vertex>>& edges,
        std::vector<std::uint32_t> min_inputs);

  std::size_t size() const { return after_.size(); }
  const std::vector<Vertex>& after(Vertex v) const { return after_[v]; }
  const std::vector<Vertex>& before(Vertex v) const { return before_[v]; }
  /// Every vertex comes after those that feed it.
  const std::vector<Vertex>& order() const { return order_; }
  std::uint32_t min_inputs(Vertex v) const { return min_inputs_.empty() ? 1 : min_inputs_[v]; }
  /// Whether some vertex needs more than one feeder.
  bool has_voters() const { return !min_inputs_.empty(); }
  /// With every edge turned round, and no voters.
  Graph reversed() const;

 private:
  std::vector<std::vector<Vertex>> after_, before_;
  std::vector<Vertex> order_;
  std::vector<std::uint32_t> min_inputs_;
};

/// The routes one at a time, in constant memory. The graph must outlive it.
class Paths {
 public:
  explicit Paths(const Graph& graph) : graph_(&graph) {}
  /// Moves to the next route; false when there is none.
  bool next();
  const std::vector<Vertex>& path() const { return path_; }

 private:
  const Graph* graph_;
  std::vector<Vertex> path_;
  std::vector<std::size_t> branches_;
  Vertex source_ = 0;
};

/// One of the disjoint events whose probabilities sum to the connectivity.
struct Product {
  std::vector<Vertex> working, failed;
};

/// The sum of disjoint products. It grows exponentially: past either limit, or with voters, it throws
/// std::invalid_argument.
std::vector<Product> disjoint_products(const Graph& graph, std::size_t max_paths = 2000,
                                       std::size_t max_products = 500'000, const Control& control = {});

/// A table with a row per vertex and a column per case, such as a point in time.
struct Reliabilities {
  const double* values;
  std::size_t cases;
};

/// The connectivity in each case.
std::vector<double> evaluate(const std::vector<Product>& products, std::size_t vertices,
                             Reliabilities reliabilities);

struct Connectivity {
  std::vector<double> connectivity;  ///< By case.
  /// By vertex, then case: the connectivity with it working, less that with it failed. Empty unless asked
  /// for.
  std::vector<double> birnbaum;
};

/// Shares of `64 * words` random states of the network in each case, for networks too wide for a diagram.
Connectivity sample_connectivity(const Graph& graph, Reliabilities reliabilities, bool importances,
                                 std::size_t words, std::uint64_t seed, const Control& control = {});

}  // namespace wearline
