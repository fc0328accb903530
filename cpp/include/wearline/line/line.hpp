// A serial line in its present state, and the orders that it is given. All times share one unit.
#pragma once

#include <cstddef>
#include <vector>

#include "wearline/line/conventions.hpp"
#include "wearline/wear/life.hpp"

namespace wearline {

struct Machine {
  double rate = 1;      ///< Parts per unit of time at full speed.
  double cycle_cv = 0;  ///< Coefficient of variation of the gamma cycle time; whole parts only.
  Life life;            ///< From now until the next failure.
  Life new_life;        ///< After each repair or maintenance.
  double mttr = 1;
  double repair_cv = 1;  ///< Coefficient of variation of the gamma repair time.
  bool down = false;     ///< Whether a whole repair lies ahead of it now.
  double power = 0;
  double idle_power = 0;  ///< Applies to the unused share of speed.
  double warmup = 0;      ///< Time at full power before it works again after a stop, maintenance or sleep.
  double maintenance_time = 0;
  double maintenance_cost = 0;
  double failure_cost = 0;
};

/// Machines that work in parallel, and the buffer after them. The last station's buffer is ignored.
struct Station {
  std::vector<Machine> machines;
  double buffer = 0;
  double buffer_level = 0;
};

/// Machines are numbered through the whole line, station by station, from 0.
struct Line {
  std::vector<Station> stations;
  Material material = Material::flow;
  Failures failures = Failures::time;
  std::size_t repair_crews =
      0;  ///< 0 means unlimited. Crews serve repairs and maintenance in order of request.
};

/// The machine is off for `duration`, then warms up. A stop renews nothing.
struct Stop {
  std::size_t machine = 0;
  double start = 0;
  double duration = 0;
};

/// The machine stops at `start`, waits for a crew and comes back as new. The order is dropped if the machine
/// has failed since its previous order (or since now), or is still down or in maintenance.
struct Maintenance {
  std::size_t machine = 0;
  double start = 0;
};

/// The machine switches off when its input is empty or its output full (whole parts: when it is starved or
/// blocked), and starts to warm up once `wake_parts` are waiting and `wake_room` places are free.
struct SleepRule {
  std::size_t machine = 0;
  double wake_parts = 1;
  double wake_room = 1;
};

struct Orders {
  std::vector<Stop> stops;
  std::vector<Maintenance> maintenance;
  std::vector<SleepRule> sleep_rules;
};

}  // namespace wearline
