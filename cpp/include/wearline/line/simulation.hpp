// Event simulation of a plant from its present state.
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
  /// Whether `parts` and `good_parts` are all that is wanted, which lets a long run take a faster engine. The
  /// other figures are then left empty.
  bool output_only = false;
  /// Whether to keep every replication's `final_lives` and `final_stock`.
  bool keep_final_state = false;
};

/// The five shares of time sum to 1.
struct MachineOutcome {
  Estimate working, starved, blocked;
  Estimate down;                            ///< Failed, also while waiting for a crew or switched off.
  Estimate off;                             ///< Stopped, asleep, in maintenance or warming up.
  Estimate failures, maintained, restarts;  ///< Counts; a restart is a waking under a sleep rule.
  Estimate unmanned;                        ///< The part of `starved` in which it lacks only an operator.
  Estimate scrapped, bad_parts;             ///< Counts. Bad parts that are caught count in both.
  Estimate queue;                           ///< The raw parts and the rework that wait for it at the horizon.
  Estimate deadlocked;                      ///< The chance that it is then held in a deadlock.
};

struct ModeOutcome {
  Estimate down, failures;  ///< A share of time, and a count.
};

/// A machine's own life, or a failure mode, at the horizon.
struct FinalLife {
  double left = 0;      ///< The time that it would still last.
  double age = 0;       ///< Since its last renewal, or else since time 0.
  double renewals = 0;  ///< Since time 0.
  /// The time on shift that its repair, or its machine's maintenance, still takes; 0 if there is none. It is
  /// the mean while that waits for a crew.
  double repair_left = 0, maintenance_left = 0;
};

enum class Engine { flow, departures, events, flow_events };

struct BufferOutcome {
  Estimate mean_level, p_empty, p_full;
};

/// Buffers are numbered station by station, and link by link.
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

  /// One entry per replication.
  std::vector<double> scrapped;
  std::vector<double> good_parts;  ///< Those of `parts` that no machine has spoilt.
  /// The mean number of pieces in machines and buffers. Where the whole line has one calendar, this and the
  /// lead time count scheduled time.
  std::vector<double> wip;
  /// The mean time since the start of the parts that leave; 0 if none does. What is in the plant now counts
  /// from now, and a product from its oldest piece. For a flow it follows from Little's law.
  std::vector<double> lead_time;
  std::vector<double> deadlocked;  ///< 1 where some machines wait for one another for ever, else 0.

  std::vector<ModeOutcome> modes;     ///< For each machine with failure modes: its own life, then each mode.
  std::vector<Estimate> operators;    ///< By team: the mean number at work.
  std::vector<Estimate> final_level;  ///< By buffer, at the horizon, if any is unlimited.
  Engine engine = Engine::events;     ///< The one that ran.

  /// With `keep_final_state`, by replication, then machine: its own life and then each failure mode.
  std::vector<FinalLife> final_lives;
  /// Likewise, by buffer. The engine `departures` infers it from the machines' working times, which is right
  /// on average to within a part.
  std::vector<double> final_stock;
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
  unloads,
  shift_begins,  ///< Only where the machines' calendars differ.
  shift_ends,
  scraps,
  reworks,
  maintenance_ordered  ///< By a rule.
};

struct Event {
  double time;
  std::size_t machine;
  EventKind kind;
  double output;  ///< The line's output so far.
  double level;   ///< Of the buffers after the machine; 0 if it has none.
};

/// The events of replication `run.first_replication`. Throws std::invalid_argument past `max_events`.
std::vector<Event> event_log(const Line& line, const Orders& orders, const Run& run,
                             std::size_t max_events = 10'000'000, const Control& control = {});

}  // namespace wearline
