"""The roles of the columns in a log: of stops, of states, or of bare failures."""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass

from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.files._clock_columns import ClockForm, clock_form, holds_clocks
from wearline.files._columns import Column, Columns
from wearline.files._times import TimeFormat, find_time, format_of, holds_days, split_date
from wearline.files._units import seconds_in
from wearline.files._vocabulary import FAILURE_STATES, NO_MACHINE, NO_REPAIR_TIME, PAPERWORK, RUNNING_STATES
from wearline.files._words import FLAGS, folded

LOG_ROLES = ("machine", "start", "end", "duration", "date", "time", "state", "reason", "planned", "failed")


@dataclass
class LogColumns:
    machine: Column | None
    line: Column | None  # Two lines may each have a machine of one name.
    start: TimeFormat  # Or the time of a state or a failure.
    end: TimeFormat | None  # The same as `start` if the log gives only each stop's end and duration.
    duration: Column | None
    duration_unit: Column | None
    state: Column | None
    reasons: list[Column]
    planned: Column | None  # A flag.
    failed: Column | None  # Likewise.


def _is_dated(column: Column) -> bool:
    return column.holds == "dates" or holds_days(column)


def _could_be_moment(columns: Columns) -> Callable[[Column], bool]:
    """A column named "Down time" holds moments only if it holds dates, or times of day beside those of the ends."""
    has_clock_ends = bool(columns.candidates("end", holds_clocks))

    def accept(column: Column) -> bool:
        if column.holds != "dates" and column.rank("duration") is not None:
            return has_clock_ends and holds_clocks(column)
        return column.holds != "words" or holds_clocks(column)

    return accept


def _moment(columns: Columns, role: str, date: list[Column], accept: Callable[[Column], bool]) -> TimeFormat | None:
    """A date and a time of day in two columns are one moment. A time of day alone belongs to the row's `date`."""
    found = columns.candidates(role, accept)
    if len(found) == 1 and holds_days(found[0]):  # Its time of day may be named otherwise, and follow it.
        found += columns.free(
            lambda c: (
                c.index == found[0].index + 1
                and holds_clocks(c)
                and (not c.header or c.rank("time") in (0, 3) or c.rank(role) is not None)
            )
        )
    days, clocks = [c for c in found if holds_days(c) and c.sample], [c for c in found if clock_form(c)]
    if len(found) == 2 and len(days) == len(clocks) == 1 and days != clocks:
        parts = [*days, *clocks]
    elif column := columns.give(role, found):
        parts = [*date, column] if column not in date and _is_time_of_day(columns, column, date) else [column]
    else:
        return None
    for part in parts:
        part.role = part.role or (role if part in found else "date")
    return format_of(columns, parts, has_time_unit=True, is_split=len(parts) > 2)


def _is_time_of_day(columns: Columns, column: Column, date: list[Column]) -> bool:
    if not date or clock_form(column):
        return bool(date)
    if column.holds == "numbers" and all(re.fullmatch(r"([01]?\d|2[0-4])([.,]\d+)?", text) for text in column.sample):
        example = max(column.sample, key=len)
        raise InputError(
            f'{columns.name}: "{column.title}" holds times of day like {example}, with either minutes or decimals of '
            f'an hour; write them like 08:30, or give --ignore "{date[0].title}" if they are running hours'
        )
    return False


def _start_and_end(columns: Columns) -> tuple[TimeFormat | None, TimeFormat | None]:
    dates = columns.candidates("date", holds_days) or columns.free(
        lambda c: holds_days(c) and bool(c.sample) and c.rank("start") is None and c.rank("end") is None
    )
    accept = _could_be_moment(columns)
    if not (start := _moment(columns, "start", dates[:1] or (split_date(columns) or [])[:3], accept)):
        return None, None
    has_length = bool(columns.candidates("duration", lambda c: c.holds in ("numbers", "durations") and bool(c.seconds)))

    def could_be_end(column: Column) -> bool:
        if start.is_calendar and column.holds == "numbers" and column.seconds and not start.seconds:
            return False  # "Stop (min)" is a length.
        return accept(column) and not (has_length and "closed" in column.key)  # Paperwork outlasts the stop.

    date = start.columns[:-1] or [column for column in start.columns if _is_dated(column)]
    if end := _moment(columns, "end", date, could_be_end):
        end.may_be_open = True
    return start, end


def _duration(columns: Columns, has_start: bool) -> Column | None:
    is_dated = any(map(_is_dated, columns))
    found = columns.candidates(
        "duration",
        lambda c: c.holds in ("numbers", "durations", "nothing") and (has_start or is_dated or c.rank("duration") != 2),
    )
    if len(found) > 1 and len({column.key for column in found}) == 1 and all(column.seconds for column in found):
        found = [min(found, key=lambda column: column.seconds or 0)]  # One length in several units.
    return columns.give("duration", found)


def _unnamed_duration(columns: Columns, *, may_be_clock: bool) -> Column | None:
    """Among dates, a column in a unit of time is the stops' length, unless its name says otherwise."""

    def accept(column: Column) -> bool:
        is_of_durations = column.holds == "durations" and (may_be_clock or not holds_clocks(column))
        has_unit = column.holds == "numbers" and bool(column.seconds and column.unit)
        is_count = column.rank("time") == 5 or (column.rank("time") == 6 and column.holds == "numbers")
        return (is_of_durations or has_unit) and not is_count and not NO_REPAIR_TIME.search(column.key)

    if column := columns.give("duration", columns.free(accept)):
        warn(
            f'{columns.name}: took "{column.title}" as the length of each stop; if it is not, name it with --ignore',
            DataWarning,
        )
    return column


