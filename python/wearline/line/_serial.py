"""A plant as a serial line: stations, speeds and lives, checked for one question."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline._errors import InputError, listing
from wearline._result import by_name
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant, check_plant, group_stations
from wearline.wear._distribution import Failed, LifeDistribution, Never
from wearline.wear._lives import new_life, present_lives


@dataclass(frozen=True)
class Unit:
    """A machine in its line."""

    keys: Machine
    rate: float
    mttr: float
    life: LifeDistribution
    new_life: LifeDistribution

    @property
    def name(self) -> str:
        return self.keys.name

    @property
    def down(self) -> bool:
        return isinstance(self.life, Failed)

    @property
    def availability(self) -> float:
        """In the long run, if nothing starves or blocks it."""
        return 1 / (1 + self.mttr / float(self.new_life._long_run().mean()))

    def always(self, life: LifeDistribution) -> Unit:
        """The machine if every up period followed this life."""
        return dataclasses.replace(self, life=life._long_run(), new_life=life._long_run())


@dataclass(frozen=True)
class Station:
    """Machines in parallel, and the buffer after them. The last station's is 0."""

    units: tuple[Unit, ...]
    buffer: float
    level: float

    @property
    def name(self) -> str:
        return self.units[-1].name if len(self.units) == 1 else str(self.units[0].keys.station)

    @property
    def rate(self) -> float:
        return sum(unit.rate for unit in self.units)

    @property
    def isolated_rate(self) -> float:
        return sum(unit.rate * unit.availability for unit in self.units)


@dataclass(frozen=True)
class Line:
    plant: Plant
    stations: tuple[Station, ...]

    @property
    def units(self) -> list[Unit]:
        return [unit for station in self.stations for unit in station.units]

    @property
    def sizes(self) -> Floats:
        return np.array([station.buffer for station in self.stations[:-1]], dtype=float)

    @property
    def crews_limit(self) -> bool:
        """Whether a machine may ever have to wait for a repair crew."""
        failing = sum(unit.down or not isinstance(unit.new_life, Never) for unit in self.units)
        return self.plant.repair_crews is not None and self.plant.repair_crews < failing

    def notes(self) -> list[str]:
        """A machine that has a repair time and no life has probably lost a key."""
        names = [unit.name for unit in self.units if unit.keys.mttr and isinstance(unit.new_life, Never)]
        return [f"With no mtbf or other life, {listing(names)} never fails."] * bool(names)

    def number_of(self, name: str, what: str) -> int:
        """A machine's number in the core. `what` says who asks, for the message."""
        units = self.units
        try:
            return units.index(by_name(units, name))
        except InputError as error:
            raise InputError(f"{self.plant._place()}{what}: {error}") from None

    def numbers_of(self, names: Iterable[str] | None, what: str) -> list[int]:
        """In line order; all machines if no names are given."""
        listed = [names] if isinstance(names, str) else list(names or ())
        return sorted({self.number_of(name, what) for name in listed}) or list(range(len(self.units)))

    @property
    def is_random(self) -> bool:
        return any(unit.down or unit.keys.cycle_cv or not isinstance(unit.new_life, Never) for unit in self.units)

    def map_units(self, change: Callable[[Unit], Unit]) -> Line:
        stations = (dataclasses.replace(s, units=tuple(map(change, s.units))) for s in self.stations)
        return Line(self.plant, tuple(stations))

    def with_buffers(self, sizes: list[float], levels: list[float]) -> Line:
        pairs = zip(self.stations, [*sizes, 0.0], [*levels, 0.0], strict=True)
        return Line(self.plant, tuple(Station(station.units, size, level) for station, size, level in pairs))

    def at_present_health(self) -> Line:
        return self.map_units(lambda unit: unit.always(unit.life))

    def as_new(self) -> Line:
        return self.map_units(lambda unit: unit.always(unit.new_life))

    def to_core(self) -> _core.Line:
        plant = self.plant
        stations = [_core.Station([_to_core(unit) for unit in s.units], s.buffer, s.level) for s in self.stations]
        material, failures = _core.Material.__members__[plant.material], _core.Failures.__members__[plant.failures]
        return _core.Line(stations, material, failures, plant.repair_crews or 0)


