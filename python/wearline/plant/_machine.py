"""One machine and the buffer after it."""

import functools
import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import model_validator

from wearline._base.errors import check_number
from wearline.plant._keys import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    Choice,
    Dimension,
    Duration,
    Flag,
    Name,
    Number,
    Places,
    Structured,
    Topic,
    Whole,
    between,
    document_keys,
)
from wearline.plant._links import MOST_PARTS, as_needs, as_shares, links_from_text
from wearline.plant._modes import as_modes
from wearline.plant._rule_keys import RULE_KEYS, check_rule
from wearline.plant._schema import Checked, shown
from wearline.plant._shifts import as_breaks, as_holidays, as_shifts
from wearline.plant._varied import Varied, looks_varied
from wearline.plant._wear_model import as_model

# The keys of each kind of life. A machine has one kind, or none if it never fails.
LIFE_KEYS = {
    "exponential": ("mtbf",),
    "available": ("availability",),
    "weibull": ("weibull_scale", "weibull_shape"),
    "wear": ("threshold", "drift", "volatility"),
    "fitted": ("wear_model",),
}
_OPTIONAL = {
    "weibull": ("age",),
    "wear": ("drift_sd", "level", "new_level", "first_level"),
    "fitted": ("level", "age", "wear_state"),
}
_LIVES = [needed + _OPTIONAL.get(kind, ()) for kind, needed in LIFE_KEYS.items()]
_ANY_LIFE = list(dict.fromkeys(key for keys in _LIVES for key in keys))
_SPREADS = {"cycle_time": "cycle_cv", "mttr": "repair_cv"}  # A distribution has its own.


def _as_state(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"a stored state is {shown(value)}; it must be a list of numbers, as wearline wrote it")
    return tuple(check_number("a number in a stored state", number, "finite") for number in value)


def shifts_key(name: str, meaning: str) -> Structured:
    words = 'like "Mon-Fri 06:00-22:00; Sat 06:00-14:00", or "always"'
    return Structured(Topic.SHIFTS, meaning, check=functools.partial(as_shifts, name), words=words)


def breaks_key(meaning: str) -> Structured:
    return Structured(Topic.SHIFTS, meaning, check=as_breaks, words='like "12:00-12:30"')


def holidays_key(meaning: str) -> Structured:
    return Structured(Topic.SHIFTS, meaning, check=as_holidays, words='like "2026-05-01; 2026-12-24..2027-01-01"')


