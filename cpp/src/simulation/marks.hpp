// When a life, whose end has been drawn, reaches the marks of a maintenance rule.
#pragma once

#include "support/check.hpp"
#include "support/random.hpp"
#include "wearline/line/rules.hpp"

namespace wearline::detail {

/// Each is infinite if the life ends first.
struct MarkTimes {
  double early = kInfinity, ordered = kInfinity;
};

/// Throws std::invalid_argument for values out of range.
void check_marks(const Marks& marks);

/// `life` is what remains of the present life, or else a whole new one. One stream gives one path of the
/// signal, wherever the marks are, so that rules can be compared with little noise.
MarkTimes draw_mark_times(const Marks& marks, double life, bool is_present, Stream stream);

}  // namespace wearline::detail
