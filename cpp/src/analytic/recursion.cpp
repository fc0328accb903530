#include "wearline/line/recursion.hpp"

#include <algorithm>
#include <cmath>

#include "support/check.hpp"

namespace wearline {
namespace {

using namespace detail;

constexpr double kMaxUpdates = 2e10;  // Steps times machines: a few minutes.
constexpr double kTolerance = 1e-9;

/// Polls about every ten milliseconds of work.
void poll(const Control& control, std::size_t step, std::size_t machines, double share) {
  if (control.poll && (step + 1) % (1'000'000 / machines + 1) == 0) control.poll(share);
}

/// One machine's stops, merged and in order, from which it reads the share of each step that is switched on.
class Timetable {
 public:
  void add(double start, double end) { stops_.emplace_back(start, end); }
  void sort() { std::sort(stops_.begin(), stops_.end()); }

  double share_on(double from, double length) {
    while (next_ < stops_.size() && stops_[next_].second <= from) ++next_;
    double off = 0, counted = from;
    for (std::size_t i = next_; i < stops_.size() && stops_[i].first < from + length; ++i) {
      const double end = std::min(stops_[i].second, from + length);
      off += std::max(0.0, end - std::max(stops_[i].first, counted));
      counted = std::max(counted, end);
    }
    return std::clamp(1 - off / length, 0.0, 1.0);
  }

