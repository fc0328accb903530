"""The one reader of tables: it loads the rows, turns their cells into names, numbers and times, and keeps account of
what it leaves out."""

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, listing, warn
from wearline.files._clocks import is_unset_clock, localise
from wearline.files._columns import Column, Columns
from wearline.files._layout import ANNOTATION, kind_of_cell
from wearline.files._numbers import is_missing, parse_number, settle_decimal
from wearline.files._options import ReadOptions
from wearline.files._other_rows import other_rows
from wearline.files._sources import Source, as_text, open_cells
from wearline.files._times import Style, TimeFormat
from wearline.files._units import SECONDS, is_unit, seconds_in, split_unit, unit_key, without_unit
from wearline.files._vocabulary import TOTAL, stands_for_no_reading
from wearline.files._words import clean, folded

opened_tables: ContextVar["list[InputTable] | None"] = ContextVar("opened_tables", default=None)  # For `inspect`.


@dataclass(frozen=True)
class Labels:
    """A column of names: each row's index into `names`, or -1 where the cell is blank."""

    codes: Ints
    names: list[str]

    def first_row(self, code: int) -> int:
        return int((self.codes == code).argmax())

    def where(self, holds: Callable[[str], Any]) -> Bools:
        """The rows whose name passes a test."""
        return np.array([*(bool(holds(name)) for name in self.names), False])[self.codes]

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        """Names that become equal are one."""
        texts = list(map(rename, self.names))
        numbers = {name: i for i, name in enumerate(dict.fromkeys(filter(None, texts)))}
        return Labels(np.array([*(numbers.get(text, -1) for text in texts), -1], np.intp)[self.codes], list(numbers))

    def filled_down(self, share: float = 0.5) -> "Labels":
        """If each name is written just once, above its rows, and in no more than this share of them."""
        if not len(self.codes) or self.codes.min() >= 0 or self.codes[0] < 0:
            return self
        written = self.codes[self.codes >= 0]
        if len(written) > len(self.names) or len(written) > len(self.codes) * share:
            return self
        return Labels(written[np.cumsum(self.codes >= 0) - 1], self.names)


@dataclass(frozen=True)
class LeftOut:
    """Rows of a file that were not used.

    Attributes:
        rows: how many.
        why: in words.
        first: the number of the first, as an editor or a spreadsheet shows it.
    """

    rows: int
    why: str
    first: int


