#include "wearline/line/simulation.hpp"

#include <algorithm>

#include "simulation/engines.hpp"

namespace wearline {
namespace {

using namespace detail;

/// Batches are the unit of work for threads. Their size depends on the run alone, and so does the rounding.
std::size_t batch_size(std::size_t replications) {
  return kLanes * std::clamp<std::size_t>(replications / (16 * kLanes), 1, 32);
}

Simulation run_batches(const Model& model, const Control& control, Log* log) {
  const Kernels& kernels = choose_kernels(control.instructions);
  const std::size_t replications = model.run.replications, size = batch_size(replications);
  Simulation simulation;
  for (auto* figure : {&simulation.energy, &simulation.upkeep, &simulation.scrapped, &simulation.wip,
                       &simulation.lead_time, &simulation.deadlocked})
    figure->resize(model.run.output_only ? 0 : replications);
  simulation.parts.resize(replications);
  simulation.good_parts.resize(replications);
  if (model.run.target < kInfinity) simulation.target_time.assign(replications, kInfinity);
  simulation.working.resize(model.run.keep_shares ? replications * model.machines.size() : 0);
  simulation.down = simulation.working;
  simulation.sampled_output.resize(replications * model.run.sample_times.size());
  if (model.run.keep_final_state) {
    simulation.final_lives.resize(replications * model.life_count);
    simulation.final_stock.resize(replications * model.buffers.size());
  }

  Features needed = model.features();
  needed.add_if(log != nullptr, Feature::event_log);
  const EngineEntry& engine = choose_engine(needed);
  simulation.engine = engine.name;
  OrderedMerge<Summary> merge{Summary(model)};
  run_tasks((replications + size - 1) / size, control, [&](std::size_t number, const Cancel& cancel) {
    Recorder recorder(model, simulation);
    engine.simulate(
        {model, kernels, number * size, std::min(replications, (number + 1) * size), recorder, cancel, log});
    merge.add(number, std::move(recorder.summary));
  });
  if (!model.run.output_only) merge.total().write(model, simulation);
  return simulation;
}

}  // namespace

Simulation simulate(const Line& line, const Orders& orders, const Run& run, const Control& control) {
  return run_batches(Model(line, orders, run), control, nullptr);
}

std::vector<Event> event_log(const Line& line, const Orders& orders, const Run& run, std::size_t max_events,
                             const Control& control) {
  Run single = run;
  single.replications = 1;
  single.chosen.clear();
  Log log;
  log.limit = max_events;
  const Model model(line, orders, single);
  run_batches(model, control, &log);
  for (Event& event : log.events) event.time = model.on_the_clock(event.time);
  return std::move(log.events);
}

}  // namespace wearline
