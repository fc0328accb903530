#include "wearline/line/calendar.hpp"

#include <algorithm>
#include <cmath>

#include "support/check.hpp"

namespace wearline {

using namespace detail;

Calendar::Calendar(const std::vector<Shift>& shifts, double period) : totals_{0}, period_(period) {
  if (!(period > 0)) refuse("a calendar's period", period, "positive");
  require(!shifts.empty() || period == kInfinity, "a calendar that repeats needs a shift");
  for (const Shift& shift : shifts) {
    require_finite("a shift's end", shift.end);
    require(
        shift.begin >= (edges_.empty() ? 0 : edges_.back()) && shift.begin < shift.end && shift.end <= period,
        "shifts must lie in order between 0 and the period, and not overlap");
    edges_.insert(edges_.end(), {shift.begin, shift.end});
    totals_.push_back(totals_.back() + shift.end - shift.begin);
  }
}

double Calendar::scheduled(double time) const {
  if (is_always() || time == kInfinity) return time;
  const double rounds = std::floor(time / period_), rest = rounds > 0 ? time - rounds * period_ : time;
  const std::size_t passed = std::upper_bound(edges_.begin(), edges_.end(), rest) - edges_.begin();
  return rounds * totals_.back() + totals_[passed / 2] + (passed % 2 ? rest - edges_[passed - 1] : 0);
}

double Calendar::time_at(double scheduled) const {
  if (is_always() || scheduled == kInfinity) return scheduled;
  if (scheduled <= 0) return 0;
  const double total = totals_.back();
  if (period_ == kInfinity && scheduled > total) return kInfinity;
  const double rounds = std::ceil(scheduled / total) - 1,
               rest = std::clamp(scheduled - rounds * total, 0.0, total);
  const std::size_t shift = std::lower_bound(totals_.begin() + 1, totals_.end(), rest) - totals_.begin() - 1;
  return (rounds > 0 ? rounds * period_ : 0) + edges_[2 * shift] + (rest - totals_[shift]);
}

double Calendar::after(double time, double duration) const {
  return is_always() ? time + duration : std::max(time, time_at(scheduled(time) + duration));
}

double Calendar::change(std::size_t number) const {
  if (number < edges_.size()) return edges_[number];
  if (is_always()) return number == 0 ? 0 : kInfinity;
  if (period_ == kInfinity) return kInfinity;
  const std::size_t rounds = number / edges_.size();
  return static_cast<double>(rounds) * period_ + edges_[number % edges_.size()];
}

}  // namespace wearline
