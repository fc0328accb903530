"""Logs of stops, of states and of bare failures, as each machine's outages."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, listing, warn
from wearline.files._clocks import DAY, YEAR, is_unset_clock
from wearline.files._columns import Column
from wearline.files._log_columns import LogColumns, log_columns
from wearline.files._log_gaps import has_fallen_silent, unobserved_gaps
from wearline.files._log_reasons import failures_among_states, failures_among_stops
from wearline.files._options import ReadOptions
from wearline.files._readings import read_long, wrong_times
from wearline.files._sources import Source
from wearline.files._table import InputTable, Labels
from wearline.files._times import format_of, holds_clocks, holds_days
from wearline.files._units import SECONDS, parse_duration, seconds_in
from wearline.files._vocabulary import RUNNING_STATES
from wearline.files._words import folded

ONLY_MACHINE = "Machine"  # The name in a log that has none.


@dataclass(frozen=True)
class Outages:
    """One machine's failures, in order and apart. The last may not have ended, and then `ends` holds NaN."""

    name: str
    starts: Floats
    ends: Floats
    watched_from: float | None = None  # Known from a log of states.
    watched_until: float | None = None  # If it stopped reporting before the log ended.
    # The stretches in which it was not observed.
    gap_starts: Floats = field(default_factory=lambda: np.empty(0))
    gap_lengths: Floats = field(default_factory=lambda: np.empty(0))
    other_stops: Floats = field(default_factory=lambda: np.empty(0))  # The lengths of those that are no failures.


@dataclass(frozen=True)
class Log:
    name: str
    machines: list[Outages]
    last_entry: float
    has_unit: bool  # Whether the times had one, and are now in the one that was asked for.
    is_calendar: bool


def read_log(source: Source, failures: Collection[str] | None, time_unit: str, options: ReadOptions | None) -> Log:
    table = InputTable(source, options)
    log = log_columns(table.columns)
    table.load([log.machine, log.state, *log.reasons])
    names = _machines(table, log.machine)
    starts = table.times(log.start, time_unit, names.codes)
    if (wrong := wrong_times(table, log.start, starts, time_unit)) is not None:
        table.keep(~wrong)
        names, starts = Labels(names.codes[~wrong], names.names), starts[~wrong]
    if _tells_states(table, log, names, starts):
        machines, last = _from_states(table, log, names, starts, failures), float(np.nanmax(starts))
    else:
        is_failure, is_other = failures_among_stops(table, log, failures)
        starts, ends = _starts_and_ends(table, log, names, starts, time_unit)
        second = 1 / SECONDS[time_unit] if log.start.has_unit else None
        machines = _from_stops(table, names, starts, ends, is_failure, is_other, second)
        last = float(np.nanmax([starts, ends]))
    table.mention_unused_columns()
    return Log(table.name, machines, last, log.start.has_unit, log.start.is_calendar)


def _machines(table: InputTable, column: Column | None) -> Labels:
    """Names that differ only by case, width or a last full stop are one machine's."""
    if column is None:
        return Labels(np.zeros(len(table), np.intp), [ONLY_MACHINE])
    names, spellings = table.labels(column).filled_down(), dict[str, list[str]]()
    for code in np.argsort(-np.bincount(names.codes[names.codes >= 0], minlength=len(names.names)), kind="stable"):
        spellings.setdefault(folded(names.names[code]), []).append(names.names[code])
    if merged := [f'{listing(others)} as "{usual}"' for usual, *others in spellings.values() if others]:
        warn(f"{table.name}: took {', and '.join(merged[:5])}{', and more' if len(merged) > 5 else ''}", DataWarning)
    return names.renamed(lambda name: spellings[folded(name)][0])


def _tells_states(table: InputTable, log: LogColumns, names: Labels, times: Floats) -> bool:
    """Whether each row's state lasts until its machine's next row. Otherwise each row is a stop or a failure."""
    if log.end or log.duration or not (log.state or log.failed):
        return False
    if log.state is None or table.columns.is_chosen("state") or log.state.holds == "numbers":
        return True
    states = table.labels(log.state)
    if any(RUNNING_STATES.fullmatch(folded(name)) for name in states.names):
        return True
    order = np.lexsort((times, names.codes))
    repeats = (np.diff(names.codes[order]) == 0) & (np.diff(states.codes[order]) == 0)
    is_sampled = len(unobserved_gaps(np.append(times[order], 1e99), np.append(states.codes[order], 0))[0]) > 0
    tells = is_sampled or not repeats.any()
    if len(states.names) > 1:
        taken = "a state that lasts until the next row" if tells else "a failure at that moment"
        option = f'--column {"reason" if tells else "state"}="{log.state.title}"'
        warn(
            f"{table.name}: no state means running, and each row was taken as {taken}; if not, give {option}",
            DataWarning,
        )
    return tells and len(states.names) > 1


