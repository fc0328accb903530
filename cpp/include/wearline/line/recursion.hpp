// The transient recursion of expected speeds and buffer levels, and the opportunity windows that follow from
// it.
//
// It replaces each machine by its probability of being up, and so ignores that stops come in lumps: it
// overstates the output of lines with long repairs. For a forecast, simulate.
#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include "wearline/control.hpp"
#include "wearline/line/line.hpp"

namespace wearline {

struct RecursionMachine {
  double rate = 1;
  double remaining_life =
      std::numeric_limits<double>::infinity();            ///< Mean time from now to its next failure.
  double mtbf = std::numeric_limits<double>::infinity();  ///< Mean of its later lives.
  double mttr = 1;
  bool down = false;
};

struct RecursionStation {
  std::vector<RecursionMachine> machines;
  double buffer = 0;
  double buffer_level = 0;
};

/// Rows are recorded steps; the first is the state before any step, with speeds of 0.
struct RecursionTrace {
  std::vector<double> times;
  std::vector<double> up,
      speeds;                  ///< By row, then machine. A speed is that of the step that ends at the row.
  std::vector<double> levels;  ///< By row, then station; the last station's is the output.
  /// By machine, the expected time spent working, starved, blocked, down and off.
  std::vector<double> totals;
};

/// The state of a line under the recursion. Copy it to try out what would happen.
class Recursion {
 public:
  /// The step is one unit of time, subdivided until it is at most `longest_step` and a tenth of every mean up
  /// and repair time. Throws std::invalid_argument for arguments out of range.
  explicit Recursion(const std::vector<RecursionStation>& stations, Failures failures = Failures::time,
                     double longest_step = 1);

  double step() const { return step_; }
  double now() const { return now_; }

  /// Moves on by `duration`, with machines switched off during `stops` (timed from 0, not from now). Records
  /// every `every`-th step and the last.
  RecursionTrace advance(double duration, const std::vector<Stop>& stops = {}, std::size_t every = 1,
                         const Control& control = {});

  /// Parts (`machine` upstream of the station `slowest`) or free places (downstream) in the buffers between
  /// them.
  double stock(std::size_t machine, std::size_t slowest) const;
  /// The most whole steps, as a time, that `machine` can be off from now before `stock` falls below `margin`.
  /// Infinite if it never does.
  double window(std::size_t machine, std::size_t slowest, double margin = 0,
                const Control& control = {}) const;
  /// The time from now until the buffers between are full (upstream) or empty (downstream). Infinite if
  /// never.
  double recovery(std::size_t machine, std::size_t slowest, const Control& control = {}) const;

 private:
  struct Unit {
    double rate, first_failure_rate, failure_rate, repair_rate;
    std::size_t station;
    double in_first_life, in_later_life;  ///< Together, the probability of being up.
    double on;                            ///< The share of the step for which it is switched on.
  };
  struct Cell {
    double size, level;
    double capacity, supplied, moved;  ///< Amounts in the last step.
  };

  /// Returns whether anything changed measurably.
  bool take_step(double length);
  void check_pair(std::size_t machine, std::size_t slowest) const;
  template <class Done>
  double time_until(const Control& control, Done done);

  std::vector<Unit> units_;
  std::vector<Cell> cells_;
  bool by_operation_;
  double step_, now_ = 0;
};

}  // namespace wearline
