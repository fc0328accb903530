"""Local clock times as moments, and clocks that are plainly wrong."""

import datetime
import time as clock
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import InputError
from wearline.files._dates import shown_date

DAY, YEAR = 86400, 365.25 * 86400
_YEAR_1985, _YEAR_1990, _YEAR_2000 = 473_385_600, 631_152_000, 946_684_800

Where = Callable[[int], str]  # From a row's position to its place in the file.


def local_moments(seconds: float, zone: zoneinfo.ZoneInfo) -> tuple[float, float] | None:
    """The earlier and the later moment at which the zone's clocks showed this time; None if they skipped it.

    The two are the same but in the hour that comes twice.
    """
    shown = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=min(max(seconds, -6e10), 2.5e11))
    early, late = (
        seconds - (zone.utcoffset(shown.replace(fold=fold)) or datetime.timedelta()).total_seconds() for fold in (0, 1)
    )
    return (early, late) if early <= late else None


def localise(shown: Floats, zone: str, groups: Ints, where: Where) -> Floats:
    """Seconds since 1970 of local clock times, which may be NaN. In the hour that comes twice, each group's order of
    rows decides."""
    rules, known = zoneinfo.ZoneInfo(zone), ~np.isnan(shown)
    # Clocks change only at whole quarters of an hour.
    quarters, back = np.unique(shown[known] // 900 * 900, return_inverse=True)
    shifts = np.array([local_moments(own, rules) or (np.nan, np.nan) for own in quarters.tolist()]).reshape(-1, 2)
    seconds, late = shown.copy(), shown.copy()
    seconds[known] += (shifts[:, 0] - quarters)[back]
    late[known] += (shifts[:, 1] - quarters)[back]
    if (skipped := known & np.isnan(seconds)).any():
        row = int(skipped.argmax())
        raise InputError(f"{where(row)}: the clocks of {zone} skipped {shown_date(shown[row])}; check --timezone")
    twice = np.flatnonzero(seconds < late)
    autumns: dict[tuple[int, float], list[int]] = {}
    for row in twice.tolist():
        autumns.setdefault((groups[row], round(shown[row] / (30 * DAY))), []).append(row)
    for (group, _), listed in autumns.items():
        own = shown[(groups == group) & known]
        rows = np.array(listed[::-1] if own[0] - own[-1] > 3600 else listed)
        steps = np.diff(shown[rows])
        setbacks = np.flatnonzero(steps < 0) if (steps < 0).any() else np.flatnonzero(steps == 0)
        if len(setbacks) != 1:
            raise InputError(
                f"{where(rows[0])}: {shown_date(shown[rows[0]])} came twice in {zone}, and the rows around it do not "
                "say which is meant; write the times with their offsets, like 02:30+02:00"
            )
        seconds[rows[setbacks[0] + 1 :]] = late[rows[setbacks[0] + 1 :]]
    return seconds


def as_shown(seconds: Floats, zone: str | None) -> Floats:
    """Moments as the zone's clocks show them."""
    if zone is None:
        return seconds
    moments = (datetime.datetime.fromtimestamp(own, zoneinfo.ZoneInfo(zone)) for own in seconds.tolist())
    return seconds + [(moment.utcoffset() or datetime.timedelta()).total_seconds() for moment in moments]


def is_unset_clock(seconds: Any) -> Any:
    """Whether a time is one that clocks fall back to, such as 1970 or January of 1990 or 2000, or is decades ahead."""
    is_reset = (abs(seconds - _YEAR_1990 - 15 * DAY) <= 16 * DAY) | (abs(seconds - _YEAR_2000 - 15 * DAY) <= 16 * DAY)
    return (seconds < _YEAR_1985) | is_reset | (seconds > clock.time() + 20 * YEAR)


def leaps_ahead(seconds: Any, before: Any, usual_step: float) -> Any:
    """Whether a time lies in the future, and far beyond the one before it."""
    return (seconds > clock.time() + DAY) & (seconds - before > max(30 * DAY, 100 * usual_step))


def wrong_clocks(seconds: Floats) -> Bools | None:
    """The rows whose clock must be wrong, if there are any. Only the other rows can show that."""
    if not len(seconds):
        return None
    first, last = np.fmin.reduce(seconds), np.fmax.reduce(seconds)
    if first > _YEAR_2000 + 31 * DAY and last < clock.time() + DAY:
        return None
    wrong = is_unset_clock(seconds)
    if not len(sound := np.unique(seconds[~wrong & ~np.isnan(seconds)])):
        return None
    wrong &= (seconds < sound[0] - 2 * YEAR) | (seconds > sound[-1] + 2 * YEAR)
    if len(sound) > 1:
        leaps = np.flatnonzero(
            leaps_ahead(sound[1:], sound[:-1], float(np.quantile(np.diff(sound), 0.5, method="lower")))
        )
        if len(leaps) and leaps[0] >= len(sound) / 2:
            wrong |= seconds > sound[leaps[0]]
    return wrong if wrong.any() else None
