// The three engines. Each runs replications `begin` to `end` of a model into a recorder.
#pragma once

#include "kernels/kernels.hpp"
#include "simulation/recorder.hpp"
#include "support/parallel.hpp"

namespace wearline::detail {

/// The log of a single replication.
struct Log {
  std::vector<Event> events;
  std::size_t limit = 0;
  std::size_t complete = 0;

  /// Fills in the newest events' output and level; `level(station)` gives the last station's as the output.
  template <class Level>
  void fill_in(const Model& model, Level level) {
    require(events.size() <= limit, "the event log is too long; ask for a shorter horizon");
    const std::size_t last = model.stations.size() - 1;
    for (; complete < events.size(); ++complete) {
      Event& event = events[complete];
      const std::size_t station = model.machines[event.machine].station;
      event.output = level(last);
      event.level = station == last ? 0 : level(station);
    }
  }
};

struct Batch {
  const Model& model;
  const Kernels& kernels;
  std::size_t begin, end;
  Recorder& recorder;
  const Cancel& cancel;
  Log* log;
};

/// Continuous material, one replication per vector lane.
void simulate_flow(const Batch& batch);

/// Whole parts by the recursion on departure times, one replication per vector lane. It gives the event
/// queue's results many times faster.
void simulate_parts_by_departures(const Batch& batch);

/// Whole parts by an event queue.
void simulate_parts_by_events(const Batch& batch);

struct Engine {
  void (*simulate)(const Batch&);
  Features honoured;
};

/// The fastest engine that honours all that is needed.
const Engine& choose_engine(const Features& needed);

}  // namespace wearline::detail
