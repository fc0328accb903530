"""The columns of a table of events that hold counts, gaps, or whose event each is."""

import datetime
import re

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import InputError
from wearline.files._columns import Column, Columns, key_of
from wearline.files._table import InputTable

_THINGS = r"(bad_|failed_|rejected_|defective_|nok_)?(events?|batches|lots|shocks|arrivals|incidents|rejects|defects)"
_COUNT = re.compile(rf"(\w+_)?(counts?|anzahl)(_\w+)?|n|(n|num|no|number|nr)_(of_)?\w+|{_THINGS}(_per_\w+)?|bad|nok")
_GAP = re.compile(
    r"(\w+_)?(since_(last|prev\w*|the_last)|between|gaps?|inter_?arrivals?|intervals?|tb[fe]|waits?|abstand)(_\w+)?"
)
_GROUPS = (
    "supplier|vendor|lieferant|fournisseur|proveedor",
    "line|linie|ligne|linea|group",
    "machine|maschine|station|plant|site|source|material",
)
_GROUP = [re.compile(rf"(\w+_)?({words})(_?(id|name|no|nr|number|code))?") for words in _GROUPS]
_BAD = re.compile("bad|nok|reject|defect|fail")
NAMES_PERIOD = re.compile(r"week|woche|\b[kc]w\b|month|monat")
_PERIOD = re.compile(
    r"(?P<year>(19|20)\d\d)[-/ ]?(K?W)?(?P<number>\d\d?)|(K?W ?)?(?P<number_first>\d\d?)[-/.](?P<year_last>(19"
    r"|20)\d\d)",
    re.IGNORECASE,
)


def gap_column(columns: Columns) -> Column | None:
    """Beside the times themselves, gaps add nothing."""
    if columns.is_chosen("gap"):
        return columns.candidates("gap")[0]
    named = columns.free(lambda c: c.holds in ("numbers", "durations") and bool(_GAP.fullmatch(key_of(c.header))))
    has_times = columns.is_chosen("time") or columns.free(
        lambda c: c not in named and (c.holds == "dates" or c.rank("time") in (0, 1, 2))
    )
    return None if has_times else columns.give("gap", named)


def group_column(columns: Columns) -> Column | None:
    if columns.is_chosen("group"):
        return columns.candidates("group")[0]
    free = columns.free(lambda c: c.holds != "dates" and len(set(c.sample)) <= max(len(c.sample) // 2, 2))
    named = [column for pattern in _GROUP for column in free if pattern.fullmatch(column.key)]
    # A column that is all one name so far goes after one that is not.
    return columns.give("group", sorted(named, key=lambda column: len(set(column.sample)) < 2)[:1])


def is_named_count(column: Column) -> bool:
    return bool(_COUNT.fullmatch(key_of(column.header)))


def possible_counts(columns: Columns) -> list[Column]:
    """They are counts only if the rows are periods. One with no telling name must show a period with no event."""
    if columns.is_chosen("count"):
        return columns.candidates("count")
    whole = columns.free(lambda c: c.holds == "numbers" and all(re.fullmatch(r"\d+(\.0*)?", text) for text in c.sample))
    named = columns.free(lambda c: c.holds in ("numbers", "nothing") and is_named_count(c))
    with_zeros = [own for own in whole if not own.counts_rows and sum(float(text) == 0 for text in own.sample) > 1]
    return [own for own in named if _BAD.search(own.key)] or named or with_zeros


def _period_start(text: str, is_week: bool) -> float:
    if not (match := _PERIOD.fullmatch(text.removesuffix(".0"))):
        raise ValueError(text)
    year, number = int(match["year"] or match["year_last"]), int(match["number"] or match["number_first"])
    first = datetime.date.fromisocalendar(year, number, 1) if is_week else datetime.date(year, number, 1)
    return (first - datetime.date(1970, 1, 1)).days * 86400.0


def period_column(columns: Columns) -> Column | None:
    """Weeks like 2025-W02 or 202502, or months like 2025-01 or 01/2025."""

    def holds_periods(column: Column) -> bool:
        is_marked = bool(NAMES_PERIOD.search(column.key)) or all(re.search("[-/W]", text) for text in column.sample)
        return (
            is_marked
            and bool(column.sample)
            and all(_PERIOD.fullmatch(text.removesuffix(".0")) for text in column.sample[:20])
        )

    if columns.is_chosen("time"):
        return next(filter(holds_periods, columns.candidates("time")), None)
    found = columns.free(holds_periods)
    has_dates = columns.free(lambda column: column.holds == "dates" and column not in found)
    return None if has_dates else columns.give("time", found)


def period_starts(table: InputTable, column: Column) -> Floats:
    """In seconds since 1970."""
    labels = table.labels(column)
    is_week = bool(re.search("week|woche|kw|cw", column.key)) or any("W" in text.upper() for text in labels.names)
    column.read_as, starts = "calendar weeks" if is_week else "months", []
    for code, text in enumerate(labels.names):
        try:
            starts.append(_period_start(text, is_week))
        except ValueError:
            like = "week like 2025-W02" if is_week else "month like 2025-01"
            raise InputError(
                f'{table.where(labels.first_row(code))}: "{column.title}" is "{text}"; it must be a {like}'
            ) from None
    return np.array([*starts, np.nan])[labels.codes]


def period_of(times: Floats) -> float | None:
    """The length of the periods that these distinct, sorted times begin, if they are on a grid. Days are an hour
    longer or shorter when the clocks change, and months differ by three days."""
    if len(gaps := np.diff(times)) < 2:
        return None
    step = float(np.median(gaps[gaps < 1.12 * gaps.min()]))
    multiples = gaps[gaps < 20 * step] / step
    is_regular = np.mean(np.abs(multiples - multiples.round()) < 0.1) > 0.98 and np.mean(gaps < 3.5 * step) > 0.1
    return step if is_regular and len(multiples) > len(gaps) / 2 else None
