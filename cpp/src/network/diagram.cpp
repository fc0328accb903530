// Evaluation of a decision diagram, for one block of cases per vector.
#include <algorithm>
#include <cmath>

#include "network/program.hpp"
#include "support/check.hpp"
#include "support/parallel.hpp"

namespace wearline {

using namespace detail;

namespace {

class Evaluator {
 public:
  Evaluator(const Diagram::Program& program, const Kernels& kernels, bool importances)
      : works(program.vertices),
        importance(importances ? program.vertices : 0),
        program_(program),
        kernels_(kernels),
        count_(program.decisions.size()),
        slots_(program.slots) {
    // The pass back needs every decision's difference. Keeping them all would overflow the caches, so they
    // are worked out again, piece by piece, from saved slots.
    const auto balanced =
        static_cast<std::size_t>(std::sqrt(static_cast<double>(count_ * program.slots)) / 4);
    piece_ =
        importances ? std::min(count_, std::max({std::size_t{2048}, 2 * program.slots, balanced})) : count_;
    differences_.resize(importances ? piece_ : 0);
    saved_.resize(importances ? (count_ + piece_ - 1) / piece_ : 0);
  }

  Lanes run(const Cancel& cancel) {
    slots_[0] = Lanes{};
    std::fill_n(slots_[1].lane, kLanes, 1.0);
    for (std::size_t begin = 0; begin < count_; begin += piece_) {
      cancel.check();
      if (!saved_.empty()) saved_[begin / piece_] = slots_;
      kernels_.decide(&program_.decisions[begin], length(begin), works.data(), slots_.data(), nullptr);
    }
    const std::size_t root = program_.decisions.back().out;
    const Lanes connectivity = slots_[root];
    if (saved_.empty()) return connectivity;

    // The slots now take the probability of reaching each node.
    std::fill(slots_.begin(), slots_.end(), Lanes{});
    std::fill(importance.begin(), importance.end(), Lanes{});
    std::fill_n(slots_[root].lane, kLanes, 1.0);
    for (std::size_t k = saved_.size(); k-- > 0;) {
      cancel.check();
      const Decision* first = &program_.decisions[k * piece_];
      kernels_.decide(first, length(k * piece_), works.data(), saved_[k].data(), differences_.data());
      kernels_.weigh(first, length(k * piece_), works.data(), slots_.data(), differences_.data(),
                     importance.data());
    }
    return connectivity;
  }

  std::vector<Lanes> works, importance;

 private:
  std::size_t length(std::size_t begin) const { return std::min(piece_, count_ - begin); }

  const Diagram::Program& program_;
  const Kernels& kernels_;
  std::size_t count_, piece_;
  std::vector<Lanes> slots_, differences_;
  std::vector<std::vector<Lanes>> saved_;
};

}  // namespace

std::size_t Diagram::vertices() const { return program_->vertices; }

std::size_t Diagram::nodes() const { return program_->nodes.size(); }

Connectivity Diagram::evaluate(Reliabilities reliabilities, bool importances, const Control& control) const {
  const std::size_t n = program_->vertices, cases = reliabilities.cases, batch = 16 * kLanes;
  require_probabilities("a reliability", reliabilities.values, n * cases);
  const Kernels& kernels = choose_kernels(control.instructions);
  Connectivity result{std::vector<double>(cases), std::vector<double>(importances ? n * cases : 0)};
  run_tasks((cases + batch - 1) / batch, control, [&](std::size_t number, const Cancel& cancel) {
    Evaluator evaluator(*program_, kernels, importances);
    for (std::size_t c = number * batch; c < std::min(cases, (number + 1) * batch); c += kLanes) {
      const std::size_t lanes = std::min(kLanes, cases - c);
      for (std::size_t v = 0; v < n; ++v)
        std::copy_n(reliabilities.values + v * cases + c, lanes, evaluator.works[v].lane);
      std::copy_n(evaluator.run(cancel).lane, lanes, &result.connectivity[c]);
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
