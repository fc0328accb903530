// The inner loops that are compiled once per instruction set.
//
// They take plain structs and call no inline function of any other header: the linker keeps one copy of such
// a function, and it might keep the one with instructions that the processor lacks.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/sampler.hpp"

namespace wearline {
enum class Instructions;
}

namespace wearline::detail {

/// Replications that run side by side.
inline constexpr std::size_t kLanes = 16;

/// One value per replication.
struct alignas(64) Lanes {
  double lane[kLanes];
};

/// Stands for "never" inside the kernels, where an infinity would turn products into NaN.
inline constexpr double kFar = 1e150;

/// A station of a flow line and the buffer after it.
struct FlowStation {
  Lanes capacity;  ///< The summed rates of the machines that can work.
  Lanes slowness;  ///< 1 / capacity, or 0.
  Lanes level;
  Lanes low, high;  ///< The next levels below and above at which something happens.
  Lanes speed;      ///< Scratch: the speed that the supply allows, then the actual one.
  Lanes supplied;   ///< Scratch: the first of those, kept.
  Lanes used;       ///< Integral of speed / capacity: the working time of a machine that is always available.
  Lanes fed;        ///< The same, had the station never been blocked.
  Lanes wear_limit;          ///< The value of `used` at which one of its machines wears out.
  Lanes stock, empty, full;  ///< Long runs: integrals of the level, and of being empty and full.
  double size;
};

struct FlowState {
  FlowStation* stations;  ///< A dummy follows the last, and never moves.
  std::size_t station_count;
  const Lanes* clocks;  ///< The next checkpoint, then each machine's next clock event.
  std::size_t clock_count;
  bool by_operation, long_run;
  bool watch_levels;  ///< Whether to report buffers that arrive at `low` or `high`.

  Lanes now;
  Lanes held, held_time;  ///< Outside long runs: what all buffers hold, and its integral.
  // The outcome of a step, in bit masks over the lanes.
  std::uint32_t clock_due, worn_out, arrived;
  Lanes clock;     ///< The number of the clock that is due.
  Lanes arrivals;  ///< 0 if no buffer arrived, a station's number + 1 if one did, above `station_count` if
                   ///< several.
};

/// A machine of a line of whole parts, and the buffer after it.
struct DepartureStation {
  Lanes left;       ///< When the previous part left.
  Lanes limit;      ///< Until when nothing interrupts it.
  Lanes life_left;  ///< Work until it fails by operation.
  Lanes starved;    ///< Time spent waiting for a part.
  Lanes cycle;      ///< That of the part in hand.
  Lanes worked;     ///< The sum of its cycles, that one included; in the general recursion only.
  alignas(64) std::uint64_t streams[kLanes];  ///< The counters from which its cycles are drawn.
  Sampler sampler;
  /// A ring of the times at which the next machine took the last `size` parts from the buffer.
  Lanes* taken;
  std::size_t size, slot;
  bool hands_over;  ///< There is no buffer, and its ring is a dummy.

  // Under scrap.
  Lanes good_ahead;  ///< The parts that it makes before it next scraps one.
  Lanes next_room;   ///< What each lane's slot holds.
  std::size_t slots[kLanes];
};

/// One part on its way through the line. `pass_part` stops at each machine at which some lane is interrupted.
struct DepartureState {
  DepartureStation* stations;
  std::size_t at, end;  ///< The machines that the part has yet to pass.
  bool by_operation, has_scrap;
  bool is_general;         ///< Whether any cycle varies, or any machine hands its parts over.
  bool is_raw, can_leave;  ///< Whether it starts at the first machine, and whether `end` is the line's.
  double horizon;
  double first_exit, last_exit;  ///< Parts count if they leave between these.
  /// Sums over the parts so far: those that count, their time in the plant, and that of all within the
  /// horizon.
  Lanes parts, lead_time, piece_time;
  Lanes ready;    ///< When the part is ready for machine `at`, or was scrapped.
  Lanes present;  ///< 1, or 0 once it is scrapped.

  // Where a stop leaves off: what happens at machine `at` in the lanes that are not interrupted.
  Lanes load, leave, starved, goes_on;
};

/// Nine-state lines whose first machine is the faster, and has speed 1 and repair rate 1.
struct NineStateLanes {
  Lanes p[2], rate1[2], rate2[2];
  Lanes repair, speed;  ///< Of the second machine.
  Lanes buffer;
  Lanes outflow, inflow, filling, empty, full, starved,
      blocked;  ///< The results; `filling` is a share of the buffer.
};

/// Cases, such as points in time, for which a decision diagram is evaluated side by side.
inline constexpr std::size_t kCases = 8;
struct alignas(64) Cases {
  double value[kCases];
};

/// One node of a decision diagram: slot `out` takes slot `high` if the unit works, and slot `low` if not.
/// Each is its slot's number times kCases, which saves the kernel a shift.
struct Decision {
  std::uint32_t low, high, out;
};

/// All the decisions on one unit, which stand together.
struct Level {
  std::uint32_t unit, count;
};

struct DiagramPiece {
  const Level* levels;
  std::size_t level_count;
  const Decision* decisions;
  std::size_t decision_count;
};

/// The first two derivatives of the sum of log(1 + share * x), the second with its sign turned.
struct Slopes {
  double first, second;
};

struct Kernels {
  /// exp(-decay * gap) for each gap, to 1e-14; 0 below 1e-17.
  void (*fade)(const Lanes* gaps, std::size_t count, double decay, Lanes* into);
  /// Runs sum = (sum + 1) * kept and product *= kept down each lane.
  void (*carry)(const Lanes* kept, std::size_t count, Lanes& sum, Lanes& product);
  /// Runs the same sum, and replaces each `kept` with sum * scale - 1.
  void (*excite)(Lanes* kept, std::size_t count, Lanes& sum, double scale);
  Slopes (*slopes)(const Lanes* x, std::size_t count, double share);
  /// Runs decisions in order; `differences`, if given, takes high less low for each.
  void (*decide)(const DiagramPiece&, const Cases* works, Cases* slots, Cases* differences);
  /// Runs them in reverse, passing on the probabilities of reaching them and summing each unit's importance.
  void (*weigh)(const DiagramPiece&, const Cases* works, Cases* reach, const Cases* differences,
                Cases* importance);
  /// Returns the mask of the lanes whose results passed their checks.
  std::uint32_t (*solve_nine_state)(NineStateLanes&);
  /// Advances every lane to its next event.
  void (*step_flow)(FlowState&);
  /// Returns the mask of the interrupted lanes, or 0 when the part is through. With `resume`, it first stores
  /// `load`, `leave` and `starved` as the outcome at machine `at`.
  std::uint32_t (*pass_part)(DepartureState&, bool resume);
  /// The next times of one stream, whose counter moves on.
  void (*draw_ahead)(const Sampler&, std::uint64_t& counter, Lanes& times);
};

/// Throws std::invalid_argument if the processor lacks the instructions.
const Kernels& choose_kernels(Instructions instructions);

extern const Kernels portable_kernels, sse2_kernels, avx2_kernels, avx512_kernels, neon_kernels;

/// The number of the lowest set bit, which it clears.
static inline std::size_t take_lane(std::uint32_t& mask) {
  std::size_t lane = 0;
#if defined(__GNUC__)
  lane = static_cast<std::size_t>(__builtin_ctz(mask));
#else
  while (!(mask >> lane & 1)) ++lane;
#endif
  mask &= mask - 1;
  return lane;
}

}  // namespace wearline::detail