def _to_core(unit: Unit) -> _core.Machine:
    keys = unit.keys
    return _core.Machine(
        rate=unit.rate,
        cycle_cv=keys.cycle_cv,
        life=unit.life._to_core(),
        new_life=unit.new_life._to_core(),
        mttr=unit.mttr,
        repair_cv=keys.repair_cv,
        down=unit.down,
        power=keys.power or 0,
        idle_power=(keys.power or 0) if keys.idle_power is None else keys.idle_power,
        warmup=keys.warmup,
        maintenance_time=keys.maintenance_time or 0,
        maintenance_cost=keys.maintenance_cost,
        failure_cost=keys.failure_cost,
    )


def serial_line(plant: Plant, question: str, *, needs_buffers: bool = True) -> Line:
    check_plant(plant)
    lives = dict(zip((machine.name for machine in plant.machines), present_lives(plant), strict=True))
    groups = group_stations(plant, _in_line_order(plant, question))
    stations = []
    for machines in groups:
        units = tuple(_unit(plant, machine, lives[machine.name], question) for machine in machines)
        buffer, level = (
            (0.0, 0.0) if machines is groups[-1] or not needs_buffers else _buffer(plant, machines, question)
        )
        stations.append(Station(units, buffer, level))
    return Line(plant, tuple(stations))


def _in_line_order(plant: Plant, question: str) -> list[Machine]:
    """Machines that use `feeds` are a line too, if they form a single chain."""
    if not any(machine.feeds for machine in plant.machines):
        return list(plant.machines)
    fed = {name for machine in plant.machines for name in machine.feeds or ()}
    chain = [machine for machine in plant.machines if machine.name not in fed][:1]
    by_name = {machine.name: machine for machine in plant.machines}
    while chain and len(chain[-1].feeds or ()) == 1 and len(chain) <= len(by_name):
        chain.append(by_name[next(iter(chain[-1].feeds))])
    if len(chain) != len(by_name) or chain[-1].feeds:
        raise InputError(
            f"{plant._place()}{question} needs a serial line, but the feeds of these machines branch, join or loop; "
            "give parallel machines one station instead, or ask connectivity or quality about the network"
        )
    return chain


def _unit(plant: Plant, machine: Machine, life: LifeDistribution, question: str) -> Unit:
    if machine.rate is None and machine.cycle_time is None:
        raise InputError(f"{plant._place(machine)}rate or cycle_time is missing; {question} needs one of them")
    if machine.cycle_cv and plant.material == "flow":
        raise InputError(f'{plant._place(machine)}cycle_cv is {machine.cycle_cv:g}, which needs material = "parts"')
    mttr = 1.0 if isinstance(life, Never) else plant._need(machine, "mttr", question)
    return Unit(machine, machine.rate or 1 / (machine.cycle_time or math.nan), mttr, life, new_life(machine))


def _buffer(plant: Plant, machines: list[Machine], question: str) -> tuple[float, float]:
    found = {}
    for key in ("buffer", "buffer_level"):
        values = {getattr(machine, key) for machine in machines} - {None}
        if len(values) > 1:
            raise InputError(
                f'{plant._place()}station "{machines[0].station}" has one buffer, but its machines differ in {key}'
            )
        found[key] = next(iter(values), None)
        if plant.material == "parts" and not (found[key] or 0.0).is_integer():
            raise InputError(
                f'{plant._place(machines[-1])}{key} is {found[key]:g}; material = "parts" needs a whole number'
            )
    buffer, level = found["buffer"], found["buffer_level"] or 0.0
    if buffer is None:
        raise InputError(f"{plant._place(machines[-1])}buffer is missing; {question} needs it (0 means no buffer)")
    if level > buffer:
        raise InputError(
            f"{plant._place(machines[-1])}buffer_level is {level:g}; it must be at most the buffer, {buffer:g}"
        )
    return buffer, level