 private:
  std::vector<std::pair<double, double>> stops_;
  std::size_t next_ = 0;
};

}  // namespace

Recursion::Recursion(const std::vector<RecursionStation>& stations, Failures failures, double longest_step)
    : by_operation_(failures == Failures::operation) {
  require(!stations.empty(), "a line needs at least one station");
  require_positive("longest_step", longest_step);
  for (const RecursionStation& station : stations) {
    require(!station.machines.empty(), "a station needs at least one machine");
    for (const RecursionMachine& m : station.machines) {
      require_positive("rate", m.rate);
      require_positive("mttr", m.mttr);
      if (!(m.mtbf > 0)) refuse("mtbf", m.mtbf, "positive");
      if (!(m.remaining_life > 0)) refuse("remaining_life", m.remaining_life, "positive");
      units_.push_back(
          {m.rate, 1 / m.remaining_life, 1 / m.mtbf, 1 / m.mttr, cells_.size(), m.down ? 0.0 : 1.0, 0, 1});
      const bool fails = m.down || std::min(m.remaining_life, m.mtbf) < kInfinity;
      if (fails) longest_step = std::min(longest_step, std::min(m.mtbf, m.mttr) / 10);
    }
    if (&station == &stations.back()) break;
    require_non_negative("buffer", station.buffer);
    require_non_negative("buffer_level", station.buffer_level);
    if (station.buffer_level > station.buffer)
      refuse("buffer_level", station.buffer_level, "at most the buffer");
    cells_.push_back({station.buffer, station.buffer_level, 0, 0, 0});
  }
  cells_.push_back({kInfinity, 0, 0, 0, 0});
  step_ = 1 / std::ceil(1 / longest_step - kTolerance * (longest_step < 1));
}

bool Recursion::take_step(double length) {
  for (Cell& cell : cells_) cell.capacity = 0;
  for (const Unit& u : units_)
    cells_[u.station].capacity += u.on * (u.in_first_life + u.in_later_life) * u.rate * length;
  double available = kInfinity;
  for (Cell& cell : cells_) {
    cell.supplied = std::min(cell.capacity, available);
    available = cell.supplied + cell.level;
  }
  bool changed = false;
  double taken = 0;
  for (auto cell = cells_.rbegin(); cell != cells_.rend(); ++cell) {
    cell->moved = std::min(cell->supplied, taken + (cell->size - cell->level));
    changed |= cell != cells_.rbegin() && std::abs(cell->moved - taken) > kTolerance * cell->capacity;
    cell->level = std::clamp(cell->level + (cell->moved - taken), 0.0, cell->size);
    taken = cell->moved;
  }
  for (Unit& u : units_) {
    const Cell& cell = cells_[u.station];
    const double ageing = length * (!by_operation_      ? 1
                                    : cell.capacity > 0 ? u.on * cell.moved / cell.capacity
                                                        : 0);
    const double worn = u.in_first_life * std::min(1.0, ageing * u.first_failure_rate);
    const double failed = u.in_later_life * ageing * u.failure_rate;
    const double repaired = (1 - u.in_first_life - u.in_later_life) * length * u.repair_rate;
    u.in_first_life = u.in_first_life - worn > 1e-100 ? u.in_first_life - worn : 0;
    u.in_later_life += repaired - failed;
    changed |= std::abs(repaired - failed - worn) > kTolerance * length * u.repair_rate;
  }
  now_ += length;
  return changed;
}

RecursionTrace Recursion::advance(double duration, const std::vector<Stop>& stops, std::size_t every,
                                  const Control& control) {
  require_non_negative("horizon", duration);
  require(every > 0, "every must be positive");
  const double steps = std::ceil(duration / step_ - kTolerance), start = now_;
  if (steps * static_cast<double>(units_.size()) > kMaxUpdates) {
    refuse("the number of the recursion's steps", steps, "at most 2e10 over the number of machines");
  }
  std::vector<Timetable> timetables(units_.size());
  for (const Stop& stop : stops) {
    require(stop.machine < units_.size(), "a stop's machine must be one of the line's");
    require_non_negative("a stop's start", stop.start);
    require_non_negative("a stop's duration", stop.duration);
    timetables[stop.machine].add(stop.start, stop.start + stop.duration);
  }
  for (Timetable& timetable : timetables) timetable.sort();

  RecursionTrace trace;
  trace.totals.resize(5 * units_.size());
  std::vector<double> speeds(units_.size()), up(units_.size());
  const auto record = [&] {
    trace.times.push_back(now_);
    for (const Unit& u : units_) trace.up.push_back(u.in_first_life + u.in_later_life);
    trace.speeds.insert(trace.speeds.end(), speeds.begin(), speeds.end());
    for (const Cell& cell : cells_) trace.levels.push_back(cell.level);
  };
  record();
  for (std::size_t n = 0, count = static_cast<std::size_t>(steps); n < count; ++n) {
    poll(control, n, units_.size(), static_cast<double>(n) / steps);
    const double end = n + 1 == count ? start + duration : start + static_cast<double>(n + 1) * step_;
    const double length = end - now_;
    for (std::size_t m = 0; m < units_.size(); ++m) {
      units_[m].on = timetables[m].share_on(now_, length);
      up[m] = units_[m].in_first_life + units_[m].in_later_life;
    }
    take_step(length);
    now_ = end;
    for (std::size_t m = 0; m < units_.size(); ++m) {
      const Cell& cell = cells_[units_[m].station];
      const double ready = units_[m].on * up[m] * length,
                   scale = cell.capacity > 0 ? ready / cell.capacity : 0;
      double* total = &trace.totals[5 * m];
      total[0] += cell.moved * scale;
      total[1] += (cell.capacity - cell.supplied) * scale;
      total[2] += (cell.supplied - cell.moved) * scale;
      total[3] += (1 - up[m]) * length;
      total[4] += up[m] * length - ready;
      speeds[m] = cell.moved * scale * units_[m].rate / length;
    }
    if ((n + 1) % every == 0 || n + 1 == count) record();
  }
  for (Unit& unit : units_) unit.on = 1;
  return trace;
}

void Recursion::check_pair(std::size_t machine, std::size_t slowest) const {
  require(machine < units_.size() && slowest < cells_.size(), "machine and slowest must be in the line");
}

double Recursion::stock(std::size_t machine, std::size_t slowest) const {
  check_pair(machine, slowest);
  double total = 0;
  for (std::size_t s = units_[machine].station; s < slowest; ++s) total += cells_[s].level;
  for (std::size_t s = slowest; s < units_[machine].station; ++s) total += cells_[s].size - cells_[s].level;
  return total;
}

/// The time of the whole steps before the first one after which `done` holds. Infinite once nothing changes.
template <class Done>
double Recursion::time_until(const Control& control, Done done) {
  const auto limit = static_cast<std::size_t>(kMaxUpdates / 10) / units_.size();
  for (std::size_t n = 0; n < limit; ++n) {
    poll(control, n, units_.size(), 0);
    const bool changed = take_step(step_);
    if (done()) return static_cast<double>(n) * step_;
    if (!changed) return kInfinity;
  }
  throw std::invalid_argument("the recursion takes too many steps to settle; use a larger unit of time");
}

double Recursion::window(std::size_t machine, std::size_t slowest, double margin,
                         const Control& control) const {
  check_pair(machine, slowest);
  require_non_negative("margin", margin);
  const std::size_t station = units_[machine].station;
  if (station == slowest) return 0;
  Recursion trial = *this;
  trial.units_[machine].on = 0;
  double before = stock(machine, slowest);
  return trial.time_until(control, [&] {
    // A step fits if the stock covers all that the slowest station could move in it, less what partners
    // bring.
    const double need = trial.cells_[slowest].capacity - trial.cells_[station].capacity;
    const bool fits = need <= 0 || before - need >= margin - kTolerance;
    before = trial.stock(machine, slowest);
    return !fits;
  });
}

double Recursion::recovery(std::size_t machine, std::size_t slowest, const Control& control) const {
  check_pair(machine, slowest);
  const std::size_t station = units_[machine].station;
  if (station == slowest) return kInfinity;
  double whole = -kTolerance;
  for (std::size_t s = std::min(station, slowest); s < std::max(station, slowest); ++s)
    whole += cells_[s].size;
  if (stock(machine, slowest) >= whole) return 0;
  Recursion trial = *this;
  return trial.time_until(control, [&] { return trial.stock(machine, slowest) >= whole; }) + step_;
}

}  // namespace wearline
