// The frontier sweep. Vertices are decided in an order that follows the flow; a state is the set of undecided
// vertices that a working route already reaches, with a count for each voter.
#include <algorithm>
#include <numeric>

#include "network/program.hpp"
#include "network/sweep_order.hpp"

namespace wearline {
namespace {

using namespace detail;

using Word = std::uint64_t;
using Id = std::uint32_t;

/// Numbers distinct keys of a fixed number of words, from 0.
class Interner {
 public:
  void reset(std::size_t words, std::size_t most) {
    words_ = words;
    keys.clear();
    for (shift_ = 62; (Word{1} << (64 - shift_)) < 2 * most;) --shift_;
    table_.assign(std::size_t{1} << (64 - shift_), kFree);
    size = 0;
  }

  Id operator()(const Word* key) {
    Word hash = 0;
    for (std::size_t w = 0; w < words_; ++w) hash = ((hash >> 29) ^ hash ^ key[w]) * 0x9E3779B97F4A7C15ULL;
    for (std::size_t at = hash >> shift_;; at = (at + 1) & (table_.size() - 1)) {
      if (table_[at] == kFree) {
        for (std::size_t w = 0; w < words_; ++w) keys.push_back(key[w]);
        return table_[at] = size++;
      }
      std::size_t w = 0;
      while (w < words_ && keys[table_[at] * words_ + w] == key[w]) ++w;
      if (w == words_) return table_[at];
    }
  }

  std::vector<Word> keys;
  Id size = 0;

