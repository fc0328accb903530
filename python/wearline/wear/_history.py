"""Reading the records that `fit` and `backtest` take."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints, Records
from wearline._base.compiled import _core
from wearline._base.errors import DataWarning, InputError, check_choice, check_number, counted, listing, warn
from wearline.files._histories import ChosenColumns, History, Record, read_histories
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.files._sources import Source
from wearline.files._units import SECONDS
from wearline.plant._calendar import Schedule
from wearline.wear._choose import MODELS
from wearline.wear._lives_in_records import falls, lowest_start, with_late_starts
from wearline.wear._pauses import time_down
from wearline.wear._sensors import new_states, screen, warn_of
from wearline.wear._shift_clock import scheduled_clock
from wearline.wear._training import shares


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


def _lives_in(readings: Readings, is_used: Bools) -> list[Ints]:
    """The used rows of each life that the events tell of."""
    is_first = np.isin(readings.event, [Event.REPAIR, Event.FORGET]) | (np.diff(readings.owner, prepend=-1) != 0)
    rows = np.flatnonzero(is_used & ~np.isnan(readings.value))
    return np.split(rows, np.flatnonzero(np.diff(np.cumsum(is_first)[rows])) + 1) if len(rows) else []


def _with_falls(
    found: Readings, sound: Readings, names: list[str], threshold: float, new_level: float | None
) -> Readings:
    """A fall back to the new level is a repair that was not logged. The `sound` readings are those of `found` that
    can be true, which a fall to exactly 0 is not taken to be."""
    if not (lives := _lives_in(sound, np.ones(len(sound), bool))):
        return found
    level = lowest_start(sound.value[[own[0] for own in lives]], threshold) if new_level is None else new_level
    if level == threshold:
        return found
    # Where every record begins in mid-life, the falls themselves show the new level.
    if new_level is None and (lowest := np.nanquantile(shares(sound.value, level, threshold), 0.02)) < -0.3:
        level += float(lowest) * (threshold - level)
    levels = shares(found.value, level, threshold)
    is_off = (found.value == 0) & (np.append(found.value[1:], 1) == 0)
    parts = _lives_in(found, ~is_off & (levels > -1) & (levels < 8))
    fallen = np.concatenate([np.empty(0, np.intp), *(own[falls(found.time[own], levels[own])] for own in parts)])
    if not len(fallen):
        return found
    warn(
        f"the signal of {listing(names[i] for i in np.unique(found.owner[fallen]))} fell back to the new level "
        f"{counted(len(fallen), 'time')}, and each was taken as another life (--no-checks takes all readings as they "
        "are)",
        DataWarning,
    )
    event = found.event.copy()
    event[fallen] = Event.REPAIR
    return dataclasses.replace(found, event=event)


def _in_working_time(readings: Readings) -> Floats:
    bounds = np.flatnonzero(np.diff(readings.owner, prepend=-1, append=-1))
    parts = (readings[begin:end] for begin, end in itertools.pairwise(bounds))
    return readings.time - np.concatenate([time_down(own.time, own.event)[0] for own in parts])


def checked_records(
    history: Source | Sequence[Source],
    threshold: float | None,
    columns: ChosenColumns,
    time_unit: str,
    read: ReadOptions | None,
    schedule: Schedule | None = None,
    *,
    new_level: float | None = None,
    failures: str = "time",
) -> tuple[list[Record], History]:
    """The units' readings, a record for each life, without those that cannot be true."""
    found = read_histories(history, threshold, columns, check_choice("time_unit", time_unit, list(SECONDS)), read)
    readings, count = found.readings, len(found.names)
    if threshold is not None and (read is None or read.check_sensors):
        limits = _limits(readings, count, threshold)
        sound, _, findings = screen(readings, limits, new_states(count))
        if (renewed := _with_falls(readings, sound, found.names, threshold, new_level)) is not readings:
            sound, _, findings = screen(renewed, limits, new_states(count))
        warn_of(findings, found.names, time_unit if found.is_calendar else None)
        readings = sound
    times = readings.time
    if schedule and len(readings):
        times = scheduled_clock(schedule, found.is_calendar, time_unit, float(times.max()))(times)
    if check_choice("failures", failures, ["time", "operation"]) == "operation" and len(readings):
        times = _in_working_time(dataclasses.replace(readings, time=times))
    elif np.any(readings.event == Event.UP):
        warn("the time between down and up counts as wear; if it is none, give --failures operation", DataWarning)
    readings = dataclasses.replace(readings, time=times)
    records = []
    for owner, (begin, end) in enumerate(itertools.pairwise(np.searchsorted(readings.owner, np.arange(count + 1)))):
        own = readings[begin:end]
        renewals = np.flatnonzero(np.isin(own.event, [Event.REPAIR, Event.FORGET]))
        for k, (first, last) in enumerate(itertools.pairwise([0, *renewals, len(own)])):
            life = own[first:last]
            life = life[~np.isnan(life.value)]
            # Of the readings between two shifts or in a stop, which now share an instant, the last stands.
            life = life[np.diff(life.time, append=np.inf) > 1e-13 * np.abs(life.time)]
            if len(life) and not (last < len(own) and own.event[last] == Event.FORGET):
                name, start = found.names[owner] + (f" (life {k + 1})" if k else ""), own.time[first] if k else 0
                records.append(Record(name, life.time - start, life.value, is_last=last == len(own)))
    return records, found


def checked_threshold(
    threshold: float | None,
    run_to_failure: bool,
    model: str,
    conditions: object,
    new_level: float | None,
    failures: str,
) -> float | None:
    """None for units that ran to failure."""
    if run_to_failure:
        others = {"threshold": threshold is not None, "model": model != "auto", "new-level": new_level is not None}
        if given := [name for name, is_given in (others | {"failures": failures != "time"}).items() if is_given]:
            raise InputError(f"--run-to-failure learns its own health index, and takes no --{given[0]}")
        return None
    if threshold is None:
        raise InputError("give --threshold, the level at which a unit has failed, or --run-to-failure if there is none")
    if conditions:
        raise InputError("--conditions goes with --run-to-failure")
    if new_level is not None:
        check_number("new_level", new_level, "finite")
    return check_number("threshold", threshold, "finite")


def usable_records(
    history: Source | Sequence[Source],
    threshold: float,
    model: str,
    columns: ChosenColumns,
    time_unit: str,
    read: ReadOptions | None,
    schedule: Schedule | None,
    new_level: float | None,
    failures: str,
) -> tuple[list[Record], float | None, str | None]:
    """The records with their times as ages, the new level if they do not show it, and any unit of time."""
    check_choice("model", model, MODELS)
    records, found = checked_records(
        history, threshold, columns, time_unit, read, schedule, new_level=new_level, failures=failures
    )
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
    given, (records, new_level) = new_level, with_late_starts(records, threshold, new_level)
    if new_level == threshold:
        raise InputError(f"threshold is {threshold:g}, the level at which the units start; it must be where they fail")
    levels = [shares(record.values, new_level, threshold) for record in records]
    if not any(own.max() >= 1 for own in levels) and np.median([own[-1] - own[0] for own in levels]) <= 0:
        raise InputError(
            f"the units start near {new_level:g} and do not move towards the threshold, {threshold:g}; check it"
        )
    if late := [record.name for record, own in zip(records, levels, strict=True) if own[0] >= 1]:
        warn(f"skipped {listing(late)}, already at the threshold in the first reading", DataWarning)
    return (
        [record for record, own in zip(records, levels, strict=True) if own[0] < 1],
        given,
        time_unit if found.has_unit else None,
    )
