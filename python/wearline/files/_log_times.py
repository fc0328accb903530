"""When each stop of a log began and ended, from its starts, ends and durations."""

import re

import numpy as np
import pandas as pd

from wearline._base.arrays import Bools, Floats
from wearline._base.errors import DataWarning, InputError, counted, warn
from wearline.files._clocks import DAY, YEAR, is_unset_clock
from wearline.files._columns import Column
from wearline.files._dates import settle_order
from wearline.files._log_columns import LogColumns
from wearline.files._table import InputTable, Labels
from wearline.files._times import Style, TimeFormat, holds_days
from wearline.files._units import SECONDS, parse_duration, seconds_in
from wearline.files._vocabulary import stands_for_no_reading


def has_dates_only(log: LogColumns) -> bool:
    times = [log.start, *([log.end] if log.end and log.end.columns[-1].sample else [])]
    return all(time.is_calendar and len(time.columns) == 1 and holds_days(time.columns[0]) for time in times)


def _end_lacks_a_date(log: LogColumns) -> bool:
    return (
        log.end is not None
        and log.end is not log.start
        and len(log.end.columns) > 1
        and log.end.columns[0] in log.start.columns
    )


def written_times(table: InputTable, log: LogColumns, names: Labels, time_unit: str) -> tuple[Floats, Floats | None]:
    """The starts, and the ends if the log has them. An end is NaN while its stop is open."""
    if log.end is None or log.end is log.start or not log.end.columns[-1].sample:
        starts = table.times(log.start, time_unit, names.codes)
        return starts, None if log.end is None or log.end is log.start else np.full(len(table), np.nan)
    if log.start.is_calendar != log.end.is_calendar:
        raise InputError(
            f'{table.name}: only one of "{log.start.columns[-1].title}" and "{log.end.columns[-1].title}" holds dates '
            f"or times of day; choose with --column start=NAME and --column end=NAME: {table.columns}"
        )
    if not log.start.is_calendar:
        return table.times(log.start, time_unit, names.codes), table.times(log.end, time_unit, names.codes)
    _share_the_order(table, [log.start, log.end])
    (starts, start_has_offset), (ends, end_has_offset) = table.as_written(log.start), table.as_written(log.end)
    # A database writes the year 9999, 1900 or 1 for a stop that is still open.
    ends = np.where(is_unset_clock(ends) & (np.abs(ends - starts) > 5 * YEAR), np.nan, ends)
    if _tells_of_the_machine(table, log, starts, ends):
        starts, ends, start_has_offset, end_has_offset = ends, starts, end_has_offset, start_has_offset
    if _end_lacks_a_date(log):
        _warn_of_night_shifts(table, starts)
        ends = np.where((ends < starts) | _lasts_all_day(starts, ends, names), ends + DAY, ends)
    # In the hour that comes twice, starts and ends together show when the clocks went back.
    rows = np.arange(len(table))[:: -1 if starts[0] > starts[-1] else 1]
    has_offset = np.column_stack([np.broadcast_to(own, len(rows)) for own in (start_has_offset, end_has_offset)])
    both = np.column_stack([starts, ends])[rows].ravel()
    both = table.in_utc(
        log.start, both, has_offset[rows].ravel(), names.codes[rows].repeat(2), lambda i: table.where(rows[i // 2])
    )
    log.end.columns[-1].read_as = log.start.columns[-1].read_as and log.end.in_words()
    starts, ends = both.reshape(-1, 2)[rows].T / SECONDS[time_unit]
    return starts, ends


def _share_the_order(table: InputTable, times: list[TimeFormat]) -> None:
    """A date in either column may show whether the day or the month comes first."""
    dated = [time for time in times if time.style is Style.DATES]
    if any(not time.order and re.match(r"\d\d?[./-]", text) for time in dated for text in time.columns[0].sample[:1]):
        order = settle_order(text for time in dated for text in table.labels(time.columns[0]).names)
        for time in dated:
            time.order = time.order or order


def _tells_of_the_machine(table: InputTable, log: LogColumns, starts: Floats, ends: Floats) -> bool:
    """Whether "Stop" and then "Start" say when the machine did so, rather than bounding the stop."""
    stop, start = (log.end or log.start).columns[-1], log.start.columns[-1]
    if "stop" not in stop.key or stop.index > start.index or table.columns.is_chosen("end"):
        return False
    if np.sum(ends < starts) <= np.sum(ends > starts):
        return False
    warn(f'{table.name}: took each stop to last from "{stop.title}" until "{start.title}"', DataWarning)
    return True


def _lasts_all_day(starts: Floats, ends: Floats, names: Labels) -> Bools:
    """From 00:00 to 00:00, for a machine whose row before ends at that midnight."""
    found = (starts == ends) & (starts % DAY == 0)
    for row in np.flatnonzero(found).tolist():
        found[row] = np.any((names.codes == names.codes[row]) & (ends == starts[row] - DAY) & (starts >= ends))
    return found


def _warn_of_night_shifts(table: InputTable, starts: Floats) -> None:
    steps = np.diff(starts)
    falls = (steps < -DAY / 2) & (np.diff(starts // DAY) == 0) & (starts[1:] % DAY < DAY / 3)
    if falls.any() and np.sum(steps < 0) == falls.sum():
        warn(
            f"{table.where(int(falls.argmax()) + 1)}: a morning follows the evening of the same date, and was taken as "
            "written; if the date is that of the shift, stops after midnight are a day too early",
            DataWarning,
        )


def _durations(table: InputTable, log: LogColumns, column: Column, has_spans: bool, time_unit: str) -> Floats | None:
    """In `time_unit`. Bare numbers take their unit from the header or the next column, and need none if the log
    `has_spans` between starts and ends."""
    unit, has_unit = column.seconds, log.start.has_unit
    if column.holds == "durations" and not (unit and any(text.replace(".", "").isdecimal() for text in column.sample)):
        is_minutes_first = bool(re.fullmatch("m+:s+|min:sec", (column.unit or "").lower()))
        lengths = table.times(TimeFormat([column], Style.DURATIONS, may_be_open=has_spans), time_unit)
        return lengths / 60 if is_minutes_first else lengths
    if log.duration_unit and has_unit:
        units = table.labels(log.duration_unit)
        seconds = np.array([*(seconds_in(name) or np.nan for name in units.names), np.nan])[units.codes]
        if (lacks_unit := np.isnan(seconds) & ((numbers := table.numbers(column)) > 0)).any():
            raise InputError(
                f'{table.where(int(lacks_unit.argmax()))}: "{log.duration_unit.title}" must be s, min, h or d'
            )
        return numbers * seconds / SECONDS[time_unit]
    if unit is None and has_spans and has_unit:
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
        if has_spans and stands_for_no_reading(text):  # A formula's error, beside an end that is blank.
            return np.nan
        seconds = parse_duration(text, decimal)
        return None if seconds is None else seconds / (unit or 1)

    return table.numbers(column, with_own_unit) * (unit or 1) / SECONDS[time_unit]


def starts_and_ends(
    table: InputTable, log: LogColumns, names: Labels, starts: Floats, ends: Floats | None, time_unit: str
) -> tuple[Floats, Floats]:
    """From the `written_times`, with what the durations add."""
    day, is_days_only = DAY / SECONDS[time_unit], has_dates_only(log)
    spans = None if ends is None or is_days_only or np.isnan(ends).all() else ends - starts
    lengths = _durations(table, log, log.duration, spans is not None, time_unit) if log.duration else None
    if lengths is None:
        if ends is not None and is_days_only and np.any(ends == starts):
            warn(
                f"{table.name}: the stops have dates but no times of day or durations, so repairs count in whole days",
                DataWarning,
            )
        return starts, starts if ends is None else ends
    if spans is not None and log.start.is_calendar:  # What a formula makes of an end that is blank, or in 9999.
        lengths = np.where(np.isnan(spans) & ((lengths <= 0) | (lengths > 5 * YEAR / DAY * day)), np.nan, lengths)
    if (negative := (lengths < 0) & (spans is None or not _end_lacks_a_date(log))).any():
        raise InputError(f"{table.where(int(negative.argmax()))}: the duration is negative")
    if ends is None or spans is None:
        if is_days_only:
            starts = _spread_over_the_day(starts, lengths, names, day)
        return (starts - lengths, starts) if log.end is log.start and not is_days_only else (starts, starts + lengths)
    if _end_lacks_a_date(log):
        lengths = np.where(lengths < 0, lengths + day, lengths)  # An end less its start, across midnight.
        ends = ends + day * np.nan_to_num(np.round((lengths - spans) / day))  # Only the duration shows whole days.
    if (differs := np.abs(ends - starts - lengths) > np.maximum(0.1 * lengths, day / 400)).any():
        warn(
            f"{table.name}: in {counted(int(differs.sum()), 'row')} the duration differs from the time between start "
            f"and end, which counts (the first is {table.line(int(differs.argmax()))})",
            DataWarning,
        )
    return starts, np.where(np.isnan(ends), starts + lengths, ends)


def _spread_over_the_day(days: Floats, lengths: Floats, names: Labels, day: float) -> Floats:
    """A machine's stops of one date follow one another at even distances, since their times of day are unknown."""
    groups = pd.Series(np.nan_to_num(lengths)).groupby([names.codes, np.nan_to_num(days)])
    pause = np.maximum(day - groups.transform("sum"), 1e-3 * day) / groups.transform("size")
    return days + (groups.cumsum() - np.nan_to_num(lengths) + groups.cumcount() * pause).to_numpy()
