"""The search for times of maintenance."""

import bisect
import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from wearline._base.execution import ReportProgress
from wearline.decisions._search import Search
from wearline.system._line import LineMachine
from wearline.system._orders import Maintenance, Orders, awaiting_repair

WORK = 1e10
MOST_JOBS = 2000  # Per machine.
MOST_MOVED = 8  # A machine's jobs are moved one by one only up to this many.

Timetable = dict[str, list[float]]


def typical_lives(machine: LineMachine, horizon: float) -> tuple[float, float]:
    """The time that the present life and a new one take on their expected course."""
    now, new = (min(float(life._long_run().mean()), 4 * horizon) for life in (machine.life, machine.new_life))
    return now, new


def fixed_intervals(machines: list[LineMachine], horizon: float) -> Iterator[Timetable]:
    """Every machine every so often, counted from now or from when it was new."""
    for interval in horizon / np.geomspace(1.05, 16, 16):
        yield {machine.name: list(np.arange(interval, horizon, interval)) for machine in machines}
        ages = {machine.name: max(-np.subtract(*typical_lives(machine, horizon)), 0) for machine in machines}
        yield {name: list(np.arange(max(interval - age, 0), horizon, interval)) for name, age in ages.items()}


def fixed_levels(machines: list[LineMachine], horizon: float) -> Iterator[Timetable]:
    """Every machine when it is expected to have used up one share of its life."""
    for share in np.arange(0.3, 1.01, 0.05):
        lives = {machine.name: typical_lives(machine, horizon) for machine in machines}
        yield {name: _periodic(now - (1 - share) * new, share * new, horizon) for name, (now, new) in lives.items()}


def _periodic(first: float, interval: float, horizon: float) -> list[float]:
    return list(np.arange(start := max(first, 0), min(horizon, start + MOST_JOBS * interval), max(interval, 1e-300)))


def _as_planned_for(machine: LineMachine) -> LineMachine:
    """With the lives of the cause that maintenance is for, on the clock."""
    cause = machine.main_cause
    return dataclasses.replace(machine, life=machine.on_clock(cause.life), new_life=machine.on_clock(cause.new_life))


