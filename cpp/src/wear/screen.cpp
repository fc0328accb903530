#include "wear/screen.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace wearline::detail {
namespace {

constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
constexpr std::size_t kLowsForRepair = 3;
constexpr double kFewestRepeats = 8, kNearZero = 0.02, kFading = 0.98, kSettling = 0.1;

/// Rows of nines, and the ends of the ranges of integers, floats, converters and a Pt100.
bool looks_like_code(double value) {
  const double size = std::abs(value);
  if (size >= 1e30 || size == 999.25) return true;
  for (const double end : {255.0, 850.0, 1023.0, 4095.0, 27648.0, 3276.7, 6553.5, 32767.0, 65535.0,
                           2147483647.0, 4294967295.0}) {
    if (size == end || value == -end - 1) return true;
  }
  for (double power = 100; power <= 1e12; power *= 10) {
    for (const double last_digit : {1.0, 0.1, 0.01, 0.001}) {
      if (std::abs(size - (power - last_digit)) < 1e-4) return true;
    }
  }
  return false;
}

class Screen {
 public:
  Screen(const SensorLimits& limits, const SensorRows& rows, SensorState& state, Verdict* verdicts)
      : limits_(limits), rows_(rows), state_(state), verdicts_(verdicts), per_span_(1 / limits.span) {}

  void judge(std::size_t row) {
    verdicts_[row] = Verdict::good;
    if (rows_.renews[row]) {
      release();
      begin_life();
    }
    const double value = rows_.values[row], time = rows_.times[row];
    if (std::isnan(value)) return;
    const double level = share(value);
    if (level < -10 || level > 1000 || ((level < -0.5 || level > 2) && looks_like_code(value)) ||
        is_impossible(value, time)) {
      verdicts_[row] = Verdict::sentinel;
    } else if (value == 0 && drops_to_zero(time)) {
      hold_zero(row);
    } else if (has_fallen(level, time)) {
      std::abs(value) <= kNearZero* std::abs(limits_.span) ? hold_zero(row) : hold_low(row);
    } else {
      release();
      accept(row);
    }
  }

 private:
  double share(double value) const { return (value - limits_.new_level) * per_span_; }

  double noise_until(double time) const {
    return limits_.volatility * std::sqrt(std::isnan(state_.time) ? 0 : std::max(time - state_.time, 0.0));
  }

  /// For steady wear: a leap to many times the threshold, or the code -1 far below a level that has risen.
  bool is_impossible(double value, double time) const {
    if (limits_.steady == 0 || (value != -1 && share(value) < 8) || std::isnan(state_.last)) return false;
    const double rise = share(value) - share(state_.last), doubt = std::max(0.15, 10 * noise_until(time));
    if (value == -1 && rise < 0) return share(value) < 0 && -rise > doubt;
    return share(value) >= 8 && rise > doubt + 2 * limits_.pace * (time - state_.time);
  }

  /// A falling signal that is new cannot be at 0 either.
  bool drops_to_zero(double time) const {
    if (std::isnan(state_.last)) return share(0) >= 1.5;
    const double jump = share(0) - share(state_.last);
    const double usual = jump > 0 && !std::isnan(state_.time) ? 2 * limits_.pace * (time - state_.time) : 0;
    return state_.has_fallen > 0 || std::abs(jump) > std::max(0.1, 4 * noise_until(time) + usual);
  }

  /// From the lowest of the last readings and the settled level, so that the end of a burst is no fall.
  bool has_fallen(double level, double time) const {
    if (level > 0.6 * share(state_.last)) return false;  // Nearly every reading.
    const double recent = std::fmin(share(state_.last), std::fmin(share(state_.second), share(state_.third)));
    const double before = std::fmin(recent, state_.settled + kSettling);
    if (!(level <= 0.6 * before && before >= limits_.least_fall)) return false;
    return state_.has_fallen > 0 || before - level > std::max(limits_.least_fall, 5 * noise_until(time));
  }

  /// Only the last zero can be the beginning of a new life.
  void hold_zero(std::size_t row) {
    release();
    state_.has_fallen = 1;
    if (share(rows_.values[row]) > 0.5) {
      verdicts_[row] = Verdict::zero;
      return;
    }
    verdicts_[row] = Verdict::held;
    held_.push_back(row);
    zeros_ = 1;
  }

