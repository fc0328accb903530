"""Tables of lives: how long each unit, or each group of like units, lasted or has lasted so far."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Bools, Floats
from wearline._base.errors import DataWarning, InputError, warn
from wearline.files._columns import Column, Columns, key_of
from wearline.files._dates import shown_time
from wearline.files._events import Moment, read_moment
from wearline.files._log_reasons import chosen_rows
from wearline.files._outcomes import has_failed, holds_outcomes, names_outcomes, speaks_of_lives
from wearline.files._table import InputTable, Labels
from wearline.files._times import format_of, holds_day_numbers
from wearline.files._units import SECONDS

LIFE_ROLES = ("life", "status", "count", "entry", "group", "unit", "installed", "removed", "so_far")
_LIFE = re.compile(
    r"(\w+_)?(life|lifetime|lives|ttf|lebensdauer|standzeit)(_\w+)?|\w*(to|at|until|before)_(fail\w*|removal|event"
    r"|exit|end)|(exit|final|end|failure)_age|survival_time"
)
_USAGE = re.compile(r"durations?|km|miles|mileage|months|years|revolutions|starts")
_COUNT = re.compile(
    r"n|count|counts|number|qty|quantity|freq(uency)?|weights?|(n|no|num|number)_(of_)?(units|items|in_(state|group))"
    r"|units|anzahl"
)
_ENTRY = re.compile(r"(\w+_)?(entry|entered)(_\w+)?|(start|initial)_age|age_at_start|(left_)?trunc\w*|tl")
_GROUP = re.compile(r"group|type|model|component|part|design|supplier|make|class|(\w+_)(type|model)|typ")
_INSTALLED = re.compile(
    r"(date_(of_)?)?(install\w*|fitted|commission\w*|in_service|mounted|einbau\w*)(_(date|on|at|since))?"
)
_REMOVED = re.compile(r"(date_(of_)?)?(remov\w+|replace\w+|fail\w+|retired|ausbau\w*)(_(date|on|at))?")
_SO_FAR = re.compile(r"(current|present)_\w+|\w+_(so_far|to_date|now)")


@dataclass(frozen=True)
class LifeColumns:
    life: Column
    status: Column | None
    count: Column | None
    entry: Column | None
    group: Column | None
    installed: Column | None = None  # Then `life` holds the dates of removal.
    so_far: Column | None = None  # The ages of the units that have no life yet.


@dataclass(frozen=True)
class Lives:
    """Of one group."""

    name: str
    ends: Floats  # The ages at which they failed or were last seen.
    failed: Bools
    counts: Floats
    entries: Floats  # The ages from which they were watched.


def _first(columns: Columns, role: str, found: list[Column]) -> Column | None:
    return columns.assign(role) if columns.is_chosen(role) else columns.give(role, found)


def _could_be_states(columns: Columns, time: Column, status: Column) -> bool:
    """In a log of states the rows are in order of time, and a machine has several."""
    names = columns.free(lambda c: c.rank("machine") is not None or c.rank("unit") is not None)
    try:
        steps = np.diff(np.array([text.replace(",", ".") for text in time.sample], float))
    except ValueError:
        return True
    if names and len(names[0].sample) == len(time.sample) == len(status.sample):
        order = np.argsort(names[0].sample, kind="stable")
        is_same = np.array(names[0].sample)[order][1:] == np.array(names[0].sample)[order][:-1]
        steps, states = np.diff(np.append(0, np.cumsum(steps))[order])[is_same], np.array(status.sample)[order]
        changes = (states[1:] != states[:-1])[is_same]
    else:
        changes = np.array(status.sample[1:]) != np.array(status.sample[:-1])
    is_sampled = len(steps) > 3 and np.mean(np.isclose(steps, np.median(steps))) > 0.6 and np.median(steps) != 0
    return bool((np.all(steps >= 0) or np.all(steps <= 0)) and (is_sampled or not len(changes) or changes.mean() > 0.7))


def _group(columns: Columns) -> Column | None:
    named_groups = columns.free(lambda c: bool(_GROUP.fullmatch(c.key)))
    repeated = columns.free(lambda c: c.rank("machine") in (0, 1, 2) and len(set(c.sample)) <= len(c.sample) / 3)
    group = _first(columns, "group", (named_groups or repeated)[:1])
    for column in columns.free(lambda c: c.rank("unit") is not None or c.rank("machine") is not None)[:1]:
        column.role = "unit"
    return group


def _could_be_life(column: Column) -> bool:
    return bool(_LIFE.fullmatch(column.key) or _USAGE.fullmatch(column.key)) or column.rank("time") is not None


def _dates_of_service(columns: Columns) -> tuple[list[Column], list[Column]]:
    """Of installation, and of removal. A spreadsheet's day numbers count only where no column gives the life itself."""
    named = columns.free(lambda c: bool(_INSTALLED.fullmatch(c.key) or _REMOVED.fullmatch(c.key)))
    has_life = bool(columns.free(lambda c: c.holds == "numbers" and c not in named and _could_be_life(c)))
    dates = [c for c in named if c.holds == "dates" or (holds_day_numbers(c) and not has_life and not c.seconds)]
    return [c for c in dates if _INSTALLED.fullmatch(c.key)], [c for c in dates if _REMOVED.fullmatch(c.key)]


