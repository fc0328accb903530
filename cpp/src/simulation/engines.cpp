#include "simulation/engines.hpp"

namespace wearline::detail {

const EngineEntry& choose_engine(const Features& needed) {
  using F = Feature;
  static constexpr EngineEntry kFastestFirst[] = {
      {Engine::flow_events,
       simulate_flow_by_events,
       {F::flow, F::parallel_machines, F::crews, F::zero_buffers, F::huge_buffers, F::long_run, F::samples,
        F::scrap, F::failure_modes, F::own_shifts, F::opportunities}},
      {Engine::flow,
       simulate_flow,
       {F::flow, F::few_stations, F::parallel_machines, F::crews, F::sleep_rules, F::zero_buffers,
        F::huge_buffers, F::long_run, F::samples, F::event_log, F::scrap, F::failure_modes, F::own_shifts,
        F::opportunities}},
      {Engine::departures,
       simulate_parts_by_departures,
       {F::whole_parts, F::few_stations, F::varied_cycles, F::zero_buffers, F::scrap, F::failure_modes,
        F::own_shifts}},
      {Engine::events,
       simulate_parts_by_events,
       {F::whole_parts, F::few_stations, F::parallel_machines, F::crews, F::sleep_rules, F::varied_cycles,
        F::zero_buffers, F::huge_buffers, F::long_run, F::samples, F::event_log, F::scrap, F::failure_modes,
        F::own_shifts, F::routed_parts, F::opportunities}}};
  for (const EngineEntry& engine : kFastestFirst) {
    if (engine.honoured.include(needed)) return engine;
  }
  throw std::invalid_argument("this line needs whole parts as its material");
}

}  // namespace wearline::detail
