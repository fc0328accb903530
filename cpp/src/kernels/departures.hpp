// The recursion on departure times. With nothing to interrupt it, a machine
//   loads a part when the part is ready and the previous one has left, and
//   lets it leave a cycle later, or when the part `size` places ahead has been taken from the buffer.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

template <bool ByOperation>
std::uint32_t pass_part_as(DepartureState& state, bool resume) {
  constexpr std::size_t kPacks = kLanes / Pack::kSize;
  struct Slot {
    Pack value = 0.0;
  };
  Slot load[kPacks], leave[kPacks], starved[kPacks];
  DepartureStation* s = state.stations + state.at;
  DepartureStation* const end = state.stations + state.end;
  for (std::size_t p = 0; p < kPacks; ++p) {
    const std::size_t at = p * Pack::kSize;
    leave[p].value = Pack(resume ? state.leave : state.ready, at);
    load[p].value = Pack(state.load, at);
    starved[p].value = Pack(state.starved, at);
  }

  for (; s != end; ++s, resume = false) {
    if (!resume) {
      std::uint32_t interrupted = 0;
      Slot ready[kPacks];
      for (std::size_t p = 0; p < kPacks; ++p) {
        const std::size_t at = p * Pack::kSize;
        const Pack left(s->left, at);
        ready[p] = leave[p];
        load[p].value = max(ready[p].value, left);
        leave[p].value = max(load[p].value + s->cycle, Pack(s->taken[s->slot], at));
        starved[p].value = Pack(s->starved, at) + (load[p].value - left);
        Mask stops = Pack(s->limit, at) < leave[p].value;
        if constexpr (ByOperation) {
          const Pack life_left = Pack(s->life_left, at) - s->cycle;
          life_left.store(s->life_left, at);
          stops = stops | (life_left < 0.0);
        }
        interrupted |= stops.bits() << at;
      }
      if (interrupted) {
        for (std::size_t p = 0; p < kPacks; ++p) {
          const std::size_t at = p * Pack::kSize;
          ready[p].value.store(state.ready, at);
          load[p].value.store(state.load, at);
          leave[p].value.store(state.leave, at);
          starved[p].value.store(state.starved, at);
        }
        state.at = static_cast<std::size_t>(s - state.stations);
        return interrupted;
      }
    }
    // The station before the first is a dummy, whose ring nobody reads.
    DepartureStation& before = s[-1];
    for (std::size_t p = 0; p < kPacks; ++p) {
      const std::size_t at = p * Pack::kSize;
      leave[p].value.store(s->left, at);
      starved[p].value.store(s->starved, at);
      load[p].value.store(before.taken[before.slot], at);
    }
    before.slot = before.slot + 1 == before.size ? 0 : before.slot + 1;
  }
  return 0;
}

std::uint32_t pass_part(DepartureState& state, bool resume) {
  return state.by_operation ? pass_part_as<true>(state, resume) : pass_part_as<false>(state, resume);
}

}  // namespace
}  // namespace wearline::detail
