#include "simulation/recorder.hpp"

namespace wearline::detail {
namespace {

std::size_t count_modes(const Model& model) {
  std::size_t count = 0;
  for (const MachineModel& machine : model.machines)
    count += machine.failure_modes.empty() ? 0 : machine.causes.size();
  return count;
}

/// Where no engine has anything to tally, the figures are exactly 0.
Estimate or_zero(const Moments& moments, std::size_t i) {
  return moments.is_empty() ? Estimate{0, 0} : moments[i];
}

}  // namespace

Summary::Summary(const Model& model)
    : machines(kPerMachine * model.machines.size()),
      tallies(kPerTally * model.machines.size()),
      buffers(model.run.long_run ? kPerBuffer * model.buffers.size() : 0),
      final_levels(model.has_unlimited_buffer ? model.buffers.size() : 0),
      modes(kPerMode * count_modes(model)),
      operators(model.team_sizes.size()),
      levels(model.run.sample_times.size(), Moments(model.buffers.size())) {}

void Summary::merge(const Summary& other) {
  for (const auto part : {&Summary::machines, &Summary::tallies, &Summary::buffers, &Summary::final_levels,
                          &Summary::modes, &Summary::operators})
    (this->*part).merge(other.*part);
  for (std::size_t i = 0; i < levels.size(); ++i) levels[i].merge(other.levels[i]);
}

void Summary::write(const Model& model, Simulation& simulation) const {
  for (std::size_t m = 0; m < model.machines.size(); ++m) {
    const auto own = [&](std::size_t i) { return machines[kPerMachine * m + i]; };
    const auto tally = [&](std::size_t i) { return or_zero(tallies, kPerTally * m + i); };
    simulation.machines.push_back({own(0), own(1), own(2), own(3), own(4), own(5), own(6), own(7), tally(0),
                                   tally(1), tally(2), tally(3), tally(4)});
  }
  for (std::size_t i = 0; i < buffers.size(); i += kPerBuffer)
    simulation.buffers.push_back({buffers[i], buffers[i + 1], buffers[i + 2]});
  for (std::size_t i = 0; i < modes.size(); i += kPerMode)
    simulation.modes.push_back({modes[i], modes[i + 1]});
  for (std::size_t b = 0; b < final_levels.size(); ++b) simulation.final_level.push_back(final_levels[b]);
  for (std::size_t t = 0; t < operators.size(); ++t) simulation.operators.push_back(or_zero(operators, t));
  for (const Moments& level : levels) {
    for (std::size_t b = 0; b < level.size(); ++b) simulation.sampled_level.push_back(level[b]);
  }
}

Recorder::Recorder(const Model& model, Simulation& simulation)
    : summary(model),
      model_(model),
      simulation_(simulation),
      values_(std::max({summary.machines.size(), summary.buffers.size(), summary.modes.size(),
                        summary.operators.size()})) {}

void Recorder::sample(std::size_t replication, std::size_t number, const double* levels) {
  summary.levels[number].add(levels);
  simulation_.sampled_output[replication * summary.levels.size() + number] = levels[model_.buffers.size()];
}

void Recorder::finish(std::size_t replication, const Conditions& conditions, const Totals& totals) {
  const double per_time = 1 / (model_.run.horizon - model_.run.settling);
  simulation_.parts[replication] = totals.parts;
  simulation_.good_parts[replication] = totals.parts - totals.spoilt;
  if (model_.run.output_only) return;
  simulation_.wip[replication] = totals.piece_time * per_time;
  simulation_.lead_time[replication] = totals.lead_time;
  add_machines(replication, conditions);
  if (totals.machines) add_tallies(replication, totals.machines);
  if (summary.modes.size() > 0) add_modes(conditions);
  if (model_.has_unlimited_buffer) summary.final_levels.add(totals.levels);
  if (model_.run.keep_final_state) keep_final_state(replication, conditions, totals.levels);
  if (totals.operator_time) {
    for (std::size_t t = 0; t < model_.team_sizes.size(); ++t)
      values_[t] = totals.operator_time[t] / model_.clock_span;
    summary.operators.add(values_.data());
  }
  if (!model_.run.long_run) return;

  double* value = values_.data();
  for (std::size_t b = 0; b < model_.buffers.size(); ++b) {
    *value++ = totals.buffers[b].level * per_time;
    *value++ = totals.buffers[b].empty * per_time;
    *value++ = totals.buffers[b].full * per_time;
  }
  summary.buffers.add(values_.data());
}

void Recorder::add_machines(std::size_t replication, const Conditions& conditions) {
  const double per_time = 1 / model_.clock_span;
  const double unscheduled = model_.clock_span - (model_.run.horizon - model_.run.settling);
  // Shares that come from differences carry rounding noise where they should be zero.
  const auto share = [&](double time) { return time * per_time > 1e-11 ? time * per_time : 0; };
  double energy = 0, upkeep = 0, *value = values_.data();
  for (std::size_t m = 0; m < model_.machines.size(); ++m) {
    const MachineModel& machine = model_.machines[m];
    const Condition& c = conditions[m];
    const double idle = c.time_in[Condition::available] - c.working;
    energy += machine.power * (c.working + c.time_in[Condition::warming]) + machine.idle_power * idle;
    upkeep += (c.causes ? 0 : machine.failure_cost * c.failures) + machine.maintenance_cost * c.maintained;
    for (std::size_t k = 0; k < machine.causes.size(); ++k)
      upkeep += machine.causes[k].failure_cost * c.causes[k].failures;
    *value++ = c.working * per_time;
    *value++ = share(c.starved);
    *value++ = share(idle - c.starved);
    *value++ = c.time_in[Condition::down] * per_time;
    *value++ = (c.time_in[Condition::off] + c.time_in[Condition::warming] + unscheduled) * per_time;
    *value++ = c.failures;
    *value++ = c.maintained;
    *value++ = c.restarts;
  }
  summary.machines.add(values_.data());
  simulation_.energy[replication] = energy;
  simulation_.upkeep[replication] = upkeep;
  for (std::size_t m = 0, count = model_.machines.size(); model_.run.keep_shares && m < count; ++m) {
    simulation_.working[replication * count + m] = conditions[m].working * per_time;
    simulation_.down[replication * count + m] = conditions[m].time_in[Condition::down] * per_time;
  }
}

void Recorder::add_tallies(std::size_t replication, const MachineTally* tallies) {
  double* value = values_.data();
  for (std::size_t m = 0; m < model_.machines.size(); ++m) {
    const MachineTally& tally = tallies[m];
    *value++ = tally.unmanned / model_.clock_span;
    *value++ = tally.scrapped;
    *value++ = tally.bad_parts;
    *value++ = tally.queue;
    *value++ = tally.deadlocked;
    simulation_.scrapped[replication] += tally.scrapped;
    if (tally.deadlocked > 0) simulation_.deadlocked[replication] = 1;
  }
  summary.tallies.add(values_.data());
}

void Recorder::keep_final_state(std::size_t replication, const Conditions& conditions, const double* levels) {
  const std::size_t buffers = model_.buffers.size();
  std::copy_n(levels, buffers, simulation_.final_stock.data() + replication * buffers);
  FinalLife* life = simulation_.final_lives.data() + replication * model_.life_count;
  for (std::size_t m = 0; m < model_.machines.size(); ++m) {
    for (std::size_t k = 0; k < model_.machines[m].causes.size(); ++k)
      *life++ = conditions.final_life(m, k, model_.run.horizon);
  }
}

void Recorder::add_modes(const Conditions& conditions) {
  double* value = values_.data();
  for (std::size_t m = 0; m < model_.machines.size(); ++m) {
    const MachineModel& machine = model_.machines[m];
    for (std::size_t k = 0; !machine.failure_modes.empty() && k < machine.causes.size(); ++k) {
      *value++ = conditions[m].causes[k].down / model_.clock_span;
      *value++ = conditions[m].causes[k].failures;
    }
  }
  summary.modes.add(values_.data());
}

}  // namespace wearline::detail
