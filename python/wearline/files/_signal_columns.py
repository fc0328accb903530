"""The roles of the columns in a table of signals, tall or wide. Batches and the monitor both use this."""

import enum
import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from wearline._base.errors import InputError
from wearline.files._columns import Column, Columns, holding, key_of
from wearline.files._quality import Quality, could_be_quality
from wearline.files._tags import Tag, Tags
from wearline.files._times import TimeFormat, find_time, format_of
from wearline.files._units import is_unit
from wearline.files._vocabulary import LIMIT

SIGNAL_ROLES = ("time", "date", "machine", "tag", "value", "value_unit", "quality", "event", "buffer_level")


class Event(enum.IntEnum):
    NONE = 0
    REPAIR = 1  # The machine is up and as new.
    DOWN = 2
    UP = 3  # It runs again, as worn as it was.
    FORGET = 4  # The sensor checks found that this life's earlier readings were none.


SIGNAL_EVENTS = {"repair": Event.REPAIR, "down": Event.DOWN, "up": Event.UP}
EVENT_WORDS = SIGNAL_EVENTS | dict.fromkeys(["repaired", "replaced", "replacement", "renewed"], Event.REPAIR)
EVENT_WORDS |= dict.fromkeys(["failed", "failure", "breakdown"], Event.DOWN)
EVENT_WORDS |= dict.fromkeys(["reading", "measurement", "sample", "inspection"], Event.NONE)
_OWN_TIME = re.compile(r"(.*?)[ ._-]+(time|timestamp|zeit)", re.IGNORECASE)
_SUFFIX = re.compile(r"(.+?)[ ._/-]+\(?(?:(value ?y?)|quality|status|q)\)?", re.IGNORECASE)


@dataclass
class Tall:
    """A row per reading."""

    time: TimeFormat
    machine: Column
    fields: list[Column]  # Together they say what is measured.
    value: Column | None
    value_unit: Column | None
    qualities: list[Quality]  # A reading must be good by each.
    event: Column | None
    sensors: list[Column] = field(default_factory=list)  # Of machines that have several.


@dataclass
class Series:
    """One column of a wide table."""

    tag: Tag
    column: Column
    time: TimeFormat
    quality: Quality | None = None


def _names_machines(column: Column, tags: Tags) -> bool:
    return any(tags.machines.get(text) is not None for text in set(column.sample))


def _is_a_machines(column: Column, tags: Tags) -> bool:
    """Whether a machine has the very name of this header, whatever else that could mean."""
    return column.header in tags.machines.names and column.holds != "words"


def _machine_column(columns: Columns, tags: Tags) -> Column | None:
    if columns.is_chosen("machine"):
        return columns.assign("machine")
    named = [c for c in columns.free() if any(c.rank(role) is not None for role in ("machine", "tag")) or c.key == "id"]
    words = columns.free(lambda column: column.holds == "words")
    for rivals in (named, words):
        if found := [column for column in rivals if _names_machines(column, tags)]:
            return columns.give("machine", columns.candidates("machine", found.__contains__) or found)
    if tag := columns.assign("tag", lambda c: c.holds != "numbers" or c.rank("tag") == 0):
        return tag
    has_value = bool(columns.candidates("value"))
    if not has_value and any(tags.mentions_a_machine(c.header) for c in columns.free(holding("numbers"))[:20]):
        return None  # A wide table, whose other words name its line or its operator.
    if len(found := [c for c in words if any(map(tags.mentions_a_machine, c.sample[:3]))]) == 1:
        return columns.give("machine", found)
    named_machine = columns.assign("machine", lambda c: not _holds_units(c) and (has_value or c.holds != "numbers"))
    words = [column for column in words if not _holds_units(column) and column.rank("quality") is None]
    return named_machine or (columns.give("machine", words) if len(words) == 1 and has_value else None)


def _holds_units(column: Column) -> bool:
    return column.rank("value_unit") is not None and all(map(is_unit, column.sample))


def _tall(
    columns: Columns, time: TimeFormat, machine: Column, event: Column | None, tags: Tags, *, has_sensors: bool
) -> Tall:
    value_unit = columns.assign("value_unit", holding("words"))
    qualities = [columns.assign("quality", could_be_quality)]
    if not columns.is_chosen("quality"):  # PI flags good values as questionable too.
        qualities.append(columns.assign("quality", lambda column: column.key == "questionable"))
    value = columns.assign("value", holding("numbers")) or columns.assign("value", lambda c: c.rank("value") == 0)
    fields = []
    if tag := None if machine.role == "tag" else columns.assign("tag", holding("words")):
        measurement = columns.assign("measurement", holding("words"))
        fields = [measurement, tag] if measurement else [tag]
    elif machine.role == "tag" and (measurement := columns.assign("measurement", holding("words"))):
        machine, fields = measurement, [machine]
    if value is None and not has_sensors:
        numeric = columns.free(lambda c: c.holds == "numbers" and c.header != "" and not c.counts_rows)
        numeric = [column for column in numeric if not LIMIT.fullmatch(column.key)] or numeric
        signal = key_of(tags.common_signal() or "")
        if len(numeric := [column for column in numeric if column.key == signal] or numeric) == 1:
            value = columns.give("value", numeric)
    return Tall(time, machine, fields, value, value_unit, [Quality(columns, c) for c in qualities if c], event)


