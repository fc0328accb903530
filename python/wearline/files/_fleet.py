"""The records of a fleet with several sensors: a row for each unit and time, and a column for each sensor."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.files._channels import Heading, column_values, find_column
from wearline.files._columns import Column, ColumnChoice, Columns, holding
from wearline.files._histories import ChosenColumns, as_sources, stacked_units, tells_units_apart
from wearline.files._options import ReadOptions
from wearline.files._outcomes import has_failed, holds_outcomes
from wearline.files._quality import Quality, could_be_quality
from wearline.files._readings import wrong_times
from wearline.files._signal_columns import EVENT_WORDS, Event
from wearline.files._signals import bad_quality, read_event_column
from wearline.files._sources import Source
from wearline.files._table import InputTable, Labels
from wearline.files._times import TimeFormat, find_time
from wearline.files._vocabulary import LIMIT
from wearline.files._words import folded

FLEET_ROLES = ("unit", "machine", "time", "date", "tag", "value", "status", "quality", "event")
_GIVES_THE_ANSWER = re.compile(
    r"(true_|max_)?(rul|ttf|life|remaining_\w+|\w+_(left|remaining|to_failure))|label\d*|max_cycles?"
)


class Place(NamedTuple):
    header: str
    position: int
    labels: tuple[str, ...] = ()  # If it holds words.


@dataclass(frozen=True)
class FleetLayout:
    unit: Heading | None
    time: Heading
    conditions: tuple[Heading, ...]
    sensors: tuple[Heading, ...]
    width: int
    unused: tuple[str, ...] = ()


@dataclass(frozen=True)
class UnitRecord:
    """One life, in order of time."""

    name: str
    times: Floats
    values: Floats  # By time, then condition and sensor; NaN where there is none.
    has_failed: bool  # At its last reading.
    is_last: bool = True  # Of its unit's lives.
    renewed_at: float | None = None  # If it follows a renewal.


@dataclass(frozen=True)
class Fleet:
    records: list[UnitRecord]
    layout: FleetLayout
    has_unit: bool
    is_calendar: bool
    tells_failures: bool  # Whether a column says which units have failed.


def _place(column: Column, labels: Sequence[str] = ()) -> Place:
    return Place(column.header, column.position, tuple(labels))


def _listed(columns: Columns, given: ColumnChoice | Sequence[ColumnChoice] | None, role: str) -> list[Column]:
    """A text may be several, with commas between them."""
    headers = {folded(column.header) for column in columns}
    found = [
        columns.named(own)
        for item in ([given] if isinstance(given, str | int) else given or ())
        for own in (
            map(str.strip, item.split(",")) if isinstance(item, str) and folded(item) not in headers else [item]
        )
    ]
    for column in found:
        if column.role:
            raise InputError(
                f'{columns.name}: "{column.title}" has two roles; they must be different columns; {columns}'
            )
        column.role = role
    return found


def _begins_with_unit_and_time(columns: Columns) -> bool:
    first, second, *rest = [*columns, None, None]
    if not (first and second and rest[0]) or first.role or second.role or second.holds != "numbers":
        return False
    try:
        steps = np.diff(np.array(second.sample, float))
    except ValueError:
        return False
    stays = np.array([before == after for before, after in itertools.pairwise(first.sample)])
    return len(stays) == len(steps) and bool(stays.mean() > 0.7 and np.all(steps[stays] > 0))


def _unit_and_time(
    table: InputTable, chosen: ChosenColumns, known: FleetLayout | None
) -> tuple[Column | None, TimeFormat]:
    columns, given = table.columns, {"unit": chosen.unit, "time": chosen.time}
    for role, wanted in (("unit", known.unit), ("time", known.time)) if known else ():
        is_open = given[role] is None and role not in (table.options.columns or {})
        if is_open and known and wanted and (found := find_column(columns, wanted, known.width)):
            given[role] = None if role == "time" and found.holds == "dates" else found.position
    if not any(column.header for column in columns) and not any(given.values()) and _begins_with_unit_and_time(columns):
        given = {"unit": 1, "time": 2}
        warn(
            f"{table.name}: took column 1 as the unit and 2 as the time; or choose with --unit and --time", DataWarning
        )
    columns.expect(FLEET_ROLES, **given)
    if not (time := find_time(columns, has_time_unit=True)):
        raise columns.lacks("time", "--time")
    role = "machine" if columns.is_chosen("machine") else "unit"
    return columns.assign(role, tells_units_apart) or columns.assign(role), time


def _holds_events(column: Column) -> bool:
    words = set(map(folded, column.sample))
    return words <= EVENT_WORDS.keys() and not any(word in ("failed", "failure", "breakdown") for word in words)


def _in_rows(
    table: InputTable, tag: Column, value: Column, units: Ints, times: Floats
) -> tuple[Ints, Floats, list[str]]:
    """From a row for each sensor: the first row of each moment, the values then, and the sensors' names."""
    tags = table.labels(tag)
    moments = pd.MultiIndex.from_arrays([units, times]).factorize()[0]
    if (twice := pd.MultiIndex.from_arrays([moments, tags.codes]).duplicated()).any():
        raise InputError(f"{table.where(int(twice.argmax()))}: this sensor has another reading at that time")
    values = np.full((moments.max() + 1, len(tags.names) + 1), np.nan)
    values[moments, tags.codes] = table.readings(value)
    table.skipped(tags.codes < 0, "with no sensor")
    return np.unique(moments, return_index=True)[1], values[:, :-1], tags.names


