"""Tables of events: their times, their counts by period, or the gaps between them."""

import dataclasses
import os
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline._base.arrays import Bools, Floats, check_array
from wearline._base.errors import DataWarning, InputError, check_choice, listing, warn
from wearline.files._clocks import DAY, as_shown
from wearline.files._columns import Column, ColumnChoice
from wearline.files._event_columns import (
    NAMES_PERIOD,
    gap_column,
    group_column,
    is_named_count,
    period_column,
    period_of,
    period_starts,
    possible_counts,
)
from wearline.files._options import ReadOptions
from wearline.files._readings import wrong_times
from wearline.files._sources import Source
from wearline.files._table import InputTable, Labels
from wearline.files._times import TimeFormat, find_time, format_of
from wearline.files._units import SECONDS, check_time
from wearline.files._words import folded

Moment: TypeAlias = float | str | pd.Timestamp


EVENT_ROLES = ("time", "date", "outcome", "count", "gap", "group")
MOST_EVENTS = 10_000_000  # From counts.
_GOOD_OUTCOMES = re.compile(r"0|false|no|ok|good|pass(ed)?|accepted|censored|suspended|io|i\.o|gut")
_BAD_OUTCOMES = re.compile(r"1|true|yes|nok|ng|bad|fail(ed|ure)?|reject(ed)?|defect(ive)?|nio|n\.i\.o|schlecht")


@dataclass(frozen=True)
class EventTimes:
    times: Floats  # Sorted.
    time_unit: str | None  # If they had a unit or were clock times.
    is_calendar: bool
    options: ReadOptions | None
    groups: Labels | None = None  # Whose each is.
    widths: Floats | None = None  # Of the periods that the times begin, if only those are known.
    watched: Floats | None = None  # Rows of begin and end, where the record shows them.
    watched_by_group: tuple[Floats, ...] = ()
    form: str | None = None  # In words, unless it is a list of times.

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


def _not_negative(table: InputTable, column: Column, values: Floats, what: str) -> Floats:
    is_wrong = (values < 0) | ((values % 1 > 0) if what == "count" else False)
    if is_wrong.any():
        row, kind = int(is_wrong.argmax()), "a whole number" if what == "count" else "a time"
        raise InputError(
            f'{table.where(row)}: "{column.title}" is {values[row]:g}; a {what} must be {kind} of 0 or more'
        )
    return values


def _groups(table: InputTable, column: Column | None) -> Labels | None:
    """Names that differ only in their case are one, and rows with none are a group too."""
    if column is None:
        return None
    spellings: dict[str, str] = {}
    found = table.labels(column).filled_down().renamed(lambda name: spellings.setdefault(folded(name), name))
    if (found.codes < 0).any():
        found = Labels(np.where(found.codes < 0, len(found.names), found.codes), [*found.names, "(blank)"])
    return found if len(found.names) > 1 else None


def _in_order(record: EventTimes, is_used: Bools) -> EventTimes:
    rows = np.flatnonzero(is_used)[np.argsort(record.times[is_used], kind="stable")]
    groups = record.groups and Labels(record.groups.codes[rows], record.groups.names)
    widths = None if record.widths is None else record.widths[rows]
    return dataclasses.replace(record, times=record.times[rows], groups=groups, widths=widths)


def _from_gaps(table: InputTable, gap: Column, groups: Labels | None, time_unit: str) -> EventTimes:
    time = format_of(table.columns, [gap], has_time_unit=True)
    gaps = _not_negative(table, gap, table.times(time, time_unit), "gap")
    codes = np.zeros(len(gaps), np.intp) if groups is None else groups.codes
    is_first = ~pd.Series(codes).duplicated().to_numpy()  # The first event has no gap before it.
    table.skipped(is_unused := np.isnan(gaps) & ~is_first, "with no gap")
    times = pd.Series(np.nan_to_num(gaps)).groupby(codes).cumsum().to_numpy()
    watched, form = np.array([[0, times.max(initial=0)]]), f'gaps between events, from "{gap.title}"'
    unit = time_unit if time.has_unit else None
    return _in_order(EventTimes(times, unit, False, table.options, groups, watched=watched, form=form), ~is_unused)


