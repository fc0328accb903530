"""The wear records of past units: a long table, a wide one, or one file per unit."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearline._base.arrays import Floats
from wearline._base.errors import InputError
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings, find_time, read_long, read_wide
from wearline.files._sources import Source
from wearline.files._table import MACHINE_NAMES, VALUE_NAMES, Column, Table

_UNIT_NAMES = (
    "unit",
    *MACHINE_NAMES,
    "path",
    "case",
    "specimen",
    "sample",
    "serial",
    "bearing",
    "tool",
    "battery",
    "cell",
)


@dataclass(frozen=True)
class Record:
    """One unit's readings in order of time."""

    name: str
    times: Floats
    values: Floats


@dataclass(frozen=True)
class Columns:
    unit: Column | None = None
    time: Column | None = None
    value: Column | Sequence[Column] | None = None  # Several make the table wide.


def read_histories(
    sources: Source | Sequence[Source], threshold: float, columns: Columns, time_unit: str, options: ReadOptions | None
) -> tuple[list[Record], bool]:
    """The records, and whether their times were clock times, now in `time_unit`."""
    listed = [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else sources
    if not isinstance(listed, Sequence) or not listed:
        raise InputError("the history must be a file or a DataFrame, or a list of them")
    paths = [Path(source).resolve() for source in listed if isinstance(source, str | os.PathLike)]
    if len(set(paths)) < len(paths):
        raise InputError(
            f"{max(paths, key=paths.count).name}: this file is named twice, which would count its units twice"
        )
    records, clock_times = [], set()
    for source in listed:
        table = Table(source, options)
        readings, names, is_clock = _read(table, threshold, columns, time_unit)
        clock_times.add(is_clock)
        for rows in np.split(np.arange(len(readings)), np.flatnonzero(np.diff(readings.owner)) + 1):
            if len(rows):
                name = names[readings.owner[rows[0]]]
                name = name if len(listed) == 1 or name == table.name else f"{table.name}: {name}"
                records.append(Record(name, readings.time[rows], readings.value[rows]))
    if len(clock_times) > 1:
        raise InputError("some of the histories have clock times and others plain numbers; they must share one kind")
    return records, clock_times.pop()


def _read(table: Table, threshold: float, columns: Columns, time_unit: str) -> tuple[Readings, list[str], bool]:
    given = [columns.value] if isinstance(columns.value, str | int) else columns.value or []
    values = [c for c in (table.find(column, ()) for column in given) if c is not None]
    unit, time = table.find(columns.unit, ()), table.find(columns.time, ())
    if time is None:
        time = find_time(table, None, [unit, *values])
    if unit is None:
        unit = table.find(None, _UNIT_NAMES, [time, *values])
    free = [c for c in table.columns if c not in (unit, time, *values)]
    if unit is None and len(words := table.word_columns(free)) == 1:
        free.remove(unit := words[0])
    guessed_time = time is None
    if time is None:
        if not free or not table.holds_numbers(free[0]):
            raise InputError(
                f"{table.name}: cannot tell which column is the time; give --time: {table.describe_columns()}"
            )
        time = free.pop(0)
    if len({unit, time, *values}) < 2 + len(values):
        raise InputError(f"{table.name}: unit, time and value must be different columns; {table.describe_columns()}")

    table.load([unit])
    owners, names = np.zeros(len(table), np.intp), [table.name]
    if unit is not None:
        labels = table.labels(unit)
        owners, names = labels.codes, labels.names
    times = table.times(time, time_unit, owners)
    if guessed_time and not _counts_steadily(times[owners == owners[0]], table, free):
        raise InputError(f"{table.name}: cannot tell which column is the time; give --time: {table.describe_columns()}")
    if not values:
        named = table.find(None, VALUE_NAMES, [unit, time])
        values = [named] if named is not None else [c for c in free if table.holds_numbers(c)]
        if not values or (len(values) > 1 and (unit is not None or not _are_alike(table, values, threshold))):
            raise InputError(
                f"{table.name}: cannot tell which column is the wear; give --value: {table.describe_columns()}"
            )
    if len(values) == 1:
        return read_long(table, owners, names, times, table.numbers(values[0])), names, table.is_clock_time(time)
    if unit is not None:
        raise InputError(f'{table.name}: with the units named in "{table.title(unit)}", give one --value only')
    names = [table.title(column) for column in values]
    return read_wide(table, values, range(len(values)), names, times), names, table.is_clock_time(time)


def _counts_steadily(times: Floats, table: Table, others: list[int]) -> bool:
    """Whether an unnamed first column is safely the time: it runs one way, and is evenly spaced or has few rivals."""
    steps = np.diff(times[~np.isnan(times)])
    steps = steps[steps != 0]
    one_way = len(steps) >= max(1, len(times) // 2) and bool(np.all(steps > 0) or np.all(steps < 0))
    return one_way and (len(others) > 1 or bool(np.median(np.abs(steps / np.median(steps) - 1)) < 0.01))


def _are_alike(table: Table, columns: list[int], threshold: float) -> bool:
    """Whether the columns are units of one kind, rather than different measures of one unit."""
    if len({re.sub(r"\d+|(?<=[ _-])[A-Z]$|^[A-Z]$", "", table.header[c]) for c in columns}) == 1 and all(
        table.header[c] for c in columns
    ):
        return True
    series = [values[~np.isnan(values)] for values in map(table.numbers, columns)]
    starts = np.array([values[np.abs(values - threshold).argmax()] for values in series if len(values)])
    return len(starts) > 2 and bool(np.ptp(starts) < 0.25 * np.abs(threshold - starts).min())
