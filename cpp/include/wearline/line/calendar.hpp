// When a machine is on shift, as a map between the clock and scheduled time. Both are 0 at the present.
#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace wearline {

struct Shift {
  double begin = 0, end = 0;
};

class Calendar {
 public:
  /// Always on shift.
  Calendar() = default;
  /// The shifts lie in order between 0 and `period`, and then repeat. With no period nothing follows the
  /// last. Throws std::invalid_argument if they do not.
  explicit Calendar(const std::vector<Shift>& shifts,
                    double period = std::numeric_limits<double>::infinity());

  bool is_always() const { return period_ == 0; }
  /// The time on shift between 0 and `time`.
  double scheduled(double time) const;
  /// The earliest time by which this much has been scheduled; infinite if there is none.
  double time_at(double scheduled) const;
  /// The time at which `duration` on shift has passed since `time`.
  double after(double time, double duration) const;
  /// The times at which shifts begin (even numbers) and end (odd ones), in order.
  double change(std::size_t number) const;

  bool operator==(const Calendar& other) const { return period_ == other.period_ && edges_ == other.edges_; }

 private:
  std::vector<double> edges_;
  std::vector<double> totals_;  ///< The scheduled time before each shift, and after the last.
  double period_ = 0;
};

}  // namespace wearline
