"""Lines and messages, one at a time, as rows of (time, machine, value, event)."""

import contextlib
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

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
from wearline.live._cells import Row, RowReader, StreamSettings, as_cell
from wearline.live._decode import MAX_LINE, Decoder
from wearline.live._inbox import Message
from wearline.live._router import Router
from wearline.live._samples import SampleReader
from wearline.live.gateways._sample import Rejected
from wearline.live.gateways._topics import role_of
from wearline.plant._plant import Plant

_USUAL = "time,machine,value,event"
_MOST_SHAPES = 1000  # Of JSON objects, that are remembered.


class Parser:
    """Until a header says otherwise, the columns of CSV are time, machine, value and event."""

    def __init__(self, plant: Plant, options: ReadOptions, report: Callable[[str], None], format: str = "auto") -> None:
        self.settings = StreamSettings(Router(plant, options, report), plant.time_unit, options, report)
        self.decoder, self.samples = Decoder(format, options, self._is_row), SampleReader(self.settings)
        self._unused: set[str] = set()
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
        if not head.strip() or head.lstrip().startswith(("{", "[")) or self._holds_no_table(lines):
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

    def _holds_no_table(self, lines: list[str]) -> bool:
        shapes = (shape for line in lines[:20] for shape, _ in self.decoder.of_text(line))
        return self.decoder.format not in ("auto", "table") or next(shapes, "") == "influx"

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
        unused = [column.title for column in reader.columns.unused() if column.title not in self._unused]
        if unused and len(self._unused) < 100:
            self._unused.update(unused)
            self.settings.report(f"did not use {listing(unused)}")

    def _is_row(self, record: dict[str, Any]) -> bool:
        """Whether an object says whose it is. A field like "id" or "unit" does so only if it holds a machine's name."""
        machines = self.settings.tags.machines
        if (
            any(isinstance(value, dict) for value in record.values())
            and "value" not in map(role_of, record)
            and "event" not in record
        ):
            return False
        return bool(self.settings.options.columns) or any(
            role_of(key) in ("machine", "tag")
            or machines.get(key) is not None
            or (isinstance(value, str) and machines.get(value) is not None)
            for key, value in record.items()
            if not isinstance(value, dict | list)
        )

    def _is_header(self, line: str, *, is_certain: bool = False) -> bool:
        """`is_certain` if it stands above a file's rows, so that no column need be named as the time."""
        cells = [cell.strip(' "\r#') for cell in re.split(r"[,;\t|]", line)]
        cells = cells if len(cells) > 1 else line.split()
        if len(cells) < 2 or is_value(cells[0]) or any(map(is_date, cells)):
            return False
        chosen = {folded(str(name)) for name in (self.settings.options.columns or {}).values()}
        named = [Column(0, 0, cell, []).rank("time") is not None or folded(cell) in chosen for cell in cells]
        return any(named) or (is_certain and not any(map(is_value, cells)))

    def plain_row(self, line: str) -> Row | None:
        """Nearly every line of a fast stream."""
        if self._is_plain and len(line) < 200:
            try:
                time, name, value = line.rstrip(",\r").split(self._separator)
                row = (float(time), self._numbers[name], float(value), 0)
            except (ValueError, KeyError):
                return None
            if abs(row[0]) < 1.9e7 and abs(row[2]) < 1e30:  # More could be a date, like 20260105.
                return row
        return None

    def rows(self, item: str | Message, following: Callable[[], Iterable[str]]) -> Iterator[list[Row] | Rejected]:
        """Each element of it fares by itself. `following` gives the lines that have come after it."""
        is_line = isinstance(item, str)
        self.settings.arrival = None if isinstance(item, str) else item.arrival
        pieces = (
            self.decoder.of_text(item.removeprefix("\ufeff"))
            if isinstance(item, str)
            else self.decoder.of_message(item)
        )
        for _, piece in pieces:
            if isinstance(piece, list):
                yield from self.samples.rows(piece)
            else:
                yield from self.table_rows(piece, following if is_line else list)

    def table_rows(
        self, piece: str | dict[str, Any], following: Callable[[], Iterable[str]]
    ) -> Iterator[list[Row] | Rejected]:
        self.settings.is_calendar = self.settings.is_stamped = False
        if isinstance(piece, str) and (
            not (text := piece.strip()).strip(",;") or text.startswith("sep=") or text in self._titles
        ):
            return
        try:
            if isinstance(piece, dict):
                rows = self._from_record(piece)
            else:
                rows = [row] if (row := self.plain_row(piece)) else self._from_csv(piece, following)
        except Rejected as rejected:
            yield rejected
        except InputError as error:
            yield Rejected("malformed", str(error).removeprefix("the signals: "))
        except (ValueError, OverflowError, csv.Error):
            yield Rejected("malformed", "it is neither a JSON object nor a row of CSV")
        else:
            yield rows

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

    def _from_record(self, record: dict[str, Any]) -> list[Row]:
        """An object is a header with one row. One with no time is of now."""
        if record.get("time", 0) is None:
            del record["time"]
        keys, cells = tuple(record.keys()), [as_cell(value)[:1000] for value in record.values()]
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
            cells.append(f"{self.settings.stamp():.6f}" if self.settings.time_unit else "")
            self.settings.is_stamped = True
        return reader.rows(cells)
