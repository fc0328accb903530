"""Lines of CSV or JSON, one at a time, as rows of (time, machine, value, event)."""

import contextlib
import csv
import io
import json
import re
import time as clock
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from wearline._base.errors import InputError, listing
from wearline.files._columns import Column
from wearline.files._dates import is_date
from wearline.files._layout import (
    SAMPLE_ROWS,
    WHITESPACE,
    TableHead,
    holds_only_units,
    is_value,
    settle_text,
    split_rows,
    suggested_decimal,
)
from wearline.files._options import ReadOptions
from wearline.files._signal_columns import Tall
from wearline.files._tags import Tag
from wearline.files._times import Style
from wearline.files._words import clean, folded
from wearline.live._cells import Rejected, Row, RowReader, StreamSettings
from wearline.plant._access import tags_of
from wearline.plant._plant import Plant

MAX_LINE = 65_536
_USUAL = "time,machine,value,event"
_MOST_SHAPES = 1000  # Of JSON objects, that are remembered.


class Parser:
    """Until a header says otherwise, the columns of CSV are time, machine, value and event."""

    def __init__(self, plant: Plant, options: ReadOptions, report: Callable[[str], None]) -> None:
        self.settings = StreamSettings(tags_of(plant, options), plant.time_unit, options, report)
        self._numbers = {
            m.name: i for i, m in enumerate(plant.machines) if not self.settings.tags.is_ignored(Tag(m.name))
        }
        self._by_keys: dict[tuple[str, ...], RowReader] = {}
        self._titles: set[str] = set()  # Lines above a file's header.
        self.use_header(None)

    def use_header(self, lines: str | None) -> None:
        """The header, and any row of units below it. Its columns get their roles when the first row comes."""
        self.header, self._is_plain = lines, False
        self._reader: RowReader | None = None
        self._separator = self.settings.options.separator or max(",;\t|", key=(lines or "").count)
        if lines and not self.settings.options.separator and self._separator not in lines:
            self._separator = WHITESPACE

    def _split(self, line: str) -> list[str]:
        if self._separator == WHITESPACE:
            return next(iter(split_rows(line, WHITESPACE)), [])
        return [
            cell.strip()
            for cell in next(csv.reader([line.replace("\r", "")], delimiter=self._separator, skipinitialspace=True), [])
        ]

    def preview(self, name: str, lines: list[str]) -> bool:
        """Settle a file's form from its lines, as a batch would. Returns whether its newest rows come first."""
        head = "\n".join(lines[:SAMPLE_ROWS]).replace("\r", "")
        if not head.strip() or head.lstrip().startswith(("{", "[")):
            return False
        separator, layout, _ = settle_text(head, name, self.settings.options)
        if layout.header_row is None:
            return False
        header = io.StringIO()
        writer = csv.writer(header, delimiter=separator, lineterminator="\n")
        writer.writerows([map(clean, row) for row in (layout.names, layout.units) if row])
        if not self._is_header(header.getvalue().partition("\n")[0], is_certain=True):
            return False
        self._titles = {line.strip() for line in lines[: layout.first_row]}
        self.use_header(header.getvalue().rstrip("\n"))
        self._separator = separator
        if not (rows := self._sample(lines[layout.first_row :])):
            return False
        try:
            reader = self._settle(rows)
            reader.check_open_questions(rows)
            return reader.is_newest_first(rows)
        except InputError as error:
            raise InputError(f"{name}: {str(error).removeprefix('the signals: ')}") from None

    def _sample(self, lines: Iterable[str]) -> list[list[str]]:
        rows, heads = [], (self.header or "").split("\n")
        for line in lines:
            if (
                line.strip()
                and line.lstrip()[0] not in "#{["
                and len(line) <= MAX_LINE
                and line.strip("\r") not in heads
                and line.strip() not in self._titles
            ):
                with contextlib.suppress(csv.Error):
                    rows.append(self._split(line))
        return rows

    def _settle(self, rows: list[list[str]]) -> RowReader:
        names, *units = map(self._split, (self.header or _USUAL.replace(",", self._separator)).split("\n"))
        names[0] = names[0].lstrip("# ")
        rows = [row for row in rows if not any(row[len(names) :])]
        # Lines with no header may be anything, and must not sway the roles.
        sample = [(row + [""] * len(names))[: len(names)] for row in rows[: SAMPLE_ROWS if self.header else 0]]
        layout = TableHead(names, 0, sample, (units[0] + [""] * len(names))[: len(names)] if units else [])
        reader = RowReader(layout, self.settings, suggested_decimal(self._separator, sample))
        reader.learn(rows)
        self._mention_unused(reader)
        shape, options = reader.shape, self.settings.options
        if (
            isinstance(shape, Tall)
            and shape.value
            and len(names) <= 4
            and not (options.missing or options.decimal == ",")
        ):
            is_plain_time = (
                shape.time.style is Style.NUMBERS and not shape.time.has_unit and len(shape.time.columns) == 1
            )
            is_usual = (shape.time.columns[0].index, shape.machine.index, shape.value.index) == (0, 1, 2)
            self._is_plain = is_plain_time and is_usual and self.settings.decimal != "," and not shape.fields
        self._reader = reader
        return reader

    def _mention_unused(self, reader: RowReader) -> None:
        if unused := reader.columns.unused():
            self.settings.report(f"did not use {listing(column.title for column in unused)}")

    def _is_header(self, line: str, *, is_certain: bool = False) -> bool:
        """`is_certain` if it stands above a file's rows, so that no column need be named as the time."""
        cells = [cell.strip(' "\r#') for cell in re.split(r"[,;\t|]", line)]
        cells = cells if len(cells) > 1 else line.split()
        if len(cells) < 2 or is_value(cells[0]) or any(map(is_date, cells)):
            return False
        chosen = {folded(str(name)) for name in (self.settings.options.columns or {}).values()}
        named = [Column(0, 0, cell, []).rank("time") is not None or folded(cell) in chosen for cell in cells]
        return any(named) or (is_certain and not any(map(is_value, cells)))

    def rows(self, line: str, following: Callable[[], Iterable[str]]) -> list[Row]:
        """`following` gives the lines that have come after this one. Raises `Rejected`."""
        if len(line) > MAX_LINE:
            raise Rejected("oversized", f"it is longer than {MAX_LINE:,} bytes")
        if self._is_plain:  # Nearly every line of a fast stream.
            try:
                time, name, value = line.rstrip(",\r").split(self._separator)
                row = (float(time), self._numbers[name], float(value), 0)
                if abs(row[0]) < 1.9e7 and abs(row[2]) < 1e30:  # More could be a date, like 20260105.
                    return [row]
            except (ValueError, KeyError):
                pass
        line = line.removeprefix("\ufeff")
        text = line.strip()
        if not text.strip(",;") or text.startswith(("#", "sep=")) or text in self._titles:
            return []
        try:
            return self._from_json(text) if re.match(r'\{|\[\s*[{\]\d"]', text) else self._from_csv(line, following)
        except InputError as error:
            raise Rejected("malformed", str(error).removeprefix("the signals: ")) from None
        except (ValueError, AttributeError, RecursionError, csv.Error):
            raise Rejected("malformed", "it is neither a JSON object nor a row of CSV") from None

    def _from_csv(self, line: str, following: Callable[[], Iterable[str]]) -> list[Row]:
        if not line[0].isdigit() and self._is_header(line):
            if line.strip("\r") != (self.header or "").partition("\n")[0]:
                self.use_header(line.strip("\r"))
            return []
        cells = self._split(line)
        if self.header and not line[0].isdigit() and holds_only_units(cells):
            if line.strip("\r") not in self.header.split("\n"):
                self.use_header(f"{self.header.partition(chr(10))[0]}\n{line.strip(chr(13))}")
            return []
        if len(cells) < 2:
            raise Rejected("malformed", "it is neither a JSON object nor a row of CSV")
        reader = self._reader or self._settle([cells, *self._sample(following())])
        if any(cells[reader.width :]):
            raise Rejected("malformed", f"it has more cells than its header; {reader.columns}")
        return reader.rows(cells + [""] * (reader.width - len(cells)))

    def _from_json(self, text: str) -> list[Row]:
        records = json.loads(text)
        return [
            row for record in (records if isinstance(records, list) else [records]) for row in self._from_record(record)
        ]

    def _from_record(self, record: dict[str, Any]) -> list[Row]:
        """An object is a header with one row. One with no time is of now."""
        if record.get("time", 0) is None:
            del record["time"]
        keys, cells = tuple(record.keys()), list(map(as_cell, record.values()))
        if keys not in self._by_keys:
            if len(self._by_keys) >= _MOST_SHAPES:
                self._by_keys.clear()
            has_time = any(
                Column(0, 0, key, [cell]).rank("time") in (0, 1, 2, 3, 4, 5)
                for key, cell in zip(keys, cells, strict=True)
                if key not in self._numbers
            )
            names = [*keys] if has_time or self.settings.options.columns else [*keys, "time"]
            self._by_keys[keys] = RowReader(TableHead(names, 0, [[*cells, ""][: len(names)]]), self.settings, ".")
            self._mention_unused(self._by_keys[keys])
        if (reader := self._by_keys[keys]).width > len(cells):
            cells.append(f"{clock.time():.3f}" if self.settings.time_unit else "")
        return reader.rows(cells)


def as_cell(value: Any) -> str:
    """A number has an exponent, so that no decimal mark or thousands are ever in doubt."""
    if value is None:
        return ""
    return (
        np.format_float_scientific(value)
        if isinstance(value, float) and not value.is_integer()
        else str(int(value) if isinstance(value, float) else value)
    )
