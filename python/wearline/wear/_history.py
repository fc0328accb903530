"""Reading the records that `fit` and `backtest` take."""

import itertools
from collections.abc import Sequence

import numpy as np

from wearline._base.arrays import Records
from wearline._base.compiled import _core
from wearline._base.errors import DataWarning, InputError, check_choice, listing, warn
from wearline.files._histories import ChosenColumns, History, Record, read_histories
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.files._sources import Source
from wearline.files._units import SECONDS
from wearline.plant._calendar import Schedule
from wearline.wear._choose import MODELS
from wearline.wear._sensors import new_states, screen, warn_of
from wearline.wear._shift_clock import scheduled_clock
from wearline.wear._training import first_level, shares


def _limits(readings: Readings, units: int, threshold: float) -> Records:
    """What the units' signals can be expected to do, from the records themselves."""
    has_value = ~np.isnan(readings.value)
    owner, time, value = readings.owner[has_value], readings.time[has_value], readings.value[has_value]
    limits, is_step = np.zeros(units, _core.SENSOR_LIMITS), (np.diff(owner) == 0) & (np.diff(time) > 0)
    if not is_step.any():
        return limits
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    lasts = np.append(firsts[1:], len(owner)) - 1
    # The middle of each unit's first three readings, so that one false reading does not pass for the new level.
    new_level = float(
        np.median(
            [np.median(value[first : min(first + 3, last + 1)]) for first, last in zip(firsts, lasts, strict=True)]
        )
    )
    if span := threshold - new_level:
        steps = np.abs(np.diff(value)[is_step]) / np.sqrt(np.diff(time)[is_step]) / abs(span)
        limits["new_level"], limits["span"], limits["volatility"] = new_level, span, np.quantile(steps, 0.7)
        limits["pace"], limits["least_fall"] = 1 / np.max(time[lasts] - time[firsts]), np.inf
    return limits


def checked_records(
    history: Source | Sequence[Source],
    threshold: float | None,
    columns: ChosenColumns,
    time_unit: str,
    read: ReadOptions | None,
    schedule: Schedule | None = None,
) -> tuple[list[Record], History]:
    """The units' readings, without those that cannot be true."""
    found = read_histories(history, threshold, columns, check_choice("time_unit", time_unit, list(SECONDS)), read)
    readings, count = found.readings, len(found.names)
    if threshold is not None and (read is None or read.check_sensors):
        readings, _, findings = screen(readings, _limits(readings, count, threshold), new_states(count))
        warn_of(findings, found.names, time_unit if found.is_calendar else None)
    if schedule and len(readings):
        times = scheduled_clock(schedule, found.is_calendar, time_unit, float(readings.time.max()))(readings.time)
        # Of the readings between two shifts, which now share an instant, the last stands.
        repeats = np.append((np.diff(times) == 0) & (np.diff(readings.owner) == 0), False) & (readings.event == 0)
        readings = Readings(readings.owner, times, readings.value, readings.event)[~repeats]
    records = []
    for owner, (begin, end) in enumerate(itertools.pairwise(np.searchsorted(readings.owner, np.arange(count + 1)))):
        own = readings[begin:end]
        renewals = np.flatnonzero(np.isin(own.event, [Event.REPAIR, Event.FORGET]))
        for k, (first, last) in enumerate(itertools.pairwise([0, *renewals, len(own)])):
            life = own[first:last]
            if len(life := life[~np.isnan(life.value)]) and not (last < len(own) and own.event[last] == Event.FORGET):
                name = found.names[owner] + (f" (life {k + 1})" if k else "")
                records.append(Record(name, life.time - (own.time[first] if k else 0), life.value))
    return records, found


def usable_records(
    history: Source | Sequence[Source],
    threshold: float,
    model: str,
    columns: ChosenColumns,
    time_unit: str,
    read: ReadOptions | None,
    schedule: Schedule | None = None,
) -> tuple[list[Record], str | None]:
    """The records with their times as ages, and their unit of time if that is known."""
    check_choice("model", model, MODELS)
    records, found = checked_records(history, threshold, columns, time_unit, read, schedule)
    if short := [record.name for record in records if len(record.times) < 2]:
        warn(f"skipped {listing(short)}, with a single reading", DataWarning)
    records = [record for record in records if len(record.times) > 1]
    if sum(len(record.times) - 2 for record in records) < 2:
        raise InputError("there are too few readings to tell drift from noise; a unit needs at least four")
    firsts, lasts = np.array([record.times[[0, -1]] for record in records]).T
    if (
        found.is_calendar or firsts.min() < 0 or np.quantile(firsts, 0.9) > 0.25 * np.median(lasts - firsts)
    ):  # They are not ages yet.
        records = [Record(record.name, record.times - record.times[0], record.values) for record in records]
    new_level = first_level(records)
    if new_level == threshold:
        raise InputError(f"threshold is {threshold:g}, the level at which the units start; it must be where they fail")
    levels = [shares(record.values, new_level, threshold) for record in records]
    if not any(own.max() >= 1 for own in levels) and np.median([own[-1] - own[0] for own in levels]) <= 0:
        raise InputError(
            f"the units start near {new_level:g} and do not move towards the threshold, {threshold:g}; check it"
        )
    if late := [record.name for record, own in zip(records, levels, strict=True) if own[0] >= 1]:
        warn(f"skipped {listing(late)}, already at the threshold in the first reading", DataWarning)
    return [
        record for record, own in zip(records, levels, strict=True) if own[0] < 1
    ], time_unit if found.has_unit else None
