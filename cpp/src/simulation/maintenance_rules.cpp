// The part of Conditions for machines under a maintenance rule. Its marks count down beside the watched life.
#include "simulation/conditions.hpp"
#include "simulation/marks.hpp"

namespace wearline::detail {
namespace {

bool is_early(const MachineModel& machine, const Condition& c) {
  return machine.has_early_mark && c.health == Condition::sound &&
         std::any_of(c.causes, c.causes + machine.causes.size(),
                     [](const CauseState& cause) { return cause.is_early; });
}

/// Whether a stop of this length hides enough of the machine's maintenance to be an opportunity.
bool is_long_enough(double length, const MachineModel& machine) {
  return length > 0 && 2 * length >= machine.mean_maintenance_time();
}

}  // namespace

void Conditions::draw_marks(std::size_t m, std::size_t k, bool is_present) {
  CauseState& state = machines_[m].causes[k];
  const std::optional<MaintenanceRule>& rule = model_->machines[m].rules[k];
  const MarkTimes times =
      rule ? draw_mark_times(rule->marks, state.left, is_present, state.signals.child(state.lives_begun))
           : MarkTimes{};
  state.early_left = times.early;
  state.order_left = times.ordered;
}

bool Conditions::reaches_mark(std::size_t m, double now, Failures kind) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  age_causes(m, now);
  double failure = kInfinity, mark = kInfinity, *nearest = nullptr;
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    if (machine.causes[k].failures != kind) continue;
    failure = std::min(failure, c.causes[k].left);
    for (double* left : {&c.causes[k].early_left, &c.causes[k].order_left}) {
      if (*left < mark) mark = *(nearest = left);
    }
  }
  if (!(mark < failure)) return false;
  *nearest = 0;
  pass_marks(m, now);
  return true;
}

void Conditions::pass_marks(std::size_t m, double now) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    CauseState& state = c.causes[k];
    if (state.early_left <= 0) {
      state.early_left = kInfinity;
      state.is_early = true;
    }
    if (state.order_left <= 0) {
      note(m, EventKind::maintenance_ordered, now);
      state.order_left = kInfinity;
      state.due_at = machine.work_calendar.after(now, machine.rules[k]->notice);
      c.rule_at = std::min(c.rule_at, state.due_at);
    }
  }
  resume_causes(m, now);
  look_for_opportunity(m, now);
}

void Conditions::cancel_order(std::size_t m, std::size_t k) {
  Condition& c = machines_[m];
  c.causes[k].is_early = false;
  c.causes[k].due_at = c.rule_at = kInfinity;
  for (std::size_t other = 0; other < model_->machines[m].causes.size(); ++other)
    c.rule_at = std::min(c.rule_at, c.causes[other].due_at);
}

void Conditions::follow_rule(std::size_t m, double now) {
  Condition& c = machines_[m];
  for (std::size_t k = 0; k < model_->machines[m].causes.size(); ++k) cancel_order(m, k);
  if (c.health == Condition::sound) {
    begin_maintenance(m, now);
  } else if (c.health == Condition::failed) {
    c.maintenance_waits = true;
  }
}

bool Conditions::offers_opportunity(std::size_t other, std::size_t m) const {
  const Condition& c = machines_[other];
  if (other == m || c.health == Condition::sound) return false;
  const bool is_mode = c.health == Condition::failed && c.causes && c.cause > 0;
  return !is_mode ||
         is_long_enough(model_->machines[other].causes[c.cause].repair_time.mean(), model_->machines[m]);
}

void Conditions::take_opportunity(std::size_t m, double now) {
  Condition& c = machines_[m];
  for (std::size_t k = 0; k < model_->machines[m].causes.size(); ++k) {
    if (c.causes[k].is_early) c.causes[k].due_at = c.rule_at = now;
  }
}

void Conditions::look_for_opportunity(std::size_t m, double now) {
  const MachineModel& machine = model_->machines[m];
  const Condition& c = machines_[m];
  if (!is_early(machine, c)) return;
  const Calendar& repairs = machine.repair_calendar;
  bool found = c.off_shift && is_long_enough(repairs.scheduled(c.shift_at) - repairs.scheduled(now), machine);
  for (std::size_t other = 0; !found && other < machines_.size(); ++other)
    found = offers_opportunity(other, m);
  if (found) take_opportunity(m, now);
}

void Conditions::offer_opportunity(std::size_t stopped, double now) {
  for (const std::size_t m : model_->opportunists) {
    Condition& c = machines_[m];
    if (c.rule_at <= now || !is_early(model_->machines[m], c) || !offers_opportunity(stopped, m)) continue;
    take_opportunity(m, now);
    c.next = std::min(c.next, now);
    called_.push_back(m);
  }
}

}  // namespace wearline::detail
