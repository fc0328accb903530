"""The question `shocks fit`: do bad batches cluster, and how?"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from wearline._base.arrays import Floats
from wearline._base.errors import AccuracyWarning, DataWarning, InputError, collecting_warnings, counted, listing, warn
from wearline._base.estimates import Estimate, number
from wearline.files._options import ReadOptions
from wearline.plant._access import check_plant
from wearline.plant._calendar import Schedule
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.shocks._clustering import fit_shares, judge_clustering
from wearline.shocks._cycle import Cycle, factor_in_words
from wearline.shocks._drift import STEADY, SURE, Drift, best_drift
from wearline.shocks._fit_result import LEVEL, RatePattern, ShockFit, ShockGroup
from wearline.shocks._likelihood import HawkesFit, exponential_p, interval_of
from wearline.shocks._record import Record, Stream

if TYPE_CHECKING:
    from wearline.files._columns import ColumnChoice
    from wearline.files._events import Moment
    from wearline.files._sources import Source

FEWEST_EVENTS, MOST_GROUPS = 8, 200


def _shares(cycle: Cycle, times: Floats) -> Floats:
    return cycle.integral(times) / cycle.integral(cycle.watch.edges[-1:])[0]


def _drift_patterns(record: Record, stream: Stream, cycle: Cycle, drift: Drift) -> list[RatePattern]:
    mean, per = len(stream.times) / (stream.duration - record.unwatched), f"per {record.time_unit or 'unit of time'}"
    rates, changes = (mean * drift.levels).tolist(), np.diff(drift.levels)
    if drift.kind == "trend" or (len(changes) > 2 and abs(np.sign(changes).sum()) == len(changes)):
        rates = (mean * np.diff(drift.integral(np.array([0, 0.05, 0.95, 1])))[::2] / 0.05).tolist()
        way = "rising" if rates[-1] > rates[0] else "falling"
        words = f"a {way} trend: from {number(rates[0], 2)} to {number(rates[-1], 2)} {per}"
        if drift.rival_step is not None:
            at = record.shown(float(np.interp(drift.rival_step, _shares(cycle, stream.times), stream.times)))
            words += f" (a step around {at} would fit about as well)"
        return [RatePattern("trend", words, None, rates[0], rates[-1])]
    times = np.interp(drift.edges[1:-1], _shares(cycle, stream.times), stream.times)
    return [
        RatePattern("step", f"a step {place} {at}: from {number(old, 2)} to {number(new, 2)} {per}", at, old, new)
        for at, old, new in zip(map(record.shown, times.tolist()), rates, rates[1:], strict=False)
        for place in ["around" if isinstance(at, str) else "around time"]
    ]


def _p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _answer(found: HawkesFit, p: float, patterns: list[RatePattern], stream: Stream, record: Record) -> str:
    time_unit, watched = record.time_unit, stream.duration - record.unwatched
    count, causes = len(stream.times) - stream.given, "; ".join(own.words for own in patterns)
    if p < LEVEL:
        return (
            f"Yes, bad batches cluster ({_p_in_words(p)}): each brings on {found.branching:.2g} more on average, "
            f"typically within {number(1 / found.decay, 2)} {time_unit or 'units of time'}."
            + f" Apart from that the rate has {causes}."
            * bool(causes)
        )
    steady = f": a steady rate of {number(count / watched)} per {time_unit or 'unit of time'} explains them."
    return (
        f"No sign that bad batches cluster (p = {p:.2g})"
        + (f". Instead the rate has {causes}." if causes else steady)
        + " So few events would show only strong clustering." * (count < 50)
    )


def _fit_stream(record: Record, stream: Stream, is_steady: bool) -> ShockFit:
    wall, patterns, notes, expected, log_rates = record.on_wall_clock(stream), [], [], None, 0.0
    found, test = None, None
    if not is_steady:
        watch, off_shift = record.watch(wall)
        cycle = max((Cycle.fit(wall.times, watch, week) for week in record.weeks()), key=lambda own: own.merit)
        test = judge_clustering(_shares(cycle, wall.times), wall)
        cycle = cycle.significant(test.dispersion)
        drift = best_drift(shares := _shares(cycle, wall.times), SURE * test.dispersion)
        if off_shift is not None:
            patterns.append(
                RatePattern("shifts", f"the pattern of the shifts, with {counted(off_shift, 'event')} outside them")
            )
        for own in cycle.factors:
            kind = "daily" if own.kind == "hours" else "weekly"
            patterns.append(RatePattern(kind, factor_in_words(own, record.events.is_calendar)))
        patterns += _drift_patterns(record, wall, cycle, drift)
        if drift is not STEADY or cycle.factors or len(watch.weights) > 1:
            rates = cycle.rate(wall.times) / cycle.integral(watch.edges[-1:])[0]
            expected, working_time = drift.integral(shares), 1 / float(rates.mean())
            found = fit_shares(shares, working_time, wall.given, wall.resolution)
            if drift is not STEADY:
                # The test's clock ran faster than this one by the rate at the typical event.
                speed = float(np.mean(rates * drift.rate(shares))) * wall.duration
                found.let_drift(drift, test.decay * speed)
            log_rates = float(np.log(np.maximum(rates[wall.given :] * working_time, 1e-300)).sum())
        unit = record.time_unit or "units of time"
        notes.append(
            f"Clusters that last about {number(test.block, 2)} {unit} or longer cannot be told from a changing rate."
        )
        if record.schedule and off_shift is None:
            notes.append(
                "The events have no times of day, so the working days were found from them, not from the shifts."
            )
    if (share := record.unwatched / stream.duration) > 0.001:
        notes.append(
            f"Periods that are not listed, {share:.0%} of the time, count as not watched, since zeros are listed."
        )
    found = found or HawkesFit(stream.times, stream.duration, stream.given, stream.resolution)
    p = test.p if test else found.p_poisson
    if p >= LEVEL and found.p_poisson < LEVEL and not any(own.before is not None for own in patterns):
        notes.append("The rate wanders slowly, and the fitted jump reflects that rather than clusters.")
    if found.jump >= found.decay and p < LEVEL:
        warn(
            "the fitted process is explosive (jump is at or above decay); the rate may be growing for another reason",
            AccuracyWarning,
        )
    unknown = {} if p < LEVEL else dict.fromkeys(["jump", "decay"], (0.0, math.inf))
    estimates, waits = found.estimates(), found.waits()
    return ShockFit(
        baseline=estimates["baseline"],
        jump=estimates["jump"],
        decay=estimates["decay"],
        branching=estimates["branching"],
        clusters=p < LEVEL,
        p_no_clusters=p,
        p_fit=exponential_p(waits),
        log_likelihood=found.log_likelihood + log_rates,
        events=len(stream.times),
        duration=float(stream.duration),
        time_unit=record.time_unit,
        answer=_answer(found, p, patterns, stream, record),
        _times=stream.times,
        _waits=waits,
        intervals={name: interval_of(own) for name, own in estimates.items()} | unknown,
        patterns=tuple(patterns),
        notes=tuple(notes),
        _expected=None if expected is None else expected * len(expected),
    )


def _with_groups(together: ShockFit, record: Record, names: list[str], is_steady: bool) -> ShockFit:
    groups, dispersions, durations = [], [], []
    notes = ["Each group was fitted apart. Rates are per unit of time, not per batch delivered."]
    for code, name in enumerate(names):
        stream = (part := record.of_group(code)).stream()
        durations.append(watched := stream.duration - part.unwatched)
        if part.duration < 0.95 * record.duration:
            notes.append(
                f"{name} has events only from {part.shown(0)} to {part.shown(part.duration)}, and was taken to be "
                "watched only then; if not, give --start and --end."
            )
        own = _fit_stream(part, stream, is_steady) if (count := len(stream.times)) >= FEWEST_EVENTS else None
        dispersions.append((1 - min(own.branching.mean, 0.9)) ** -2 if own and own.clusters else 1.0)
        rate = Estimate(count / watched, math.sqrt(max(count, 1) * dispersions[-1]) / watched)
        groups.append(ShockGroup(name, count, rate, own))
    fits = {own.name: own.fit for own in groups if own.fit}
    if not fits:
        raise InputError(
            f"none of the {len(names)} groups has the {FEWEST_EVENTS} events that a fit needs; to fit all together, "
            "name their column with --ignore"
        )
    counts, weights = np.array([own.events for own in groups]), 1 / np.array(dispersions)
    expected = np.array(durations) * (counts @ weights) / (np.array(durations) @ weights)
    p_same = float(chdtrc(len(groups) - 1, weights @ ((counts - expected) ** 2 / expected)))
    # With many groups, one would look clustered by chance.
    p = min(len(fits) * min(own.p_no_clusters for own in fits.values()), 1.0)
    clustered = [name for name, own in fits.items() if len(fits) * own.p_no_clusters < LEVEL]
    least, *_, most = sorted(groups, key=lambda own: own.rate.mean)
    answer = (
        f"Yes, the bad batches of {listing(clustered)} cluster ({_p_in_words(p)})."
        if clustered
        else f"No sign that bad batches cluster in any of the {len(groups)} groups (p = {p:.2g})."
    ) + (
        f' Their rates differ ({_p_in_words(p_same)}): "{most.name}" has the highest, and "{least.name}" the lowest.'
        if p_same < LEVEL
        else f" The groups' rates do not clearly differ (p = {p_same:.2g})."
    )
    return dataclasses.replace(
        together,
        clusters=p < LEVEL,
        p_no_clusters=p,
        events=int(counts.sum()),
        answer=answer,
        groups=tuple(groups),
        p_same_rate=p_same,
        notes=tuple(notes),
    )


def _schedule_of(plant: Plant | None, shifts: str | None) -> Schedule | None:
    if plant is not None:
        check_plant(plant)
    if shifts is not None:
        plant = (plant or Plant(machines=[Machine(name="any")], time_unit="h")).replace(shifts=shifts)
    if plant is None:
        return None
    kinds = {machine.shifts or plant.shifts for machine in plant.machines}
    if (text := plant.shifts or (kinds.pop() if len(kinds) == 1 else None)) is None:
        warn("the plant has no shifts that are common to its machines; give --shifts", DataWarning)
        return None
    return Schedule(text, plant.breaks, plant.holidays)


def fit(
    events: Source | ArrayLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    time: ColumnChoice | None = None,
    time_unit: str = "h",
    read: ReadOptions | None = None,
    by: ColumnChoice | None = None,
    plant: Plant | None = None,
    shifts: str | None = None,
    steady: bool = False,
) -> ShockFit:
    """Fit a Hawkes process by maximum likelihood, and test it against independent arrivals whose rate may vary.

    Working hours, a trend and steps in the rate are found and taken out first, as they would pass for clusters.

    Args:
        events: an array of times or timestamps; or a table of times, dates, counts by period, or gaps between events.
        start: when the watch began. Unless given it is 0 if the first event comes soon after, else the first event.
        end: when it ended; the last event unless given.
        time: the table's column, if that is not clear.
        time_unit: into which timestamps are turned.
        read: how to read the table, where the guess is wrong.
        by: the column of lines or suppliers to fit apart, if its name does not show it.
        plant: whose shifts, breaks, holidays and time zone hold.
        shifts: like the plant's key, as in ``"Mon-Fri 06:00-22:00"``.
        steady: take the baseline as constant, as the paper does.

    Returns:
        The parameters with their errors and intervals, how the rate varies, and the answer in words.

    Raises:
        InputError: if the events cannot be read, or are too few.
    """
    from wearline.files._events import read_events

    schedule = _schedule_of(plant, shifts)
    if schedule and steady:
        raise InputError("a steady baseline has no shifts; leave out one of the two")
    if plant is not None and plant.timezone and not (read and read.timezone):
        read = dataclasses.replace(read or ReadOptions(), timezone=plant.timezone)
    found = read_events(events, time, time_unit, read, by)
    if len(found.times) < FEWEST_EVENTS:
        raise InputError(
            f"there are too few events to fit: {len(found.times)}, where at least {FEWEST_EVENTS} are needed"
        )
    if found.groups and len(found.groups.names) > MOST_GROUPS:
        raise InputError(f"there are over {MOST_GROUPS} groups; to fit all together, name their column with --ignore")
    record = Record(found, start, end, time_unit, schedule)
    with collecting_warnings() if found.groups else contextlib.nullcontext():  # Groups may well share a time.
        if len((stream := record.stream()).times) < FEWEST_EVENTS:
            raise InputError(
                f"there are too few events to fit: {len(stream.times)} at distinct times, where {FEWEST_EVENTS} are "
                "needed"
            )
        result = _fit_stream(record, stream, steady)
    if found.groups:
        result = _with_groups(result, record, found.groups.names, steady)
    spread = (
        "" if found.widths is None else " Each event was put at a random time in its period, so shorter clusters blur."
    )
    return (
        dataclasses.replace(result, notes=(f"Read as {found.form}.{spread}", *result.notes)) if found.form else result
    )
