// A machine is live if it can move once it is available, or if those that it waits for are live.
#include <algorithm>

#include "simulation/events/state.hpp"

namespace wearline::detail {
namespace {

struct Search {
  const Model& model;
  const std::vector<Work>& work;
  const std::vector<Stock>& stocks;
  double pieces;
  std::vector<char> live, gets_rework;
  bool any_live = false;

  bool wants(const Taker& taker) const {
    const Work& own = work[taker.machine];
    return own.phase == Work::collecting && (own.lacking.empty() || own.lacking[taker.input] > 0);
  }

  bool can_send(std::size_t b) const {
    const std::vector<Taker>& takers = model.buffers[b].takers;
    return stocks[b].level < stocks[b].size ||
           std::any_of(
               takers.begin(), takers.end(), [&](const Taker& t) { return live[t.machine] || wants(t); });
  }

  bool will_offer(std::size_t b) const {
    const StationModel& station = model.stations[model.buffers[b].sender];
    for (std::size_t m = station.begin; m < station.end; ++m) {
      if (live[m]) return true;
    }
    return stocks[b].level > 0;
  }

  bool is_live(std::size_t m) const {
    const Work& own = work[m];
    const StationModel& station = model.stations[model.machines[m].station];
    if (own.phase == Work::busy || own.phase == Work::unmanned) return true;
    if (own.phase == Work::holding) {
      for (std::size_t b = station.first_buffer; b < station.end_buffer; ++b) {
        if (own.owes[b - station.first_buffer] && can_send(b)) return true;
      }
      return own.owed == 0;
    }
    if (own.rework_count > 0 || gets_rework[m]) return true;
    if (station.inputs.empty())
      return !model.machines[m].rework_only && (pieces < model.wip_limit || any_live);
    std::size_t lacking = 0, coming = 0;
    for (std::size_t i = 0; i < station.inputs.size(); ++i) {
      if (!wants({m, i})) continue;
      if (stocks[station.inputs[i].buffer].level > 0) return true;
      ++lacking;
      coming += will_offer(station.inputs[i].buffer);
    }
    return station.assembles ? coming == lacking : coming > 0;
  }
};

}  // namespace

std::vector<char> find_deadlock(const Model& model, const std::vector<Work>& work,
                                const std::vector<Stock>& stocks, double pieces) {
  const std::size_t count = work.size();
  Search search{model, work, stocks, pieces, std::vector<char>(count), std::vector<char>(count)};
  // Sweeps in both directions settle a line in two or three rounds.
  for (bool changed = true, forwards = true; changed; forwards = !forwards) {
    changed = false;
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t m = forwards ? i : count - 1 - i;
      if (search.live[m] || !search.is_live(m)) continue;
      search.live[m] = search.any_live = changed = true;
      if (model.machines[m].rework > 0) search.gets_rework[*model.machines[m].rework_to] = true;
    }
  }
  std::vector<char> stuck(count);
  for (std::size_t m = 0; m < count; ++m)
    stuck[m] = !search.live[m] && (work[m].phase == Work::holding || work[m].load.count > 0);
  return stuck;
}

}  // namespace wearline::detail