def _refuse_doubtful_day_numbers(columns: Columns, bounds: list[Column]) -> None:
    """45130 under "Installed" is a day in 2023, or the reading of an hour meter."""
    for column in bounds:
        is_stated = column.seconds or columns.options.date_order == "numbers"
        if holds_day_numbers(column) and not (
            is_stated or format_of(columns, [column], has_time_unit=True).is_calendar
        ):
            raise InputError(
                f'{columns.name}: "{column.title}" holds numbers like {column.sample[0]}, which may be a '
                "spreadsheet's dates; give --date-order serial if they are, or --date-order numbers"
            )


def dated_life_columns(columns: Columns) -> LifeColumns | None:
    chosen = set(map(key_of, columns.options.columns or ()))
    installed, removed = _dates_of_service(columns)
    other_dates = columns.free(lambda c: c.holds == "dates" and c not in installed[:1] + removed[:1])
    is_log = chosen - set(LIFE_ROLES) or other_dates
    if not chosen & {"installed", "removed"} and (is_log or "life" in chosen or not (installed and removed)):
        return None
    columns.expect(LIFE_ROLES)
    first, last = (
        _first(columns, role, [c for c in own if not c.role])
        for role, own in (("installed", installed), ("removed", removed))
    )
    if not (first and last):
        raise columns.lacks("removed" if first else "installed")
    _refuse_doubtful_day_numbers(columns, [first, last])
    statuses = columns.free(holds_outcomes) or columns.free(lambda c: c.holds == "words" and names_outcomes(c))
    return LifeColumns(last, _first(columns, "status", statuses), None, None, _group(columns), first)


def life_columns(columns: Columns) -> LifeColumns | None:
    """None if the table is a log of some other kind. It then gives no roles."""
    if dated := dated_life_columns(columns):
        return dated
    chosen = set(map(key_of, columns.options.columns or ()))
    numeric = columns.free(lambda c: c.holds == "numbers" and not holds_outcomes(c))
    entries, counts = ([c for c in numeric if pattern.fullmatch(c.key)] for pattern in (_ENTRY, _COUNT))
    numeric = [c for c in numeric if c not in entries and c not in counts]
    named = [c for c in numeric if _LIFE.fullmatch(c.key)]
    lives = named or [c for c in numeric if _could_be_life(c)]
    names = columns.free(lambda c: c.rank("machine") is not None or c.rank("unit") is not None)
    is_by_unit = any(len(set(column.sample)) == len(column.sample) > 2 for column in names)
    statuses = columns.free(holds_outcomes)
    if named or is_by_unit:  # Its words may be the names of failure modes.
        statuses = statuses or columns.free(lambda c: c.holds == "words" and names_outcomes(c))
    if not chosen & {"life", "status", "count", "entry", "group"}:
        has_bounds = any(c.rank("start") is not None or c.rank("end") is not None for c in numeric if c not in lives)
        if chosen or len(lives) != 1 or has_bounds or (not named and columns.free(lambda c: c.holds == "dates")):
            return None
        is_plain = bool(named or is_by_unit or entries or (counts and statuses)) or any(map(speaks_of_lives, statuses))
        if not is_plain and (
            len(statuses) != 1 or len(set(statuses[0].sample)) < 2 or _could_be_states(columns, lives[0], statuses[0])
        ):
            return None
    columns.expect(LIFE_ROLES)
    status = _first(columns, "status", [c for c in statuses if not c.role])
    count, entry = (
        _first(columns, role, [c for c in own if not c.role]) for role, own in (("count", counts), ("entry", entries))
    )
    if not (life := _first(columns, "life", [c for c in lives if not c.role])):
        raise columns.lacks("life")
    so_far = _first(columns, "so_far", [c for c in numeric if not c.role and _SO_FAR.fullmatch(key_of(c.header))])
    return LifeColumns(life, status, count, entry, _group(columns), None, so_far)


