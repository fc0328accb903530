"""Writing tables so that text stays text: a spreadsheet must never run a name as a formula."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from wearline._base.errors import InputError
from wearline.files._disk import PathLike, write_bytes

SUFFIXES = (".csv", ".tsv", ".xlsx")

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def unguarded(text: str) -> str:
    """Undoes the apostrophe that `write_table` puts before such text in a CSV file."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def check_table_name(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{os.fspath(path)}: a table's name must end in .csv, .tsv or .xlsx")
    return suffix


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]], *, exact: bool = False) -> None:
    """None and NaN are blank cells. A workbook keeps 16 digits; with `exact`, a number that needs 17 becomes text."""
    suffix = check_table_name(path)
    cells = ([None if value is None or value != value else value for value in row] for row in (header, *rows))
    write_bytes(
        path, _workbook(cells, path, exact) if suffix == ".xlsx" else _text(cells, "," if suffix == ".csv" else "\t")
    )


def _text(rows: Iterable[list[Any]], separator: str) -> bytes:
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator)
    writer.writerows([f"'{v}" if isinstance(v, str) and _FORMULA.match(v) else v for v in row] for row in rows)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark to see UTF-8.


def _workbook(rows: Iterable[list[Any]], path: PathLike, exact: bool) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if isinstance(value, str):
                    failed = sheet.write_string(r, c, f"'{value}" if unguarded(value) != value else value)
                elif isinstance(value, float) and (math.isinf(value) or (exact and float(f"{value:.16g}") != value)):
                    failed = sheet.write_string(r, c, repr(value))
                else:
                    failed = sheet.write(r, c, value)
                if failed:
                    raise InputError(f"{os.fspath(path)}: the table is too large for a workbook; write a .csv")
    return stream.getvalue()
