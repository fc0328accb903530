"""The one reader of tables: it finds columns, and turns their cells into names, numbers and times."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import DataWarning, InputError, counted, listing, suggest, warn
from wearline.files._dates import (
    from_serial_dates,
    is_date,
    localise,
    looks_like_serial_dates,
    parse_dates,
    parse_duration,
    to_seconds,
)
from wearline.files._layout import SAMPLE_ROWS, is_value
from wearline.files._numbers import decimal_marks, is_missing, is_numeral, parse_number
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._sources import Source, as_text, open_cells
from wearline.files._words import clean, folded

Column = str | int  # A name, or a position from 1; -1 is the last.

TIME_NAMES: tuple[str, ...] = (
    "time",
    "timestamp",
    "datetime",
    "date_time",
    "t",
    "date",
    "hours",
    "hour",
    "minutes",
    "seconds",
    "days",
)
TIME_NAMES += ("cycles", "cycle", "age", "zeit", "zeitstempel", "datum")
MACHINE_NAMES = ("machine", "name", "unit", "asset", "equipment", "maschine", "tag", "id")
VALUE_NAMES = ("value", "level", "reading", "signal", "wear", "measurement", "wert")


@dataclass(frozen=True)
class Labels:
    """A column of names: each row's index into `names`, or -1 where the cell is blank."""

    codes: Ints
    names: list[str]


