"""Timestamps as people and historians write them."""

import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from wearline._base.arrays import Floats, Ints
from wearline._base.errors import InputError
from wearline.files._options import ReadOptions

_DAY_AND_MONTH = r"^(\d{1,2})([./-]) ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"{_DAY_AND_MONTH}|^\d{{4}}[./年-] ?\d{{1,2}}[./月-] ?\d|^\d{{8}}T\d|\d[a-z]*[ ./-]*{_MONTH}[ .,/-]*\d\d"
    rf"|{_MONTH}[ ./-]*\d\d?[a-z]*[ ,./-]+\d\d",
    re.IGNORECASE,
)
_OFFSET = r":\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])? ?(?:Z|z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$|T\d{6}(?:Z|[+-]\d{4})$"
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
# Abbreviations that name one offset only. CST, IST and BST name several, and are refused.
_ZONES = {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "WET": 0, "WEST": 1, "EET": 2, "EEST": 3, "JST": 9, "KST": 9}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "UTC": 0, "GMT": 0}

Where = Callable[[int], str]  # From a row's position to its place in the file.


def is_date(text: str) -> bool:
    return bool(_DATE.search(text.strip()))


def parse_duration(text: str) -> float | None:
    """Seconds in a text like 36:30:00."""
    match = _DURATION.fullmatch(text.strip())
    if not match:
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def looks_like_serial_dates(numbers: Floats) -> bool:
    """Days since 1899, from the years 2000 to 2050, with times of day."""
    known = numbers[~np.isnan(numbers)]
    return len(known) > 0 and bool(np.all((known > 36526) & (known < 54789)) and np.any(known % 0.5))


def from_serial_dates(numbers: Floats) -> pd.Series:
    seconds = np.round((np.clip(numbers, 0, 100_000) - 25569) * 86400, 1)
    return pd.Series(pd.to_datetime(seconds, unit="s"))


