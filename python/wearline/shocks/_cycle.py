"""The part of a rate of arrivals that follows the clock: hours of the day, days of the week, and known shifts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from wearline._base.arrays import Floats, Ints

SLOT, DAILY_SLOTS, SLOTS = 900, 96, 672  # A quarter of an hour in seconds, and how many a day and a week have.
SIGNIFICANT = 0.001
_SLOT = np.arange(SLOTS)
# Each kind of factor with its period, and the ways to group the slots for it.
_KINDS = (
    ("hours", DAILY_SLOTS, [_SLOT % DAILY_SLOTS // width for width in (4, 2, 1)]),
    ("weekdays", SLOTS, [_SLOT // DAILY_SLOTS]),
    ("hours of the week", SLOTS, [_SLOT // width for width in (24, 4)]),
)
_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Watch:
    """From time 0 to the last edge, with a weight between each two edges: 0 where nothing was watched."""

    edges: Floats
    weights: Floats

    def piece_of(self, times: Floats) -> Ints:
        return np.clip(np.searchsorted(self.edges, times, "right") - 1, 0, len(self.weights) - 1)


@dataclass(frozen=True)
class Week:
    slot: float  # In the record's unit of time.
    start: float  # Time 0, in slots since a Monday began.
    fewest_rounds: int  # Of a period, for a pattern to be sought in it.

    def slots(self, times: Floats) -> Floats:
        return times / self.slot + self.start

    def exposure(self, watch: Watch) -> Floats:
        """The weighted time that was watched, in slots, for each slot of the week."""
        weeks, within = np.divmod(self.slots(watch.edges), SLOTS)
        signs = -np.diff(watch.weights, prepend=0, append=0)
        ends, parts = (np.bincount(within.astype(np.intp), own, SLOTS) for own in (signs, signs * (within % 1)))
        return np.maximum(signs @ weeks + (ends.sum() - np.cumsum(ends)) + parts, 0)


@dataclass(frozen=True)
class Factor:
    """Levels by which the rate is multiplied in each slot of the week."""

    kind: str
    levels: Floats
    deviance: float
    freedom: int

    @property
    def merit(self) -> float:
        return self.deviance - 2 * self.freedom

    def is_significant(self, dispersion: float) -> bool:
        return bool(chdtrc(self.freedom, self.deviance / dispersion) < SIGNIFICANT)


def _factor(kind: str, classes: Ints, counts: Floats, expected: Floats) -> Factor:
    seen, due = np.bincount(classes, counts), np.bincount(classes, expected * counts.sum() / expected.sum())
    levels = np.divide(seen, due, out=np.ones(len(due)), where=due > 1e-9)
    return Factor(kind, levels[classes], 2 * float(xlogy(seen, levels).sum()), max(int((due > 1e-9).sum()) - 1, 1))


@dataclass(frozen=True)
class Cycle:
    watch: Watch
    week: Week | None = None
    factors: tuple[Factor, ...] = ()

    @classmethod
    def fit(cls, times: Floats, watch: Watch, week: Week) -> "Cycle":
        """A factor is kept if its deviance is over twice its free parameters."""
        expected, span, factors = week.exposure(watch), watch.edges[-1] / week.slot, []
        counts = np.bincount(week.slots(times).astype(np.int64) % SLOTS, minlength=SLOTS).astype(float)
        for kind, period, groupings in _KINDS:
            if not week.fewest_rounds * period <= span < 1e10:
                continue
            own = max((_factor(kind, classes, counts, expected) for classes in groupings), key=lambda own: own.merit)
            if own.merit > 0:
                factors.append(own)
                expected = expected * own.levels
        return cls(watch, week, tuple(factors))

    @property
    def merit(self) -> float:
        return sum(own.merit for own in self.factors)

    def significant(self, dispersion: float) -> "Cycle":
        """`dispersion` is how many times as variable as Poisson counts the clusters make them."""
        return Cycle(self.watch, self.week, tuple(own for own in self.factors if own.is_significant(dispersion)))

    def _by_week(self, times: Floats) -> Floats:
        if not (self.week and self.factors):
            return times
        totals = np.append(0, np.cumsum(np.prod([own.levels for own in self.factors], axis=0)))
        weeks, within = np.divmod(self.week.slots(times), SLOTS)
        return (weeks * totals[-1] + np.interp(within, np.arange(SLOTS + 1), totals)) * self.week.slot

    def integral(self, times: Floats) -> Floats:
        at_edges, weights = self._by_week(self.watch.edges), self.watch.weights
        if len(weights) == 1:
            return self._by_week(times) - at_edges[0]
        piece, before = self.watch.piece_of(times), np.append(0, np.cumsum(weights * np.diff(at_edges)))
        return before[piece] + weights[piece] * (self._by_week(times) - at_edges[piece])

    def rate(self, times: Floats) -> Floats:
        rates = self.watch.weights[self.watch.piece_of(times)]
        for own in self.factors if self.week else ():
            assert self.week
            rates = rates * own.levels[self.week.slots(times).astype(np.int64) % SLOTS]
        return rates


def _busiest(levels: Floats) -> tuple[int, int, float]:
    """The run of places, round the circle, that stands out most: its start, its length, and its share of all."""
    count, shares = len(levels), np.append(0, np.cumsum(np.tile(levels, 2))) / levels.sum()
    runs = [
        (first, length, float(shares[first + length] - shares[first]))
        for first in range(count)
        for length in range(1, count)
    ]
    return max(runs, key=lambda run: (run[2] - run[1] / count) / math.sqrt(run[1] * (count - run[1])))


def factor_in_words(factor: Factor, has_dates: bool) -> str:
    if factor.kind == "hours":
        first, length, share = _busiest(factor.levels[:DAILY_SLOTS].reshape(24, -1).mean(axis=1))
        last = (first + length) % 24
        when = f"from {first:02}:00 to {last:02}:00" if has_dates else f"in the same {length} of every 24 hours"
        return f"a daily pattern: {share:.0%} come {when}"
    if factor.kind == "weekdays":
        first, length, share = _busiest(factor.levels[::DAILY_SLOTS])
        days = _DAY_NAMES[first], _DAY_NAMES[(first + length - 1) % 7]
        when = f"from {days[0]} to {days[1]}" if length > 1 else f"on {days[0]}s"
        return f"a weekly pattern: {share:.0%} come {when if has_dates else f'on the same {length} of every 7 days'}"
    return "a weekly pattern: the busy hours differ from day to day"
