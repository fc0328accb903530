"""Finding the table in a file: its separator, and its header below any title."""

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from wearline._base.errors import InputError
from wearline.files._dates import is_date, is_whole_date
from wearline.files._headers import joined_header, names_the_time
from wearline.files._numbers import decimal_marks, is_missing, is_numeral
from wearline.files._options import ReadOptions
from wearline.files._units import is_unit, parse_duration, seconds_in, split_unit, without_unit
from wearline.files._vocabulary import stands_for_no_reading
from wearline.files._words import folded

SAMPLE_ROWS = 300
WHITESPACE = " "

Rows = list[list[str]]

ANNOTATION = re.compile("#(group|datatype|default|constant)")  # InfluxDB's rows above each header.
_DESCRIPTION = re.compile(r"desc(ription|riptor)?|beschreibung|data_?type|(eng(ineering)?_?)?units?|uom")
_DATE_THEN_TIME = re.compile(r"(\d[./-]\d\d?[./-]\d{1,4}) +(\d\d?:\d\d)")


@dataclass(frozen=True)
class TableHead:
    names: list[str]  # Empty where the header's cell is blank, or there is no header.
    first_row: int  # How many rows come before the data.
    sample: Rows  # The first rows of data, as wide as `names`.
    units: list[str] = field(default_factory=list)  # From a row of units, if there is one.
    header_row: int | None = None  # From 1.
    has_annotations: bool = False


def kind_of_cell(text: str) -> str:
    """numbers, dates, durations (times of day too), words or nothing."""
    if is_missing(text):
        return "nothing"
    if is_numeral(text):
        return "numbers"
    if is_date(text):
        return "dates"
    if parse_duration(text) is not None or re.fullmatch(r"\d\d?:\d\d(:\d\d)? ?[AaPp][Mm]", text):
        return "durations"
    # A name like 3A or 2B is no amount.
    if (amount := split_unit(text)) and is_unit(amount[1]) and not re.fullmatch(r"\d+[A-Z]", text):
        return "numbers"
    return "nothing" if stands_for_no_reading(text) and not text.isalpha() else "words"


def is_value(text: str) -> bool:
    return kind_of_cell(text) not in ("words", "nothing")


def holds_only_units(row: list[str]) -> bool:
    """The row may name itself in its first cell."""
    cells = row[1:] if folded(row[0]) in ("unit", "units", "einheit") else row
    return all(not cell or is_unit(cell) for cell in cells)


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
        is_perfect = separator == "," and score == 1 > best_score and len(rows) > 2
        if is_perfect or score > best_score * (1.7 if best_score > 0.4 and separator in (",", WHITESPACE) else 1):
            best, best_score = separator, score
    return best


def _cuts_through_values(rows: Rows, separator: str) -> bool:
    """Whether this is a single column of values such as 0,5 or 3 March 2026, under a narrower header."""

    def is_one_value(row: list[str]) -> bool:
        text = separator.join(row)
        return is_value(text) and (separator == WHITESPACE or not is_date(text) or is_whole_date(", ".join(row)))

    headers = [row for row in rows if not is_one_value(row)]
    return 0 < len(headers) < len(rows) and len(headers[-1]) < len(rows[-1]) and is_one_value(rows[-1])


