"""Text files, workbooks and DataFrames as one kind of thing: a layout, and a way to load the cells."""

import dataclasses
import datetime
import io
import math
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from wearline._base.errors import DataWarning, InputError, listing, suggest, warn
from wearline.files._compressed import unpacked
from wearline.files._disk import MAX_DOCUMENT_BYTES, MAX_TABLE_BYTES, PathLike, read_bytes
from wearline.files._encodings import find_encoding, to_utf8
from wearline.files._layout import (
    SAMPLE_ROWS,
    WHITESPACE,
    Rows,
    TableHead,
    find_layout,
    is_value,
    keep_timestamps_whole,
    settle_text,
    suggested_decimal,
)
from wearline.files._numbers import decimal_marks
from wearline.files._options import ReadOptions

Source: TypeAlias = PathLike | pd.DataFrame

_SAMPLE_BYTES = 1 << 20
# Before 3.1, pandas may misread a number's last digit unless told to take longer. A saved plant needs them all.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
_EXACT_BYTES = 10_000_000
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Cells:
    name: str
    layout: TableHead
    # Takes the columns that must stay text. The frame's columns and rows are numbered from 0.
    load: Callable[[Collection[int]], pd.DataFrame]
    decimal: str | None = None  # The decimal mark, where the file shows or suggests it.
    row_word: str = "row"
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None


def open_cells(source: Source, options: ReadOptions, expected: Collection[str] = ()) -> Cells:
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    data = read_bytes(source, MAX_TABLE_BYTES)
    data = unpacked(data, name := os.fspath(source), MAX_TABLE_BYTES)
    if data.startswith(WORKBOOK_MARKS):
        return _from_workbook(data, name, options)
    encoding = find_encoding(data, name, options.encoding, expected)
    return dataclasses.replace(_from_text(to_utf8(data, name, encoding), name, options), encoding=encoding)


def as_text(value: Any) -> str:
    """A cell as it would be typed: a workbook stores the name 101 as 101.0."""
    if (
        value is None
        or value is pd.NaT
        or value is pd.NA
        or (isinstance(value, float | np.floating) and math.isnan(value))
    ):
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _from_frame(frame: pd.DataFrame) -> Cells:
    index = frame.index
    if any(index.names) or index.dtype.kind in "Mmf":
        frame = frame.reset_index(names=[name or "time" for name in index.names], allow_duplicates=True)
    names = [as_text(name) for name in frame.columns]
    sample = [[as_text(value) for value in row] for row in frame.head(50).itertuples(index=False)]
    numbered = frame.set_axis(range(len(names)), axis=1).reset_index(drop=True)
    return Cells("the DataFrame", TableHead(names, 0, sample), lambda text: numbered)


def _from_text(data: bytes, name: str, options: ReadOptions) -> Cells:
    data = data.rstrip(b"\x1a")
    if re.search(rb"\r(?!\n)", data[:_SAMPLE_BYTES]):
        data = re.sub(rb"\r+\n?", b"\n", data)
    head = data[:_SAMPLE_BYTES].decode(errors="ignore").replace("\r\n", "\n")
    lines = head.split("\n")[: -1 if len(data) > _SAMPLE_BYTES else None]
    head = "\n".join(lines[:SAMPLE_ROWS]) or head
    separator, layout, decimal = settle_text(head, name, options)
    if separator == WHITESPACE and any("\u00a0" in cell for row in layout.sample for cell in row):
        data = keep_timestamps_whole(data.decode()).encode()

    def load(text: Collection[int]) -> pd.DataFrame:
        if separator == decimal == ",":
            return parse(str)
        # Categories are fastest, but pandas may make numbers of them: the name 1.10 would become 1.1.
        frame = parse(dict.fromkeys(text, "category"))
        kinds = [frame[c].dtype.categories.dtype.kind for c in text if isinstance(frame[c].dtype, pd.CategoricalDtype)]
        return frame if set(kinds) <= {"O"} else parse(dict.fromkeys(text, object))

    def parse(dtype: Any) -> pd.DataFrame:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Mixed columns are read cell by cell later.
                warnings.simplefilter("error", pd.errors.ParserWarning)
                return pd.read_csv(
                    io.BytesIO(data),
                    sep=r"\s+" if separator == WHITESPACE else separator,
                    header=None,
                    names=range(len(layout.names)),
                    index_col=False,
                    skiprows=layout.first_row,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    decimal=(decimal or ".") if separator != "," else ".",
                    keep_default_na=False,
                    na_values=[""],
                    dtype=dtype,
                    **(_EXACT if len(data) < _EXACT_BYTES else {}),
                )
        except pd.errors.EmptyDataError:
            return pd.DataFrame(columns=range(len(layout.names)))
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            cause = str(error).rpartition("error: ")[2].strip()
            raise InputError(f"{name}: the rows do not fit the header: {cause}") from None

    return Cells(
        name, layout, load, decimal or suggested_decimal(separator, layout.sample), "line", separator=separator
    )


