// Several greedy sweeps are tried, since none suits every shape: layers want breadth, parallel chains depth.
#include "network/sweep_order.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

namespace wearline::detail {
namespace {

/// A state is determined by the waiting vertices that may be fed, and also by the swept ones that may feed
/// them.
double cost_of(const Graph& graph, const std::vector<Vertex>& order) {
  std::vector<std::size_t> outstanding(graph.size());
  std::vector<char> touched(graph.size());
  int waiting = 0, feeding = 0;
  double cost = 0;
  for (const Vertex v : order) {
    waiting -= touched[v];
    for (const Vertex u : graph.before(v)) feeding -= --outstanding[u] == 0;
    feeding += (outstanding[v] = graph.after(v).size()) > 0;
    for (const Vertex next : graph.after(v)) {
      waiting += !touched[next];
      touched[next] = 1;
    }
    cost += std::ldexp(1, std::min({waiting, feeding, 900}));
  }
  return cost;
}

/// Takes the ready vertex that is least in (its rank, how much it widens the frontier, how long ago it was
/// fed).
std::vector<Vertex> greedy(const Graph& graph, const std::vector<long>& rank) {
  using Key = std::tuple<long, long, long, Vertex>;
  const std::size_t n = graph.size();
  std::vector<long> growth(n), stamp(n);
  std::vector<std::size_t> waiting(n);
  std::vector<char> touched(n);
  std::set<Key> ready;
  const auto key = [&](Vertex v) { return Key{rank[v], growth[v], stamp[v], v}; };
  for (Vertex v = 0; v < n; ++v) {
    waiting[v] = graph.before(v).size();
    growth[v] = static_cast<long>(graph.after(v).size()) - (waiting[v] > 0);
    if (waiting[v] == 0) ready.insert(key(v));
  }
  std::vector<Vertex> order;
  while (!ready.empty()) {
    const Vertex v = std::get<3>(*ready.begin());
    ready.erase(ready.begin());
    order.push_back(v);
    const long now = -static_cast<long>(order.size());
    for (const Vertex next : graph.after(v)) {
      for (std::size_t i = 0; !touched[next] && i < graph.before(next).size(); ++i) {
        const Vertex u = graph.before(next)[i];
        if (u == v) continue;
        const bool was_ready = ready.erase(key(u)) > 0;
        --growth[u];
        stamp[u] = now;
        if (was_ready) ready.insert(key(u));
      }
      touched[next] = 1;
      stamp[next] = now;
      if (--waiting[next] == 0) ready.insert(key(next));
    }
  }
  return order;
}

/// The longest route from a source to each vertex.
std::vector<long> depths(const Graph& graph) {
  std::vector<long> depth(graph.size());
  for (const Vertex v : graph.order()) {
    for (const Vertex next : graph.after(v)) depth[next] = std::max(depth[next], depth[v] + 1);
  }
  return depth;
}

/// Each vertex as late as possible: straight after all that feeds it, depth first from the sinks.
std::vector<Vertex> on_demand(const Graph& graph) {
  std::vector<Vertex> order;
  std::vector<char> seen(graph.size());
  std::vector<std::pair<Vertex, std::size_t>> stack;
  for (const Vertex sink : graph.order()) {
    if (graph.after(sink).empty()) stack.emplace_back(sink, 0);
    while (!stack.empty()) {
      const auto [v, next] = stack.back();
      if (next == graph.before(v).size()) {
        order.push_back(v);
        stack.pop_back();
        continue;
      }
      ++stack.back().second;
      const Vertex u = graph.before(v)[next];
      if (!seen[u]) stack.emplace_back(u, 0);
      seen[u] = 1;
    }
  }
  return order;
}

}  // namespace

SweepOrder choose_sweep_order(const Graph& graph) {
  std::vector<long> early = depths(graph), late = depths(graph.reversed()), none(graph.size());
  for (long& depth : late) depth = -depth;
  SweepOrder best{graph.order(), cost_of(graph, graph.order())};
  for (const auto& order :
       {greedy(graph, early), greedy(graph, late), greedy(graph, none), on_demand(graph)}) {
    const double cost = cost_of(graph, order);
    if (cost < best.cost) best = {order, cost};
  }
  return best;
}

}  // namespace wearline::detail
