"""Readings of several machines or units, from a long or a wide table, put in order."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import InputError
from wearline.files._table import TIME_NAMES, Column, Table

Events = NDArray[np.int8]


@dataclass(frozen=True)
class Readings:
    """Sorted by owner, then time. A row with an event may have no value, which is NaN."""

    owner: Ints
    time: Floats
    value: Floats
    event: Events  # 0 for none.

    def __getitem__(self, rows: Bools | Ints | slice) -> "Readings":
        return Readings(*(getattr(self, field.name)[rows] for field in dataclasses.fields(self)))

    def __len__(self) -> int:
        return len(self.time)


def find_time(table: Table, given: Column | None, taken: Sequence[int | None] = ()) -> int | None:
    found = table.find(given, TIME_NAMES, taken)
    dates = [c for c in table.columns if c not in taken and table.holds_dates(c)]
    return dates[0] if found is None and len(dates) == 1 else found


def read_long(
    table: Table, owners: Ints, names: Sequence[str], times: Floats, values: Floats, events: Events | None = None
) -> Readings:
    """`owners` index into `names`, with -1 for a blank."""
    readings = Readings(owners, times, values, np.zeros(len(times), np.int8) if events is None else events)
    empty = np.isnan(values) & (readings.event == 0)
    table.skipped(empty, "with no value")
    for missing, what in ((owners < 0, "name"), (np.isnan(times), "time")):
        if (missing := missing & ~empty).any():
            raise InputError(
                f"{table.where(int(missing.argmax()))}: the {what} is missing; fill it in or remove the row"
            )
    rows = np.flatnonzero(~empty) if empty.any() else None
    return _in_order(table, readings if rows is None else readings[rows], rows, names)


def read_wide(
    table: Table, columns: Sequence[int], owners: Sequence[int], names: Sequence[str], times: Floats
) -> Readings:
    """Blank cells are usual here: not every sensor reports at every time."""
    values = np.stack([table.numbers(column) for column in columns])
    present = ~np.isnan(values)
    if (missing := np.isnan(times) & present.any(axis=0)).any():
        raise InputError(f"{table.where(int(missing.argmax()))}: the time is missing; fill it in or remove the row")
    table.skipped(present.sum(axis=0) == 0, "with no value")
    which, rows = np.nonzero(present)
    readings = Readings(np.asarray(owners, np.intp)[which], times[rows], values[present], np.zeros(len(rows), np.int8))
    return _in_order(table, readings, rows, names)


def _in_order(table: Table, readings: Readings, rows: Ints | None, names: Sequence[str]) -> Readings:
    """Rows of one time keep the file's order, read from the bottom if the newest come first."""
    small = readings.owner.astype(np.uint16) if len(names) < 2**16 else readings.owner  # NumPy's radix sort.
    order = np.argsort(small, kind="stable")
    # Gathering is most of the cost of a large file, so the two columns that need none are spared it.
    owner = np.repeat(np.arange(len(names)), np.bincount(readings.owner, minlength=len(names)))
    event = readings.event[order] if readings.event.any() else readings.event
    readings = Readings(owner, readings.time[order], readings.value[order], event)
    same_owner = readings.owner[1:] == readings.owner[:-1]
    if (backwards := same_owner & (readings.time[1:] < readings.time[:-1])).any():
        newest_first = backwards.sum() > (same_owner & (readings.time[1:] > readings.time[:-1])).sum()
        again = np.lexsort((-order if newest_first else order, readings.time, readings.owner))
        readings, order = readings[again], order[again]

    ties = np.flatnonzero(same_owner & (readings.time[1:] == readings.time[:-1]))
    if not len(ties):
        return readings
    rows = order if rows is None else rows[order]
    tied = np.union1d(ties, ties + 1)
    keys = np.stack([readings.owner[tied], readings.time[tied], readings.event[tied], readings.value[tied]], axis=1)
    firsts = np.unique(np.nan_to_num(keys, nan=np.inf), axis=0, return_index=True)[1]
    repeats = np.setdiff1d(tied, tied[firsts])
    table.skipped(np.unique(rows[repeats]), "that repeat another" if len(repeats) > 1 else "that repeats another")
    keep = np.ones(len(readings), bool)
    keep[repeats] = False
    readings, rows = readings[keep], rows[keep]

    clash = (np.diff(readings.owner) == 0) & (np.diff(readings.time) == 0)
    if (clash := clash & (readings.event[1:] == 0) & (readings.event[:-1] == 0)).any():
        i = int(clash.argmax())
        raise InputError(
            f'{table.where(rows[i + 1])}: "{names[readings.owner[i]]}" reads {readings.value[i + 1]:g}, but '
            f"{readings.value[i]:g} at the same time in {table.line(rows[i])}; remove one of them or, if the clocks "
            "went back, give --timezone"
        )
    return readings
