"""Tables of event times."""

import os
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.errors import InputError, check_choice, check_number
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._readings import find_time
from wearline.files._sources import Source
from wearline.files._table import Column, Table

Moment: TypeAlias = float | str | pd.Timestamp


@dataclass(frozen=True)
class EventTimes:
    times: Floats  # Sorted.
    time_unit: str | None  # If they were clock times.
    options: ReadOptions | None

    def moment(self, name: str, value: Moment) -> float:
        """A number, or a timestamp that is read like the events'."""
        return read_moment(name, value, self.time_unit, self.options)


def read_moment(name: str, value: Moment, time_unit: str | None, options: ReadOptions | None) -> float:
    if time_unit is None:
        try:
            return check_number(name, float(value) if isinstance(value, str) else value, "finite")
        except ValueError:
            raise InputError(f'{name} is "{value}"; it must be a finite number, like the times in the table') from None
    table = Table(pd.DataFrame({"time": [str(value)]}), options)
    table.name = name
    table.load()
    if not table.is_clock_time(0):
        raise InputError(f'{name} is "{value}"; it must be a date and time, like those in the table')
    return float(table.times(0, time_unit)[0])


def read_events(
    source: Source | ArrayLike, column: Column | None, time_unit: str, options: ReadOptions | None
) -> EventTimes:
    check_choice("time_unit", time_unit, list(SECONDS))
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        if np.asarray(source).dtype.kind in "iuf":
            return EventTimes(np.sort(check_array("events", source, "finite").ravel(), kind="stable"), None, options)
        source = pd.DataFrame({"time": pd.Series(source).reset_index(drop=True)})
    table = Table(source, options)
    found = find_time(table, column)
    if found is None and len(numeric := [c for c in table.columns if not table.holds_words(c)]) == 1:
        found = numeric[0]
    if found is None:
        raise InputError(f"{table.name}: cannot tell which column is the time; give --time: {table.describe_columns()}")
    table.load(may_be_empty=True)
    times = table.times(found, time_unit)
    table.skipped(np.isnan(times), "with no time")
    return EventTimes(np.sort(times[~np.isnan(times)]), time_unit if table.is_clock_time(found) else None, options)
