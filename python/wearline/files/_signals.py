"""Tables of signals: time, machine, value and event, or time and a column per machine."""

import enum
from collections.abc import Sequence

import numpy as np

from wearline._base.errors import InputError, listing, suggest
from wearline.files._numbers import is_missing
from wearline.files._options import ReadOptions
from wearline.files._readings import Events, Readings, find_time, read_long, read_wide
from wearline.files._sources import Source
from wearline.files._table import MACHINE_NAMES, VALUE_NAMES, Table
from wearline.files._words import clean, folded


class Event(enum.IntEnum):
    NONE = 0
    REPAIR = 1  # The machine is up and as new.
    DOWN = 2
    UP = 3  # It runs again, as worn as it was.


EVENTS = {event.name.lower(): event for event in Event if event}


class Names:
    """Finds machines by name. Letter case counts only where two names differ in nothing else."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._exact = {name: i for i, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}

    def get(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        if not self._loose:
            for i, own in enumerate(self.names):
                key = clean(own).casefold()
                self._loose[key] = None if key in self._loose else i
        return self._loose.get(clean(name).casefold())

    def unknown(self, name: str) -> str:
        return f'the plant has no machine "{name}"; {suggest(name, self.names, "machines")}'


def read_signals(source: Source, names: Sequence[str], time_unit: str | None, options: ReadOptions | None) -> Readings:
    table, machines = Table(source, options), Names(names)
    own = [c for c in table.columns if table.header[c] in names]
    time = find_time(table, None, own)
    time = table.columns[0] if time is None and table.columns[0] not in own else time
    if time is None:
        raise InputError(f'{table.name}: no column is named "time"; {table.describe_columns()}')
    taken = [*own, time, table.clock_beside(time)]
    event = table.find(None, ["event"], taken)
    machine = table.find(None, MACHINE_NAMES, [*taken, event])
    rest = [c for c in table.columns if c not in (*taken, event, machine)]
    if machine is None and not own and len(words := table.word_columns(rest)) == 1:
        machine = words[0]
    if machine is None:
        return _read_wide(
            table, time, [c for c in table.columns if c in own or c in rest or c == event], machines, time_unit
        )

    value = table.find(None, VALUE_NAMES, [*taken, event, machine])
    if value is None and len(numeric := [c for c in rest if c != machine and table.holds_numbers(c)]) == 1:
        value = numeric[0]
    if value is None and (event is None or set(rest) - {machine}):
        raise InputError(f'{table.name}: no column is named "value"; {table.describe_columns()}')
    table.load([machine, event], may_be_empty=True)
    labels = table.labels(machine)
    numbers = [machines.get(name) for name in labels.names]
    if None in numbers:
        code = numbers.index(None)
        raise InputError(f"{table.where(int((labels.codes == code).argmax()))}: {machines.unknown(labels.names[code])}")
    owners = np.array([*numbers, -1], dtype=np.intp)[labels.codes]
    values = np.full(len(table), np.nan) if value is None else table.numbers(value)
    events = None if event is None else _read_events(table, event)
    return read_long(table, owners, names, table.times(time, time_unit, owners), values, events)


def _read_wide(table: Table, time: int, columns: list[int], machines: Names, time_unit: str | None) -> Readings:
    remarks = [c for c in columns if table.is_remark(c) and machines.get(table.header[c]) is None]
    columns, owners = [c for c in columns if c not in remarks], list[int]()
    for column in columns:
        owner = machines.get(table.header[column])
        if owner is None or owner in owners:
            cause = machines.unknown(table.header[column]) if owner is None else "this machine has two columns"
            raise InputError(f'{table.name}: column "{table.title(column)}": {cause}')
        owners.append(owner)
    if not owners:
        raise InputError(f"{table.name}: signals need the columns time, machine and value, or time and one per machine")
    table.load(may_be_empty=True)
    return read_wide(table, columns, owners, machines.names, table.times(time, time_unit))


def _read_events(table: Table, column: int) -> Events:
    labels = table.labels(column)
    kinds = []
    for code, name in enumerate(labels.names):
        if folded(name) not in EVENTS and not is_missing(name):
            place = table.where(int((labels.codes == code).argmax()))
            raise InputError(f'{place}: the event is "{name}"; it must be blank or one of {listing(EVENTS)}')
        kinds.append(EVENTS.get(folded(name), Event.NONE))
    return np.array([*kinds, Event.NONE], dtype=np.int8)[labels.codes]
