// Whole parts, one part at a time through the whole line. The kernel handles undisturbed cycles; this file
// handles the few that meet a failure, an order or the horizon. It needs machines whose conditions do not
// depend on one another, so that each can be advanced at its own pace.
#include <algorithm>
#include <cmath>

#include "simulation/engines.hpp"

namespace wearline::detail {
namespace {

class DepartureSimulator {
 public:
  explicit DepartureSimulator(const Batch& batch)
      : batch_(batch),
        model_(batch.model),
        count_(model_.machines.size()),
        horizon_(model_.run.horizon),
        tolerance_(model_.tolerance),
        storage_(count_ + 1),
        stations_(storage_.data() + 1),
        conditions_(kLanes, Conditions(model_)),
        passed_(count_),
        running_(count_) {
    std::size_t places = 0;
    for (std::size_t i = 0; i <= count_; ++i) {
      const bool buffered = i > 0 && i < count_;
      places += storage_[i].size = buffered ? static_cast<std::size_t>(model_.stations[i - 1].buffer) : 1;
      if (i > 0) storage_[i].cycle = model_.machines[i - 1].cycle_time.mean();
    }
    rings_.resize(places);
    places = 0;
    for (DepartureStation& station : storage_) {
      station.taken = &rings_[places];
      places += station.size;
    }
    state_.stations = stations_;
    state_.by_operation = model_.by_operation;
    state_.horizon = horizon_;
    state_.last_exit = horizon_ + tolerance_;
  }

  void run() {
    for (first_ = batch_.begin; first_ < batch_.end; first_ += kLanes) {
      const std::size_t lanes = std::min(kLanes, batch_.end - first_);
      start(lanes);
      // The parts that wait in the buffers go first, from the end of the line; then raw material, for as long
      // as any machine is short of the horizon.
      for (std::size_t m = count_ - 1; m > 0; --m) {
        for (double n = model_.stations[m - 1].level; n > 0; --n) pass(m);
      }
      while (unfinished_ > 0) pass(0);
      for (std::size_t l = 0; l < lanes; ++l) {
        Totals totals;
        totals.parts = parts_[l];
        totals.piece_time = state_.piece_time.lane[l];
        totals.lead_time = parts_[l] > 0 ? state_.lead_time.lane[l] / parts_[l] : 0;
        batch_.recorder.finish(first_ + l, conditions_[l], totals);
      }
    }
  }

 private:
  void start(std::size_t lanes) {
    std::fill(rings_.begin(), rings_.end(), Lanes{});
    for (std::size_t l = 0; l < lanes; ++l) conditions_[l].start(first_ + l);
    for (std::size_t m = 0; m < count_; ++m) {
      DepartureStation& station = stations_[m];
      station.slot = 0;
      station.left = station.starved = Lanes{};
      passed_[m] = 0;
      running_[m] = lanes;
      for (std::size_t l = 0; l < kLanes; ++l) l < lanes ? set_limits(m, l) : retire(m, l);
    }
    unfinished_ = count_;
    entered_ = count_;
    passes_ = 0;
    state_.piece_time = state_.lead_time = Lanes{};
  }

  void set_limits(std::size_t m, std::size_t l) {
    const Condition& c = conditions_[l][m];
    const bool available = c.mode == Condition::available;
    stations_[m].limit.lane[l] = available ? std::min(c.next + tolerance_, horizon_) : -1;
    stations_[m].life_left.lane[l] = std::min(c.life_left, kFar);
  }

  void retire(std::size_t m, std::size_t l) {
    stations_[m].limit.lane[l] = stations_[m].life_left.lane[l] = kFar;
  }

  /// Sends one part from machine `from` to the last machine that is short of the horizon in any lane.
  void pass(std::size_t from) {
    batch_.cancel.check();
    for (; entered_ > from; --entered_) passed_[entered_ - 1] = passes_;
    state_.at = from;
    state_.end = unfinished_;
    state_.is_raw = from == 0;
    state_.can_leave = unfinished_ == count_;
    const Kernels& kernels = batch_.kernels;
    for (std::uint32_t mask = kernels.pass_part(state_, false); mask;
         mask = kernels.pass_part(state_, true)) {
      while (mask) interrupt(state_.at, take_lane(mask));
    }
    if (++passes_ == std::ceil(model_.run.target) && state_.end == count_) record_target();
    // A machine that has reached the horizon in every lane takes no more parts before it.
    if (state_.end < count_) {
      DepartureStation& station = stations_[state_.end - 1];
      std::fill_n(station.taken[station.slot].lane, kLanes, beyond());
      station.slot = (station.slot + 1) % station.size;
    }
    while (unfinished_ > 0 && running_[unfinished_ - 1] == 0) --unfinished_;
  }