def _unnamed_bounds(columns: Columns, start: TimeFormat | None) -> tuple[TimeFormat | None, TimeFormat | None]:
    """Two columns of times, in whatever language, are a start and an end."""
    dated = columns.free(lambda c: c.holds == "dates" and not PAPERWORK.search(c.key))
    date, clocks = list[Column](), columns.free(holds_clocks)
    if start is None and len(dated) == 1 and holds_days(dated[0]) and len(clocks) == 2:
        date, dated = dated, [c for c in clocks if c.rank("time") is None]
    elif start is not None:
        dated = [c for c in dated if c.index > start.columns[-1].index and c.rank("time") in (None, 7)]
        dated = [c for c in dated if c.rank("start") is None and holds_days(c) == holds_days(start.columns[0])]
    elif any(column.rank("time") in (0, 1, 2, 3, 4) or holds_days(column) for column in dated):
        return None, None
    if len(dated) != (1 if start else 2) or columns.is_chosen("time"):
        return start, None
    for role, column in zip(["date", "start", "end"][-len(date + dated) :], date + dated, strict=True):
        column.role = role
    taken = " and ".join(f'"{column.title}" as the {column.role}' for column in dated)
    warn(f"{columns.name}: took {taken} of each stop; if not, choose with --column or --ignore", DataWarning)
    *starts, end = (format_of(columns, [*date, column], has_time_unit=True) for column in dated)
    return start or starts[0], dataclasses.replace(end, may_be_open=True)


def _times(columns: Columns) -> tuple[TimeFormat, TimeFormat | None, Column | None]:
    start, end = _start_and_end(columns)
    duration = _duration(columns, has_start=start is not None)
    if end is None and duration is None:
        start, end = _unnamed_bounds(columns, start)
    if end is None and duration is None and (start.is_calendar if start else any(map(_is_dated, columns))):
        duration = _unnamed_duration(columns, may_be_clock=start is not None)
    if start is None and duration and len(columns.free(_is_dated)) == 1:
        start = end = _moment(columns, "end", [], _is_dated)
    if start is None and duration and not columns.free(lambda c: _is_dated(c) and c.rank("time") in (0, 1, 2, 3, 4)):
        created = columns.give("start", columns.free(lambda c: _is_dated(c) and "creat" in c.key))
        start = format_of(columns, [created], has_time_unit=True) if created else None
    if not (start := start or find_time(columns, has_time_unit=True)):
        raise InputError(
            f"{columns.name}: a log needs the columns start and end, start and duration, or time and state; choose "
            f"them with --column ROLE=NAME: {columns}"
        )
    if end is None and start.clock is ClockForm.RANGE_START:
        end = dataclasses.replace(start, clock=ClockForm.RANGE_END)
    return start, end, duration


def holds_flags(column: Column) -> bool:
    return all(text.lower().removesuffix(".0") in FLAGS for text in column.sample)


def _holds_states(column: Column) -> bool:
    words = set(map(folded, column.sample))
    return any(map(RUNNING_STATES.fullmatch, words)) and any(map(FAILURE_STATES.fullmatch, words))


def log_columns(columns: Columns) -> LogColumns:
    columns.expect(LOG_ROLES)
    start, end, duration = _times(columns)
    duration_unit = None
    if duration and not duration.seconds:
        units = columns.free(lambda c: c.index == duration.index + 1 and bool(c.sample))
        duration_unit = columns.give("duration_unit", [c for c in units if all(map(seconds_in, c.sample))])
    planned, failed = (
        columns.assign(role, lambda c: bool(c.sample) and holds_flags(c)) for role in ("planned", "failed")
    )
    machine = columns.assign("machine", lambda c: c.holds != "dates" and c.key != "name")
    state = None
    if end is None and duration is None:
        state = columns.assign("state") or columns.give("state", columns.free(_holds_states))
    reasons = [c for c in columns.free() if c.rank("reason") is not None or c.rank("state") is not None]
    if columns.is_chosen("reason") or (columns.is_chosen("state") and state is None):
        reasons = columns.candidates("reason" if columns.is_chosen("reason") else "state")
    for column in reasons:
        column.role = "reason"
    machine = machine or columns.assign("tag") or _unnamed_machine(columns)
    lines = [] if columns.is_chosen("machine") or machine is None else columns.candidates("line")
    return LogColumns(
        machine,
        lines[0] if lines else None,
        start,
        end,
        duration,
        duration_unit,
        state,
        sorted(reasons, key=lambda c: c.rank("state") is not None),
        planned,
        failed,
    )


def _unnamed_machine(columns: Columns) -> Column | None:
    """A "Name" may be a technician's, so it is no better than any other column of words."""
    found = columns.free(lambda column: column.key == "name" or _repeats_names(column))
    found = [column for column in found if column.key == "name" or len(set(column.sample)) > 1] or found
    if (machine := columns.give("machine", found)) and machine.header and machine.key != "name":
        warn(
            f'{columns.name}: took "{machine.title}" ({listing(dict.fromkeys(machine.sample), 3)}) as the machines; '
            "if it is not, name it with --ignore",
            DataWarning,
        )
    return machine


def _repeats_names(column: Column) -> bool:
    """Neither a ticket's number, which never repeats, nor a person or a shift."""
    repeats = len(set(column.sample)) < len(column.sample) or len(column.sample) < 3
    is_id = column.key == "id" and len(set(column.sample)) < len(column.sample)
    is_other = NO_MACHINE.search(column.key) or column.key.endswith("_id")
    return is_id or (column.holds == "words" and repeats and not is_other)
