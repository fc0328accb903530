"""Mean flows through a line, with no regard to blocking by chance."""

from __future__ import annotations

import graphlib
import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from wearline.system._line import Line, LineMachine


class Pace(NamedTuple):
    """Rough rates, for choosing the lengths of runs. Each station takes what it can of what comes to it."""

    output: float
    cycles: float  # Of all machines together.
    slowest: float  # The cycles of the machine that does fewest, of those that matter.


def _most_cycles(machine: LineMachine) -> float:
    keys, cycles = machine.description, machine.isolated_rate / machine.makes
    if keys.arrival_time and not keys.rework:
        return min(cycles, (machine.calendar.share if machine.calendar else 1) / keys.arrival_time / keys.batch)
    return cycles


def pace_of(line: Line) -> Pace:
    offers: dict[int, list[tuple[float, int]]] = defaultdict(list)
    order = graphlib.TopologicalSorter({s: [link.station for link in own.links] for s, own in enumerate(line.stations)})
    output, cycles = 0.0, []
    for s in reversed(list(order.static_order())):
        station = line.stations[s]
        first, most = station.machines[0], sum(map(_most_cycles, station.machines))
        if first.description.rework_only:
            continue  # What it passes on counts where it was turned back.
        supply = sum(flow for flow, _ in offers[s]) if offers[s] else math.inf
        if first.description.needs:
            supply = min(flow / needed for flow, needed in offers[s] or [(0, 1)])
        cycles.append(min(most, supply / first.description.batch))
        made = cycles[-1] * first.makes * max(1 - first.description.scrap, 1e-3)
        output += 0 if station.links else made
        for link in station.links:
            offers[link.station].append((made * (1 if station.routing == "all" else link.share), link.needed))
    output = output or min(station.isolated_rate for station in line.stations)
    busy = [own for own in cycles if own > 0] or [output]
    # Finite buffers hold the first stations back to about the pace of the slowest.
    is_held_back = line.is_serial and line.sizes.sum() < math.inf and all(m.makes == 1 for m in line.machines)
    return Pace(output, len(busy) * min(busy) if is_held_back else sum(busy), min(busy))


def most_output(line: Line, stopped: Collection[str] = (), *, unlimited: bool = False) -> float:
    """The rate that no buffers can pass, by a linear programme over the machines' cycles and the links' flows. With
    `unlimited`, and in any buffer that is, parts may pile up."""
    from scipy.optimize import linprog
    from scipy.sparse import dok_matrix

    machines, links = line.machines, [(s, link) for s, own in enumerate(line.stations) for link in own.links]
    home = [s for s, station in enumerate(line.stations) for _ in station.machines]
    number, scale = {machine.name: m for m, machine in enumerate(machines)}, pace_of(line).output
    # The columns: each machine's cycles, then what is sent on each link, and what is taken from it.
    sent, taken = len(machines), len(machines) + len(links)
    equal: dict[object, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    at_most: dict[object, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    limits: dict[object, float] = {}
    gains = [0.0] * (taken + len(links))

    def add_intake(m: int, column: int, parts: float) -> None:
        """`parts` more, for each unit of the column, that machine m must get from before it."""
        into = [k for k, (_, link) in enumerate(links) if link.station == home[m]]
        for k in (k for k in into if links[k][1].needed):
            equal["needs", k][column] += parts * links[k][1].needed
        if machines[m].description.rework_only or (into and not machines[m].description.needs):
            equal["takes", home[m]][column] += parts
        elif not into:
            at_most["raw", m][column] -= parts
            if arrival := machines[m].description.arrival_time:
                at_most["arrivals", m][column] += parts
                limits["arrivals", m] = getattr(machines[m].calendar, "share", 1) / arrival / scale

    for m, machine in enumerate(machines):
        keys, station = machine.description, line.stations[home[m]]
        add_intake(m, m, keys.batch)
        if keys.rework:
            add_intake(number[keys.rework_to or keys.name], m, -keys.rework * machine.makes)
        kept = (keys.initial_yield or 1) + (1 - (keys.initial_yield or 1)) * (keys.miss_rate or 0)
        passed = machine.makes * (1 - keys.scrap - keys.rework) * (kept if line.plant.defects else 1)
        gains[m] = 0 if station.links else passed
        for k, (s, link) in enumerate(links):
            if s == home[m] and (station.routing != "free" or link is station.links[0]):
                row = ("sends", s if station.routing == "free" else -1 - k)
                equal[row][m] += passed * (link.share if station.routing == "shares" else 1)
        if keys.team:
            at_most["team", keys.team][m] += machine.makes / machine.rate * scale
            limits["team", keys.team] = line.teams[keys.team]
    for k, (s, link) in enumerate(links):
        equal["sends", s if line.stations[s].routing == "free" else -1 - k][sent + k] -= 1
        equal[("needs", k) if link.needed else ("takes", link.station)][taken + k] -= 1
        rows = at_most if unlimited or line.stations[s].buffer == math.inf else equal
        rows["link", k] |= {taken + k: 1, sent + k: -1}

    def matrix(rows: dict[object, dict[int, float]]) -> object:
        table = dok_matrix((len(rows), len(gains)))
        for r, row in enumerate(rows.values()):
            for column, value in row.items():
                table[r, column] = value
        return table.tocsr()

    most = [0 if machine.name in stopped else machine.isolated_rate / machine.makes / scale for machine in machines]
    found = linprog(
        [-gain for gain in gains],
        *(matrix(at_most), [limits.get(row, 0) for row in at_most], matrix(equal), [0] * len(equal)),
        bounds=[(0, own) for own in most] + [(0, None)] * (2 * len(links)),
    )
    return float(-found.fun * scale) if -found.fun > 1e-9 else 0.0
