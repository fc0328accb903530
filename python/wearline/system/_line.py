"""A plant as a serial line: stations, speeds and lives, checked for one question."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import InputError, listing
from wearline._base.result import by_name
from wearline.plant._access import check_plant, layout_of, place_of, required_key
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._distribution import Failed, LifeDistribution, Never
from wearline.wear.lives import new_life, present_lives


@dataclass(frozen=True)
class LineMachine:
    """A machine in its line."""

    description: Machine
    rate: float
    mttr: float
    life: LifeDistribution
    new_life: LifeDistribution

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def down(self) -> bool:
        return isinstance(self.life, Failed)

    @property
    def idle_power(self) -> float:
        own = self.description.idle_power
        return (self.description.power or 0) if own is None else own

    @property
    def availability(self) -> float:
        """In the long run, if nothing starves or blocks it."""
        return 1 / (1 + self.mttr / float(self.new_life._long_run().mean()))

    def with_every_life(self, life: LifeDistribution) -> LineMachine:
        """The machine if every up period followed this life."""
        return dataclasses.replace(self, life=life._long_run(), new_life=life._long_run())


@dataclass(frozen=True)
class Station:
    """Machines in parallel, and the buffer after them. The last station's is 0."""

    machines: tuple[LineMachine, ...]
    buffer: float
    level: float

    @property
    def name(self) -> str:
        return self.machines[-1].name if len(self.machines) == 1 else str(self.machines[0].description.station)

    @property
    def rate(self) -> float:
        return sum(machine.rate for machine in self.machines)

    @property
    def isolated_rate(self) -> float:
        return sum(machine.rate * machine.availability for machine in self.machines)


@dataclass(frozen=True)
class Line:
    plant: Plant
    stations: tuple[Station, ...]

    @property
    def machines(self) -> list[LineMachine]:
        return [machine for station in self.stations for machine in station.machines]

    @property
    def sizes(self) -> Floats:
        return np.array([station.buffer for station in self.stations[:-1]], dtype=float)

    @property
    def crews_limit(self) -> bool:
        """Whether a machine may ever have to wait for a repair crew."""
        failing = sum(machine.down or not isinstance(machine.new_life, Never) for machine in self.machines)
        return self.plant.repair_crews is not None and self.plant.repair_crews < failing

    def notes(self) -> list[str]:
        """A machine that has a repair time and no life has probably lost a key."""
        names = [
            machine.name
            for machine in self.machines
            if machine.description.mttr and isinstance(machine.new_life, Never)
        ]
        return [f"With no mtbf or other life, {listing(names)} never fails."] if names else []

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
        return any(
            machine.down or machine.description.cycle_cv or not isinstance(machine.new_life, Never)
            for machine in self.machines
        )

    def map_machines(self, change: Callable[[LineMachine], LineMachine]) -> Line:
        stations = (dataclasses.replace(s, machines=tuple(map(change, s.machines))) for s in self.stations)
        return Line(self.plant, tuple(stations))

    def with_buffers(self, sizes: list[float], levels: list[float]) -> Line:
        pairs = zip(self.stations, [*sizes, 0.0], [*levels, 0.0], strict=True)
        return Line(self.plant, tuple(Station(station.machines, size, level) for station, size, level in pairs))

    def at_present_health(self) -> Line:
        return self.map_machines(lambda machine: machine.with_every_life(machine.life))

    def as_new(self) -> Line:
        return self.map_machines(lambda machine: machine.with_every_life(machine.new_life))


def serial_line(plant: Plant, question: str, *, needs_buffers: bool = True) -> Line:
    check_plant(plant)
    lives, layout = present_lives(plant), layout_of(plant)
    if layout.chain is None:
        raise InputError(
            f"{place_of(plant)}{question} needs a serial line, but the feeds of these machines branch, join or loop; "
            "give parallel machines one station instead, or ask connectivity or quality about the network"
        )
    stations = []
    for numbers in layout.stations:
        machines = tuple(_in_line(plant, plant.machines[i], lives[i], question) for i in numbers)
        buffer, level = 0.0, 0.0
        if needs_buffers and numbers is not layout.stations[-1]:
            buffer, level = _buffer(plant, [plant.machines[i] for i in numbers], question)
        stations.append(Station(machines, buffer, level))
    return Line(plant, tuple(stations))


def _in_line(plant: Plant, machine: Machine, life: LifeDistribution, question: str) -> LineMachine:
    if machine.rate is None and machine.cycle_time is None:
        raise InputError(f"{place_of(plant, machine)}rate or cycle_time is missing; {question} needs one of them")
    if machine.cycle_cv and plant.material == "flow":
        raise InputError(f'{place_of(plant, machine)}cycle_cv is {machine.cycle_cv:g}, which needs material = "parts"')
    mttr = 1.0 if isinstance(life, Never) else required_key(plant, machine, "mttr", question)
    return LineMachine(machine, machine.rate or 1 / (machine.cycle_time or math.nan), mttr, life, new_life(machine))


def _buffer(plant: Plant, machines: list[Machine], question: str) -> tuple[float, float]:
    found = {}
    for key in ("buffer", "buffer_level"):
        values = {getattr(machine, key) for machine in machines} - {None}
        if len(values) > 1:
            raise InputError(
                f'{place_of(plant)}station "{machines[0].station}" has one buffer, but its machines differ in {key}'
            )
        found[key] = next(iter(values), None)
        if plant.material == "parts" and not (found[key] or 0.0).is_integer():
            raise InputError(
                f'{place_of(plant, machines[-1])}{key} is {found[key]:g}; material = "parts" needs a whole number'
            )
    buffer, level = found["buffer"], found["buffer_level"] or 0.0
    if buffer is None:
        raise InputError(f"{place_of(plant, machines[-1])}buffer is missing; {question} needs it (0 means no buffer)")
    if level > buffer:
        raise InputError(
            f"{place_of(plant, machines[-1])}buffer_level is {level:g}; it must be at most the buffer, {buffer:g}"
        )
    return buffer, level
