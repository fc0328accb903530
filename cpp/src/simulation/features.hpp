// What a run asks of an engine. Each engine lists the features that it honours and runs only where the model
// needs no other, so a new feature keeps every fast path away until that has learnt it.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace wearline::detail {

enum class Feature {
  flow,
  whole_parts,
  parallel_machines,
  crews,
  sleep_rules,
  varied_cycles,
  zero_buffers,
  huge_buffers,  ///< More places in all than are worth clearing for each replication.
  long_run,
  samples,
  event_log,
  few_stations,
  scrap,
  failure_modes,
  own_shifts,  ///< Calendars that differ between machines, or between work and repairs.
  /// Whatever else makes a part do more than pass each station once, alone and at once: links, batches,
  /// rework, conveyors, arrivals, teams, a limit on the work in progress, parts in hand, and defects.
  routed_parts,
  opportunities  ///< Early marks, by which one machine's stop maintains another.
};

class Features {
 public:
  constexpr Features(std::initializer_list<Feature> features = {}) {
    for (const Feature feature : features) add_if(true, feature);
  }
  constexpr void add_if(bool holds, Feature feature) {
    if (holds) bits_ |= std::uint64_t{1} << static_cast<int>(feature);
  }
  constexpr bool include(const Features& others) const { return (others.bits_ & ~bits_) == 0; }

 private:
  std::uint64_t bits_ = 0;
};

}  // namespace wearline::detail
