// Evaluation of a decision diagram, for one block of cases per vector.
#include <algorithm>
#include <cmath>
#include <utility>

#include "network/program.hpp"
#include "support/check.hpp"
#include "support/parallel.hpp"

namespace wearline {

using namespace detail;

namespace {

/// The pass back needs every decision's difference. Keeping them all would overflow the caches, so they are
/// worked out again, piece by piece, from the slots that each piece reads before it writes them.
struct Piece {
  const Decision* first;
  std::size_t count;
  std::vector<std::uint32_t> inputs;
};

std::vector<Piece> cut_into_pieces(const Diagram::Program& program) {
  const std::size_t count = program.decisions.size();
  const auto balanced = static_cast<std::size_t>(std::sqrt(static_cast<double>(count * program.slots)) / 8);
  const std::size_t size = std::max({std::size_t{2048}, 2 * program.slots, balanced});
  std::vector<Piece> pieces;
  std::vector<std::size_t> known_in(program.slots);
  for (std::size_t begin = 0; begin < count; begin += size) {
    Piece& piece = pieces.emplace_back(Piece{&program.decisions[begin], std::min(size, count - begin), {}});
    for (const Decision* d = piece.first; d != piece.first + piece.count; ++d) {
      for (const std::uint32_t slot : {d->low, d->high}) {
        if (std::exchange(known_in[slot], pieces.size()) != pieces.size()) piece.inputs.push_back(slot);
      }
      known_in[d->out] = pieces.size();
    }
  }
  return pieces;
}

class Evaluator {
 public:
  Evaluator(const Diagram::Program& program, const std::vector<Piece>& pieces, const Kernels& kernels)
      : works(program.vertices),
        importance(program.vertices),
        pieces_(pieces),
        kernels_(kernels),
        root_(program.decisions.back().out),
        slots_(program.slots),
        reach_(program.slots) {}

  Lanes run(bool importances, const Cancel& cancel) {
    std::fill_n(slots_[1].lane, kLanes, 1.0);
    for (const Piece& piece : pieces_) {
      cancel.check();
      for (std::size_t i = 0; importances && i < piece.inputs.size(); ++i)
        saved_.push_back(slots_[piece.inputs[i]]);
      kernels_.decide(piece.first, piece.count, works.data(), slots_.data(), nullptr);
    }
    const Lanes connectivity = slots_[root_];
    if (!importances) return connectivity;

    differences_.resize(pieces_.front().count);
    std::fill(reach_.begin(), reach_.end(), Lanes{});
    std::fill(importance.begin(), importance.end(), Lanes{});
    std::fill_n(reach_[root_].lane, kLanes, 1.0);
    for (auto piece = pieces_.rbegin(); piece != pieces_.rend(); ++piece) {
      cancel.check();
      const std::size_t from = saved_.size() - piece->inputs.size();
      for (std::size_t i = 0; i < piece->inputs.size(); ++i) slots_[piece->inputs[i]] = saved_[from + i];
      saved_.resize(from);
      kernels_.decide(piece->first, piece->count, works.data(), slots_.data(), differences_.data());
      kernels_.weigh(piece->first, piece->count, works.data(), reach_.data(), differences_.data(),
                     importance.data());
    }
    return connectivity;
  }

  std::vector<Lanes> works, importance;

 private:
  const std::vector<Piece>& pieces_;
  const Kernels& kernels_;
  std::size_t root_;
  std::vector<Lanes> slots_, reach_, differences_, saved_;
};

}  // namespace

std::size_t Diagram::vertices() const { return program_->vertices; }

std::size_t Diagram::nodes() const { return program_->nodes.size(); }

Connectivity Diagram::evaluate(Reliabilities reliabilities, bool importances, const Control& control) const {
  const std::size_t n = program_->vertices, cases = reliabilities.cases, batch = 16 * kLanes;
  require_probabilities("a reliability", reliabilities.values, n * cases);
  const Kernels& kernels = choose_kernels(control.instructions);
  const std::vector<Piece> pieces = cut_into_pieces(*program_);
  Connectivity result{std::vector<double>(cases), std::vector<double>(importances ? n * cases : 0)};
  run_tasks((cases + batch - 1) / batch, control, [&](std::size_t number, const Cancel& cancel) {
    Evaluator evaluator(*program_, pieces, kernels);
    for (std::size_t c = number * batch; c < std::min(cases, (number + 1) * batch); c += kLanes) {
      const std::size_t lanes = std::min(kLanes, cases - c);
      for (std::size_t v = 0; v < n; ++v)
        std::copy_n(reliabilities.values + v * cases + c, lanes, evaluator.works[v].lane);
      std::copy_n(evaluator.run(importances, cancel).lane, lanes, &result.connectivity[c]);
      for (std::size_t v = 0; importances && v < n; ++v) {
        std::copy_n(evaluator.importance[v].lane, lanes, &result.birnbaum[v * cases + c]);
      }
    }
  });
  return result;
}

std::vector<std::vector<Vertex>> Diagram::smallest_cuts(std::size_t limit) const {
  // The fewest failures that lead from each node to "disconnected"; then every way down that takes no more.
  const std::vector<Program::Node>& nodes = program_->nodes;
  std::vector<std::uint32_t> fewest = {0, UINT32_MAX - 1};
  for (const Program::Node& node : nodes) fewest.push_back(std::min(fewest[node.low] + 1, fewest[node.high]));
  std::vector<std::vector<Vertex>> cuts;
  std::vector<std::pair<std::size_t, std::vector<Vertex>>> open = {{nodes.size() + 1, {}}};
  while (!open.empty() && cuts.size() < limit) {
    auto [id, cut] = std::move(open.back());
    open.pop_back();
    while (id != 0) {
      const Program::Node& node = nodes[id - 2];
      const bool may_fail = fewest[node.low] + 1 == fewest[id], may_work = fewest[node.high] == fewest[id];
      if (may_fail && may_work) open.emplace_back(node.high, cut);
      if (may_fail) cut.push_back(node.vertex);
      id = may_fail ? node.low : node.high;
    }
    std::sort(cut.begin(), cut.end());
    cuts.push_back(std::move(cut));
  }
  std::sort(cuts.begin(), cuts.end());
  return cuts;
}

}  // namespace wearline
