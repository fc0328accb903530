// Continuous material. The kernel moves all lanes to their next events; this file handles the events, lane by
// lane, and gives a lane the next replication when it reaches the horizon.
//
// Under scrap, the kernel counts material as the finished product that it will become, in which nothing is
// lost.
#include <algorithm>

#include "simulation/engines.hpp"

namespace wearline::detail {
namespace {

class FlowSimulator {
 public:
  explicit FlowSimulator(const Batch& batch)
      : batch_(batch),
        model_(batch.model),
        last_(model_.stations.size() - 1),
        stations_(last_ + 2),
        clocks_(model_.machines.size() + 1),
        next_(batch.begin),
        levels_(last_ + 1),
        buffers_(last_),
        yields_(model_.yields()),
        tallies_(model_.machines.size()) {
    for (std::size_t s = 0; s <= last_; ++s)
      stations_[s].size = std::min(model_.stations[s].buffer * yields_[s + 1], kFar);
    state_.stations = stations_.data();
    state_.station_count = last_ + 1;
    state_.clocks = clocks_.data();
    state_.clock_count = clocks_.size();
    state_.by_operation = model_.by_operation;
    state_.long_run = model_.run.long_run || yields_[0] < 1;
    state_.watch_levels = model_.has_rules || model_.run.target < kInfinity || batch.log;
    for (std::size_t l = 0; l < kLanes; ++l) {
      lanes_.push_back({Conditions(model_, batch.log ? &batch.log->events : nullptr),
                        std::vector<Mark>(model_.machines.size()),
                        {}});
      start(l);
    }
  }

  void run() {
    while (active_) {
      batch_.cancel.check();
      batch_.kernels.step_flow(state_);
      for (std::uint32_t mask = state_.arrived & active_; mask;) arrive(take_lane(mask));
      for (std::uint32_t mask = state_.worn_out & active_; mask;) wear_out(take_lane(mask));
      for (std::uint32_t mask = state_.clock_due & active_; mask;) handle_clock_event(take_lane(mask));
      if (batch_.log) complete_log();
    }
  }

 private:
  /// Where a machine's station stood when the machine's own tallies were last brought up to date.
  struct Mark {
    double used, fed, time;
    bool available;
  };
  struct Lane {
    Conditions conditions;
    std::vector<Mark> marks;
    Checkpoints checkpoints;
    std::size_t replication = 0;
    double output_at_start = 0;
  };

  void start(std::size_t l) {
    const bool idle = next_ == batch_.end;
    state_.now.lane[l] = state_.held.lane[l] = 0;
    for (std::size_t s = 0; s <= last_; ++s) {
      FlowStation& station = stations_[s];
      state_.held.lane[l] += station.level.lane[l] = model_.stations[s].level * yields_[s + 1];
      station.used.lane[l] = station.fed.lane[l] = station.low.lane[l] = 0;
      station.capacity.lane[l] = station.slowness.lane[l] = 0;
      station.high.lane[l] = station.size;
      station.wear_limit.lane[l] = kFar;
    }
    active_ = (active_ & ~(1U << l)) | (idle ? 0 : 1U << l);
    if (idle) return;

    Lane& lane = lanes_[l];
    lane.replication = next_++;
    lane.conditions.start(lane.replication);
    lane.checkpoints.start(model_.run);
    clocks_[0].lane[l] = lane.checkpoints.time;
    clear_buffer_tallies(l);
    for (std::size_t m = 0; m < lane.marks.size(); ++m) {
      lane.marks[m] = {0, 0, 0, lane.conditions[m].mode == Condition::available};
      clocks_[m + 1].lane[l] = lane.conditions[m].next;
    }
    for (std::size_t s = 0; s <= last_; ++s) update_capacity(l, s);
    stations_[last_].high.lane[l] = std::min(model_.run.target, kFar);
    for (std::size_t s = 0; model_.has_rules && s <= last_; ++s) apply_rules(l, s);
    if (batch_.log) complete_log();
  }

  void clear_buffer_tallies(std::size_t l) {
    lanes_[l].output_at_start = stations_[last_].level.lane[l];
    state_.held_time.lane[l] = 0;
    if (!state_.long_run) return;
    for (FlowStation& s : stations_) s.stock.lane[l] = s.empty.lane[l] = s.full.lane[l] = 0;
  }

