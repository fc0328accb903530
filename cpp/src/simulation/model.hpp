// A line, its orders and a run, checked and flattened for the simulators. Shared by all threads, never
// changed.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "simulation/cycle_times.hpp"
#include "simulation/features.hpp"
#include "support/check.hpp"
#include "support/random.hpp"
#include "wearline/line/simulation.hpp"

namespace wearline::detail {

inline constexpr std::size_t kNobody = SIZE_MAX;

struct Order {
  enum Kind { stop, maintain, restart };  // In this order at equal times, so that adjoining stops merge.
  double time;
  Kind kind;
};

/// Its durations are always given, and so are `makes` and `rework_to`.
struct MachineModel : Machine {
  std::size_t station = 0;
  std::vector<Order> orders;  ///< By time, ending with one that never comes.
  bool has_rule = false;
  double wake_parts = 0, wake_room = 0;

  CycleTimes cycles;
  bool by_operation = false;  ///< Of its own life.
  Calendar work_calendar, repair_calendar;
  bool has_shifts = false;  ///< Whether either of those is anything but always.
  /// Its own life and then its failure modes, if it has any, or its age matters for defects or a rule.
  std::vector<FailureMode> causes;
  std::size_t first_cause = 0;  ///< Among those of all machines.
  std::size_t main_cause = 0;   ///< The one whose failure drops an order of maintenance.
  std::vector<std::optional<MaintenanceRule>> rules;  ///< By cause; empty if it has none.
  bool has_early_mark = false;

  double mean_maintenance_time() const {
    return maintenance_duration.is_given() ? maintenance_duration.mean() : maintenance_time;
  }
};

/// One of the buffers from which a station takes.
struct Input {
  std::size_t buffer;
  std::size_t needed;  ///< For each product, if the station assembles.
  std::size_t place;   ///< Of the station's first machine among the buffer's takers.
};

struct Taker {
  std::size_t machine, input;
};

struct BufferModel {
  std::size_t sender;  ///< A station.
  double size, level, transfer_time;
  double share_so_far;  ///< Of the sender's parts, up to and with this buffer.
  std::vector<Taker> takers;
};

struct StationModel {
  std::size_t begin, end;  ///< Its machines.
  double buffer, level;    ///< Where it feeds nothing, this is the output: infinite, and empty at first.
  std::size_t first_buffer = 0, end_buffer = 0;
  bool sends_to_all = false, assembles = false;
  std::vector<Input> inputs = {};
};

/// Each machine draws from three streams, so that a change in one kind of draw leaves the others as they
/// were.
struct MachineStreams {
  Stream lives, repairs, cycles;

  MachineStreams() = default;
  MachineStreams(const Stream& replication, std::size_t machine)
      : lives(replication.child(3 * machine)),
        repairs(replication.child(3 * machine + 1)),
        cycles(replication.child(3 * machine + 2)) {}
};

/// The kinds of draw that only some machines make. Add new ones at the end, so that seeds keep their results.
enum class Purpose : std::uint64_t {
  maintenance,
  fates,
  routes,
  arrivals,
  defects,
  shocks,
  failure_modes,
  signals
};

inline Stream stream_for(const Stream& replication, std::size_t machine, Purpose purpose) {
  return replication.child((static_cast<std::uint64_t>(purpose) + 1) << 40 | machine);
}

struct Model {
  Model(const Line& line, const Orders& orders, const Run& run);

  Stream replication_stream(std::size_t replication) const {
    return Stream(run.seed).child(run.first_replication +
                                  (run.chosen.empty() ? replication : run.chosen[replication]));
  }

  Features features() const;
  /// For a serial line: the share of what enters each station that becomes finished product, and then 1.
  std::vector<double> yields() const;
  /// From the simulator's time to the caller's.
  double on_the_clock(double time) const;

  std::vector<MachineModel> machines;
  std::vector<StationModel> stations;
  std::vector<BufferModel> buffers;
  std::vector<std::size_t> team_sizes;
  double wip_limit;
  Material material;
  bool is_serial = true;
  bool by_operation = false;  ///< Whether any life is counted in work.
  bool has_defects = false;
  bool has_unlimited_buffer = false;
  std::size_t cause_count = 0;
  std::size_t life_count = 0;             ///< Of all machines and failure modes.
  std::vector<std::size_t> opportunists;  ///< The machines with an early mark.
  std::size_t crews;
  bool has_rules;
  /// If the whole line has one calendar, it is this, and the simulators run in its scheduled time: `run` and
  /// the orders are in that time, and the machines have no shifts.
  Calendar clock;
  double clock_span;  ///< From the end of settling to the horizon, on the clock.
  Run run;
  /// Whole parts: times closer than this count as equal, so that ten cycles of 0.1 end at 1.
  double tolerance = 0;

 private:
  void add_machine(const Line& line, const Machine& machine, bool has_rule, Tables& tables);
  void use_one_clock();
  void add_orders(const Orders& orders);
  void add_rule(const MaintenanceRule& rule);
  MachineModel& ordered_machine(std::size_t number);
};

/// Fills in the model's buffers and its stations' inputs. Throws std::invalid_argument if the layout cannot
/// run.
void link_stations(const Line& line, Model& model);

}  // namespace wearline::detail
