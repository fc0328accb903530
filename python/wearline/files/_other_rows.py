"""Rows among a table's data that are no records: totals, headings, and what is written below the table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearline.files._columns import Column, Columns
from wearline.files._dates import is_date
from wearline.files._layout import is_value, kind_of_cell
from wearline.files._numbers import parse_number
from wearline.files._sources import as_text
from wearline.files._vocabulary import STATISTIC, TOTAL
from wearline.files._words import folded

_MOST_ROWS_SEARCHED, _LAST_ROWS = 100_000, 20  # Of a longer table only the end is searched.
_LIKE_A_VALUE = re.compile(r"\d|[^:]*\d:\d\d")  # A quick test, which nearly every row passes.
_SUBTOTAL = re.compile(r".+_((sub_?)?total|summe|ergebnis|汇总):?")


class OtherRows(NamedTuple):
    totals: list[int]
    headings: dict[int, str]
    footers: list[int]


def other_rows(frame: pd.DataFrame, columns: Columns) -> OtherRows:
    found = OtherRows(_named_totals(frame, columns), {}, [])
    dated = [column for column in columns if column.holds == "dates"]
    if len(columns) < 2 or not len(frame):
        return found
    # Every record has a value in this column: its date, or else the first number.
    key = dated[0] if dated else next(iter(columns))
    suspects = _rows_without_value(frame[key.index]) if dated or frame[key.index].dtype.kind == "O" else []
    if not dated and key.holds != "numbers":
        suspects = [len(frame) - 1] if not as_text(frame[key.index].iloc[-1]) else []
    last_record, totals = len(frame) - 1, set(found.totals)
    for row, cells in zip(suspects[::-1], frame.iloc[suspects[::-1]].to_numpy(object).tolist(), strict=True):
        texts = [as_text(cell) for cell in cells]
        filled = [text for text in texts if text]
        is_last = row == last_record
        if any(is_date(texts[column.index]) for column in dated):
            continue
        if (
            row in totals
            or (dated and any(map(_names_a_total, filled)))
            or (is_last and _sums_up(frame.iloc[:row], texts, columns))
        ):
            found.totals.append(row)
        elif is_last and dated and _is_footer(texts, columns):
            found.footers.append(row)
        elif len(filled) == 1 and key.holds != "words" and _is_heading(texts[key.index]):
            found.headings[row] = filled[0]
        else:
            continue
        last_record -= is_last
    return found


def _searched(count: int) -> range:
    return range(0 if count < _MOST_ROWS_SEARCHED else count - _LAST_ROWS, count)


def _rows_without_value(cells: pd.Series) -> list[int]:
    rows = _searched(len(cells))
    own = cells.iloc[rows.start :]
    if cells.dtype.kind != "O":
        return (np.flatnonzero(own.isna()) + rows.start).tolist()
    return [
        row
        for row, cell, is_blank in zip(rows, own.tolist(), own.isna().tolist(), strict=True)
        if is_blank or (isinstance(cell, str) and not (_LIKE_A_VALUE.match(cell) or is_value(cell)))
    ]


def _names_a_total(text: str) -> bool:
    word = folded(text)
    return bool(TOTAL.fullmatch(word) or STATISTIC.fullmatch(word) or _SUBTOTAL.fullmatch(word)) and word != "min"


def _is_heading(text: str) -> bool:
    return kind_of_cell(text) == "words" and any(map(str.isalpha, text))


def _is_footer(texts: list[str], columns: Columns) -> bool:
    """With no name from above and no figure: a note, or an empty row whose formulas show 0."""
    for column in columns:
        text = texts[column.index]
        if column.holds == "words" and column.sample.count(text) > 1:
            return False
        if (
            column.holds != "words"
            and not column.counts_rows
            and text.strip("0:.,")
            and kind_of_cell(text) == column.holds
        ):
            return False
    return True


def _sums_up(above: pd.DataFrame, texts: list[str], columns: Columns) -> bool:
    """Whether a row with no name holds only the sums of its columns."""
    filled = [column for column in columns if texts[column.index]]
    if not filled or not 1 < len(above) < _MOST_ROWS_SEARCHED or any(column.holds != "numbers" for column in filled):
        return False

    def number(cell: object) -> float:
        return parse_number(as_text(cell).replace(",", "."), ".") or 0

    return all(np.isclose(sum(map(number, above[c.index].tolist())), number(texts[c.index]), 1e-3) for c in filled)


def _named_totals(frame: pd.DataFrame, columns: Columns) -> list[int]:
    """A total is named in the first of its cells. Among times or numbers it may stand anywhere; among names, which
    could be a machine's, only at the end."""
    totals = set()
    for column in [c for c in columns if frame[c.index].dtype.kind == "O"][:2]:
        rows = range(max(len(frame) - 4, 1), len(frame)) if column.holds == "words" else _searched(len(frame))
        for row, cell in zip(rows, frame[column.index].iloc[rows.start :].tolist(), strict=True):
            if isinstance(cell, str) and not cell[:1].isdigit() and _is_total(frame, row, column, folded(cell)):
                totals.add(row)
    return sorted(totals)


def _is_total(frame: pd.DataFrame, row: int, column: Column, word: str) -> bool:
    if not (TOTAL.fullmatch(word) or (column.holds != "words" and STATISTIC.fullmatch(word))):
        return False
    is_first = not any(map(as_text, frame.iloc[row, : column.index]))
    has_date = any(is_date(as_text(cell)) for cell in frame.iloc[row])
    is_rare = sum(folded(text) == word for text in column.sample) < max(len(column.sample) / 4, 2)
    return is_first and not has_date and is_rare
