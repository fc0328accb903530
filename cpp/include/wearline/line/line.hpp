// A plant in its present state, and the orders that it is given. All times share one unit.
#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include "wearline/duration.hpp"
#include "wearline/line/calendar.hpp"
#include "wearline/line/conventions.hpp"
#include "wearline/line/rules.hpp"
#include "wearline/wear/life.hpp"

namespace wearline {

/// A way to fail beside the machine's own life. While one has the machine down the others do not age, and its
/// repair renews it alone. Maintenance renews all.
struct FailureMode {
  Life life, new_life;
  Duration repair_time = Duration::exponential(1);
  double failure_cost = 0;
  std::optional<Failures> failures = {};  ///< The line's, unless given.
  bool needs_crew = true;
  bool down = false;
};

/// A finished part is bad with the chance 1 - initial_yield * exp(-sensitivity * the machine's failure rate).
struct Defects {
  double initial_yield = 1;
  double sensitivity = 0;
  double miss_rate = 0;  ///< The share of its bad parts that go on, and are not scrapped.
  /// Each bad part that it receives adds Beta(a, b) to its failure rate, until its own life is renewed. With
  /// 0 it takes no harm.
  double shock_a = 0, shock_b = 0;
};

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

  Duration cycle_time = {};            ///< In place of `rate` and `cycle_cv`.
  Duration repair_time = {};           ///< In place of `mttr` and `repair_cv`.
  Duration maintenance_duration = {};  ///< In place of `maintenance_time`.
  std::vector<FailureMode> failure_modes = {};
  /// Off shift it is off: its work, its arrivals and its conveyor pause, and nothing ages.
  std::optional<Calendar> shifts = {};         ///< The line's, unless given.
  std::optional<Calendar> repair_shifts = {};  ///< For repairs and maintenance; its shifts, unless given.
  double scrap = 0;                            ///< A share of its finished parts.

  // The rest needs whole parts.
  double rework = 0;  ///< Another share, which waits without limit at `rework_to` and goes first there.
  std::optional<std::size_t> rework_to = {};  ///< A machine's number; its own, unless given.
  bool rework_only = false;                   ///< Nothing feeds it, and yet it is no source.
  std::size_t batch = 1;                      ///< The parts that it collects for a cycle.
  std::size_t makes = 0;                      ///< The parts that a cycle makes; 0 means `batch`.
  Duration arrival_time = {};                 ///< Between a source's raw parts; it is never starved without.
  std::optional<std::size_t> team = {};       ///< A number in Line::team_sizes.
  bool holds_part = false;                    ///< Whether it has its parts now, with a whole cycle ahead.
  Defects defects = {};
};

enum class Routing {
  shares,  ///< Each link has a buffer, and each part draws its link.
  free,    ///< One buffer for all; the machine that has waited longest takes the next part.
  all      ///< Each link has a buffer, and each part sends a piece down every one.
};

struct Link {
  std::size_t station = 0;
  double share = 1;
  std::size_t needed = 0;  ///< If that station assembles: the parts from this link in each of its products.
};

/// Machines that work in parallel, and the buffer after them, which may be infinite. A station that feeds
/// nothing has none.
struct Station {
  std::vector<Machine> machines;
  double buffer = 0;
  double buffer_level = 0;
  std::vector<Link> feeds = {};  ///< If no station has any, each feeds the next.
  Routing routing = Routing::shares;
  double transfer_time = 0;  ///< How long a part holds its place in the buffer before it is offered.
};

/// Machines are numbered through the whole line, station by station, from 0.
struct Line {
  std::vector<Station> stations;
  Material material = Material::flow;
  Failures failures = Failures::time;
  std::size_t repair_crews =
      0;  ///< 0 means unlimited. Crews serve repairs and maintenance in order of request.
  Calendar shifts = {};
  std::vector<std::size_t> team_sizes = {};  ///< The operators in each team.
  /// Sources start a part only while fewer pieces than this are in the plant.
  double wip_limit = std::numeric_limits<double>::infinity();
  /// Whether only the stations' `feeds` link them. That is so anyway if any station has some.
  bool is_linked = false;
};

/// The machine is off for `duration`, then warms up. A stop renews nothing.
struct Stop {
  std::size_t machine = 0;
  double start = 0;
  double duration = 0;
};

/// The machine stops at `start`, waits for a crew and comes back as new. The order is dropped if the machine
/// has failed since its previous order (or since now), or is still down or in maintenance. Of several
/// failure modes only one drops it: the one with the longest repair among those that age. It waits for the
/// repair of any other.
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
  std::vector<MaintenanceRule> maintenance_rules = {};  ///< At most one for each life.
};

}  // namespace wearline
