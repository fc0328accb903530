#include "wearline/shocks/machine.hpp"

#include <algorithm>

#include "shocks/arrivals.hpp"
#include "support/parallel.hpp"

namespace wearline {
namespace {

using namespace detail;

void simulate_one(const Hawkes& process, const ShockedMachine* machine, const ShockRun& run, std::size_t r,
                  ShockHistories& out, const Cancel& cancel) {
  const Stream stream = Stream(run.seed).child(run.first_replication + r);
  Arrivals arrivals(process, stream.child(0));
  Stream sizes = stream.child(1), lives = stream.child(2);
  const std::size_t points = run.times.size();
  // The machine fails when its own life ends, or the shocks' hazard has used up `endurance`.
  double now = 0, added = machine ? machine->added_rate : 0, last_shock = 0, life_start = 0;
  double own_end = machine ? lives.life(machine->life) : kInfinity, endurance = lives.exponential();
  double repaired_at = kInfinity, arrival = arrivals.next();
  bool can_fail = machine != nullptr;
  std::size_t count = 0, k = 0;
  out.life[r] = kInfinity;

  while (k < points || (can_fail && out.life[r] == kInfinity)) {
    cancel.check();
    const double failure =
        can_fail ? std::min(own_end, added > 0 ? now + endurance / added : kInfinity) : kInfinity;
    const double next = std::min({arrival, failure, repaired_at});
    for (; k < points && run.times[k] < next; ++k) {
      const std::size_t at = r * points + k;
      out.shocks[at] = static_cast<double>(count);
      out.added_rate[at] = added;
      out.last_shock[at] = last_shock;
      out.life_start[at] = life_start;
    }
    if (next == kInfinity) break;
    endurance = std::max(0.0, endurance - added * (next - now));
    now = next;
    if (now == arrival) {
      if (machine && repaired_at == kInfinity) {
        added += sizes.beta(machine->shock_a, machine->shock_b);
        last_shock = now;
      }
      if (++count == run.max_events) out.cut_off[r] = 1;
      arrival = count < run.max_events ? arrivals.next() : kInfinity;
    } else if (now == failure) {
      out.life[r] = std::min(out.life[r], now);
      out.failures[r] += now <= run.times.back();
      can_fail = false;
      if (machine->mttr == 0) continue;
      added = 0;
      life_start = kInfinity;
      repaired_at = now + machine->mttr * lives.exponential();
    } else {
      life_start = last_shock = now;
      own_end = now + lives.life(machine->new_life);
      endurance = lives.exponential();
      repaired_at = kInfinity;
      can_fail = true;
    }
  }
}

}  // namespace

ShockHistories simulate_shocks(const Hawkes& process, const ShockedMachine* machine, const ShockRun& run,
                               const Control& control) {
  check(process);
  require_times(run.times);
  require(run.max_events > 0, "max_events must be positive");
  if (machine) {
    require_positive("shock_a", machine->shock_a);
    require_positive("shock_b", machine->shock_b);
    require_non_negative("added_rate", machine->added_rate);
    require_non_negative("mttr", machine->mttr);
  }
  const std::vector<double> each(run.replications), table(run.replications * run.times.size());
  ShockHistories out{each, each, each, table, table, table, table};
  constexpr std::size_t kBatch = 16;
  run_tasks((run.replications + kBatch - 1) / kBatch, control, [&](std::size_t batch, const Cancel& cancel) {
    for (std::size_t r = batch * kBatch; r < std::min(run.replications, (batch + 1) * kBatch); ++r) {
      simulate_one(process, machine, run, r, out, cancel);
    }
  });
  return out;
}

}  // namespace wearline
