// Parts at machines and buffers that are not simple: batches, assembly, scrap, rework, defects, choices
// between links, conveyors, arrivals, pallets and operators.
#include <cmath>

#include "simulation/events/moves.hpp"

namespace wearline::detail {

/// Turns the cycle's load into finished parts, of which scrap and rework leave at once.
void EventSimulator::finish_cycle(std::size_t m) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  double bad_chance = 1 - machine.defects.initial_yield;
  if (machine.defects.sensitivity > 0) {
    const double rate = conditions_.failure_rate(m, now_);
    bad_chance = 1 - machine.defects.initial_yield * std::exp(-machine.defects.sensitivity * rate);
  }

  const Work::Load& load = work.in_cycle;
  const bool is_reworked_product = !work.lacking.empty() && load.count == 1 && work.load_size > 1;
  const std::size_t made = is_reworked_product ? 1 : machine.makes;
  // Parts that only travelled together stay themselves. Others are made of the whole load.
  const bool stay_apart = made == load.count;
  const double entered = stay_apart ? load.entered_sum / static_cast<double>(made) : load.entered_first;
  if (!stay_apart) count_pieces(static_cast<double>(made) - static_cast<double>(load.count));
  work.to_send = 0;
  for (std::size_t i = 0; i < made; ++i) {
    Part part{entered, (stay_apart ? i : 0) < load.spoilt ? Part::spoilt : Part::good};
    bool is_caught = false;
    if (const double draw = model_.has_defects ? work.defects.uniform() : 1; draw < bad_chance) {
      ++tallies_[m].bad_parts;
      part.quality = Part::shocking;
      is_caught = draw >= bad_chance * machine.defects.miss_rate;
    }
    if (--work.good_ahead < 0 || is_caught) {
      lose(m, part, is_caught);
    } else if (++work.to_send; work.sends_simply) {
      work.part = part;
    } else {
      work.finished.push_back(part);
    }
  }
  if (work.to_send == 0) return become_empty(m);
  if (!work.sends_simply) next_part(m);
}

/// A finished part is scrap or rework, because its turn has come or because it was caught as bad.
void EventSimulator::lose(std::size_t m, Part part, bool is_caught) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  bool is_scrap = is_caught;
  if (const double lost = machine.scrap + machine.rework; work.good_ahead < 0) {
    is_scrap |= machine.rework == 0 || work.fates.uniform() * lost < machine.scrap;
    work.good_ahead = work.fates.trials_before(lost);
  }
  note(m, is_scrap ? EventKind::scraps : EventKind::reworks);
  if (is_scrap) {
    ++tallies_[m].scrapped;
    return count_pieces(-1);
  }
  Work& bench = work_[*machine.rework_to];
  bench.rework.push(part);
  ++bench.rework_count;
  pending_.push_back(*machine.rework_to);
}

/// The next finished part draws the buffers that it is to reach.
void EventSimulator::next_part(std::size_t m) {
  Work& work = work_[m];
  const StationModel& station = model_.stations[model_.machines[m].station];
  work.part = work.finished.back();
  work.finished.pop_back();
  work.output = station.first_buffer;
  if (station.sends_to_all) {
    count_pieces(static_cast<double>(work.owes.size() - 1));
  } else if (work.owes.size() > 1) {
    const BufferModel* const first = &model_.buffers[station.first_buffer];
    const double draw = work.routes.uniform();
    work.output += std::partition_point(first, first + work.owes.size() - 1,
                                        [&](const BufferModel& b) { return b.share_so_far <= draw; }) -
                   first;
  }
}

/// Sends finished parts until one is blocked. True once all have left.
bool EventSimulator::deliver(std::size_t m) {
  Work& work = work_[m];
  const StationModel& station = model_.stations[model_.machines[m].station];
  while (work.to_send > 0) {
    if (work.owed > 0) return false;
    if (work.owes.empty()) leave(work.part);
    const std::size_t end = work.owes.empty()      ? 0
                            : station.sends_to_all ? station.end_buffer
                                                   : work.output + 1;
    for (std::size_t b = work.output; b < end; ++b) {
      if (send(b, work.part)) continue;
      work.owes[b - station.first_buffer] = true;
      ++work.owed;
      set_blocked(m, b, true);
    }
    if (work.owed == 0 && --work.to_send > 0) next_part(m);
  }
  become_empty(m);
  return true;
}

bool EventSimulator::send_routed(std::size_t b, Part part) {
  Stock& stock = stocks_[b];
  const BufferModel& buffer = model_.buffers[b];
  if (buffer.transfer_time == 0) {
    if (const Taker taker = hungry_taker(b); taker.machine != kNobody) {
      receive(taker.machine, taker.input, part);
      return true;
    }
  }
  if (stock.level >= stock.size) return false;
  change_level(b, 1);
  stock.parts.push(part);
  if (buffer.transfer_time > 0) {
    const Calendar& calendar = model_.machines[model_.stations[buffer.sender].begin].work_calendar;
    stock.in_transit.push_back(calendar.after(now_, buffer.transfer_time));
    if (stock.in_transit.size() == 1) feeds_.set(b, stock.in_transit.front());
  } else {
    ++stock.ready;
    publish_offer(b);
  }
  return true;
}

