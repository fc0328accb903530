#include "simulation/conditions.hpp"

namespace wearline::detail {

void Conditions::start(std::size_t replication) {
  const Stream stream = model_->replication_stream(replication);
  head_ = requests_ = 0;
  for (std::size_t m = 0; m < machines_.size(); ++m) {
    const MachineModel& machine = model_->machines[m];
    Condition& c = machines_[m];
    c.mode = Condition::available;
    c.asleep = c.has_crew = c.maintenance_waits = false;
    c.off_shift = !machine.work_calendar.is_always();
    c.shift_change = 0;
    c.shift_at = c.off_shift ? machine.work_calendar.change(0) : kInfinity;
    c.failed_since_order = machine.down;
    c.stops = 0;
    c.warm_at = c.rule_at = kInfinity;
    c.order = machine.orders.data();
    c.since = 0;
    c.streams = MachineStreams(stream, m);
    if (machine.maintenance_duration.is_given())
      c.maintenance_times = stream_for(stream, m, Purpose::maintenance);
    if (!machine.causes.empty()) {
      start_causes(m, stream);
    } else if (machine.down) {
      c.health = Condition::failed;
      call_crew(m, 0);
    } else {
      // In a long run, regular lives must not all start in step.
      const double share = model_->run.long_run ? c.streams.lives.uniform() : 1;
      begin_life(machine, c, share * c.streams.lives.life(machine.life), 0);
    }
    update(c, 0);
  }
  clear_tallies(0);
  for (std::size_t m = 0; m < machines_.size(); ++m) {
    Condition& c = machines_[m];
    if (c.causes && !model_->machines[m].rules.empty() && c.health == Condition::sound) {
      pass_marks(m, 0);
      update(c, 0);
    }
    while (c.next <= 0) handle_next_event(m);
  }
  while (!called_.empty()) {
    const std::size_t m = called_.back();
    called_.pop_back();
    while (machines_[m].next <= 0) handle_next_event(m);
  }
}

void Conditions::clear_tallies(double now) {
  for (Condition& c : machines_) {
    c.since = now;
    c.time_in[0] = c.time_in[1] = c.time_in[2] = c.time_in[3] = 0;
    c.working = c.starved = c.failures = c.maintained = c.restarts = 0;
  }
  for (CauseState& cause : causes_) cause.down = cause.failures = 0;
}

void Conditions::sleep(std::size_t m, double now) {
  Condition& c = machines_[m];
  note(m, EventKind::sleeps, now);
  c.asleep = true;
  c.warm_at = kInfinity;
  update(c, now);
}

void Conditions::wake(std::size_t m, double now) {
  Condition& c = machines_[m];
  note(m, EventKind::wakes, now);
  c.asleep = false;
  ++c.restarts;
  warm_up(m, now);
  update(c, now);
}

std::size_t Conditions::serve_next(double now) {
  const std::size_t m = queue_[head_];
  head_ = (head_ + 1) % queue_.size();
  serve(m, now);
  update(machines_[m], now);
  return m;
}

void Conditions::warm_up(std::size_t m, double now) {
  Condition& c = machines_[m];
  const MachineModel& machine = model_->machines[m];
  const bool stays_off = c.stops > 0 || c.asleep || c.health == Condition::in_maintenance;
  c.warm_at = machine.warmup > 0 && !stays_off ? machine.work_calendar.after(now, machine.warmup) : kInfinity;
}

double Conditions::maintenance_time(std::size_t m) {
  const MachineModel& machine = model_->machines[m];
  if (!machine.maintenance_duration.is_given()) return machine.maintenance_time;
  return machines_[m].maintenance_times.duration(machine.maintenance_duration);
}

void Conditions::begin_maintenance(std::size_t m, double now) {
  Condition& c = machines_[m];
  note(m, EventKind::maintenance_due, now);
  c.health = Condition::in_maintenance;
  c.warm_at = kInfinity;
  ++c.maintained;
  call_crew(m, now);
  for (std::size_t k = 0; k < model_->machines[m].rules.size(); ++k) cancel_order(m, k);
  if (!model_->opportunists.empty()) offer_opportunity(m, now);
}

void Conditions::follow_order(std::size_t m, double now) {
  Condition& c = machines_[m];
  if (c.rule_at <= now) return follow_rule(m, now);
  // A shift begins after the orders of its instant, and ends before them, so that no work slips in between.
  if (c.shift_at <= now && (!c.off_shift || c.order->time > now)) {
    c.off_shift = !c.off_shift;
    note(m, c.off_shift ? EventKind::shift_ends : EventKind::shift_begins, now);
    c.shift_at = std::max(now, model_->machines[m].work_calendar.change(++c.shift_change));
    if (c.off_shift) look_for_opportunity(m, now);
    return;
  }
  if (c.order->time > now) {
    note(m, EventKind::warmed_up, now);
    c.warm_at = kInfinity;
    return;
  }
  switch ((c.order++)->kind) {
    case Order::stop:
      note(m, EventKind::stops, now);
      ++c.stops;
      c.warm_at = kInfinity;
      break;
    case Order::restart:
      note(m, EventKind::stop_ends, now);
      --c.stops;
      warm_up(m, now);
      break;
    case Order::maintain:
      if (!c.failed_since_order && c.health == Condition::sound) {
        begin_maintenance(m, now);
      } else if (!c.failed_since_order && c.health == Condition::failed && c.causes &&
                 c.cause != model_->machines[m].main_cause) {
        c.maintenance_waits = true;
      } else {
        note(m, EventKind::maintenance_dropped, now);
      }
      c.failed_since_order = false;
      break;
  }
}

}  // namespace wearline::detail