def _from_states(
    table: InputTable, log: LogColumns, names: Labels, times: Floats, failures: Collection[str] | None
) -> list[Outages]:
    is_failure, states = failures_among_states(table, log, failures), table.labels(log.state or log.failed)  # type: ignore[arg-type]
    # Every row is an event, since a machine may pass through two states in one instant. An odd code is a failure.
    codes = np.where(states.codes < 0, np.nan, 2 * states.codes + is_failure)
    rows = read_long(table, names.codes, names.names, times, codes, (states.codes >= 0).astype(np.int8))
    outages, end = [], rows.time.max(initial=-np.inf)
    for code, name in enumerate(names.names):
        if not len(own := rows[slice(*np.searchsorted(rows.owner, [code, code + 1]))]):
            continue
        changes = np.diff(own.value % 2, prepend=0)
        starts, ends = own.time[changes > 0], own.time[changes < 0]
        ends = np.append(ends, [np.nan] * (len(starts) - len(ends)))
        gap_starts, gap_lengths = unobserved_gaps(np.append(own.time, end), np.append(own.value, -1).astype(np.intp))
        has_last_gap = len(gap_starts) > 0 and gap_starts[-1] > own.time[-1]
        until = float(own.time[-1]) if has_last_gap or has_fallen_silent(own.time, end) else None
        inside = gap_starts < own.time[-1]
        outages.append(Outages(name, starts, ends, float(own.time[0]), until, gap_starts[inside], gap_lengths[inside]))
    return outages


def _durations(
    table: InputTable, column: Column, spans: Floats | None, time_unit: str, has_unit: bool
) -> Floats | None:
    """In `time_unit`. Bare numbers take their unit from the header, or from the `spans` between starts and ends."""
    unit = seconds_in(column.unit or "") or seconds_in(column.key.partition("_")[0])
    if column.holds == "durations":
        is_minutes_first = bool(re.fullmatch("m+:s+|min:sec", (column.unit or "").lower()))
        lengths = table.times(format_of(table.columns, [column], True), time_unit)
        return lengths / 60 if is_minutes_first else lengths
    if unit is None and spans is not None and has_unit:
        return None  # The ends say it all.
    if unit is None and has_unit and column.sample:
        raise InputError(
            f'{table.name}: "{column.title}" has no unit; give it with --unit-of "{column.title}=min", or s, h or d'
        )
    column.read_as = "numbers" + (f" in {column.unit or column.name}" if unit else "")
    if not has_unit:
        if unit:
            raise InputError(
                f'{table.name}: "{column.title}" has a unit, but the starts have none; give it with --unit-of'
            )
        return table.numbers(column)

    def with_own_unit(text: str, decimal: str) -> float | None:
        seconds = parse_duration(text, decimal)
        return None if seconds is None else seconds / (unit or 1)

    return table.numbers(column, with_own_unit) * (unit or 1) / SECONDS[time_unit]