class Table:
    def __init__(self, source: Source, options: ReadOptions | None = None) -> None:
        self.options = options or ReadOptions()
        self._cells = open_cells(source, self.options)
        self.name = self._cells.name
        self.header = [clean(name) for name in self._cells.layout.names]
        sample = self._cells.layout.sample
        self._samples = [[row[c] for row in sample if not is_missing(row[c])] for c in range(len(self.header))]
        self.columns = [c for c, name in enumerate(self.header) if name or self._samples[c]]
        self._frame = pd.DataFrame()

    def title(self, column: int) -> str:
        return self.header[column] or f"column {self.columns.index(column) + 1}"

    def describe_columns(self) -> str:
        return "the columns are " + ", ".join(f'{i} "{self.header[c]}"' for i, c in enumerate(self.columns[:40], 1))

    def find(self, given: Column | None, usual_names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
        """The column that the user named, or else the one with the first of `usual_names` that any has."""
        free = [c for c in self.columns if c not in taken]
        if given is not None:
            return self._given(given)
        # "Time (h)" and "time_s" name a time too, but an exact name goes first.
        for pattern in ("{}", r"{}_?([(\[].*|_(s|sec|min|h|d|id|no|name|number|utc|local))"):
            for name in usual_names:
                if found := [c for c in free if re.fullmatch(pattern.format(name), folded(self.header[c]))]:
                    return self._only(found, name)
        return None

    def _only(self, found: list[int], name: str) -> int:
        if len(found) > 1:
            raise InputError(f'{self.name}: more than one column is "{name}"; {self.describe_columns()}')
        return found[0]

    def _given(self, given: Column) -> int:
        for same in (clean, folded) if isinstance(given, str) else ():
            if found := [c for c in self.columns if same(self.header[c]) == same(str(given))]:
                return self._only(found, str(given))
        if not re.fullmatch(r"-?\d+", str(given)):
            raise InputError(
                f'{self.name}: there is no column "{given}"; {suggest(str(given), self.header, "columns")}'
            )
        position = int(given)
        if not 0 < abs(position) <= len(self.columns):
            raise InputError(
                f"{self.name}: there is no column {position}; they count from 1: {self.describe_columns()}"
            )
        return self.columns[position - (position > 0)]

    def holds_numbers(self, column: int) -> bool:
        return sum(map(is_numeral, self._samples[column])) > len(self._samples[column]) / 2

    def holds_dates(self, column: int) -> bool:
        return sum(map(is_date, self._samples[column])) > len(self._samples[column]) / 2

    def holds_words(self, column: int) -> bool:
        return sum(map(is_value, self._samples[column])) < len(self._samples[column]) / 2

    def is_remark(self, column: int) -> bool:
        return bool(
            re.fullmatch("(remark|note|comment|description|bemerkung|kommentar)(s|en|e)?", folded(self.header[column]))
        )

    def word_columns(self, columns: Iterable[int]) -> list[int]:
        """Those that could hold names."""
        return [c for c in columns if self.holds_words(c) and not self.is_remark(c)]

    def clock_beside(self, column: int) -> int | None:
        """The date or the time of day that, with this column, makes up a timestamp."""
        for other in {column - 1, column + 1} & set(self.columns):
            date, clock = (self._samples[c][:5] for c in sorted((column, other)))
            days_only = all(is_date(d) and ":" not in d.removesuffix(" 00:00:00") for d in date)
            if date and clock and days_only and all(re.match(r"\d\d?:\d\d", c) for c in clock):
                return other
        return None

    def load(self, text: Collection[int | None] = (), *, may_be_empty: bool = False) -> None:
        """Read the rows. Columns in `text` keep their spelling, so that the name 007 does not become 7."""
        frame = self._cells.load([c for c in text if c is not None])
        # Only rows with nothing after their first cell can be blank or comments, which spares a pass over all cells.
        suspects = frame[frame[frame.columns[-1]].isna()] if len(frame.columns) > 1 else frame
        suspects = suspects[suspects.iloc[:, 1:].isna().all(axis=1)]
        first = suspects[0].map(as_text).astype(object).fillna("").astype(str) if len(suspects.columns) else pd.Series()
        comments = first.index[first.str.match("#(?![A-Z/0]+[!?]?$)").astype(bool)]  # But #DIV/0! is a cell.
        self._frame = frame
        self.skipped(comments.to_numpy(np.intp), "with a comment")
        dropped = comments.union(first.index[first == ""])
        self._frame = frame.drop(dropped) if len(dropped) else frame
        self._drop_repeated_headers()
        if self._frame.empty and not may_be_empty:
            raise InputError(f"{self.name}: there are no rows of data")
        if self._frame.empty:
            warn(f"{self.name}: there are no rows of data", DataWarning)

    def _drop_repeated_headers(self) -> None:
        """Exports that were joined end to end repeat their header."""
        names = {c: name for c, name in enumerate(self._cells.layout.names) if name}
        if not names or any(self._frame[c].dtype.kind != "O" for c in names):
            return
        repeats = np.logical_and.reduce([(self._frame[c] == name).to_numpy(bool) for c, name in names.items()])
        self._frame = self._frame[~repeats]

    def __len__(self) -> int:
        return len(self._frame)

    def where(self, row: int) -> str:
        """The place of a loaded row, as an editor or a spreadsheet numbers it."""
        return f"{self.name}: {self.line(row)}"

    def line(self, row: int) -> str:
        return f"{self._cells.row_word} {self._frame.index[row] + self._cells.layout.first_row + 1}"

    def skipped(self, rows: Bools | Ints, what: str, noun: str = "row") -> None:
        """Say that rows were left out."""
        found = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(found):
            first = f"{'the first is ' if len(found) > 1 else ''}{self.line(int(found.min()))}"
            warn(f"{self.name}: skipped {counted(len(found), noun)} {what} ({first})", DataWarning)

    def texts(self, column: int) -> list[str]:
        return [as_text(value) for value in self._frame[column].tolist()]

    def labels(self, column: int) -> Labels:
        codes, values = pd.factorize(self._frame[column])
        texts = [clean(as_text(value)) for value in values.tolist()]
        numbers = {name: i for i, name in enumerate(dict.fromkeys(filter(None, texts)))}
        return Labels(np.array([numbers.get(text, -1) for text in texts] + [-1], dtype=np.intp)[codes], list(numbers))

    def decimal_mark(self, texts: Sequence[str], where: str) -> str:
        """The mark for these cells, if they or the rest of the file settle it."""
        marks = decimal_marks(texts)
        if len(marks) == 1 and not self.options.decimal:
            return marks.pop()
        if mark := self.options.decimal or self._cells.decimal:
            return mark
        # A point is a decimal mark unless other cells show that the file also has decimal commas.
        doubted = ".," if "," in decimal_marks(cell for column in self._samples for cell in column) else ","
        if unsure := next((text for text in texts if {*text} & {*doubted} and is_numeral(text)), None):
            raise InputError(
                f'{where}: the {"comma" if "," in unsure else "point"} in "{unsure}" may mark decimals or thousands; '
                "give --decimal , or --decimal ."
            )
        return "."

    def numbers(self, column: int) -> Floats:
        """NaN stands for a blank cell."""
        cells = self._frame[column]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(float, na_value=np.nan)
        else:
            codes, distinct = pd.factorize(cells)
            values = np.append(self._parse_numbers(distinct.tolist(), codes, column), np.nan)[codes]
        if (too_large := np.abs(values) > 1e100).any():
            row = int(too_large.argmax())
            raise InputError(f'{self.where(row)}: "{self.title(column)}" is {values[row]}; it must be a finite number')
        return values

    def _parse_numbers(self, cells: list[object], codes: Ints, column: int) -> Floats:
        texts = [cell for cell in cells if isinstance(cell, str)]
        decimal = self.decimal_mark(texts, f'{self.name}: column "{self.title(column)}"')
        values = np.full(len(cells), np.nan)
        for i, cell in enumerate(cells):
            if isinstance(cell, int | float) and not isinstance(cell, bool):
                values[i] = cell
            elif (value := parse_number(str(cell), decimal)) is not None:
                values[i] = value
            elif not is_missing(str(cell)):
                place = self.where(int((codes == i).argmax()))
                raise InputError(f'{place}: "{self.title(column)}" is "{cell}"; it must be a number like 12{decimal}5')
        return values

    def is_clock_time(self, column: int) -> bool:
        """Whether the times are timestamps or durations, which need a time unit to become numbers."""
        sample = self._samples[column]
        durations = bool(sample) and parse_duration(sample[0]) is not None
        serial = self.options.date_order == "serial" and self.holds_numbers(column)
        return serial or self._frame[column].dtype.kind in "Mm" or self.holds_dates(column) or durations

    def times(self, column: int, time_unit: str | None, groups: Ints | None = None) -> Floats:
        """Numbers as they are; timestamps in `time_unit` since 1970. `groups` says whose row each is."""
        if not self.is_clock_time(column):
            times = self.numbers(column)
            if time_unit != "d" and looks_like_serial_dates(times[:SAMPLE_ROWS]):
                warn(
                    f'{self.name}: "{self.title(column)}" was read as plain numbers; if they are a '
                    "spreadsheet's dates, give --date-order serial",
                    DataWarning,
                )
            return times
        if time_unit is None:
            raise InputError(
                f'{self.name}: "{self.title(column)}" holds clock times, so the plant needs a time_unit, '
                f"one of {listing(SECONDS)}"
            )
        return self._seconds(column, np.zeros(len(self), np.intp) if groups is None else groups) / SECONDS[time_unit]

    def _seconds(self, column: int, groups: Ints) -> Floats:
        cells = self._frame[column].reset_index(drop=True)
        if (other := self.clock_beside(column)) is not None:
            date, clock = (self._frame[c].map(as_text).astype(object).fillna("") for c in sorted((column, other)))
            joined = date.str.removesuffix(" 00:00:00") + " " + clock
            cells = joined.where((date != "") & (clock != "")).reset_index(drop=True)
        elif self.options.date_order == "serial" and self.holds_numbers(column):
            cells = from_serial_dates(self.numbers(column))
        elif cells.dtype.kind == "m":
            return cells.dt.total_seconds().to_numpy(float)
        elif cells.dtype.kind != "M" and not self.holds_dates(column):
            return self._durations(cells, column)

        if cells.dtype.kind == "M":
            stamps, zoned = cells, pd.Series(cells.dt.tz is not None, index=cells.index)
        else:
            stamps, zoned = self._parse_dates(cells)
        seconds = to_seconds(stamps)
        local = stamps.notna() & ~zoned
        if self.options.timezone and local.any():
            seconds[local] = localise(stamps[local], self.options.timezone, groups[local], self.where)
        elif local.any() and zoned.any():
            raise InputError(f"{self.where(local.idxmax())}: this time has no offset, but others have; give --timezone")
        return seconds

    def _parse_dates(self, cells: pd.Series) -> tuple[pd.Series, pd.Series]:
        texts = cells.dropna()
        if not pd.api.types.is_string_dtype(texts):
            texts = texts.map(as_text)
        short = texts[texts.str.len() < 6]
        texts = texts.drop(short.index[short.map(is_missing).astype(bool)])
        stamps, zoned = parse_dates(texts.astype(str), self.options, self.where)
        return stamps.reindex(cells.index), zoned.reindex(cells.index, fill_value=False)

    def _durations(self, cells: pd.Series, column: int) -> Floats:
        seconds = np.full(len(cells), np.nan)
        for row, text in enumerate(map(as_text, cells)):
            if (value := parse_duration(text)) is not None:
                seconds[row] = value
            elif not is_missing(text):
                raise InputError(f'{self.where(row)}: "{self.title(column)}" is "{text}"; it must be like 36:30:00')
        return seconds
