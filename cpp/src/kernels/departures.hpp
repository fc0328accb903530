// The recursion on departure times. With nothing to interrupt it, a machine
//   loads a part when the part is ready and the previous one has left, and
//   lets it leave a cycle later, or when the part `size` places ahead has been taken from the buffer.
//
// It works on arrays of registers: gcc copies an array of packs in halves, and reading such a copy back whole
// stalls the processor.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

constexpr std::size_t kPerLanes = kLanes / kWidth;

/// Where to record when `s` takes a part from the buffer before it; the ring moves on. The station before the
/// first is a dummy with one place.
inline Register* take_place(DepartureStation* s) {
  DepartureStation& before = s[-1];
  Register* const place = registers(before.taken[before.slot]);
  before.slot = before.slot + 1 == before.size ? 0 : before.slot + 1;
  return place;
}

template <bool ByOperation>
std::uint32_t pass_part_as(DepartureState& state, bool resume) {
  DepartureStation* s = state.stations + state.at;
  DepartureStation* const end = state.stations + state.end;
  Register ready[kPerLanes];
  if (resume) {
    Register* const place = take_place(s);
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      registers(s->left)[r] = ready[r] = registers(state.leave)[r];
      registers(s->starved)[r] = registers(state.starved)[r];
      place[r] = registers(state.load)[r];
    }
    ++s;
  } else {
    for (std::size_t r = 0; r < kPerLanes; ++r) ready[r] = splat(0);
  }

  for (; s < end; ++s) {
    const Register cycle = splat(s->cycle), *const room = registers(s->taken[s->slot]);
    Register load[kPerLanes], leave[kPerLanes];
    Flags stops[kPerLanes];
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      load[r] = maximum(ready[r], registers(s->left)[r]);
      leave[r] = maximum(load[r] + cycle, room[r]);
      stops[r] = less(registers(s->limit)[r], leave[r]);
      if constexpr (ByOperation)
        stops[r] = either(stops[r], less(registers(s->life_left)[r] -= cycle, splat(0)));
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
      }
      state.at = static_cast<std::size_t>(s - state.stations);
      return interrupted;
    }
    Register* const place = take_place(s);
    for (std::size_t r = 0; r < kPerLanes; ++r) {
      registers(s->starved)[r] += load[r] - registers(s->left)[r];
      registers(s->left)[r] = ready[r] = leave[r];
      place[r] = load[r];
    }
  }
  // The first machine's place in the dummy's ring holds the time at which it took this part.
  const Register horizon = splat(state.horizon), zero = splat(0);
  for (std::size_t r = 0; r < kPerLanes; ++r) {
    const Register entered = state.is_raw ? registers(*state.stations[-1].taken)[r] : zero;
    const Register gone = state.can_leave ? ready[r] : splat(kFar);
    registers(state.piece_time)[r] += minimum(gone, horizon) - minimum(entered, horizon);
    registers(state.lead_time)[r] += choose(at_most(gone, splat(state.last_exit)), gone - entered, zero);
  }
  return 0;
}

std::uint32_t pass_part(DepartureState& state, bool resume) {
  return state.by_operation ? pass_part_as<true>(state, resume) : pass_part_as<false>(state, resume);
}

}  // namespace
}  // namespace wearline::detail
