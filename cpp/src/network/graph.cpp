#include "wearline/network/graph.hpp"

#include <algorithm>
#include <functional>
#include <queue>

#include "support/check.hpp"

namespace wearline {

using detail::require;

Graph::Graph(std::size_t vertices, const std::vector<std::pair<Vertex, Vertex>>& edges) {
  require(vertices > 0 && vertices < UINT32_MAX, "a network needs at least one vertex");
  after_.resize(vertices);
  before_.resize(vertices);
  for (const auto& [from, to] : edges) {
    require(from < vertices && to < vertices, "an edge names a vertex that is not in the network");
    require(std::find(after_[from].begin(), after_[from].end(), to) == after_[from].end(),
            "an edge is given twice");
    after_[from].push_back(to);
    before_[to].push_back(from);
  }
  // The lowest ready number first, which keeps an order that is valid as given.
  std::priority_queue<Vertex, std::vector<Vertex>, std::greater<>> ready;
  std::vector<std::size_t> waiting(vertices);
  for (Vertex v = 0; v < vertices; ++v) {
    if ((waiting[v] = before_[v].size()) == 0) ready.push(v);
  }
  while (!ready.empty()) {
    order_.push_back(ready.top());
    ready.pop();
    for (const Vertex next : after_[order_.back()]) {
      if (--waiting[next] == 0) ready.push(next);
    }
  }
  require(order_.size() == vertices, "the network has a cycle");
}

Graph::Graph(std::size_t vertices, const std::vector<std::pair<Vertex, Vertex>>& edges,
             std::vector<std::uint32_t> min_inputs)
    : Graph(vertices, edges) {
  require(min_inputs.size() == vertices, "min_inputs needs a number for each vertex");
  for (Vertex v = 0; v < vertices; ++v) {
    require(min_inputs[v] == 1 || (min_inputs[v] > 1 && min_inputs[v] <= before_[v].size()),
            "min_inputs must be from 1 to the number of a vertex's feeders");
  }
  if (*std::max_element(min_inputs.begin(), min_inputs.end()) > 1) min_inputs_ = std::move(min_inputs);
}

Graph Graph::reversed() const {
  Graph other = *this;
  other.min_inputs_.clear();
  other.after_.swap(other.before_);
  std::reverse(other.order_.begin(), other.order_.end());
  return other;
}

bool Paths::next() {
  // Back up to the last vertex with a branch not yet taken, or on to the next source.
  while (!path_.empty() && ++branches_.back() >= graph_->after(path_.back()).size()) {
    path_.pop_back();
    branches_.pop_back();
  }
  if (path_.empty()) {
    while (source_ < graph_->size() && !graph_->before(source_).empty()) ++source_;
    if (source_ == graph_->size()) return false;
    path_.push_back(source_++);
    branches_.push_back(0);
  }
  while (!graph_->after(path_.back()).empty()) {
    path_.push_back(graph_->after(path_.back())[branches_.back()]);
    branches_.push_back(0);
  }
  return true;
}

}  // namespace wearline
