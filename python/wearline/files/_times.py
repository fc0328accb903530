"""How a table writes its times, settled once from its header and first rows. Batches and the monitor both use this."""

import enum
import math
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline._base.errors import DataWarning, InputError, warn
from wearline.files._clock_columns import ClockForm, as_clock, clock_form, holds_clocks
from wearline.files._columns import Column, Columns, holding
from wearline.files._dates import OrderUnknown, Stamp, parse_stamp, settle_order, shown_date
from wearline.files._numbers import decimal_marks, is_missing, is_numeral, parse_number
from wearline.files._options import ReadOptions
from wearline.files._units import parse_duration, seconds_in
from wearline.files._vocabulary import ROLES, STILL_OPEN, stands_for_no_reading
from wearline.files._words import folded

_EPOCH_RANGE = (6.3e8, 4.2e9)  # Seconds from 1970 to the years 1990 and 2103.
_EPOCH_UNITS = {1: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_SERIAL_RANGE, SERIAL_1970 = (36526, 54789), 25569  # A spreadsheet's days from 2000 to 2050.
_SERIAL_9999 = 2958465
_NO_DATE = re.compile(r"0(\.0)?|(0000-00-00|00\.00\.0000|00/00/0000|00000000)([ T][0:.]*)?")
_CLOCK_OF_DATE = re.compile(r"[ T]\d\d?:\d\d[\d:.]*(?: ?[AaPp][Mm])?(.*)")
_CALENDAR_WORDS = re.compile(r"date|datum|stamp|stempel|^(\w+_)?(start|end|begin|finish|ts|at)(_time)?$|日期")
_COUNTER_WORDS = re.compile(r"cycle|count|hour|minute|second|age$|elapsed|operating|循环")
_DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")


class Style(enum.Enum):
    NUMBERS = "numbers"
    EPOCH = "since 1970"
    SERIAL = "a spreadsheet's day numbers"
    DATES = "dates and times"
    DURATIONS = "durations"


def epoch_scale(number: float) -> float | None:
    """The seconds in the unit in which this number is a date of our times, counted from 1970."""
    return next((unit for unit in _EPOCH_UNITS if _EPOCH_RANGE[0] <= number * unit <= _EPOCH_RANGE[1]), None)


def _is_compact_date(text: str) -> bool:
    if not re.fullmatch(r"(199|20\d)\d{5}(\d\d){0,3}", text):
        return False
    try:
        parse_stamp(text, None)
    except ValueError:
        return False
    return True


def _is_clock_fraction(day: float) -> bool:
    """Like .041667, which only a whole minute of a day would explain; or a whole second, with more digits."""
    is_whole = abs(day * 1440 - round(day * 1440)) < 0.02 or abs(day * 86400 - round(day * 86400)) < 1e-3
    return is_whole and abs(day * 1000 - round(day * 1000)) > 0.01


@dataclass
class TimeFormat:
    """The columns that make up one time, and how they are written."""

    columns: list[Column]  # Several: a date and a time of day, or a year, a month and so on.
    style: Style
    seconds: float | None = None  # In the unit of plain numbers, if they have one.
    order: str | None = None  # Of day, month and year.
    is_split: bool = False  # Whether the columns are a year, a month and so on.
    clock: ClockForm = ClockForm.USUAL  # Of a time of day in a column of its own.
    may_be_open: bool = False  # Whether a word like "ongoing", or a formula's error, may stand for it.
    unit_column: Column | None = None  # Where each row states the unit of its number.

    @property
    def is_calendar(self) -> bool:
        return self.style in (Style.EPOCH, Style.SERIAL, Style.DATES)

    @property
    def has_unit(self) -> bool:
        """Whether the times are known in seconds."""
        return self.style is not Style.NUMBERS or self.seconds is not None

    def settle(self, texts: Iterable[str]) -> None:
        """Later dates may show the order that the first ones left open."""
        if self.style is Style.DATES and self.order is None:
            self.order = settle_order(texts)

    def joined(self, cells: Sequence[str]) -> str:
        """The text of one row's time; blank if a part is missing."""
        if len(cells) == 1 or any(map(is_missing, cells)):
            return "" if any(map(is_missing, cells)) else cells[0]
        if self.is_split:
            year, month, day, *clock = cells
            year = f"20{year}" if len(year) == 2 else year
            if len(clock) == 1 and clock[0].isdecimal():
                clock.append("0")
            return f"{year}-{month}-{day} {':'.join(part.zfill(2) for part in clock)}".strip()
        date, clock_text = cells
        date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date)
        if date.isdecimal() and len(date) == 5:
            date = shown_date((int(date) - SERIAL_1970) * 86400)
        offset = ""
        if match := _CLOCK_OF_DATE.search(date):
            date, offset = date[: match.start()], match[1]
        if self.may_be_open and STILL_OPEN.fullmatch(folded(clock_text)):
            return ""
        return f"{date} {as_clock(clock_text, self.clock)}{offset}"

    def from_numbers(self, numbers: Any) -> Any:
        """Seconds, or the same numbers if they have no unit."""
        if self.style is Style.SERIAL:
            return np.round((numbers - SERIAL_1970) * 86400, 1)
        if self.seconds is None:
            return numbers
        return numbers * self.seconds if self.seconds >= 1 else numbers / round(1 / self.seconds)

    def from_text(self, text: str, decimal: str = ".") -> Stamp:
        """For dates and durations. Raises ValueError, whose text continues a sentence about the cell."""
        if self.style is Style.DURATIONS:
            if self.may_be_open and stands_for_no_reading(text):
                return Stamp(math.nan, True)
            if (seconds := parse_duration(text, decimal)) is None:
                raise ValueError("is not a duration like 36:30:00 or 45 min")
            return Stamp(seconds, True)
        try:
            return parse_stamp(text, self.order)
        except OrderUnknown:
            rival = "ymd" if int(re.findall(r"\d+", text)[0]) > 12 else "mdy"
            raise ValueError(
                "can be read in more than one order, and no other date settles it; "
                f"give --date-order {rival} or --date-order dmy"
            ) from None
        except ValueError:
            if self.may_be_open and STILL_OPEN.fullmatch(folded(text)):
                return Stamp(math.nan, False)
            if _NO_DATE.fullmatch(text):  # A clock that was never set, like one in 1970.
                return Stamp(0.0, False)
            day = parse_number(text, decimal) or 0
            if _SERIAL_RANGE[0] < day < _SERIAL_RANGE[1]:  # A cell that has lost its format.
                return Stamp(round((day - SERIAL_1970) * 86400, 1), False)
            order = f" in the order {self.order}" if self.order else ""
            raise ValueError(f"is not a date and time{order}; write it like 2026-03-04 14:30+01:00") from None

    def in_words(self) -> str:
        if self.style is Style.EPOCH:
            return f"{_EPOCH_UNITS[self.seconds or 1]} since 1970"
        if self.style is Style.NUMBERS:
            return f"numbers in {self.columns[0].unit or self.columns[0].name}" if self.seconds else "plain numbers"
        return self.style.value + (f", in the order {self.order}" if self.order else "")


