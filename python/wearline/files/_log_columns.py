"""The roles of the columns in a log: of stops, of states, or of bare failures."""

import re
from dataclasses import dataclass

from wearline._base.errors import InputError
from wearline.files._columns import Column, Columns
from wearline.files._times import TimeFormat, find_time, format_of, holds_clocks, holds_days
from wearline.files._words import FLAGS

LOG_ROLES = ("machine", "start", "end", "duration", "date", "time", "state", "reason", "planned", "failed")


@dataclass
class LogColumns:
    machine: Column | None
    start: TimeFormat  # Or the time of a state or a failure.
    end: TimeFormat | None
    duration: Column | None
    state: Column | None
    reasons: list[Column]
    planned: Column | None  # A flag.
    failed: Column | None  # Likewise.


def _could_be_moment(column: Column) -> bool:
    return column.holds != "words" or holds_clocks(column)


def _moment(columns: Columns, role: str, date: Column | None) -> TimeFormat | None:
    """A date and a time of day in two columns are one moment. A time of day alone belongs to the row's `date`."""
    found = columns.candidates(role, _could_be_moment)
    if len(found) == 1 and holds_days(found[0]):  # Its time of day may be named only "time", and follow it.
        found += columns.free(lambda c: c.index == found[0].index + 1 and holds_clocks(c) and c.rank("time") in (0, 3))
    days, clocks = [c for c in found if holds_days(c) and c.sample], [c for c in found if holds_clocks(c)]
    if len(found) == 2 and len(days) == len(clocks) == 1:
        parts = [*days, *clocks]
    elif column := columns.give(role, found):
        parts = [date, column] if date and holds_clocks(column) else [column]
    else:
        return None
    for part in parts:
        part.role = part.role or (role if part in found else "date")
    return format_of(columns, parts, has_time_unit=True)


def holds_flags(column: Column) -> bool:
    return all(text.lower().removesuffix(".0") in FLAGS for text in column.sample)


def log_columns(columns: Columns) -> LogColumns:
    columns.expect(LOG_ROLES)
    dates = columns.candidates("date", holds_days) or columns.free(
        lambda c: holds_days(c) and bool(c.sample) and c.rank("start") is None and c.rank("end") is None
    )
    start = _moment(columns, "start", dates[0] if dates else None)
    end = None
    if start:
        end = _moment(columns, "end", start.columns[0] if len(start.columns) > 1 else None)
    duration = columns.assign(
        "duration",
        lambda c: (
            c.holds in ("numbers", "durations", "nothing")
            and (bool(start) or c.rank("duration") != 2 or bool(columns.free(lambda d: d.holds == "dates")))
        ),
    )
    if not (start := start or find_time(columns, has_time_unit=True)):
        raise InputError(
            f"{columns.name}: a log needs the columns start and end, start and duration, or time and state; choose "
            f"them with --column ROLE=NAME: {columns}"
        )
    planned, failed = (
        columns.assign(role, lambda c: bool(c.sample) and holds_flags(c)) for role in ("planned", "failed")
    )
    machine = columns.assign("machine", lambda c: c.holds != "dates")
    state = columns.assign("state") if end is None and duration is None else None
    reasons = [c for c in columns.free() if c.rank("reason") is not None or c.rank("state") is not None]
    if columns.is_chosen("reason") or (columns.is_chosen("state") and state is None):
        reasons = columns.candidates("reason" if columns.is_chosen("reason") else "state")
    for column in reasons:
        column.role = "reason"
    if machine is None:
        machine = columns.assign("tag") or columns.give("machine", columns.free(_repeats_names))
    return LogColumns(
        machine,
        start,
        end,
        duration,
        state,
        sorted(reasons, key=lambda c: c.rank("state") is not None),
        planned,
        failed,
    )


def _repeats_names(column: Column) -> bool:
    """Neither a ticket's number, which never repeats, nor a person or a shift."""
    is_person = re.search("techn|operator|fitter|mechanic|user|person|_by|crew|team|shift|product|supplier", column.key)
    repeats = len(set(column.sample)) < len(column.sample) or len(column.sample) < 3
    is_id = column.key == "id" and len(set(column.sample)) < len(column.sample)
    return is_id or (column.holds == "words" and not is_person and repeats and not column.key.endswith("_id"))
