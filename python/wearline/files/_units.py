"""Units of time, rate and power, as people write them in headers, cells and options.

A general library of units takes longer to import than most commands take to run, and knows none of these spellings.
"""

import re
import unicodedata
from typing import Any

from wearline._base.errors import InputError, Rule, check_number
from wearline.files._numbers import parse_number

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}  # The units that a plant can have.

_SPELLINGS = {
    "ns": 1e-9,
    "us µs μs": 1e-6,
    "ms msec msecs millis millisecond milliseconds": 1e-3,
    "s sec secs second seconds sek sekunde sekunden secondes segundos secondi 秒": 1,
    "m min mins minute minutes minuten minutos minuti minuty 分钟 分": 60,
    "h hr hrs hour hours std stunde stunden heures horas ore godz 小时": 3600,
    "d day days tage jours días 天": 86400,
    "w wk wks week weeks wochen": 7 * 86400,
    "y yr yrs year years jahre": 365.25 * 86400,
}
_TIME_UNITS = {word: seconds for words, seconds in _SPELLINGS.items() for word in words.split()}
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "hp": 0.7457}
_PARTS = r"(?:p|pc|pcs|pce|pieces?|parts?|units?|items?|jobs?|bottles?|cycles?|stk|stück|teile|ea|qty)"
_PER_PART = re.compile(rf"(?: ?/ ?|[ _]per[ _]){_PARTS}$")
_SYMBOL = (
    r"(?:[kmcdμunMG]?(?:m|g|W|Wh|V|A|Ah|N|Nm|Pa|bar|Hz|l|L|J|Ω|ohm|s|B)|°[CF]?|deg ?[CF]?|[CFK]|%|‰|ppm|rpm|psi|in|ips"
    r"|mils?|gE|pct|percent|pk|rms|RMS|microns?|[€$£]|EUR|USD)[23]?"
)
_ANY_UNIT = re.compile(
    rf"[\[(].*[\])]|-+|{_SYMBOL}(?:[/ ·*^]{_SYMBOL}|\^\d|/h|/min)*|UTC|(?i:[ydmhsjt]{{1,4}}(?:[-./: "
    rf"][ydmhsjt]{{1,4}})+)"
)
_CLOCK = re.compile(r"(?:(\d+)(?: ?(?:days?|d),? |\.(?=\d\d:\d\d:)))?(\d+)[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_AMOUNT = re.compile(r"([+\-−]?[\d.,]*\d(?:[eE][+-]?\d+)?)\s*([^\d\s.,+-].*)", re.DOTALL)
_PIECE = re.compile(r"([\d.,]*\d)\s*([^\W\d]+)\.?[\s,]*")


def _tidy(unit: str) -> str:
    return unit.strip(" []().").casefold()


def seconds_in(unit: str) -> float | None:
    """None if it is no unit of time."""
    unit = _tidy(unit)
    return _TIME_UNITS.get(_PER_PART.sub("", unit) if "/" in unit or "per" in unit else unit)


def seconds_among(words: str) -> float | None:
    """The one unit of time that a phrase like "minutes since start" spells out."""
    found = {
        _TIME_UNITS.get(word) for word in re.split(r"[\s_,]+", _tidy(words)) if len(word) > 2 or not word.isascii()
    } - {None}
    return found.pop() if len(found) == 1 and not seconds_per(words) else None


def seconds_per(unit: str) -> float | None:
    """The seconds in the time of a rate like "pcs/h", "per min" or "mm/d"; None if it is no rate."""
    if (unit := _tidy(unit)) in ("jph", "pph", "uph", "cph", "bph"):
        return 3600
    match = re.fullmatch(r".*?(?:/|\bper[ _]|_per_|\bpro )\s*(\w+)", unit)
    return seconds_in(match[1]) if match else None


def kilowatts_in(unit: str) -> float | None:
    return _KILOWATTS.get(_tidy(unit))


def counts_parts(unit: str) -> bool:
    return bool(re.fullmatch(f"{_PARTS}|places?|slots?", _tidy(unit)))


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit of anything, or the spelling of a date."""
    text = unicodedata.normalize("NFKC", text).strip()
    return bool(
        _ANY_UNIT.fullmatch(text) or seconds_in(text) or counts_parts(text) or (len(text) < 16 and seconds_per(text))
    )


def unit_key(unit: str) -> str:
    """One for all spellings like mm/s and MM / S."""
    return "".join(unicodedata.normalize("NFKC", unit).casefold().split())


def without_unit(text: str) -> str:
    return (split_unit(text) or [text])[0]


def split_unit(text: str) -> tuple[str, str] | None:
    """The number and the unit of a text like "5.4 mm/s"."""
    match = _AMOUNT.fullmatch(text.strip())
    return (match[1], match[2].strip()) if match else None


def parse_clock_duration(text: str) -> float | None:
    """Seconds in a text like 36:30:00. Two parts are hours and minutes, as in a spreadsheet."""
    if not (match := _CLOCK.fullmatch(text.strip())):
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def parse_duration(text: str, decimal: str = ".") -> float | None:
    """Seconds in a text like "45 s", "1h 30min", "01:30:00" or "PT1H30M"; None for anything else, a bare number too."""
    if (seconds := parse_clock_duration(text)) is not None:
        return seconds
    if (amount := split_unit(text)) and (unit := seconds_in(amount[1])):
        number = parse_number(amount[0], decimal)
        return None if number is None else number * unit
    text = text.strip()
    if re.fullmatch(r"P(\d+[WD])?(T([\d.]+[HMS])+)?", text):
        text = text[1:].replace("T", "")
    if not text or _PIECE.sub("", text):
        return None
    total = 0.0
    for digits, word in _PIECE.findall(text):
        number, unit = parse_number(digits, decimal), seconds_in(word)
        if number is None or unit is None:
            return None
        total += number * unit
    return total


def parse_rate(text: str, decimal: str = ".") -> float | None:
    """Per second, from a text like "600/min" or "40 pcs/h"."""
    amount = split_unit(text)
    number, seconds = (parse_number(amount[0], decimal), seconds_per(amount[1])) if amount else (None, None)
    return None if number is None or seconds is None else number / seconds


def rounded(number: float) -> float:
    """Without what a conversion leaves, so that 45 s are 0.0125 h."""
    return float(f"{number:.15g}")


def _unit_seconds(name: str, value: str, time_unit: str | None) -> float:
    if time_unit is None:
        raise InputError(f'{name} is "{value}", but the plant has no time_unit to turn that into; give it one')
    return SECONDS[time_unit]


def check_time(name: str, value: Any, time_unit: str | None, rule: Rule = "positive") -> float:
    """An argument that is a number in `time_unit`, or a text like "8h"."""
    if isinstance(value, str):
        if (seconds := parse_duration(value)) is not None:
            value = rounded(seconds / _unit_seconds(name, value, time_unit))
        elif (number := parse_number(value, ".")) is not None and "," not in value:
            value = number
        else:
            raise InputError(f'{name} is "{value}"; it must be a number, or a time like 8h, 45min or 01:30:00')
    return check_number(name, value, rule)


def check_rate(name: str, value: Any, time_unit: str | None) -> float:
    """An argument that is a number per `time_unit`, or a text like "600/min"."""
    if isinstance(value, str):
        if (rate := parse_rate(value)) is None:
            raise InputError(f'{name} is "{value}"; it must be a number, or a rate like 600/min')
        value = rounded(rate * _unit_seconds(name, value, time_unit))
    return check_number(name, value)
