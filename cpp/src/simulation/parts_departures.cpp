// Whole parts, one part at a time through the whole line. The kernel handles undisturbed cycles; this file
// handles the few that meet a failure, an order, scrap or the horizon. It needs machines whose conditions
// do not depend on one another, so that each can be advanced at its own pace.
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
        running_(count_),
        fates_(count_ * kLanes),
        tallies_(count_ * kLanes) {
    std::size_t places = 0;
    for (std::size_t i = 0; i <= count_; ++i) {
      DepartureStation& station = storage_[i];
      const double size = i > 0 && i < count_ ? model_.stations[i - 1].buffer : 1;
      places += station.size = std::max(static_cast<std::size_t>(size), std::size_t{1});
      if (i == 0) continue;
      station.hands_over = size == 0;
      station.sampler = model_.machines[i - 1].cycles.sampler();
      std::fill_n(station.cycle.lane, kLanes, station.sampler.scale);
      state_.has_scrap |= model_.machines[i - 1].scrap > 0;
      state_.is_general |= state_.has_scrap || station.hands_over || station.sampler.kind != Sampler::fixed;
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
    state_.first_exit = model_.run.settling > 0 ? model_.run.settling + tolerance_ : -1;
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
        totals.parts = state_.parts.lane[l];
        totals.machines = state_.has_scrap ? &tallies_[l * count_] : nullptr;
        totals.piece_time = state_.piece_time.lane[l];
        totals.lead_time = state_.lead_time.lane[l] / std::max(totals.parts, 1.0);
        if (model_.run.keep_final_state) totals.levels = infer_levels(l);
        batch_.recorder.finish(first_ + l, conditions_[l], totals);
      }
    }
  }

 private:
  /// The parts that are past each machine and not past the next.
  const double* infer_levels(std::size_t l) {
    const auto made = [&](std::size_t m) { return conditions_[l][m].working * model_.machines[m].rate; };
    levels_.resize(count_ - 1);
    for (std::size_t m = 0; m + 1 < count_; ++m)
      levels_[m] = model_.stations[m].level + made(m) - tallies_[l * count_ + m].scrapped - made(m + 1);
    return levels_.data();
  }

  void start(std::size_t lanes) {
    std::fill(rings_.begin(), rings_.end(), Lanes{});
    for (std::size_t l = 0; l < lanes; ++l) conditions_[l].start(first_ + l);
    for (std::size_t m = 0; m < count_; ++m) {
      DepartureStation& station = stations_[m];
      station.slot = 0;
      station.left = station.starved = station.worked = station.next_room = Lanes{};
      std::fill_n(station.slots, kLanes, 0);
      for (std::size_t l = 0; l < lanes; ++l) start_draws(m, l);
      passed_[m] = 0;
      running_[m] = lanes;
      for (std::size_t l = 0; l < kLanes; ++l) l < lanes ? set_limits(m, l) : retire(m, l);
    }
    unfinished_ = count_;
    entered_ = count_;
    passes_ = 0;
    state_.parts = state_.piece_time = state_.lead_time = Lanes{};
    unreached_ = model_.run.target < kInfinity ? (1U << lanes) - 1 : 0;
  }

  void start_draws(std::size_t m, std::size_t l) {
    stations_[m].streams[l] = conditions_[l][m].streams.cycles.counter();
    if (!state_.has_scrap) return;
    const double scrap = model_.machines[m].scrap;
    Stream& fates = fates_[l * count_ + m] =
        stream_for(model_.replication_stream(first_ + l), m, Purpose::fates);
    stations_[m].good_ahead.lane[l] = scrap > 0 ? std::min(fates.trials_before(scrap), kFar) : kFar;
    tallies_[l * count_ + m] = {};
  }

  void set_limits(std::size_t m, std::size_t l) {
    const Condition& c = conditions_[l][m];
    const bool available = c.mode == Condition::available;
    stations_[m].limit.lane[l] = available ? std::min(c.next + tolerance_, horizon_) : -1;
    stations_[m].life_left.lane[l] = std::min(c.life_left, kFar);
  }

  void retire(std::size_t m, std::size_t l) {
    stations_[m].limit.lane[l] = stations_[m].life_left.lane[l] = stations_[m].good_ahead.lane[l] = kFar;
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
    if (++passes_ >= model_.run.target) record_target();
    while (unfinished_ > 0 && running_[unfinished_ - 1] == 0) --unfinished_;
  }

  void record_target() {
    for (std::uint32_t mask = unreached_; mask;) {
      const std::size_t l = take_lane(mask);
      if (state_.parts.lane[l] < model_.run.target) continue;
      batch_.recorder.reach_target(first_ + l, std::min(stations_[count_ - 1].left.lane[l], horizon_));
      unreached_ &= ~(1U << l);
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

  /// Takes up machine m where the kernel left it. `begun` is the work that the kernel has counted ahead.
  Cycle take_up(std::size_t m, std::size_t l, double begun) {
    Condition& c = conditions_[l][m];
    if (model_.by_operation && c.health == Condition::sound)
      c.life_left = stations_[m].life_left.lane[l] + begun;
    return {conditions_[l], m, stations_[m].left.lane[l], horizon_, tolerance_};
  }

  /// With no buffer, waits until both machines are available, and the next one is empty. False at the
  /// horizon.
  bool hand_over(Cycle& giver, std::size_t l) {
    const std::size_t next = giver.m + 1;
    DepartureStation& station = stations_[next];
    if (station.limit.lane[l] == kFar) return giver.wait_until(beyond());
    Cycle taker = take_up(next, l, 0);
    bool in_time = true;
    do {
      const bool can_take = taker.wait_until(giver.now);
      in_time = giver.wait_until(can_take ? taker.now : beyond());
    } while (in_time && giver.now > taker.now);
    station.left.lane[l] = taker.now;
    station.starved.lane[l] += taker.waited;
    set_limits(next, l);
    return in_time;
  }

  /// Once its cycle is done. False if the part has not left by the horizon.
  bool unload(Cycle& cycle, std::size_t l) {
    DepartureStation& station = stations_[cycle.m];
    if (state_.has_scrap && station.good_ahead.lane[l] < 0) {
      const std::size_t at = l * count_ + cycle.m;
      station.good_ahead.lane[l] = std::min(fates_[at].trials_before(model_.machines[cycle.m].scrap), kFar);
      ++tallies_[at].scrapped;
      state_.goes_on.lane[l] = 0;
      return true;
    }
    if (station.hands_over) return hand_over(cycle, l);
    return cycle.wait_until((state_.has_scrap ? station.next_room : station.taken[station.slot]).lane[l]);
  }

  void interrupt(std::size_t m, std::size_t l) {
    DepartureStation& station = stations_[m];
    if (station.limit.lane[l] == kFar)
      return;  // It has reached the horizon; only the next machine's limit spoke.
    const double length = station.cycle.lane[l];
    Cycle cycle = take_up(m, l, length);
    const bool loaded = cycle.wait_until(state_.ready.lane[l]);
    state_.load.lane[l] = loaded ? cycle.now : beyond();
    state_.starved.lane[l] = station.starved.lane[l] + cycle.waited;
    if (loaded && cycle.work(length) && unload(cycle, l)) {
      state_.leave.lane[l] = cycle.now;
      return set_limits(m, l);
    }

    Condition& c = conditions_[l][m];
    const double before =
        state_.is_general ? station.worked.lane[l] - length : (passes_ - passed_[m]) * length;
    c.working = before + cycle.worked;
    c.starved = state_.starved.lane[l];
    conditions_[l].tally(m, horizon_);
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
  std::uint32_t unreached_ = 0;       ///< The lanes that have yet to reach the target.
  std::vector<Stream> fates_;         ///< By lane, then machine, like the tallies.
  std::vector<MachineTally> tallies_;
  std::vector<double> levels_;
};

}  // namespace

void simulate_parts_by_departures(const Batch& batch) { DepartureSimulator(batch).run(); }

}  // namespace wearline::detail