Part EventSimulator::take_routed(std::size_t b) {
  Stock& stock = stocks_[b];
  if (stock.size == 0) return release(b);
  const Part part = stock.parts.pop();
  change_level(b, -1);
  --stock.ready;
  // No taker can be hungry for a buffer without a conveyor that had a part, so the next one goes into it.
  if (stock.blocked > 0) send_routed(b, release(b));
  publish_offer(b);
  return part;
}

/// Takes its part from the sender that has been blocked longest.
Part EventSimulator::release(std::size_t b) {
  const Stock& stock = stocks_[b];
  const StationModel& station = model_.stations[model_.buffers[b].sender];
  const std::size_t m = stock.sender != kNobody ? stock.sender : station.begin + stock.senders.winner();
  Work& work = work_[m];
  const Part part = work.part;
  work.owes[b - station.first_buffer] = false;
  set_blocked(m, b, false);
  if (--work.owed > 0) return part;
  if (work.sends_simply || --work.to_send == 0) {
    become_empty(m);
  } else {
    next_part(m);
  }
  pending_.push_back(m);
  return part;
}

void EventSimulator::set_blocked(std::size_t m, std::size_t b, bool blocked) {
  Stock& stock = stocks_[b];
  blocked ? ++stock.blocked : --stock.blocked;
  if (stock.is_simple) return;
  if (stock.sender == kNobody)
    stock.senders.set(m - model_.stations[model_.buffers[b].sender].begin,
                      blocked ? work_[m].waiting : kInfinity);
  publish_offer(b);
}

/// Tells the takers that choose between buffers what this one offers, a blocked sender's parts included.
void EventSimulator::publish_offer(std::size_t b) {
  const Stock& stock = stocks_[b];
  if (!stock.is_compared) return;
  const BufferModel& buffer = model_.buffers[b];
  double held = buffer.transfer_time > 0 && stock.ready == 0 ? 0 : static_cast<double>(stock.blocked);
  if (held > 0 && stock.sender != kNobody) {
    // Where parts draw their links, only the first of a batch is known to be for this one.
    const Work& sender = work_[stock.sender];
    const bool has_drawn = sender.owes.size() > 1 && !model_.stations[buffer.sender].sends_to_all;
    if (!sender.sends_simply && !has_drawn) held = static_cast<double>(sender.to_send);
  }
  const double key = 1 / (stock.ready + held);  // So that the largest offer wins.
  for (const Taker& taker : buffer.takers) {
    if (work_[taker.machine].compares) work_[taker.machine].offers.set(taker.input, key);
  }
}

/// The one that has waited longest for a part from this buffer, if any.
Taker EventSimulator::hungry_taker(std::size_t b) const {
  const Stock& stock = stocks_[b];
  const std::vector<Taker>& takers = model_.buffers[b].takers;
  if (stock.taker == kNobody)
    return stock.takers.best() < kInfinity ? takers[stock.takers.winner()] : Taker{kNobody, 0};
  const Work& work = work_[stock.taker];
  const bool wants = work.hungry && (work.lacking.empty() || work.lacking[takers[0].input] > 0);
  return wants ? takers[0] : Taker{kNobody, 0};
}

void EventSimulator::set_hungry(std::size_t m, bool hungry) {
  Work& work = work_[m];
  work.hungry = hungry;
  for (const std::size_t i : work.shared_inputs) {
    const StationModel& station = model_.stations[model_.machines[m].station];
    const bool wants = hungry && (work.lacking.empty() || work.lacking[i] > 0);
    const Input& input = station.inputs[i];
    stocks_[input.buffer].takers.set(input.place + m - station.begin, wants ? work.waiting : kInfinity);
  }
}

void EventSimulator::collect(std::size_t m) {
  Work& work = work_[m];
  const StationModel& station = model_.stations[model_.machines[m].station];
  const auto offers = [&](std::size_t b) {
    return stocks_[b].ready > 0 || (stocks_[b].size == 0 && stocks_[b].blocked > 0);
  };
  if (work.hungry) set_hungry(m, false);
  while (work.rework_count > 0 && work.phase == Work::collecting) {
    --work.rework_count;
    const Part part = work.rework.pop();
    if (!station.assembles) {
      receive(m, 0, part);
      continue;
    }
    // A product that comes back is whole, and has a cycle of its own. What was collected for the next one
    // stays.
    if (part.shocks()) shock(m);
    work.in_cycle = {1, part.is_spoilt(), part.entered, part.entered};
    start_cycle(m);
  }
  for (std::size_t i = 0; station.assembles && i < station.inputs.size(); ++i) {
    const std::size_t b = station.inputs[i].buffer;
    while (work.phase == Work::collecting && work.lacking[i] > 0 && offers(b)) receive(m, i, take(b));
  }
  while (!station.assembles && work.phase == Work::collecting) {
    if (station.inputs.empty()) {
      if (!take_raw(m)) break;
      continue;
    }
    const std::size_t i = work.compares ? work.offers.winner() : 0, b = station.inputs[i].buffer;
    if (!offers(b)) break;
    receive(m, i, take(b));
  }
  if (work.phase == Work::collecting) set_hungry(m, true);
}

