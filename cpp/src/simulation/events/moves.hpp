// The steps that nearly every part takes, inline. Machines and buffers that are not simple go on in
// routes.cpp.
#pragma once

#include <algorithm>

#include "simulation/events/simulator.hpp"

#if defined(__GNUC__)
#define WEARLINE_INLINE __attribute__((always_inline)) inline
#else
#define WEARLINE_INLINE inline
#endif

namespace wearline::detail {

/// Brings a machine's tallies and its part up to now. Call it before the machine changes.
WEARLINE_INLINE void EventSimulator::credit(std::size_t m) {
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

WEARLINE_INLINE void EventSimulator::note(std::size_t m, EventKind kind) {
  if (is_logged_) log(m, kind);
}

WEARLINE_INLINE void EventSimulator::touch(std::size_t m) {
  if (has_rules_ && model_.machines[m].has_rule) touched_.push_back(m);
}

WEARLINE_INLINE void EventSimulator::count_pieces(double change) {
  totals_.piece_time += pieces_ * (now_ - pieces_changed_at_);
  pieces_changed_at_ = now_;
  pieces_ += change;
  if (change < 0 && !awaiting_places_.empty()) free_places();
}

WEARLINE_INLINE void EventSimulator::change_level(std::size_t b, double change) {
  Stock& stock = stocks_[b];
  if (is_watched_) watch_level(b);
  stock.level += change;
}

WEARLINE_INLINE bool EventSimulator::wears_out_first(std::size_t m) const {
  return conditions_[m].life_left + tolerance_ < work_[m].remaining;
}

WEARLINE_INLINE void EventSimulator::schedule_work(std::size_t m) {
  const Work& work = work_[m];
  if (!work.available || work.phase != Work::busy) return cycles_.set(m, kInfinity);
  if (wears_out_first(m)) return cycles_.set(m, now_ + std::max(conditions_[m].life_left, 0.0));
  cycles_.set(m, std::max(now_ + work.remaining, now_));
}

WEARLINE_INLINE void EventSimulator::end_work(std::size_t m) {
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
  if (work.team != kNobody) change_operators(work.team, true);
  if (!work.is_single) {
    finish_cycle(m);
  } else if (--work.good_ahead < 0) {
    lose(m, work.part, false);
    become_empty(m);
  } else if (!work.sends_simply) {
    work.finished.push_back(work.part);
    work.to_send = 1;
    next_part(m);
  }
  advance(m);
  if (!pending_.empty() || !asking_.empty()) move_parts();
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
WEARLINE_INLINE void EventSimulator::advance(std::size_t m) {
  Work& work = work_[m];
  touch(m);
  if (!work.available) return;
  if (work.phase == Work::holding && !work.sends_simply) {
    if (!deliver(m)) return;
  } else if (work.phase == Work::holding) {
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
  if (!work.takes_simply) return collect(m);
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
WEARLINE_INLINE bool EventSimulator::send(std::size_t b, Part part) {
  Stock& stock = stocks_[b];
  if (!stock.is_simple) return send_routed(b, part);
  if (Work& taker = work_[stock.taker]; taker.hungry) {
    if (taker.takes_simply) {
      taker.hungry = false;
      taker.part = part;
      start_cycle(stock.taker);
      return true;
    }
    if (taker.lacking.empty() || taker.lacking[stock.input] > 0) {
      receive(stock.taker, stock.input, part);
      return true;
    }
  }
  if (stock.level >= stock.size) return false;
  change_level(b, 1);
  ++stock.ready;
  stock.parts.push(part);
  return true;
}

WEARLINE_INLINE void EventSimulator::leave(Part part) {
  if (is_logged_) complete_log();
  ++totals_.parts;
  totals_.spoilt += part.is_spoilt();
  totals_.lead_time += now_ - part.entered;
  if (output_ < model_.run.target && model_.run.target <= output_ + 1)
    batch_.recorder.reach_target(replication_, std::min(now_, model_.run.horizon));
  ++output_;
  count_pieces(-1);
}

/// The buffer must offer a part.
WEARLINE_INLINE Part EventSimulator::take(std::size_t b) {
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

WEARLINE_INLINE void EventSimulator::become_empty(std::size_t m) {
  Work& work = work_[m];
  note(m, EventKind::unloads);
  work.since = work.waiting = now_;  // Holding is what remains of the time, and needs no tally.
  work.phase = Work::collecting;
}

/// The machine has its parts.
WEARLINE_INLINE void EventSimulator::start_cycle(std::size_t m) {
  Work& work = work_[m];
  if (work.available) conditions_[m].starved += now_ - work.since;
  work.since = now_;
  note(m, EventKind::loads);
  if (work.cycles_used == 2 * kLanes) draw_cycles(m);
  work.remaining = work.cycles[work.cycles_used / kLanes].lane[work.cycles_used % kLanes];
  ++work.cycles_used;
  if (work.team == kNobody) {
    begin_work(m);
  } else {
    work.phase = Work::unmanned;
    asking_.push_back(m);
  }
}

WEARLINE_INLINE void EventSimulator::tally_operators(std::size_t number) {
  Team& team = teams_[number];
  operator_time_[number] += team.at_work * (now_ - team.changed_at);
  team.changed_at = now_;
}

WEARLINE_INLINE void EventSimulator::change_operators(std::size_t number, bool frees) {
  Team& team = teams_[number];
  tally_operators(number);
  frees ? ++team.free : --team.free;
  team.at_work += frees ? -1 : 1;
  if (frees && !team.waiting.empty()) assign_operators(number);
}

WEARLINE_INLINE void EventSimulator::begin_work(std::size_t m) {
  work_[m].phase = Work::busy;
  schedule_work(m);
}

}  // namespace wearline::detail