def _ages(table: InputTable, column: Column, time_unit: str, usual_seconds: float | None) -> tuple[Floats, bool]:
    if column.holds == "durations":
        return table.times(format_of(table.columns, [column], has_time_unit=True), time_unit), True
    seconds = column.seconds or usual_seconds
    return table.numbers(column) * (seconds / SECONDS[time_unit] if seconds else 1), seconds is not None


def _ages_from_dates(
    table: InputTable, columns: LifeColumns, time_unit: str, end: Moment | None
) -> tuple[Floats, Bools]:
    """With the units that have not been removed."""
    assert columns.installed
    formats = [format_of(table.columns, [own], has_time_unit=True) for own in (columns.installed, columns.life)]
    installed, removed = (table.times(own, time_unit) for own in formats)
    is_calendar = formats[0].is_calendar  # Or else they are a meter's readings.
    last, is_open = float(np.fmax.reduce(np.append(installed, removed))), np.isnan(removed)
    if end is not None and (last := read_moment("end", end, time_unit, is_calendar, table.options)) < np.fmax.reduce(
        removed
    ):
        raise InputError("end is before the table's last removal")
    if end is None and is_open.any():
        shown = shown_time(last, time_unit, table.options.timezone) if is_calendar else f"{last:g} {time_unit}"
        warn(
            f'{table.name}: the units with no date in "{columns.life.title}" count as running until the table\'s last '
            f"date, {shown}; give --end if they have run longer",
            DataWarning,
        )
    return np.where(is_open, last, removed) - installed, is_open


def read_lives(
    table: InputTable, columns: LifeColumns, failures: Collection[str] | None, time_unit: str, end: Moment | None = None
) -> tuple[list[Lives], bool]:
    """With whether the ages had a unit, and are now in the one that was asked for."""
    table.load([columns.status, columns.group])
    if columns.installed:
        (ends, is_open), has_unit = _ages_from_dates(table, columns, time_unit, end), True
    else:
        ends, has_unit = _ages(table, columns.life, time_unit, None)
        is_open = np.isnan(ends) & (columns.so_far is not None)
    if columns.so_far:
        ends = np.where(is_open, _ages(table, columns.so_far, time_unit, columns.life.seconds)[0], ends)
    entries = (
        np.nan_to_num(_ages(table, columns.entry, time_unit, columns.life.seconds)[0])
        if columns.entry
        else np.zeros(len(table))
    )
    counts = np.ones(len(table)) if columns.count is None else table.numbers(columns.count)
    if columns.status is None and not is_open.any():
        warn(f"{table.name}: no column says which units are still running, so all count as failed", DataWarning)
    failed = np.ones(len(table), bool)
    if failures is not None:
        failed = chosen_rows(table, [table.labels(columns.status)] if columns.status else [], failures)
    elif columns.status:
        failed = has_failed(table, columns.status, ", or else name the failures with --failure")
    if columns.status and (is_undated := failed & is_open).any():
        raise InputError(
            f'{table.where(int(is_undated.argmax()))}: it has failed, but "{columns.life.title}" is missing'
        )
    failed &= ~is_open
    groups = (
        Labels(np.zeros(len(table), np.intp), ["all units"])
        if columns.group is None
        else table.labels(columns.group).filled_down()
    )
    faults = {
        "the life is missing": np.isnan(ends),
        "the life must be above 0": (ends < 0) | ((ends == 0) & failed),
        "the count must be a number of units": ~(counts >= 0),
        "the age at entry must be from 0 to the life, and below it for a failure": (entries < 0)
        | (entries > ends)
        | ((entries == ends) & failed),
        "the group is missing": groups.codes < 0,
    }
    if columns.status and not columns.status.read_as:
        faults["the status is missing"] = (table.labels(columns.status).codes < 0) & ~is_open
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.where(int(rows.argmax()))}: {fault}")
    if (
        columns.status
        and columns.status.read_as
        and re.fullmatch("status|state|outcome|result|condition|delta", columns.status.key)
    ):
        warn(
            f'{table.name}: took 1 in "{columns.status.title}" as failed; if it means running, call the column '
            '"censored"',
            DataWarning,
        )
    table.mention_unused_columns()
    found = [
        Lives(name, ends[rows], failed[rows], counts[rows], entries[rows])
        for code, name in enumerate(groups.names)
        for rows in [(groups.codes == code) & (counts > 0) & (ends > entries)]
    ]
    return found, has_unit
