// The part of Conditions for machines that can fail in several ways, or whose age matters.
#include "simulation/conditions.hpp"

namespace wearline::detail {

void Conditions::start_causes(std::size_t m, const Stream& replication) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  const Stream modes = stream_for(replication, m, Purpose::failure_modes);
  c.causes = &causes_[machine.first_cause];
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    CauseState& state = c.causes[k];
    state = {};
    if (!machine.rules.empty()) state.signals = stream_for(replication, m, Purpose::signals).child(k);
    state.lives = k == 0 ? c.streams.lives : modes.child(2 * k);
    state.repairs = k == 0 ? c.streams.repairs : modes.child(2 * k + 1);
    state.life = &machine.causes[k].life;
    state.failed_at_start = machine.causes[k].down;
    if (state.failed_at_start) continue;
    const double share = model_->run.long_run ? state.lives.uniform() : 1;
    state.left = share * state.lives.life(*state.life);
    if (!machine.rules.empty()) draw_marks(m, k, true);
  }
  c.added_rate = 0;
  c.failed_since_order = machine.causes[machine.main_cause].down;
  resume_causes(m, 0);
}

void Conditions::resume_causes(std::size_t m, double now) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  double on_clock = kInfinity, in_work = kInfinity;
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    if (c.causes[k].failed_at_start) {
      c.causes[k].failed_at_start = false;
      c.health = Condition::failed;
      c.cause = k;
      return call_crew(m, now);
    }
    double& least = machine.causes[k].failures == Failures::operation ? in_work : on_clock;
    least = std::min({least, c.causes[k].left, c.causes[k].early_left, c.causes[k].order_left});
  }
  c.health = Condition::sound;
  c.health_at = machine.work_calendar.after(now, on_clock);
  c.life_left = c.work_mark = in_work;
  c.clock_mark = machine.work_calendar.scheduled(now);
}

void Conditions::age_causes(std::size_t m, double now) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  const double clock = machine.work_calendar.scheduled(now);
  const double on_clock = clock - c.clock_mark,
               in_work = c.work_mark < kInfinity ? c.work_mark - c.life_left : 0;
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    const double passed = machine.causes[k].failures == Failures::operation ? in_work : on_clock;
    for (double* left : {&c.causes[k].left, &c.causes[k].early_left, &c.causes[k].order_left})
      *left = std::max(*left - passed, 0.0);
    c.causes[k].age += passed;
  }
  c.clock_mark = clock;
  if (c.work_mark < kInfinity) c.work_mark = c.life_left;
}

void Conditions::blame(std::size_t m, double now, Failures kind) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  age_causes(m, now);
  double least = kInfinity;
  for (std::size_t k = 0; k < machine.causes.size(); ++k) {
    if (machine.causes[k].failures != kind || c.causes[k].left >= least) continue;
    least = c.causes[k].left;
    c.cause = k;
  }
  ++c.causes[c.cause].failures;
  c.failed_since_order |= c.cause == machine.main_cause;
  if (!machine.rules.empty()) cancel_order(m, c.cause);
}

void Conditions::renew_causes(std::size_t m, double now) {
  const MachineModel& machine = model_->machines[m];
  Condition& c = machines_[m];
  const bool repair = c.health == Condition::failed;
  book(c, now);
  for (std::size_t k = repair ? c.cause : 0; k < (repair ? c.cause + 1 : machine.causes.size()); ++k) {
    CauseState& state = c.causes[k];
    state.life = &machine.causes[k].new_life;
    state.left = state.lives.life(*state.life);
    state.age = 0;
    ++state.lives_begun;
    if (!machine.rules.empty()) draw_marks(m, k, false);
    if (k == 0) c.added_rate = 0;
  }
  resume_causes(m, now);
  if (machine.has_early_mark && !c.maintenance_waits) look_for_opportunity(m, now);
  if (!c.maintenance_waits || c.health != Condition::sound) return;
  c.maintenance_waits = false;
  begin_maintenance(m, now);
}

FinalLife Conditions::final_life(std::size_t m, std::size_t k, double now) const {
  const MachineModel& machine = model_->machines[m];
  const Condition& c = machines_[m];
  const CauseState& state = c.causes[k];
  const Calendar& shifts = machine.work_calendar;
  FinalLife life{state.left, state.age, static_cast<double>(state.lives_begun)};
  const auto outage = [&](double mean) {
    return c.health_at < kInfinity ? std::max(shifts.scheduled(c.health_at) - shifts.scheduled(now), 1e-300)
                                   : mean;
  };
  if (c.health == Condition::in_maintenance) {
    life.maintenance_left = outage(std::max(machine.mean_maintenance_time(), 1e-300));
  } else if (c.health == Condition::failed) {
    if (c.cause == k || state.failed_at_start)
      life.repair_left = outage(machine.causes[k].repair_time.mean());
  } else {
    const double in_work = c.work_mark < kInfinity ? c.work_mark - c.life_left : 0;
    const double passed =
        machine.causes[k].failures == Failures::operation ? in_work : shifts.scheduled(now) - c.clock_mark;
    life.left = std::max(life.left - passed, 0.0);
    life.age += passed;
  }
  return life;
}

double Conditions::failure_rate(std::size_t m, double now) {
  Condition& c = machines_[m];
  age_causes(m, now);
  double rate = c.added_rate;
  for (std::size_t k = 0; k < model_->machines[m].causes.size(); ++k)
    rate += c.causes[k].life->failure_rate(c.causes[k].age);
  return rate;
}

void Conditions::shock(std::size_t m, double now, double rate, double exponential) {
  Condition& c = machines_[m];
  age_causes(m, now);
  // A constant rate on top of the others is one more exponential life that races them.
  c.added_rate += rate;
  c.causes[0].left = std::min(c.causes[0].left, exponential / rate);
  resume_causes(m, now);
  update(c, now);
}

}  // namespace wearline::detail
