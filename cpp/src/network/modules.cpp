#include "network/modules.hpp"

#include <algorithm>
#include <numeric>

namespace wearline::detail {
namespace {

/// Merges each vertex into its leader, which is itself or an earlier one.
void contract(Reduction& reduction, const std::vector<Vertex>& leader, bool parallel, std::size_t machines) {
  const Graph& graph = reduction.graph;
  std::vector<Vertex> number(graph.size()), units;
  std::vector<std::uint32_t> min_inputs;
  for (const Vertex v : graph.order()) {
    if (leader[v] == v) {
      number[v] = static_cast<Vertex>(units.size());
      units.push_back(reduction.units[v]);
      min_inputs.push_back(graph.min_inputs(v));
      continue;
    }
    Vertex& unit = units[number[v] = number[leader[v]]];
    reduction.modules.push_back({unit, reduction.units[v], parallel});
    unit = static_cast<Vertex>(machines + reduction.modules.size() - 1);
  }
  if (units.size() == graph.size()) return;

  std::vector<std::pair<Vertex, Vertex>> edges;
  for (Vertex v = 0; v < graph.size(); ++v) {
    for (const Vertex next : graph.after(v)) {
      const bool is_repeat = parallel && leader[v] != v;
      if (leader[next] == next && !is_repeat) edges.emplace_back(number[v], number[next]);
    }
  }
  reduction.graph = Graph(units.size(), edges, std::move(min_inputs));
  reduction.units = std::move(units);
}

/// A vertex follows its only feeder, if that feeds nothing else.
std::vector<Vertex> leaders_in_series(const Graph& graph) {
  std::vector<Vertex> leader(graph.size());
  for (Vertex v = 0; v < graph.size(); ++v) {
    const std::vector<Vertex>& before = graph.before(v);
    leader[v] = before.size() == 1 && graph.after(before[0]).size() == 1 ? before[0] : v;
  }
  return leader;
}

/// A vertex follows the first that has the same neighbours, unless a voter counts them one by one.
std::vector<Vertex> leaders_in_parallel(const Graph& graph) {
  std::vector<std::vector<Vertex>> neighbours(graph.size());
  for (Vertex v = 0; v < graph.size(); ++v) {
    // Filled in order of the neighbour's number, so equal sets are equal lists.
    for (const Vertex u : graph.before(v)) neighbours[u].push_back(v);
  }
  for (std::vector<Vertex>& own : neighbours) own.push_back(UINT32_MAX);
  for (Vertex v = 0; v < graph.size(); ++v) {
    for (const Vertex u : graph.after(v)) neighbours[u].push_back(v);
  }
  for (Vertex v = 0; graph.has_voters() && v < graph.size(); ++v) {
    const auto is_voter = [&](Vertex next) { return graph.min_inputs(next) > 1; };
    const bool is_counted = std::any_of(graph.after(v).begin(), graph.after(v).end(), is_voter);
    neighbours[v].insert(neighbours[v].end(), {UINT32_MAX, graph.min_inputs(v), is_counted ? v : UINT32_MAX});
  }
  std::vector<Vertex> sorted = graph.order(), leader(graph.size());
  std::stable_sort(sorted.begin(), sorted.end(),
                   [&](Vertex a, Vertex b) { return neighbours[a] < neighbours[b]; });
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const bool alike = i > 0 && neighbours[sorted[i]] == neighbours[sorted[i - 1]];
    leader[sorted[i]] = alike ? leader[sorted[i - 1]] : sorted[i];
  }
  return leader;
}

}  // namespace

Reduction join_modules(const Graph& graph) {
  Reduction reduction{graph, std::vector<Vertex>(graph.size()), {}};
  std::iota(reduction.units.begin(), reduction.units.end(), 0);
  // Deep nesting could take a round per machine, so stop once a round gains little.
  for (std::size_t size = SIZE_MAX; reduction.graph.size() < size - size / 50;) {
    size = reduction.graph.size();
    contract(reduction, leaders_in_parallel(reduction.graph), true, graph.size());
    contract(reduction, leaders_in_series(reduction.graph), false, graph.size());
  }
  return reduction;
}

}  // namespace wearline::detail
