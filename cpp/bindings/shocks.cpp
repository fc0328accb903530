#include <optional>

#include "common.hpp"
#include "wearline/shocks/machine.hpp"

namespace wearline::bindings {

void bind_shocks(py::module_& module) {
  py::class_<Hawkes>(module, "Hawkes").def(py::init<double, double, double, double>());
  module.def("simulate_hawkes", [](const Hawkes& process, double horizon, std::size_t max_events,
                                   std::uint64_t seed, const Execution& e) {
    return to_array(
        e.run([&](const Control& c) { return simulate_hawkes(process, horizon, max_events, seed, c); }));
  });
  module.def("fit_hawkes", [](const Contiguous& times, double end, std::size_t given, double max_decay,
                              const Execution& e) {
    const std::vector<double> events = to_vector(times);
    const HawkesFit fit =
        e.run([&](const Control& c) { return fit_hawkes(events, end, given, max_decay, c); });
    return named("baseline"_a = fit.process.baseline, "jump"_a = fit.process.jump,
                 "decay"_a = fit.process.decay, "log_likelihood"_a = fit.log_likelihood,
                 "slowest_decay"_a = fit.slowest_decay, "fastest_decay"_a = fit.fastest_decay);
  });
  module.def("excitation", [](const Contiguous& times, double decay) {
    Excitation e = excitation(to_vector(times), decay);
    return named("sum"_a = to_array(std::move(e.sum)), "aged"_a = to_array(std::move(e.aged)));
  });
  py::class_<ShockedMachine>(module, "ShockedMachine")
      .def(py::init<Life, Life, double, double, double, double>());
  module.def("simulate_shocks", [](const Hawkes& process, const std::optional<ShockedMachine>& machine,
                                   const Contiguous& times, std::size_t replications, std::size_t max_events,
                                   std::uint64_t seed, std::uint64_t first, const Execution& e) {
    const ShockRun run{to_vector(times), replications, max_events, seed, first};
    ShockHistories h = e.run(
        [&](const Control& c) { return simulate_shocks(process, machine ? &*machine : nullptr, run, c); });
    return named("life"_a = to_array(std::move(h.life)), "failures"_a = to_array(std::move(h.failures)),
                 "cut_off"_a = to_array(std::move(h.cut_off)), "shocks"_a = to_array(std::move(h.shocks)),
                 "added_rate"_a = to_array(std::move(h.added_rate)),
                 "last_shock"_a = to_array(std::move(h.last_shock)),
                 "life_start"_a = to_array(std::move(h.life_start)));
  });
}

}  // namespace wearline::bindings
