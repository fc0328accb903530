"""Logs of stops, of states and of bare failures, as each machine's outages."""

import dataclasses
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, warn
from wearline.files._clocks import DAY
from wearline.files._log_columns import LogColumns, log_columns
from wearline.files._log_gaps import has_fallen_silent, unobserved_gaps
from wearline.files._log_names import machine_names
from wearline.files._log_reasons import failures_among_states, failures_among_stops, renewing_rows
from wearline.files._log_times import has_dates_only, starts_and_ends, written_times
from wearline.files._readings import read_long, wrong_times
from wearline.files._table import InputTable, Labels
from wearline.files._units import SECONDS
from wearline.files._vocabulary import RUNNING_STATES
from wearline.files._words import folded


@dataclass(frozen=True)
class Outages:
    """One machine's failures, in order and apart. The last may not have ended, and then `ends` holds NaN."""

    name: str
    starts: Floats
    ends: Floats
    watched_from: float | None = None  # Known from a log of states.
    watched_until: float | None = None  # If it stopped reporting before the log ended.
    # The stretches in which it was not observed.
    gap_starts: Floats = field(default_factory=lambda: np.empty(0))
    gap_lengths: Floats = field(default_factory=lambda: np.empty(0))
    other_stops: Floats = field(default_factory=lambda: np.empty(0))  # The lengths of those that are no failures.
    renewals: Floats = field(default_factory=lambda: np.empty((0, 2)))  # The start and end of those that renew it.


@dataclass(frozen=True)
class Log:
    name: str
    machines: list[Outages]
    last_entry: float
    has_unit: bool  # Whether the times had one, and are now in the one that was asked for.
    is_calendar: bool


def read_log(
    table: InputTable, failures: Collection[str] | None, renewals: Collection[str] | None, time_unit: str
) -> Log:
    log = log_columns(table.columns)
    table.load([log.machine, log.line, log.state, *log.reasons])
    names = machine_names(table, log)
    starts, ends = written_times(table, log, names, time_unit)
    if (wrong := wrong_times(table, log.start, starts, time_unit)) is not None:
        table.keep(~wrong)
        names, starts = Labels(names.codes[~wrong], names.names), starts[~wrong]
        ends = None if ends is None else ends[~wrong]
    if _tells_states(table, log, names, starts):
        machines, last = _from_states(table, log, names, starts, failures, renewals), float(np.nanmax(starts))
    else:
        is_failure, is_other = failures_among_stops(table, log, failures)
        starts, ends = starts_and_ends(table, log, names, starts, ends, time_unit)
        if log.duration and has_dates_only(log):  # A row for every day, with 0 where nothing happened.
            table.skipped(is_failure & (is_empty := ends == starts), "with a duration of 0")
            is_failure, is_other = is_failure & ~is_empty, is_other & ~is_empty
        second = 1 / SECONDS[time_unit] if log.start.has_unit else None
        machines = _from_stops(table, names, starts, ends, is_failure, is_other, second)
        renews = renewing_rows(table, log, is_other & ~np.isnan(starts), renewals)
        spans = np.column_stack([starts, np.where(np.isnan(ends), starts, ends)])
        machines = [
            dataclasses.replace(own, renewals=spans[renews & (names.codes == code)])
            for code, own in enumerate(machines)
        ]
        last = float(np.nanmax([starts, ends]))
    table.mention_unused_columns()
    return Log(table.name, machines, last, log.start.has_unit, log.start.is_calendar)


def _tells_states(table: InputTable, log: LogColumns, names: Labels, times: Floats) -> bool:
    """Whether each row's state lasts until its machine's next row. Otherwise each row is a stop or a failure."""
    if log.end or log.duration or not (log.state or log.failed):
        return False
    if log.state is None or table.columns.is_chosen("state") or log.state.holds == "numbers":
        return True
    states = table.labels(log.state)
    if any(RUNNING_STATES.fullmatch(folded(name)) for name in states.names):
        return True
    order = np.lexsort((times, names.codes))
    repeats = (np.diff(names.codes[order]) == 0) & (np.diff(states.codes[order]) == 0)
    is_sampled = len(unobserved_gaps(np.append(times[order], 1e99), np.append(states.codes[order], 0))[0]) > 0
    tells = is_sampled or not repeats.any()
    if len(states.names) > 1:
        taken = "a state that lasts until the next row" if tells else "a failure at that moment"
        option = f'--column {"reason" if tells else "state"}="{log.state.title}"'
        warn(
            f"{table.name}: no state means running, and each row was taken as {taken}; if not, give {option}",
            DataWarning,
        )
    return tells and len(states.names) > 1


