// The random times that a machine meets in a replication, so that another simulator can follow the same path.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "simulation/marks.hpp"
#include "simulation/model.hpp"

namespace wearline::detail {

struct Draws {
  std::vector<double> lives, repairs, cycles;
};

inline Draws draws(const Machine& machine, std::size_t number, std::uint64_t seed, std::uint64_t replication,
                   std::size_t count) {
  MachineStreams streams(Stream(seed).child(replication), number);
  const Duration repair =
      machine.repair_time.is_given() ? machine.repair_time : Duration::gamma(machine.mttr, machine.repair_cv);
  const Duration cycle = machine.cycle_time.is_given() ? machine.cycle_time
                                                       : Duration::gamma(1 / machine.rate, machine.cycle_cv);
  Tables tables;
  const CycleTimes cycles(cycle, tables);
  Draws found;
  for (std::size_t i = 0; i < count; ++i) {
    found.lives.push_back(streams.lives.life(i == 0 && !machine.down ? machine.life : machine.new_life));
    found.repairs.push_back(streams.repairs.duration(repair));
    found.cycles.push_back(draw_time(cycles.sampler(), streams.cycles.bits()));
  }
  return found;
}

/// A life as its three times. Those of marks that it does not reach are infinite.
struct MarkedLife {
  double early, ordered, failed;
};

/// Independent lives. One seed gives the same lives and signals under any marks.
inline std::vector<MarkedLife> marked_lives(const Life& life, const Marks& marks, bool is_present,
                                            std::uint64_t seed, std::size_t count) {
  check_marks(marks);
  Stream lives = Stream(seed).child(0);
  const Stream signals = Stream(seed).child(1);
  std::vector<MarkedLife> found;
  for (std::size_t i = 0; i < count; ++i) {
    const double failed = lives.life(life);
    const MarkTimes times = draw_mark_times(marks, failed, is_present, signals.child(i));
    found.push_back({times.early, times.ordered, failed});
  }
  return found;
}

}  // namespace wearline::detail