def _new_layout(table: InputTable, conditions: list[Column], sensors: list[Column]) -> tuple[list[Place], list[Place]]:
    if not sensors:
        found = table.columns.free(lambda c: c.holds == "numbers" and not LIMIT.fullmatch(c.key))
        found = [c for c in found if not (c.counts_rows and (c.header or c.position == 1))]
        if answers := [column for column in found if _GIVES_THE_ANSWER.fullmatch(column.key)]:
            warn(
                f"{table.name}: left out {listing(c.title for c in answers)}, which would give the life away",
                DataWarning,
            )
        for column in found:
            column.role, column.left_out = (None, "it gives the life away") if column in answers else ("sensor", None)
        sensors = [column for column in found if column not in answers]
    if not sensors:
        raise table.columns.lacks("sensor", "--value")
    worded = [_place(c, table.labels(c).names if c.holds == "words" else ()) for c in conditions]
    return worded, list(map(_place, sensors))


def _lives(name: str, times: Floats, values: Floats, failed: Bools | None, renewed: Bools) -> list[UnitRecord]:
    """With nothing to tell otherwise, every life ran to failure, but for one that follows a renewal and is the last."""
    is_marked = failed is not None and not failed.all()
    after_failure = np.append(False, failed[:-1] & ~failed[1:]) if failed is not None else renewed
    bounds = [*np.flatnonzero(np.append(True, (renewed | after_failure)[1:])), len(times)]
    records = []
    for k, (first, end) in enumerate(itertools.pairwise(bounds)):
        is_last = end == len(times)
        ended = not (is_last and k) if failed is None else bool(failed[first:end].any())
        if failed is not None and is_marked and ended:
            end = first + int(failed[first:end].argmax()) + 1
        rows = first + np.flatnonzero(~np.isnan(values[first:end]).all(axis=1) | (np.arange(first, end) == end - 1))
        if not np.isnan(values[rows]).all():
            title, renewed_at = (
                name + (f" (life {k + 1})" if k else ""),
                float(times[first]) if k or renewed[0] else None,
            )
            records.append(UnitRecord(title, times[rows], values[rows], ended, is_last, renewed_at))
    return records


def _records(
    table: InputTable, rows: Ints, units: Labels, times: Floats, values: Floats, failed: Bools | None, renewed: Bools
) -> list[UnitRecord]:
    """`values` has one row for each of the table's `rows`."""
    for missing, what in ((units.codes[rows] < 0, "unit"), (np.isnan(times[rows]), "time")):
        if missing.any():
            raise InputError(
                f"{table.where(int(rows[missing.argmax()]))}: the {what} is missing; fill it in or remove the row"
            )
    order = np.lexsort((times[rows], units.codes[rows]))
    rows, values = rows[order], values[order]
    is_tied = np.append(False, (np.diff(units.codes[rows]) == 0) & (np.diff(times[rows]) == 0))
    is_tied &= ~renewed[rows] & ~np.roll(np.isnan(values).all(axis=1), 1) & ~np.isnan(values).all(axis=1)
    is_same = np.append(False, (np.diff(np.nan_to_num(values, nan=np.inf).clip(max=1e200), axis=0) == 0).all(axis=1))
    if (clash := is_tied & ~is_same).any():
        raise InputError(
            f"{table.where(int(rows[clash.argmax()]))}: this unit has other readings at the same time, in "
            f"{table.line(int(rows[clash.argmax() - 1]))}; remove one of them, or name the units' column with --unit"
        )
    table.skipped(rows[is_tied], "that repeat another")
    rows, values = rows[~is_tied], values[~is_tied]
    bounds = np.searchsorted(units.codes[rows], np.arange(len(units.names) + 1))
    return [
        record
        for name, (first, end) in zip(units.names, itertools.pairwise(bounds), strict=True)
        if len(own := rows[first:end])
        for record in _lives(name, times[own], values[first:end], None if failed is None else failed[own], renewed[own])
    ]


