"""A plant that is ready to run: its stations and their links, with speeds, lives and calendars."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import InputError, listing
from wearline._base.result import by_name
from wearline.plant._access import place_of, present_of
from wearline.plant._calendar import Calendar
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._rule_keys import marks_of
from wearline.plant._varied import Varied
from wearline.wear._derived import OnClock
from wearline.wear._distribution import Exponential, Failed, LifeDistribution, Never


@dataclass(frozen=True)
class Cause:
    """One way to fail: a machine's own life, or a failure mode. Lives are in scheduled time."""

    description: Machine
    mttr: float
    life: LifeDistribution
    new_life: LifeDistribution

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def repair_cv(self) -> float:
        given = self.description.mttr
        return given.cv if isinstance(given, Varied) else self.description.repair_cv

    @property
    def odds_down(self) -> float:
        """Its time down for each unit of time in which it ages."""
        life = float(self.new_life._long_run().mean())
        return self.mttr / life if life else math.inf

    @property
    def can_fail(self) -> bool:
        return isinstance(self.life, Failed) or not isinstance(self.new_life, Never)

    @property
    def ages(self) -> bool:
        return not isinstance(self.new_life, Exponential | Never)

    def with_every_life(self, life: LifeDistribution) -> Self:
        """If every up period followed this life."""
        return dataclasses.replace(self, life=life._long_run(), new_life=life._long_run())


@dataclass(frozen=True)
class Mode(Cause):
    failures: str
    needs_crew: bool


@dataclass(frozen=True)
class LineMachine(Cause):
    """A machine in its line. A calendar is None where it is always on shift."""

    rate: float  # Of the parts that it makes.
    modes: tuple[Mode, ...] = ()
    calendar: Calendar | None = None
    repair_calendar: Calendar | None = None

    @property
    def causes(self) -> tuple[Cause, ...]:
        return (self, *self.modes)

    @property
    def down(self) -> bool:
        return any(isinstance(cause.life, Failed) for cause in self.causes)

    @property
    def makes(self) -> int:
        return self.description.makes or self.description.batch

    @property
    def cycle_cv(self) -> float:
        given = self.description.cycle_time
        return given.cv if isinstance(given, Varied) else self.description.cycle_cv

    @property
    def idle_power(self) -> float:
        own = self.description.idle_power
        return (self.description.power or 0) if own is None else own

    @functools.cached_property
    def availability(self) -> float:
        """On shift, in the long run, if nothing starves or blocks it."""
        return 1 / (1 + sum(cause.odds_down for cause in self.causes))

    @property
    def isolated_rate(self) -> float:
        return self.rate * self.availability * (self.calendar.share if self.calendar else 1)

    @property
    def main_cause(self) -> Cause:
        """What maintenance is for: of the causes that age, the one with the longest repair. The core agrees."""
        return max((cause for cause in self.causes if cause.ages), key=lambda cause: cause.mttr, default=self)

    def on_clock(self, life: LifeDistribution) -> LifeDistribution:
        return life if self.calendar is None else OnClock(life, self.calendar)

    def map_causes(self, change: Callable[[Any], Any]) -> LineMachine:
        return dataclasses.replace(change(self), modes=tuple(map(change, self.modes)))


class Link(NamedTuple):
    station: int
    share: float = 1.0
    needed: int = 0  # For each product, if that station assembles.


@dataclass(frozen=True)
class Station:
    """Machines in parallel, and the buffer after them, which is 0 if they feed nothing."""

    machines: tuple[LineMachine, ...]
    buffer: float
    level: float
    links: tuple[Link, ...] = ()
    routing: str = "shares"
    transfer_time: float = 0.0

    @property
    def name(self) -> str:
        return self.machines[-1].name if len(self.machines) == 1 else str(self.machines[0].description.station)

    @property
    def rate(self) -> float:
        return sum(machine.rate for machine in self.machines)

    @property
    def isolated_rate(self) -> float:
        return sum(machine.isolated_rate for machine in self.machines)


class Buffer(NamedTuple):
    """One of the simulator's: there is one on each link, or one for all under free routing."""

    station: Station
    to: str | None  # Named only where its station has several.

    @property
    def name(self) -> str:
        return self.station.name + (f" → {self.to}" if self.to else "")


