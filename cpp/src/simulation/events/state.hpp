// Where the parts of a plant are, in one replication of the event simulator.
#pragma once

#include <deque>
#include <vector>

#include "kernels/kernels.hpp"
#include "simulation/events/part_queue.hpp"
#include "simulation/model.hpp"
#include "support/tournament.hpp"

namespace wearline::detail {

/// A machine and the parts in it.
struct Work {
  enum Phase : std::uint8_t { collecting, unmanned, busy, holding };

  Phase phase;
  bool available;
  bool hungry;        ///< It is available and collecting, and nothing that it lacks is on offer.
  bool is_single;     ///< Each cycle takes one part and gives it back, and so needs no `load`.
  bool takes_simply;  ///< It is single, and takes from one buffer that is its own, or raw material freely.
  bool sends_simply;  ///< Each cycle makes one part, for one place.
  bool compares;      ///< Whether it chooses between several inputs.
  double remaining;   ///< Of the cycle in hand.
  std::size_t cycles_used;  ///< Of `cycles`.
  std::size_t team;         ///< Or kNobody.
  double since;             ///< When the tallies were last brought up to date.
  double waiting;  ///< When it became empty or finished its cycle: the longest waiting machine goes first.
  Part part;       ///< The one in hand; of several, the next to leave.

  std::size_t input, output;  ///< Its first buffer before it, and the one that its part goes to; or kNobody.
  std::size_t to_send;        ///< Finished parts, the one on its way out included.
  std::size_t owed;           ///< The buffers that this one has yet to reach.

  /// What it has collected for its next cycle.
  struct Load {
    std::size_t count = 0, spoilt = 0;
    double entered_sum = 0, entered_first = kInfinity;
  } load;
  Load in_cycle;
  std::size_t load_size;                   ///< When that is complete.
  std::vector<std::size_t> lacking;        ///< By input, if it assembles.
  std::vector<std::size_t> shared_inputs;  ///< Those from which other machines take too.
  std::vector<char> owes;                  ///< By output buffer.
  std::vector<Part> finished;              ///< Those after the one on its way out.
  Tournament offers;  ///< By input, if it chooses between them: the one that offers most wins.

  double good_ahead;  ///< The parts that it makes before the next one is scrap or rework.
  PartQueue rework;
  double rework_count;
  double next_arrival;
  bool awaits_place;  ///< Under the limit on the work in progress.
  Lanes cycles[2];    ///< Drawn ahead.
  std::uint64_t cycle_counter;
  Stream fates, routes, arrivals, defects, shocks;
};

/// A buffer.
struct Stock {
  double level;  ///< The places that are taken.
  double ready;  ///< The parts that have arrived at its end.
  double size;
  std::size_t blocked;        ///< Available senders that wait for room in it.
  std::size_t sender, taker;  ///< The only one of each, or kNobody.
  bool is_simple;             ///< One of each, no conveyor, and not compared.
  bool is_compared;           ///< Whether some taker chooses between it and others.
  std::size_t input;          ///< Its number among the inputs of its first taker.
  PartQueue parts;
  double changed_at;
  Tournament senders, takers;     ///< Where there are several: since when each has waited for it.
  std::deque<double> in_transit;  ///< When each part on a conveyor arrives.
};

struct Team {
  std::size_t free;
  double at_work;
  std::vector<std::size_t> waiting;  ///< Machines, in order.
  double changed_at;
};

/// For each machine, whether it holds parts that can never move again. `pieces` are those in the plant.
std::vector<char> find_deadlock(const Model& model, const std::vector<Work>& work,
                                const std::vector<Stock>& stocks, double pieces);

}  // namespace wearline::detail
