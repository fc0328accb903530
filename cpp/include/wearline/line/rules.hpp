// Standing rules of maintenance, which react to a machine's own wear.
//
// A rule has two marks. At the later one maintenance is ordered, and starts after the notice unless the
// watched life ends first. From the earlier one on, the machine is also maintained, at once, as soon as
// another is down or in maintenance, or a gap in its shifts opens in which repairs are allowed. Another
// machine's failure mode counts only if its mean repair lasts half of the maintenance, and a gap only if that
// much fits into it.
//
// Ages and readings count the time in which the watched life passes, and the notice counts time on shift.
#pragma once

#include <cstddef>
#include <limits>
#include <variant>
#include <vector>

namespace wearline {

/// On a Brownian signal, as in Life::wear. A gap is a distance from the threshold; one of 0 is never reached.
struct LevelMarks {
  double gap = 0, early_gap = 0;
  double new_gap = 1;      ///< Of a new machine.
  double present_gap = 1;  ///< At the last reading.
  double unread = 0;       ///< The time since that reading.
  double volatility = 1;
  double reading_interval =
      0;  ///< Readings come now, and an interval after each renewal; with 0, all the time.
};

struct AgeMarks {
  double age = std::numeric_limits<double>::infinity();
  double early_age = std::numeric_limits<double>::infinity();
  double present_age = 0;
};

/// How long before a past unit's failure each mark was reached; 0 if it was not.
struct PastWarning {
  double life = 1, lead = 0, early_lead = 0;
};

/// On a model's prediction. Each life is warned of like a past unit that lasted about as long.
struct PredictionMarks {
  std::vector<PastWarning> units;
  double spread = 0;  ///< Leads are multiplied by the exponential of a normal draw with this deviation.
  double present_age = 0;
  /// Each mark over the present prediction. The present life is warned of no earlier than this share of it
  /// before its end, and from 1 on the mark has been reached.
  double present_share = 0, present_early_share = 0;
  double reading_interval = 0;
};

using Marks = std::variant<LevelMarks, AgeMarks, PredictionMarks>;

struct MaintenanceRule {
  std::size_t machine = 0;
  Marks marks;
  double notice = 0;
  std::size_t cause = 0;  ///< The life that it watches: 0 for the machine's own, or a failure mode from 1.
};

}  // namespace wearline