def find_layout(rows: Rows, name: str, header_row: int | None = None) -> TableHead:
    """The header is the row with most words above columns of numbers and dates."""
    has_annotations = any(row and ANNOTATION.fullmatch(row[0]) for row in rows[:5])
    filled = [i for i, row in enumerate(rows) if any(row) and not ANNOTATION.fullmatch(row[0])]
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
        # With no value in its row, "Failure date" is a name rather than a text in place of a reading.
        is_word = _is_word if any(map(is_value, rows[i])) else _has_letters
        return sum(is_word(rows[i][c]) for c in of_values or range(width))

    in_use = [c for c in range(width) if any(row[c] for row in later)]

    def likeness_to_header(i: int) -> tuple[int, ...]:
        row = rows[i]
        is_description = bool(_DESCRIPTION.fullmatch(folded(row[0]))) and 0 in of_values and i > filled[0]
        return (
            not (is_description and kind_of_cell(later[0][0]) == "dates"),
            sum(bool(row[c]) for c in in_use),
            bool(of_values) and any(map(names_the_time, row)),
            sum(map(bool, row)),
            words(i),
            not _is_spoilt_value(row),
            i if of_values else -i,
        )

    # A title may hold a date or a number, but not two whole rows of data.
    data = [i for i in filled if of_values and not words(i) and sum(map(bool, rows[i])) >= usual]
    above = [i for i in filled if len(data) < 2 or i < data[1]]
    headers = [i for i in above if words(i) and not holds_only_units(rows[i])] or [i for i in above if words(i)]
    if header_row is not None:
        if header_row and header_row - 1 not in filled:
            raise InputError(f"{name}: header_row is {header_row}, but that row is empty")
        header = header_row - 1 if header_row else None
    elif headers:
        header = rows.index(rows[max(headers, key=likeness_to_header)])
    elif not rows[filled[0]][0] and all(row[0] for row in later):
        header = filled[0]  # A blank corner, then units named by numbers.
    else:
        header = None

    units: list[str] = []
    if header is None or (not header_row and sum(map(bool, rows[header])) < min(usual - 1, 2)):
        header, names, first = None, [""] * width, data[0] if data and header_row is None else filled[0]
    else:
        names, units, first = _whole_header(rows, header, of_values, in_use, later[0])
    sample = [rows[i] for i in filled if i >= first and (header is None or rows[i] != rows[header])]
    return TableHead(names, first, sample, units, None if header is None else header + 1, has_annotations)


def _whole_header(
    rows: Rows, header: int, of_values: list[int], in_use: list[int], usual_row: list[str]
) -> tuple[list[str], list[str], int]:
    """The columns' names and units, from the header and the rows that belong to it; and the first row after those."""
    names, units = [rows[header][0].lstrip("# ") or rows[header][0], *rows[header][1:]], list[str]()
    above = rows[header - 1] if header else []
    if above and folded(names[0]) == "number_of_values:":  # PI DataLink puts this between a tag and its readings.
        names = [above[c - 1] if c % 2 else "" for c in range(len(above))]
    elif above and not above[0].startswith("#") and not any(map(is_date, above)):
        names = joined_header(above, names, in_use)
    first = header + 1
    for row in rows[first:]:
        begins_with_unit = 0 in of_values and bool(seconds_in(row[0])) and not any(map(is_value, row))
        if begins_with_unit or (any(row) and holds_only_units(row)):
            units = [cell if is_unit(cell) else own for cell, own in zip(row, units or [""] * len(row), strict=True)]
        elif row is rows[-1] or not _describes_columns(row, of_values, usual_row):
            break
        elif any(row[c] and not names[c] for c in of_values):
            names = joined_header(names, row, in_use)
        first += 1
    return names, units, first


def _is_word(cell: str) -> bool:
    return kind_of_cell(cell) == "words"


def _has_letters(cell: str) -> bool:
    return _is_word(cell) or (not is_missing(cell) and cell[0].isalpha())


def _describes_columns(row: list[str], of_values: list[int], usual_row: list[str]) -> bool:
    """Whether a row just below the header goes on with it, with words where values belong."""
    if row[0] in ("#TYPES", "#ROWS"):  # Of Ignition's datasets.
        return True
    count = sum(_is_word(row[c]) for c in of_values)
    if any(map(is_value, row)) or not count or row[0].startswith("#"):
        return False
    return not row[0] or (count > 1 and kind_of_cell(usual_row[0]) == "dates")


def _is_spoilt_value(row: list[str]) -> bool:
    """In a single column, a first value such as "about 12" must not pass for the header."""
    return bool(re.search(r"\d|^#[A-Z]|^[+-]?(?i:inf)", "".join(row)))


def settle_text(head: str, name: str, options: ReadOptions) -> tuple[str, TableHead, str | None]:
    """From a text's first lines: its separator, its layout, and its decimal mark if that is given or shown."""
    separator = options.separator or find_separator(head)
    rows = split_rows(head, separator)
    if not rows and head.strip():
        raise InputError(f"{name}: this is not a table; a quote is left open, or a cell is far too long")
    layout = find_layout(rows, name, options.header_row)
    marks = decimal_marks(without_unit(cell) for row in layout.sample for cell in row)
    return separator, layout, options.decimal or (marks.pop() if len(marks) == 1 else None)


def suggested_decimal(separator: str, sample: Rows) -> str | None:
    """Semicolons separate cells exactly where the comma is the decimal mark."""
    return (
        ","
        if separator == ";" and not any("." in cell and not is_date(cell) for row in sample for cell in row)
        else None
    )
