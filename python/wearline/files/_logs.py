"""Downtime logs (machine, start, end) and state logs (time, machine, state), as each machine's outages."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, listing, suggest, warn
from wearline.files._options import ReadOptions
from wearline.files._readings import find_time, read_long
from wearline.files._sources import Source
from wearline.files._table import MACHINE_NAMES, Labels, Table
from wearline.files._words import folded

_STARTS = (
    "start",
    "start_time",
    "begin",
    "from",
    "down_at",
    "failed_at",
    "started",
    "started_at",
    "down",
    "beginn",
    "von",
)
_ENDS = (
    "end",
    "end_time",
    "finish",
    "to",
    "until",
    "up_at",
    "repaired_at",
    "ended",
    "ended_at",
    "stop",
    "up",
    "ende",
    "bis",
)
_STATES = ("state", "status", "reason", "cause", "category", "type", "event", "zustand")
FAILURE_WORDS = {"down", "failed", "failure", "fault", "faulted", "breakdown", "broken", "error", "repair", "störung"}
OTHER_WORDS = {"up", "run", "running", "working", "producing", "on", "ok", "idle", "starved", "blocked", "repaired"}


@dataclass(frozen=True)
class Outages:
    """One machine's, in order and apart. The last may not have ended, and then `ends` holds NaN."""

    name: str
    starts: Floats
    ends: Floats
    watched_from: float | None  # Known from a state log.


@dataclass(frozen=True)
class Log:
    machines: list[Outages]
    last_entry: float
    is_clock_time: bool


def read_log(source: Source, failures: Collection[str] | None, time_unit: str, options: ReadOptions | None) -> Log:
    table = Table(source, options)
    machine = table.find(None, MACHINE_NAMES)
    start = table.find(None, _STARTS, [machine])
    end = table.find(None, _ENDS, [machine, start])
    state = table.find(None, _STATES, [machine, start, end])
    if machine is None and len(words := table.word_columns(c for c in table.columns if c != state)) == 1:
        machine = words[0]
    time = start if start is not None else find_time(table, None, [machine, state])
    if machine is None or time is None or (end is None and state is None):
        raise InputError(
            f"{table.name}: a log needs the columns machine, start and end, or time, machine and state; "
            f"{table.describe_columns()}"
        )
    table.load([machine, state])
    names = table.labels(machine)
    times = table.times(time, time_unit, names.codes)
    if end is None:
        assert state is not None
        states = table.labels(state)
        is_failure = _failure_states(table, states, failures)
        outages, last = _from_states(table, names, times, states, is_failure), np.nanmax(times)
    else:
        ends = table.times(end, time_unit, names.codes)
        counts = np.ones(len(table), bool)
        if failures is not None:
            if state is None:
                raise InputError(
                    f"{table.name}: no column gives a state or reason for --failure to choose; "
                    f"{table.describe_columns()}"
                )
            counts = _failure_states(table, reasons := table.labels(state), failures)[reasons.codes]
        elif state is not None and len(reasons_seen := table.labels(state).names) > 1:
            warn(
                f"{table.name}: every stop counts as a failure; choose among {listing(reasons_seen)} with --failure",
                DataWarning,
            )
        outages, last = _from_stops(table, names, times, ends, counts), np.nanmax([times, ends])
    return Log(outages, float(last), table.is_clock_time(time))


def _failure_states(table: Table, states: Labels, failures: Collection[str] | None) -> Bools:
    """By state, with one more entry for a blank."""
    words = [folded(name) for name in states.names]
    if failures is None:
        if not FAILURE_WORDS & set(words):
            raise InputError(
                f"{table.name}: say with --failure which of the states are failures: {listing(states.names, 30)}"
            )
        if unknown := [
            name for name, word in zip(states.names, words, strict=True) if word not in FAILURE_WORDS | OTHER_WORDS
        ]:
            warn(f"{table.name}: counted {listing(unknown)} as up; name the failures with --failure", DataWarning)
    for name in failures or ():
        if folded(name) not in words:
            raise InputError(f'{table.name}: there is no state "{name}"; {suggest(name, states.names, "states")}')
    chosen = FAILURE_WORDS if failures is None else set(map(folded, failures))
    return np.array([word in chosen for word in words] + [False])


def _from_states(table: Table, names: Labels, times: Floats, states: Labels, is_failure: Bools) -> list[Outages]:
    # Every row is an event, since a machine may pass through two states in one instant.
    values = np.where(states.codes < 0, np.nan, is_failure[states.codes])
    rows = read_long(table, names.codes, names.names, times, values, (states.codes >= 0).astype(np.int8))
    outages = []
    for code, name in enumerate(names.names):
        own = rows[slice(*np.searchsorted(rows.owner, [code, code + 1]))]
        changes = np.diff(own.value, prepend=0)
        starts, ends = own.time[changes > 0], own.time[changes < 0]
        if len(own):
            outages.append(
                Outages(name, starts, np.append(ends, [np.nan] * (len(starts) - len(ends))), float(own.time[0]))
            )
    return outages


def _from_stops(table: Table, names: Labels, starts: Floats, ends: Floats, counts: Bools) -> list[Outages]:
    faults = {
        "the name is missing": names.codes < 0,
        "the start is missing": np.isnan(starts),
        "the end is before the start": ends < starts,
    }
    for fault, bad in faults.items():
        if bad.any():
            hint = ""
            if fault.endswith("start") and table.options.timezone is None:
                hint = " (if the clocks went back, give --timezone)"
            raise InputError(f"{table.where(int(bad.argmax()))}: {fault}{hint}")
    order = np.lexsort((ends, starts, names.codes))
    order = order[counts[order]]
    repeats = np.append(
        False, (np.diff(np.nan_to_num([names.codes, starts, ends], nan=-1)[:, order]) == 0).all(axis=0)
    )[: len(order)]
    table.skipped(order[repeats], "repeating another")
    order = order[~repeats]
    outages, overlaps = [], 0
    for code, name in enumerate(names.names):
        rows: Ints = order[slice(*np.searchsorted(names.codes[order], [code, code + 1]))]
        if np.isnan(ends[rows[:-1]]).any():
            raise InputError(
                f"{table.where(int(rows[np.isnan(ends[rows]).argmax()]))}: the end is missing, "
                "though a later stop follows"
            )
        reach = np.maximum.accumulate(ends[rows])
        apart = np.append(True, starts[rows][1:] > reach[:-1])[: len(rows)]
        overlaps += int(np.count_nonzero(~apart))
        outages.append(Outages(name, starts[rows][apart], reach[np.roll(apart, -1)], None))
    if overlaps:
        warn(f"{table.name}: joined {counted(overlaps, 'stop')} to the one before, which had not ended", DataWarning)
    return outages
