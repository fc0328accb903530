"""The question `predict`: the remaining lives of a fleet, from a fitted model and no plant file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from wearline._base.blocks import Block, TextTable
from wearline._base.errors import AccuracyWarning, InputError, listing, warn
from wearline._base.result import Result, by_name
from wearline.files._columns import ColumnChoice
from wearline.files._fleet import FleetLayout, read_fleet
from wearline.files._histories import ChosenColumns
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._units import check_time
from wearline.plant._calendar import Schedule
from wearline.plant._health_model import HealthModel
from wearline.plant._wear_model import WearModel, as_model
from wearline.wear._distribution import Failed, LifeDistribution
from wearline.wear._follower import Follower
from wearline.wear._history import checked_records
from wearline.wear._shift_clock import schedule_of
from wearline.wear.health._follow import HealthFollower
from wearline.wear.health._records import on_shift, with_ages

_SCORES = np.linspace(-4, 4, 161)


@dataclass(frozen=True)
class UnitLife:
    """What remains of one unit's life after its last reading.

    Attributes:
        name: the unit's.
        mean: of the life, or of its minimum with `cap`.
        p05, p50, p95: the 5%, 50% and 95% quantiles, which are never capped.
        age: at the last reading, as far as it is known.
        level: its signal; or its health index, which is about 0 when new and 1 at failure.
        doubt: how its readings are unlike those that the model learned from, if they are.
    """

    name: str
    mean: float
    p05: float
    p50: float
    p95: float
    age: float
    level: float
    doubt: str | None


@dataclass(frozen=True, repr=False)
class Prediction(Result):
    """The answer of `predict`. ``prediction["7"]`` is one unit's.

    Attributes:
        units: in the order of the file. The printed table has the most urgent first.
        cap: the bound on the means, if any.
        time_unit: the model's, if it has one.
    """

    units: tuple[UnitLife, ...]
    cap: float | None
    time_unit: str | None

    _rows = "units"
    _plot = "wear.prediction"

    def __getitem__(self, name: str) -> UnitLife:
        return by_name(self.units, str(name))

    def _by_urgency(self) -> list[UnitLife]:
        return sorted(self.units, key=lambda unit: (unit.p50, unit.p05))

    def _blocks(self) -> list[Block]:
        header = [
            "Unit",
            "Age",
            "Level",
            "Mean" if self.cap is None else f"Mean, up to {self.cap:g}",
            "5%",
            "50%",
            "95%",
        ]
        rows: list[list[object]] = [[u.name, u.age, u.level, u.mean, u.p05, u.p50, u.p95] for u in self._by_urgency()]
        if any(unit.doubt for unit in self.units):
            header.append("In doubt")
            rows = [[*row, "yes" if unit.doubt else ""] for row, unit in zip(rows, self._by_urgency(), strict=True)]
        unit = f" ({self.time_unit})" if self.time_unit else ""
        return [f"Remaining life{unit} after each unit's last reading, the most urgent first.", TextTable(header, rows)]


@dataclass(frozen=True)
class _Followed:
    name: str
    life: LifeDistribution
    age: float
    level: float
    doubts: Sequence[str] = ()


@dataclass(frozen=True)
class _Table:
    source: Source | Sequence[Source]
    columns: ChosenColumns
    read: ReadOptions | None
    schedule: Schedule | None


def _check_clock(model: HealthModel | WearModel, has_unit: bool) -> None:
    if has_unit and model.time_unit is None:
        warn("the model's times had no unit, and were taken to be hours, like these", AccuracyWarning)


def _by_health(model: HealthModel, table: _Table) -> Iterator[_Followed]:
    if table.columns.value:
        raise InputError("this model names its own sensors, so leave out --value")
    layout = FleetLayout(model.unit, model.time, model.conditions, model.sensors, model.width, model.unused)
    fleet, follower = (
        read_fleet(table.source, table.columns, (), model.time_unit or "h", table.read, layout),
        HealthFollower.of(model),
    )
    _check_clock(model, fleet.has_unit)
    for record in on_shift(fleet, table.schedule, model.time_unit or "h"):
        if record.is_last:
            ages = with_ages(record, model.times_are_ages and not fleet.is_calendar and record.times[0] >= 0).times
            state = follower.follow(None, ages, record.values)
            life = Failed() if record.has_failed and fleet.tells_failures else follower.life(state)
            yield _Followed(record.name, life, float(ages[-1]), follower.level(state), follower.doubts(state))


def _by_threshold(model: WearModel, table: _Table) -> Iterator[_Followed]:
    records, found = checked_records(
        table.source,
        model.threshold,
        table.columns,
        model.time_unit or "h",
        table.read,
        table.schedule,
        new_level=model.new_level,
    )
    _check_clock(model, found.has_unit)
    follower = Follower(model)
    for record in (own for own in records if own.is_last):
        ages = record.times - record.times[0] + follower.usual_age(float(record.values[0]))
        state = follower.follow(None, ages, record.values)
        doubts = ["its signal lies far on the wrong side of a new unit's"] if state.level < -0.5 else []
        doubts += ["it was newer than any unit that the model has seen"] * model._has_not_seen(float(record.values[0]))
        yield _Followed(record.name, follower.life(state), float(ages[-1]), follower.level(state), doubts)


def _unit_life(own: _Followed, cap: float) -> UnitLife:
    weights = np.exp(-(_SCORES**2) / 2)
    mean = float(np.minimum(own.life.ppf(ndtr(_SCORES)), cap) @ weights / weights.sum())
    p05, p50, p95 = own.life.ppf([0.05, 0.5, 0.95]).tolist()
    return UnitLife(own.name, min(mean, cap), p05, p50, p95, own.age, own.level, "; ".join(own.doubts) or None)


def predict(
    model: Any,
    readings: Source | Sequence[Source],
    *,
    unit: ColumnChoice | None = None,
    time: ColumnChoice | None = None,
    value: ColumnChoice | Sequence[ColumnChoice] | None = None,
    cap: float | str | None = None,
    read: ReadOptions | None = None,
    shifts: str | None = None,
    breaks: str | None = None,
    holidays: str | None = None,
) -> Prediction:
    """The remaining life of each unit of a fleet, after its last reading.

    Args:
        model: the answer of `fit`, or the file that it wrote.
        readings: tables or DataFrames like those that it was fitted to.
        unit, time: columns by name, or by position from 1; as in the fit unless given.
        value: the signal's column, for a model with a threshold.
        cap: the means are those of each life's minimum with this, as in benchmarks. The quantiles are not bounded.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as for `fit`.

    Returns:
        Each unit's mean life and its quantiles. It warns of readings unlike any that the model learned from.

    Raises:
        InputError: if the model or the table cannot be read, or the table lacks one of the model's sensors.
    """
    if (fitted := as_model(model)) is None:
        raise InputError("the model is missing; write one with wearline fit --out")
    bound = None if cap is None else check_time("cap", cap, fitted.time_unit)
    table = _Table(readings, ChosenColumns(unit, time, value), read, schedule_of(shifts, breaks, holidays, read))
    followed = _by_health(fitted, table) if isinstance(fitted, HealthModel) else _by_threshold(fitted, table)
    units = tuple(_unit_life(own, bound or math.inf) for own in followed)
    if not units:
        raise InputError("there are no readings that can be used")
    if doubted := [own for own in units if own.doubt]:
        warn(
            f"the readings of {listing(own.name for own in doubted)} are unlike any that the model learned from, so "
            f'do not trust those lives. For "{doubted[0].name}": {doubted[0].doubt}',
            AccuracyWarning,
        )
    return Prediction(units, bound, fitted.time_unit)
