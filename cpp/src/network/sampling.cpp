// Connectivity by sampling, with one random state of the network in each bit of a word.
#include <algorithm>
#include <bitset>
#include <utility>

#include "support/check.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"
#include "wearline/network/graph.hpp"

namespace wearline {
namespace {

using namespace detail;
using Word = std::uint64_t;

/// Each bit is set with probability p: it compares a random number with p, one binary digit at a time.
Word coin_flips(Stream& stream, double p) {
  if (p >= 1) return ~Word{0};
  Word heads = 0;
  for (Word open = ~Word{0}; open && p > 0;) {
    const Word settled = open & stream.bits();
    p *= 2;
    if (p >= 1) {
      heads |= settled;
      p -= 1;
    }
    open &= ~settled;
  }
  return heads;
}

/// The union of many marks, each on a range of positions. A mark goes on two blocks whose length is a power
/// of two.
class Ranges {
 public:
  explicit Ranges(std::size_t size) {
    for (std::size_t length = 1; length <= size; length *= 2) blocks_.emplace_back(size);
  }
  void clear() {
    for (std::vector<Word>& row : blocks_) std::fill(row.begin(), row.end(), 0);
  }
  void mark(std::size_t begin, std::size_t end, Word bits) {
    if (begin >= end) return;
    std::size_t k = 0;
    while ((std::size_t{2} << k) <= end - begin) ++k;
    blocks_[k][begin] |= bits;
    blocks_[k][end - (std::size_t{1} << k)] |= bits;
  }
  const std::vector<Word>& marked() {
    for (std::size_t k = blocks_.size() - 1; k > 0; --k) {
      for (std::size_t i = 0, half = std::size_t{1} << (k - 1); i + 2 * half <= blocks_[k].size(); ++i) {
        blocks_[k - 1][i] |= blocks_[k][i];
        blocks_[k - 1][i + half] |= blocks_[k][i];
      }
    }
    return blocks_[0];
  }

 private:
  std::vector<std::vector<Word>> blocks_;
};

double count(Word bits) { return static_cast<double>(std::bitset<64>(bits).count()); }

/// The states in which as many of its feeders as it needs pass material on. `at_least` is room to count in.
Word is_fed(const Graph& graph, Vertex v, const std::vector<Word>& passes, std::vector<Word>& at_least) {
  if (graph.before(v).empty()) return ~Word{0};
  at_least.assign(graph.min_inputs(v), 0);
  for (const Vertex u : graph.before(v)) {
    for (std::size_t k = at_least.size() - 1; k > 0; --k) at_least[k] |= at_least[k - 1] & passes[u];
    at_least[0] |= passes[u];
  }
  return at_least.back();
}

/// With voters no single route tells whether a machine is pivotal, so each is turned over, and the change
/// followed downstream.
class Voting {
 public:
  explicit Voting(const Graph& graph) : graph_(graph), passes_(graph.size()), is_touched_(graph.size()) {
    for (Vertex v = 0; v < graph.size(); ++v) {
      if (graph.after(v).empty()) sinks_.push_back(v);
    }
  }

  Word connected(const std::vector<Word>& works) {
    for (const Vertex v : graph_.order()) passes_[v] = works[v] & is_fed(graph_, v, passes_, at_least_);
    return connected_ = reaches_a_sink();
  }

  /// For the vertex at `position` of the order, after `connected`.
  Word pivotal(const std::vector<Word>& works, std::size_t position) {
    const Vertex turned = graph_.order()[position];
    is_touched_[turned] = 1;
    for (std::size_t i = position, waiting = 1; waiting > 0; ++i) {
      const Vertex v = graph_.order()[i];
      if (!std::exchange(is_touched_[v], 0)) continue;
      --waiting;
      const Word passes = (v == turned ? ~works[v] : works[v]) & is_fed(graph_, v, passes_, at_least_);
      if (passes == passes_[v]) continue;
      changed_.emplace_back(v, std::exchange(passes_[v], passes));
      for (const Vertex next : graph_.after(v)) waiting += !std::exchange(is_touched_[next], 1);
    }
    const Word differs = reaches_a_sink() ^ connected_;
    for (const auto& [v, before] : changed_) passes_[v] = before;
    changed_.clear();
    return differs;
  }

 private:
  Word reaches_a_sink() const {
    Word reaches = 0;
    for (const Vertex v : sinks_) reaches |= passes_[v];
    return reaches;
  }

  const Graph& graph_;
  std::vector<Vertex> sinks_;
  std::vector<Word> passes_, at_least_;
  std::vector<int> is_touched_;
  std::vector<std::pair<Vertex, Word>> changed_;
  Word connected_ = 0;
};

}  // namespace

Connectivity sample_connectivity(const Graph& graph, Reliabilities reliabilities, bool importances,
                                 std::size_t words, std::uint64_t seed, const Control& control) {
  const std::size_t n = graph.size(), cases = reliabilities.cases;
  require_probabilities("a reliability", reliabilities.values, n * cases);
  require(words > 0, "words must be positive");
  std::vector<std::size_t> position(n);
  for (std::size_t i = 0; i < n; ++i) position[graph.order()[i]] = i;
  Connectivity result{std::vector<double>(cases), std::vector<double>(importances ? n * cases : 0)};
  const double weight = 1 / (64 * static_cast<double>(words));

  run_tasks(cases, control, [&](std::size_t c, const Cancel& cancel) {
    Stream stream = Stream(seed).child(c);
    std::vector<Word> works(n), fed(n), leads(n);
    std::vector<double> pivotal(n);
    Ranges bypassed(importances ? n : 1);
    double connected_count = 0;
    Voting voting(graph);
    for (std::size_t w = 0; w < words; ++w) {
      cancel.check();
      if (graph.has_voters()) {
        for (const Vertex v : graph.order())
          works[v] = coin_flips(stream, reliabilities.values[v * cases + c]);
        connected_count += count(voting.connected(works));
        for (Vertex v = 0; importances && v < n; ++v) pivotal[v] += count(voting.pivotal(works, position[v]));
        continue;
      }
      Word connected = 0;
      for (const Vertex v : graph.order()) {
        works[v] = coin_flips(stream, reliabilities.values[v * cases + c]);
        fed[v] = graph.before(v).empty() ? ~Word{0} : 0;
        for (const Vertex u : graph.before(v)) fed[v] |= fed[u] & works[u];
        if (graph.after(v).empty()) connected |= fed[v] & works[v];
      }
      connected_count += count(connected);
      if (!importances) continue;

      // A machine is pivotal if a route could pass through it, and no working route steps over its position.
      bypassed.clear();
      for (std::size_t i = n; i-- > 0;) {
        const Vertex v = graph.order()[i];
        leads[v] = graph.after(v).empty() ? ~Word{0} : 0;
        for (const Vertex next : graph.after(v)) {
          leads[v] |= leads[next] & works[next];
          bypassed.mark(i + 1, position[next], fed[v] & works[v] & leads[next] & works[next]);
        }
        if (graph.before(v).empty()) bypassed.mark(0, i, works[v] & leads[v]);
        if (graph.after(v).empty()) bypassed.mark(i + 1, n, works[v] & fed[v]);
      }
      const std::vector<Word>& spare = bypassed.marked();
      for (Vertex v = 0; v < n; ++v) pivotal[v] += count(fed[v] & leads[v] & ~spare[position[v]]);
    }
    result.connectivity[c] = connected_count * weight;
    for (Vertex v = 0; importances && v < n; ++v) result.birnbaum[v * cases + c] = pivotal[v] * weight;
  });
  return result;
}

}  // namespace wearline