def _wide(columns: Columns, times: list[TimeFormat], tags: Tags) -> list[Series]:
    found: dict[str, Series] = {}
    qualities: dict[str, Column] = {}

    def is_shared_quality(column: Column) -> bool:
        """That of every signal, like "Data Quality" and unlike "Lathe Quality"."""
        is_of_one = _SUFFIX.fullmatch(column.header) and column.rank("quality") not in (0, 1)
        return could_be_quality(column) and not (is_of_one or _is_a_machines(column, tags))

    shared = columns.assign("quality", is_shared_quality)
    names = Counter(column.name for column in columns.free())
    for column in columns:
        is_machine = tags.machines.get(column.header) is not None
        if tags.is_sensor(column.title) and not column.role:
            found[column.title] = Series(
                Tag(column.title), column, times[0], Quality(columns, shared) if shared else None
            )
            continue
        if column.role or column.left_out or not column.header or (column.is_remark and not is_machine):
            continue
        drops_unit = column.header.endswith((")", "]")) or tags.machines.get(column.name) is not None
        name = column.name if drops_unit and not is_machine else column.header
        if not is_machine and (match := _SUFFIX.fullmatch(name) or _SUFFIX.fullmatch(column.header)):
            name = match[1]
            if not match[2]:
                if column.holds != "words" or could_be_quality(column):
                    qualities[name] = column
                continue
        tag = Tag(name)
        if names[column.name] > 1 and (name == column.name or not column.unit) and key_of(column.unit or "") != "value":
            if not column.unit:
                raise InputError(f'{columns.name}: column "{column.title}": this signal has two columns; remove one')
            tag, name = Tag(name, column.unit), column.header
        time = max(
            (own for own in times if own.columns[0].index < column.index),
            key=lambda own: own.columns[0].index,
            default=times[0],
        )
        found[name] = Series(tag, column, time, Quality(columns, shared) if shared else None)
    for name in qualities.keys() & found.keys():
        qualities[name].role, found[name].quality = "quality", Quality(columns, qualities[name])
    return list(found.values())


def signal_columns(columns: Columns, tags: Tags, has_time_unit: bool) -> Tall | list[Series]:
    unnamed, places = tags.unnamed, dict[str, int | None]()
    if unnamed and unnamed.width == len(columns) and not any(c.header for c in columns) and not columns.options.columns:
        places = {"machine": unnamed.unit, "time": unnamed.time}
    columns.expect(SIGNAL_ROLES, **places)
    sensors = columns.free(lambda column: tags.is_sensor(column.title)) if tags.channels else []
    for column in sensors:  # A sensor may be called "Level" or "Speed".
        column.role = "sensor"
    for column in columns.free() if places else ():
        column.left_out = "the model has no use for it"
    own = [column for column in columns.free() if _is_a_machines(column, tags)]
    for column in own:  # A machine may be called "T" or "Level".
        column.role = "signal"
    # Some exports give each signal a column of times of its own.
    paired = columns.free(lambda c: bool(_OWN_TIME.fullmatch(c.name)) or c.rank("time") in (0, 1))
    paired = [c for c in paired if c.holds == "dates"] if not columns.is_chosen("time") else []
    if (
        len(paired) > 1
        and all(b.index - a.index in (2, 3) for a, b in itertools.pairwise(paired))
        and not columns.candidates("value")
    ):
        times = [format_of(columns, [column], has_time_unit) for column in paired]
        for column in paired:
            column.role = "time"
    elif time := find_time(columns, has_time_unit):
        times = [time]
    elif (first := next(iter(columns))).role is None and first.holds != "words":
        first.role, times = "time", [format_of(columns, [first], has_time_unit)]
    else:
        raise columns.lacks("time")
    event = columns.assign("event", holding("words"))
    is_chosen = columns.is_chosen("tag") or columns.is_chosen("machine")
    may_be_tall = not own or is_chosen or any(_names_machines(c, tags) for c in columns.candidates("machine"))
    machine = _machine_column(columns, tags) if may_be_tall else None
    for column in own:
        column.role = None
    if machine is not None:
        shape = _tall(columns, times[0], machine, event, tags, has_sensors=bool(sensors))
        shape.sensors = sensors
        return shape
    for column in sensors:
        column.role = None
    if event is not None:
        event.role = None
    return _wide(columns, times, tags)
