// The recursion on departure times. With nothing to interrupt it, a machine
//   loads a part when the part is ready and the previous one has left, and
//   lets it leave a cycle later, or when the part `size` places ahead has been taken from the buffer.
// With no buffer, it lets it leave when the next machine's previous part has left.
//
// It works on arrays of registers: gcc copies an array of packs in halves, and reading such a copy back whole
// stalls the processor.
#pragma once

#include "kernels/draws.hpp"

namespace wearline::detail {
namespace {

/// Draws the station's next cycle in each lane that has a part. `present` is 1 there and 0 elsewhere.
template <bool Scrap>
inline void draw_cycles(DepartureStation& station, const Lanes& present) {
  if (station.sampler.kind == Sampler::fixed) return;
  Words* const counters = reinterpret_cast<Words*>(station.streams);
  for (std::size_t r = 0; r < kPerLanes; ++r)
    counters[r] += (Scrap ? 0 - (recast<Words>(registers(present)[r]) >> 61) : ~Words{}) & kStreamStep;
  draw_at(station.sampler, counters, station.cycle);
}

/// Records when a part is taken from the buffer after `before`, whose ring moves on. Under scrap the lanes
/// have passed different numbers of parts, and each has its own place in the ring.
template <bool Scrap>
inline void record_taking(DepartureStation& before, const Register* times, const Lanes& present) {
  if constexpr (Scrap) {
    Lanes taken;
    for (std::size_t r = 0; r < kPerLanes; ++r)
      registers(taken)[r] =
          choose(less(splat(0), registers(present)[r]), times[r], registers(before.next_room)[r]);
    Lanes* const ring = before.taken;
    const std::size_t size = before.size;
    for (std::size_t l = 0; l < kLanes; ++l) {
      // A lane without a part writes back what its slot held, and stays there.
      const std::size_t slot = before.slots[l], moved = slot + (recast<std::uint64_t>(present.lane[l]) >> 61);
      ring[slot].lane[l] = taken.lane[l];
      before.slots[l] = moved & (0 - std::size_t{moved != size});
      before.next_room.lane[l] = ring[before.slots[l]].lane[l];
    }
  } else {
    for (std::size_t r = 0; r < kPerLanes; ++r) registers(before.taken[before.slot])[r] = times[r];
    before.slot = before.slot + 1 == before.size ? 0 : before.slot + 1;
  }
}

/// The part has passed all machines that are still running. The station before the first is a dummy with one
/// place, which holds the time at which the part was started.
template <bool Scrap>
inline void count_part(DepartureState& state, const Register* ready) {
  const Register horizon = splat(state.horizon), zero = splat(0), never = splat(kFar);
  for (std::size_t r = 0; r < kPerLanes; ++r) {
    const Register entered = state.is_raw ? registers(*state.stations[-1].taken)[r] : zero;
    Register made = state.can_leave ? ready[r] : never, gone = made;
    if constexpr (Scrap) {
      const Flags is_present = less(zero, registers(state.present)[r]);
      gone = choose(is_present, made, ready[r]);
      made = choose(is_present, made, never);
    }
    const Flags counts = both(at_most(made, splat(state.last_exit)), less(splat(state.first_exit), made));
    registers(state.piece_time)[r] += minimum(gone, horizon) - minimum(entered, horizon);
    registers(state.lead_time)[r] += choose(counts, made - entered, zero);
    registers(state.parts)[r] += choose(counts, splat(1), zero);
  }
  if (state.can_leave) return;
  // A machine that has reached the horizon in every lane takes no more parts before it.
  Register beyond[kPerLanes];
  for (Register& time : beyond) time = horizon + horizon;
  record_taking<Scrap>(state.stations[state.end - 1], beyond, state.present);
}

/// Without `General`, all cycles are fixed, and there is a buffer after every machine.
template <bool ByOperation, bool General, bool Scrap>
std::uint32_t pass_part_as(DepartureState& state, bool resume) {
  DepartureStation* s = state.stations + state.at;
  DepartureStation* const end = state.stations + state.end;
  const Register zero = splat(0);
  Register ready[kPerLanes];
  if (resume) {
    record_taking<Scrap>(s[-1], registers(state.load), state.present);
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      registers(s->left)[r] = ready[r] = registers(state.leave)[r];
      registers(s->starved)[r] = registers(state.starved)[r];
      if constexpr (Scrap) {
        ready[r] = choose(less(zero, registers(state.present)[r]), ready[r], registers(state.ready)[r]);
        registers(state.present)[r] = registers(state.goes_on)[r];
      }
    }
    ++s;
  } else {
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      ready[r] = zero;
      if constexpr (Scrap) registers(state.present)[r] = splat(1);
    }
  }