def _are_day_numbers(numbers: list[float], column: Column) -> bool:
    """Whether they lie close together among a spreadsheet's days, but for a date that was never set."""
    unset = (0, _SERIAL_9999) if _CALENDAR_WORDS.search(column.key) else (_SERIAL_9999,)
    days = [number for number in numbers if number // 1 not in unset] or [0]
    middle = statistics.median_high(days)
    return _SERIAL_RANGE[0] < middle < _SERIAL_RANGE[1] and max(days) - min(days) < middle / 2


def _format_of_numbers(table_name: str, column: Column, options: ReadOptions, has_time_unit: bool) -> TimeFormat:
    stated = column.seconds
    if options.date_order == "serial":
        return TimeFormat([column], Style.SERIAL)
    plain = TimeFormat([column], Style.NUMBERS, stated)
    decimal = options.decimal or ("," if decimal_marks(column.sample) == {","} else ".")
    numbers = [number for text in column.sample if (number := parse_number(text, decimal)) is not None]
    is_counter = _COUNTER_WORDS.search(column.key) and not re.search("epoch|unix|stamp", column.key)
    if options.date_order == "numbers" or not numbers or is_counter:
        return plain
    if stated is None and all(_is_compact_date(text) for text in column.sample if is_numeral(text)):
        return TimeFormat([column], Style.DATES)
    middle = statistics.median_high(numbers)
    if (scale := epoch_scale(middle)) and stated in (None, scale):
        if has_time_unit:
            return TimeFormat([column], Style.EPOCH, scale)
        warn(
            f'{table_name}: "{column.title}" looks like {_EPOCH_UNITS[scale]} since 1970, but was read as plain '
            "numbers "
            "for lack of a time_unit in the plant",
            DataWarning,
        )
    if stated is None and _are_day_numbers(numbers, column):
        is_dated = _CALENDAR_WORDS.search(column.key) or sum(map(_is_clock_fraction, numbers)) > len(numbers) / 4
        if is_dated and has_time_unit:
            return TimeFormat([column], Style.SERIAL)
        if has_time_unit and any(number % 0.5 for number in numbers):
            raise InputError(
                f'{table_name}: "{column.title}" holds numbers like {column.sample[0]}, which may be a spreadsheet\'s '
                "dates; give --date-order serial if they are, or --date-order numbers"
            )
    if stated is None and has_time_unit and column.unit and not re.search("cycle|count|utc|local", column.unit.lower()):
        warn(
            f'{table_name}: "{column.unit}" in "{column.title}" is no unit of time, so its numbers were taken as they '
            f'are; give one with --unit-of "{column.title}=min", or s, h or d',
            DataWarning,
        )
    return plain


def _given_order(options: ReadOptions) -> str | None:
    return options.date_order if options.date_order in ("dmy", "mdy", "ymd") else None


def format_of(columns: Columns, parts: list[Column], has_time_unit: bool, *, is_split: bool = False) -> TimeFormat:
    first, options = parts[0], columns.options
    if len(parts) > 1 or first.holds == "dates":
        clock = (clock_form(parts[1]) if len(parts) == 2 else None) or ClockForm.USUAL
        order = _given_order(options) or settle_order(first.sample)
        return TimeFormat(parts, Style.DATES, None, order, is_split, clock)
    if first.holds == "durations":
        return TimeFormat(parts, Style.DURATIONS)
    units = [column for column in columns if column.key == "time_unit" and column.sample and not column.left_out]
    if units and not first.seconds and (seconds := seconds_in(units[0].sample[0])):
        first.unit, units[0].role = units[0].sample[0], "time_unit"
        return TimeFormat(parts, Style.NUMBERS, seconds, unit_column=units[0])
    return _format_of_numbers(columns.name, first, options, has_time_unit)


def holds_days(column: Column) -> bool:
    """Dates with no time of day."""
    sample = column.sample[:20]
    if column.holds == "dates":
        return all(":" not in re.sub(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$", "", text) for text in sample)
    if column.holds != "numbers":
        return False
    return all(len(text) == 8 and _is_compact_date(text) for text in sample) or (
        "dat" in column.key and all(re.fullmatch(r"[345]\d{4}", text) for text in sample)
    )


def holds_day_numbers(column: Column) -> bool:
    """Numbers that could be a spreadsheet's dates, whatever the header says."""
    numbers = [number for text in column.sample if (number := parse_number(text, ".")) is not None]
    return column.holds == "numbers" and _are_day_numbers(numbers, column)


def split_date(columns: Columns) -> list[Column] | None:
    found = []
    for part in _DATE_PARTS:
        if (
            len(
                candidates := columns.candidates(
                    part, holding("numbers", "words") if part == "month" else holding("numbers")
                )
            )
            != 1
        ):
            break
        found.append(candidates[0])
    return found if len(found) >= 3 else None


def could_be_time(column: Column) -> bool:
    """Vague names like cycle_time or hours_run need more than numbers."""
    return column.holds != "words" and (column.holds == "dates" or column.rank("time") != len(ROLES["time"]) - 1)


def find_time(columns: Columns, has_time_unit: bool) -> TimeFormat | None:
    """The time of a table that has one for each row."""
    if not columns.is_chosen("time") and (parts := split_date(columns)):
        parts += columns.free(lambda c: holds_clocks(c) and c.rank("duration") is None)[:1] if len(parts) == 3 else []
        for column in parts:
            column.role = "time"
        return format_of(columns, parts, has_time_unit, is_split=True)
    found = columns.candidates("time", could_be_time)
    dated = columns.free(lambda column: column.holds == "dates")
    # A calendar goes before a count beside it, unless only that is plainly named as the time.
    is_plain = [column.rank("time") in (0, 1, 2, 3) for column in (*dated, *found[:1])]
    if len(dated) == 1 and not columns.is_chosen("time") and (is_plain[0] or not is_plain[-1]):
        found = dated
    if len(found) > 1 and len(in_utc := [c for c in found if c.holds == "dates" and "utc" in c.header.lower()]) == 1:
        found = [c for c in found if (c in in_utc) != bool(columns.options.timezone)]  # The zone is the other's.
    if not (time := columns.give("time", found)):
        return None
    parts = [time]
    if holds_days(time):
        clocks = columns.free(lambda c: clock_form(c) is not None and c.rank("duration") is None)
        is_beside = [c for c in clocks if holds_clocks(c) and abs(c.index - time.index) == 1]
        parts += [c for c in clocks if c.rank("time") is not None or c.rank("hour") is not None or c in is_beside][:1]
    elif clock_form(time) is not None:
        date = columns.assign("date", holds_days) or columns.give("date", columns.free(holds_days))
        parts = [date, time] if date else parts
    for column in parts:
        column.role = column.role or "time"
    return format_of(columns, parts, has_time_unit)
