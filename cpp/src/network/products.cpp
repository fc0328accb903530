// The sum of disjoint products: each route's event, less those of the routes before it, is split one machine
// at a time until every earlier route is known to be broken.
#include <algorithm>
#include <stdexcept>
#include <string>

#include "support/check.hpp"
#include "wearline/network/graph.hpp"

namespace wearline {
namespace {

using Route = std::vector<Vertex>;

class Splitter {
 public:
  Splitter(std::size_t vertices, std::size_t limit, const Control& control)
      : state_(vertices, unknown), limit_(limit), control_(control) {}

  void add(const std::vector<Route>& routes, std::size_t number) {
    product_ = {routes[number], {}};
    for (const Vertex v : routes[number]) state_[v] = works;
    // What each earlier route needs beyond this one; short ones first, since they settle the long ones.
    std::vector<Route> rest(number);
    for (std::size_t i = 0; i < number; ++i) {
      std::copy_if(routes[i].begin(), routes[i].end(), std::back_inserter(rest[i]),
                   [&](Vertex v) { return state_[v] == unknown; });
    }
    std::stable_sort(rest.begin(), rest.end(),
                     [](const Route& a, const Route& b) { return a.size() < b.size(); });
    split(rest, 0);
    for (const Vertex v : routes[number]) state_[v] = unknown;
  }

  std::vector<Product> products;

 private:
  enum State : char { unknown, works, fails };

  void split(const std::vector<Route>& routes, std::size_t from) {
    if (++calls_ % 50'000 == 0 && control_.poll) control_.poll(0);
    if (products.size() >= limit_ || calls_ > 20 * limit_ || entries_ > 60 * limit_) {
      throw std::invalid_argument("the sum of disjoint products is past its limit of " +
                                  std::to_string(limit_) + " terms; use the decision diagram");
    }
    const auto is_broken = [&](const Route& route) {
      return std::any_of(route.begin(), route.end(), [&](Vertex v) { return state_[v] == fails; });
    };
    while (from < routes.size() && is_broken(routes[from])) ++from;
    if (from == routes.size()) {
      entries_ += product_.working.size() + product_.failed.size();
      return products.push_back(product_);
    }
    const std::size_t known = product_.working.size();
    for (const Vertex v : routes[from]) {
      if (state_[v] == works) continue;
      state_[v] = fails;
      product_.failed.push_back(v);
      split(routes, from + 1);
      product_.failed.pop_back();
      state_[v] = works;
      product_.working.push_back(v);
    }
    for (; product_.working.size() > known; product_.working.pop_back())
      state_[product_.working.back()] = unknown;
  }

  std::vector<State> state_;
  Product product_;
  std::size_t limit_, calls_ = 0, entries_ = 0;
  const Control& control_;
};

}  // namespace

std::vector<Product> disjoint_products(const Graph& graph, std::size_t max_paths, std::size_t max_products,
                                       const Control& control) {
  detail::require(!graph.has_voters(),
                  "the sum of disjoint products knows only single routes, and no voters");
  std::vector<Route> routes;
  for (Paths paths(graph); paths.next(); routes.push_back(paths.path())) {
    if (routes.size() == max_paths) {
      throw std::invalid_argument("the sum of disjoint products takes at most " + std::to_string(max_paths) +
                                  " paths; use the decision diagram");
    }
  }
  std::stable_sort(routes.begin(), routes.end(),
                   [](const Route& a, const Route& b) { return a.size() < b.size(); });
  Splitter splitter(graph.size(), max_products, control);
  for (std::size_t i = 0; i < routes.size(); ++i) splitter.add(routes, i);
  return std::move(splitter.products);
}

std::vector<double> evaluate(const std::vector<Product>& products, std::size_t vertices,
                             Reliabilities reliabilities) {
  const std::size_t cases = reliabilities.cases;
  detail::require_probabilities("a reliability", reliabilities.values, vertices * cases);
  std::vector<double> total(cases), term(cases);
  for (const Product& product : products) {
    std::fill(term.begin(), term.end(), 1);
    for (const bool working : {true, false}) {
      for (const Vertex v : working ? product.working : product.failed) {
        detail::require(v < vertices, "a product names a vertex that is not in the network");
        const double* p = reliabilities.values + v * cases;
        for (std::size_t c = 0; c < cases; ++c) term[c] *= working ? p[c] : 1 - p[c];
      }
    }
    for (std::size_t c = 0; c < cases; ++c) total[c] += term[c];
  }
  return total;
}

}  // namespace wearline