bool EventSimulator::take_raw(std::size_t m) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  if (machine.rework_only) return false;
  if (work.next_arrival > now_ + tolerance_) {
    feeds_.set(stocks_.size() + m, work.next_arrival);
    return false;
  }
  // A place that is free goes to the source that has waited longest for one.
  while (!awaiting_places_.empty() && awaiting_places_.front() != m &&
         !work_[awaiting_places_.front()].hungry) {
    work_[awaiting_places_.front()].awaits_place = false;
    awaiting_places_.pop_front();
  }
  const bool is_first = awaiting_places_.empty() || awaiting_places_.front() == m;
  if (pieces_ >= model_.wip_limit || !is_first) {
    if (!work.awaits_place) awaiting_places_.push_back(m);
    work.awaits_place = true;
    if (pieces_ < model_.wip_limit) free_places();
    return false;
  }
  if (work.awaits_place) awaiting_places_.pop_front();
  work.awaits_place = false;
  if (machine.arrival_time.is_given())
    work.next_arrival =
        machine.work_calendar.after(work.next_arrival, work.arrivals.duration(machine.arrival_time));
  count_pieces(1);
  if (pieces_ < model_.wip_limit) free_places();
  receive(m, 0, {now_});
  return true;
}

/// Lets the first source that can use a place try for it.
void EventSimulator::free_places() {
  for (const std::size_t m : awaiting_places_) {
    if (work_[m].hungry) return pending_.push_back(m);
  }
}

void EventSimulator::receive(std::size_t m, std::size_t input, Part part) {
  Work& work = work_[m];
  if (work.is_single) {
    if (work.hungry) set_hungry(m, false);
    work.part = part;
    return start_cycle(m);
  }
  if (part.shocks()) shock(m);
  Work::Load& load = work.load;
  load.spoilt += part.is_spoilt();
  load.entered_sum += part.entered;
  load.entered_first = std::min(load.entered_first, part.entered);
  if (!work.lacking.empty()) --work.lacking[input];
  if (++load.count == work.load_size) return complete_load(m);
  if (work.hungry && !work.shared_inputs.empty()) set_hungry(m, true);
}

void EventSimulator::complete_load(std::size_t m) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  if (work.hungry) set_hungry(m, false);
  // Field by field: a copy of the whole, just after its fields were written, would stall the processor.
  const volatile Work::Load& load = work.load;
  work.in_cycle = {load.count, load.spoilt, load.entered_sum, load.entered_first};
  work.load = {};
  for (std::size_t i = 0; i < work.lacking.size(); ++i)
    work.lacking[i] = model_.stations[machine.station].inputs[i].needed * machine.batch;
  start_cycle(m);
}

void EventSimulator::shock(std::size_t m) {
  const Defects& defects = model_.machines[m].defects;
  if (defects.shock_a == 0) return;
  const double rate = work_[m].shocks.beta(defects.shock_a, defects.shock_b);
  conditions_.shock(m, now_, std::max(rate, 1e-300), work_[m].shocks.exponential());
  clocks_.set(m, conditions_[m].next + tolerance_);
}

/// The first part on a conveyor reaches its end.
void EventSimulator::arrive(std::size_t b) {
  Stock& stock = stocks_[b];
  stock.in_transit.pop_front();
  feeds_.set(b, stock.in_transit.empty() ? kInfinity : stock.in_transit.front());
  ++stock.ready;
  change_level(b, 0);
  publish_offer(b);
  if (const Taker taker = hungry_taker(b); taker.machine != kNobody)
    receive(taker.machine, taker.input, take(b));
}

/// Those that one event has made ready join their queues in the plant's order.
void EventSimulator::queue_for_operators() {
  if (asking_.size() > 1) std::sort(asking_.begin(), asking_.end());
  for (const std::size_t m : asking_) {
    const std::size_t team = work_[m].team;
    // Whoever waits while an operator is free cannot work.
    if (teams_[team].free > 0 && work_[m].available) {
      change_operators(team, false);
      begin_work(m);
    } else {
      teams_[team].waiting.push_back(m);
    }
  }
  asking_.clear();
}

/// A machine that cannot work keeps its place in the queue, and lets others pass.
void EventSimulator::assign_operators(std::size_t number) {
  Team& team = teams_[number];
  for (auto next = team.waiting.begin(); team.free > 0 && next != team.waiting.end();) {
    const std::size_t m = *next;
    if (!work_[m].available) {
      ++next;
      continue;
    }
    next = team.waiting.erase(next);
    change_operators(number, false);
    credit(m);
    begin_work(m);
  }
}

}  // namespace wearline::detail
