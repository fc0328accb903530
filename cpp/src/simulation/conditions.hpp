// Whether each machine can work, in one replication: failures, crews, stops, maintenance, sleep and warm-up.
// The simulators add the movement of material.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "simulation/model.hpp"

namespace wearline::detail {

struct Condition {
  enum Mode : std::uint8_t { available, down, off, warming };
  enum Health : std::uint8_t { sound, failed, in_maintenance };

  Mode mode;
  Health health;
  bool asleep;
  bool failed_since_order;
  int stops;           ///< Stops in force.
  double health_at;    ///< When it fails on the clock, or its repair or maintenance ends.
  double life_left;    ///< Work until it fails by operation. The simulators count it down.
  double warm_at;      ///< When its warm-up ends.
  const Order* order;  ///< The next one.
  double next;         ///< The earliest of the three.
  MachineStreams streams;

  // Tallies.
  double since;
  double time_in[4];
  double working, starved;  ///< Parts of the available time, added by the simulators.
  double failures, maintained, restarts;
};

class Conditions {
 public:
  static constexpr std::size_t kNobody = SIZE_MAX;

  explicit Conditions(const Model& model, std::vector<Event>* log = nullptr)
      : model_(&model),
        machines_(model.machines.size()),
        queue_(model.crews > 0 ? model.machines.size() : 0),
        log_(log) {}

  Condition& operator[](std::size_t m) { return machines_[m]; }
  const Condition& operator[](std::size_t m) const { return machines_[m]; }

  /// Sets up a replication, with everything that is due at time 0 done.
  void start(std::size_t replication);

  /// Handles the machine's next clock event. Returns another machine that has just got a crew, or kNobody.
  std::size_t handle_next_event(std::size_t m) {
    Condition& c = machines_[m];
    const double now = c.next;
    std::size_t served = kNobody;
    if (c.health_at > now) {
      follow_order(m, now);
    } else if (c.health == Condition::sound) {
      break_down(m, now);
    } else {
      served = renew(m, now);
    }
    update(c, now);
    return served;
  }

  /// The machine's `life_left` has run out.
  void wear_out(std::size_t m, double now) {
    break_down(m, now);
    update(machines_[m], now);
  }

  void sleep(std::size_t m, double now);
  void wake(std::size_t m, double now);

  /// Brings the machine's time in its present mode up to `now`.
  void tally(std::size_t m, double now) { book(machines_[m], now); }
  void clear_tallies(double now);

  /// Logs an event, if a log is kept. The simulator fills in the output and the level.
  void note(std::size_t m, EventKind kind, double now) {
    if (log_) log_->push_back({now, m, kind, -1, 0});
  }

 private:
  static void book(Condition& c, double now) {
    c.time_in[c.mode] += now - c.since;
    c.since = now;
  }

  static void update(Condition& c, double now) {
    book(c, now);
    const bool switched_off = c.stops > 0 || c.asleep || c.health == Condition::in_maintenance;
    c.mode = c.health == Condition::failed ? Condition::down
             : switched_off                ? Condition::off
             : c.warm_at < kInfinity       ? Condition::warming
                                           : Condition::available;
    c.next = std::min(c.health_at, std::min(c.warm_at, c.order->time));
  }

  void begin_life(Condition& c, double life, double now) const {
    c.health = Condition::sound;
    c.health_at = model_->by_operation ? kInfinity : now + life;
    c.life_left = model_->by_operation ? life : kInfinity;
  }

  void break_down(std::size_t m, double now) {
    Condition& c = machines_[m];
    note(m, EventKind::fails, now);
    c.health = Condition::failed;
    c.failed_since_order = true;
    ++c.failures;
    call_crew(m, now);
  }

  void call_crew(std::size_t m, double now) {
    machines_[m].life_left = kInfinity;
    if (model_->crews == 0 || ++requests_ <= model_->crews) return serve(m, now);
    machines_[m].health_at = kInfinity;
    queue_[(head_ + requests_ - model_->crews - 1) % queue_.size()] = m;
  }

  void serve(std::size_t m, double now) {
    Condition& c = machines_[m];
    const Machine& machine = model_->machines[m];
    const bool repair = c.health == Condition::failed;
    note(m, repair ? EventKind::repair_starts : EventKind::maintenance_starts, now);
    c.health_at = now + (repair ? c.streams.repairs.duration(machine.mttr, machine.repair_cv)
                                : machine.maintenance_time);
  }

  std::size_t renew(std::size_t m, double now) {
    Condition& c = machines_[m];
    const bool repair = c.health == Condition::failed;
    note(m, repair ? EventKind::repaired : EventKind::maintained, now);
    begin_life(c, c.streams.lives.life(model_->machines[m].new_life), now);
    if (!repair) warm_up(m, now);
    return model_->crews > 0 && --requests_ >= model_->crews ? serve_next(now) : kNobody;
  }

  std::size_t serve_next(double now);
  void follow_order(std::size_t m, double now);
  void warm_up(std::size_t m, double now);

  const Model* model_;
  std::vector<Condition> machines_;
  std::vector<std::size_t> queue_;  ///< A ring of the machines that wait for a crew.
  std::size_t head_ = 0;
  std::size_t requests_ = 0;  ///< Machines that have or await a crew.
  std::vector<Event>* log_;
};

}  // namespace wearline::detail
