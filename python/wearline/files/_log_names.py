"""Which machine each row of a log is about."""

import re

import numpy as np

from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.files._columns import Column
from wearline.files._log_columns import LogColumns
from wearline.files._table import InputTable, Labels
from wearline.files._words import folded

ONLY_MACHINE = "Machine"  # The name in a log that has none.
_DITTO = ('"', "''", "〃", "ditto", "同上")
_PERIOD = re.compile(r"week|wk|kw|woche|month|shift|(19|20)\d\d", re.IGNORECASE)


def machine_names(table: InputTable, log: LogColumns) -> Labels:
    if log.machine is None:
        for line, text in table.headings.items():
            if not _PERIOD.search(text):
                raise InputError(
                    f'{table.name}: {table.cells.row_word} {line}: "{text}" may name the machine of the rows below it; '
                    "give the names a column of their own, or remove such rows"
                )
        return Labels(np.zeros(len(table), np.intp), [ONLY_MACHINE])
    written = _without_dittos(table.labels(log.machine))
    names = written.filled_down()
    if names is not written:
        is_heading = (written.codes >= 0) & (table.labels(log.start.columns[-1]).codes < 0) & table.has_one_cell()
        table.keep(~is_heading)
        names = Labels(names.codes[~is_heading], names.names)
    names = _in_one_spelling(table, names)
    return names if log.line is None else _apart_by_line(table, names, log.line)


def _without_dittos(names: Labels) -> Labels:
    if not (is_ditto := names.where(lambda name: name.lower() in _DITTO)).any():
        return names
    above = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(is_ditto))))
    return Labels(names.codes[above], names.names).renamed(lambda name: "" if name.lower() in _DITTO else name)


def _in_one_spelling(table: InputTable, names: Labels) -> Labels:
    """Names that differ only by case, width or a last full stop are one machine's."""
    spellings: dict[str, list[str]] = {}
    for code in np.argsort(-np.bincount(names.codes[names.codes >= 0], minlength=len(names.names)), kind="stable"):
        spellings.setdefault(folded(names.names[code]), []).append(names.names[code])
    if merged := [f'{listing(others)} as "{usual}"' for usual, *others in spellings.values() if others]:
        warn(f"{table.name}: took {', and '.join(merged[:5])}{', and more' if len(merged) > 5 else ''}", DataWarning)
    alike: dict[str, list[str]] = {}
    for key, (usual, *_) in spellings.items():
        alike.setdefault(re.sub(r"(?<=\D)[_#]+0*|(?<=[^\W\d])0+(?=\d)", "", key), []).append(usual)
    if doubtful := [name for group in alike.values() if len(group) > 1 for name in group]:
        warn(f"{table.name}: kept {listing(doubtful)} apart; if they are one machine, spell them alike", DataWarning)
    return names.renamed(lambda name: spellings[folded(name)][0])


def _apart_by_line(table: InputTable, names: Labels, column: Column) -> Labels:
    lines = table.labels(column).filled_down()
    keys = lines.renamed(folded)
    is_known = (names.codes >= 0) & (keys.codes >= 0)
    pairs, firsts, codes = np.unique(
        (names.codes * len(keys.names) + keys.codes)[is_known], return_index=True, return_inverse=True
    )
    is_row_number = len(keys.names) > len(table) / 2
    if is_row_number or len(pairs) == len(np.unique(names.codes[is_known])) or np.any(is_known != (names.codes >= 0)):
        return names
    column.role = "machine"
    warn(
        f'{table.name}: took machines of one name as different where their "{column.title}" differs; if they are not, '
        "name that column with --ignore",
        DataWarning,
    )
    rows, every = np.flatnonzero(is_known)[firsts], np.full(len(table), -1)
    every[is_known] = codes
    return Labels(every, [f"{lines.names[lines.codes[row]]} {names.names[names.codes[row]]}" for row in rows])
