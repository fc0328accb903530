"""Shifts as a map between the clock and scheduled time."""

import dataclasses
import datetime
import functools
import math
import zoneinfo
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats
from wearline._base.errors import InputError
from wearline.files._clocks import DAY
from wearline.plant._shifts import holiday_numbers, weekly_spans

WEEK = 7 * DAY
FIRST_MONDAY = 4 * DAY  # Of 1970. Where no date is known, time begins in that week.
MOST_DAYS = 2**14  # To either side of time 0. Beyond them, every week has the usual share of scheduled time.


def merged(spans: Floats) -> Floats:
    """Rows of begin and end, in order and apart."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    spans = spans[spans[:, 1] > spans[:, 0]]
    reach = np.maximum.accumulate(spans[:, 1])
    is_first = np.append(True, spans[1:, 0] > reach[:-1])[: len(spans)]
    return np.column_stack([spans[is_first, 0], reach[np.roll(is_first, -1)]])


def _gaps(spans: Floats) -> Floats:
    return np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)


@dataclass(frozen=True)
class Schedule:
    """The keys of a calendar."""

    shifts: str = "always"
    breaks: str | None = None
    holidays: str | None = None
    zone: str | None = None

    def _on_days(self, text: str, first: int, last: int, closed: frozenset[int]) -> Floats:
        week, zone = weekly_spans(text), self.zone and zoneinfo.ZoneInfo(self.zone)
        days = (day for day in range(first, last + 1) if day not in closed)
        wall = [day * DAY + edge for day in days for span in week[(day + 3) % 7] for edge in span]
        if zone:
            epoch = datetime.datetime(1970, 1, 1, tzinfo=zone)  # Adding to it moves the wall clock.
            wall = [round((epoch + datetime.timedelta(seconds=time)).timestamp()) for time in wall]
        return merged(np.array(wall, float).reshape(-1, 2))

    @functools.lru_cache(maxsize=32)  # noqa: B019
    def spans(self, first: int, last: int) -> Floats:
        """The time on shift that belongs to these days, in seconds since 1970."""
        closed = holiday_numbers(self.holidays) if self.holidays and self.holidays.lower() != "none" else frozenset()
        spans = self._on_days(self.shifts, first, last, closed)
        if not self.breaks or self.breaks.lower() == "none":
            return spans
        pauses = self._on_days(self.breaks, first - 1, last + 1, frozenset())
        return merged(_gaps(merged(np.vstack([_gaps(spans), pauses])))[1:-1])

    @property
    def weekly(self) -> "Schedule":
        return Schedule(self.shifts, self.breaks)

    @functools.cached_property
    def share(self) -> float:
        """Of an ordinary week."""
        return float(np.diff(np.clip(self.weekly.spans(0, 14), FIRST_MONDAY, FIRST_MONDAY + WEEK)).sum()) / WEEK

    @property
    def first_shift(self) -> float:
        """When the week's first shift begins, in the week of FIRST_MONDAY, or the day before if it begins on Sunday."""
        week = weekly_spans(self.shifts)
        days = range(-1, 6) if self.shifts.lower().startswith("su") else range(7)
        return float(next(FIRST_MONDAY + day * DAY + min(week[day]).begin for day in days if week[day]))


@dataclass(frozen=True)
class Calendar:
    """Both times are 0 at `origin`, in seconds since 1970, and count in units of `unit` seconds."""

    schedule: Schedule
    origin: float
    unit: float

    @property
    def share(self) -> float:
        return self.schedule.share

    @property
    def week(self) -> float:
        return WEEK / self.unit

    @property
    def repeats(self) -> bool:
        """Whether every week is the same."""
        return self.schedule == self.schedule.weekly

    def every_week(self, origin: float) -> "Calendar":
        return dataclasses.replace(self, schedule=self.schedule.weekly, origin=origin)

    def spans(self, begin: float, end: float) -> Floats:
        """The shifts between two times, cut to them."""
        # Whole blocks of days, so that nearby questions share the work.
        first, last = ((self.origin + time * self.unit) / DAY for time in (begin, end))
        found = self.schedule.spans(math.floor(first / 64 - 0.1) * 64, math.ceil(last / 64 + 0.1) * 64)
        found = np.clip((found - self.origin) / self.unit, begin, end)
        return found[found[:, 1] > found[:, 0]]

    def _knots(self, least: float, most: float) -> tuple[Floats, Floats]:
        """Times at which the map bends, and the scheduled time at each."""
        reach = [min(2 ** math.ceil(math.log2(abs(t) * self.unit / DAY + 32)), MOST_DAYS) for t in (least, most)]
        begin, end = -reach[0] * DAY / self.unit, reach[1] * DAY / self.unit
        times = np.concatenate([[begin], self.spans(begin, end).ravel(), [end]])
        totals = np.append(0, np.cumsum(np.diff(times) * (np.arange(len(times) - 1) % 2)))
        return times, totals - np.interp(0, times, totals)

    def scheduled(self, time: ArrayLike) -> Any:
        """The time on shift between 0 and `time`; negative before 0."""
        time = np.asarray(time, float)
        finite = time[np.isfinite(time)]
        times, totals = self._knots(finite.min(initial=0), finite.max(initial=0))
        return (np.interp(time, times, totals) + self.share * (time - np.clip(time, times[0], times[-1])))[()]

    def time_at(self, scheduled: ArrayLike) -> Any:
        """The earliest time, from 0 on, by which this much has been scheduled."""
        wanted = np.asarray(scheduled, float)
        most = wanted[np.isfinite(wanted)].max(initial=0)
        reach = most / self.share
        times, totals = self._knots(0, reach)
        while totals[-1] < most and reach * self.unit < MOST_DAYS * DAY:
            times, totals = self._knots(0, reach := 2 * times[-1])
        # What ends with a shift must not slip, by a rounding, to the start of the next.
        at = np.minimum(np.searchsorted(totals, wanted * (1 - 1e-12)), len(times) - 1)
        found = np.where(
            wanted > totals[-1], times[-1] + (wanted - totals[-1]) / self.share, times[at] - totals[at] + wanted
        )
        return np.where(wanted > 0, found, 0.0)[()]

    def after(self, time: float, duration: float) -> float:
        return max(time, float(self.time_at(self.scheduled(time) + duration)))


def make_calendar(schedule: Schedule, origin: float, unit: float, place: str) -> Calendar | None:
    """None if it is always on shift."""
    if schedule.share == 0:
        raise InputError(f"{place}the breaks leave nothing of the shifts")
    return None if schedule.share == 1 and not schedule.holidays else Calendar(schedule, origin, unit)
