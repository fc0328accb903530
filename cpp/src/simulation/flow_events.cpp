// Continuous material on a long line, by an event queue. An event changes speeds only along the run of empty
// or full buffers next to it, and only those stations are touched, so its cost hardly grows with the line.
//
// As in flow.cpp, material is counted as the finished product that it will become.
#include <algorithm>

#include "simulation/engines.hpp"
#include "support/tournament.hpp"

namespace wearline::detail {
namespace {

class FlowEventSimulator {
 public:
  explicit FlowEventSimulator(const Batch& batch)
      : batch_(batch),
        model_(batch.model),
        last_(model_.stations.size() - 1),
        yields_(model_.yields()),
        conditions_(model_),
        stations_(last_ + 1),
        marks_(model_.machines.size()),
        clocks_(marks_.size()),
        arrivals_(last_ + 1),
        wear_(last_ + 1),
        levels_(last_ + 1),
        buffers_(last_),
        tallies_(marks_.size()) {}

  void run(std::size_t replication) {
    start(replication);
    for (;;) {
      batch_.cancel.check();
      const double next = std::min(clocks_.best(), std::min(arrivals_.best(), wear_.best()));
      if (next > checkpoints_.time || (next == checkpoints_.time && arrivals_.best() > next)) {
        if (pass_checkpoint()) return;
        continue;
      }
      now_ = std::max(now_, next);
      if (arrivals_.best() == next) {
        arrive(arrivals_.winner());
      } else if (wear_.best() == next) {
        wear_out(wear_.winner());
      } else {
        handle_clock_event(clocks_.winner());
      }
    }
  }

 private:
  /// A station and the buffer after it. Each has tallies that are brought up to date when it changes.
  struct Place {
    double capacity, slowness, supplied, speed;
    double used, fed, used_at;  ///< As in FlowStation.
    double wear_limit;
    double size, level, net, level_at;
    bool is_empty, is_full;  ///< Whether it stays so, and therefore ties the speeds on its two sides.
    BufferTally tally;
  };
  struct Mark {
    double used, fed, time;
    bool available;
  };

  void start(std::size_t replication) {
    replication_ = replication;
    now_ = output_at_start_ = 0;
    conditions_.start(replication);
    checkpoints_.start(model_.run);
    arrivals_.clear();
    wear_.clear();
    for (std::size_t m = 0; m < marks_.size(); ++m) {
      marks_[m] = {0, 0, 0, conditions_[m].mode == Condition::available};
      clocks_.set(m, conditions_[m].next);
    }
    for (std::size_t s = 0; s <= last_; ++s) {
      Place& place = stations_[s] = {};
      place.size = s < last_ ? model_.stations[s].buffer * yields_[s + 1] : model_.run.target;
      place.level = model_.stations[s].level * yields_[s + 1];
      place.is_empty = s < last_ && place.level <= 0;
      place.is_full = s < last_ && place.level >= place.size;
      update_capacity(s);
    }
    spread(0, last_);
  }

  void tally_station(Place& place) const {
    const double time = (now_ - place.used_at) * place.slowness;
    place.used += place.speed * time;
    place.fed += place.supplied * time;
    place.used_at = now_;
  }

  void tally_buffer(Place& place) const {
    const double time = now_ - place.level_at,
                 level = std::clamp(place.level + place.net * time, 0.0, place.size);
    place.tally.level += (place.level + level) * time / 2;
    place.tally.empty += place.is_empty ? time : 0;
    place.tally.full += place.is_full ? time : 0;
    place.level = level;
    place.level_at = now_;
  }

  void schedule_wear(std::size_t s) {
    const Place& place = stations_[s];
    const double share = place.speed * place.slowness;
    wear_.set(s, share > 0 ? now_ + std::max(place.wear_limit - place.used, 0.0) / share : kInfinity);
  }

  /// Works out the speeds anew after stations `first` to `last` have changed, as far as the change reaches.
  void spread(std::size_t first, std::size_t last) {
    // Forwards: behind an empty buffer a station is no faster than the one before it.
    std::size_t end = first;
    for (; end <= last_; ++end) {
      Place& place = stations_[end];
      const bool is_tied = end > 0 && stations_[end - 1].is_empty;
      const double supplied =
          is_tied ? std::min(place.capacity, stations_[end - 1].supplied) : place.capacity;
      if (end > last && supplied == place.supplied) break;
      tally_station(place);
      place.supplied = supplied;
    }
    // Backwards: before a full buffer it is no faster than the one after it.
    std::size_t begin = end;
    for (; begin > 0; --begin) {
      Place& place = stations_[begin - 1];
      const double speed = place.is_full ? std::min(place.supplied, stations_[begin].speed) : place.supplied;
      if (begin <= first && speed == place.speed) break;
      if (begin <= first) tally_station(place);
      const bool is_changed = speed != place.speed || (begin > first && begin <= last + 1);
      place.speed = speed;
      if (model_.by_operation && is_changed) schedule_wear(begin - 1);
    }
    std::size_t first_freed = kNobody, last_freed = 0;
    for (std::size_t s = begin > 0 ? begin - 1 : 0; s < end; ++s) {
      if (!update_buffer(s)) continue;
      first_freed = std::min(first_freed, s + 1);
      last_freed = s + 1;
    }
    // This changes no speed, only whether the loss of those stations counts as starving.
    if (first_freed != kNobody) spread(first_freed, last_freed);
  }