class Machine(Checked):
    """A machine, with the keys of the plant file's ``[[machine]]`` tables. All times are in the plant's one unit,
    unless they state their own, like ``"45 s"`` or ``"600/min"``.

    >>> Machine(name="Lathe", cycle_time=2, mtbf=400, mttr=30, buffer=10)
    Machine(name='Lathe', cycle_time=2.0, buffer=10.0, mtbf=400.0, mttr=30.0)
    """

    name: Annotated[str, Name(Topic.GENERAL, "Unique within the plant.")]
    rate: Annotated[
        float | None,
        Number(
            Topic.OUTPUT, "The parts that it makes at full speed. Give this or `cycle_time`.", POSITIVE, Dimension.RATE
        ),
    ] = None
    cycle_time: Annotated[float | None, Duration(Topic.OUTPUT, "The time that one cycle takes.", POSITIVE)] = None
    cycle_cv: Annotated[
        float,
        Number(Topic.OUTPUT, "Coefficient of variation of a gamma cycle time. Whole parts only.", between(0, 100)),
    ] = 0.0
    buffer: Annotated[
        float | None,
        Places(
            Topic.OUTPUT,
            "Size of the buffer after it, on each link; 0 means none. The last machine needs none.",
            NOT_NEGATIVE,
        ),
    ] = None
    buffer_level: Annotated[
        float | None,
        Number(
            Topic.OUTPUT, "What each such buffer holds now; it is empty when absent.", NOT_NEGATIVE, Dimension.PARTS
        ),
    ] = None
    station: Annotated[
        str | None,
        Name(
            Topic.OUTPUT, "Neighbours with one station work in parallel and share a buffer, which any of them may give."
        ),
    ] = None

    mtbf: Annotated[
        float | None,
        Duration(Topic.LIFE, "The mean up time, without the repair; exponential if a number.", POSITIVE),
    ] = None
    availability: Annotated[
        float | None,
        Number(Topic.LIFE, "In place of `mtbf`: the share of its time that it is up, mtbf / (mtbf + mttr).", SHARE),
    ] = None
    weibull_scale: Annotated[
        float | None, Number(Topic.LIFE, "The scale of a Weibull life.", POSITIVE, Dimension.TIME)
    ] = None
    weibull_shape: Annotated[
        float | None, Number(Topic.LIFE, "Its shape: above 1 the machine wears out.", between(0.05, 1e6))
    ] = None
    age: Annotated[
        float | None,
        Number(
            Topic.LIFE,
            "Time since it was new, for a Weibull life; for a `wear_model`, at its first reading.",
            NOT_NEGATIVE,
            Dimension.TIME,
        ),
    ] = None
    threshold: Annotated[
        float | None, Number(Topic.LIFE, "Linear wear: it fails when its signal reaches this.", FINITE, Dimension.LEVEL)
    ] = None
    drift: Annotated[
        float | None,
        Number(
            Topic.LIFE, "How fast the signal moves; negative if it falls. Readings update it.", FINITE, Dimension.DRIFT
        ),
    ] = None
    drift_sd: Annotated[
        float | None,
        Number(
            Topic.LIFE,
            "The drift's spread between lives; without it readings cannot move the drift.",
            NOT_NEGATIVE,
            Dimension.DRIFT,
        ),
    ] = None
    volatility: Annotated[
        float | None, Number(Topic.LIFE, "The signal's Brownian noise.", POSITIVE, Dimension.VOLATILITY)
    ] = None
    level: Annotated[
        float | None,
        Number(
            Topic.LIFE,
            "The signal now; `new_level` when absent. It does not update the drift.",
            FINITE,
            Dimension.LEVEL,
        ),
    ] = None
    new_level: Annotated[
        float | None, Number(Topic.LIFE, "The signal of a new machine; 0 when absent.", FINITE, Dimension.LEVEL)
    ] = None
    wear_model: Annotated[
        Any,
        Structured(
            Topic.LIFE,
            "Fitted wear: the file from `wearline fit --out`, relative to the plant file.",
            check=as_model,
            words="a file",
        ),
    ] = None
    signal: Annotated[
        str | None, Name(Topic.LIFE, "Its tag in the signals, or an end of that; its own name when absent.")
    ] = None
    first_time: Annotated[
        float | None,
        Number(Topic.OBSERVED, "When the present life was first read, or began.", FINITE, Dimension.MOMENT),
    ] = None
    first_level: Annotated[float | None, Number(Topic.OBSERVED, "That first reading.", FINITE, Dimension.LEVEL)] = None
    last_time: Annotated[
        float | None, Number(Topic.OBSERVED, "When the machine was last heard from.", FINITE, Dimension.MOMENT)
    ] = None
    wear_state: Annotated[
        tuple[float, ...] | None,
        Structured(
            Topic.OBSERVED,
            "What a `wear_model` keeps of this life's readings.",
            check=_as_state,
            words="numbers, as wearline wrote them",
        ),
    ] = None
    sensor_state: Annotated[
        tuple[float, ...] | None,
        Structured(
            Topic.OBSERVED,
            "What the checks of its sensor remember.",
            check=_as_state,
            words="numbers, as wearline wrote them",
        ),
    ] = None

    mttr: Annotated[float | None, Duration(Topic.OUTPUT, "The mean time of a repair.", POSITIVE)] = None
    repair_cv: Annotated[
        float,
        Number(
            Topic.OUTPUT, "Coefficient of variation of a gamma repair time: 1 is exponential, 0 fixed.", between(0, 100)
        ),
    ] = 1.0
    down: Annotated[bool, Flag(Topic.OUTPUT, "It has failed, and a whole repair lies ahead of it.")] = False

    power: Annotated[
        float | None, Number(Topic.ORDERS, "What it draws at full speed.", NOT_NEGATIVE, Dimension.POWER)
    ] = None
    idle_power: Annotated[
        float | None,
        Number(
            Topic.ORDERS,
            "What it draws for the unused share of its speed; `power` when absent.",
            NOT_NEGATIVE,
            Dimension.POWER,
        ),
    ] = None
    warmup: Annotated[
        float,
        Number(
            Topic.ORDERS,
            "Time at full power before it works again after a stop, maintenance or sleep.",
            NOT_NEGATIVE,
            Dimension.TIME,
        ),
    ] = 0.0
    maintenance_time: Annotated[
        float | None,
        Duration(Topic.ORDERS, "How long maintenance takes. It leaves the machine as new.", NOT_NEGATIVE),
    ] = None
    maintenance_cost: Annotated[
        float, Number(Topic.ORDERS, "The cost of each maintenance.", NOT_NEGATIVE, Dimension.MONEY)
    ] = 0.0
    failure_cost: Annotated[float, Number(Topic.ORDERS, "The cost of each failure.", NOT_NEGATIVE, Dimension.MONEY)] = (
        0.0
    )

    feeds: Annotated[
        Any,
        Structured(
            Topic.OUTPUT,
            "The machines that it feeds: a list, for equal shares, or a table of shares that sum to 1.",
            check=as_shares,
            read=links_from_text,
            words='in a table, like "V5; V6" or "V5: 0.4; V6: 0.6"',
        ),
    ] = None
    inflow: Annotated[float | None, Number(Topic.QUALITY, "What a source takes in.", POSITIVE, Dimension.RATE)] = None
    reliability: Annotated[
        float | None,
        Number(Topic.QUALITY, "A fixed chance that it works, for `connectivity`, in place of a life.", SHARE),
    ] = None
    initial_yield: Annotated[
        float | None, Number(Topic.QUALITY, "The share of good parts at a failure rate of 0.", SHARE)
    ] = None
    quality_sensitivity: Annotated[
        float | None,
        Number(
            Topic.QUALITY, "δ: the share of good parts falls by exp(−δ·failure rate).", NOT_NEGATIVE, Dimension.TIME
        ),
    ] = None
    miss_rate: Annotated[
        float | None, Number(Topic.QUALITY, "The share of its defects that escape inspection.", SHARE)
    ] = None
    shock_a: Annotated[
        float | None, Number(Topic.QUALITY, "Each bad part or batch adds Beta(a, b) to its failure rate: a.", POSITIVE)
    ] = None
    shock_b: Annotated[float | None, Number(Topic.QUALITY, "And b.", POSITIVE)] = None

    failure: Annotated[
        Any,
        Structured(
            Topic.OUTPUT,
            "Failure modes beside its own life, written `[[machine.failure]]`.",
            check=lambda value: as_modes(value, Machine, _ANY_LIFE),
            words="tables, each with a `name`, a life and `mttr`",
        ),
    ] = None
    scrap: Annotated[float, Number(Topic.OUTPUT, "The share of its finished parts that are thrown away.", SHARE)] = 0.0
    holds_part: Annotated[bool, Flag(Topic.OUTPUT, "It has a part in hand now, with a whole cycle ahead.")] = False
    routing: Annotated[
        str,
        Choice(
            Topic.ROUTES,
            "Each part draws its link by the shares, goes to whichever machine is free, or sends a piece down all.",
            ("shares", "free", "all"),
        ),
    ] = "shares"
    needs: Annotated[
        Any,
        Structured(
            Topic.ROUTES,
            "Assembly: the parts from each of its feeders that go into one product.",
            check=as_needs,
            read=links_from_text,
            words='like "Frame: 1; Wheel: 2"',
        ),
    ] = None
    batch: Annotated[int, Whole(Topic.ROUTES, "The parts that it collects for a cycle.", between(1, MOST_PARTS))] = 1
    makes: Annotated[
        int | None, Whole(Topic.ROUTES, "The parts that a cycle makes; `batch` when absent.", between(1, MOST_PARTS))
    ] = None
    rework: Annotated[float, Number(Topic.ROUTES, "The share of its finished parts that are done again.", SHARE)] = 0.0
    rework_to: Annotated[
        str | None, Name(Topic.ROUTES, "Where those wait, without limit, and go first; at itself when absent.")
    ] = None
    rework_only: Annotated[bool, Flag(Topic.ROUTES, "A bench that gets nothing but rework.")] = False
    transfer_time: Annotated[
        float,
        Number(
            Topic.ROUTES,
            "A conveyor: how long a part holds its place in the buffer before it is offered.",
            NOT_NEGATIVE,
            Dimension.TIME,
        ),
    ] = 0.0
    arrival_time: Annotated[
        float | None,
        Duration(Topic.ROUTES, "A source's time between raw parts; it never starves when absent.", POSITIVE),
    ] = None
    team: Annotated[str | None, Name(Topic.ROUTES, "Machines of one team share its operators, one for a cycle.")] = None
    team_size: Annotated[
        int | None, Whole(Topic.ROUTES, "Its team's operators, which any of its machines may give.", between(1, 10**6))
    ] = None

    shifts: Annotated[str | None, shifts_key("shifts", "Its own, in place of the plant's.")] = None
    breaks: Annotated[str | None, breaks_key("Its own; `none` for none.")] = None
    holidays: Annotated[str | None, holidays_key("Its own; `none` for none.")] = None
    repair_shifts: Annotated[str | None, shifts_key("repair_shifts", "Its own.")] = None

    maintenance_notice: Annotated[
        float,
        Number(Topic.ORDERS, "Time on shift from ordering maintenance to its start.", NOT_NEGATIVE, Dimension.TIME),
    ] = 0.0
    reading_interval: Annotated[
        float | None,
        Number(Topic.RULES, "How often the signal is read; as in the signals when absent.", POSITIVE, Dimension.TIME),
    ] = None
    maintenance_level: Annotated[
        float | None,
        Number(Topic.RULES, "Maintenance is ordered at a reading at or past this.", FINITE, Dimension.LEVEL),
    ] = None
    early_level: Annotated[
        float | None,
        Number(Topic.RULES, "From this reading on, it is also maintained in any other stop.", FINITE, Dimension.LEVEL),
    ] = None
    maintenance_age: Annotated[
        float | None,
        Number(Topic.RULES, "In place of a level: maintenance is ordered at this age.", POSITIVE, Dimension.TIME),
    ] = None
    early_age: Annotated[float | None, Number(Topic.RULES, "Like `early_level`.", POSITIVE, Dimension.TIME)] = None
    maintenance_life: Annotated[
        float | None,
        Number(
            Topic.RULES,
            "With a `wear_model`: it is ordered when the 5% quantile of the life left falls to this.",
            POSITIVE,
            Dimension.TIME,
        ),
    ] = None
    early_life: Annotated[float | None, Number(Topic.RULES, "Like `early_level`.", POSITIVE, Dimension.TIME)] = None
    reading_count: Annotated[
        int | None, Whole(Topic.OBSERVED, "The readings of the present life.", between(0, 10**15))
    ] = None
    buffer_signal: Annotated[
        str | None, Name(Topic.GENERAL, "For the monitor: the tag of the level of the buffer after it, like `signal`.")
    ] = None
    running_signal: Annotated[
        str | None, Name(Topic.GENERAL, "For the monitor: the tag that says whether it is up or down, like `signal`.")
    ] = None
    min_inputs: Annotated[
        int | None,
        Whole(
            Topic.QUALITY, "For networks: how many of its feeders must work; 1, or all with `needs`.", between(1, 10**6)
        ),
    ] = None
    paused_time: Annotated[
        float | None,
        Number(
            Topic.OBSERVED,
            "Time down, which was no wear, in this life until its last reading.",
            NOT_NEGATIVE,
            Dimension.TIME,
        ),
    ] = None
    paused_later: Annotated[float | None, Number(Topic.OBSERVED, "And since then.", NOT_NEGATIVE, Dimension.TIME)] = (
        None
    )
    down_since: Annotated[
        float | None, Number(Topic.OBSERVED, "From when its time down is still to be added.", FINITE, Dimension.MOMENT)
    ] = None

    if not TYPE_CHECKING:  # Type checkers keep the signature that pydantic derives from the fields.

        def __init__(self, /, **keys: Any) -> None:
            self._build(keys, f'machine "{keys["name"]}": ' if "name" in keys else "a machine: ")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        keys = self.__dict__
        if self.rate is not None and self.cycle_time is not None:
            raise ValueError("it has both rate and cycle_time; give one of them")
        if self.buffer is not None and (self.buffer_level or 0) > self.buffer:
            raise ValueError(f"buffer_level is {self.buffer_level:g}; it must be at most the buffer, {self.buffer:g}")
        for time, spread in _SPREADS.items():
            if isinstance(keys[time], Varied) and keys[spread] != type(self).model_fields[spread].default:
                raise ValueError(f"it has both a distribution for {time} and {spread}; give one of them")
        if self.scrap + self.rework > 1 + 1e-12:
            raise ValueError(f"scrap and rework sum to {self.scrap + self.rework:g}; they are shares of the same parts")
        given = [key for key in _ANY_LIFE if keys[key] is not None]
        for first, second in itertools.combinations(given, 2):
            if not any(first in life and second in life for life in _LIVES):
                raise ValueError(f"it has both {first} and {second}; give one kind of life")
        possible = [needed for needed, life in zip(LIFE_KEYS.values(), _LIVES, strict=True) if set(given) <= set(life)]
        if given and not any(set(needed) <= set(given) for needed in possible):
            missing = next(key for key in possible[0] if key not in given)
            raise ValueError(f"{missing} is missing; {given[0]} needs {', '.join(possible[0])}")
        if self.availability is not None and (self.availability == 0 or (self.availability < 1 and self.mttr is None)):
            raise ValueError("availability must be above 0, and needs mttr")
        if self.threshold is not None:
            self._check_wear()
        check_rule(self)
        return self

    def _check_wear(self) -> None:
        assert self.threshold is not None and self.drift is not None
        if self.threshold == (self.new_level or 0):
            raise ValueError(f"threshold is {self.threshold:g}, the level of a new machine; give another new_level")
        if self.first_level is not None and None in (self.first_time, self.last_time, self.level):
            raise ValueError("first_level needs first_time, last_time and level")
        if self.first_time is not None and self.last_time is not None and self.last_time < self.first_time:
            raise ValueError(f"last_time is {self.last_time:g}; it must not be before first_time")

    def replace(self, **keys: Any) -> "Machine":
        """A copy with these keys changed; None removes a key. A new speed or kind of life displaces the old one.

        Args:
            keys: its keys, with their new values.

        Returns:
            A new machine.

        Raises:
            InputError: if a key is unknown or out of range.
        """
        changed = without_displaced(self._given(), {key: value for key, value in keys.items() if value is not None})
        return Machine(**{key: value for key, value in (changed | keys).items() if value is not None})


document_keys(Machine)


def without_displaced(keys: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    """`keys`, less those that cannot stand beside the `newer` ones."""
    displaced: set[str] = set()
    for rivals in ([("rate",), ("cycle_time",)], _LIVES, list(RULE_KEYS.values())):
        every = {key for group in rivals for key in group}
        displaced |= every - {key for group in rivals if every.intersection(newer) <= set(group) for key in group}
    displaced |= {spread for time, spread in _SPREADS.items() if looks_varied(newer.get(time))}
    if {"threshold", "wear_model"} <= displaced or (newer.get("wear_model") and "threshold" in keys):
        displaced |= set(RULE_KEYS["level"])
    if "wear_model" in displaced:
        displaced |= set(RULE_KEYS["life"])
    if newer.keys() & {"level", "age", "wear_model"}:
        displaced |= {"wear_state", "sensor_state"}
    if "age" in newer and "weibull_scale" in keys:
        displaced |= {"paused_time", "paused_later"}
    return {key: value for key, value in keys.items() if key not in displaced}