def _without_running_totals(table: InputTable, column: Column, counts: Floats, rows: EventTimes) -> Floats:
    frame = pd.DataFrame({"time": rows.times, "count": counts, "group": rows.groups.codes if rows.groups else 0})
    steps = frame.dropna().sort_values("time", kind="stable").groupby("group")["count"].diff()
    if table.columns.is_chosen("count") or (steps < 0).any() or (steps > 0).sum() < 10:
        return counts
    warn(
        f'{table.name}: "{column.title}" never falls, and was taken as a running total; if not, give --column '
        f'"count={column.title}"',
        DataWarning,
    )
    return steps.reindex(frame.index).to_numpy()


def _from_counts(table: InputTable, counts: list[Column], rows: EventTimes, is_used: Bools, step: float) -> EventTimes:
    """If periods with no event are listed, then those that are not listed were not watched."""
    for column in counts:
        column.role = "count"
    values = np.array([_not_negative(table, own, table.numbers(own), "count") for own in counts])
    values = np.array([_without_running_totals(table, *pair, rows) for pair in zip(counts, values, strict=True)])
    is_listed = ~np.isnan(values) & is_used
    table.skipped(is_blank := np.isnan(values).all(axis=0) & is_used, "with no count")
    is_used = is_used & ~is_blank
    values = np.where(is_used, np.nan_to_num(values), 0)
    if values.sum() > MOST_EVENTS:
        raise InputError(f"{table.name}: the counts add up to {values.sum():,.0f}, past the limit of {MOST_EVENTS:,}")
    starts = np.unique(rows.times[is_used])
    gaps = np.diff(starts, append=np.inf)
    widths = np.where(gaps < 1.12 * step, gaps, step)
    lists_zeros = not values[is_listed].all()

    def watched(is_own: Bools) -> Floats:
        own = np.searchsorted(starts, np.unique(rows.times[is_own])) if lists_zeros and is_own.any() else slice(None)
        spans = np.column_stack([starts[own], starts[own] + widths[own]])
        return spans if lists_zeros or not len(spans) else np.array([[spans[0, 0], spans[-1, 1]]])

    by_group = [is_used & (rows.groups.codes == k) for k in range(len(rows.groups.names))] if rows.groups else is_listed
    column_of, row_of = np.divmod(np.repeat(np.arange(values.size), values.ravel().astype(np.intp)), values.shape[1])
    groups = rows.groups and Labels(rows.groups.codes[row_of], rows.groups.names)
    titles = [own.title for own in counts]
    if (len(counts) > 1 or not is_named_count(counts[0])) and not table.columns.is_chosen("count"):
        warn(f"{table.name}: took {listing(titles)} as counts of events; if not, give --ignore", DataWarning)
    times = rows.times[row_of]
    record = dataclasses.replace(
        rows,
        times=times,
        groups=Labels(column_of, titles) if len(counts) > 1 else groups,
        widths=widths[np.searchsorted(starts, times)],
        watched=watched(is_used),
        watched_by_group=tuple(map(watched, by_group)),
        form=f"counts in periods of {step:.4g} {rows.time_unit or 'units of time'}, from {listing(titles)}",
    )
    return _in_order(record, np.ones(len(times), bool))


def _warn_if_like_gaps(table: InputTable, column: Column, times: Floats) -> None:
    is_shuffled = len(times) >= 20 and 0.3 < np.mean(np.diff(times) < 0) < 0.7
    if is_shuffled and times.min() >= 0 and np.median(times) < 0.3 * times.max():
        warn(
            f'{table.name}: "{column.title}" is out of order and mostly small, like gaps between events, but was taken '
            f'as their times; for gaps give --column "gap={column.header or column.position}"',
            DataWarning,
        )


