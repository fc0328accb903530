"""Times of day in a column of their own, beside one of dates."""

import enum
import re

from wearline.files._columns import Column
from wearline.files._dates import shown_date
from wearline.files._numbers import parse_number

_CLOCK = re.compile(r"(1899-12-3[01] )?[012]?\d[:h]\d\d")
_RANGE = re.compile(r"(\d\d?:\d\d) ?(?:[-–~]|to|bis) ?(\d\d?:\d\d)")


class ClockForm(enum.Enum):
    USUAL = "14:30, or a spreadsheet's share of a day"
    HOURS = "14"
    FOUR_DIGITS = "1430"
    SIX_DIGITS = "143000"
    POINT = "14.30"
    RANGE_START = "the first of 14:30-15:00"
    RANGE_END = "the second"


def holds_clocks(column: Column) -> bool:
    """Times of day that could be nothing else but durations."""
    clocks = [bool(_CLOCK.match(text)) for text in column.sample[:20]]
    return sum(clocks) > len(clocks) / 2


def clock_form(column: Column) -> ClockForm | None:
    """How it would write times of day; None if its cells cannot be any."""
    sample = column.sample
    if holds_clocks(column):
        ends = {match[2] for text in sample if (match := _RANGE.fullmatch(text))}
        return ClockForm.RANGE_START if len(ends) > 2 else ClockForm.USUAL  # A zone has two offsets at most.
    if column.holds != "numbers":
        return None

    def all_match(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in sample)

    is_of_hours = any(column.rank(role) is not None for role in ("hour", "start", "end"))
    if is_of_hours and column.seconds in (None, 3600) and all_match(r"[01]?\d|2[0-4]"):
        return ClockForm.HOURS
    if column.seconds or column.rank("time") in (5, 6):  # A count of hours or cycles.
        return None
    if all_match(r"0([.,]\d+)?"):
        return ClockForm.USUAL
    numbers = [parse_number(text.replace(",", "."), ".") or 0 for text in sample]
    is_padded = any(re.match(r"0\d", text) for text in sample)
    if is_padded and all_match(r"[012]\d\.[0-5]\d"):
        return ClockForm.POINT
    if not is_padded and numbers in (sorted(numbers), sorted(numbers, reverse=True)):  # A counter of hours.
        return None
    if all_match(r"([01]?\d|2[0-4])?[0-5]?\d") and max(map(len, sample)) > 2 and all(n % 100 < 60 for n in numbers):
        return ClockForm.FOUR_DIGITS
    if all_match(r"\d{1,6}") and max(map(len, sample)) > 4:
        is_valid = all(n <= 240000 and n % 10000 < 6000 and n % 100 < 60 for n in numbers)
        return ClockForm.SIX_DIGITS if is_valid else None
    return None


def as_clock(text: str, form: ClockForm) -> str:
    """Spelt like 14:30. A cell that does not fit the form stays as it is."""
    if form in (ClockForm.RANGE_START, ClockForm.RANGE_END) and (match := _RANGE.fullmatch(text)):
        return match[1 if form is ClockForm.RANGE_START else 2]
    if (number := parse_number(text.replace(",", "."), ".")) is None:
        return re.sub(r"^1899-12-3[01] ", "", text)
    if form is ClockForm.POINT:
        return f"{number:.2f}".replace(".", ":")
    if form is ClockForm.USUAL:
        return shown_date(number * 86400)[11:] if 0 <= number < 1 else text
    digits = {ClockForm.HOURS: f"{text:0>2}00", ClockForm.FOUR_DIGITS: f"{text:0>4}"}.get(form, f"{text:0>6}")
    return ":".join(re.findall("..?", digits))
