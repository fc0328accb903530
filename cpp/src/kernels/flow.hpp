// One step of a flow line: speeds are constant between events, so levels move in straight lines.
#pragma once

#include "kernels/pack.hpp"

namespace wearline::detail {
namespace {

/// The shortest of several times, each a distance over a speed. It stays a fraction, as division is slow.
struct Soonest {
  Pack distance, speed;

  void consider(Pack other_distance, Pack other_speed) {
    const Mask sooner = other_distance * speed < distance * other_speed;
    distance = select(sooner, other_distance, distance);
    speed = select(sooner, other_speed, speed);
  }
};

/// Events within this factor of one another coincide.
constexpr double kCoincide = 1 + 1e-12;

template <bool ByOperation, bool LongRun, bool WatchLevels>
void step_pack(FlowState& state, std::size_t at) {
  FlowStation* const first = state.stations;
  FlowStation* const end = first + state.station_count;

  Pack alarm(state.clocks[0], at), clock = 0.0, number = 0.0;
  for (std::size_t c = 1; c < state.clock_count; ++c) {
    const Pack time(state.clocks[c], at);
    number = number + 1.0;
    clock = select(time < alarm, number, clock);
    alarm = min(time, alarm);
  }

  // Forwards: behind an empty buffer a station is no faster than the one before it.
  Pack supply = kFar;
  for (FlowStation* s = first; s != end; ++s) {
    const Pack speed = min(Pack(s->capacity, at), supply);
    speed.store(s->supplied, at);
    supply = select(Pack(s->level, at) <= 0.0, speed, kFar);
  }

  // Backwards: before a full buffer it is no faster than the one after it.
  const Pack now(state.now, at), wait = max(alarm - now, 0.0);
  Soonest soonest{wait, 1.0};
  Pack drain = 0.0;
  for (FlowStation* s = end; s-- != first;) {
    const Pack level(s->level, at), supplied(s->supplied, at);
    const Pack speed = select(s->size <= level, min(supplied, drain), supplied);
    speed.store(s->speed, at);
    const Pack net = speed - drain;
    soonest.consider(select(0.0 < net, Pack(s->high, at) - level, level - Pack(s->low, at)), abs(net));
    if constexpr (ByOperation) {
      soonest.consider(max(Pack(s->wear_limit, at) - Pack(s->used, at), 0.0), speed * Pack(s->slowness, at));
    }
    drain = speed;
  }

  const Pack found = soonest.distance / soonest.speed;
  const Mask due = wait <= found * kCoincide;
  const Pack step = select(due, wait, found), reach = step * kCoincide;
  select(due, alarm, now + step).store(state.now, at);
  clock.store(state.clock, at);
  state.clock_due |= due.bits() << at;

  if constexpr (!LongRun) {
    const Pack gain = (drain - Pack(end[-1].speed, at)) * step, held(state.held, at);
    ((held + gain * 0.5) * step).add_to(state.held_time, at);
    (held + gain).store(state.held, at);
  }

  // Forwards again. Only a buffer that stays empty starves the station after it; one that begins to fill does
  // not.
  Pack arrivals = 0.0;
  Mask worn = step < 0.0;
  supply = kFar;
  number = 1.0;
  for (FlowStation* s = first; s != end; ++s) {
    const Pack level(s->level, at), speed(s->speed, at), net = speed - Pack(s[1].speed, at);
    const Pack high(s->high, at), low(s->low, at), furthest = level + net * reach;
    const Mask fills = (0.0 < net) & (high <= furthest), drains = (net < 0.0) & (furthest <= low);
    const Pack moved = select(fills, high, select(drains, low, level + net * step));
    moved.store(s->level, at);

    const Pack slowness(s->slowness, at), time = slowness * step;
    const Pack supplied = min(Pack(s->capacity, at), supply);
    (supplied * time).add_to(s->fed, at);
    const Mask stays_empty = max(level, moved) <= 0.0;
    supply = select(stays_empty, supplied, kFar);
    if constexpr (ByOperation) {
      const Pack used(s->used, at), limit(s->wear_limit, at);
      const Mask wears_out = limit - used <= speed * slowness * reach;
      select(wears_out, limit, used + speed * time).store(s->used, at);
      worn = worn | wears_out;
    } else {
      (speed * time).add_to(s->used, at);
    }
    if constexpr (LongRun) {
      ((level + moved) * (step * 0.5)).add_to(s->stock, at);
      select(stays_empty, step, 0.0).add_to(s->empty, at);
      select(s->size <= min(level, moved), step, 0.0).add_to(s->full, at);
    }
    if constexpr (WatchLevels) {
      arrivals = select(fills | drains, select(0.0 < arrivals, kFar, number), arrivals);
      number = number + 1.0;
    }
  }
  if constexpr (ByOperation) state.worn_out |= worn.bits() << at;
  if constexpr (WatchLevels) {
    arrivals.store(state.arrivals, at);
    state.arrived |= (0.0 < arrivals).bits() << at;
  }
}

template <bool ByOperation, bool LongRun>
void step_packs(FlowState& state) {
  for (std::size_t at = 0; at < kLanes; at += Pack::kSize) {
    (state.watch_levels ? step_pack<ByOperation, LongRun, true>
                        : step_pack<ByOperation, LongRun, false>)(state, at);
  }
}

void step_flow(FlowState& state) {
  state.clock_due = state.worn_out = state.arrived = 0;
  if (state.by_operation)
    return state.long_run ? step_packs<true, true>(state) : step_packs<true, false>(state);
  return state.long_run ? step_packs<false, true>(state) : step_packs<false, false>(state);
}

}  // namespace
}  // namespace wearline::detail