  void record_target() {
    for (std::size_t l = 0; l < kLanes && first_ + l < batch_.end; ++l) {
      const double time = stations_[count_ - 1].left.lane[l];
      if (time <= horizon_ + tolerance_) batch_.recorder.reach_target(first_ + l, std::min(time, horizon_));
    }
  }

  double beyond() const { return 2 * horizon_; }

  /// One machine's way through one cycle in one lane.
  struct Cycle {
    Conditions& conditions;
    std::size_t m;
    double now, horizon, tolerance;
    double waited = 0, worked = 0;

    /// Moves to the first moment at which the machine is available. False if that lies beyond the horizon.
    bool resume() {
      for (Condition& c = conditions[m]; c.mode != Condition::available; conditions.handle_next_event(m)) {
        if (c.next > horizon + tolerance) return false;
        now = std::max(now, c.next);
      }
      return true;
    }

    /// Lets the clock event that ends the present spell of availability happen. False if the horizon comes
    /// first.
    bool end_spell() {
      const double next = conditions[m].next;
      now = std::max(now, std::min(next, horizon));
      if (next >= horizon) return false;
      conditions.handle_next_event(m);
      return true;
    }

    bool wait_until(double time) {
      while (resume()) {
        const double from = now;
        const bool in_time = time <= std::min(conditions[m].next, horizon) + tolerance;
        if (in_time) now = std::max(now, time);
        const bool goes_on = in_time || end_spell();
        waited += now - from;
        if (in_time || !goes_on) return in_time;
      }
      return false;
    }

    bool work(double cycle) {
      for (Condition& c = conditions[m]; resume();) {
        const double from = now, left = cycle - worked, spell = std::min(c.next, horizon) - now;
        const bool done = left <= std::min(spell, c.life_left) + tolerance,
                   wears_out = !done && c.life_left < spell;
        const double spent = std::max(0.0, done ? left : wears_out ? c.life_left : spell);
        worked += spent;
        c.life_left -= spent;
        now = from + spent;
        if (done) return true;
        if (wears_out) {
          conditions.wear_out(m, now);
        } else if (!end_spell()) {
          return false;
        }
      }
      return false;
    }
  };

  void interrupt(std::size_t m, std::size_t l) {
    DepartureStation& station = stations_[m];
    Condition& c = conditions_[l][m];
    if (model_.by_operation && c.health == Condition::sound)
      c.life_left = station.life_left.lane[l] + station.cycle;
    Cycle cycle{conditions_[l], m, station.left.lane[l], horizon_, tolerance_};
    const bool loaded = cycle.wait_until(state_.ready.lane[l]);
    state_.load.lane[l] = loaded ? cycle.now : beyond();
    state_.starved.lane[l] = station.starved.lane[l] + cycle.waited;
    if (loaded && cycle.work(station.cycle) && cycle.wait_until(station.taken[station.slot].lane[l])) {
      state_.leave.lane[l] = cycle.now;
      return set_limits(m, l);
    }

    const double parts = passes_ - passed_[m];
    c.working = parts * station.cycle + cycle.worked;
    c.starved = state_.starved.lane[l];
    conditions_[l].tally(m, horizon_);
    if (m == count_ - 1) parts_[l] = parts;
    state_.leave.lane[l] = beyond();
    retire(m, l);
    --running_[m];
  }

  const Batch& batch_;
  const Model& model_;
  const std::size_t count_;
  const double horizon_, tolerance_;
  std::vector<DepartureStation> storage_;  ///< A dummy, then the machines.
  DepartureStation* const stations_;
  std::vector<Lanes> rings_;
  DepartureState state_{};
  std::vector<Conditions> conditions_;
  std::size_t first_ = 0;             ///< The replication in the first lane.
  double passes_ = 0;                 ///< Parts sent so far.
  std::vector<double> passed_;        ///< Per machine, those that entered the line after it.
  std::size_t entered_ = 0;           ///< The earliest machine that has had a part.
  std::vector<std::size_t> running_;  ///< Per machine, the lanes that are short of the horizon.
  std::size_t unfinished_ = 0;        ///< Machines from this one on have reached it in every lane.
  double parts_[kLanes] = {};
};

}  // namespace

void simulate_parts_by_departures(const Batch& batch) { DepartureSimulator(batch).run(); }

}  // namespace wearline::detail