def _from_times(
    table: InputTable, time: TimeFormat | Column, counts: list[Column], groups: Labels | None, time_unit: str
) -> EventTimes:
    """A column is one of weeks or months."""
    if isinstance(time, Column):
        times = period_starts(table, time) / SECONDS[time_unit]
        table.skipped(is_unused := np.isnan(times), "with no time")
        rows = EventTimes(times, time_unit, True, table.options, groups)
        length = (7 if "week" in (time.read_as or "") else 30.44) * DAY / SECONDS[time_unit]
        if counts:
            return _from_counts(table, counts, rows, ~is_unused, length)
        widths = np.full(len(times), length)
        return _in_order(dataclasses.replace(rows, widths=widths, form=time.read_as), ~is_unused)
    times, unit = table.times(time, time_unit), time_unit if time.has_unit else None
    table.skipped(is_unused := np.isnan(times), "with no time")
    if (wrong := wrong_times(table, time, times, time_unit)) is not None:
        is_unused |= wrong
    rows, used = EventTimes(times, unit, time.is_calendar, table.options, groups), times[~is_unused]
    steps = np.diff(used)
    if (
        not (groups or time.is_calendar)
        and NAMES_PERIOD.search(time.columns[0].key)
        and 0 < np.sum(steps < 0) < len(steps) / 10
    ):
        raise InputError(
            f'{table.where(int(np.flatnonzero(~is_unused)[(steps < 0).argmax() + 1]))}: "{time.columns[0].title}" '
            "starts "
            "over; write the year too, like 2025-W02 or 2025-01"
        )
    day = DAY / SECONDS[time_unit]
    shown = as_shown(np.round(used * SECONDS[time_unit]), table.options.timezone) if time.is_calendar else None
    has_only_dates = shown is not None and not (shown % DAY).any()
    step = period_of(np.unique(used)) if counts else None
    if counts and (step or has_only_dates or table.columns.is_chosen("count")):
        if len(counts) > 1 and groups:
            table.columns.give("count", counts)
        step = step or (day if has_only_dates else float(np.diff(np.unique(used)).min(initial=day)))
        return _from_counts(table, counts, rows, ~is_unused, step)
    if has_only_dates:
        rows = dataclasses.replace(rows, widths=np.full(len(times), day), form="dates with no times")
    elif not time.is_calendar:
        _warn_if_like_gaps(table, time.columns[0], used)
    return _in_order(rows, ~is_unused)


def read_events(
    source: Source | ArrayLike,
    column: ColumnChoice | None,
    time_unit: str,
    options: ReadOptions | None,
    by: ColumnChoice | None = None,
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
    columns.expect(EVENT_ROLES, time=column, group=by)
    gap, group = gap_column(columns), group_column(columns)
    period = None if gap else period_column(columns)
    time = None if gap else period or find_time(columns, has_time_unit=True)
    if time is None and gap is None:
        if len(others := columns.free(lambda own: own.holds != "words" and not is_named_count(own))) != 1:
            raise columns.lacks("time", "--time, or --column gap=NAME for the gaps between events")
        others[0].role, time = "time", format_of(columns, others, has_time_unit=True)
    outcome = columns.assign("outcome", _holds_outcomes)
    counts = [] if gap else possible_counts(columns)
    table.load([outcome, group, period], may_be_empty=True)
    if outcome and not gap:
        is_good = table.labels(outcome).where(lambda text: _GOOD_OUTCOMES.fullmatch(folded(text.removesuffix(".0"))))
        table.drop(is_good, f'whose "{outcome.title}" shows no event, unless --ignore names that column')
    elif outcome:
        outcome.role = None
    if gap:
        record = _from_gaps(table, gap, _groups(table, group), time_unit)
    else:
        assert time
        record = _from_times(table, time, counts, _groups(table, group), time_unit)
    table.mention_unused_columns()
    return record
