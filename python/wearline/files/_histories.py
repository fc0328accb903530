"""The wear records of past units: a long table, a wide one, one file per unit, or the times to given levels."""

import dataclasses
import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearline._base.arrays import Floats
from wearline._base.errors import DataWarning, InputError, collecting_warnings, warn
from wearline.files._columns import Column, ColumnChoice, Columns, holding
from wearline.files._numbers import is_numeral, parse_number
from wearline.files._options import ReadOptions
from wearline.files._quality import Quality, could_be_quality
from wearline.files._readings import Readings, WideColumn, read_long, read_wide, wrong_times
from wearline.files._signals import bad_quality, read_event_column
from wearline.files._sources import Source
from wearline.files._table import InputTable, Labels
from wearline.files._times import find_time, format_of
from wearline.files._units import is_unit
from wearline.files._vocabulary import LIMIT, ROLES, STATISTIC, TOTAL

HISTORY_ROLES = ("unit", "machine", "time", "date", "value", "level", "value_unit", "quality", "event")


@dataclass(frozen=True)
class Record:
    """One unit's readings in order of time."""

    name: str
    times: Floats
    values: Floats
    starts_worn: bool = False  # If so, its age at the first reading is an estimate.
    is_last: bool = True  # Of its unit's lives.


@dataclass(frozen=True)
class ChosenColumns:
    unit: ColumnChoice | None = None
    time: ColumnChoice | None = None
    value: ColumnChoice | Sequence[ColumnChoice] | None = None  # Several make the table wide.


@dataclass(frozen=True)
class History:
    readings: Readings
    names: list[str]  # Of the units.
    has_unit: bool  # Whether the times had one, and are now in the one that was asked for.
    is_calendar: bool