  /// True if it has just begun to fill from empty.
  bool update_buffer(std::size_t s) {
    Place& place = stations_[s];
    const double net = place.speed - (s < last_ ? stations_[s + 1].speed : 0);
    if (net == place.net) return false;
    tally_buffer(place);
    const bool is_freed = place.is_empty && net > 0;
    place.net = net;
    place.is_empty &= net <= 0;
    place.is_full &= net >= 0;
    arrivals_.set(s, net == 0 ? kInfinity : now_ + (net > 0 ? place.size - place.level : -place.level) / net);
    return is_freed;
  }

  void arrive(std::size_t s) {
    Place& place = stations_[s];
    tally_buffer(place);
    arrivals_.set(s, kInfinity);
    if (s == last_) {
      batch_.recorder.reach_target(replication_, now_);
      place.size = kInfinity;
      return;
    }
    const bool fills = place.net > 0;
    place.level = fills ? place.size : 0;
    (fills ? place.is_full : place.is_empty) = true;
    spread(fills ? s : s + 1, fills ? s : s + 1);
  }

  /// Credits a machine with what its station has done since its mark. Call it before the machine changes.
  void credit(std::size_t m) {
    Place& place = stations_[model_.machines[m].station];
    tally_station(place);
    Mark& mark = marks_[m];
    if (Condition& c = conditions_[m]; mark.available) {
      c.working += place.used - mark.used;
      c.life_left -= place.used - mark.used;
      c.starved += (now_ - mark.time) - (place.fed - mark.fed);
    }
    mark = {place.used, place.fed, now_, mark.available};
  }

  double wear_limit(std::size_t m) const {
    return marks_[m].available ? marks_[m].used + conditions_[m].life_left : kInfinity;
  }

  void update_capacity(std::size_t s) {
    Place& place = stations_[s];
    place.capacity = 0;
    place.wear_limit = kInfinity;
    for (std::size_t m = model_.stations[s].begin; m < model_.stations[s].end; ++m) {
      place.capacity += model_.machines[m].rate * marks_[m].available;
      place.wear_limit = std::min(place.wear_limit, wear_limit(m));
    }
    place.capacity *= yields_[s];
    place.slowness = place.capacity > 0 ? 1 / place.capacity : 0;
  }

  void publish(std::size_t m) {
    const std::size_t s = model_.machines[m].station;
    marks_[m].available = conditions_[m].mode == Condition::available;
    clocks_.set(m, conditions_[m].next);
    update_capacity(s);
    spread(s, s);
  }

  void handle_clock_event(std::size_t m) {
    credit(m);
    const std::size_t served = conditions_.handle_next_event(m);
    publish(m);
    if (served != kNobody) clocks_.set(served, conditions_[served].next);
    reschedule_called();
  }

  void reschedule_called() {
    conditions_.take_called([&](std::size_t m) { clocks_.set(m, conditions_[m].next); });
  }

  void wear_out(std::size_t s) {
    std::size_t first = model_.stations[s].begin;
    for (std::size_t m = first; m < model_.stations[s].end; ++m)
      first = wear_limit(m) < wear_limit(first) ? m : first;
    credit(first);
    conditions_.wear_out(first, now_);
    publish(first);
    reschedule_called();
  }

  /// True at the horizon.
  bool pass_checkpoint() {
    now_ = std::max(now_, checkpoints_.time);
    for (std::size_t s = 0; s <= last_; ++s) {
      tally_buffer(stations_[s]);
      levels_[s] = stations_[s].level / yields_[s + 1];
    }
    if (checkpoints_.kind == Checkpoints::sample) {
      batch_.recorder.sample(replication_, checkpoints_.sample_number, levels_.data());
    } else {
      for (std::size_t m = 0; m < marks_.size(); ++m) {
        credit(m);
        conditions_.tally(m, now_);
      }
      if (checkpoints_.kind == Checkpoints::horizon) {
        finish();
        return true;
      }
      conditions_.clear_tallies(now_);
      for (Place& place : stations_) place.tally = {};
      output_at_start_ = levels_[last_];
    }
    checkpoints_.advance();
    return false;
  }

  void finish() {
    Totals totals;
    totals.parts = levels_[last_] - output_at_start_;
    double product_time = 0;  // Of what will become finished product, for Little's law.
    for (std::size_t s = 0; s < last_; ++s) {
      buffers_[s] = stations_[s].tally;
      product_time += buffers_[s].level;
      totals.piece_time += buffers_[s].level /= yields_[s + 1];
    }
    for (std::size_t m = 0; yields_[0] < 1 && m < tallies_.size(); ++m) {
      tallies_[m].scrapped = conditions_[m].working * model_.machines[m].rate * model_.machines[m].scrap;
      totals.machines = tallies_.data();
    }
    totals.lead_time = totals.parts > 0 ? product_time / totals.parts : 0;
    totals.buffers = buffers_.data();
    totals.levels = levels_.data();
    batch_.recorder.finish(replication_, conditions_, totals);
  }

  const Batch& batch_;
  const Model& model_;
  const std::size_t last_;
  const std::vector<double> yields_;
  Conditions conditions_;
  std::vector<Place> stations_;
  std::vector<Mark> marks_;
  Tournament clocks_, arrivals_, wear_;  ///< By machine, by buffer and by station.
  Checkpoints checkpoints_;
  std::vector<double> levels_;
  std::vector<BufferTally> buffers_;
  std::vector<MachineTally> tallies_;
  std::size_t replication_ = 0;
  double now_ = 0, output_at_start_ = 0;
};

}  // namespace

void simulate_flow_by_events(const Batch& batch) {
  FlowEventSimulator simulator(batch);
  for (std::size_t replication = batch.begin; replication < batch.end; ++replication)
    simulator.run(replication);
}

}  // namespace wearline::detail
