// The steps that nearly every part takes, inline. Machines and buffers that are not simple go on in
// routes.cpp.
#pragma once

#include <algorithm>

#include "simulation/events/simulator.hpp"

namespace wearline::detail {

/// Brings a machine's tallies and its part up to now. Call it before the machine changes.
inline void EventSimulator::credit(std::size_t m) {
  Work& work = work_[m];
  Condition& c = conditions_[m];
  const double time = work.available ? now_ - work.since : 0;
  work.since = now_;
  if (work.phase == Work::busy) {
    c.working += time;
    c.life_left -= time;
    work.remaining -= time;
  } else if (work.phase != Work::holding) {
    c.starved += time;
    if (work.phase == Work::unmanned) tallies_[m].unmanned += time;
  }
}

inline void EventSimulator::note(std::size_t m, EventKind kind) {
  if (!batch_.log) return;
  conditions_.note(m, kind, now_);
  complete_log();
}

inline void EventSimulator::touch(std::size_t m) {
  if (model_.has_rules && model_.machines[m].has_rule) touched_.push_back(m);
}

inline void EventSimulator::count_pieces(double change) {
  totals_.piece_time += pieces_ * (now_ - pieces_changed_at_);
  pieces_changed_at_ = now_;
  pieces_ += change;
  if (change < 0 && !awaiting_places_.empty()) free_places();
}

inline void EventSimulator::change_level(std::size_t b, double change) {
  Stock& stock = stocks_[b];
  if (is_watched_) {
    if (batch_.log) complete_log();
    const double time = now_ - stock.changed_at;
    stock.changed_at = now_;
    buffers_[b].level += stock.level * time;
    buffers_[b].empty += stock.level == 0 ? time : 0;
    buffers_[b].full += stock.level == stock.size ? time : 0;
    if (model_.has_rules) {
      const StationModel& senders = model_.stations[model_.buffers[b].sender];
      for (std::size_t m = senders.begin; m < senders.end; ++m) touch(m);
      for (const Taker& taker : model_.buffers[b].takers) touch(taker.machine);
    }
  }
  stock.level += change;
}

inline bool EventSimulator::wears_out_first(std::size_t m) const {
  return conditions_[m].life_left + tolerance_ < work_[m].remaining;
}

inline void EventSimulator::schedule_work(std::size_t m) {
  const Work& work = work_[m];
  const double time = wears_out_first(m) ? conditions_[m].life_left : work.remaining;
  cycles_.set(m, work.available && work.phase == Work::busy ? now_ + std::max(time, 0.0) : kInfinity);
}

inline void EventSimulator::end_work(std::size_t m) {
  Work& work = work_[m];
  now_ = std::max(now_, cycles_.best());
  const bool wears_out = wears_out_first(m);
  credit(m);
  if (wears_out) {
    conditions_.wear_out(m, now_);
    return publish(m);
  }
  note(m, EventKind::finishes);
  work.phase = Work::holding;
  work.waiting = now_;
  if (!work.is_simple) finish_cycle(m);
  advance(m);
  move_parts();
  // Starting the next cycle sets the machine's entry anew, and that is the usual case.
  if (work.phase != Work::busy) cycles_.set(m, kInfinity);
}

inline void EventSimulator::move_parts() {
  while (!pending_.empty()) {
    const std::size_t m = pending_.back();
    pending_.pop_back();
    advance(m);
  }
  if (!asking_.empty()) queue_for_operators();
}

/// Lets a machine send what it holds and collect what it lacks, as far as it can.
inline void EventSimulator::advance(std::size_t m) {
  Work& work = work_[m];
  touch(m);
  if (!work.available) return;
  if (!work.is_simple) {
    if (work.phase == Work::holding && !deliver(m)) return;
    if (work.phase == Work::collecting) collect(m);
    return;
  }
  if (work.phase == Work::holding) {
    if (work.owed > 0) return;  // It is known to be blocked.
    if (work.output == kNobody) {
      leave(work.part);
    } else if (!send(work.output, work.part)) {
      work.owed = work.owes[0] = 1;
      return set_blocked(m, work.output, true);
    }
    become_empty(m);
  }
  if (work.phase != Work::collecting) return;
  if (work.input == kNobody) {
    count_pieces(1);
    work.part = {now_};
  } else if (const Stock& stock = stocks_[work.input];
             stock.ready > 0 || (stock.size == 0 && stock.blocked > 0)) {
    work.part = take(work.input);
  } else {
    work.hungry = true;
    return;
  }
  start_cycle(m);
}

/// False if there is no room.
inline bool EventSimulator::send(std::size_t b, const Part& part) {
  Stock& stock = stocks_[b];
  if (!stock.is_simple) return send_routed(b, part);
  if (Work& taker = work_[stock.taker]; taker.hungry) {
    taker.hungry = false;
    taker.part = part;
    start_cycle(stock.taker);
    return true;
  }
  if (stock.level >= stock.size) return false;
  change_level(b, 1);
  ++stock.ready;
  stock.parts.push(part);
  return true;
}

inline void EventSimulator::leave(const Part& part) {
  if (batch_.log) complete_log();
  ++totals_.parts;
  totals_.spoilt += part.spoilt;
  totals_.lead_time += now_ - part.entered;
  if (output_ < model_.run.target && model_.run.target <= output_ + 1)
    batch_.recorder.reach_target(replication_, std::min(now_, model_.run.horizon));
  ++output_;
  count_pieces(-1);
}

/// The buffer must offer a part.
inline Part EventSimulator::take(std::size_t b) {
  Stock& stock = stocks_[b];
  if (!stock.is_simple) return take_routed(b);
  if (stock.size == 0) return release(b);
  const Part part = stock.parts.pop();
  if (stock.blocked > 0) {
    stock.parts.push(release(b));
  } else {
    change_level(b, -1);
    --stock.ready;
  }
  return part;
}

inline void EventSimulator::become_empty(std::size_t m) {
  Work& work = work_[m];
  note(m, EventKind::unloads);
  work.since = work.waiting = now_;  // Holding is what remains of the time, and needs no tally.
  work.phase = Work::collecting;
}

/// The machine has its parts.
inline void EventSimulator::start_cycle(std::size_t m) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  if (work.available) conditions_[m].starved += now_ - work.since;
  work.since = now_;
  note(m, EventKind::loads);
  work.remaining = draw_time(machine.cycles.sampler(), conditions_[m].streams.cycles.bits());
  if (!machine.team) return begin_work(m);
  work.phase = Work::unmanned;
  asking_.push_back(m);
}

inline void EventSimulator::begin_work(std::size_t m) {
  work_[m].phase = Work::busy;
  schedule_work(m);
}

}  // namespace wearline::detail
