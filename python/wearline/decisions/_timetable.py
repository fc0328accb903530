"""A plan's maintenance as a planner takes it: in words, as a table and as a calendar."""

from __future__ import annotations

import datetime
import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearline._base.errors import InputError
from wearline._base.estimates import Estimate, number
from wearline._base.text import printable
from wearline.decisions._renewal import rounded
from wearline.files._disk import PathLike, write_bytes
from wearline.files._units import SECONDS
from wearline.files._write_table import SUFFIXES, write_table
from wearline.plant._access import place_of, present_of
from wearline.plant._plant import Plant
from wearline.simulation._replicate import Job, replicate
from wearline.system._line import LineMachine
from wearline.system._orders import Maintenance, Orders, awaiting_repair

COLUMNS = ("machine", "start", "date", "duration", "group", "p_fail")


@dataclass(frozen=True)
class PlannedMaintenance(Maintenance):
    """A maintenance order of a plan.

    Attributes:
        duration: the machine's maintenance time.
        group: stops that overlap, and so hide behind one another, share a number.
        p_fail: with no maintenance at all, the chance of a failure by `start`.
        p_fail_horizon: the same by the horizon.
        date: `start` as a date, where the present has one.
        wait, wait_cost: for a machine's first order: a delay, which is a day unless its life is short, and what it
            would cost to put off this order alone by that.
    """

    duration: float
    group: int
    p_fail: float
    p_fail_horizon: float
    date: str | None = None
    wait: float | None = None
    wait_cost: Estimate | None = None


def time_in_words(time: float, unit: str | None) -> str:
    return f"{time:.10g} {unit or ''}".strip()


def _chance(p: float) -> str:
    return "under 1%" if 0 < p < 0.005 else "over 99%" if p > 0.995 else f"{p:.0%}"


class _Risks:
    """Each machine's chance of failing by a time, if it is left alone. Times must come in order."""

    def __init__(self, job: Job) -> None:
        self._job, self._certain = job, set[str]()

    def by(self, machine: LineMachine, time: float) -> float:
        if machine.name in self._certain:
            return 1.0
        if (chance := self.at_any_time(machine, time)) >= 1:
            self._certain.add(machine.name)
        return chance

    def at_any_time(self, machine: LineMachine, time: float) -> float:
        line = self._job.line
        if (line.plant.failures == "time" and not machine.modes and not line.plant.defects) or time == 0:
            return float(machine.on_clock(machine.main_cause.life).cdf(time))
        # Its ageing depends on the whole line. An order is dropped exactly if the machine has failed before.
        wait = 20 * sum(cause.mttr for cause in machine.causes if cause is not machine.main_cause and cause.can_fail)
        horizon, orders = line.after(time, time * 1e-6 + wait), Orders(maintenance=(Maintenance(machine.name, time),))
        totals = replicate(Job(line, orders, horizon, None, 4000, self._job.execution), lambda share: None)
        return 1 - totals.by_machine("maintained")[line.number_of(machine.name, "plan")].mean


def _waiting(wait: float, cost: Estimate, unit: str | None) -> str:
    span = {86400: "a day", 3600: "an hour"}.get(
        round(wait * SECONDS[unit]) if unit else 0, time_in_words(wait, unit or "units of time")
    )
    price = f"about {number(rounded(cost.mean, 2), 2)}" if cost.mean > 2 * cost.stderr else "next to nothing"
    return f" Waiting {span} longer would cost {price}."


def describe(job: Job, waits: dict[str, tuple[float, Estimate]]) -> tuple[list[PlannedMaintenance], list[str]]:
    line, unit, present, risks = job.line, job.line.plant.time_unit, present_of(job.line.plant), _Risks(job)
    machines, by_end = {machine.name: machine for machine in line.machines}, dict[str, float]()
    planned: list[PlannedMaintenance] = []
    texts, group, busy_until, in_group = [], 0, -math.inf, list[str]()
    unreal = awaiting_repair(line)
    for order in (own for own in job.orders.maintenance if own not in unreal):
        machine, is_first = machines[order.name], order.name not in by_end
        duration, date = float(machine.description.maintenance_time or 0), present.date(order.start)
        if order.start >= busy_until:
            group, in_group = group + 1, []
        busy_until = max(busy_until, order.start + duration + machine.description.warmup)
        by_then = risks.by(machine, order.start)
        mates = [name for name in dict.fromkeys(in_group) if name != order.name]
        text = f"at {date or time_in_words(order.start, unit)}" if order.start else "now"
        mates = mates if len(mates) < 3 else [mates[0], f"{len(mates) - 1} others"]
        text += f", during the stop of {' and '.join(mates)}" if mates else ""
        wait, cost = waits.get(order.name, (None, None)) if is_first else (None, None)
        if is_first:
            by_end[order.name] = risks.at_any_time(machine, job.horizon)
            chances = [f"{_chance(by_then)} by then"] if order.start else []
            end = present.date(job.horizon) or time_in_words(job.horizon, unit)
            chances.append(f"{_chance(by_end[order.name])} by {end}")
            risk = f"; left alone, its chance of failure is {' and '.join(chances)}."
            text += ", unless it has failed again since its repair." if Maintenance(order.name, 0) in unreal else risk
            text += _waiting(wait, cost, unit) if wait and cost else ""
        else:
            text = f"again {text}, unless it has failed in between."
        texts.append(f"Maintain {order.name} {text}")
        in_group.append(order.name)
        planned.append(
            PlannedMaintenance(order.name, order.start, duration, group, by_then, by_end[order.name], date, wait, cost)
        )
    return planned, _with_repeats_joined(planned, texts, unit)


