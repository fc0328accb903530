// Evaluation of a decision diagram, for one block of cases per vector.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "network/program.hpp"
#include "support/check.hpp"
#include "support/parallel.hpp"

namespace wearline {

using namespace detail;

namespace {

/// Results below this count as 0, since instruction sets differ in what they keep of denormal numbers.
constexpr double kNegligible = 1e-280;

/// The pass back needs every decision's difference. Keeping them all would overflow the caches, so they are
/// worked out again, piece by piece, from the slots that each piece reads before it writes them.
struct Piece : DiagramPiece {
  std::vector<std::uint32_t> inputs;
};

std::vector<Piece> cut_into_pieces(const Program& program, bool importances) {
  const double balanced = std::sqrt(static_cast<double>(program.decisions.size() * program.slots)) / 8;
  const std::size_t size =
      std::max({std::size_t{2048}, 2 * program.slots, static_cast<std::size_t>(balanced)});
  std::vector<Piece> pieces;
  std::vector<std::size_t> known_in(program.slots);
  const Decision* d = program.decisions.data();
  for (const Level& level : program.levels) {
    if (pieces.empty() || pieces.back().decision_count >= size) pieces.push_back({{&level, 0, d, 0}, {}});
    Piece& piece = pieces.back();
    ++piece.level_count;
    piece.decision_count += level.count;
    for (const Decision* step = d; importances && step != d + level.count; ++step) {
      for (const std::size_t slot : {step->low / kCases, step->high / kCases}) {
        if (std::exchange(known_in[slot], pieces.size()) == pieces.size()) continue;
        piece.inputs.push_back(static_cast<std::uint32_t>(slot));
      }
      known_in[step->out / kCases] = pieces.size();
    }
    d += level.count;
  }
  return pieces;
}

class Evaluator {
 public:
  Evaluator(const Program& program, const std::vector<Piece>& pieces, const Kernels& kernels)
      : works(program.machines + program.modules.size()),
        importance(works.size()),
        program_(program),
        pieces_(pieces),
        kernels_(kernels),
        root_(program.decisions.back().out / kCases),
        slots_(program.slots) {}

  Cases connectivity(const Cancel& cancel) {
    for (std::size_t m = 0; m < program_.modules.size(); ++m) {
      const Module& module = program_.modules[m];
      const double *a = works[module.first].value, *b = works[module.second].value;
      for (std::size_t c = 0; c < kCases; ++c) {
        works[program_.machines + m].value[c] = module.parallel ? a[c] + b[c] * (1 - a[c]) : a[c] * b[c];
      }
    }
    std::fill_n(slots_[1].value, kCases, 1.0);
    for (const Piece& piece : pieces_) {
      cancel.check();
      for (const std::uint32_t input : piece.inputs) saved_.push_back(slots_[input]);
      kernels_.decide(piece, works.data(), slots_.data(), nullptr);
    }
    return slots_[root_];
  }

  /// Fills in `importance`, straight after `connectivity`.
  void weigh(const Cancel& cancel) {
    reach_.assign(slots_.size(), Cases{});
    std::fill_n(reach_[root_].value, kCases, 1.0);
    for (auto piece = pieces_.rbegin(); piece != pieces_.rend(); ++piece) {
      cancel.check();
      const std::size_t from = saved_.size() - piece->inputs.size();
      for (std::size_t i = 0; i < piece->inputs.size(); ++i) slots_[piece->inputs[i]] = saved_[from + i];
      saved_.resize(from);
      if (differences_.size() < piece->decision_count) differences_.resize(piece->decision_count);
      kernels_.decide(*piece, works.data(), slots_.data(), differences_.data());
      kernels_.weigh(*piece, works.data(), reach_.data(), differences_.data(), importance.data());
    }
    for (std::size_t m = program_.modules.size(); m-- > 0;) {
      const Module& module = program_.modules[m];
      for (std::size_t c = 0; c < kCases; ++c) {
        const double whole = importance[program_.machines + m].value[c];
        const double a = works[module.first].value[c], b = works[module.second].value[c];
        importance[module.first].value[c] = whole * (module.parallel ? 1 - b : b);
        importance[module.second].value[c] = whole * (module.parallel ? 1 - a : a);
      }
    }
  }

  std::vector<Cases> works, importance;  ///< By unit.

 private:
  const Program& program_;
  const std::vector<Piece>& pieces_;
  const Kernels& kernels_;
  std::size_t root_;
  std::vector<Cases> slots_, reach_, differences_, saved_;
};

/// A copy of fixed size needs no call, so that the cache misses of many rows overlap.
void load(const double* from, std::size_t count, Cases& into) {
  if (count == kCases) {
    std::memcpy(into.value, from, sizeof(Cases));
  } else {
    std::copy_n(from, count, into.value);
  }
}

void store(const Cases& from, std::size_t count, double* into) {
  for (std::size_t c = 0; c < count; ++c) into[c] = std::abs(from.value[c]) < kNegligible ? 0 : from.value[c];
}

}  // namespace

std::size_t Diagram::vertices() const { return program_->machines; }
std::size_t Diagram::nodes() const { return program_->nodes.size(); }

Diagram Diagram::dual() const {
  auto other = std::make_shared<Program>(*program_);
  // Working and failing change places, and so do the two constants, whose numbers are 0 and `one`.
  const auto mirror = [](std::uint32_t& low, std::uint32_t& high, std::uint32_t one) {
    std::swap(low, high);
    for (std::uint32_t* child : {&low, &high}) *child = *child <= one ? one - *child : *child;
  };
  for (Module& module : other->modules) module.parallel = !module.parallel;
  for (Program::Node& node : other->nodes) mirror(node.low, node.high, 1);
  for (Decision& decision : other->decisions) mirror(decision.low, decision.high, kCases);
  return Diagram(std::move(other));
}

Connectivity Diagram::evaluate(Reliabilities reliabilities, bool importances, const Control& control) const {
  const std::size_t n = program_->machines, cases = reliabilities.cases, batch = 16 * kCases;
  require_probabilities("a reliability", reliabilities.values, n * cases);
  const Kernels& kernels = choose_kernels(control.instructions);
  const std::vector<Piece> pieces = cut_into_pieces(*program_, importances);
  Connectivity result{std::vector<double>(cases), std::vector<double>(importances ? n * cases : 0)};
  run_tasks((cases + batch - 1) / batch, control, [&](std::size_t number, const Cancel& cancel) {
    Evaluator evaluator(*program_, pieces, kernels);
    for (std::size_t c = number * batch; c < std::min(cases, (number + 1) * batch); c += kCases) {
      const std::size_t count = std::min(kCases, cases - c);
      for (std::size_t v = 0; v < n; ++v)
        load(reliabilities.values + v * cases + c, count, evaluator.works[v]);
      store(evaluator.connectivity(cancel), count, &result.connectivity[c]);
      if (!importances) continue;
      evaluator.weigh(cancel);
      for (std::size_t v = 0; v < n; ++v)
        store(evaluator.importance[v], count, &result.birnbaum[v * cases + c]);
    }
  });
  return result;
}

}  // namespace wearline
