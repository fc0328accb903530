"""Tables of event times."""

import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.errors import InputError, check_choice
from wearline.files._columns import Column, ColumnChoice
from wearline.files._options import ReadOptions
from wearline.files._readings import wrong_times
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.files._times import find_time, format_of
from wearline.files._units import SECONDS, check_time
from wearline.files._words import folded

Moment: TypeAlias = float | str | pd.Timestamp


EVENT_ROLES = ("time", "date", "outcome")
_GOOD_OUTCOMES = re.compile(r"0|false|no|ok|good|pass(ed)?|accepted|censored|suspended|io|i\.o|gut")
_BAD_OUTCOMES = re.compile(r"1|true|yes|nok|ng|bad|fail(ed|ure)?|reject(ed)?|defect(ive)?|nio|n\.i\.o|schlecht")


@dataclass(frozen=True)
class EventTimes:
    times: Floats  # Sorted.
    time_unit: str | None  # If they had a unit or were clock times.
    is_calendar: bool
    options: ReadOptions | None

    def moment(self, name: str, value: Moment) -> float:
        """A number, or a timestamp that is read like the events'."""
        return read_moment(name, value, self.time_unit, self.is_calendar, self.options)


def read_moment(
    name: str, value: Moment, time_unit: str | None, is_calendar: bool, options: ReadOptions | None
) -> float:
    """An argument that is a time like those in a table."""
    if not is_calendar:
        try:
            return check_time(name, value, time_unit, "finite")
        except InputError:
            raise InputError(f'{name} is "{value}"; it must be a finite number, like the times in the table') from None
    given = options or ReadOptions()
    table = InputTable(
        pd.DataFrame({"date": [str(value)]}), ReadOptions(date_order=given.date_order, timezone=given.timezone)
    )
    table.name, time = name, format_of(table.columns, list(table.columns), has_time_unit=True)
    if not time.is_calendar:
        raise InputError(f'{name} is "{value}"; it must be a date and time, like those in the table')
    table.load()
    return float(table.times(time, time_unit)[0])


def _holds_outcomes(column: Column) -> bool:
    words = [folded(text.removesuffix(".0")) for text in column.sample]
    return bool(words) and all(_GOOD_OUTCOMES.fullmatch(word) or _BAD_OUTCOMES.fullmatch(word) for word in words)


def read_events(
    source: Source | ArrayLike, column: ColumnChoice | None, time_unit: str, options: ReadOptions | None
) -> EventTimes:
    check_choice("time_unit", time_unit, list(SECONDS))
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        if np.asarray(source).dtype.kind in "iuf":
            return EventTimes(
                np.sort(check_array("events", source, "finite").ravel(), kind="stable"), None, False, options
            )
        source = pd.DataFrame({"time": pd.Series(source).reset_index(drop=True)})
    table = InputTable(source, options)
    columns = table.columns
    columns.expect(EVENT_ROLES, time=column)
    time, outcome = find_time(columns, has_time_unit=True), columns.assign("outcome", _holds_outcomes)
    if time is None:
        if len(others := columns.free(lambda own: own.holds != "words")) != 1:
            raise columns.lacks("time", "--time")
        others[0].role, time = "time", format_of(columns, others, has_time_unit=True)
    table.load([outcome], may_be_empty=True)
    if outcome:
        is_good = table.labels(outcome).where(lambda text: _GOOD_OUTCOMES.fullmatch(folded(text.removesuffix(".0"))))
        table.drop(is_good, f'whose "{outcome.title}" shows no event, unless --ignore names that column')
    times = table.times(time, time_unit)
    table.skipped(is_unused := np.isnan(times), "with no time")
    if (wrong := wrong_times(table, time, times, time_unit)) is not None:
        is_unused |= wrong
    table.mention_unused_columns()
    return EventTimes(np.sort(times[~is_unused]), time_unit if time.has_unit else None, time.is_calendar, options)
