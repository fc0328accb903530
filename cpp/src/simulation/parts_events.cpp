// Whole parts by an event queue.
//
// Within one instant, outages end first, then parts finish and move, then sleep rules act, and only then do
// outages begin. So a part that finishes exactly when a stop begins, or at the horizon, still leaves its
// machine.
#include <algorithm>

#include "simulation/engines.hpp"
#include "support/tournament.hpp"

namespace wearline::detail {
namespace {

class EventSimulator {
 public:
  explicit EventSimulator(const Batch& batch)
      : batch_(batch),
        model_(batch.model),
        last_(model_.stations.size() - 1),
        tolerance_(model_.tolerance),
        conditions_(model_, batch.log ? &batch.log->events : nullptr),
        work_(model_.machines.size()),
        levels_(last_ + 1),
        changed_at_(last_ + 1),
        buffers_(last_ + 1),
        cycles_(work_.size()),
        clocks_(work_.size()) {}

  void run(std::size_t replication) {
    start(replication);
    for (Checkpoints& check = checkpoints_;;) {
      batch_.cancel.check();
      const double next = std::min(cycles_.best(), clocks_.best());
      if (!touched_.empty() && next > now_ + tolerance_ / 2) {
        apply_rules();
      } else if (next <= check.time + tolerance_ / 2) {
        cycles_.best() <= clocks_.best() ? end_work(cycles_.winner()) : handle_clock_event(clocks_.winner());
      } else if (pass_checkpoint()) {
        return;
      }
      if (batch_.log) complete_log();
    }
  }

 private:
  struct Work {
    enum Phase { empty, busy, holding } phase;
    bool available;
    double remaining;  ///< Of the part in hand.
    double since;      ///< When the tallies were last brought up to date.
    double waiting;    ///< When it became empty or finished its part: the longest waiting machine goes first.
  };
  static constexpr std::size_t kNobody = Conditions::kNobody;

  void start(std::size_t replication) {
    replication_ = replication;
    now_ = output_at_start_ = 0;
    conditions_.start(replication);
    checkpoints_.start(model_.run);
    for (std::size_t s = 0; s <= last_; ++s) {
      levels_[s] = model_.stations[s].level;
      changed_at_[s] = 0;
      buffers_[s] = {};
    }
    for (std::size_t m = 0; m < work_.size(); ++m) {
      work_[m] = {Work::empty, false, 0, 0, 0};
      publish(m);
    }
    for (std::size_t s = 0; s <= last_; ++s) pending_.push_back(s);
    move_parts();
  }

  /// Brings a machine's tallies and its part up to now. Call it before the machine changes.
  void credit(std::size_t m) {
    Work& work = work_[m];
    const double time = work.available ? now_ - work.since : 0;
    work.since = now_;
    if (work.phase == Work::empty) conditions_[m].starved += time;
    if (work.phase != Work::busy) return;
    conditions_[m].working += time;
    conditions_[m].life_left -= time;
    work.remaining -= time;
  }

  bool wears_out_first(std::size_t m) const {
    return conditions_[m].life_left + tolerance_ < work_[m].remaining;
  }

  void schedule_work(std::size_t m) {
    const Work& work = work_[m];
    const double time = wears_out_first(m) ? conditions_[m].life_left : work.remaining;
    cycles_.set(m, work.available && work.phase == Work::busy ? now_ + std::max(time, 0.0) : kInfinity);
  }

  void publish(std::size_t m) {
    const bool available = work_[m].available = conditions_[m].mode == Condition::available;
    clocks_.set(m, conditions_[m].next + (available ? tolerance_ : 0));
    schedule_work(m);
  }

  void handle_clock_event(std::size_t m) {
    now_ = std::max(now_, conditions_[m].next);
    credit(m);
    const std::size_t served = conditions_.handle_next_event(m);
    publish(m);
    if (served != kNobody) publish(served);
    pending_.push_back(model_.machines[m].station);
    move_parts();
  }

  void end_work(std::size_t m) {
    now_ = std::max(now_, cycles_.best());
    const bool wears_out = wears_out_first(m);
    credit(m);
    if (wears_out) {
      conditions_.wear_out(m, now_);
      return publish(m);
    }
    conditions_.note(m, EventKind::finishes, now_);
    work_[m].phase = Work::holding;
    work_[m].waiting = now_;
    // Loading the next part sets the machine's entry anew, and that is the usual case.
    pending_.push_back(model_.machines[m].station);
    move_parts();
    if (work_[m].phase != Work::busy) schedule_work(m);
  }

  std::size_t longest_waiting(std::size_t s, Work::Phase phase) const {
    std::size_t found = kNobody;
    for (std::size_t m = model_.stations[s].begin; m < model_.stations[s].end; ++m) {
      if (!work_[m].available || work_[m].phase != phase) continue;
      if (found == kNobody || work_[m].waiting < work_[found].waiting) found = m;
    }
    return found;
  }