def _from_states(
    table: InputTable,
    log: LogColumns,
    names: Labels,
    times: Floats,
    failures: Collection[str] | None,
    renewals: Collection[str] | None,
) -> list[Outages]:
    is_failure, states = failures_among_states(table, log, failures), table.labels(log.state or log.failed)  # type: ignore[arg-type]
    # Every row is an event, since a machine may pass through two states in one instant. An odd code is a failure.
    codes = np.where(states.codes < 0, np.nan, 2 * states.codes + is_failure)
    rows = read_long(table, names.codes, names.names, times, codes, (states.codes >= 0).astype(np.int8))
    renews = renewing_rows(table, log, ~is_failure & ~np.isnan(times), renewals)
    outages, end = [], rows.time.max(initial=-np.inf)
    for code, name in enumerate(names.names):
        if not len(own := rows[slice(*np.searchsorted(rows.owner, [code, code + 1]))]):
            continue
        changes = np.diff(own.value % 2, prepend=0)
        starts, ends = own.time[changes > 0], own.time[changes < 0]
        ends = np.append(ends, [np.nan] * (len(starts) - len(ends)))
        gap_starts, gap_lengths = unobserved_gaps(np.append(own.time, end), np.append(own.value, -1).astype(np.intp))
        has_last_gap = len(gap_starts) > 0 and gap_starts[-1] > own.time[-1]
        until = float(own.time[-1]) if has_last_gap or has_fallen_silent(own.time, end) else None
        inside = gap_starts < own.time[-1]
        begun = np.unique(times[renews & (names.codes == code)])
        spans = np.column_stack(
            [begun, own.time[np.minimum(np.searchsorted(own.time, begun, side="right"), len(own) - 1)]]
        )
        gaps = gap_starts[inside], gap_lengths[inside]
        outages.append(Outages(name, starts, ends, float(own.time[0]), until, *gaps, renewals=spans))
    return outages


def _was_cut(starts: Floats, pauses: Floats, lengths_before: Floats) -> Bools:
    """Whether each row goes on from the one before, across midnight or a change of shift. All are in seconds.

    The row before then ends a second or a minute early, or as early as a duration in hundredths of an hour makes it.
    """
    is_on_the_hour = np.abs((starts + 0.5) % 900 - 0.5) < 1e-3
    skips_midnight = (np.abs(starts % DAY - 60) < 1e-3) & (pauses < 120.01)  # From 23:59 to 00:01.
    is_rounded = (pauses < 18.01) & (np.abs((lengths_before + 1) % 36 - 1) < 1e-3)
    is_cut = (is_on_the_hour & ((pauses < 1.01) | is_rounded | (np.abs(pauses - 60) < 1e-3))) | skips_midnight
    return is_cut & (lengths_before > 0)


def _from_stops(
    table: InputTable,
    names: Labels,
    starts: Floats,
    ends: Floats,
    is_failure: Bools,
    is_other: Bools,
    second: float | None,
) -> list[Outages]:
    """`second` is one in the times' unit, if that is known."""
    for fault, bad in (("the name is missing", names.codes < 0), ("the start is missing", np.isnan(starts))):
        if (bad & is_failure).any():
            raise InputError(f"{table.where(int((bad & is_failure).argmax()))}: {fault}")
        table.skipped(bad & is_other, f"of no failure, where {fault}")
        is_other = is_other & ~bad
    if (backwards := ends < starts).any():
        hint = "" if table.options.timezone else " (if the clocks went back, give --timezone)"
        if not np.any(ends > starts):
            hint = "; if the columns are others, choose with --column start=NAME and --column end=NAME"
        raise InputError(f"{table.where(int(backwards.argmax()))}: the end is before the start{hint}")
    order = np.lexsort((ends, starts, names.codes))
    order = order[is_failure[order]]
    is_same = (np.diff(np.nan_to_num([names.codes, starts, ends], nan=-1)[:, order]) == 0).all(axis=0)
    repeats = np.append(False, is_same)[: len(order)]
    table.skipped(order[repeats], "at the same time as another of its machine")
    order = order[~repeats]
    outages, joined = [], 0
    for code, name in enumerate(names.names):
        rows: Ints = order[slice(*np.searchsorted(names.codes[order], [code, code + 1]))]
        if np.isnan(ends[rows[:-1]]).any():
            row = int(rows[np.isnan(ends[rows]).argmax()])
            raise InputError(f"{table.where(row)}: the end is missing, though a later stop follows")
        reach = np.maximum.accumulate(ends[rows])
        pauses = starts[rows][1:] - reach[:-1]
        goes_on = pauses <= 0
        if second:
            goes_on |= _was_cut(starts[rows][1:] / second, pauses / second, (ends - starts)[rows][:-1] / second)
        apart = np.append(True, ~goes_on)[: len(rows)]
        joined += int(goes_on.sum())
        others = (ends - starts)[is_other & (names.codes == code)]
        outages.append(Outages(name, starts[rows][apart], reach[np.roll(apart, -1)], other_stops=others))
    if joined:
        warn(
            f"{table.name}: joined {counted(joined, 'stop')} to the one before, which it overlaps or continues",
            DataWarning,
        )
    return outages
