// Whether each machine can work, in one replication: failures, crews, shifts, stops, maintenance, sleep and
// warm-up. The simulators add the movement of material.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "simulation/model.hpp"

namespace wearline::detail {

/// One of a machine's ways to fail.
struct CauseState {
  const Life* life = nullptr;  ///< The one that it is living.
  double left = 0, age = 0;    ///< As of the machine's marks.
  bool failed_at_start = false;
  Stream lives, repairs;
  double down = 0, failures = 0;  ///< Tallies.
  std::uint64_t lives_begun = 0;  ///< Since time 0.

  // Under a rule.
  double early_left = kInfinity, order_left = kInfinity;  ///< Like `left`; infinite once passed.
  bool is_early = false;
  double due_at = kInfinity;  ///< When the maintenance that it has ordered starts.
  Stream signals;
};

struct Condition {
  enum Mode : std::uint8_t { available, down, off, warming };
  enum Health : std::uint8_t { sound, failed, in_maintenance };

  Mode mode;
  Health health;
  bool asleep;
  bool failed_since_order;
  bool off_shift;
  bool has_crew;           ///< Or awaits one.
  bool maintenance_waits;  ///< For the end of a repair that does not make it needless.
  int stops;               ///< Stops in force.
  double health_at;        ///< When it fails on the clock, or its repair or maintenance ends.
  double life_left;        ///< Work until it fails by operation. The simulators count it down.
  double warm_at;          ///< When its warm-up ends.
  const Order* order;      ///< The next one.
  double shift_at;         ///< When its shift begins or ends.
  double rule_at;          ///< When maintenance by a rule starts.
  double next;             ///< The earliest of the five.
  MachineStreams streams;

  // Tallies.
  double since;
  double time_in[4];
  double working, starved;  ///< Parts of the available time, added by the simulators.
  double failures, maintained, restarts;

  std::size_t shift_change;  ///< The number of the next one.
  Stream maintenance_times;