@dataclass(frozen=True)
class Line:
    """Its stations are in line order if it is serial, and otherwise in the plant's."""

    plant: Plant
    stations: tuple[Station, ...]
    teams: Mapping[str, int] = field(default_factory=dict)  # Their sizes.
    remarks: tuple[str, ...] = ()
    # Below 1 for the long run of a plant with one calendar, which is left out of the machines: the share of the week
    # that is scheduled.
    share: float = 1.0

    @property
    def machines(self) -> list[LineMachine]:
        return [machine for station in self.stations for machine in station.machines]

    @property
    def senders(self) -> list[Station]:
        """The stations that have a buffer after them."""
        return [station for station in self.stations if station.links]

    @property
    def sizes(self) -> Floats:
        return np.array([station.buffer for station in self.senders], dtype=float)

    @property
    def buffers(self) -> list[Buffer]:
        return [
            Buffer(station, self.stations[link.station].name if is_split else None)
            for station in self.senders
            for is_split in [len(station.links) > 1 and station.routing != "free"]
            for link in station.links[: None if is_split else 1]
        ]

    @property
    def is_serial(self) -> bool:
        last = len(self.stations) - 1
        return all(s.links == ((Link(k + 1),) if k < last else ()) for k, s in enumerate(self.stations))

    @property
    def has_shifts(self) -> bool:
        return any(machine.calendar or machine.repair_calendar for machine in self.machines)

    @property
    def crews_limit(self) -> bool:
        """Whether a machine may ever have to wait for a repair crew."""
        failing = sum(any(cause.can_fail for cause in machine.causes) for machine in self.machines)
        return self.plant.repair_crews is not None and self.plant.repair_crews < failing

    def ruled(self) -> list[str]:
        """The machines whose keys give a maintenance rule."""
        return [m.name for m in self.machines if any(marks_of(cause.description) for cause in m.causes)]

    def notes(self, *, follows_rules: bool = False) -> list[str]:
        if follows_rules or not (names := self.ruled()):
            return list(self.remarks)
        return [*self.remarks, f"This leaves out the maintenance rule of {listing(names)}; forecast follows it."]

    def number_of(self, name: str, what: str) -> int:
        """A machine's number in the core. `what` says who asks, for the message."""
        machines = self.machines
        try:
            return machines.index(by_name(machines, name))
        except InputError as error:
            raise InputError(f"{place_of(self.plant)}{what}: {error}") from None

    def numbers_of(self, names: Iterable[str] | None, what: str) -> list[int]:
        """In line order; all machines if no names are given."""
        listed = [names] if isinstance(names, str) else list(names or ())
        return sorted({self.number_of(name, what) for name in listed}) or list(range(len(self.machines)))

    @property
    def is_random(self) -> bool:
        def varies(machine: LineMachine) -> bool:
            keys = machine.description
            times = (keys.arrival_time, keys.maintenance_time)
            fails = any(cause.can_fail for cause in machine.causes)
            draws = keys.rework or (keys.scrap and self.plant.material == "parts")
            return bool(fails or draws or machine.cycle_cv or any(isinstance(t, Varied) and t.cv for t in times))

        splits = any(len(station.links) > 1 and station.routing == "shares" for station in self.stations)
        return splits or self.plant.defects or any(map(varies, self.machines))

    def after(self, time: float, duration: float) -> float:
        """When every machine has been on shift for `duration` since `time`."""
        calendars = {machine.calendar for machine in self.machines}
        return max(time + duration if own is None else own.after(time, duration) for own in calendars)

    def map_machines(self, change: Callable[[LineMachine], LineMachine]) -> Line:
        stations = (dataclasses.replace(s, machines=tuple(map(change, s.machines))) for s in self.stations)
        return dataclasses.replace(self, stations=tuple(stations))

    def with_buffers(self, sizes: list[float], levels: list[float]) -> Line:
        """One of each for every sender."""
        new = iter(list(zip(sizes, levels, strict=True)))
        stations = (
            Station(s.machines, *next(new), s.links, s.routing, s.transfer_time) if s.links else s
            for s in self.stations
        )
        return dataclasses.replace(self, stations=tuple(stations))

    def _steady(self, life_of: Callable[[Cause], LifeDistribution]) -> Line:
        """For the long run: one life for every up period, and one week like another."""
        line = self.map_machines(lambda machine: machine.map_causes(lambda own: own.with_every_life(life_of(own))))
        if not line.has_shifts:
            return line
        start = present_of(self.plant).week_start
        calendars = {own for machine in line.machines for own in (machine.calendar, machine.repair_calendar)}
        weekly = {own: own.every_week(start) if own and own.share < 1 else None for own in calendars}
        share = 1.0
        if len(kinds := set(weekly.values())) == 1:
            share, weekly = getattr(kinds.pop(), "share", 1.0), dict.fromkeys(weekly)
        line = line.map_machines(
            lambda m: dataclasses.replace(m, calendar=weekly[m.calendar], repair_calendar=weekly[m.repair_calendar])
        )
        return dataclasses.replace(line, share=share)

    def at_present_health(self) -> Line:
        return self._steady(lambda cause: cause.life)

    def once_repaired(self) -> Line:
        return self._steady(lambda cause: cause.new_life if isinstance(cause.life, Failed) else cause.life)

    def as_new(self) -> Line:
        return self._steady(lambda cause: cause.new_life)

    @property
    def finite_places(self) -> float:
        return sum(buffer.station.buffer for buffer in self.buffers if buffer.station.buffer < math.inf)
