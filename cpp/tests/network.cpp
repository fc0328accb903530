#include <random>
#include <wearline/network/diagram.hpp>
#include <wearline/network/quality.hpp>

#include "check.hpp"

using namespace wearline;

static Graph random_graph(unsigned seed) {
  std::mt19937 random(seed);
  const Vertex size = 1 + random() % 9;
  std::vector<std::pair<Vertex, Vertex>> edges;
  for (Vertex to = 0; to < size; ++to) {
    for (Vertex from = 0; from < to; ++from) {
      if (random() % 3 == 0) edges.emplace_back(from, to);
    }
  }
  return Graph(size, edges);
}

static bool is_connected(const Graph& graph, unsigned working) {
  for (Paths paths(graph); paths.next();) {
    unsigned route = 0;
    for (const Vertex v : paths.path()) route |= 1U << v;
    if ((route & working) == route) return true;
  }
  return false;
}

static double by_brute_force(const Graph& graph, const std::vector<double>& p) {
  double total = 0;
  for (unsigned working = 0; working < 1U << graph.size(); ++working) {
    double chance = is_connected(graph, working);
    for (Vertex v = 0; v < graph.size(); ++v) chance *= working >> v & 1 ? p[v] : 1 - p[v];
    total += chance;
  }
  return total;
}

TEST(every_method_of_connectivity_matches_brute_force) {
  constexpr std::size_t kCases = 131;  // More than one task, and no multiple of the lanes.
  for (unsigned seed = 0; seed < 25; ++seed) {
    const Graph graph = random_graph(seed);
    std::vector<double> table(graph.size() * kCases), last;
    for (std::size_t i = 0; i < table.size(); ++i) table[i] = (i * 37 + seed) % 101 / 100.;
    for (Vertex v = 0; v < graph.size(); ++v) last.push_back(table[(v + 1) * kCases - 1]);
    const double expected = by_brute_force(graph, last);
    std::vector<double> up = last, down = last;
    up[0] = 1;
    down[0] = 0;
    const double importance = by_brute_force(graph, up) - by_brute_force(graph, down);

    const Diagram diagram = Diagram::build(graph).value();
    for (const Control& control : controls()) {
      const Connectivity found = diagram.evaluate({table.data(), kCases}, true, control);
      CHECK_NEAR(found.connectivity.back(), expected, 1e-14);
      CHECK_NEAR(found.birnbaum[kCases - 1], importance, 1e-14);
    }
    CHECK_NEAR(evaluate(disjoint_products(graph), graph.size(), {last.data(), 1})[0], expected, 1e-14);
    const Connectivity sampled =
        sample_connectivity(graph, {table.data(), kCases}, true, 16, seed, controls().back());
    CHECK_NEAR(sampled.connectivity.back(), expected, 4 * 0.5 / 32);
    CHECK_NEAR(sampled.birnbaum[kCases - 1], importance, 4 * 0.5 / 32);
    for (const auto& cut : diagram.smallest_cuts(50)) {
      unsigned working = ~0U;
      for (const Vertex v : cut) working &= ~(1U << v);
      CHECK(!is_connected(graph, working) && is_connected(graph, working | 1U << cut[0]));
    }
  }
}

TEST(importances_across_many_pieces_are_differences_of_connectivity) {
  constexpr Vertex kSize = 240, kWidth = 8;
  std::vector<std::pair<Vertex, Vertex>> edges;
  for (Vertex v = 0; v + kWidth < kSize; ++v) {
    for (const Vertex step : {0, 1}) edges.emplace_back(v, v - v % kWidth + kWidth + (v + step) % kWidth);
  }
  const Diagram diagram = Diagram::build(Graph(kSize, edges)).value();
  std::vector<double> table(3 * kSize, 0.8);
  table[3 * 100 + 1] = 1;
  table[3 * 100 + 2] = 0;
  const Connectivity found = diagram.evaluate({table.data(), 3}, true);
  CHECK(diagram.nodes() > 10'000 && found.birnbaum[3 * 100] > 1e-4);
  CHECK_NEAR(found.birnbaum[3 * 100], found.connectivity[1] - found.connectivity[2], 1e-14);
  CHECK(!Diagram::build(Graph(kSize, edges), 1000));
}

TEST(without_feedback_defects_are_poisson) {
  QualityMachine first, second;
  first.flow = 2;
  first.miss_rate = 0.25;
  first.shares = {1};
  const QualityRun run{{100}, {{0.9, 0.7}}, 2, 200, 0, 0};
  const Graph graph(2, {{0, 1}});
  const QualityHistories found = simulate_quality(graph, {first, second}, run);
  CHECK_MEAN(std::vector<double>(found.made.begin(), found.made.begin() + 200), 2 * 100 * 0.2);
  CHECK_MEAN(std::vector<double>(found.received.begin() + 200, found.received.end()), 0.25 * 2 * 100 * 0.2);
  CHECK(simulate_quality(graph, {first, second}, run, controls().back()).added_hazard == found.added_hazard);
}

TEST(bad_networks_are_refused) {
  const double p = 1.5;
  CHECK_REFUSES("cycle", Graph(2, {{0, 1}, {1, 0}}));
  CHECK_REFUSES("not in the network", Graph(2, {{0, 2}}));
  CHECK_REFUSES("a reliability is 1.5", Diagram::build(Graph(1, {}))->evaluate({&p, 1}, false));
}

TEST(two_of_three_pumps_and_their_tiny_chance_of_failure) {
  const Graph graph(4, {{0, 3}, {1, 3}, {2, 3}}, {1, 1, 1, 2});
  const std::vector<double> works = {0.9, 0.9, 0.9, 1}, fails = {1e-10, 1e-10, 1e-10, 0};
  const Diagram diagram = *Diagram::build(graph);
  CHECK(std::abs(diagram.evaluate({works.data(), 1}, false).connectivity[0] - 0.972) < 1e-12);
  CHECK(std::abs(diagram.dual().evaluate({fails.data(), 1}, false).connectivity[0] / 3e-20 - 1) < 1e-9);
  CHECK(std::abs(sample_connectivity(graph, {works.data(), 1}, true, 1000, 1).birnbaum[0] - 0.18) < 0.01);
}
