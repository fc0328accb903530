"""Lives as distributions in the manner of scipy.stats, and the simple kinds of them."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, as_floats, check_probabilities
from wearline._base.compiled import _core

Size = int | tuple[int, ...] | None
RandomState = int | np.random.Generator | np.random.RandomState | None


class LifeDistribution:
    """The time from now until a machine fails, with the methods of a frozen ``scipy.stats`` distribution.

    A life may never end: then ``cdf(inf)`` is below 1, and the highest quantiles and the mean are infinite.
    """

    def cdf(self, time: ArrayLike) -> Any:
        """The chance of failing within `time`.

        Args:
            time: from now; a number or an array.

        Returns:
            A value for each argument.

        Raises:
            InputError: if a time is NaN.
        """
        return self._at(self._cdf, time, 0.0)

    def sf(self, time: ArrayLike) -> Any:
        """The chance of surviving `time`.

        Args:
            time: from now; a number or an array.

        Returns:
            A value for each argument.

        Raises:
            InputError: if a time is NaN.
        """
        return self._at(self._sf, time, 1.0)

    def pdf(self, time: ArrayLike) -> Any:
        """The density of failing at `time`.

        Args:
            time: from now; a number or an array.

        Returns:
            A value for each argument.

        Raises:
            InputError: if a time is NaN.
        """
        return self._at(self._pdf, time, 0.0)

    def ppf(self, probability: ArrayLike) -> Any:
        """The time within which the machine fails with this probability.

        Args:
            probability: from 0 to 1; a number or an array.

        Returns:
            A value for each argument.

        Raises:
            InputError: if an argument is out of range.
        """
        with np.errstate(all="ignore"):
            return self._ppf(check_probabilities("the probability", probability))[()]

    def isf(self, probability: ArrayLike) -> Any:
        """The time that the machine survives with this probability.

        Args:
            probability: from 0 to 1; a number or an array.

        Returns:
            A value for each argument.

        Raises:
            InputError: if an argument is out of range.
        """
        return self.ppf(1 - check_probabilities("the probability", probability))

    def median(self) -> Any:
        """The time within which the machine fails with a chance of a half."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The central range of times that holds the failure with this chance.

        Args:
            confidence: from 0 to 1.

        Returns:
            Its two ends.

        Raises:
            InputError: if an argument is out of range.
        """
        tail = (1 - check_probabilities("confidence", confidence)) / 2
        return self.ppf(tail), self.ppf(1 - tail)

    def rvs(self, size: Size = None, random_state: RandomState = None) -> Any:
        """Random lives; infinite ones never end.

        Args:
            size: the array's shape.
            random_state: a seed or a NumPy generator.

        Returns:
            A life, or an array of them.
        """
        random = (
            random_state if isinstance(random_state, np.random.RandomState) else np.random.default_rng(random_state)
        )
        return self.ppf(random.random(np.shape(self.cdf(1.0)) if size is None else size))

    def mean(self) -> Any:
        """The mean life."""
        return self._mean_and_variance()[0]

    def var(self) -> Any:
        """The life's variance."""
        return self._mean_and_variance()[1]

    def std(self) -> Any:
        """Its standard deviation."""
        return np.sqrt(self.var())

    def support(self) -> tuple[float, float]:
        """The range of possible lives."""
        return 0.0, math.inf

    @staticmethod
    def _at(function: Any, time: ArrayLike, before_now: float) -> Any:
        times = as_floats("the time", time)
        with np.errstate(all="ignore"):
            return np.where(times < 0, before_now, function(np.maximum(times, 0)))[()]

    def _cdf(self, time: Floats) -> Floats:
        return -np.expm1(-self._hazard(time))

    def _sf(self, time: Floats) -> Floats:
        return np.exp(-self._hazard(time))

    def _ppf(self, probability: Floats) -> Floats:
        return self._time_at(-np.log1p(-probability))

    def _hazard(self, time: Floats) -> Floats:
        """The cumulative hazard."""
        raise NotImplementedError

    def _time_at(self, hazard: Floats) -> Floats:
        raise NotImplementedError

    def _pdf(self, time: Floats) -> Floats:
        raise NotImplementedError

    def _quadrature(self) -> tuple[Floats, Floats]:
        """Times and weights that stand for the distribution in expectations: the trapezoid rule in log hazard."""
        hazard = np.exp(np.arange(-30, 5.5, 0.02))
        weights = hazard * np.exp(-hazard)
        with np.errstate(all="ignore"):
            return self._time_at(hazard), weights / weights.sum()

    def _mean_and_variance(self) -> tuple[Any, Any]:
        times, weights = self._quadrature()
        mean = float(weights @ times)
        return mean, float(weights @ (times - mean) ** 2) if math.isfinite(mean) else math.inf

    def _long_run(self) -> "LifeDistribution":
        """The up time that stands for this life in long-run throughput, which needs a finite mean or no failure."""
        return self

    def _to_core(self) -> _core.Life:
        raise NotImplementedError


