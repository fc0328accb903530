// The smallest cuts, read from a decision diagram.
#include <algorithm>

#include "network/program.hpp"

namespace wearline {

using namespace detail;

namespace {

/// A way down the diagram and into its modules that has not been followed to its end.
struct Search {
  std::size_t node;
  std::vector<Vertex> failing;  ///< Units that must still be made to fail.
  std::vector<Vertex> cut;
};

}  // namespace

std::vector<std::vector<Vertex>> Diagram::smallest_cuts(std::size_t limit) const {
  // The fewest failures that stop each unit, and that lead from each node to "disconnected"; then every way
  // down that takes no more.
  const Program& program = *program_;
  std::vector<std::size_t> cost(program.machines, 1), fewest = {0, program.machines + 1};
  for (const Module& m : program.modules) {
    cost.push_back(m.parallel ? cost[m.first] + cost[m.second] : std::min(cost[m.first], cost[m.second]));
  }
  for (const Program::Node& node : program.nodes) {
    fewest.push_back(std::min(fewest[node.low] + cost[node.unit], fewest[node.high]));
  }

  std::vector<std::vector<Vertex>> cuts;
  std::vector<Search> open = {{program.nodes.size() + 1, {}, {}}};
  while (!open.empty() && cuts.size() < limit) {
    auto [id, failing, cut] = std::move(open.back());
    open.pop_back();
    while (id != 0) {
      const Program::Node& node = program.nodes[id - 2];
      const bool may_fail = fewest[node.low] + cost[node.unit] == fewest[id];
      if (may_fail && fewest[node.high] == fewest[id]) open.push_back({node.high, failing, cut});
      if (may_fail) failing.push_back(node.unit);
      id = may_fail ? node.low : node.high;
    }
    while (!failing.empty()) {
      const Vertex unit = failing.back();
      failing.pop_back();
      if (unit < program.machines) {
        cut.push_back(unit);
        continue;
      }
      const Module& m = program.modules[unit - program.machines];
      if (m.parallel) {
        failing.push_back(m.second);
      } else if (cost[m.first] == cost[m.second]) {
        open.push_back({0, failing, cut});
        open.back().failing.push_back(m.second);
      }
      failing.push_back(m.parallel || cost[m.first] <= cost[m.second] ? m.first : m.second);
    }
    std::sort(cut.begin(), cut.end());
    cuts.push_back(std::move(cut));
  }
  std::sort(cuts.begin(), cuts.end());
  return cuts;
}

}  // namespace wearline
