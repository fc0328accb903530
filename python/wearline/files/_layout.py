"""Finding the table in a file: its separator, and its header below any title."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import dataclass

from wearline._base.errors import InputError
from wearline.files._dates import is_date, parse_duration
from wearline.files._numbers import is_missing, is_numeral

SAMPLE_ROWS = 300
WHITESPACE = " "

Rows = list[list[str]]

_UNIT = re.compile(r"[\[(].*[\])]|-+|%|s|min|h|d|mm|µm|um|g|°C|kW|")
_DATE_THEN_TIME = re.compile(r"(\d[./-]\d\d?[./-]\d{1,4}) +(\d\d?:\d\d)")


@dataclass(frozen=True)
class Layout:
    names: list[str]  # Empty where the header's cell is blank, or there is no header.
    first_row: int  # How many rows come before the data.
    sample: Rows  # The first rows of data, as wide as `names`.


def is_value(text: str) -> bool:
    return is_numeral(text) or is_date(text) or parse_duration(text) is not None


def keep_timestamps_whole(text: str) -> str:
    """For whitespace-separated text: join each date to its time by a no-break space."""
    return _DATE_THEN_TIME.sub("\\1\u00a0\\2", text)


def split_rows(text: str, separator: str) -> Rows:
    if separator == WHITESPACE:
        text = re.sub(r"(?m)^[ \t#]+|[ \t]+$", "", keep_timestamps_whole(text)).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [[cell.strip() for cell in row] for row in itertools.islice(reader, SAMPLE_ROWS)]
    except csv.Error:
        return []


def find_separator(text: str) -> str:
    """The mark that cuts most rows into one number of cells. A comma or a space must do so clearly better than the
    others, since it may be a decimal mark or part of a name."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1]
    best, best_score = "\t", 0.4
    for separator in ["\t", ";", "|", ",", WHITESPACE]:
        rows = [row for row in split_rows(text, separator) if any(row) and not row[0].startswith("#")]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths or (separator in (",", WHITESPACE) and _cuts_through_values(rows, separator)):
            continue
        score = (max(widths.values()) + 3 * widths.total()) / (4 * len(rows))
        if score > best_score * (1.7 if best_score > 0.4 and separator in (",", WHITESPACE) else 1):
            best, best_score = separator, score
    return best


def _cuts_through_values(rows: Rows, separator: str) -> bool:
    """Whether this is a single column of values such as 0,5 or 3 March 2026, under a narrower header."""
    headers = [row for row in rows if not is_value(separator.join(row))]
    return 0 < len(headers) < len(rows) and len(headers[-1]) < len(rows[-1]) and is_value(separator.join(rows[-1]))


def find_layout(rows: Rows, name: str) -> Layout:
    """The header is the row with most words above columns of numbers and dates."""
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{name}: the file is empty")
    width = max(len(rows[i]) for i in filled)
    rows = [row + [""] * (width - len(row)) for row in rows]
    later = [rows[i] for i in filled[len(filled) // 2 :]]
    of_values = [
        c for c in range(width) if sum(is_value(row[c]) for row in later) > sum(_is_word(row[c]) for row in later)
    ]
    usual = sorted(sum(map(bool, row)) for row in later)[len(later) // 2]

    def words(i: int) -> int:
        return sum(_is_word(rows[i][c]) for c in of_values or range(width))

    # A title may hold a date or a number, but not two whole rows of data.
    data = [i for i in filled if of_values and not words(i) and sum(map(bool, rows[i])) >= usual]
    above = [i for i in filled if len(data) < 2 or i < data[1]]
    headers = [i for i in above if words(i) and not all(map(_UNIT.fullmatch, rows[i]))] or [
        i for i in above if words(i)
    ]
    if headers:
        header = max(
            headers,
            key=lambda i: (sum(map(bool, rows[i])), words(i), not _is_spoilt_value(rows[i]), i if of_values else -i),
        )
        header = rows.index(rows[header])
    elif not rows[filled[0]][0] and all(row[0] for row in later):
        header = filled[0]  # A blank corner, then units named by numbers.
    else:
        header = None

    if header is None or sum(map(bool, rows[header])) < min(usual - 1, 2):
        names, first = [""] * width, data[0] if data else filled[0]
    else:
        names, first = [rows[header][0].lstrip("# ") or rows[header][0], *rows[header][1:]], header + 1
        if first < len(rows) and words(first) and all(map(_UNIT.fullmatch, rows[first])):
            first += 1
    return Layout(names, first, [rows[i] for i in filled if i >= first])


def _is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _is_spoilt_value(row: list[str]) -> bool:
    """In a single column, a first value such as "about 12" must not pass for the header."""
    return bool(re.search(r"\d|^#[A-Z]|^[+-]?(?i:inf)", "".join(row)))