  for (; s < end; ++s) {
    const bool hands_over = General && s->hands_over;
    const Register* const room = registers(hands_over ? s[1].left : Scrap ? s->next_room : s->taken[s->slot]);
    const Register* const next_limit = registers(hands_over ? s[1].limit : s->limit);
    if constexpr (General) draw_cycles<Scrap>(*s, state.present);
    Register load[kPerLanes], leave[kPerLanes];
    Flags stops[kPerLanes];
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      const Register left = registers(s->left)[r];
      Register cycle = General ? registers(s->cycle)[r] : splat(s->sampler.scale),
               limit = registers(s->limit)[r];
      load[r] = maximum(ready[r], left);
      leave[r] = maximum(load[r] + cycle, room[r]);
      if constexpr (General) limit = minimum(limit, next_limit[r]);
      if constexpr (Scrap) cycle = cycle * registers(state.present)[r];
      if constexpr (General) registers(s->worked)[r] += cycle;
      stops[r] = less(limit, leave[r]);
      if constexpr (ByOperation) stops[r] = either(stops[r], less(registers(s->life_left)[r] -= cycle, zero));
      if constexpr (Scrap) {
        const Register present = registers(state.present)[r];
        const Flags is_present = less(zero, present);
        stops[r] = both(is_present, either(stops[r], less(registers(s->good_ahead)[r] -= present, zero)));
        load[r] = choose(is_present, load[r], left);
        leave[r] = choose(is_present, leave[r], left);
      }
    }
    Flags any = stops[0];
    for (std::size_t r = 1; r < kPerLanes; ++r) any = either(any, stops[r]);

    if (to_bits(any)) {
      std::uint32_t interrupted = 0;
      for (std::size_t r = 0; r < kPerLanes; ++r) {
        interrupted |= to_bits(stops[r]) << (r * kWidth);
        registers(state.ready)[r] = ready[r];
        registers(state.load)[r] = load[r];
        registers(state.leave)[r] = leave[r];
        registers(state.starved)[r] = registers(s->starved)[r] + (load[r] - registers(s->left)[r]);
        if constexpr (Scrap) registers(state.goes_on)[r] = registers(state.present)[r];
      }
      state.at = static_cast<std::size_t>(s - state.stations);
      return interrupted;
    }
    record_taking<Scrap>(s[-1], load, state.present);
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      registers(s->starved)[r] += load[r] - registers(s->left)[r];
      registers(s->left)[r] = leave[r];
      ready[r] = Scrap ? choose(less(zero, registers(state.present)[r]), leave[r], ready[r]) : leave[r];
    }
  }
  count_part<Scrap>(state, ready);
  return 0;
}

template <bool ByOperation>
std::uint32_t pass_part_ageing(DepartureState& state, bool resume) {
  if (state.has_scrap) return pass_part_as<ByOperation, true, true>(state, resume);
  return state.is_general ? pass_part_as<ByOperation, true, false>(state, resume)
                          : pass_part_as<ByOperation, false, false>(state, resume);
}

std::uint32_t pass_part(DepartureState& state, bool resume) {
  return state.by_operation ? pass_part_ageing<true>(state, resume) : pass_part_ageing<false>(state, resume);
}

}  // namespace
}  // namespace wearline::detail