  void move_parts() {
    while (!pending_.empty()) {
      const std::size_t s = pending_.back();
      pending_.pop_back();
      if (model_.has_rules) touched_.push_back(s);
      const double size = model_.stations[s].buffer;
      for (std::size_t m; (m = longest_waiting(s, Work::holding)) != kNobody;) {
        if (levels_[s] < size) {
          change_level(s, 1);
          unload(m);
          // A neighbour can be waiting only at an empty or full buffer, or under a rule.
          if (s < last_ && (levels_[s] == 1 || model_.has_rules)) pending_.push_back(s + 1);
          continue;
        }
        const std::size_t taker = size == 0 ? longest_waiting(s + 1, Work::empty) : kNobody;
        if (taker == kNobody) break;
        unload(m);
        load(taker);
      }
      for (std::size_t m; (m = longest_waiting(s, Work::empty)) != kNobody;) {
        if (s > 0 && levels_[s - 1] == 0) {
          // With no buffer the station before hands its part over, once it knows that this one is free.
          if (model_.stations[s - 1].buffer == 0) pending_.push_back(s - 1);
          break;
        }
        if (s > 0) {
          if (levels_[s - 1] == model_.stations[s - 1].buffer || model_.has_rules) pending_.push_back(s - 1);
          change_level(s - 1, -1);
        }
        load(m);
      }
    }
  }

  void load(std::size_t m) {
    const Machine& machine = model_.machines[m];
    credit(m);
    note(m, EventKind::loads);
    work_[m].phase = Work::busy;
    work_[m].remaining = conditions_[m].streams.cycles.duration(1 / machine.rate, machine.cycle_cv);
    schedule_work(m);
  }

  void unload(std::size_t m) {
    credit(m);
    note(m, EventKind::unloads);
    work_[m].phase = Work::empty;
    work_[m].waiting = now_;
  }

  void note(std::size_t m, EventKind kind) {
    if (!batch_.log) return;
    conditions_.note(m, kind, now_);
    complete_log();
  }

  void complete_log() {
    batch_.log->fill_in(model_, [&](std::size_t s) { return levels_[s]; });
  }

  void change_level(std::size_t s, double change) {
    if (batch_.log) complete_log();
    if (model_.run.long_run) {
      const double time = now_ - changed_at_[s], level = levels_[s];
      changed_at_[s] = now_;
      buffers_[s].level += level * time;
      buffers_[s].empty += level == 0 ? time : 0;
      buffers_[s].full += level == model_.stations[s].buffer ? time : 0;
    }
    const double before = levels_[s], target = model_.run.target;
    levels_[s] += change;
    if (s == last_ && before < target && target <= levels_[s]) {
      batch_.recorder.reach_target(replication_, std::min(now_, model_.run.horizon));
    }
  }

  void apply_rules() {
    for (const std::size_t s : touched_) {
      const double waiting = s > 0 ? levels_[s - 1] : kInfinity,
                   room = model_.stations[s].buffer - levels_[s];
      for (std::size_t m = model_.stations[s].begin; m < model_.stations[s].end; ++m) {
        const MachineModel& machine = model_.machines[m];
        if (!machine.has_rule) continue;
        // All parts have moved by now, so a machine that could work and does not is starved or blocked.
        const bool sleeps = work_[m].available && work_[m].phase != Work::busy;
        const bool wakes =
            conditions_[m].asleep && waiting >= machine.wake_parts && room >= machine.wake_room;
        if (wakes) pending_.push_back(s);
        if (!sleeps && !wakes) continue;
        credit(m);
        sleeps ? conditions_.sleep(m, now_) : conditions_.wake(m, now_);
        publish(m);
      }
      if (!pending_.empty()) break;
    }
    // A machine that wakes with no warm-up moves parts at once, which the other rules must see.
    pending_.empty() ? touched_.clear() : move_parts();
  }

  /// True at the horizon.
  bool pass_checkpoint() {
    now_ = std::max(now_, checkpoints_.time);
    if (checkpoints_.kind == Checkpoints::sample) {
      batch_.recorder.sample(replication_, checkpoints_.sample_number, levels_.data());
    } else {
      for (std::size_t m = 0; m < work_.size(); ++m) {
        credit(m);
        conditions_.tally(m, now_);
      }
      for (std::size_t s = 0; s < last_; ++s) change_level(s, 0);
      if (checkpoints_.kind == Checkpoints::horizon) {
        batch_.recorder.finish(replication_, levels_[last_] - output_at_start_, conditions_, buffers_.data());
        return true;
      }
      conditions_.clear_tallies(now_);
      std::fill(buffers_.begin(), buffers_.end(), BufferTally{});
      output_at_start_ = levels_[last_];
    }
    checkpoints_.advance();
    return false;
  }

  const Batch& batch_;
  const Model& model_;
  const std::size_t last_;
  const double tolerance_;
  Conditions conditions_;
  std::vector<Work> work_;
  std::vector<double> levels_, changed_at_;
  std::vector<BufferTally> buffers_;
  Tournament cycles_, clocks_;
  Checkpoints checkpoints_;
  std::vector<std::size_t> pending_;  ///< Stations at which a part may be able to move.
  std::vector<std::size_t> touched_;  ///< Stations whose sleep rules must be looked at.
  std::size_t replication_ = 0;
  double now_ = 0, output_at_start_ = 0;
};

}  // namespace

void simulate_parts_by_events(const Batch& batch) {
  EventSimulator simulator(batch);
  for (std::size_t replication = batch.begin; replication < batch.end; ++replication)
    simulator.run(replication);
}

}  // namespace wearline::detail
