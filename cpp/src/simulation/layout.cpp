// From the stations' links to buffers with their senders and takers.
#include <algorithm>
#include <cmath>

#include "simulation/model.hpp"

namespace wearline::detail {
namespace {

void check_buffer(const Station& station, Material material) {
  if (!(station.buffer >= 0)) refuse("buffer", station.buffer, "0 or more");
  require_non_negative("buffer_level", station.buffer_level);
  require_non_negative("transfer_time", station.transfer_time);
  if (station.buffer_level > station.buffer)
    refuse("buffer_level", station.buffer_level, "at most the buffer");
  if (station.transfer_time > 0 && station.buffer == 0) refuse("buffer", 0, "positive, for a transfer_time");
  if (material == Material::flow) return;
  if (station.buffer != std::floor(station.buffer))
    refuse("buffer", station.buffer, "whole, for whole parts");
  if (station.buffer_level != std::floor(station.buffer_level))
    refuse("buffer_level", station.buffer_level, "whole, for whole parts");
}

void add_buffers(const Station& station, std::size_t number, const std::vector<Link>& links, Model& model) {
  StationModel& sender = model.stations[number];
  sender.first_buffer = sender.end_buffer = model.buffers.size();
  if (links.empty()) return;
  check_buffer(station, model.material);
  model.has_unlimited_buffer |= station.buffer == kInfinity;
  sender.buffer = station.buffer;
  sender.level = station.buffer_level;
  sender.sends_to_all = station.routing == Routing::all && links.size() > 1;
  double shares = 0;
  for (const Link& link : links) {
    if (link.station >= model.stations.size())
      refuse("a link's station", static_cast<double>(link.station), "one of the line's");
    require_positive("a link's share", link.share);
    shares += link.share;
    if (station.routing != Routing::free || &link == &links.front())
      model.buffers.push_back(
          {number, station.buffer, station.buffer_level, station.transfer_time, shares, {}});
    std::vector<Taker>& takers = model.buffers.back().takers;
    StationModel& fed = model.stations[link.station];
    require(fed.inputs.empty() || fed.assembles == (link.needed > 0),
            "a station that assembles must need parts from every link into it");
    require(fed.inputs.empty() || model.buffers[fed.inputs.back().buffer].sender != number,
            "a station must feed another by one link only");
    fed.assembles = link.needed > 0;
    fed.inputs.push_back({model.buffers.size() - 1, link.needed, takers.size()});
    for (std::size_t m = fed.begin; m < fed.end; ++m) takers.push_back({m, fed.inputs.size() - 1});
  }
  if (station.routing == Routing::shares && std::abs(shares - 1) > 1e-5)
    refuse("the sum of the shares", shares, "1");
  sender.end_buffer = model.buffers.size();
}

void check_no_cycle(const Model& model) {
  std::vector<std::size_t> waiting, ready;
  for (const StationModel& station : model.stations) {
    if (station.inputs.empty()) ready.push_back(waiting.size());
    waiting.push_back(station.inputs.size() * (station.end - station.begin));
  }
  for (std::size_t i = 0; i < ready.size(); ++i) {
    const StationModel& station = model.stations[ready[i]];
    for (std::size_t b = station.first_buffer; b < station.end_buffer; ++b) {
      for (const Taker& taker : model.buffers[b].takers) {
        const std::size_t fed = model.machines[taker.machine].station;
        if (--waiting[fed] == 0) ready.push_back(fed);
      }
    }
  }
  require(ready.size() == model.stations.size(), "the links form a cycle; only rework may go backwards");
}

void check_place(const MachineModel& machine, const Model& model) {
  const StationModel& station = model.stations[machine.station];
  if (*machine.rework_to >= model.machines.size())
    refuse("rework_to", static_cast<double>(*machine.rework_to), "one of the line's machines");
  if (machine.team) {
    if (*machine.team >= model.team_sizes.size())
      refuse("team", static_cast<double>(*machine.team), "a number in team_sizes");
    require(model.team_sizes[*machine.team] > 0, "a team needs at least one operator");
  }
  require(station.inputs.empty() || !machine.rework_only, "a machine that is fed cannot be rework_only");
  require((station.inputs.empty() && !machine.rework_only) || !machine.arrival_time.is_given(),
          "only a source can have an arrival_time");
  if (!(model.wip_limit >= 1)) refuse("wip_limit", model.wip_limit, "at least 1");
}

}  // namespace

void link_stations(const Line& line, Model& model) {
  const std::size_t count = line.stations.size();
  const bool has_links =
      line.is_linked || std::any_of(line.stations.begin(), line.stations.end(),
                                    [](const Station& station) { return !station.feeds.empty(); });
  for (std::size_t s = 0; s < count; ++s) {
    const std::vector<Link> to_next(s + 1 < count, Link{s + 1});
    const std::vector<Link>& links = has_links ? line.stations[s].feeds : to_next;
    add_buffers(line.stations[s], s, links, model);
    model.is_serial &= links.size() == to_next.size() &&
                       (links.empty() || (links[0].station == s + 1 && links[0].needed == 0));
  }
  if (!model.is_serial) check_no_cycle(model);
  for (const MachineModel& machine : model.machines) {
    check_place(machine, model);
    model.is_serial &= !machine.rework_only;
  }
}

}  // namespace wearline::detail
