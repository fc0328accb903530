"""A fleet's records as a health model takes them: with ages for times, and without readings that cannot be true."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import DataWarning, check_choice, counted, listing, warn
from wearline.files._columns import ColumnChoice
from wearline.files._fleet import Fleet, FleetLayout, UnitRecord, read_fleet
from wearline.files._histories import ChosenColumns
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._units import SECONDS
from wearline.plant._calendar import Schedule
from wearline.plant._health_model import HealthModel
from wearline.wear._shift_clock import scheduled_clock


def on_shift(fleet: Fleet, schedule: Schedule | None, time_unit: str) -> list[UnitRecord]:
    if schedule is None:
        return fleet.records
    clock = scheduled_clock(schedule, fleet.is_calendar, time_unit, max(own.times[-1] for own in fleet.records))
    return [
        dataclasses.replace(
            own, times=clock(own.times), renewed_at=own.renewed_at and float(clock(np.array(own.renewed_at)))
        )
        for own in fleet.records
    ]


def with_ages(record: UnitRecord, times_are_ages: bool) -> UnitRecord:
    """Otherwise its age counts from its first reading; after a renewal, always from that."""
    start = record.renewed_at if record.renewed_at is not None else 0 if times_are_ages else record.times[0]
    return dataclasses.replace(record, times=record.times - start)


def _without_sentinels(records: list[UnitRecord], names: list[str]) -> list[UnitRecord]:
    """A sentinel is one value, very far from the others, after which the signal goes on as before."""
    every = np.vstack([own.values for own in records])
    is_near_end = np.concatenate([np.arange(len(own.times), 0, -1) <= max(len(own.times) // 20, 1) for own in records])
    for j, values in enumerate(every.T):
        if np.isnan(values).all():
            continue
        low, high = np.nanquantile(values, [0.05, 0.95])
        is_far = (
            (values < low - 8 * (high - low)) | (values > high + 8 * (high - low)) if high > low else values < -1e300
        )
        distinct = np.unique(values[is_far & ~is_near_end])
        if 0 < len(distinct) <= 3:
            is_sentinel = np.isin(values, distinct)
            warn(
                f'skipped {counted(int(is_sentinel.sum()), "reading")} of "{names[j]}" far outside its range, like '
                f"{distinct[0]:g} (--no-checks takes all readings as they are)",
                DataWarning,
            )
            every[is_sentinel, j] = np.nan
    parts = np.split(every, np.cumsum([len(own.times) for own in records])[:-1])
    return [dataclasses.replace(own, values=values) for own, values in zip(records, parts, strict=True)]


def _without_answers(fleet: Fleet, records: list[UnitRecord], names: list[str]) -> list[UnitRecord]:
    """A column that counts down with the time to the same end in every failed unit is the remaining life itself."""
    failed = [own for own in records if own.has_failed and len(own.times) > 3]
    for j in range(len(fleet.layout.conditions), len(names)) if failed else ():
        slopes = np.concatenate(
            [np.diff(own.values[-4:, j]) / np.maximum(np.diff(own.times[-4:]), 1e-300) for own in failed]
        )
        if slopes[0] < 0 and np.allclose(slopes, slopes[0]) and len({own.values[-1, j] for own in failed}) == 1:
            warn(f'left out "{names[j]}", which counts down to each failure and would give the life away', DataWarning)
            for own in records:
                own.values[:, j] = np.nan
    return records


def training_records(
    history: Source | Sequence[Source],
    columns: ChosenColumns,
    conditions: ColumnChoice | Sequence[ColumnChoice] | None,
    time_unit: str,
    read: ReadOptions | None,
    schedule: Schedule | None,
) -> tuple[list[UnitRecord], Fleet, dict[str, Any]]:
    """With the keys of the model that follow from how they were read."""
    fleet = read_fleet(history, columns, conditions, check_choice("time_unit", time_unit, list(SECONDS)), read)
    records = on_shift(fleet, schedule, time_unit)
    if short := [own.name for own in records if own.times[-1] <= own.times[0]]:
        warn(f"skipped {listing(short)}, with a single reading", DataWarning)
    records = [own for own in records if own.times[-1] > own.times[0]] or records
    firsts, lasts = np.array([own.times[[0, -1]] for own in records if own.renewed_at is None] or [np.arange(2.0)]).T
    # Ages begin near 0 for many units, though some may have been followed only from mid-life.
    are_ages = (
        not fleet.is_calendar and firsts.min() >= 0 and np.quantile(firsts, 0.3) <= 0.15 * np.median(lasts - firsts)
    )
    records = [with_ages(own, bool(are_ages)) for own in records]
    names = [own.header or f"column {own.position}" for own in (*fleet.layout.conditions, *fleet.layout.sensors)]
    records = _without_answers(fleet, records, names)
    if read is None or read.check_sensors:
        records = _without_sentinels(records, names)
    return records, fleet, {"times_are_ages": bool(are_ages), "time_unit": time_unit if fleet.has_unit else None}


def of_model(values: Floats, layout: FleetLayout, model: HealthModel) -> Floats:
    """Without the sensors that it left out."""
    used = {source.position for source in model.channels}
    return values[:, [own.position in used for own in (*layout.conditions, *layout.sensors)]]
