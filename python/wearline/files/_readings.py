"""Readings of several machines or units, from a long or a wide table, put in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import InputError
from wearline.files._channels import Channel
from wearline.files._clocks import wrong_clocks
from wearline.files._dates import shown_date
from wearline.files._times import TimeFormat
from wearline.files._units import SECONDS

if TYPE_CHECKING:
    from wearline.files._table import InputTable

Events = NDArray[np.int8]


@dataclass(frozen=True)
class Readings:
    """Sorted by owner, then time. A row with an event may have no value, which is NaN."""

    owner: Ints
    time: Floats
    value: Floats
    event: Events  # 0 for none.
    channel: Ints | None = None  # Which of its sensors, if some machine has several.

    def __getitem__(self, rows: Bools | Ints | slice) -> Readings:
        return Readings(*(None if own is None else own[rows] for own in vars(self).values()))  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.time)

    @staticmethod
    def joined(parts: Sequence[Readings]) -> Readings:
        columns = [
            np.concatenate([getattr(part, name) for part in parts]) for name in ("owner", "time", "value", "event")
        ]
        if all(part.channel is None for part in parts):
            return Readings(*columns)
        channels = [np.zeros(len(part), np.intp) if part.channel is None else part.channel for part in parts]
        return Readings(*columns, np.concatenate(channels))  # type: ignore[call-arg]

    def by_machine(self, machines: int, channels: Sequence[Channel]) -> Readings:
        """Owners from `machines` on are the `channels`, and become their machines. Events go first in an instant."""
        if not channels:
            return self
        owners = np.array([*range(machines), *(own.machine for own in channels)], np.intp)[self.owner]
        numbers = np.array([0] * machines + [own.number for own in channels], np.intp)[self.owner]
        is_bare = (self.owner < machines) & np.isin(owners, [own.machine for own in channels])
        found = Readings(owners, self.time, np.where(is_bare, np.nan, self.value), self.event, numbers)
        return found[np.lexsort((self.owner >= machines, self.time, owners))]


class WideColumn(NamedTuple):
    owner: int
    times: Floats
    values: Floats


def wrong_times(table: InputTable, time: TimeFormat, times: Floats, time_unit: str | None) -> Bools | None:
    """The rows whose clock must be wrong, if there are any. It says so."""
    if not (time.is_calendar and time_unit and table.options.check_sensors):
        return None
    if (wrong := wrong_clocks(times * SECONDS[time_unit])) is not None:
        example = shown_date(times[wrong.argmax()] * SECONDS[time_unit])
        table.skipped(wrong, f"with a wrong clock, such as {example}, unless --no-checks is given")
    return wrong


def read_long(
    table: InputTable,
    owners: Ints,
    names: Sequence[str],
    times: Floats,
    values: Floats,
    events: Events | None = None,
    wrong: Bools | None = None,
) -> Readings:
    """`owners` index into `names`, with -1 for a blank. The `wrong` rows are left out, and have been mentioned."""
    readings = Readings(owners, times, values, np.zeros(len(times), np.int8) if events is None else events)
    unused = np.isnan(values) & (readings.event == 0)
    table.skipped(unused if wrong is None else unused & ~wrong, "with no value")
    if wrong is not None:
        unused |= wrong
    for missing, what in ((owners < 0, "name"), (np.isnan(times), "time")):
        if (missing := missing & ~unused).any():
            raise InputError(
                f"{table.where(int(missing.argmax()))}: the {what} is missing; fill it in or remove the row"
            )
    rows = np.flatnonzero(~unused) if unused.any() else None
    return _in_order(table, readings if rows is None else readings[rows], rows, names)


def read_wide(
    table: InputTable, columns: Sequence[WideColumn], names: Sequence[str], wrong: Sequence[Bools | None]
) -> Readings:
    """Blank cells are usual here: not every sensor reports at every time."""
    parts, rows, is_empty = [], [], np.ones(len(table), bool)
    for column, left_out in sorted(zip(columns, wrong, strict=True), key=lambda pair: pair[0].owner):
        present = ~np.isnan(column.values)
        is_empty &= ~present
        if (missing := present & np.isnan(column.times)).any():
            raise InputError(f"{table.where(int(missing.argmax()))}: the time is missing; fill it in or remove the row")
        own = np.flatnonzero(present if left_out is None else present & ~left_out)
        parts.append(
            Readings(
                np.full(len(own), column.owner), column.times[own], column.values[own], np.zeros(len(own), np.int8)
            )
        )
        rows.append(own)
    table.skipped(is_empty, "with no value")
    readings = Readings.joined(parts)
    del parts
    return _in_order(table, readings, np.concatenate(rows), names)


def _in_order(table: InputTable, readings: Readings, rows: Ints | None, names: Sequence[str]) -> Readings:
    """Rows of one time keep the file's order, read from the bottom if the newest come first."""
    order: Ints | None = None
    if np.any(readings.owner[1:] < readings.owner[:-1]):
        small = readings.owner.astype(np.uint16) if len(names) < 2**16 else readings.owner  # NumPy's radix sort.
        order = np.argsort(small, kind="stable")
        # Gathering is most of the cost of a large file, so the two columns that need none are spared it.
        owner = np.repeat(np.arange(len(names)), np.bincount(readings.owner, minlength=len(names)))
        event = readings.event[order] if readings.event.any() else readings.event
        readings = Readings(owner, readings.time[order], readings.value[order], event)
    same_owner = readings.owner[1:] == readings.owner[:-1]
    if (backwards := same_owner & (readings.time[1:] < readings.time[:-1])).any():
        newest_first = backwards.sum() > (same_owner & (readings.time[1:] > readings.time[:-1])).sum()
        order = np.arange(len(readings)) if order is None else order
        again = np.lexsort((-order if newest_first else order, readings.time, readings.owner))
        readings, order = readings[again], order[again]

    ties = np.flatnonzero(same_owner & (readings.time[1:] == readings.time[:-1]))
    if not len(ties):
        return readings
    order = np.arange(len(readings)) if order is None else order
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
