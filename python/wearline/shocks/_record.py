"""A record of events as distinct times on the wall clock, counted from the start of the watch."""

from __future__ import annotations

import copy
import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wearline._base.arrays import Bools, Floats
from wearline._base.errors import DataWarning, InputError, counted, warn
from wearline.files._clocks import DAY, as_shown
from wearline.files._dates import shown_date
from wearline.files._units import SECONDS
from wearline.plant._calendar import FIRST_MONDAY, MOST_DAYS, Schedule, merged
from wearline.shocks._cycle import SLOT, SLOTS, Watch, Week

if TYPE_CHECKING:
    from wearline.files._events import EventTimes, Moment

ABSENT_GAPS = 15  # A silence of this many mean gaps is no chance.


def _spread(times: Floats, widths: Floats | float) -> Floats:
    return np.unique(times + widths * np.random.RandomState(0).random_sample(len(times)))


def _untie(times: Floats) -> tuple[Floats, float]:
    """Distinct times, and the resolution if they were rounded. Ties would look like clusters of no length."""
    gaps = np.diff(times)
    ties = int(np.count_nonzero(gaps == 0))
    if ties and ties == len(gaps):
        return times[:1], 0.0
    if not ties:  # Checks at fixed hours would pass for a daily pattern.
        some = gaps[:2000]
        for step in some.min() / np.arange(1, 5) if len(some) >= 8 else ():
            if np.abs(some / step - np.round(some / step)).max() < 1e-3:
                return _spread(times, step), float(step)
        return times, 0.0
    step = float(gaps[gaps > 0].min())
    multiples = gaps[gaps < 100 * step] / step
    adjacent = np.count_nonzero(multiples.round() == 1)
    if np.abs(multiples - multiples.round()).max() < 0.01 and adjacent >= min(ties / 4, max((len(gaps) - ties) / 3, 3)):
        warn(
            f"the times look rounded to {step:.4g}, with {counted(ties, 'tie')}; each was spread within that step",
            DataWarning,
        )
        return _spread(times, step), step
    warn(f"counted {counted(ties, 'event')} at the time of another as the same event", DataWarning)
    return times[np.append(True, gaps > 0)], 0.0


def _is_within(spans: Floats, times: Floats) -> Bools:
    return np.searchsorted(spans.ravel(), times, "right") % 2 == 1


@dataclass(frozen=True)
class Stream:
    """One group's events."""

    times: Floats
    duration: float
    given: int  # 1 if its first event began the watch, and so counts only as history.
    resolution: float


