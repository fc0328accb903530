"""The texts of the keys shifts, breaks, holidays, timezone and now. The parsers raise ValueError with the cause."""

import datetime
import functools
import re
import zoneinfo
from typing import Any, NamedTuple

from wearline._base.errors import suggest
from wearline.files._clocks import DAY
from wearline.files._dates import Stamp, parse_stamp, settle_order
from wearline.plant._schema import shown

CALENDAR_KEYS = ("shifts", "breaks", "holidays", "repair_shifts")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ALL_WEEK = ("daily", "every day", "everyday")
ALWAYS = ("always", "24/7")
_CLOCK = r"(\d\d?)(?:[:.h](\d\d))?(?::00)?\s*([ap]m)?"
_HOURS = re.compile(rf"{_CLOCK}\s*(?:[-–—]|to)\s*{_CLOCK}", re.IGNORECASE)


class Span(NamedTuple):
    """In seconds on the wall clock since its day began; the end may lie in the next day."""

    begin: int
    end: int


def _span(match: re.Match[str]) -> Span:
    def seconds(hour: str, minute: str | None, half: str | None) -> int:
        if int(minute or 0) > 59 or int(hour) * 60 + int(minute or 0) > (12 * 60 + 59 if half else 24 * 60):
            raise ValueError(f'"{match[0]}" is no time of day')
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
        return hours * 3600 + int(minute or 0) * 60

    begin, end = seconds(*match.groups()[:3]) % DAY, seconds(*match.groups()[3:])
    return Span(begin, end if end > begin else end + DAY)


def _day(name: str) -> int:
    name = name.strip(" .:").lower()
    for number, day in enumerate(_DAYS):
        if len(name) >= 2 and day.startswith(name.removesuffix("s") if len(name) > 5 else name):
            return number
    raise ValueError(f'"{name}" is no day; write days like Mon-Fri or Sat,Sun, and hours like 06:00-14:00')


def _days(text: str) -> list[int]:
    words = text.strip(" ,:").lower()
    if not words or words in _ALL_WEEK:
        return list(range(7))
    days = []
    ranges = re.sub(r"\s*(?:[–—-]|\bto\b)\s*", "-", words.replace("weekdays", "mon-fri").replace("weekends", "sat-sun"))
    for item in re.split(r"[,/&+\s]+", ranges):
        first, _, last = item.partition("-")
        days += [(_day(first) + k) % 7 for k in range((_day(last or first) - _day(first)) % 7 + 1)]
    return days


@functools.lru_cache(maxsize=256)
def weekly_spans(text: str) -> tuple[tuple[Span, ...], ...]:
    """The spans that begin on each day, from Monday. Hours with no days of their own take those before them in their
    clause, or else every day."""
    if text.strip().lower() in ALWAYS:
        return ((Span(0, DAY),),) * 7
    week: list[list[Span]] = [[] for _ in _DAYS]
    for clause in filter(str.strip, re.split(r"[;\n]", text)):
        days, position = _days(""), 0
        for match in _HOURS.finditer(clause):
            if (before := clause[position : match.start()].strip(" ,&+")) not in ("", "and"):
                days = _days(before)
            for day in days:
                week[day].append(_span(match))
            position = match.end()
        if clause[position:].strip(" ,."):
            raise ValueError(f'"{clause.strip()}" must end in hours, like Mon-Fri 06:00-22:00')
    if not any(week):
        raise ValueError("it names no hours; write it like Mon-Fri 06:00-22:00")
    return tuple(map(tuple, week))


def _stamp(text: str) -> Stamp:
    try:
        return parse_stamp(text.strip(), settle_order([text.strip()]))
    except ValueError:
        raise ValueError(f'"{text.strip()}" is no date that can be read in only one way; write 2026-12-24') from None


@functools.lru_cache(maxsize=256)
def holiday_numbers(text: str) -> frozenset[int]:
    """As days since 1970."""
    days: set[int] = set()
    for item in filter(str.strip, re.split(r"[;\n]|,(?!\s*\d{4}\s*(?:[;,]|$))", text)):
        ends = [int(_stamp(end).seconds // DAY) for end in re.split(r"\s*\.\.+\s*|\s+(?:to|[-–—])\s+", item.strip())]
        if len(ends) > 2 or not 0 <= ends[-1] - ends[0] <= 36_600:
            raise ValueError(f'"{item.strip()}" must be a date, or a first and a last one like 2026-12-24..2027-01-01')
        days.update(range(ends[0], ends[-1] + 1))
    return frozenset(days)


@functools.lru_cache(maxsize=256)
def moment_of(text: str) -> Stamp:
    return _stamp(text)


def _as_text(key: str, value: Any, parse: Any) -> str:
    """Lists are joined, and the dates of TOML and Python written out."""
    items = value if isinstance(value, list | tuple) else [value]
    texts = [item.isoformat() if isinstance(item, datetime.date) else item for item in items]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(f"{key} is {shown(value)}; it must be text, in quotes")
    text = "; ".join(texts).strip()
    try:
        parse(text)
    except ValueError as error:
        raise ValueError(f"{key} is {shown(text[:80])}: {error}") from None
    return text


def as_shifts(key: str, value: Any) -> str:
    return _as_text(key, value, weekly_spans)


def as_breaks(value: Any) -> str:
    """An empty text gives a machine none, where the plant has some."""
    return _as_text("breaks", value, lambda text: text.lower() in ("", "none") or weekly_spans(text))


def as_holidays(value: Any) -> str:
    return _as_text("holidays", value, lambda text: text.lower() == "none" or holiday_numbers(text))


def as_now(value: Any) -> str:
    return _as_text("now", value, moment_of)


def as_timezone(value: Any) -> str:
    def check(name: str) -> None:
        try:
            zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            close = suggest(
                name, [z for z in zoneinfo.available_timezones() if name.lower()[-4:] in z.lower()], "zones"
            )
            raise ValueError(f"there is no such zone; {close if 'mean' in close else 'write Europe/Berlin'}") from None

    return _as_text("timezone", value, check)
