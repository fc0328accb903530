"""The life of a Brownian wear signal whose drift is uncertain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr, ndtri

from wearline._base.arrays import Floats, check_array, common_shape
from wearline._base.compiled import _core
from wearline.wear._distribution import LifeDistribution, Never

_ROOT_HALF = np.sqrt(0.5)


def posterior(drift: Any, drift_sd: Any, volatility: Any, rise: Any, elapsed: Any) -> tuple[Any, Any]:
    """The drift's mean and standard deviation after a rise over some time, in a form that allows a certain prior."""
    gain = drift_sd**2 / (volatility**2 + drift_sd**2 * elapsed)
    return drift + gain * (rise - drift * elapsed), volatility * np.sqrt(gain)


@dataclass(frozen=True, init=False, eq=False)
class WearLife(LifeDistribution):
    """The time that a signal dz = β dt + σ dW takes to rise by `gap`, when β is normal with mean κ and sd τ.

    With q = √(σ²l + τ²l²), the chance of failing within l is

        F(l) = Φ((κl − d)/q) + exp(2κd/σ² + 2τ²d²/σ⁴) · Φ(−(2τ²dl + σ²(κl + d))/(σ²q)).

    The arguments may be arrays, and broadcast with one another and with those of the methods. For a falling signal
    give the gap, the drift and the rise as positive numbers.

    Args:
        gap: d, the distance from the present level to the threshold.
        drift: κ, towards the threshold, per unit of time.
        drift_sd: τ. Above 0 the life may never end, and has no mean.
        volatility: σ, per square root of the unit of time.

    >>> life = WearLife(gap=10, drift=0.002, drift_sd=0.0004, volatility=0.011).update(rise=5.5, elapsed=2000)
    >>> life.ppf([0.05, 0.5, 0.95]).round()
    array([1430., 1759., 2206.])
    """

    gap: Floats
    drift: Floats
    drift_sd: Floats
    volatility: Floats

    def __init__(self, *, gap: ArrayLike, drift: ArrayLike, drift_sd: ArrayLike = 0.0, volatility: ArrayLike) -> None:
        arrays = {
            "gap": check_array("gap", gap),
            "drift": check_array("drift", drift, "finite"),
            "drift_sd": check_array("drift_sd", drift_sd, "not negative"),
            "volatility": check_array("volatility", volatility),
        }
        common_shape(**arrays)
        self.__dict__.update({name: array[()] for name, array in arrays.items()})

    @classmethod
    def _unchecked(cls, gap: Any, drift: Any, drift_sd: Any, volatility: Any) -> WearLife:
        life = object.__new__(cls)
        life.__dict__.update(gap=gap, drift=drift, drift_sd=drift_sd, volatility=volatility)
        return life

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WearLife) and all(np.array_equal(v, vars(other)[k]) for k, v in vars(self).items())

    def __hash__(self) -> int:
        return hash(tuple(np.asarray(value, float).tobytes() for value in vars(self).values()))

    def update(self, rise: ArrayLike, elapsed: ArrayLike) -> WearLife:
        """The life after the signal has moved `rise` towards the threshold in the time `elapsed`.

        τ′² = 1/(1/τ² + t/σ²) and κ′ = τ′²(κ/τ² + Δz/σ²), whatever the spacing of the readings in between.

        Args:
            rise: Δz.
            elapsed: t.

        Returns:
            A new life.

        Raises:
            InputError: if the signal has reached the threshold, or an argument is out of range.
        """
        moved, time = check_array("rise", rise, "finite"), check_array("elapsed", elapsed, "not negative")
        common_shape(rise=moved, elapsed=time, **{name: np.asarray(value) for name, value in vars(self).items()})
        gap = check_array("the gap that remains after the rise", self.gap - moved)
        drift, drift_sd = posterior(self.drift, self.drift_sd, self.volatility, moved, time)
        return WearLife(gap=gap, drift=drift, drift_sd=drift_sd, volatility=self.volatility)

    def _terms(self, time: Floats) -> tuple[Floats, Floats, Floats]:
        """The argument of the first Φ, the whole second term, and q/l. All have limits at infinite time."""
        pace, noise = 1 / np.clip(time, 1e-200, 1e200), self.volatility**2
        spread = np.sqrt(noise * pace + self.drift_sd**2)
        pull = self.drift + self.drift_sd**2 * self.gap / noise
        first = (self.drift - self.gap * pace) / spread
        second = (2 * pull - self.drift + self.gap * pace) / spread
        # The exponent overflows on ordinary data, but less second²/2 it is exactly -first²/2.
        mirrored = 0.5 * erfcx(np.abs(second) * _ROOT_HALF) * np.exp(-0.5 * first**2)
        if np.any(second < 0):
            mirrored = np.where(second < 0, np.exp(2 * self.gap * pull / noise) - mirrored, mirrored)
        return first, mirrored, spread

    def _cdf(self, time: Floats) -> Floats:
        first, mirrored, _ = self._terms(time)
        return np.minimum(ndtr(first) + mirrored, 1)

    def _sf(self, time: Floats) -> Floats:
        first, mirrored, _ = self._terms(time)
        return np.maximum(ndtr(-first) - mirrored, 0)

    def _pdf(self, time: Floats) -> Floats:
        first, _, spread = self._terms(time)
        bell = np.exp(-0.5 * first**2) / np.sqrt(2 * np.pi)
        return np.where(bell > 0, self.gap * bell / (spread * time**2), 0.0)

    def _ppf(self, probability: Floats) -> Floats:
        arrays = np.broadcast_arrays(probability, *vars(self).values())
        wanted, *parameters = (array.ravel() for array in arrays)
        ever = np.broadcast_to(self._cdf(np.array(np.inf)), arrays[0].shape).ravel()
        times = np.where(wanted > 0, np.inf, 0.0)
        inside = (wanted > 0) & (wanted < ever)
        times[inside] = WearLife._unchecked(*(p[inside] for p in parameters))._solve(ndtri(wanted[inside]))
        return times.reshape(arrays[0].shape)

    def _solve(self, score: Floats) -> Floats:
        """Newton's method on the normal score of F against log time, where it is nearly straight, within a bracket."""
        # Start where the first term alone has the score.
        curve = self.gap / self.volatility**2
        pull = self.drift + curve * self.drift_sd**2
        root = np.sqrt(score**2 + 4 * curve * pull)
        spread = np.where(score > 0, 2 * pull / (score + root), (root - score) / (2 * curve))
        typical = (np.abs(self.drift) + self.drift_sd + 1 / curve) / self.gap
        pace = (self.drift - score * spread) / self.gap
        x = -np.log(np.where(pace > 1e-3 * typical, pace, typical))

        solved, active, life = x.copy(), np.arange(len(x)), self
        low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        for _ in range(200):
            time = np.exp(x)
            first, mirrored, spread = life._terms(time)
            side = np.where(score > 0, -1.0, 1.0)  # Work with the smaller tail, which keeps its digits.
            reached = side * ndtri(np.clip(ndtr(side * first) + side * mirrored, 0, 1))
            low, high = np.where(reached < score, x, low), np.where(reached < score, high, x)
            step = (score - reached) * spread * time / life.gap * np.exp(0.5 * (first**2 - reached**2))
            step = np.clip(np.where(np.isfinite(step), step, score - reached), -5, 5)
            strays = (x + step < low) | (x + step > high)
            solved[active] = x = np.where(strays, (low + high) / 2, x + step)
            going = ((np.abs(score - reached) > 1e-7) | strays) & (high - low > 1e-14)
            if not going.any():
                break
            x, score, low, high, active = x[going], score[going], low[going], high[going], active[going]
            life = WearLife._unchecked(*(parameter[going] for parameter in vars(life).values()))
        return np.exp(solved)

    def _time_at(self, hazard: Floats) -> Floats:
        return self._ppf(-np.expm1(-hazard))

    def _mean_and_variance(self) -> tuple[Any, Any]:
        with np.errstate(divide="ignore"):
            slowness = np.where((self.drift_sd == 0) & (self.drift > 0), 1 / np.asarray(self.drift), np.inf)
        return (self.gap * slowness)[()], (self.gap * self.volatility**2 * slowness**3)[()]

    def _long_run(self) -> LifeDistribution:
        return WearLife._unchecked(self.gap, self.drift, 0.0, self.volatility) if self.drift > 0 else Never()

    def _to_core(self) -> _core.Life:
        return _core.Life.wear(*map(float, vars(self).values()))