  /// Credits a machine with what its station has done since its mark. Call it before the machine changes.
  void credit(std::size_t l, std::size_t m) {
    const FlowStation& station = stations_[model_.machines[m].station];
    Mark& mark = lanes_[l].marks[m];
    Condition& c = lanes_[l].conditions[m];
    const Mark now{station.used.lane[l], station.fed.lane[l], state_.now.lane[l], mark.available};
    const double present = mark.available, work = present * (now.used - mark.used);
    c.working += work;
    c.life_left -= work;
    c.starved += present * ((now.time - mark.time) - (now.fed - mark.fed));
    mark = now;
  }

  /// Passes a machine's change on to the kernel.
  void publish(std::size_t l, std::size_t m) {
    const Condition& c = lanes_[l].conditions[m];
    lanes_[l].marks[m].available = c.mode == Condition::available;
    clocks_[m + 1].lane[l] = c.next;
    update_capacity(l, model_.machines[m].station);
  }

  double wear_limit(std::size_t l, std::size_t m) const {
    const Mark& mark = lanes_[l].marks[m];
    return mark.available ? mark.used + lanes_[l].conditions[m].life_left : kInfinity;
  }

  void update_capacity(std::size_t l, std::size_t s) {
    const StationModel& model = model_.stations[s];
    FlowStation& station = stations_[s];
    double capacity = 0, limit = kFar;
    for (std::size_t m = model.begin; m < model.end; ++m) {
      capacity += model_.machines[m].rate * lanes_[l].marks[m].available;
      if (model_.by_operation) limit = std::min(limit, wear_limit(l, m));
    }
    station.capacity.lane[l] = capacity *= yields_[s];
    station.slowness.lane[l] = 1 / std::max(capacity, 1 / kFar);
    station.wear_limit.lane[l] = limit;
  }

  void handle_clock_event(std::size_t l) {
    const auto clock = static_cast<std::size_t>(static_cast<int>(state_.clock.lane[l]));
    if (clock == 0) return pass_checkpoint(l);
    const std::size_t m = clock - 1;
    Conditions& conditions = lanes_[l].conditions;
    if (conditions[m].next > state_.now.lane[l])
      return;  // Another event of this instant has changed the machine.
    credit(l, m);
    const std::size_t served = conditions.handle_next_event(m);
    publish(l, m);
    if (served != kNobody) clocks_[served + 1].lane[l] = conditions[served].next;
    reschedule_called(l);
    if (model_.machines[m].has_rule) apply_rules(l, model_.machines[m].station);
  }

  void reschedule_called(std::size_t l) {
    Conditions& conditions = lanes_[l].conditions;
    conditions.take_called([&](std::size_t m) { clocks_[m + 1].lane[l] = conditions[m].next; });
  }

  void wear_out(std::size_t l) {
    for (std::size_t s = 0; s <= last_; ++s) {
      const double used = stations_[s].used.lane[l];
      if (used < stations_[s].wear_limit.lane[l]) continue;
      for (std::size_t m = model_.stations[s].begin; m < model_.stations[s].end; ++m) {
        if (used < wear_limit(l, m)) continue;
        credit(l, m);
        lanes_[l].conditions.wear_out(m, state_.now.lane[l]);
        publish(l, m);
        reschedule_called(l);
      }
      update_capacity(
          l, s);  // A checkpoint may have moved a machine's limit by a rounding; the kernel must follow.
    }
  }

  void arrive(std::size_t l) {
    const double which = state_.arrivals.lane[l];
    const bool several = which > static_cast<double>(last_ + 1);
    const std::size_t first = several ? 0 : static_cast<std::size_t>(static_cast<int>(which)) - 1;
    for (std::size_t s = first; s <= (several ? last_ : first); ++s) {
      FlowStation& station = stations_[s];
      if (s == last_) {
        if (station.level.lane[l] < station.high.lane[l]) continue;
        batch_.recorder.reach_target(lanes_[l].replication, state_.now.lane[l]);
        station.high.lane[l] = kFar;
        continue;
      }
      if (batch_.log) log_buffer(l, s);
      if (!model_.has_rules) continue;
      apply_rules(l, s);
      apply_rules(l, s + 1);
    }
  }

