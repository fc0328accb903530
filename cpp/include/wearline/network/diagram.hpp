// Exact connectivity from a binary decision diagram, built once and evaluated for any number of cases.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "wearline/network/graph.hpp"

namespace wearline {

namespace detail {
struct Program;
}

/// Its size grows exponentially with the network's width, and linearly with its length. Copies are cheap.
class Diagram {
 public:
  /// Chooses the order of the sweep itself. Returns nothing if building would need more than `max_bytes`.
  static std::optional<Diagram> build(const Graph& graph, std::size_t max_bytes = 500'000'000,
                                      const Control& control = {});

  std::size_t vertices() const;
  std::size_t nodes() const;
  /// Throws std::invalid_argument for a reliability that is not a probability.
  Connectivity evaluate(Reliabilities reliabilities, bool importances, const Control& control = {}) const;
  /// The diagram that takes the machines' chances of failure, and gives that of being disconnected with the
  /// same importances. Where those are tiny it keeps their digits, which 1 - connectivity does not.
  Diagram dual() const;
  /// Up to `limit` of the smallest sets of machines whose failure disconnects the network. All have one size.
  std::vector<std::vector<Vertex>> smallest_cuts(std::size_t limit) const;

 private:
  explicit Diagram(std::shared_ptr<const detail::Program> program) : program_(std::move(program)) {}
  std::shared_ptr<const detail::Program> program_;
};

}  // namespace wearline
