// Catches sensors that lie: sentinels, zeros while switched off, stuck values, and falls with no logged
// repair.
//
// Each reading is judged from those before it alone, in bounded memory, so a stream and a batch agree. Levels
// are shares of the way from new to the threshold.
#pragma once

#include <cstddef>
#include <cstdint>

namespace wearline::detail {

enum class Verdict : std::int8_t {
  good,
  sentinel,
  zero,
  dropout,  ///< It fell, and the signal came back.
  stuck,
  held,        ///< It fell, and later readings must show why. Give it again, before them.
  renewed,     ///< Good, and the first of a new life: the signal fell and stayed low.
  switched_on  ///< Good, and it shows that the zeros with which this life began were no readings.
};

struct SensorLimits {
  double new_level, span;  ///< A span of 0 means that the machine has no signal.
  double volatility;       ///< In shares, per square root of time.
  double pace;             ///< The usual share per unit of time.
  double least_fall;
  double steady;  ///< 1 if the signal should always be moving, else 0.
};

struct SensorState {
  double time;                 ///< Of the last good reading.
  double last, second, third;  ///< The last good readings of this life; NaN where there are fewer.
  double run_start, repeats;   ///< Since when `last` has not changed, and in how many readings.
  double ties, steps;          ///< Fading counts of earlier repeats, and of all earlier steps.
  double finest;               ///< The smallest change so far, as a share; NaN before the first.
  double settled;     ///< The level, averaged over about a tenth of a life; NaN before the first reading.
  double has_fallen;  ///< 1 from a fall until the next good reading, else 0.
};

/// One signal's rows in order of time. A row with no value has NaN; `renews` marks a logged repair.
struct SensorRows {
  const double *times, *values;
  const bool* renews;
  std::size_t count;
};

void screen_signal(const SensorLimits& limits, const SensorRows& rows, SensorState& state, Verdict* verdicts);

/// The same for many signals, whose rows lie between consecutive `bounds`.
void screen_signals(const SensorLimits* limits, SensorState* states, const std::size_t* bounds,
                    std::size_t signals, const SensorRows& rows, Verdict* verdicts);

}  // namespace wearline::detail
