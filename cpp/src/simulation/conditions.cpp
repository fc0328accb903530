#include "simulation/conditions.hpp"

namespace wearline::detail {

void Conditions::start(std::size_t replication) {
  const Stream stream = model_->replication_stream(replication);
  head_ = requests_ = 0;
  for (std::size_t m = 0; m < machines_.size(); ++m) {
    const MachineModel& machine = model_->machines[m];
    Condition& c = machines_[m];
    c.mode = Condition::available;
    c.asleep = false;
    c.failed_since_order = machine.down;
    c.stops = 0;
    c.warm_at = kInfinity;
    c.order = machine.orders.data();
    c.since = 0;
    c.streams = MachineStreams(stream, m);
    if (machine.down) {
      c.health = Condition::failed;
      call_crew(m, 0);
    } else {
      // In a long run, regular lives must not all start in step.
      const double share = model_->run.long_run ? c.streams.lives.uniform() : 1;
      begin_life(c, share * c.streams.lives.life(machine.life), 0);
    }
    update(c, 0);
  }
  clear_tallies(0);
  for (std::size_t m = 0; m < machines_.size(); ++m) {
    while (machines_[m].next <= 0) handle_next_event(m);
  }
}

void Conditions::clear_tallies(double now) {
  for (Condition& c : machines_) {
    c.since = now;
    c.time_in[0] = c.time_in[1] = c.time_in[2] = c.time_in[3] = 0;
    c.working = c.starved = c.failures = c.maintained = c.restarts = 0;
  }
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
  const double warmup = model_->machines[m].warmup;
  const bool stays_off = c.stops > 0 || c.asleep || c.health == Condition::in_maintenance;
  c.warm_at = warmup > 0 && !stays_off ? now + warmup : kInfinity;
}

void Conditions::follow_order(std::size_t m, double now) {
  Condition& c = machines_[m];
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
      if (c.failed_since_order || c.health != Condition::sound) {
        note(m, EventKind::maintenance_dropped, now);
      } else {
        note(m, EventKind::maintenance_due, now);
        c.health = Condition::in_maintenance;
        c.warm_at = kInfinity;
        ++c.maintained;
        call_crew(m, now);
      }
      c.failed_since_order = false;
      break;
  }
}

}  // namespace wearline::detail