def _from_workbook(data: bytes, name: str, options: ReadOptions) -> Cells:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        size = len(data)
        if data.startswith(WORKBOOK_MARKS[0]):
            size = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if len(data) > MAX_DOCUMENT_BYTES or size > MAX_TABLE_BYTES:
            raise InputError(
                f"{name}: the workbook is past the limit of {MAX_DOCUMENT_BYTES // 10**6} MB; save it as CSV"
            )
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if options.sheet is not None and options.sheet not in book.sheet_names:
            hint = suggest(options.sheet, book.sheet_names, "sheets")
            raise InputError(f'{name}: there is no sheet "{options.sheet}"; {hint}')
        visible = [own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible]
        titles = [options.sheet] if options.sheet is not None else visible or book.sheet_names
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
        # A sheet of notes has one column, or one row.
        tables = [title for title, sheet in sheets.items() if sheet.height > 1 and sheet.width > 1]
        tables = tables or [title for title, sheet in sheets.items() if sheet.height] or list(sheets)
        chosen = next((title for title in tables if len(tables) == 1 or _has_values(sheets[title])), tables[0])
        cells = sheets[chosen].to_python(skip_empty_area=False)
        merged = getattr(sheets[chosen], "merged_cell_ranges", None) or []
    except (CalamineError, zipfile.BadZipFile, IndexError, OSError) as error:
        raise InputError(f"{name}: this is not a workbook that can be read ({error})") from None
    if others := [title for title in tables if title != chosen]:
        warn(f'{name}: read the sheet "{chosen}", not {listing(others)}; choose with --sheet', DataWarning)
    head: Rows = [[as_text(value) for value in row] for row in cells[:SAMPLE_ROWS]]
    layout = find_layout(head, name, options.header_row)
    if _fill_merged_cells(cells, merged, layout.first_row):
        sample = [[as_text(value) for value in row] for row in cells[layout.first_row : SAMPLE_ROWS]]
        layout = dataclasses.replace(layout, sample=[row for row in sample if any(row)])
    body = [[None if value == "" else value for value in row] for row in cells[layout.first_row :]]
    frame = pd.DataFrame(body, columns=range(len(layout.names)))
    marks = decimal_marks(value for row in body[:SAMPLE_ROWS] for value in row if isinstance(value, str))
    return Cells(name, layout, lambda text: frame, marks.pop() if len(marks) == 1 else None, sheet=chosen)


def _has_values(sheet: Any) -> bool:
    """A cover sheet has no column that is mostly numbers or dates."""
    rows = [row for row in sheet.to_python(nrows=60) if any(cell != "" for cell in row)]
    columns = zip(*rows[len(rows) // 2 :], strict=True)
    return any(sum(is_value(as_text(cell)) for cell in column) > len(column) / 2 for column in columns)


def _fill_merged_cells(cells: list[list[Any]], merged: Iterable[Any], first_row: int) -> bool:
    """A name or a date that is merged over several rows holds for each; a number might count twice. Returns whether
    there was any."""
    is_filled = False
    for (top, left), (bottom, _) in merged:
        if first_row <= top < len(cells) and left < len(cells[top]) and not isinstance(cells[top][left], int | float):
            for row in cells[top + 1 : bottom + 1]:
                if any(cell != "" for cell in row):
                    row[left], is_filled = cells[top][left], True
    return is_filled