class Record:
    def __init__(
        self, events: EventTimes, start: Moment | None, end: Moment | None, time_unit: str, schedule: Schedule | None
    ) -> None:
        self.events, self.time_unit, self.schedule = events, events.time_unit, schedule
        self._seconds, self._zone = SECONDS[time_unit], events.options.timezone if events.options else None
        first, last = events.times[[0, -1]]
        soon = not events.is_calendar and 0 <= first <= 25 * (last - first) / len(events.times)
        begin, finish = 0.0 if soon else first, last if events.widths is None else last + events.widths[-1]
        if events.watched is not None:
            begin, finish = events.watched[0, 0], events.watched[-1, 1]
        self._begins_at_first = start is None and begin == first and events.widths is None
        self._has_start, self._has_end = start is not None, end is not None
        begin = begin if start is None else events.moment("start", start)
        finish = finish if end is None else events.moment("end", end)
        if begin > first or finish < last:
            fault, at = ("start is after the first", first) if begin > first else ("end is before the last", last)
            shown = shown_date(at * self._seconds, self._zone) if events.is_calendar else f"{at:g}"
            raise InputError(f"{fault} event, at {shown}; to fit a part of the record, leave the other rows out")
        self.begin, self.duration = float(begin), float(finish - begin)

    def of_group(self, code: int) -> Record:
        """Watched as long as the others, unless its events show that it began much later or ended much sooner."""
        events, own = self.events, copy.copy(self)
        assert events.groups
        rows = events.groups.codes == code
        times, widths = events.times[rows], None if events.widths is None else events.widths[rows]
        watched = events.watched_by_group[code] if events.watched_by_group else events.watched
        own.events = dataclasses.replace(events, times=times, widths=widths, groups=None, watched=watched)
        if watched is not None and len(watched) > 1:
            own.begin = self.begin if self._has_start else float(watched[0, 0])
            own.duration = float(self.begin + self.duration if self._has_end else watched[-1, 1]) - own.begin
            return own
        if len(times) < 8:
            own._begins_at_first = False
            return own
        last, end = times[-1] + (0 if widths is None else widths[-1]), self.begin + self.duration
        silence = max(ABSENT_GAPS * (last - times[0]) / len(times), self.duration / 10)
        is_late = not self._has_start and times[0] - self.begin > silence
        own.begin = float(times[0]) if is_late else self.begin
        own.duration = float(last if not self._has_end and end - last > silence else end) - own.begin
        own._begins_at_first = (is_late and widths is None) or (self._begins_at_first and times[0] == self.begin)
        return own

    @property
    def unwatched(self) -> float:
        """The time between the first period and the last that is not listed."""
        spans = self.events.watched
        return 0.0 if spans is None else float(np.maximum(spans[1:, 0] - spans[:-1, 1], 0).sum())

    def stream(self) -> Stream:
        times, widths = self.events.times - self.begin, self.events.widths
        times, resolution = _untie(times) if widths is None else (_spread(times, widths), float(widths.max(initial=0)))
        given = int(self._begins_at_first)
        origin = times[0] if given else 0.0
        return Stream(times - origin, max(self.duration, times.max(initial=0)) - origin, given, resolution)

    def on_wall_clock(self, stream: Stream) -> Stream:
        """Work follows the clock when that changes."""
        if not (self._zone and self.events.is_calendar):
            return stream
        wall = self._wall(np.append(stream.times, stream.duration))
        times = np.sort(np.maximum(wall[:-1], 0))
        return Stream(times, max(wall[-1], times[-1]), stream.given, stream.resolution)

    def _shown(self, times: Floats) -> Floats:
        return as_shown((self.begin + times) * self._seconds, self._zone if self.events.is_calendar else None)

    def _wall(self, times: Floats) -> Floats:
        return (self._shown(times) - self._origin) / self._seconds

    @property
    def _origin(self) -> float:
        return float(self._shown(np.zeros(1))[0])

    def weeks(self) -> list[Week]:
        """Plain numbers with no stated unit may well be in another than was asked for."""
        monday = FIRST_MONDAY if self.events.is_calendar else 0
        others = [] if self.time_unit else [SECONDS[unit] for unit in ("h", "min", "s", "d")]
        start, weeks = (self._origin - monday) / self._seconds, list[Week]()
        for own in dict.fromkeys([self._seconds, *others]):  # A guessed unit needs more proof.
            weeks.append(Week(SLOT / own, start * own / SLOT % SLOTS, fewest_rounds=10 if weeks else 2))
        return weeks

    def _shifts(self, stream: Stream) -> Floats | None:
        """Plain times count from the start of a week's first shift, as in the plant."""
        if self.schedule is None or stream.resolution * self._seconds > 3600:
            return None
        schedule = self.schedule if self.events.is_calendar else self.schedule.weekly
        origin = self._origin + (0 if self.events.is_calendar else schedule.first_shift)
        first, last = int(origin // DAY) - 1, int((origin + stream.duration * self._seconds) // DAY) + 1
        if last - first > 4 * MOST_DAYS:
            raise InputError(f"the events span {last - first:,} days, too many for shifts; check --time-unit")
        return (schedule.spans(first, last) - origin) / self._seconds

    def watch(self, stream: Stream) -> tuple[Watch, int | None]:
        """With the number of events off shift, if there are shifts. That time counts as far as it has events."""
        watched, shifts = np.array([[0, stream.duration]]), self._shifts(stream)
        if self.events.watched is not None and len(self.events.watched) > 1:
            spans = self._wall(self.events.watched.ravel() - self.begin).reshape(-1, 2)
            watched = merged(spans + 1e-6 * stream.resolution * np.array([-1, 1]))
            watched[0, 0], watched[-1, 1] = -np.inf, np.inf
        edges = np.concatenate([watched.ravel(), [] if shifts is None else shifts.ravel()])
        edges = np.unique(np.clip(edges, 0, stream.duration))
        middles = (edges[:-1] + edges[1:]) / 2
        watch = Watch(edges, _is_within(watched, middles).astype(float))
        if shifts is None:
            return watch, None
        is_on, lengths = _is_within(shifts, middles), np.diff(edges) * watch.weights
        is_event_on = is_on[watch.piece_of(stream.times)]
        off, on = (np.sum(is_event_on == own) / (lengths[is_on == own].sum() or np.inf) for own in (False, True))
        return Watch(edges, watch.weights * np.where(is_on, on, off) / max(on, off)), int(np.sum(~is_event_on))

    def shown(self, time: float) -> float | str:
        """A time on the wall clock."""
        if not self.events.is_calendar:
            return float(f"{self.begin + time:.6g}") if abs(self.begin) < 1e3 * self.duration else self.begin + time
        text = shown_date(round(self._origin + time * self._seconds))
        return text[:10] if self.duration * self._seconds > 30 * DAY else text[:16]