def _read(
    table: InputTable,
    chosen: ChosenColumns,
    conditions: Sequence[ColumnChoice],
    time_unit: str,
    known: FleetLayout | None,
) -> Fleet:
    columns = table.columns
    wanted = [*known.conditions, *known.sensors] if known else []
    found = [find_column(columns, own, known.width) for own in wanted] if known else []
    for column in filter(None, found):
        column.role = "sensor"
    is_long = len(columns) <= 6 and bool(columns.candidates("tag", lambda c: c.holds == "words")) and not any(found)
    given = (
        ([], [])
        if known or is_long
        else (_listed(columns, conditions, "condition"), _listed(columns, chosen.value, "sensor"))
    )
    tag = columns.assign("tag", holding("words")) if is_long else None
    unit, time = _unit_and_time(table, chosen, known)
    event = columns.assign("event", lambda column: bool(column.sample) and _holds_events(column))
    status = (
        columns.assign("status")
        if columns.is_chosen("status")
        else columns.give("status", columns.free(holds_outcomes))
    )
    status = status or columns.give(
        "status",
        columns.free(lambda c: c.holds == "words" and c.key in ("status", "outcome") and not could_be_quality(c)),
    )
    event = event or columns.assign("event", holding("words"))
    quality = columns.assign("quality", lambda column: column.holds == "words" and could_be_quality(column))
    if unit is None and len(words := columns.free(lambda column: column.holds == "words")) == 1:
        unit = columns.give("unit", words)
    table.load([unit, status, tag])
    if quality:
        table.drop(bad_quality(table, Quality(columns, quality)), "of bad quality")
    units = Labels(np.zeros(len(table), np.intp), [table.name]) if unit is None else table.labels(unit).filled_down()
    times = table.times(time, time_unit, units.codes)
    units = stacked_units(table, times) if unit is None else units

    if tag:
        if not (value := columns.assign("value", holding("numbers"))):
            raise columns.lacks("value")
        rows, values, names = _in_rows(table, tag, value, units.codes, times)
        settings = [own.strip() for item in conditions for own in str(item).split(",")]
        places = [Place(name, k + 1) for k, name in enumerate(settings + [n for n in names if n not in settings])]
        wanted, count = wanted or list(places), len(known.conditions if known else settings)
        lacking = [own for own in wanted if own.header not in names]
        values = values[:, [names.index(own.header) for own in wanted if own.header in names]]
    else:
        count = len(known.conditions if known else given[0])
        if not known:
            wanted = list(itertools.chain(*_new_layout(table, *given)))
            found = [columns.named(own.position) for own in wanted]
        lacking = [own for own, column in zip(wanted, found, strict=True) if column is None]
        pairs = zip(wanted, found, strict=True)
        rows, values = np.arange(len(table)), np.array([column_values(table, c, own.labels) for own, c in pairs if c]).T
    if lacking:
        width = f"; it was learned from a table of {known.width} columns" if known and not lacking[0].header else ""
        raise InputError(
            f"{table.name}: it lacks {listing(o.header or f'column {o.position}' for o in lacking)}, which the model "
            f"needs{width}; {columns}"
        )
    for column in columns.free(
        lambda c: bool(known and (c.header in known.unused or (not c.header and len(columns) == known.width)))
    ):
        column.left_out = "the model has no use for it"
    table.mention_unused_columns()
    if (wrong := wrong_times(table, time, times, time_unit)) is not None:
        rows, values = rows[~wrong[rows]], values[~wrong[rows]]
    events = np.zeros(len(table), np.int8) if event is None else read_event_column(table, event)
    failed = (
        has_failed(table, status)
        if status
        else events == Event.DOWN
        if np.any(events == Event.DOWN) and not np.any(events == Event.UP)
        else None
    )
    records = _records(table, rows, units, times, values, failed, events == Event.REPAIR)
    layout = known or FleetLayout(
        _place(unit) if unit else None,
        _place(time.columns[0]),
        tuple(wanted[:count]),
        tuple(wanted[count:]),
        len(columns),
    )
    return Fleet(records, layout, time.has_unit, time.is_calendar, failed is not None)


def read_fleet(
    sources: Source | Sequence[Source],
    chosen: ChosenColumns,
    conditions: ColumnChoice | Sequence[ColumnChoice] | None,
    time_unit: str,
    options: ReadOptions | None,
    known: FleetLayout | None = None,
) -> Fleet:
    """With a `known` layout, the table must have its conditions and sensors. Later tables must have the first one's."""
    listed, records, kinds, tells = as_sources(sources), [], set(), []
    settings = [conditions] if isinstance(conditions, str | int) else list(conditions or ())
    for source in listed:
        table = InputTable(source, options)
        own = _read(table, chosen, settings, time_unit, known)
        known = own.layout
        kinds.add((own.has_unit, own.is_calendar))
        tells.append(own.tells_failures)
        for record in own.records:
            is_own = len(listed) == 1 or record.name.startswith(table.name)
            records.append(record if is_own else dataclasses.replace(record, name=f"{table.name}: {record.name}"))
    if len(kinds) > 1:
        raise InputError(
            "some of the tables have clock times or a unit of time, and others not; give those their unit with "
            "--unit-of"
        )
    if not records or known is None:
        raise InputError("there are no readings that can be used")
    return Fleet(records, known, *kinds.pop(), all(tells))
