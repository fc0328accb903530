#include "common.hpp"
#include "support/check.hpp"
#include "wearline/network/diagram.hpp"
#include "wearline/network/quality.hpp"

namespace wearline::bindings {
namespace {

Reliabilities table(const Contiguous& values, std::size_t vertices) {
  detail::require(values.ndim() == 2 && static_cast<std::size_t>(values.shape(0)) == vertices,
                  "reliabilities need a row per machine");
  return {values.data(), static_cast<std::size_t>(values.shape(1))};
}

py::object to_fields(Connectivity&& c) {
  return named("connectivity"_a = to_array(std::move(c.connectivity)),
               "birnbaum"_a = to_array(std::move(c.birnbaum)));
}

/// Kept on this side, since a list of half a million Python objects would cost more than the sum itself.
struct Products {
  std::vector<Product> terms;
  std::size_t vertices;
};

}  // namespace

void bind_network(py::module_& module) {
  py::class_<Graph>(module, "Graph")
      .def(py::init<std::size_t, std::vector<std::pair<Vertex, Vertex>>, std::vector<std::uint32_t>>());
  py::class_<Paths>(module, "Paths")
      .def(py::init<const Graph&>(), py::keep_alive<1, 2>())
      .def("next", [](Paths& self) { return self.next() ? self.path() : std::vector<Vertex>{}; });
  py::class_<Products>(module, "Products")
      .def(py::init([](const Graph& graph, std::size_t max_paths, std::size_t max_terms, const Execution& e) {
        return Products{
            e.run([&](const Control& c) { return disjoint_products(graph, max_paths, max_terms, c); }),
            graph.size()};
      }))
      .def("__len__", [](const Products& self) { return self.terms.size(); })
      .def("term",
           [](const Products& self, std::size_t i) {
             return named("working"_a = self.terms.at(i).working, "failed"_a = self.terms.at(i).failed);
           })
      .def("evaluate", [](const Products& self, const Contiguous& values, const Execution& e) {
        const Reliabilities given = table(values, self.vertices);
        return to_array(e.run([&](const Control&) { return evaluate(self.terms, self.vertices, given); }));
      });
  py::class_<Diagram>(module, "Diagram")
      .def_static("build",
                  [](const Graph& graph, std::size_t max_bytes, const Execution& e) {
                    return e.run([&](const Control& c) { return Diagram::build(graph, max_bytes, c); });
                  })
      .def_property_readonly("nodes", &Diagram::nodes)
      .def("dual", &Diagram::dual)
      .def("smallest_cuts", &Diagram::smallest_cuts)
      .def("evaluate",
           [](const Diagram& self, const Contiguous& values, bool importances, const Execution& e) {
             const Reliabilities given = table(values, self.vertices());
             return to_fields(e.run([&](const Control& c) { return self.evaluate(given, importances, c); }));
           });
  module.def("sample_connectivity", [](const Graph& graph, const Contiguous& values, bool importances,
                                       std::size_t words, std::uint64_t seed, const Execution& e) {
    const Reliabilities given = table(values, graph.size());
    return to_fields(e.run(
        [&](const Control& c) { return sample_connectivity(graph, given, importances, words, seed, c); }));
  });

  py::class_<QualityMachine>(module, "QualityMachine")
      .def(py::init<double, double, double, double, double, std::vector<double>, std::size_t, Hawkes>());
  module.def("simulate_quality", [](const Graph& graph, const std::vector<QualityMachine>& machines,
                                    const Contiguous& times, std::vector<std::vector<double>> good,
                                    std::size_t cells, std::size_t replications, std::uint64_t seed,
                                    std::uint64_t first, const Execution& e) {
    const QualityRun run{to_vector(times), std::move(good), cells, replications, seed, first};
    QualityHistories h = e.run([&](const Control& c) { return simulate_quality(graph, machines, run, c); });
    return named("added_rate"_a = to_array(std::move(h.added_rate)),
                 "added_hazard"_a = to_array(std::move(h.added_hazard)),
                 "made"_a = to_array(std::move(h.made)), "received"_a = to_array(std::move(h.received)));
  });
}

}  // namespace wearline::bindings