def _with_repeats_joined(planned: list[PlannedMaintenance], texts: list[str], unit: str | None) -> list[str]:
    """A machine's further jobs become one sentence where there are many, or a few at about one interval."""
    kept = dict(enumerate(texts))
    for name in dict.fromkeys(job.name for job in planned):
        own = [k for k, job in enumerate(planned) if job.name == name]
        gaps = np.diff([planned[k].start for k in own])
        if len(own) < 4 or (len(own) < 8 and np.ptp(gaps) > 0.5 * gaps.mean()):
            continue
        usual = float(np.median(gaps))
        about = "" if np.ptp(gaps) < 0.01 * usual else "about "
        for k in own[2:]:
            del kept[k]
        kept[own[1]] = (
            f"Then maintain {name} {about}every {time_in_words(float(f'{usual:.3g}'), unit)}, {len(gaps)} more times, "
            "unless it has failed in between."
        )
    return list(kept.values())


def check_timetable_name(path: PathLike, plant: Plant) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (*SUFFIXES, ".ics"):
        raise InputError(f"{os.fspath(path)}: a timetable's name must end in .csv, .tsv, .xlsx or .ics")
    if suffix == ".ics" and present_of(plant).now is None:
        raise InputError(f"{place_of(plant)}a calendar needs dates; give now, or signals with timestamps")
    return suffix


def save_timetable(path: PathLike, plant: Plant, jobs: Sequence[PlannedMaintenance]) -> None:
    if check_timetable_name(path, plant) == ".ics":
        write_bytes(path, _calendar(plant, jobs))
        return
    unit = f" ({plant.time_unit})" if plant.time_unit else ""
    header = [column + unit if column in ("start", "duration") else column for column in COLUMNS]
    write_table(path, header, ([job.name, *(getattr(job, key) for key in COLUMNS[1:])] for job in jobs))


def _calendar(plant: Plant, jobs: Sequence[PlannedMaintenance]) -> bytes:
    """Times are in UTC if the plant's zone is known, and otherwise on whatever clock the reader has."""
    import icalendar

    present, seconds = present_of(plant), SECONDS[plant.time_unit or "s"]
    assert present.now is not None

    def moment(time: float) -> datetime.datetime:
        assert present.now is not None
        found = datetime.datetime.fromtimestamp(round((present.now + time) * seconds), datetime.UTC)
        return found if present.zone else found.replace(tzinfo=None)

    calendar, counts = icalendar.Calendar(), dict[str, int]()
    calendar.add("prodid", "-//wearline//plan//EN")
    calendar.add("version", "2.0")
    for job in jobs:
        counts[job.name] = counts.get(job.name, 0) + 1
        repairs = present.repair_calendar(plant[job.name])
        end = job.start + job.duration if repairs is None else repairs.after(job.start, job.duration)
        # A later plan's entries then replace this one's, and do not stand beside them.
        identity = hashlib.sha256(repr((plant.name, job.name, counts[job.name])).encode()).hexdigest()[:32]
        event = icalendar.Event()
        event.add("uid", f"wearline-{identity}")
        event.add("dtstamp", datetime.datetime.now(datetime.UTC).replace(microsecond=0))
        event.add("dtstart", moment(job.start))
        if moment(end) > moment(job.start):
            event.add("dtend", moment(end))
        event.add("summary", f"Maintain {printable(job.name)}")
        risk = f"With no maintenance at all from now on, it fails by then with a chance of {_chance(job.p_fail)}."
        event.add("description", risk)
        calendar.add_component(event)
    return bytes(calendar.to_ical())
