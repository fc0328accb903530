"""Columns that say whether a unit has failed or is still running."""

import re

from wearline._base.arrays import Bools
from wearline._base.errors import InputError
from wearline.files._columns import Column
from wearline.files._table import InputTable
from wearline.files._words import FLAGS, folded

_FAILED = re.compile(
    r"f|fail(ed|ure|s)?|broken?|breakdown|dead|died|worn_out|observed|event|exact|ausfall|ausgefallen|defekt"
)
_SURVIVES_ONLY = re.compile(
    r"[sc]|rc|(right_)?cens(or(ed)?)?|susp(en(ded|sion))?|surviv\w*|unfailed|not_failed|no_failure|alive|run_?out"
    r"|still_\w+|in_service|(removed|replaced|retired)(_(ok|working|unfailed|early|preventively))?|preventive\w*"
    r"|zensiert"
)
_RUNNING = re.compile(r"r|running|run|ok|working|operating|active|good|healthy|normal|läuft|in_betrieb")
_FLAGS_FAILURE = re.compile(
    r"(is_|has_|did_)?(fail(ed|ure)?|event(_observed)?|observed|broken?|dead)(_(flag|indicator))?"
)
_FLAGS_SURVIVAL = re.compile(
    r"(is_|still_|right_)?(cens(or(ed|ing)?)?|susp(ended|ension)|running|alive|survived|in_?(service|use"
    r"|operation))(_(flag|indicator))?"
)
_NAMES_OUTCOME = re.compile(r"status|state|outcome|result|condition|event(_type)?|delta|f_s|censoring(_type)?|zustand")


def _words(column: Column) -> set[str]:
    return {folded(text.removesuffix(".0")) for text in column.sample}


def names_outcomes(column: Column) -> bool:
    return any(name.fullmatch(column.key) for name in (_FLAGS_FAILURE, _FLAGS_SURVIVAL, _NAMES_OUTCOME))


def holds_outcomes(column: Column) -> bool:
    """A column that is blank so far counts if its name says so."""
    words = _words(column)
    is_named = names_outcomes(column)
    if words <= FLAGS.keys():
        return is_named
    known = all(any(kind.fullmatch(word) for kind in (_FAILED, _SURVIVES_ONLY, _RUNNING)) for word in words)
    return known and (is_named or any(len(word) > 2 or word == "f" for word in words))


def speaks_of_lives(column: Column) -> bool:
    """Unlike "running" and "failed", which a log of states has too."""
    return bool(re.search("cens|susp|surviv", column.key)) or any(map(_SURVIVES_ONLY.fullmatch, _words(column)))


def has_failed(table: InputTable, column: Column, remedy: str = "") -> Bools:
    """For each row. A blank is no failure, unless the column marks the survivors."""
    labels, marks_survivors = table.labels(column), bool(_FLAGS_SURVIVAL.fullmatch(column.key))

    def is_failure(text: str) -> bool:
        if (word := folded(text.removesuffix(".0"))) in FLAGS and not _FAILED.fullmatch(word):
            return FLAGS[word] != marks_survivors
        if not any(kind.fullmatch(word) for kind in (_FAILED, _SURVIVES_ONLY, _RUNNING)):
            row = labels.first_row(labels.names.index(text))
            raise InputError(f'{table.where(row)}: "{column.title}" is "{text}"; it must be failed or running{remedy}')
        return bool(_FAILED.fullmatch(word))

    holds_flags = _words(column) <= FLAGS.keys() and bool(labels.names or not _NAMES_OUTCOME.fullmatch(column.key))
    column.read_as = f"1 means {'still running' if marks_survivors else 'failed'}" if holds_flags else None
    return labels.where(is_failure) | ((labels.codes < 0) & marks_survivors)