  // Only for a machine with causes.
  CauseState* causes = nullptr;
  std::size_t cause;             ///< The one that has it down.
  double clock_mark, work_mark;  ///< The scheduled time and `life_left` when the causes last aged.
  double added_rate;             ///< The sum of its shocks.
};

class Conditions {
 public:
  explicit Conditions(const Model& model, std::vector<Event>* log = nullptr)
      : model_(&model),
        machines_(model.machines.size()),
        causes_(model.cause_count),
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
      break_down(m, now, Failures::time);
    } else {
      served = renew(m, now);
    }
    update(c, now);
    return served;
  }

  /// The machine's `life_left` has run out, which under a rule may only mean that it has reached a mark.
  void wear_out(std::size_t m, double now) {
    break_down(m, now, Failures::operation);
    update(machines_[m], now);
  }

  /// For a sound machine with causes, whose `life_left` is up to date.
  double failure_rate(std::size_t m, double now);
  /// Likewise: adds to the failure rate of its own life. `exponential` is a standard draw.
  void shock(std::size_t m, double now, double rate, double exponential);

  void sleep(std::size_t m, double now);
  void wake(std::size_t m, double now);

  /// Passes on, and forgets, the other machines whose `next` the last event has brought forward.
  template <class Reschedule>
  void take_called(Reschedule reschedule) {
    for (const std::size_t m : called_) reschedule(m);
    called_.clear();
  }

  /// For a machine with causes, whose `life_left` is up to date.
  FinalLife final_life(std::size_t m, std::size_t k, double now) const;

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
    if (c.causes && c.mode == Condition::down) c.causes[c.cause].down += now - c.since;
    c.since = now;
  }

  static void update(Condition& c, double now) {
    book(c, now);
    const bool switched_off = c.stops > 0 || c.asleep || c.health == Condition::in_maintenance;
    c.mode = c.off_shift                     ? Condition::off
             : c.health == Condition::failed ? Condition::down
             : switched_off                  ? Condition::off
             : c.warm_at < kInfinity         ? Condition::warming
                                             : Condition::available;
    c.next = std::min(std::min(c.health_at, c.shift_at), std::min(c.warm_at, c.order->time));
    c.next = std::min(c.next, c.rule_at);
  }

  static void begin_life(const MachineModel& machine, Condition& c, double life, double now) {
    c.health = Condition::sound;
    c.life_left = machine.by_operation ? life : kInfinity;
    c.health_at = machine.by_operation ? kInfinity
                  : machine.has_shifts ? machine.work_calendar.after(now, life)
                                       : now + life;
  }

  void break_down(std::size_t m, double now, Failures kind) {
    Condition& c = machines_[m];
    if (c.causes && !model_->machines[m].rules.empty() && reaches_mark(m, now, kind)) return;
    note(m, EventKind::fails, now);
    if (c.causes) {
      blame(m, now, kind);
    } else {
      c.failed_since_order = true;
    }
    c.health = Condition::failed;
    ++c.failures;
    call_crew(m, now);
    if (!model_->opportunists.empty()) offer_opportunity(m, now);
  }

  void call_crew(std::size_t m, double now) {
    Condition& c = machines_[m];
    c.life_left = kInfinity;
    if (model_->crews == 0) return serve(m, now);
    c.has_crew = !c.causes || c.health != Condition::failed || model_->machines[m].causes[c.cause].needs_crew;
    if (!c.has_crew || ++requests_ <= model_->crews) return serve(m, now);
    c.health_at = kInfinity;
    queue_[(head_ + requests_ - model_->crews - 1) % queue_.size()] = m;
  }

  void serve(std::size_t m, double now) {
    Condition& c = machines_[m];
    const MachineModel& machine = model_->machines[m];
    const bool repair = c.health == Condition::failed;
    note(m, repair ? EventKind::repair_starts : EventKind::maintenance_starts, now);
    const double time = !repair    ? maintenance_time(m)
                        : c.causes ? c.causes[c.cause].repairs.duration(machine.causes[c.cause].repair_time)
                                   : c.streams.repairs.duration(machine.repair_time);
    c.health_at = machine.has_shifts ? machine.repair_calendar.after(now, time) : now + time;
  }

  std::size_t renew(std::size_t m, double now) {
    Condition& c = machines_[m];
    const MachineModel& machine = model_->machines[m];
    const bool repair = c.health == Condition::failed;
    note(m, repair ? EventKind::repaired : EventKind::maintained, now);
    const std::size_t served = c.has_crew && --requests_ >= model_->crews ? serve_next(now) : kNobody;
    c.causes ? renew_causes(m, now) : begin_life(machine, c, c.streams.lives.life(machine.new_life), now);
    if (!repair) warm_up(m, now);
    return served;
  }

  void start_causes(std::size_t m, const Stream& replication);
  void resume_causes(std::size_t m, double now);
  void age_causes(std::size_t m, double now);
  /// Finds the cause of this kind that has run out.
  void blame(std::size_t m, double now, Failures kind);
  void renew_causes(std::size_t m, double now);

  void draw_marks(std::size_t m, std::size_t k, bool is_present);
  /// Whether what has run out is a mark and no life. If so it is passed.
  bool reaches_mark(std::size_t m, double now, Failures kind);
  void pass_marks(std::size_t m, double now);
  void cancel_order(std::size_t m, std::size_t k);
  void follow_rule(std::size_t m, double now);
  bool offers_opportunity(std::size_t other, std::size_t m) const;
  void take_opportunity(std::size_t m, double now);
  void look_for_opportunity(std::size_t m, double now);
  void offer_opportunity(std::size_t stopped, double now);

  double maintenance_time(std::size_t m);
  void begin_maintenance(std::size_t m, double now);
  std::size_t serve_next(double now);
  void follow_order(std::size_t m, double now);
  void warm_up(std::size_t m, double now);

  const Model* model_;
  std::vector<Condition> machines_;
  std::vector<CauseState> causes_;
  std::vector<std::size_t> queue_;  ///< A ring of the machines that wait for a crew.
  std::size_t head_ = 0;
  std::size_t requests_ = 0;  ///< Machines that have or await a crew.
  std::vector<Event>* log_;
  std::vector<std::size_t> called_;
};

}  // namespace wearline::detail
