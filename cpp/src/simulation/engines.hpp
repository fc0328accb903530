// The engines. Each runs replications `begin` to `end` of a model into a recorder.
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

  /// Fills in the newest events' output and level; `level(buffer)` gives the output for the number after the
  /// last.
  template <class Level>
  void fill_in(const Model& model, Level level) {
    require(events.size() <= limit, "the event log is too long; ask for a shorter horizon");
    for (; complete < events.size(); ++complete) {
      Event& event = events[complete];
      const StationModel& station = model.stations[model.machines[event.machine].station];
      event.output = level(model.buffers.size());
      for (std::size_t b = station.first_buffer; b < station.end_buffer; ++b) event.level += level(b);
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

/// Continuous material by an event queue, which is faster on long lines.
void simulate_flow_by_events(const Batch& batch);

/// Whole parts by the recursion on departure times, one replication per vector lane. It gives the event
/// queue's results many times faster.
void simulate_parts_by_departures(const Batch& batch);

/// Whole parts by an event queue.
void simulate_parts_by_events(const Batch& batch);

struct EngineEntry {
  Engine name;
  void (*simulate)(const Batch&);
  Features honoured;
};

/// The fastest engine that honours all that is needed.
const EngineEntry& choose_engine(const Features& needed);

}  // namespace wearline::detail