def _starts_and_ends(
    table: InputTable, log: LogColumns, names: Labels, starts: Floats, time_unit: str
) -> tuple[Floats, Floats]:
    day, ends = DAY / SECONDS[time_unit], None
    is_days_only = log.start.is_calendar and len(log.start.columns) == 1 and holds_days(log.start.columns[0])
    if log.end and log.end.columns[-1].sample:
        ends = table.times(log.end, time_unit, names.codes)
        if log.end.is_calendar:  # A database writes the year 9999, 1900 or 1 for a stop that is still open.
            is_unset = is_unset_clock(ends * SECONDS[time_unit]) & (np.abs(ends - starts) > 5 * YEAR / DAY * day)
            ends = np.where(is_unset, np.nan, ends)
        if holds_clocks(log.end.columns[-1]) and log.end.columns[0] in log.start.columns:  # Across midnight.
            ends = np.where(ends < starts, ends + day, ends)
        is_days_only = is_days_only and holds_days(log.end.columns[0])
    elif log.end:
        ends = np.full(len(table), np.nan)
    spans = None if ends is None or is_days_only or np.isnan(ends).all() else ends - starts
    lengths = _durations(table, log.duration, spans, time_unit, log.start.has_unit) if log.duration else None
    if lengths is None:
        if ends is not None and is_days_only and np.any(ends == starts):
            warn(
                f"{table.name}: the stops have dates but no times of day or durations, so repairs count in whole days",
                DataWarning,
            )
        return starts, starts if ends is None else ends
    if (negative := lengths < 0).any():
        raise InputError(f"{table.where(int(negative.argmax()))}: the duration is negative")
    if ends is None or spans is None:
        starts = _spread_over_the_day(starts, lengths, names, day) if is_days_only else starts
        return starts, starts + lengths
    if holds_clocks(log.end.columns[-1]) and log.end.columns[0] in log.start.columns:  # type: ignore[union-attr]
        ends = ends + day * np.nan_to_num(np.round((lengths - spans) / day))  # Only the duration shows whole days.
    if (differs := np.abs(ends - starts - lengths) > np.maximum(0.1 * lengths, day / 400)).any():
        warn(
            f"{table.name}: in {counted(int(differs.sum()), 'row')} the duration differs from the time between start "
            "and "
            f"end, which counts (the first is {table.line(int(differs.argmax()))})",
            DataWarning,
        )
    return starts, np.where(np.isnan(ends), starts + lengths, ends)


def _spread_over_the_day(days: Floats, lengths: Floats, names: Labels, day: float) -> Floats:
    """A machine's stops of one date follow one another at even distances, since their times of day are unknown."""
    groups = pd.Series(np.nan_to_num(lengths)).groupby([names.codes, np.nan_to_num(days)])
    pause = np.maximum(day - groups.transform("sum"), 1e-3 * day) / groups.transform("size")
    return days + (groups.cumsum() - np.nan_to_num(lengths) + groups.cumcount() * pause).to_numpy()


def _from_stops(
    table: InputTable,
    names: Labels,
    starts: Floats,
    ends: Floats,
    is_failure: Bools,
    is_other: Bools,
    second: float | None,
) -> list[Outages]:
    """`second` is one in the times' unit, if that is known."""
    for fault, bad in (("the name is missing", names.codes < 0), ("the start is missing", np.isnan(starts))):
        if bad.any():
            raise InputError(f"{table.where(int(bad.argmax()))}: {fault}")
    if (backwards := ends < starts).any():
        hint = "" if table.options.timezone else " (if the clocks went back, give --timezone)"
        raise InputError(f"{table.where(int(backwards.argmax()))}: the end is before the start{hint}")
    order = np.lexsort((ends, starts, names.codes))
    order = order[is_failure[order]]
    is_same = (np.diff(np.nan_to_num([names.codes, starts, ends], nan=-1)[:, order]) == 0).all(axis=0)
    repeats = np.append(False, is_same)[: len(order)]
    table.skipped(order[repeats], "at the same time as another of its machine")
    order = order[~repeats]
    outages, joined = [], 0
    for code, name in enumerate(names.names):
        rows: Ints = order[slice(*np.searchsorted(names.codes[order], [code, code + 1]))]
        if np.isnan(ends[rows[:-1]]).any():
            row = int(rows[np.isnan(ends[rows]).argmax()])
            raise InputError(f"{table.where(row)}: the end is missing, though a later stop follows")
        reach = np.maximum.accumulate(ends[rows])
        pauses = starts[rows][1:] - reach[:-1]
        goes_on = pauses <= 0
        if second:  # A stop that was cut at midnight or a change of shift ends a second or a minute before the hour.
            is_on_the_hour = np.abs((starts[rows][1:] / second + 0.5) % 900 - 0.5) < 1e-3
            goes_on |= is_on_the_hour & ((pauses < 1.01 * second) | (np.abs(pauses / second - 60) < 1e-3))
        apart = np.append(True, ~goes_on)[: len(rows)]
        joined += int(goes_on.sum())
        others = (ends - starts)[is_other & (names.codes == code)]
        outages.append(Outages(name, starts[rows][apart], reach[np.roll(apart, -1)], other_stops=others))
    if joined:
        warn(
            f"{table.name}: joined {counted(joined, 'stop')} to the one before, which it overlaps or continues",
            DataWarning,
        )
    return outages
