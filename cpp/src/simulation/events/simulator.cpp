#include "simulation/events/simulator.hpp"

#include <cmath>

#include "simulation/events/moves.hpp"

namespace wearline::detail {
namespace {

bool compares_offers(const StationModel& station) { return station.inputs.size() > 1 && !station.assembles; }

bool has_plain_supply(const Model& model, const MachineModel& machine) {
  const std::vector<Input>& inputs = model.stations[machine.station].inputs;
  if (inputs.empty())
    return model.wip_limit == kInfinity && !machine.arrival_time.is_given() && !machine.rework_only;
  return inputs.size() == 1 && model.buffers[inputs[0].buffer].takers.size() == 1;
}

}  // namespace

EventSimulator::EventSimulator(const Batch& batch)
    : batch_(batch),
      model_(batch.model),
      tolerance_(model_.tolerance),
      is_logged_(batch.log != nullptr),
      has_rules_(model_.has_rules),
      is_watched_((model_.run.long_run && !model_.run.output_only) || model_.has_rules || batch.log),
      conditions_(model_, batch.log ? &batch.log->events : nullptr),
      work_(model_.machines.size()),
      stocks_(model_.buffers.size()),
      teams_(model_.team_sizes.size()),
      cycles_(work_.size()),
      clocks_(work_.size()),
      feeds_(stocks_.size() + work_.size()),
      tallies_(work_.size()),
      buffers_(stocks_.size()),
      operator_time_(teams_.size()),
      levels_(stocks_.size() + 1) {
  for (std::size_t m = 0; m < work_.size(); ++m) {
    const MachineModel& machine = model_.machines[m];
    const StationModel& station = model_.stations[machine.station];
    Work& work = work_[m];
    work.is_single = machine.batch == 1 && machine.makes == 1 && !station.assembles && !model_.has_defects;
    work.takes_simply = work.is_single && has_plain_supply(model_, machine);
    work.sends_simply = machine.makes == 1 && station.end_buffer - station.first_buffer <= 1;
    work.team = machine.team.value_or(kNobody);
    work.compares = compares_offers(station);
    work.input = station.inputs.empty() ? kNobody : station.inputs[0].buffer;
    work.output = station.first_buffer == station.end_buffer ? kNobody : station.first_buffer;
    work.owes.resize(station.end_buffer - station.first_buffer);
    work.lacking.resize(station.assembles ? station.inputs.size() : 0);
    work.offers = Tournament(work.compares ? station.inputs.size() : 0);
    work.load_size = station.assembles ? 0 : machine.batch;
    for (std::size_t i = 0; i < station.inputs.size(); ++i) {
      work.load_size += station.inputs[i].needed * machine.batch;
      if (model_.buffers[station.inputs[i].buffer].takers.size() > 1) work.shared_inputs.push_back(i);
    }
  }
  for (const MachineModel& machine : model_.machines)
    work_[*machine.rework_to].takes_simply &= machine.rework == 0;
  for (std::size_t b = 0; b < stocks_.size(); ++b) {
    const BufferModel& buffer = model_.buffers[b];
    const StationModel& senders = model_.stations[buffer.sender];
    Stock& stock = stocks_[b];
    stock.size = buffer.size;
    stock.sender = senders.end - senders.begin == 1 ? senders.begin : kNobody;
    stock.taker = buffer.takers.size() == 1 ? buffer.takers[0].machine : kNobody;
    stock.input = buffer.takers[0].input;
    stock.senders = Tournament(senders.end - senders.begin);
    stock.takers = Tournament(buffer.takers.size());
    stock.is_compared = std::any_of(buffer.takers.begin(), buffer.takers.end(),
                                    [&](const Taker& taker) { return work_[taker.machine].compares; });
    stock.is_simple =
        stock.sender != kNobody && stock.taker != kNobody && !stock.is_compared && buffer.transfer_time == 0;
  }
}

void EventSimulator::run(std::size_t replication) {
  start(replication);
  for (std::size_t streak = 0;;) {
    batch_.cancel.check();
    const double other = std::min(clocks_.best(), feeds_.best()), next = std::min(cycles_.best(), other);
    if (!touched_.empty() && next > now_ + tolerance_ / 2) {
      apply_rules();
    } else if (next > checkpoints_.time + tolerance_ / 2) {
      if (pass_checkpoint()) return;
    } else if (cycles_.best() <= other) {
      // Nearly all events are of this kind.
      do {
        end_work(cycles_.winner());
      } while (!is_watched_ && ++streak % 1024 &&
               cycles_.best() < std::min(std::min(clocks_.best(), feeds_.best()), checkpoints_.time));
    } else if (clocks_.best() < feeds_.best()) {
      handle_clock_event(clocks_.winner());
    } else {
      handle_feed(feeds_.winner());
    }
    if (batch_.log) complete_log();
  }
}

void EventSimulator::start(std::size_t replication) {
  replication_ = replication;
  now_ = output_ = pieces_ = pieces_changed_at_ = 0;
  conditions_.start(replication);
  checkpoints_.start(model_.run);
  clear_tallies();
  feeds_.clear();
  awaiting_places_.clear();
  for (std::size_t t = 0; t < teams_.size(); ++t) {
    teams_[t].free = model_.team_sizes[t];
    teams_[t].waiting.clear();
    teams_[t].changed_at = teams_[t].at_work = 0;
  }
  const Stream stream = model_.replication_stream(replication);
  for (std::size_t m = 0; m < work_.size(); ++m) start_machine(m, stream);
  for (std::size_t b = 0; b < stocks_.size(); ++b) {
    Stock& stock = stocks_[b];
    pieces_ += stock.level = stock.ready = model_.buffers[b].level;
    stock.blocked = 0;
    stock.changed_at = 0;
    stock.parts.reset(stock.level);
    if (stock.is_simple) continue;
    stock.senders.clear();
    stock.takers.clear();
    stock.in_transit.clear();
    publish_offer(b);
  }
  for (std::size_t m = 0; m < work_.size(); ++m) {
    if (!model_.machines[m].holds_part) continue;
    Work& work = work_[m];
    pieces_ += static_cast<double>(work.load_size);
    work.part = {};
    work.in_cycle = {work.load_size, 0, 0, 0};
    start_cycle(m);
  }
  queue_for_operators();
  for (std::size_t m = work_.size(); m-- > 0;) pending_.push_back(m);
  move_parts();
}

void EventSimulator::start_machine(std::size_t m, const Stream& replication) {
  const MachineModel& machine = model_.machines[m];
  Work& work = work_[m];
  work.phase = Work::collecting;
  work.available = work.hungry = work.awaits_place = false;
  work.remaining = work.since = work.waiting = work.rework_count = work.next_arrival = 0;
  work.to_send = work.owed = 0;
  work.cycle_counter = conditions_[m].streams.cycles.counter();
  work.cycles_used = 2 * kLanes;
  std::fill(work.owes.begin(), work.owes.end(), false);
  work.load = {};
  work.finished.clear();
  work.rework.reset(0);
  for (std::size_t i = 0; i < work.lacking.size(); ++i)
    work.lacking[i] = model_.stations[machine.station].inputs[i].needed * machine.batch;
  work.fates = stream_for(replication, m, Purpose::fates);
  const double lost = machine.scrap + machine.rework;
  work.good_ahead = lost > 0 ? work.fates.trials_before(lost) : kInfinity;
  work.routes = stream_for(replication, m, Purpose::routes);
  work.arrivals = stream_for(replication, m, Purpose::arrivals);
  work.defects = stream_for(replication, m, Purpose::defects);
  work.shocks = stream_for(replication, m, Purpose::shocks);
  publish(m);
}

void EventSimulator::draw_cycles(std::size_t m) {
  Work& work = work_[m];
  for (Lanes& times : work.cycles)
    batch_.kernels.draw_ahead(model_.machines[m].cycles.sampler(), work.cycle_counter, times);
  work.cycles_used = 0;
}

/// Passes on a change in the machine's condition. Its tallies must be up to date.
void EventSimulator::publish(std::size_t m) {
  Work& work = work_[m];
  const MachineModel& machine = model_.machines[m];
  const Condition& c = conditions_[m];
  const bool available = c.mode == Condition::available, changed = available != work.available;
  work.available = available;
  clocks_.set(m, c.next + (available ? tolerance_ : 0));
  conditions_.take_called([&](std::size_t other) {
    clocks_.set(other, conditions_[other].next + (work_[other].available ? tolerance_ : 0));
  });
  if (work.hungry && !available) set_hungry(m, false);
  const std::size_t first_buffer = model_.stations[machine.station].first_buffer;
  for (std::size_t i = 0; changed && work.owed > 0 && i < work.owes.size(); ++i) {
    if (!work.owes[i]) continue;
    const std::size_t b = first_buffer + i;
    set_blocked(m, b, available);
    // While it could not move, room may have come free, and no other sender can be waiting for that.
    const bool has_room = stocks_[b].level < stocks_[b].size;
    if (available && (has_room || (stocks_[b].size == 0 && hungry_taker(b).machine != kNobody)))
      send(b, release(b));
  }
  if (machine.team && work.phase == Work::busy && c.off_shift) {  // Its operator goes home.
    work.phase = Work::unmanned;
    teams_[work.team].waiting.insert(teams_[work.team].waiting.begin(), m);
    change_operators(*machine.team, true);
  }
  schedule_work(m);
  if (work.phase == Work::unmanned) assign_operators(*machine.team);
}

void EventSimulator::handle_clock_event(std::size_t m) {
  now_ = std::max(now_, conditions_[m].next);
  credit(m);
  const std::size_t served = conditions_.handle_next_event(m);
  publish(m);
  if (served != kNobody) publish(served);
  advance(m);
  move_parts();
}

void EventSimulator::handle_feed(std::size_t feed) {
  now_ = std::max(now_, feeds_.best());
  if (feed < stocks_.size()) {
    arrive(feed);
  } else {
    feeds_.set(feed, kInfinity);
    advance(feed - stocks_.size());
  }
  move_parts();
}

/// Before the level changes.
void EventSimulator::watch_level(std::size_t b) {
  Stock& stock = stocks_[b];
  if (is_logged_) complete_log();
  const double time = now_ - stock.changed_at;
  stock.changed_at = now_;
  buffers_[b].level += stock.level * time;
  buffers_[b].empty += stock.level == 0 ? time : 0;
  buffers_[b].full += stock.level == stock.size ? time : 0;
  if (has_rules_) {
    const StationModel& senders = model_.stations[model_.buffers[b].sender];
    for (std::size_t m = senders.begin; m < senders.end; ++m) touch(m);
    for (const Taker& taker : model_.buffers[b].takers) touch(taker.machine);
  }
}

void EventSimulator::log(std::size_t m, EventKind kind) {
  conditions_.note(m, kind, now_);
  complete_log();
}

void EventSimulator::complete_log() {
  batch_.log->fill_in(model_, [&](std::size_t b) { return b < stocks_.size() ? stocks_[b].level : output_; });
}

/// For a sleep rule: in the fullest buffer before the machine, or for an assembly in the emptiest that it
/// lacks.
double EventSimulator::parts_waiting(std::size_t m) const {
  const Work& work = work_[m];
  const StationModel& station = model_.stations[model_.machines[m].station];
  if (station.inputs.empty()) return model_.machines[m].rework_only ? work.rework_count : kInfinity;
  double waiting = station.assembles ? kInfinity : 0;
  for (std::size_t i = 0; i < station.inputs.size(); ++i) {
    const double ready = stocks_[station.inputs[i].buffer].ready;
    if (!station.assembles) waiting = std::max(waiting, ready);
    if (station.assembles && work.lacking[i] > 0) waiting = std::min(waiting, ready);
  }
  return waiting + work.rework_count;
}

/// Whether its rule now puts it to sleep or wakes it. All parts have moved by now, so a machine that could
/// work and does not is starved or blocked.
bool EventSimulator::rule_acts(std::size_t m) const {
  const MachineModel& machine = model_.machines[m];
  const StationModel& station = model_.stations[machine.station];
  const Work& work = work_[m];
  if (!machine.has_rule) return false;
  if (work.available) return work.phase == Work::collecting || work.phase == Work::holding;
  bool wakes = conditions_[m].asleep && parts_waiting(m) >= machine.wake_parts;
  for (std::size_t b = station.first_buffer; wakes && b < station.end_buffer; ++b)
    wakes = stocks_[b].size - stocks_[b].level >= machine.wake_room;
  return wakes;
}

void EventSimulator::apply_rules() {
  const auto waited_longer = [&](std::size_t a, std::size_t b) {
    return work_[a].waiting != work_[b].waiting ? work_[a].waiting < work_[b].waiting : a < b;
  };
  // A machine that wakes with no warm-up moves parts at once, which adds to the list as it is read.
  for (std::size_t i = 0; i < touched_.size(); ++i) {
    // Parallel machines see the same buffers, so they act together.
    const StationModel& station = model_.stations[model_.machines[touched_[i]].station];
    acting_.clear();
    for (std::size_t m = station.begin; m < station.end; ++m) {
      if (rule_acts(m)) acting_.push_back(m);
    }
    std::sort(acting_.begin(), acting_.end(), waited_longer);
    for (const std::size_t m : acting_) {
      credit(m);
      work_[m].available ? conditions_.sleep(m, now_) : conditions_.wake(m, now_);
      publish(m);
    }
    std::sort(acting_.begin(), acting_.end(), waited_longer);
    pending_.insert(pending_.end(), acting_.rbegin(), acting_.rend());
    move_parts();
  }
  touched_.clear();
}

/// True at the horizon.
bool EventSimulator::pass_checkpoint() {
  now_ = std::max(now_, checkpoints_.time);
  for (std::size_t b = 0; b < stocks_.size(); ++b) levels_[b] = stocks_[b].level;
  levels_.back() = output_;
  if (checkpoints_.kind == Checkpoints::sample) {
    batch_.recorder.sample(replication_, checkpoints_.sample_number, levels_.data());
  } else {
    for (std::size_t m = 0; m < work_.size(); ++m) {
      credit(m);
      conditions_.tally(m, now_);
    }
    for (std::size_t b = 0; b < stocks_.size(); ++b) change_level(b, 0);
    touched_.clear();
    for (std::size_t t = 0; t < teams_.size(); ++t) tally_operators(t);
    count_pieces(0);
    if (checkpoints_.kind == Checkpoints::horizon) {
      finish();
      return true;
    }
    conditions_.clear_tallies(now_);
    clear_tallies();
  }
  checkpoints_.advance();
  return false;
}

void EventSimulator::clear_tallies() {
  totals_ = {};
  std::fill(tallies_.begin(), tallies_.end(), MachineTally{});
  std::fill(buffers_.begin(), buffers_.end(), BufferTally{});
  std::fill(operator_time_.begin(), operator_time_.end(), 0.0);
}

void EventSimulator::finish() {
  bool can_deadlock = model_.wip_limit < kInfinity;
  for (std::size_t m = 0; m < work_.size(); ++m) {
    const MachineModel& machine = model_.machines[m];
    can_deadlock |= !work_[m].lacking.empty();
    tallies_[m].queue = work_[m].rework_count;
    // Raw parts are drawn only as they are taken, so those that wait are counted by the mean time between
    // them.
    if (!machine.arrival_time.is_given() || work_[m].next_arrival > now_) continue;
    const double lag =
        machine.work_calendar.scheduled(now_) - machine.work_calendar.scheduled(work_[m].next_arrival);
    tallies_[m].queue += 1 + std::floor(lag / machine.arrival_time.mean());
  }
  if (can_deadlock) {
    const std::vector<char> stuck = find_deadlock(model_, work_, stocks_, pieces_);
    for (std::size_t m = 0; m < work_.size(); ++m) tallies_[m].deadlocked = stuck[m];
  }
  totals_.lead_time /= std::max(totals_.parts, 1.0);
  totals_.machines = tallies_.data();
  totals_.buffers = buffers_.data();
  totals_.levels = levels_.data();
  totals_.operator_time = operator_time_.data();
  batch_.recorder.finish(replication_, conditions_, totals_);
}

void simulate_parts_by_events(const Batch& batch) {
  EventSimulator simulator(batch);
  for (std::size_t replication = batch.begin; replication < batch.end; ++replication)
    simulator.run(replication);
}

}  // namespace wearline::detail