def parse_dates(texts: pd.Series, options: ReadOptions, where: Where) -> tuple[pd.Series, pd.Series]:
    """Return the timestamps (in UTC where the text has an offset, else as written) and which had an offset."""
    if (stamps := _parse_uniform_iso(texts)) is not None:
        return _as_utc(stamps), pd.Series(stamps.dt.tz is not None, index=texts.index)
    texts = texts.str.strip().str.replace("[\u00a0\u202f]", " ", regex=True)
    texts = texts.str.replace(r"^(\d{4})[./年] ?(\d+)[./月] ?(\d+)日?", r"\1-\2-\3", regex=True)
    texts = texts.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    texts = texts.str.replace(r" ?(?:UTC|GMT)([+-])(\d\d?)(?::?(\d\d))?$", _spell_offset, regex=True)
    texts = texts.str.replace(rf" ({'|'.join(_ZONES)})$", lambda m: f"{_ZONES[m[1]]:+03d}:00", regex=True)
    texts = _year_first(texts, None if options.date_order == "serial" else options.date_order, where)

    unknown = texts.str.contains(r":\d\d(?: ?[AP]M)? [A-Z]{3,5}$") | ~texts.map(is_date).astype(bool)
    zoned = texts.str.contains(_OFFSET)
    # Apart, because some versions of pandas give a time with no offset that of the row before.
    groups = [own for own in (texts[zoned], texts[~zoned]) if len(own)] or [texts]
    stamps = pd.concat([pd.to_datetime(own, format="ISO8601", utc=True, errors="coerce") for own in groups])[
        texts.index
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if stamps.isna().any() and (spelling := guess_datetime_format(texts[stamps.isna()].iloc[0])):
            stamps = stamps.fillna(pd.to_datetime(texts, format=spelling, utc=True, errors="coerce"))
        if (odd := stamps.isna() & ~unknown).any():
            stamps = stamps.fillna(
                pd.to_datetime(texts[odd], format="mixed", yearfirst=True, utc=True, errors="coerce")
            )
    if (bad := stamps.isna() | unknown).any():
        row = bad.idxmax()
        raise InputError(f'{where(row)}: "{texts[row]}" is not a date and time; write it like 2026-03-04 14:30+01:00')
    return _as_utc(stamps), zoned


def _spell_offset(match: re.Match[str]) -> str:
    return f"{match[1]}{int(match[2]):02d}:{match[3] or '00'}"


def _as_utc(stamps: pd.Series) -> pd.Series:
    return stamps if stamps.dt.tz is None else stamps.dt.tz_convert("UTC").dt.tz_localize(None)


def _parse_uniform_iso(texts: pd.Series) -> pd.Series | None:
    """The fast path: ISO 8601, with one offset or none."""
    if not re.match(r"\d{4}-\d\d-\d\d", texts.iloc[0]):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            stamps = pd.to_datetime(texts, format="ISO8601")
    except (ValueError, Warning):
        return None
    if stamps.dtype.kind != "M" or stamps.isna().any():
        return None
    offset = re.sub(r"^.*[:.]\d+ ?(?=[Z+-])", "", texts.iloc[0])
    return stamps if stamps.dt.tz is None or texts.str.endswith(offset).all() else None


def _year_first(texts: pd.Series, order: str | None, where: Where) -> pd.Series:
    """Rewrite 03/04/2026 as 2026-04-03 or 2026-03-04. One order holds for the whole column."""
    parts = texts.str.extract(_DAY_AND_MONTH).dropna()
    if parts.empty:
        return texts
    first, second = parts[0].astype(int), parts[2].astype(int)
    short_years = (parts[3].str.len() == 2).all()
    if order is None:
        # Two-digit years come last, unless only the other reading keeps the dates close together.
        year_may_lead = short_years and first.nunique() < parts[3].nunique() and second.max() <= 12 < first.min()
        if year_may_lead:
            order = None
        elif first.max() > 12 or (second.max() <= 12 and ((parts[1] == ".").all() or (first == second).all())):
            order = "dmy"  # Nobody writes the month first with dots.
        elif second.max() > 12:
            order = "mdy"
    if order is None:
        row = (first != second).idxmax()
        raise InputError(
            f'{where(row)}: "{texts[row]}" can be read in more than one order, and no other date settles it; '
            f"give --date-order {'ymd' if first.min() > 12 else 'mdy'} or --date-order dmy"
        )
    year, month, day = {"dmy": (3, 2, 0), "mdy": (3, 0, 2), "ymd": (0, 2, 3)}[order]
    months = parts[month].astype(int)
    if months.max() > 12:
        row = months.idxmax()
        raise InputError(f'{where(row)}: "{texts[row]}" has no month {months[row]}, when read in the order {order}')
    years = parts[year].astype(int)
    years = years.where(years >= 100, years + np.where(years < 69, 2000, 1900))
    rest = texts[parts.index].str.replace(_DAY_AND_MONTH + ",?", "", regex=True)
    rewritten = years.astype(str) + "-" + parts[month].str.zfill(2) + "-" + parts[day].str.zfill(2) + rest
    return rewritten.reindex(texts.index).fillna(texts)


def to_seconds(stamps: pd.Series) -> Floats:
    """Seconds since 1970."""
    return ((_as_utc(stamps) - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(float, copy=True)


def localise(stamps: pd.Series, zone: str, groups: Ints, where: Where) -> Floats:
    """Seconds since 1970 of local clock times. In the hour that comes twice, each group's order of rows decides."""
    summer, winter = (
        to_seconds(stamps.dt.tz_localize(zone, ambiguous=np.full(len(stamps), is_summer), nonexistent="NaT"))
        for is_summer in (True, False)
    )
    if (skipped := np.isnan(summer) & stamps.notna().to_numpy()).any():
        row = stamps.index[skipped.argmax()]
        raise InputError(f"{where(row)}: the clocks of {zone} skipped {stamps[row]}; check --timezone")
    seconds, late = np.minimum(summer, winter), np.maximum(summer, winter)
    twice = np.flatnonzero(seconds < late)
    for rows in pd.Series(twice).groupby([groups[twice], seconds[twice] // (86400 * 30)]).groups.values():
        rows = twice[rows]
        own = seconds[(groups == groups[rows[0]]) & ~np.isnan(seconds)]
        rows = rows[::-1] if own[0] > own[-1] else rows
        steps = np.diff(seconds[rows])
        setbacks = np.flatnonzero(steps < 0) if (steps < 0).any() else np.flatnonzero(steps == 0)
        if len(setbacks) != 1:
            row = stamps.index[rows[0]]
            raise InputError(
                f"{where(row)}: {stamps[row]} came twice in {zone}, and the rows around it do not say which is meant; "
                "write the times with their offsets, like 02:30+02:00"
            )
        seconds[rows[setbacks[0] + 1 :]] = late[rows[setbacks[0] + 1 :]]
    return seconds