class MaintenanceSearch:
    def __init__(self, search: Search, machines: list[LineMachine]) -> None:
        self.given, machines = machines, list(map(_as_planned_for, machines))
        self.search, self.horizon, self.machines = (
            search,
            search.horizon,
            {machine.name: machine for machine in machines},
        )
        shortest = min([self.horizon, *(typical_lives(machine, self.horizon)[1] for machine in machines)])
        self._gaps: Timetable = {
            m.name: m.calendar.spans(0, self.horizon)[:, 1].tolist()
            if m.calendar and m.repair_calendar != m.calendar
            else []
            for m in machines
        }
        self._earliest = {
            m.name: m.calendar.after(0, notice) if m.calendar else notice
            for m in machines
            for notice in [m.description.maintenance_notice]
        }
        self._down = {job.name for job in awaiting_repair(search.line)}
        self._starts: dict[tuple[str, float], float] = {}
        self.digits = 2 - math.floor(math.log10(shortest))

    def orders(self, timetable: Timetable) -> Orders:
        jobs = {(self._start(name, time), name) for name, times in timetable.items() for time in times}
        jobs = {(time, name) for time, name in jobs if time < self.horizon and (time or name not in self._down)}
        jobs |= {(0.0, name) for _, name in jobs if name in self._down}  # See `awaiting_repair`.
        return Orders(maintenance=tuple(Maintenance(name, time) for time, name in sorted(jobs)))

    def _start(self, name: str, time: float) -> float:
        if (name, time) not in self._starts:
            self._starts[name, time] = self._allowed_start(name, max(time, self._earliest[name]))
        return self._starts[name, time]

    def _allowed_start(self, name: str, time: float) -> float:
        """A round time, or exactly the end of a shift. Where no work is allowed then, it is when that next is."""
        if time not in self._gaps[name]:
            time = max(float(round(time, self.digits)), self._earliest[name])
        if calendar := self.machines[name].repair_calendar:
            instant = 1e-3 / calendar.unit
            time = max(time, round(calendar.after(time, instant) - instant, 9)) if time < self.horizon else time
        return time

    def _in_gaps(self, name: str, times: list[float]) -> list[float]:
        """Each moved back to the end of a shift, where maintenance can go on while the machine is off anyway."""
        gaps = self._gaps[name]
        return [gaps[k - 1] if (k := bisect.bisect(gaps, time)) else time for time in times]

    def _timetable(self, orders: Orders) -> Timetable:
        jobs = [job for job in orders.maintenance if job.start or job.name not in self._down]
        return {name: [job.start for job in jobs if job.name == name] for name in self.machines}

    def _length(self, name: str) -> float:
        keys = self.machines[name].description
        return (keys.maintenance_time or 0) + keys.warmup

    def _afresh(self, name: str, timetable: Timetable) -> Iterator[list[float]]:
        """Whole new timetables for one machine: nothing, one job, or a first job and then regular ones."""
        machine, horizon = self.machines[name], self.horizon
        _, new = typical_lives(machine, horizon)
        risky = [time for time in machine.life.ppf([0.002, 0.02, 0.08, 0.2, 0.4]) if time < horizon]
        yield []
        yield from ([time] for time in (*risky, *np.linspace(0, horizon, 12, endpoint=False)))
        intervals = [*(time for time in machine.new_life.ppf([0.01, 0.06, 0.2]) if time < horizon), 0.8 * new]
        for first in (0, *risky[1:4], *timetable[name][:1]):
            for interval in intervals:
                times = _periodic(first, interval, horizon)
                yield from (times, times[:-1], list(np.linspace(first, horizon, len(times), endpoint=False)))

    def _nearby(self, name: str, timetable: Timetable, stride: float) -> Iterator[list[float]]:
        times = timetable[name]
        for shift in (-stride, stride):
            yield [time + shift for time in times]
            yield [time + shift * k / len(times) for k, time in enumerate(times)]
        for k, time in enumerate(times[:MOST_MOVED]):
            # To hide behind another machine's stop, start or end with it; with few crews, follow it.
            others = [(other, start) for other in timetable for start in timetable[other] if other != name]
            close = sorted(others, key=lambda job: abs(job[1] - time))[:2]
            joins = [
                start + gap
                for other, start in close
                for gap in (0, self._length(other) - self._length(name), self._length(other))
            ]
            yield times[:k] + times[k + 1 :]
            yield from ([*times[:k], moved, *times[k + 1 :]] for moved in (time - stride, time + stride, *joins))

    def _together(self, timetable: Timetable, stride: float) -> Iterator[Timetable]:
        """Stops that begin together move together."""
        starts = Counter(time for times in timetable.values() for time in times)
        for start in sorted(time for time, count in starts.items() if count > 1)[:MOST_MOVED]:
            for shift in (-stride, stride):
                yield {name: [time + shift * (time == start) for time in times] for name, times in timetable.items()}

    def run(self, start: Timetable, report: ReportProgress) -> Orders:
        """`start` has each machine's best times by itself."""
        search, machines = self.search, list(self.machines.values())
        most, best = search.affordable(self.orders(start), WORK / (60 * len(machines) + 20)), Orders()

        def race(timetables: Iterable[Timetable]) -> bool:
            nonlocal best
            timetables = list(timetables)
            if any(self._gaps.values()):
                timetables += [{name: self._in_gaps(name, own) for name, own in table.items()} for table in timetables]
            before, best = best, search.best(best, map(self.orders, timetables), most)
            return best != before

        race([start])
        race([*fixed_intervals(machines, self.horizon), *fixed_levels(machines, self.horizon)])
        shares = [0.15, 0.06, 0.02, 0.007]
        for k, share in enumerate(shares):
            for i, (name, machine) in enumerate(self.machines.items()):
                table = self._timetable(best)
                if k < 2:
                    race(table | {name: times} for times in self._afresh(name, table))
                stride = share * min(self.horizon, typical_lives(machine, self.horizon)[1])
                for _ in range(4):
                    table = self._timetable(best)
                    if not race(
                        [
                            *(table | {name: times} for times in self._nearby(name, table, stride)),
                            *self._together(table, stride),
                        ]
                    ):
                        break
                report((k + (i + 1) / len(machines)) / len(shares))
        return best