def variation_of(life: LifeDistribution) -> float:
    """The squared coefficient of variation."""
    mean, variance = life._mean_and_variance()
    return float(variance / mean / mean)


@dataclass(frozen=True)
class Never(LifeDistribution):
    def _hazard(self, time: Floats) -> Floats:
        return np.zeros_like(time)

    def _time_at(self, hazard: Floats) -> Floats:
        return np.full_like(hazard, np.inf)

    def _pdf(self, time: Floats) -> Floats:
        return np.zeros_like(time)

    def _to_core(self) -> _core.Life:
        return _core.Life()


@dataclass(frozen=True)
class Failed(LifeDistribution):
    """The life of a machine that is down, or at its threshold: it is over."""

    def _hazard(self, time: Floats) -> Floats:
        return np.full_like(time, np.inf)

    def _time_at(self, hazard: Floats) -> Floats:
        return np.zeros_like(hazard)

    def _pdf(self, time: Floats) -> Floats:
        return np.zeros_like(time)

    def _to_core(self) -> _core.Life:
        return _core.Life()  # The simulator starts with the repair, and never draws from this.


@dataclass(frozen=True)
class Exponential(LifeDistribution):
    mtbf: float

    def _hazard(self, time: Floats) -> Floats:
        return time / self.mtbf

    def _time_at(self, hazard: Floats) -> Floats:
        return hazard * self.mtbf

    def _pdf(self, time: Floats) -> Floats:
        return self._sf(time) / self.mtbf

    def _mean_and_variance(self) -> tuple[float, float]:
        return self.mtbf, self.mtbf**2

    def _to_core(self) -> _core.Life:
        return _core.Life.exponential(self.mtbf)


@dataclass(frozen=True)
class Weibull(LifeDistribution):
    """What remains of a Weibull life at `age`."""

    scale: float
    shape: float
    age: float = 0.0

    @property
    def _hazard_so_far(self) -> float:
        return math.exp(min(self.shape * math.log(self.age / self.scale), 230)) if self.age else 0.0

    def _hazard(self, time: Floats) -> Floats:
        if self._hazard_so_far < 1e-200:
            return ((self.age + time) / self.scale) ** self.shape
        return self._hazard_so_far * np.expm1(self.shape * np.log1p(time / self.age))

    def _time_at(self, hazard: Floats) -> Floats:
        if self._hazard_so_far < 1e-200:
            return np.maximum(self.scale * hazard ** (1 / self.shape) - self.age, 0)
        return self.age * np.expm1(np.log1p(hazard / self._hazard_so_far) / self.shape)

    def _pdf(self, time: Floats) -> Floats:
        rate, survival = self.shape / self.scale * ((self.age + time) / self.scale) ** (self.shape - 1), self._sf(time)
        return np.where(survival > 0, rate * survival, 0.0)

    def _to_core(self) -> _core.Life:
        return _core.Life.weibull(self.scale, self.shape, self.age)


@dataclass(frozen=True, repr=False)
class Tabulated(LifeDistribution):
    """A life by its cumulative hazard at some times, linear in between and, at its mean slope, beyond them."""

    times: tuple[float, ...]
    hazards: tuple[float, ...]
    left_out: float = 0.0  # The model's chance of never failing, which the table is conditioned against.

    def __repr__(self) -> str:
        return f"<fitted life with median {self.median():.4g}>"

    @functools.cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        # Times that a bound has made equal are nudged apart, and a last knot carries the tail.
        times = np.array(self.times) * (1 + 1e-9 * np.arange(len(self.times)))
        return np.array([0, *times, 1e3 * times[-1]]), np.array([0, *self.hazards, 1e3 * self.hazards[-1]])

    def _hazard(self, time: Floats) -> Floats:
        return np.interp(time, *self._knots)

    def _time_at(self, hazard: Floats) -> Floats:
        return np.interp(hazard, *self._knots[::-1], right=np.inf)

    def _pdf(self, time: Floats) -> Floats:
        times, hazards = self._knots
        rates = np.diff(hazards) / np.diff(times)
        return rates[np.minimum(np.searchsorted(times, time, side="right") - 1, len(rates) - 1)] * self._sf(time)

    def _to_core(self) -> _core.Life:
        return _core.Life.table(self.times, self.hazards, self.hazards[-1] / self.times[-1])