def as_sources(sources: Source | Sequence[Source]) -> Sequence[Source]:
    listed = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else sources
    if not isinstance(listed, Sequence) or not listed:
        raise InputError("the history must be a file or a DataFrame, or a list of them")
    paths = [Path(source).resolve() for source in listed if isinstance(source, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        raise InputError(
            f"{max(paths, key=paths.count).name}: this file is named twice, which would count its units twice"
        )
    return listed


def read_histories(
    sources: Source | Sequence[Source],
    threshold: float | None,
    chosen: ChosenColumns,
    time_unit: str,
    options: ReadOptions | None,
) -> History:
    listed = as_sources(sources)
    parts, names, kinds = [], list[str](), set()
    for source in listed:
        table = InputTable(source, options)
        own = _read(table, threshold, chosen, time_unit)
        parts.append(dataclasses.replace(own.readings, owner=own.readings.owner + len(names)))
        names += [name if len(listed) == 1 or name == table.name else f"{table.name}: {name}" for name in own.names]
        kinds.add((own.has_unit, own.is_calendar))
    if len({has_unit for has_unit, _ in kinds}) > 1:
        raise InputError(
            "some of the histories have clock times or a unit of time, and others plain numbers; give those their "
            "unit with --unit-of"
        )
    return History(Readings.joined(parts), names, *max(kinds))


def _read(table: InputTable, threshold: float | None, chosen: ChosenColumns, time_unit: str) -> History:
    columns = table.columns
    columns.expect(HISTORY_ROLES, unit=chosen.unit, time=chosen.time)
    values = [
        columns.named(own) for own in ([chosen.value] if isinstance(chosen.value, str | int) else chosen.value or [])
    ]
    for column in values:
        if column.role:
            raise InputError(f"{table.name}: unit, time and value must be different columns; {columns}")
        column.role = "value"
    if not values and (level := _level_column(columns, threshold)):
        return _read_times_to_levels(table, level, time_unit)
    if not values and (pairs := _pairs(columns)):
        return _read_pairs(table, pairs, time_unit)
    time = find_time(columns, has_time_unit=True)
    value_unit = columns.assign(
        "value_unit", lambda c: c.holds == "words" and all(map(is_unit, c.sample)) and len(set(c.sample)) == 1
    )
    role = "machine" if columns.is_chosen("machine") else "unit"
    unit = columns.assign(role, tells_units_apart) or columns.assign(role)
    quality, event = columns.assign("quality", could_be_quality), columns.assign("event", holding("words"))
    if unit is None and len(words := columns.free(lambda column: column.holds == "words")) == 1:
        unit = columns.give("unit", words)
    if unit is None and time is not None:
        unit = columns.give("unit", [c for c in columns.free() if _numbers_the_units(c, time.columns[0])][:1])
    is_guessed = time is None
    if time is None:
        if not (first := columns.give("time", columns.free()[:1])) or first.holds not in ("numbers", "durations"):
            raise columns.lacks("time", "--time")
        time = format_of(columns, [first], has_time_unit=True)

    table.load([unit, value_unit])
    units = Labels(np.zeros(len(table), np.intp), [table.name]) if unit is None else table.labels(unit).filled_down()
    if quality:
        is_bad = bad_quality(table, Quality(columns, quality))
        table.drop(is_bad, "of bad quality")
        units = Labels(units.codes[~is_bad], units.names)
    if not len(table):
        raise InputError(f"{table.name}: there are no readings that can be used")
    if value_unit:
        table.check_one_unit(table.labels(value_unit), None)
    times = table.times(time, time_unit, units.codes)
    if unit is None:
        units = stacked_units(table, times)
    if is_guessed and not _counts_steadily(times[units.codes == units.codes[0]], len(columns.free())):
        raise columns.lacks("time", "--time")
    if not values:
        values = _value_columns(table, unit is None and len(units.names) == 1, threshold)
        table.mention_unused_columns()
    wrong = wrong_times(table, time, times, time_unit)
    if len(values) == 1:
        events = None if event is None else read_event_column(table, event)
        readings = read_long(table, units.codes, units.names, times, table.readings(values[0]), events, wrong)
        return History(readings, units.names, time.has_unit, time.is_calendar)
    if unit is not None:
        raise InputError(f'{table.name}: with the units named in "{unit.title}", give one --value only')
    names = [column.title for column in values]
    wide = [WideColumn(i, times, table.readings(column)) for i, column in enumerate(values)]
    return History(read_wide(table, wide, names, [wrong] * len(wide)), names, time.has_unit, time.is_calendar)


def tells_units_apart(column: Column) -> bool:
    """One machine may wear out many tools. But a key that never repeats numbers the rows."""
    return 1 < len(set(column.sample)) < len(column.sample) or len(column.sample) > 250


def _numbers_the_units(column: Column, time: Column) -> bool:
    """Whether it stands before the time, and changes to a new whole number just where the time starts again."""
    if column.index > time.index or time.holds != "numbers" or not all(text.isdecimal() for text in column.sample):
        return False
    times = [parse_number(text.replace(",", "."), ".") or 0 for text in time.sample]
    changes = [before != after for before, after in itertools.pairwise(column.sample)]
    is_new_each_time = 0 < sum(changes) == len(set(column.sample)) - 1
    return is_new_each_time and changes == [after < before for before, after in itertools.pairwise(times)]


def _pairs(columns: Columns) -> list[tuple[Column, Column]]:
    """Units side by side, each with a column of times and one of values."""
    free = columns.free()
    times, values = free[::2], free[1::2]
    if len(times) != len(values) or len(times) < 2 or columns.is_chosen("time"):
        return []
    if any(column.rank("time") is not None or column.holds != "numbers" for column in values):
        return []
    stems, value_stems = ({re.sub(r"[\d_]", "", column.key) for column in own} for own in (times, values))
    is_numbered = len(stems) == 1 and stems <= {"t", "time", "hours", "cycles"} and not stems & value_stems
    are_times = is_numbered or all(column.rank("time") is not None for column in times)
    return list(zip(times, values, strict=True)) if are_times else []


def _read_pairs(table: InputTable, pairs: list[tuple[Column, Column]], time_unit: str) -> History:
    table.load()
    wide, wrong, formats = [], [], [format_of(table.columns, [time], has_time_unit=True) for time, _ in pairs]
    for i, (time, (column, value)) in enumerate(zip(formats, pairs, strict=True)):
        column.role, value.role = "time", "value"
        wide.append(WideColumn(i, times := table.times(time, time_unit), table.readings(value)))
        wrong.append(wrong_times(table, time, times, time_unit))
    if len({time.has_unit for time in formats}) > 1:
        raise InputError(
            f"{table.name}: only some of the columns of times have a unit; give the others one with --unit-of"
        )
    names = [value.title for _, value in pairs]
    names = names if len(set(names)) == len(names) else [f"unit {i + 1}" for i in range(len(names))]
    return History(read_wide(table, wide, names, wrong), names, formats[0].has_unit, formats[0].is_calendar)


def _is_no_measure(column: Column) -> bool:
    is_row_number = column.counts_rows and (bool(column.header) or column.position == 1)
    return is_row_number or bool(LIMIT.fullmatch(column.key))


def _value_columns(table: InputTable, may_be_wide: bool, threshold: float | None) -> list[Column]:
    columns = table.columns
    named = columns.candidates("value", holding("numbers"))
    numeric = columns.free(lambda column: column.holds == "numbers")
    values = named if len(named) == 1 else [column for column in numeric if not _is_no_measure(column)] or numeric
    units = [c for c in values if "_" in c.key or not (TOTAL.fullmatch(c.key) or STATISTIC.fullmatch(c.key))]
    values = units if may_be_wide and len(units) > 1 else values  # Their mean is no further unit.
    if not values or (len(values) > 1 and not (may_be_wide and _are_alike(table, values, threshold))):
        raise columns.lacks("wear", "--value")
    for column in values:
        column.role = "value"
    return values


def stacked_units(table: InputTable, times: Floats) -> Labels:
    """With no column of names, a unit begins wherever the time falls back to its beginning."""
    steps, span = np.diff(times), np.nanmax(times, initial=0) - np.nanmin(times, initial=np.inf)
    restarts = np.flatnonzero((steps < 0) & (times[1:] <= np.nanmin(times, initial=np.inf) + 0.1 * span)) + 1
    lengths = np.diff([0, *restarts, len(times)])
    if not len(restarts) or np.count_nonzero(steps < 0) > len(restarts) or lengths.min() < 3:
        return Labels(np.zeros(len(times), np.intp), [table.name])
    warn(
        f"{table.name}: the time starts again at {table.line(restarts[0])}, so the rows were taken as {len(lengths)} "
        "units, one below another",
        DataWarning,
    )
    return Labels(np.repeat(np.arange(len(lengths)), lengths), [f"unit {i + 1}" for i in range(len(lengths))])


def _level_column(columns: Columns, threshold: float | None) -> Column | None:
    """A first column of levels, where each of the others holds the times at which one unit reached them."""
    if columns.is_chosen("level"):
        return columns.assign("level")
    if len(columns.free()) < 3:
        return None
    first, *others = columns.free()
    if columns.is_chosen("time") or first.rank("time") is not None:
        return None
    stems = {re.sub(r"[\d_]|(?<![^_])[a-z]$", "", column.key) for column in others}
    first_words = re.sub(r"_(mm|um|µm|μm|in|inch|inches|cm|mils?)$", "", first.key)
    is_named = bool(re.fullmatch(ROLES["level"][0], first_words) or re.search("hour|time|cycle|day", min(stems)))
    is_named = is_named or all(column.seconds for column in others) or _ends_at(first, threshold, others)
    if len(stems) > 1 or not is_named or any(column.holds != "numbers" for column in (first, *others)):
        return None
    for column in (first, *others):
        steps = np.diff([parse_number(text.replace(",", "."), ".") or 0 for text in column.sample if is_numeral(text)])
        if not (np.all(steps >= 0) or np.all(steps <= 0)):
            return None
    return columns.give("level", [first])


def _ends_at(levels: Column, threshold: float | None, others: list[Column]) -> bool:
    """Whether it ends near the threshold, while the other columns end far beyond it."""
    own, *lasts = (parse_number((c.sample or ["0"])[-1].replace(",", "."), ".") or 0 for c in (levels, *others))
    return bool(threshold and 0.7 < own / threshold < 1.5 and min(lasts) > 10 * abs(threshold))


def _read_times_to_levels(table: InputTable, level: Column, time_unit: str) -> History:
    units = table.columns.free(lambda column: column.holds in ("numbers", "durations"))
    if not units:
        raise table.columns.lacks("time")
    table.load()
    levels, wide, has_unit = table.readings(level), [], False
    for i, column in enumerate(units):
        time = format_of(table.columns, [column], has_time_unit=True)
        column.role, has_unit = "time", time.has_unit
        times = table.times(time, time_unit)
        wide.append(WideColumn(i, times, np.where(np.isnan(times), np.nan, levels)))
    if not table.columns.is_chosen("level"):
        warn(
            f'{table.name}: took each column as the times at which a unit reached the levels in "{level.title}"',
            DataWarning,
        )
    names = [column.title for column in units]
    return History(read_wide(table, wide, names, [None] * len(wide)), names, has_unit, False)


def _counts_steadily(times: Floats, rivals: int) -> bool:
    """Whether an unnamed first column is safely the time: it runs one way, and is evenly spaced or has many beside
    it."""
    steps = np.diff(times[~np.isnan(times)])
    steps = steps[steps != 0]
    one_way = len(steps) >= max(1, len(times) // 2) and bool(np.all(steps > 0) or np.all(steps < 0))
    return one_way and (rivals > 1 or bool(np.median(np.abs(steps / np.median(steps) - 1)) < 0.01))


def _are_alike(table: InputTable, columns: list[Column], threshold: float | None) -> bool:
    """Whether the columns are units of one kind, rather than different measures of one unit."""
    stems = {re.sub(r"\d+|(?<=[ _-])[A-Z]$|^[A-Z]$", "", column.header) for column in columns}
    if threshold is None or (len(stems) == 1 and all(column.header for column in columns)):
        return True
    with collecting_warnings():  # They come when the columns are read for good.
        series = [values[~np.isnan(values)] for values in map(table.readings, columns)]
    starts = np.array([values[np.abs(values - threshold).argmax()] for values in series if len(values)])
    return len(starts) > 2 and bool(np.ptp(starts) < 0.25 * np.abs(threshold - starts).min())
