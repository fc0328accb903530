"""Timestamps as people and historians write them, one text at a time."""

import contextlib
import datetime
import functools
import re
import zoneinfo
from collections.abc import Iterable
from typing import NamedTuple

from wearline.files._units import SECONDS

_NUMERIC = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[./年년-] ?(\d{1,2})[./月월-] ?(\d{1,2})(?:[日일]|\.(?= ))?")
_MONTH_NAMES = (
    "jan|jän|ene feb|fév mar|mär|mrz apr|avr|abr may|mai jun|juin jul|juil aug|aoû|ago sep oct|okt nov dec|dez|déc|dic"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
_MONTH = f"({'|'.join(_MONTHS)})[a-zäéû]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?:mo|di|mi|do|fr|sa|so)\.?,? )?"
_DAY_FIRST = re.compile(rf"(\d\d?)(?:st|nd|rd|th)?[ ./-]*{_MONTH}[ .,/-]*(\d{{4}}|\d\d)(?!\d)", re.IGNORECASE)
_MONTH_FIRST = re.compile(rf"{_MONTH}[ ./-]*(\d\d?)(?:st|nd|rd|th)?[ ,./-]+(\d{{4}}|\d\d)(?![\d:])", re.IGNORECASE)
_YEAR_THEN_NAME = re.compile(rf"(\d{{4}})[ ./-]{_MONTH}[ ./-](\d\d?)", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"{_MONTH} +(\d\d?) (\d\d?:\S+(?: [A-Z]+)?) (\d{{4}})", re.IGNORECASE)  # As `date` prints it.
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T _-]?(\d\d):?(\d\d)?:?(\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:?\d\d)?")
_CLOCK = re.compile(
    r"(?:,? ?(?:at |um |- |@ )?|[T_:-])(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)?|(?= ?[ap]\.?m))"
    r"(?: ?([ap])\.?m\.?| Uhr)? ?(.*)",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?(\d\d))?(?: ?[A-Z]{3,5}| ?[\[(].*)?")
# Abbreviations that name one offset only.
_ZONES = {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "WET": 0, "WEST": 1, "EET": 2, "EEST": 3, "JST": 9, "KST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "UTC": 0, "GMT": 0, "Z": 0}
_ZONES |= {"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "SGT": 8, "HKT": 8}
_ZONE_NAME = re.compile(r" \[?([A-Z][a-z]+/[\w/-]+)\]?$")
# Each of these spellings becomes one that the patterns above know.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[./-]\w+[./-]\d+)$", r"\2 \1"),
        (r"(?<=\w) de (?=\w)", " "),
        (r"([ _T]\d\d)-(\d\d)-(\d\d)$", r"\1:\2:\3"),
        (r"[时時](\d\d)分(\d\d)秒", r":\1:\2"),
        (r"[时時](\d\d)分", r":\1"),
        (r" ?(?:上午|午前|오전) ?(.+)", r" \1 AM"),
        (r" ?(?:下午|午後|오후) ?(.+)", r" \1 PM"),
    ]
]
_PREFIX = re.compile(f"^(?:'|L?DT#|{_WEEKDAY})", re.IGNORECASE)
_EPOCH_DAY = datetime.date(1970, 1, 1).toordinal()


class Stamp(NamedTuple):
    seconds: float  # Since 1970: in UTC if the text had an offset, and else as its clock shows.
    has_offset: bool


class OrderUnknown(ValueError):
    """A date like 03/04/26, with no order given."""


def _tidy(text: str) -> str:
    text = " ".join(text.split())
    if not text[:1].isdigit():
        text = _PREFIX.sub("", text)
    if not text.isascii() or ":" in text[:3] or " de " in text or text[-3:-2] == text[-6:-5] == "-":
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
    return text


def is_date(text: str) -> bool:
    """Digits alone, like 20260105, count as a number."""
    text = _tidy(text)
    patterns = (_YEAR_FIRST, _NUMERIC, _DAY_FIRST, _MONTH_FIRST, _YEAR_THEN_NAME, _YEAR_LAST)
    return any(pattern.match(text) for pattern in patterns) or bool(re.match(r"\d{8}[T _]\d\d:?\d\d", text))


def settle_order(texts: Iterable[str]) -> str | None:
    """The one order of day, month and year that fits all the dates like 03/04/26; None if several do, or none has
    it."""
    found = {
        match.groups()
        for text in {text if ":" in text[:3] else text[:22].partition(":")[0] for text in texts}
        if (match := _NUMERIC.match(_tidy(text))) and int(match[1])
    }
    if not found:
        return None
    firsts, seconds, thirds = ({int(parts[i]) for parts in found} for i in (0, 2, 3))
    # Two-digit years come last, unless only the other reading keeps the dates close together.
    has_short_years = all(len(parts[3]) == 2 for parts in found)
    if has_short_years and len(firsts) < len(thirds) and max(seconds) <= 12 < min(firsts):
        return None
    if max(firsts) > 12:
        return "dmy"
    if max(seconds) > 12:
        return "mdy"
    is_dotted = all(parts[1] == "." for parts in found)  # Nobody writes the month first with dots.
    return "dmy" if is_dotted else None


def _day_number(year: str, month: str | int, day: str) -> int:
    full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 69 else 1900)
    return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH_DAY


def _month(name: str) -> int:
    return _MONTHS[name.lower()]


def _split_date(text: str, order: str | None) -> tuple[int, str]:
    """The day since 1970, and the rest of the text."""
    if match := _YEAR_FIRST.match(text):
        day = _day_number(*match.groups())
    elif match := _NUMERIC.match(text):
        first, _, second, third = match.groups()
        if order is None and int(first) != int(second):
            raise OrderUnknown(text)
        parts = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
        day = _day_number(*parts[order or "dmy"])
    elif match := _YEAR_THEN_NAME.match(text):
        day = _day_number(match[1], _month(match[2]), match[3])
    elif match := _DAY_FIRST.match(text):
        day = _day_number(match[3], _month(match[2]), match[1])
    elif match := _YEAR_LAST.fullmatch(text):
        return _day_number(match[4], _month(match[1]), match[2]), match[3]
    elif match := _MONTH_FIRST.match(text):
        day = _day_number(match[3], _month(match[1]), match[2])
    elif match := _COMPACT.fullmatch(text):
        clock = f"{match[4]}:{match[5] or '00'}:{match[6] or '00'}{match[7] or ''}" if match[4] else ""
        return _day_number(match[1], match[2], match[3]), clock
    else:
        raise ValueError(text)
    return day, text[match.end() :]


@functools.lru_cache(maxsize=1 << 17)
def parse_clock(text: str) -> Stamp:
    """A time of day, less any offset. Raises ValueError."""
    if not text.strip("."):
        return Stamp(0.0, False)
    if not (match := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    fraction, half_of_day, zone = match.groups()[3:]
    if hour > (12 if half_of_day else 24) or minute > 59 or second > 60 or (hour == 24 and minute + second):
        raise ValueError(text)
    if half_of_day:
        hour = hour % 12 + (12 if half_of_day.lower() == "p" else 0)
    seconds = (hour * 60 + minute) * 60 + second + float(f"0.{fraction or 0}")
    if zone.upper() in ("", "CST", "IST", "BST"):  # Each of these names several zones, and so only a local time.
        return Stamp(seconds, False)
    if zone.upper() in _ZONES:
        return Stamp(seconds - 3600 * _ZONES[zone.upper()], True)
    if not (offset := _OFFSET.fullmatch(zone.upper())):
        raise ValueError(text)
    return Stamp(seconds - int(f"{offset[1]}1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60), True)


def _in_zone(stamp: Stamp, zone: str) -> Stamp:
    if stamp.has_offset:
        return stamp
    try:
        shown = datetime.datetime.fromtimestamp(stamp.seconds, datetime.UTC)
        return Stamp(shown.replace(tzinfo=zoneinfo.ZoneInfo(zone)).timestamp(), True)
    except (zoneinfo.ZoneInfoNotFoundError, OSError, OverflowError):
        raise ValueError(zone) from None


def is_whole_date(text: str) -> bool:
    """With nothing after it but its time."""
    for order in ("dmy", "mdy"):
        with contextlib.suppress(ValueError):
            parse_stamp(text, order)
            return True
    return False


def parse_stamp(text: str, order: str | None) -> Stamp:
    """Raises ValueError."""
    if text[4:5] == "-":
        with contextlib.suppress(ValueError):
            moment = datetime.datetime.fromisoformat(text)
            offset, since = moment.utcoffset(), moment.replace(tzinfo=None) - datetime.datetime(1970, 1, 1)
            return Stamp((since - (offset or datetime.timedelta())).total_seconds(), offset is not None)
    if "/" in text[12:] and (zone := _ZONE_NAME.search(text)):
        return _in_zone(parse_stamp(text[: zone.start()], order), zone[1])
    day, rest = _split_date(_tidy(text), order)
    clock = parse_clock(rest)
    return Stamp(day * 86400 + clock.seconds, clock.has_offset)


def shown_date(seconds: float, zone: str | None = None) -> str:
    """To the minute, or to the second where that matters."""
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
    try:
        moment += datetime.timedelta(seconds=round(seconds))
        moment = moment.astimezone(zoneinfo.ZoneInfo(zone)) if zone else moment
    except OverflowError:
        return "a date beyond the calendar"
    return moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")


def is_timestamp(time: float, time_unit: str | None) -> bool:
    """For display only: times from 1990 to 2100, counted from 1970, came from a calendar."""
    return time_unit is not None and 6.3e8 < time * SECONDS[time_unit] < 4.1e9


def shown_time(time: float, time_unit: str | None, zone: str | None = None) -> float | str:
    if time_unit is None or not is_timestamp(time, time_unit):
        return time
    clock = zoneinfo.ZoneInfo(zone) if zone else datetime.UTC
    return f"{datetime.datetime.fromtimestamp(round(time * SECONDS[time_unit]), clock):%Y-%m-%d %H:%M:%S}"
