#include "simulation/marks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace wearline::detail {
namespace {

/// A Brownian signal that first reaches its threshold at a known time. Its distance from the threshold is
/// then, whatever the drift, the length of a three-dimensional Brownian bridge to 0. The readings are drawn
/// by halving, and only where a mark may be near.
class SignalPath {
 public:
  SignalPath(const LevelMarks& marks, double life, bool is_present, const Stream& stream)
      : stream_(stream),
        variance_(marks.volatility * marks.volatility),
        interval_(std::max(marks.reading_interval, life / kMostReadings)),
        first_(is_present ? 0 : interval_) {
    const double gap = is_present ? marks.present_gap : marks.new_gap;
    start_ = {-1, is_present ? -marks.unread : 0, {gap, 0, 0}, gap};
    end_ = {std::max(std::ceil((life - first_) / interval_), 0.0), life, {0, 0, 0}, 0};
  }

  /// The time of the first reading that is within `gap` of the threshold.
  double first_within(double gap) const { return gap > 0 ? search(start_, end_, gap) : kInfinity; }

 private:
  static constexpr double kMostReadings = 1 << 16;
  static constexpr double kNegligible = 14;  // A span is skipped if its chance of a crossing is under e^-14.

  struct Point {
    double number, time;
    std::array<double, 3> position;
    double distance;
  };

  Point between(const Point& before, const Point& after) const {
    Point point{};
    point.number = std::floor((before.number + after.number) / 2);
    point.time = first_ + point.number * interval_;
    const double share = std::clamp((point.time - before.time) / (after.time - before.time), 0.0, 1.0);
    const double deviation = std::sqrt(variance_ * share * (1 - share) * (after.time - before.time));
    Stream stream = stream_.child(static_cast<std::uint64_t>(point.number));
    double square = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      point.position[i] =
          before.position[i] + share * (after.position[i] - before.position[i]) + deviation * stream.normal();
      square += point.position[i] * point.position[i];
    }
    point.distance = std::sqrt(square);
    return point;
  }

  /// Among the readings that lie strictly between the two.
  double search(const Point& before, const Point& after, double gap) const {
    if (after.number - before.number < 2) return kInfinity;
    const double margins = std::max(before.distance - gap, 0.0) * std::max(after.distance - gap, 0.0);
    if (2 * margins > kNegligible * variance_ * (after.time - before.time)) return kInfinity;
    const Point middle = between(before, after);
    if (const double found = search(before, middle, gap); found < kInfinity) return found;
    return middle.distance <= gap ? middle.time : search(middle, after, gap);
  }

  Stream stream_;
  double variance_, interval_, first_;
  Point start_, end_;
};

MarkTimes times_of(const LevelMarks& marks, double life, bool is_present, const Stream& stream) {
  if (life == kInfinity) {  // A signal that never reaches its threshold is taken to come no nearer.
    const auto now = [&](double gap) { return is_present && marks.present_gap <= gap ? 0 : kInfinity; };
    return {now(marks.early_gap), now(marks.gap)};
  }
  if (!(life > 0)) return {};
  const SignalPath path(marks, life, is_present, stream);
  return {path.first_within(marks.early_gap), path.first_within(marks.gap)};
}

MarkTimes times_of(const AgeMarks& marks, double, bool is_present, const Stream&) {
  const double so_far = is_present ? marks.present_age : 0;
  return {std::max(marks.early_age - so_far, 0.0), std::max(marks.age - so_far, 0.0)};
}

MarkTimes times_of(const PredictionMarks& marks, double life, bool is_present, Stream stream) {
  if (life == kInfinity) return {};
  const double whole = life + (is_present ? marks.present_age : 0);
  const std::size_t count = marks.units.size(), near = std::min(count, std::max<std::size_t>(count / 5, 5));
  const std::size_t shorter =
      std::partition_point(marks.units.begin(), marks.units.end(),
                           [&](const PastWarning& unit) { return unit.life < whole; }) -
      marks.units.begin();
  const std::size_t first = std::min(shorter - std::min(shorter, near / 2), count - near);
  const PastWarning& unit = marks.units[first + stream.bits() % near];
  const double factor = std::min(whole / unit.life, 1.0) * std::exp(marks.spread * stream.normal());

  const auto reached = [&](double lead, double present_share) {
    if (is_present && present_share >= 1) return 0.0;
    lead = std::min(lead * factor, life * (is_present ? present_share : 1));
    if (!(lead > 0)) return kInfinity;
    // No model warns before it has had a reading.
    const double time = std::max(life - lead, 1e-3 * life), interval = marks.reading_interval;
    return interval > 0 ? interval * std::ceil(time / interval) : time;
  };
  return {reached(unit.early_lead, marks.present_early_share), reached(unit.lead, marks.present_share)};
}

void check(const LevelMarks& marks) {
  require_non_negative("a rule's gap", marks.gap);
  require_non_negative("a rule's early_gap", marks.early_gap);
  require_positive("a rule's new_gap", marks.new_gap);
  require_positive("a rule's present_gap", marks.present_gap);
  require_non_negative("a rule's unread", marks.unread);
  require_positive("a rule's volatility", marks.volatility);
  require_non_negative("reading_interval", marks.reading_interval);
}

void check(const AgeMarks& marks) {
  if (!(marks.age > 0)) refuse("a rule's age", marks.age, "positive");
  if (!(marks.early_age > 0)) refuse("a rule's early_age", marks.early_age, "positive");
  require_non_negative("a rule's present_age", marks.present_age);
}

void check(const PredictionMarks& marks) {
  require(!marks.units.empty(), "a rule on a prediction needs past units");
  double before = 0;
  for (const PastWarning& unit : marks.units) {
    require_positive("a past unit's life", unit.life);
    require(unit.life >= before, "past units must be in order of life");
    require_non_negative("a past unit's lead", unit.lead);
    require_non_negative("a past unit's early_lead", unit.early_lead);
    before = unit.life;
  }
  require_non_negative("a rule's spread", marks.spread);
  require_non_negative("a rule's present_age", marks.present_age);
  require_non_negative("a rule's present_share", marks.present_share);
  require_non_negative("a rule's present_early_share", marks.present_early_share);
  require_non_negative("reading_interval", marks.reading_interval);
}

}  // namespace

void check_marks(const Marks& marks) {
  std::visit([](const auto& own) { check(own); }, marks);
}

MarkTimes draw_mark_times(const Marks& marks, double life, bool is_present, Stream stream) {
  MarkTimes times =
      std::visit([&](const auto& own) { return times_of(own, life, is_present, stream); }, marks);
  if (times.early >= life) times.early = kInfinity;
  if (times.ordered >= life) times.ordered = kInfinity;
  return times;
}

}  // namespace wearline::detail
