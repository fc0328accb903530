// Event simulation of a serial line from its present state.
//
// Random streams are keyed by (seed, replication, machine). Results therefore depend on neither threads nor
// instruction sets, and two runs with different orders see the same lives and repairs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "wearline/control.hpp"
#include "wearline/estimate.hpp"
#include "wearline/line/line.hpp"

namespace wearline {

struct Run {
  double horizon = 0;
  std::size_t replications = 1000;
  std::uint64_t seed = 0;
  /// The number of the first replication, for splitting one job over several calls.
  std::uint64_t first_replication = 0;
  /// The output whose time of arrival is recorded.
  double target = std::numeric_limits<double>::infinity();
  /// Increasing times, up to the horizon, at which output and buffer levels are recorded.
  std::vector<double> sample_times;
  /// For long-run figures: every total and share leaves out the time before `settling`, each machine's first
  /// life is cut at a random point, and the buffers' statistics are kept.
  bool long_run = false;
  double settling = 0;
  /// Whether to keep every replication's `working` and `down` shares.
  bool keep_shares = false;
  /// If not empty, the numbers of the replications to run, one for each, counted from `first_replication`.
  std::vector<std::uint64_t> chosen;
};

/// The five shares of time sum to 1.
struct MachineOutcome {
  Estimate working, starved, blocked;
  Estimate down;                            ///< Failed, also while waiting for a crew or switched off.
  Estimate off;                             ///< Stopped, asleep, in maintenance or warming up.
  Estimate failures, maintained, restarts;  ///< Counts; a restart is a waking under a sleep rule.
};

struct BufferOutcome {
  Estimate mean_level, p_empty, p_full;
};

struct Simulation {
  /// One entry per replication.
  std::vector<double> parts;
  std::vector<double> energy;       ///< Power times time, in the units of the line.
  std::vector<double> upkeep;       ///< The costs of failures and maintenance.
  std::vector<double> target_time;  ///< Infinite where the target was not reached; empty with no target.

  std::vector<MachineOutcome> machines;
  /// With `keep_shares`: the shares of time working and down, by replication, then machine.
  std::vector<double> working, down;
  std::vector<BufferOutcome> buffers;   ///< Long runs only.
  std::vector<double> sampled_output;   ///< Output since time 0, by replication, then sample time.
  std::vector<Estimate> sampled_level;  ///< By sample time, then buffer.
};

/// Throws std::invalid_argument for arguments out of range.
Simulation simulate(const Line& line, const Orders& orders, const Run& run, const Control& control = {});

enum class EventKind {
  fails,
  repair_starts,
  repaired,
  stops,
  stop_ends,
  maintenance_due,
  maintenance_dropped,
  maintenance_starts,
  maintained,
  sleeps,
  wakes,
  warmed_up,
  buffer_empty,  ///< Flow only; `machine` is the last one before the buffer.
  buffer_full,   ///< Likewise.
  loads,         ///< Whole parts only.
  finishes,
  unloads
};

struct Event {
  double time;
  std::size_t machine;
  EventKind kind;
  double output;  ///< The line's output so far.
  double level;   ///< Of the buffer after the machine; 0 at the last station.
};

/// The events of replication `run.first_replication`. Throws std::invalid_argument past `max_events`.
std::vector<Event> event_log(const Line& line, const Orders& orders, const Run& run,
                             std::size_t max_events = 10'000'000, const Control& control = {});

}  // namespace wearline
