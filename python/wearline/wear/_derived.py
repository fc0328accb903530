"""Lives that follow from others: after a time survived, the first of several, on the clock, and as a given time."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.compiled import _core
from wearline.plant._calendar import Calendar
from wearline.plant._varied import Varied
from wearline.wear._distribution import Exponential, LifeDistribution, Tabulated, Weibull

LEAST_SURVIVAL = 1e-6  # A life that is overdue beyond this goes on at the failure rate that it had there.
_HAZARDS = np.concatenate([np.geomspace(1e-9, 0.05, 150), np.arange(0.06, 3, 0.01), np.geomspace(3, 20, 60)])


def core_duration(time: Varied) -> _core.Duration:
    make = getattr(_core.Duration, time.kind)
    return make(time.parameters) if time.kind == "sample" else make(*time.parameters)


def as_table(life: LifeDistribution) -> _core.Life:
    times = life._ppf(-np.expm1(-_HAZARDS))
    ends = np.isfinite(times)
    if not ends.any():
        return _core.Life()
    times = np.maximum.accumulate(times[ends])
    tail = (_HAZARDS[-1] - _HAZARDS[-2]) / max(times[-1] - times[-2], 1e-9 * times[-1]) if ends.all() else 0.0
    return _core.Life.table(times.tolist(), _HAZARDS[ends].tolist(), tail)


class _BySurvival(LifeDistribution):
    def _hazard(self, time: Floats) -> Floats:
        return -np.log(self._sf(time))

    def _cdf(self, time: Floats) -> Floats:
        return 1 - self._sf(time)

    def _time_at(self, hazard: Floats) -> Floats:
        return self._ppf(-np.expm1(-np.minimum(hazard, 20)))

    @functools.cached_property
    def _table(self) -> _core.Life:
        with np.errstate(all="ignore"):
            return as_table(self)

    def _to_core(self) -> _core.Life:
        return self._table

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_table"}


@dataclass(frozen=True)
class Survived(_BySurvival):
    """What remains of a life that has lasted `elapsed`, which may be an array like the life's own parameters."""

    life: LifeDistribution
    elapsed: Any

    @functools.cached_property
    def _start(self) -> tuple[Any, Any]:
        """The time that counts as survived, and the chance of that."""
        start = self.elapsed
        if np.any(self.life.sf(start) < LEAST_SURVIVAL):
            start = np.minimum(start, self.life.isf(LEAST_SURVIVAL))
        return start, np.maximum(self.life.sf(start), 1e-300)

    def _sf(self, time: Floats) -> Floats:
        start, chance = self._start
        return np.minimum(self.life._sf(start + time) / chance, 1)

    def _pdf(self, time: Floats) -> Floats:
        start, chance = self._start
        return self.life._pdf(start + time) / chance

    def _ppf(self, probability: Floats) -> Floats:
        start, chance = self._start
        time = np.maximum(self.life._ppf(1 - chance * (1 - probability)) - start, 0)
        return np.where(probability > 0, time, 0.0)

    @functools.cached_property
    def _steady(self) -> LifeDistribution:
        with np.errstate(all="ignore"):
            times = Survived(self.life._long_run(), self.elapsed)._ppf(-np.expm1(-_HAZARDS))
        if not np.isfinite(times).all():
            return self.life._long_run()
        times = np.maximum.accumulate(np.maximum(times, 1e-12 * times[-1]))
        return Tabulated(tuple(times.tolist()), tuple(_HAZARDS.tolist()))

    def _long_run(self) -> LifeDistribution:
        return self._steady


@dataclass(frozen=True)
class FirstOf(_BySurvival):
    """Independent lives, of which the first to end counts."""

    lives: tuple[LifeDistribution, ...]

    def _sf(self, time: Floats) -> Floats:
        return np.prod([life._sf(time) for life in self.lives], axis=0)

    def _pdf(self, time: Floats) -> Floats:
        survivals = [life._sf(time) for life in self.lives]
        others = (np.prod(survivals[:k] + survivals[k + 1 :], axis=0) for k in range(len(survivals)))
        return np.sum([life._pdf(time) * rest for life, rest in zip(self.lives, others, strict=True)], axis=0)

    def _ppf(self, probability: Floats) -> Floats:
        low, high = np.full(np.shape(probability), -80.0), np.full(np.shape(probability), 80.0)  # Logarithms.
        for _ in range(60):
            middle = (low + high) / 2
            is_past = self._cdf(np.exp(middle)) >= probability
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return np.where(high == 80, np.inf, np.where(low == -80, 0.0, np.exp(high)))


@dataclass(frozen=True)
class OnClock(_BySurvival):
    """A life that passes only on shift."""

    life: LifeDistribution
    calendar: Calendar

    def _sf(self, time: Floats) -> Floats:
        return self.life._sf(np.asarray(self.calendar.scheduled(time)))

    def _pdf(self, time: Floats) -> Floats:
        scheduled = np.asarray(self.calendar.scheduled(time))
        is_on_shift = self.calendar.scheduled(time + 1e-3 / self.calendar.unit) > scheduled
        return self.life._pdf(scheduled) * is_on_shift

    def _ppf(self, probability: Floats) -> Floats:
        return np.asarray(self.calendar.time_at(self.life._ppf(probability)))

    def _long_run(self) -> LifeDistribution:
        return OnClock(self.life._long_run(), self.calendar)


@dataclass(frozen=True)
class Lasting(_BySurvival):
    """Each life is one such time."""

    time: Varied

    @functools.cached_property
    def _smooth(self) -> Any:
        """As a distribution of SciPy's; None if it takes only some values."""
        from scipy import stats

        kind, first, last = self.time.kind, self.time.parameters[0], self.time.parameters[-1]
        if kind == "sample" or not self.time.cv:
            return None
        if kind == "uniform":
            return stats.uniform(first, last - first)
        if kind == "triangular":
            return stats.triang((self.time.parameters[1] - first) / (last - first), first, last - first)
        if kind == "normal":
            return stats.truncnorm(-first / last, np.inf, first, last)
        variance = np.log1p(self.time.cv**2)
        return stats.lognorm(np.sqrt(variance), scale=first * np.exp(-variance / 2))

    @functools.cached_property
    def _values(self) -> Floats:
        return np.sort(self.time.parameters if self.time.kind == "sample" else [float(self.time)])

    def _sf(self, time: Floats) -> Floats:
        if self._smooth:
            return np.asarray(self._smooth.sf(time))
        return 1 - np.searchsorted(self._values, time, side="right") / len(self._values)

    def _pdf(self, time: Floats) -> Floats:
        return np.asarray(self._smooth.pdf(time)) if self._smooth else np.zeros_like(time)

    def _ppf(self, probability: Floats) -> Floats:
        if self._smooth:
            return np.asarray(self._smooth.ppf(probability))
        return np.asarray(np.quantile(self._values, probability, method="inverted_cdf"))

    def _mean_and_variance(self) -> tuple[float, float]:
        return float(self.time), (self.time.cv * self.time) ** 2

    def _to_core(self) -> _core.Life:
        return core_duration(self.time).as_life()


def life_lasting(time: float) -> LifeDistribution:
    """The life that the key `mtbf` describes."""
    if not isinstance(time, Varied) or time.kind == "exponential":
        return Exponential(float(time))
    return Weibull(*time.parameters) if time.kind == "weibull" else Lasting(time)