  void apply_rules(std::size_t l, std::size_t s) {
    const double waiting = s > 0 ? stations_[s - 1].level.lane[l] : kInfinity;
    const double level = stations_[s].level.lane[l], size = stations_[s].size;
    // The kernel must pause at the nearest wake levels that are not met yet.
    double high = s > 0 ? stations_[s - 1].size : 0, low = 0;
    Conditions& conditions = lanes_[l].conditions;
    for (std::size_t m = model_.stations[s].begin; m < model_.stations[s].end; ++m) {
      const MachineModel& machine = model_.machines[m];
      if (!machine.has_rule) continue;
      const double roomy = size - machine.wake_room * yields_[s + 1],
                   enough = machine.wake_parts * yields_[s];
      const bool sleeps = !conditions[m].asleep && (waiting <= 0 || level >= size);
      if (sleeps || (conditions[m].asleep && waiting >= enough && level <= roomy)) {
        credit(l, m);
        sleeps ? conditions.sleep(m, state_.now.lane[l]) : conditions.wake(m, state_.now.lane[l]);
        publish(l, m);
      }
      if (!conditions[m].asleep) continue;
      if (waiting < enough) high = std::min(high, enough);
      if (level > roomy) low = std::max(low, roomy);
    }
    if (s > 0) stations_[s - 1].high.lane[l] = high;
    stations_[s].low.lane[l] = low;
  }

  void pass_checkpoint(std::size_t l) {
    Lane& lane = lanes_[l];
    const double now = state_.now.lane[l];
    if (lane.checkpoints.kind == Checkpoints::sample) {
      for (std::size_t s = 0; s <= last_; ++s) levels_[s] = level_of(l, s);
      batch_.recorder.sample(lane.replication, lane.checkpoints.sample_number, levels_.data());
    } else {
      for (std::size_t m = 0; m < lane.marks.size(); ++m) {
        credit(l, m);
        lane.conditions.tally(m, now);
      }
      if (lane.checkpoints.kind == Checkpoints::horizon) return finish(l);
      lane.conditions.clear_tallies(now);
      clear_buffer_tallies(l);
    }
    lane.checkpoints.advance();
    clocks_[0].lane[l] = lane.checkpoints.time;
  }

  double level_of(std::size_t l, std::size_t s) const { return stations_[s].level.lane[l] / yields_[s + 1]; }

  void finish(std::size_t l) {
    const Conditions& conditions = lanes_[l].conditions;
    Totals totals;
    totals.parts = stations_[last_].level.lane[l] - lanes_[l].output_at_start;
    totals.piece_time = state_.long_run ? 0 : std::max(state_.held_time.lane[l], 0.0);
    double product_time = totals.piece_time;  // Of what will become finished product, for Little's law.
    for (std::size_t s = 0; state_.long_run && s < last_; ++s) {
      const FlowStation& station = stations_[s];
      buffers_[s] = {station.stock.lane[l] / yields_[s + 1], station.empty.lane[l], station.full.lane[l]};
      totals.piece_time += buffers_[s].level;
      product_time += station.stock.lane[l];
    }
    for (std::size_t m = 0; yields_[0] < 1 && m < tallies_.size(); ++m) {
      tallies_[m].scrapped = conditions[m].working * model_.machines[m].rate * model_.machines[m].scrap;
      totals.machines = tallies_.data();
    }
    for (std::size_t s = 0; (model_.has_unlimited_buffer || model_.run.keep_final_state) && s < last_; ++s)
      levels_[s] = level_of(l, s);
    totals.lead_time = totals.parts > 0 ? product_time / totals.parts : 0;
    totals.buffers = buffers_.data();
    totals.levels = levels_.data();
    batch_.recorder.finish(lanes_[l].replication, conditions, totals);
    if (batch_.log) complete_log();
    start(l);
  }

  /// A logged run has one replication, which is in the first lane.
  void complete_log() {
    batch_.log->fill_in(model_, [&](std::size_t s) { return level_of(0, s); });
  }

  void log_buffer(std::size_t l, std::size_t s) {
    const double level = stations_[s].level.lane[l];
    const double net = stations_[s].speed.lane[l] - stations_[s + 1].speed.lane[l];
    if ((net < 0 && level <= 0) || (net > 0 && level >= stations_[s].size)) {
      const EventKind kind = net < 0 ? EventKind::buffer_empty : EventKind::buffer_full;
      lanes_[l].conditions.note(model_.stations[s].end - 1, kind, state_.now.lane[l]);
    }
  }

  const Batch& batch_;
  const Model& model_;
  const std::size_t last_;
  std::vector<FlowStation> stations_;
  std::vector<Lanes> clocks_;
  FlowState state_{};
  std::vector<Lane> lanes_;
  std::uint32_t active_ = 0;
  std::size_t next_;
  std::vector<double> levels_;
  std::vector<BufferTally> buffers_;
  const std::vector<double> yields_;
  std::vector<MachineTally> tallies_;
};

}  // namespace

void simulate_flow(const Batch& batch) { FlowSimulator(batch).run(); }

}  // namespace wearline::detail