  void hold_low(std::size_t row) {
    state_.has_fallen = 1;
    verdicts_[row] = Verdict::held;
    held_.push_back(row);
    if (held_.size() < kLowsForRepair + zeros_) return;
    begin_life();
    for (const std::size_t low : held_) accept(low);
    verdicts_[held_.front()] = Verdict::renewed;
    held_.clear();
    zeros_ = 0;
  }

  void release() {
    for (std::size_t k = 0; k < held_.size(); ++k)
      verdicts_[held_[k]] = k < zeros_ ? Verdict::zero : Verdict::dropout;
    held_.clear();
    zeros_ = 0;
  }

  void begin_life() {
    state_.last = state_.second = state_.third = state_.settled = kNone;
    state_.repeats = state_.has_fallen = 0;
  }

  /// The run is too long for a sensor that changed so often before, or for a signal that must keep moving.
  bool is_stuck(double time) const {
    if (state_.repeats < kFewestRepeats) return false;
    const double missed = limits_.pace * (time - state_.run_start);
    if (missed < 6 * state_.finest) return false;  // A coarse sensor rests between its steps.
    const double chance = std::pow((state_.ties + 1) / (state_.steps + 2), state_.repeats);
    return (state_.steps >= 4 && chance < 1e-6 && missed >= 0.03) || (limits_.steady > 0 && missed >= 0.3);
  }

  bool switches_on(double value, double time) const {
    // Unless the wear is steady, a single zero may be a new machine that then ran in.
    const bool only_zeros = limits_.steady > 0 ? state_.last == 0 && !(std::abs(state_.second) > 0) &&
                                                     !(std::abs(state_.third) > 0)
                                               : state_.last == 0 && state_.second == 0 && state_.third == 0;
    const double jump = share(value) - share(0);
    return only_zeros && share(value) < 1 &&
           jump > std::max(0.2, 8 * noise_until(time) + 4 * limits_.pace * (time - state_.time));
  }

  void accept(std::size_t row) {
    const double value = rows_.values[row], time = rows_.times[row];
    verdicts_[row] = Verdict::good;
    state_.has_fallen = 0;
    if (value == state_.last) {
      ++state_.repeats;
      if (value != 0 && is_stuck(time)) {
        verdicts_[row] = Verdict::stuck;
        return;
      }
    } else {
      if (switches_on(value, time)) {
        verdicts_[row] = Verdict::switched_on;
        begin_life();
      }
      if (!std::isnan(state_.last)) {
        const double repeats = is_stuck(state_.time) ? 0 : state_.repeats;
        const double change = std::abs(share(value) - share(state_.last));
        if (!(state_.finest <= change)) state_.finest = change;
        state_.ties = kFading * state_.ties + repeats;
        state_.steps = kFading * state_.steps + repeats + 1;
      }
      state_.run_start = time;
      state_.repeats = 0;
    }
    const double weight = std::min(limits_.pace * (time - state_.time) * (1 / kSettling), 1.0);
    state_.settled =
        std::isnan(state_.settled) ? share(value) : state_.settled + weight * (share(value) - state_.settled);
    state_.third = state_.second;
    state_.second = state_.last;
    state_.last = value;
    state_.time = time;
  }

  const SensorLimits& limits_;
  const SensorRows& rows_;
  SensorState& state_;
  Verdict* verdicts_;
  const double per_span_;
  std::vector<std::size_t> held_;
  std::size_t zeros_ = 0;  ///< 1 if the first of the held rows is a zero.
};

}  // namespace

void screen_signal(const SensorLimits& limits, const SensorRows& rows, SensorState& state,
                   Verdict* verdicts) {
  if (limits.span == 0) return std::fill(verdicts, verdicts + rows.count, Verdict::good);
  Screen screen(limits, rows, state, verdicts);
  for (std::size_t row = 0; row < rows.count; ++row) screen.judge(row);
}

void screen_signals(const SensorLimits* limits, SensorState* states, const std::size_t* bounds,
                    std::size_t signals, const SensorRows& rows, Verdict* verdicts) {
  for (std::size_t s = 0; s < signals; ++s) {
    const std::size_t first = bounds[s];
    screen_signal(limits[s],
                  {rows.times + first, rows.values + first, rows.renews + first, bounds[s + 1] - first},
                  states[s], verdicts + first);
  }
}

}  // namespace wearline::detail
