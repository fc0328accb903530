"""What a line is told to do: stops, maintenance, sleep rules and maintenance rules."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

from wearline._base.errors import DataWarning, InputError, check_number, listing, warn
from wearline.files._units import check_time, parse_duration
from wearline.plant._access import place_of, required_key
from wearline.plant._rule_keys import Marks
from wearline.system._line import Line
from wearline.wear._distribution import Failed


@dataclass(frozen=True)
class Stop:
    """The machine is off for `duration` from `start`, and then warms up. A stop renews nothing.

    Attributes:
        name: the machine's, or "*" for all.
        start, duration: in the plant's unit of time, from now.
    """

    name: str
    start: float
    duration: float


@dataclass(frozen=True)
class Maintenance:
    """The machine stops at `start`, waits for a crew and comes back as new. This is dropped if it has failed before.

    Attributes:
        name: the machine's.
        start: in the plant's unit of time, from now.
    """

    name: str
    start: float


@dataclass(frozen=True)
class SleepRule:
    """The machine switches off when it is starved or blocked, and starts to warm up once `wake_parts` are waiting and
    `wake_room` places are free.

    Attributes:
        name: the machine's.
        wake_parts: parts in the buffer before it.
        wake_room: free places in the buffer after it.
    """

    name: str
    wake_parts: float
    wake_room: float


@dataclass(frozen=True)
class MaintenanceRule:
    name: str  # Of the machine, or of a failure mode like "Press/bearing".
    marks: Marks
    needs_notice: bool = True


Order = TypeVar("Order", Stop, Maintenance, SleepRule)
Given = Iterable[Order | str | Sequence[Any]]  # Also "Lathe:60:30" or ("Lathe", 60, 30).

EVERY = "*"
_WORDS = {Stop: "stop", Maintenance: "maintenance", SleepRule: "sleep rule"}


def _parse(kind: type[Order], given: Given[Order], time_unit: str | None = None) -> tuple[Order, ...]:
    keys = [field.name for field in dataclasses.fields(kind)]
    orders = []
    is_one = isinstance(given, str | kind) or (
        isinstance(given, Sequence)
        and any(isinstance(v, Real) or (isinstance(v, str) and parse_duration(v) is not None) for v in given)
    )
    items: Any = [given] if is_one else given
    for item in items:
        values: list[Any] = []
        if isinstance(item, kind):
            values = [getattr(item, key) for key in keys]
        elif isinstance(item, str):
            values = list(item.rsplit(":", len(keys) - 1))  # A name may hold colons.
            values[1:] = map(_as_number, values[1:])
        elif isinstance(item, Sequence):
            values = list(item)
        place = f'{_WORDS[kind]} "{":".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values) or item}"'
        if len(values) != len(keys):
            raise InputError(f"{place}: it must be {':'.join(keys).upper()}")
        numbers = [
            check_number(f"{place}: {key}", value)
            if kind is SleepRule
            else check_time(f"{place}: {key}", value, time_unit, "not negative")
            for key, value in zip(keys[1:], values[1:], strict=True)
        ]
        orders.append(kind(str(values[0]), *numbers))
    return tuple(orders)


def _as_number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class Orders:
    stops: tuple[Stop, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    sleep_rules: tuple[SleepRule, ...] = ()
    rules: tuple[MaintenanceRule, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.stops or self.maintenance or self.sleep_rules or self.rules)


def awaiting_repair(line: Line) -> list[Maintenance]:
    """A machine's first order is dropped if it is down now. A plan's jobs are for after the repair, so these go
    before them, to be dropped in their place."""
    return [Maintenance(m.name, 0.0) for m in line.machines if isinstance(m.main_cause.life, Failed)]


def buffers_around(line: Line, name: str) -> tuple[float, float]:
    """The sizes before and after a machine; the ends of the line have no limit. A source that waits for arrivals or
    pallets has no level to wake at, and counts as having no buffer."""
    s, keys = next(
        (s, machine.description)
        for s, own in enumerate(line.stations)
        for machine in own.machines
        if machine.name == name
    )
    before = [own.buffer for own in line.stations if any(link.station == s for link in own.links)]
    is_held_back = not keys.rework_only and (keys.arrival_time or line.plant.wip_limit)
    station = line.stations[s]
    return min(before, default=0 if is_held_back else math.inf), station.buffer if station.links else math.inf


def wake_levels(line: Line, rule: SleepRule) -> str:
    """In words. At an end of the line only one of the two levels matters."""
    levels = (f"{rule.wake_parts:g} waiting", f"room for {rule.wake_room:g}")
    return " and ".join(
        text for text, size in zip(levels, buffers_around(line, rule.name), strict=True) if size < math.inf
    )


def check_orders(
    line: Line, horizon: float, stops: Given[Stop], maintenance: Given[Maintenance], sleep_rules: Given[SleepRule]
) -> Orders:
    unit = line.plant.time_unit
    orders = Orders(_parse(Stop, stops, unit), _parse(Maintenance, maintenance, unit), _parse(SleepRule, sleep_rules))
    machines = line.machines
    if EVERY not in (names := [machine.name for machine in machines]):
        stops = [
            Stop(name, own.start, own.duration)
            for own in orders.stops
            for name in (names if own.name == EVERY else [own.name])
        ]
        orders = dataclasses.replace(orders, stops=tuple(stops))
    for name in {stop.name for stop in orders.stops}:
        line.number_of(name, "stop")
    for job in orders.maintenance:
        required_key(
            line.plant, machines[line.number_of(job.name, "maintenance")].description, "maintenance_time", "maintenance"
        )
    for rule in orders.sleep_rules:
        place = place_of(line.plant, machines[line.number_of(rule.name, "sleep rule")].description)
        if sum(other.name == rule.name for other in orders.sleep_rules) > 1:
            raise InputError(f"{place}it has more than one sleep rule")
        keys = machines[line.number_of(rule.name, "sleep rule")].description
        is_fed = any(
            keys is own.description for s in line.stations for k in s.links for own in line.stations[k.station].machines
        )
        if not is_fed and not buffers_around(line, rule.name)[0]:
            raise InputError(f"{place}a source that waits for arrivals or for the wip_limit can have no sleep rule")
        for key, side, size in zip(
            ("wake_parts", "wake_room"), ("before", "after"), buffers_around(line, rule.name), strict=True
        ):
            if getattr(rule, key) > size:
                raise InputError(
                    f"{place}{key} is {getattr(rule, key):g}; it would never wake, "
                    f"as the buffer {side} it holds {size:g}"
                )
    timed: list[Stop | Maintenance] = [*orders.stops, *orders.maintenance]
    if late := [order.name for order in timed if order.start >= horizon]:
        warn(f"an order for {listing(dict.fromkeys(late))} starts after the horizon, and has no effect", DataWarning)
    return orders
