#include "simulation/recorder.hpp"

namespace wearline::detail {

Summary::Summary(const Model& model)
    : machines(kPerMachine * model.machines.size()),
      buffers(model.run.long_run ? kPerBuffer * (model.stations.size() - 1) : 0),
      levels(model.run.sample_times.size(), Moments(model.stations.size() - 1)) {}

void Summary::merge(const Summary& other) {
  machines.merge(other.machines);
  buffers.merge(other.buffers);
  for (std::size_t i = 0; i < levels.size(); ++i) levels[i].merge(other.levels[i]);
}

void Summary::write(const Model& model, Simulation& simulation) const {
  for (std::size_t i = 0; i < kPerMachine * model.machines.size(); i += kPerMachine) {
    const Moments& m = machines;
    simulation.machines.push_back(
        {m[i], m[i + 1], m[i + 2], m[i + 3], m[i + 4], m[i + 5], m[i + 6], m[i + 7]});
  }
  const std::size_t count = model.stations.size() - 1;
  for (std::size_t i = 0; model.run.long_run && i < kPerBuffer * count; i += kPerBuffer) {
    simulation.buffers.push_back({buffers[i], buffers[i + 1], buffers[i + 2]});
  }
  for (const Moments& level : levels) {
    for (std::size_t b = 0; b < count; ++b) simulation.sampled_level.push_back(level[b]);
  }
}

Recorder::Recorder(const Model& model, Simulation& simulation)
    : summary(model),
      model_(model),
      simulation_(simulation),
      values_(Summary::kPerMachine * model.machines.size()) {}

void Recorder::sample(std::size_t replication, std::size_t number, const double* levels) {
  summary.levels[number].add(levels);
  simulation_.sampled_output[replication * summary.levels.size() + number] =
      levels[model_.stations.size() - 1];
}

void Recorder::finish(std::size_t replication, double parts, const Conditions& conditions,
                      const BufferTally* buffers) {
  const double per_time = 1 / (model_.run.horizon - model_.run.settling);
  // Shares that come from differences carry rounding noise where they should be zero.
  const auto share = [&](double time) { return time * per_time > 1e-11 ? time * per_time : 0; };
  double energy = 0, upkeep = 0, *value = values_.data();
  for (std::size_t m = 0; m < model_.machines.size(); ++m) {
    const Machine& machine = model_.machines[m];
    const Condition& c = conditions[m];
    const double idle = c.time_in[Condition::available] - c.working;
    energy += machine.power * (c.working + c.time_in[Condition::warming]) + machine.idle_power * idle;
    upkeep += machine.failure_cost * c.failures + machine.maintenance_cost * c.maintained;
    *value++ = c.working * per_time;
    *value++ = share(c.starved);
    *value++ = share(idle - c.starved);
    *value++ = c.time_in[Condition::down] * per_time;
    *value++ = (c.time_in[Condition::off] + c.time_in[Condition::warming]) * per_time;
    *value++ = c.failures;
    *value++ = c.maintained;
    *value++ = c.restarts;
  }
  summary.machines.add(values_.data());
  simulation_.parts[replication] = parts;
  simulation_.energy[replication] = energy;
  simulation_.upkeep[replication] = upkeep;
  for (std::size_t m = 0, count = model_.machines.size(); model_.run.keep_shares && m < count; ++m) {
    simulation_.working[replication * count + m] = conditions[m].working * per_time;
    simulation_.down[replication * count + m] = conditions[m].time_in[Condition::down] * per_time;
  }
  if (!model_.run.long_run) return;

  value = values_.data();
  for (std::size_t b = 0; b + 1 < model_.stations.size(); ++b) {
    *value++ = buffers[b].level * per_time;
    *value++ = buffers[b].empty * per_time;
    *value++ = buffers[b].full * per_time;
  }
  summary.buffers.add(values_.data());
}

}  // namespace wearline::detail
