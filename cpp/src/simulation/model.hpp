// A line, its orders and a run, checked and flattened for the simulators. Shared by all threads, never
// changed.
#pragma once

#include <cstddef>
#include <vector>

#include "simulation/features.hpp"
#include "support/check.hpp"
#include "support/random.hpp"
#include "wearline/line/simulation.hpp"

namespace wearline::detail {

struct Order {
  enum Kind { stop, maintain, restart };  // In this order at equal times, so that adjoining stops merge.
  double time;
  Kind kind;
};

struct MachineModel : Machine {
  std::size_t station = 0;
  std::vector<Order> orders;  ///< By time, ending with one that never comes.
  bool has_rule = false;
  double wake_parts = 0, wake_room = 0;
};

struct StationModel {
  std::size_t begin, end;  ///< Its machines.
  double buffer, level;    ///< The last station's buffer is the output: infinite, and empty at first.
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

struct Model {
  Model(const Line& line, const Orders& orders, const Run& run);

  Stream replication_stream(std::size_t replication) const {
    return Stream(run.seed).child(run.first_replication +
                                  (run.chosen.empty() ? replication : run.chosen[replication]));
  }

  Features features() const;

  std::vector<MachineModel> machines;
  std::vector<StationModel> stations;
  Material material;
  bool by_operation;
  std::size_t crews;
  bool has_rules;
  Run run;
  /// Whole parts: times closer than this count as equal, so that ten cycles of 0.1 end at 1.
  double tolerance;
};

}  // namespace wearline::detail
