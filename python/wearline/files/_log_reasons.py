"""Which rows of a log are failures, and which are planned stops."""

import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from wearline._base.arrays import Bools
from wearline._base.errors import DataWarning, InputError, counted, listing, suggest, warn
from wearline.files._columns import Column, key_of
from wearline.files._log_columns import LogColumns
from wearline.files._numbers import is_missing
from wearline.files._table import InputTable, Labels
from wearline.files._vocabulary import (
    CANCELLED,
    FAILURE_STATES,
    RUNNING_STATES,
    WORKFLOW_STATES,
    is_called_planned,
    is_called_unplanned,
    is_planned,
    is_renewal,
)
from wearline.files._words import FLAGS, folded


def _same(text: str) -> str:
    """The code 3 and the code 3.0 are one."""
    return folded(re.sub(r"^(\d+)\.0+$", r"\1", text.strip()))


def chosen_rows(
    table: InputTable, columns: Sequence[Labels], failures: Collection[str], option: str = "--failure"
) -> Bools:
    """The rows that have one of these texts in any of the columns; failing that, one that holds it."""
    names = list(dict.fromkeys(name for labels in columns for name in labels.names))
    if not names:
        raise InputError(f"{table.name}: no column gives a state or reason for {option} to choose; {table.columns}")
    chosen = set()
    for text in failures:
        found = [name for name in names if _same(name) == _same(text)]
        if not found and (found := [name for name in names if f"_{key_of(text)}_" in f"_{key_of(name)}_"]):
            warn(f'{table.name}: took "{text}" to mean {listing(found)}', DataWarning)
        if not found:
            raise InputError(f'{table.name}: there is no state "{text}"; {suggest(text, names, "states")}')
        chosen.update(found)
    return np.logical_or.reduce([labels.where(chosen.__contains__) for labels in columns])


def flagged(table: InputTable, column: Column) -> Bools:
    return table.labels(column).where(lambda text: FLAGS.get(text.lower().removesuffix(".0")))


def failures_among_stops(table: InputTable, log: LogColumns, failures: Collection[str] | None) -> tuple[Bools, Bools]:
    """Which rows are failures, and which are other stops. A row that is neither is no stop."""
    reasons = [table.labels(column) for column in ([log.state] if log.state else []) + log.reasons]
    remarks = [column for column in table.columns if column.is_remark and not (column.role or column.left_out)]
    is_stop, is_cancelled = np.ones(len(table), bool), np.zeros(len(table), bool)
    for labels in reasons:
        is_void = labels.where(lambda name: CANCELLED.fullmatch(folded(name)))
        table.skipped(is_void, "that are cancelled")
        is_running = labels.where(
            lambda name: RUNNING_STATES.fullmatch(folded(name)) and folded(name) not in ("ok", "repaired", "active")
        )
        is_stop &= ~is_void & (~is_running | is_running.all())  # On every row, it is the machine's state now.
        is_cancelled |= is_void
    if failures is not None:
        is_failure = chosen_rows(table, reasons or list(map(table.labels, remarks)), failures) & ~is_cancelled
        return is_failure, is_stop & ~is_failure

    def in_any(columns: Sequence[Labels], holds: Callable[[str], bool]) -> Bools:
        return np.logical_or.reduce([np.zeros(len(table), bool), *(labels.where(holds) for labels in columns)])

    is_other = in_any(reasons, is_planned) & (
        in_any(reasons, is_called_planned) | ~in_any(reasons, is_called_unplanned)
    )
    if not any(column.rank("reason") is not None for column in log.reasons):
        is_other |= in_any(list(map(table.labels, remarks)), is_called_planned)
    if log.planned:
        is_other = flagged(table, log.planned)
    elif log.failed:
        is_other = ~flagged(table, log.failed)
    is_failure = is_stop & ~is_other

    def named(rows: Bools) -> list[str]:
        names = (labels.names[code] for labels in reasons for code in np.unique(labels.codes[rows]) if code >= 0)
        return [
            name for name in dict.fromkeys(names) if not (WORKFLOW_STATES.fullmatch(folded(name)) or is_missing(name))
        ]

    if (others := ~is_failure).any():
        only_theirs = [name for name in named(others) if name not in named(is_failure)]
        which = f" ({listing(only_theirs)})" if only_theirs else ""
        warn(
            f"{table.name}: kept {counted(int(others.sum()), 'row')}{which} apart as planned or as no failure; choose "
            "the "
            "failures with --failure",
            DataWarning,
        )
    if len(counted_in := named(is_failure)) > 1:
        every = "every other stop" if others.any() else "every stop"
        warn(
            f"{table.name}: {every} counts as a failure; choose among {listing(counted_in)} with --failure", DataWarning
        )
    return is_failure, is_stop & is_other


def failures_among_states(table: InputTable, log: LogColumns, failures: Collection[str] | None) -> Bools:
    states = table.labels(log.state) if log.state else Labels(np.full(len(table), -1), [])
    if failures is not None:
        return chosen_rows(table, [states, *map(table.labels, log.reasons)], failures)
    if (is_failure := states.where(lambda name: FAILURE_STATES.fullmatch(folded(name)))).any():
        is_repair = states.where(lambda name: folded(name) == "repair")
        if is_failure[states.codes >= 0].all() and (is_failure & ~is_repair).any():  # Nothing else could end a failure.
            return is_failure & ~is_repair
        known = (FAILURE_STATES, RUNNING_STATES)
        if unknown := [name for name in states.names if not any(words.fullmatch(folded(name)) for words in known)]:
            warn(f"{table.name}: counted {listing(unknown)} as up; name the failures with --failure", DataWarning)
        return is_failure
    if log.failed:
        warn(
            f'{table.name}: took the rows marked in "{log.failed.title}" as failures; or choose with --failure',
            DataWarning,
        )
        return flagged(table, log.failed)
    raise InputError(f"{table.name}: say with --failure which of the states are failures: {listing(states.names, 30)}")


def renewing_rows(table: InputTable, log: LogColumns, is_other: Bools, renewals: Collection[str] | None) -> Bools:
    """Which of the stops that are no failures leave their machine as new."""
    if renewals is not None and {folded(text) for text in renewals} <= {"none"}:
        return np.zeros(len(table), bool)
    remarks = [column for column in table.columns if column.is_remark and not (column.role or column.left_out)]
    reasons = [table.labels(column) for column in ([log.state] if log.state else []) + log.reasons + remarks]
    if renewals is not None:
        if not (rows := chosen_rows(table, reasons, renewals, "--renewal") & is_other).any():
            raise InputError(
                f"{table.name}: {listing(renewals)} counts as a failure, which renews anyway; see --failure"
            )
        return rows
    marked = [labels.where(is_renewal) & is_other for labels in reasons]
    if names := [
        labels.names[code]
        for labels, rows in zip(reasons, marked, strict=True)
        for code in np.unique(labels.codes[rows])
    ]:
        warn(
            f"{table.name}: took {listing(dict.fromkeys(names))} to leave a machine as new; choose with --renewal, or "
            "give --renewal none",
            DataWarning,
        )
    return np.logical_or.reduce([np.zeros(len(table), bool), *marked])