class InputTable:
    def __init__(self, source: Source, options: ReadOptions | None = None, expected: Collection[str] = ()) -> None:
        """`expected` are words that the file is likely to hold, by which to recognise its encoding."""
        self.options = options or ReadOptions()
        self.cells = open_cells(source, self.options, expected)
        self.name = self.cells.name
        self.columns = Columns(self.name, self.cells.layout, self.options)
        self.left_out: list[LeftOut] = []
        self.rows_in_file = 0  # Below the header, but for blank ones.
        self.headings: dict[int, str] = {}  # Rows with only a title in them, by their numbers.
        self._frame = pd.DataFrame()
        if (opened := opened_tables.get()) is not None:
            opened.append(self)

    def __len__(self) -> int:
        return len(self._frame)

    def load(self, text: Iterable[Column | None] = (), *, may_be_empty: bool = False) -> None:
        """Read the rows. Columns in `text` keep their spelling, so that the name 007 does not become 7."""
        self._frame = self.cells.load([column.index for column in text if column is not None])
        self._drop_blanks_and_comments()
        self._drop_repeated_headers()
        self.rows_in_file = len(self) + sum(own.rows for own in self.left_out)
        self._drop_other_rows()
        if self._frame.empty and not may_be_empty:
            raise InputError(f"{self.name}: there are no rows of data")
        if self._frame.empty:
            warn(f"{self.name}: there are no rows of data, and so no readings", DataWarning)

    def _drop_blanks_and_comments(self) -> None:
        frame = self._frame
        if self.cells.layout.has_annotations:
            self.keep(~self._labels_at(0).where(ANNOTATION.fullmatch))
            frame = self._frame
        # Only rows with nothing after their first cell can be blank or comments, which spares a pass over all cells.
        rows = np.flatnonzero(frame[frame.columns[-1]].isna()) if len(frame.columns) > 1 else np.arange(len(frame))
        rows = rows[frame.iloc[rows, 1:].isna().all(axis=1).to_numpy(bool)]
        if not len(rows):
            return
        codes, values = pd.factorize(frame[0].iloc[rows])
        first = Labels(codes, [as_text(value) for value in values.tolist()]).renamed(str)
        is_remark = first.where(re.compile("#(?![A-Z/0]+[!?]?$)|[-=_]{5,}$|```").match)  # But #DIV/0! is a cell.
        if len(self.columns) > 1:  # Such as "(12 rows affected)" at the end. A machine may have a name and no more.
            is_of_names = next(iter(self.columns)).key in ("name", "machine", "label", "scenario")
            note = re.compile(r": |^\*" if is_of_names else " ")
            is_footer = rows >= len(frame) - np.arange(len(rows), 0, -1)
            is_remark |= is_footer & first.where(
                lambda text: note.search(text) and kind_of_cell(text) == "words" and not TOTAL.fullmatch(folded(text))
            )
        self.skipped(rows[is_remark], "with a comment")
        self._drop_rows(rows[is_remark | (first.codes < 0)])

    def _drop_repeated_headers(self) -> None:
        """Exports that were joined end to end repeat their header."""
        names = {c: name for c, name in enumerate(self.cells.layout.names) if name}
        if names and all(self._frame[c].dtype.kind == "O" for c in names):
            self.keep(~np.logical_and.reduce([self._frame[c].isin([name]).to_numpy() for c, name in names.items()]))

    def _drop_other_rows(self) -> None:
        found = other_rows(self._frame, self.columns)
        self.headings = {self.line_number(row): text for row, text in sorted(found.headings.items())}
        kinds = {"of totals": found.totals, "with only a heading": found.headings, "below the table": found.footers}
        for why, rows in kinds.items():
            self.skipped(np.array(sorted(set(rows)), np.intp), why)
        self._drop_rows(np.array([row for rows in kinds.values() for row in rows], np.intp))

    def _drop_rows(self, rows: Ints) -> None:
        kept = np.ones(len(self), bool)
        kept[rows] = False
        self.keep(kept)

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            self._frame = self._frame[rows]

    def drop(self, rows: Bools, why: str) -> None:
        """Leave rows out, and say so."""
        self.skipped(rows, why)
        self.keep(~rows)

    def line_number(self, row: int) -> int:
        return int(self._frame.index[row]) + self.cells.layout.first_row + 1

    def line(self, row: int) -> str:
        """A loaded row as an editor or a spreadsheet numbers it."""
        return f"{self.cells.row_word} {self.line_number(row)}"

    def where(self, row: int) -> str:
        return f"{self.name}: {self.line(row)}"

    def skipped(self, rows: Bools | Ints, why: str, noun: str = "row") -> None:
        """Say that rows, or cells of them, are not used."""
        found = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(found):
            first = int(found.min())
            if noun == "row":
                self.left_out.append(LeftOut(len(found), why, self.line_number(first)))
            place = f"the first is {self.line(first)}" if len(found) > 1 else self.line(first)
            warn(f"{self.name}: skipped {counted(len(found), noun)} {why} ({place})", DataWarning)

    def mention_unused_columns(self) -> None:
        if unused := self.columns.unused(lambda c: not all(map(is_missing, self._labels_at(c.index).names))):
            names = listing(column.title for column in unused)
            warn(f"{self.name}: did not use the column{'s' if len(unused) > 1 else ''} {names}", DataWarning)

    def has_one_cell(self) -> Bools:
        """For each row."""
        return np.asarray(self._frame.notna().sum(axis=1) == 1)

    def texts(self, column: Column) -> list[str]:
        return [as_text(value) for value in self._frame[column.index].tolist()]

    def _labels_at(self, index: int) -> Labels:
        codes, values = pd.factorize(self._frame[index])
        return Labels(codes, [as_text(value) for value in values.tolist()])

    def labels(self, column: Column) -> Labels:
        return self._labels_at(column.index).renamed(clean)

    def joined_labels(self, columns: Sequence[Column], join: Callable[[Sequence[str]], str]) -> Labels:
        """One name for each combination of the columns' cells."""
        parts = [self._labels_at(column.index) for column in columns]
        if len(parts) == 2 and columns[0].role in ("date", "time"):  # A date may be written once for its rows.
            parts[0] = parts[0].filled_down(share=1)
        codes = parts[0].codes + 1
        for part in parts[1:]:
            codes = pd.factorize(codes)[0] * (len(part.names) + 1) + part.codes + 1
        _, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
        cells = zip(*(np.array([*part.names, ""], object)[part.codes[firsts]] for part in parts), strict=True)
        return Labels(codes, list(map(join, cells))).renamed(str)

    def decimal_mark(self, texts: Sequence[str], where: str) -> str:
        """The mark for these cells, if they or the rest of the file settle it."""
        others = (cell for column in self.columns for cell in column.sample)
        return settle_decimal(texts, self.options.decimal, self.cells.decimal, others, where)

    def numbers(
        self, column: Column, other: Callable[[str, str], float | None] | None = None, skipped: Bools | None = None
    ) -> Floats:
        """NaN stands for a blank or `skipped` cell. `other` takes a cell that is no number, and the decimal mark."""
        return self._finite(column, self._any_numbers(column, other, skipped))

    def _any_numbers(
        self, column: Column, other: Callable[[str, str], float | None] | None, skipped: Bools | None = None
    ) -> Floats:
        cells = self._frame[column.index]
        if skipped is not None and skipped.any():
            cells = cells.mask(skipped)
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
        else:
            codes, distinct = pd.factorize(cells)
            values = np.append(self._parse_numbers(distinct.tolist(), codes, column, other), np.nan)[codes]
        if marks := [mark for text in self.options.missing if (mark := parse_number(text, ".")) is not None]:
            values = np.where(np.isin(values, marks), np.nan, values)
        return values

    def _finite(self, column: Column, values: Floats, *, skips_sentinels: bool = False) -> Floats:
        if not (too_large := np.abs(values) > 1e100).any():
            return values
        if (refused := np.isinf(values) if skips_sentinels else too_large).any():
            row = int(refused.argmax())
            raise InputError(f'{self.where(row)}: "{column.title}" is {values[row]}; it must be a finite number')
        self.skipped(too_large, f'of "{column.title}" like {values[too_large][0]:.3g}', "cell")
        return np.where(too_large, np.nan, values)

    def _parse_numbers(
        self, cells: list[object], codes: Ints, column: Column, other: Callable[[str, str], float | None] | None
    ) -> Floats:
        texts = [without_unit(cell) if other else cell for cell in cells if isinstance(cell, str)]
        texts = [text for text in texts if not re.match(r"\s*[A-Za-z]+\s*\(", text)]  # Like uniform(1,5).
        decimal = self.decimal_mark(texts, f'{self.name}: column "{column.title}"')
        values, missing = np.full(len(cells), np.nan), set(map(folded, self.options.missing))
        for i, cell in enumerate(cells):
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                values[i] = cell
            elif (value := parse_number(text := as_text(cell), decimal)) is not None:
                values[i] = value
            elif is_missing(text) or folded(text) in missing:
                continue
            elif other and (value := other(text, decimal)) is not None:
                values[i] = value
            else:
                raise InputError(
                    f'{self.where(int((codes == i).argmax()))}: "{column.title}" is "{text}"; it must be a number like '
                    f"12{decimal}5, or else be named with --missing"
                )
        return values

    def readings(self, column: Column, owners: Ints | None = None) -> Floats:
        """Numbers that may carry a unit, and that a historian may have replaced by a text like "Bad Input"."""
        units: set[str] = set()
        gaps: set[str] = set()

        def other(text: str, decimal: str) -> float | None:
            if stands_for_no_reading(text):
                gaps.add(text)
                return math.nan
            if not (amount := split_unit(text)) or not is_unit(amount[1]):
                return None
            units.add(amount[1])
            return parse_number(amount[0], decimal)

        values = self._finite(column, self._any_numbers(column, other), skips_sentinels=self.options.check_sensors)
        if gaps:
            self.skipped(
                self._labels_at(column.index).where(gaps.__contains__),
                f'of "{column.title}" like {listing(sorted(gaps), 4)}',
                "cell",
            )
        if len(units) > 1:
            self.check_one_unit(
                self._labels_at(column.index).renamed(lambda text: (split_unit(text) or ("", ""))[1]), owners
            )
        column.unit = column.unit or ", ".join(sorted(units)) or None
        return values

    def check_one_unit(self, units: Labels, owners: Ints | None) -> None:
        """A threshold is in one unit, and the plant does not say which."""
        spellings: dict[str, str] = {}
        units = units.renamed(lambda name: spellings.setdefault(unit_key(name), name))
        rows = np.flatnonzero(units.codes >= 0)
        pairs = pd.DataFrame({"owner": 0 if owners is None else owners[rows], "unit": units.codes[rows]}, rows)
        pairs = pairs.drop_duplicates()
        if (changed := pairs["owner"].duplicated()).any():
            row = changed.idxmax()
            before = units.names[pairs["unit"][pairs["owner"] == pairs["owner"][row]].iloc[0]]
            raise InputError(
                f'{self.where(row)}: this reading is in "{units.names[units.codes[row]]}", but earlier ones of its '
                f'signal are in "{before}"; convert them all to the unit of the threshold'
            )

    def times(self, time: TimeFormat, time_unit: str | None, groups: Ints | None = None) -> Floats:
        """Plain numbers as they are, and all else in `time_unit`. `groups` says whose row each is."""
        for column in time.columns:
            column.read_as = time.in_words()
        if time.unit_column and len({seconds_in(name) for name in self.labels(time.unit_column).names}) > 1:
            raise InputError(f'{self.name}: "{time.unit_column.title}" changes; write all times in one unit')
        if time_unit is None and time.style is not Style.NUMBERS:
            raise InputError(
                f'{self.name}: "{time.columns[0].title}" holds clock times, so the plant needs a time_unit, '
                f"one of {listing(SECONDS)}"
            )
        if time.style is Style.NUMBERS and (time_unit is None or time.seconds in (None, SECONDS[time_unit])):
            if time.seconds and time.columns[0].unit and time_unit is None:
                warn(
                    f'{self.name}: "{time.columns[0].title}" was taken to be in the plant\'s unit of time, for lack '
                    "of a time_unit",
                    DataWarning,
                )
            return self.numbers(time.columns[0])
        assert time_unit
        return self.seconds(time, groups) / SECONDS[time_unit]

    def seconds(self, time: TimeFormat, groups: Ints | None = None) -> Floats:
        """Since 1970, for a calendar's times."""
        return self.in_utc(time, *self.as_written(time), groups, self.where)

    def as_written(self, time: TimeFormat) -> tuple[Floats, Bools]:
        """Seconds, and whether each has an offset or needs none. One flag may stand for all."""
        if time.style in (Style.DATES, Style.DURATIONS):
            return self._stamps(time)
        return time.from_numbers(self.numbers(time.columns[0])), np.full(1, time.style is not Style.SERIAL)

    def in_utc(
        self, time: TimeFormat, seconds: Floats, has_offset: Bools, groups: Ints | None, place: Callable[[int], str]
    ) -> Floats:
        zone, is_local = self.options.timezone, ~has_offset & ~np.isnan(seconds)
        if zone and is_local.any():
            groups = np.zeros(len(seconds), np.intp) if groups is None else groups
            seconds = np.where(is_local, localise(np.where(is_local, seconds, np.nan), zone, groups, place), seconds)
        elif is_local.any() and has_offset.any() and (is_local := is_local & ~is_unset_clock(seconds)).any():
            raise InputError(
                f"{place(int(is_local.argmax()))}: this time has no offset, but others have; give --timezone"
            )
        if time.is_calendar:
            where = f"local to {zone}" if zone else "with no zone, so taken as UTC"
            for column in time.columns:
                column.read_as = f"{time.in_words()}, {where if is_local.any() else 'in UTC or with offsets'}"
        return seconds

    def _stamps(self, time: TimeFormat) -> tuple[Floats, Bools]:
        cells = self._frame[time.columns[0].index]
        if len(time.columns) == 1:
            if cells.dtype.kind == "m":
                return cells.dt.total_seconds().to_numpy(float), np.ones(1, bool)
            if (stamps := cells if cells.dtype.kind == "M" else _uniform_iso(cells)) is not None:
                moments = stamps.dt.tz_convert(None) if stamps.dt.tz else stamps
                seconds = moments.to_numpy("datetime64[us]").view(np.int64) / 1e6
                seconds[stamps.isna().to_numpy()] = np.nan
                return seconds, np.full(1, stamps.dt.tz is not None)
            texts = self._labels_at(time.columns[0].index)
        else:
            texts = self.joined_labels(time.columns, time.joined)
        time.settle(texts.names)
        seconds, has_offset = np.full(len(texts.names) + 1, np.nan), np.zeros(len(texts.names) + 1, bool)
        for code, text in enumerate(texts.names):
            try:
                if not is_missing(text):
                    seconds[code], has_offset[code] = time.from_text(
                        text, self.options.decimal or self.cells.decimal or "."
                    )
            except ValueError as error:
                raise InputError(f'{self.where(texts.first_row(code))}: "{text}" {error}') from None
        return seconds[texts.codes], has_offset[texts.codes]


def _uniform_iso(cells: pd.Series) -> pd.Series | None:
    """The fast path: ISO 8601, with one offset or none."""
    first = cells.iloc[0] if len(cells) else None
    if not isinstance(first, str) or not re.match(r"\d{4}-\d\d-\d\d", first):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            stamps = pd.to_datetime(cells, format="ISO8601")
    except (ValueError, TypeError, OverflowError, Warning):
        return None
    if stamps.dtype.kind != "M":
        return None
    # Some versions of pandas give a time with no offset that of the row before.
    offset = re.sub(r"^.*[:.]\d+ ?(?=[Z+-])", "", first)
    return stamps if stamps.dt.tz is None or cells.str.endswith(offset, na=True).all() else None