 private:
  static constexpr Id kFree = UINT32_MAX;
  std::vector<Id> table_;
  std::size_t words_ = 1;
  int shift_ = 62;
};

/// A bit for each feeder that a vertex needs, from when the first of them is swept until it is swept itself.
/// They are set in order, so it is fed once the last one is.
struct Bits {
  std::vector<std::size_t> first, numbers;  ///< By vertex, where its own begin among the numbers.
  std::size_t width = 0;
};

Bits assign_bits(const Graph& graph, const std::vector<Vertex>& order) {
  Bits bits{std::vector<std::size_t>(graph.size(), SIZE_MAX), {}};
  std::vector<std::size_t> free;
  for (const Vertex v : order) {
    for (std::size_t k = 0; bits.first[v] != SIZE_MAX && k < graph.min_inputs(v); ++k)
      free.push_back(bits.numbers[bits.first[v] + k]);
    for (const Vertex next : graph.after(v)) {
      if (bits.first[next] != SIZE_MAX) continue;
      bits.first[next] = bits.numbers.size();
      for (std::size_t k = 0; k < graph.min_inputs(next); ++k) {
        if (free.empty()) free.push_back(bits.width++);
        bits.numbers.push_back(free.back());
        free.pop_back();
      }
    }
  }
  return bits;
}

bool is_set(const Word* words, std::size_t bit) { return words[bit / 64] >> bit % 64 & 1; }
void set(Word* words, std::size_t bit) { words[bit / 64] |= Word{1} << bit % 64; }

/// For each step and state, the next step's state if the vertex fails and if it works; kConnected ends the
/// sweep.
using Steps = std::vector<std::vector<std::pair<Id, Id>>>;
constexpr Id kConnected = UINT32_MAX;

std::optional<Steps> sweep(const Graph& graph, const std::vector<Vertex>& order, std::size_t max_bytes,
                           const Control& control) {
  std::size_t total = 0, polled = 0;
  const Bits bits = assign_bits(graph, order);
  const std::size_t words = bits.width / 64 + 1;
  std::vector<Word> states(words), state(words), own, feeds;
  std::vector<Vertex> voters;
  Interner next;
  Steps steps;
  for (const Vertex v : order) {
    const std::size_t count = states.size() / words;
    // What is kept for the diagram and its evaluation, and the two frontiers with their table.
    if ((total += count) * 40 + count * (24 * words + 32) > max_bytes || total > 1'000'000'000)
      return std::nullopt;
    if (control.poll && total - polled > 500'000) {
      polled = total;
      control.poll(static_cast<double>(steps.size()) / static_cast<double>(order.size()));
    }
    next.reset(words, 2 * count);
    auto& step = steps.emplace_back(count);
    const bool source = graph.before(v).empty();
    own.assign(words, 0);
    feeds.assign(words, 0);
    voters.clear();
    std::size_t last = 0;
    for (std::size_t k = 0; !source && k < graph.min_inputs(v); ++k)
      set(own.data(), last = bits.numbers[bits.first[v] + k]);
    for (const Vertex u : graph.after(v)) {
      if (graph.min_inputs(u) > 1) {
        voters.push_back(u);
      } else {
        set(feeds.data(), bits.numbers[bits.first[u]]);
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t w = 0; w < words; ++w) state[w] = states[i * words + w] & ~own[w];
      step[i].first = step[i].second = next(state.data());
      if (!source && !is_set(&states[i * words], last)) continue;
      for (std::size_t w = 0; w < words; ++w) state[w] |= feeds[w];
      for (const Vertex u : voters) {
        std::size_t k = 0;
        while (k + 1 < graph.min_inputs(u) && is_set(state.data(), bits.numbers[bits.first[u] + k])) ++k;
        set(state.data(), bits.numbers[bits.first[u] + k]);
      }
      step[i].second = graph.after(v).empty() ? kConnected : next(state.data());
    }
    states.swap(next.keys);
  }
  return steps;
}

/// From the last step back: drops decisions that change nothing, and merges equal ones.
void reduce(Steps& steps, const std::vector<Vertex>& units, Program& program) {
  std::vector<Id> later = {0}, present;  // After the last step only the empty state is left: disconnected.
  Interner distinct;
  for (; !steps.empty(); steps.pop_back(), later.swap(present)) {
    const auto first = static_cast<Id>(program.nodes.size() + 2);
    distinct.reset(1, steps.back().size());
    present.clear();
    for (const auto& [fails, works] : steps.back()) {
      const Id low = later[fails], high = works == kConnected ? 1 : later[works];
      const Word key = Word{low} << 32 | high;
      present.push_back(low == high ? low : first + distinct(&key));
      if (present.back() == program.nodes.size() + 2)
        program.nodes.push_back({units[steps.size() - 1], low, high});
    }
    if (distinct.size > 0) program.levels.push_back({units[steps.size() - 1], distinct.size});
  }
}

void assign_slots(Program& program) {
  std::vector<Id> uses(program.nodes.size() + 2), slot(uses.size()), free;
  uses[0] = uses[1] = slot[1] = 1;  // The two constants keep their slots.
  for (const Program::Node& node : program.nodes) {
    ++uses[node.low];
    ++uses[node.high];
  }
  program.decisions.reserve(program.nodes.size());
  const auto offset = [&](std::size_t id) { return static_cast<Id>(slot[id] * kCases); };
  bool backwards = false;
  for (const Level& level : program.levels) {
    // Every other level runs backwards, and so begins with what the one before has left in the cache.
    backwards = !backwards;
    for (std::size_t k = 0, first = program.decisions.size(); k < level.count; ++k) {
      const std::size_t number = first + (backwards ? level.count - 1 - k : k);
      const Program::Node& node = program.nodes[number];
      for (const Id child : {node.low, node.high}) {
        if (--uses[child] == 0) free.push_back(slot[child]);
      }
      if (free.empty()) free.push_back(static_cast<Id>(program.slots++));
      slot[number + 2] = free.back();
      free.pop_back();
      program.decisions.push_back({offset(node.low), offset(node.high), offset(number + 2)});
    }
  }
}

}  // namespace

std::optional<Diagram> Diagram::build(const Graph& graph, std::size_t max_bytes, const Control& control) {
  Reduction reduction = join_modules(graph);
  SweepOrder best = choose_sweep_order(reduction.graph);
  if (!graph.has_voters()) {
    // It is connected exactly when its reverse is, and one of the two may be far easier to sweep.
    Graph reverse = reduction.graph.reversed();
    if (SweepOrder backwards = choose_sweep_order(reverse); backwards.cost < best.cost) {
      best = std::move(backwards);
      reduction.graph = std::move(reverse);
    }
  }
  std::vector<Vertex>& order = best.vertices;
  std::optional<Steps> steps = sweep(reduction.graph, order, max_bytes, control);
  if (!steps) return std::nullopt;

  auto program = std::make_shared<Program>();
  program->machines = graph.size();
  program->modules = std::move(reduction.modules);
  for (Vertex& v : order) v = reduction.units[v];
  reduce(*steps, order, *program);
  assign_slots(*program);
  // The slots' values and chances of being reached, and the differences of a piece.
  if (5 * program->slots * sizeof(Cases) > max_bytes || program->slots > UINT32_MAX / kCases)
    return std::nullopt;
  return Diagram(std::move(program));
}

}  // namespace wearline
