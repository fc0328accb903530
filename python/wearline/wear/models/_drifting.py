"""What the drifting kinds share: Brownian wear of a bent signal that is read with noise."""

from typing import Any, ClassVar

import numpy as np
from scipy.special import stdtrit

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.compiled import _core
from wearline.plant._wear_model import Drifting
from wearline.wear._brownian import WearLife, posterior
from wearline.wear._evidence import Evidence
from wearline.wear._linear import Increments, fit_linear
from wearline.wear._training import Training
from wearline.wear.models._interface import WearKind

CURVATURES = np.unique([0, *np.arange(-3, 5.1, 0.25), -6, -5, -4, 6, 7, 8, 10])
NOISES = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 100, 1000])  # Times the usual step between readings.
RATIOS = np.append(0, np.logspace(-1, 5, 13))  # τ²/σ², times the usual length of a record.
NO_START = np.empty(0, _core.WEAR_FILTER)
_SUMS = ("duration", "rise", "squares", "log_variances")


def bend(levels: Floats, curvature: Any) -> Floats:
    """(exp(θu) − 1)/(exp(θ) − 1), which is u at θ = 0. Far outside 0 to 1 the level is clipped."""
    theta = np.where(curvature == 0, 1, curvature)
    return np.where(curvature == 0, levels, np.expm1(theta * np.clip(levels, -1, 2)) / np.expm1(theta))


def increasing(clocks: Floats) -> Floats:
    """Times that a power has brought together are nudged apart."""
    if np.all(np.diff(clocks) > 0):
        return clocks
    return np.maximum.accumulate(clocks, axis=-1) + 1e-13 * (np.abs(clocks[..., -1:]) + 1e-200) * np.arange(
        clocks.shape[-1]
    )


def filtered_life(member: Drifting, evidence: Evidence) -> WearLife:
    """The life from the filter's own moment, a little before the last reading."""
    level, rise, duration = map(evidence.filter_field, ("level", "rise", "duration"))
    drift, drift_sd = posterior(member.drift, member.drift_sd, member.volatility, rise, duration)
    return WearLife._unchecked(np.maximum(1 - level, 1e-6), drift, drift_sd, member.volatility)


class FilteredUnits:
    """The training units under every noise and shape, from which any subset of them is fitted cheaply. The shapes are
    the curvatures, or else the given powers of the age."""

    def __init__(self, units: Training, powers: Floats | None = None, chosen: Ints | None = None) -> None:
        numbers = range(len(units.ages)) if chosen is None else chosen.tolist()
        self.powers, self._scale = powers, float(np.median(units.lives))
        self.noises = NOISES * np.median([np.median(np.diff(units.ages[i])) for i in numbers])
        self._steps = np.array([len(units.ages[i]) - 1.0 for i in numbers])
        self._fits: dict[tuple[bytes, bool], Drifting | None] = {}
        cases, ends, jacobians = [], [], []
        theta = np.where(CURVATURES == 0, 1e-9, CURVATURES)
        for ages, levels, rows in ((units.ages[i], units.levels[i], units.rows[i]) for i in numbers):
            stops = [*rows.tolist(), len(ages) - 1]
            if powers is None:
                states = _core.filter_wear(ages, bend(levels[:, None], CURVATURES), self.noises, NO_START, stops)
                jacobians.append(
                    theta * np.clip(levels[1:], -1, 2).sum() + (len(ages) - 1) * np.log(theta / np.expm1(theta))
                )
            else:
                clocks = increasing(self._scale * (ages / self._scale) ** powers[:, None])
                states = np.concatenate(
                    [_core.filter_wear(own, levels[:, None], self.noises, NO_START, stops) for own in clocks], axis=2
                )
                jacobians.append(np.zeros(len(powers)))
            cases.append(states[:-1])
            ends.append(states[-1])
        # The filter's states by case or unit, then noise and shape.
        self.cases, self._ends = np.concatenate(cases), np.array(ends)

        duration, rise, squares, logs = (self._ends[key][:, None] for key in _SUMS)
        ratios = (RATIOS / np.median(units.lives))[:, None, None]
        inflation = 1 + ratios * duration
        constant = logs - 2 * np.array(jacobians)[:, None, None] + np.log(inflation)
        # Each unit's terms of the likelihood, by unit, term, ratio, noise and shape.
        self._terms = np.stack(
            [duration / inflation, rise / inflation, squares - ratios * rise**2 / inflation, constant], axis=1
        )

    def fit(self, used: Bools, may_bend: bool) -> Drifting | None:
        if (key := (used.tobytes(), may_bend)) not in self._fits:
            self._fits[key] = self._fit(used, may_bend)
        return self._fits[key]

    def deviances(self, used: Bools) -> Floats:
        """By noise and shape."""
        duration, rise, squares, constant = np.tensordot(used.astype(float), self._terms, 1)
        floor = 1e-12 * np.abs(squares) + 1e-300
        deviance = (self._steps[used].sum() * np.log(np.maximum(squares - rise**2 / duration, floor)) + constant).min(
            axis=0
        )
        deviance[1:] += 2  # Noise is one more parameter.
        return np.asarray(deviance)

    def shape_of(self, member: Drifting) -> int:
        return int(
            np.searchsorted(CURVATURES, member.curvature)
            if self.powers is None
            else np.searchsorted(self.powers, member.power or 1)
        )

    def _shape_keys(self, deviances: Floats, k: int) -> dict[str, Any]:
        if self.powers is None:
            return {"kind": "curved", "curvature": float(CURVATURES[k])}
        chances, power = np.exp((deviances[k] - deviances) / 2), float(self.powers[k])
        variance = (
            np.average((self.powers - power) ** 2, weights=chances)
            + (power * np.log(self.powers[1] / self.powers[0])) ** 2 / 12
        )
        return {
            "kind": "power",
            "curvature": 0.0,
            "power": power,
            "power_sd": float(np.sqrt(variance)),
            "power_scale": self._scale,
        }

    def _fit(self, used: Bools, may_bend: bool) -> Drifting | None:
        steps = self._steps[used]
        if (steps - 1).sum() < 2:
            return None
        deviance = self.deviances(used)
        if not may_bend:
            deviance[:, CURVATURES != 0] = np.inf
        j, k = np.unravel_index(deviance.argmin(), deviance.shape)

        duration, rise, squares, logs = (self._ends[key][used, j, k] for key in _SUMS)
        found = fit_linear(
            Increments(steps, duration, rise, np.maximum(squares - rise**2 / duration, 1e-10 * squares), logs)
        )
        # A few units leave the prior itself in doubt.
        n = max(int(used.sum()), 2)
        factor = (n + 1) / (n - 1) * (stdtrit(n - 1, 0.95) / 1.645) ** 2
        variance = factor * found.drift_sd**2 + (factor - 1) * found.volatility**2 / np.median(duration)
        return Drifting(
            **self._shape_keys(deviance.min(axis=0), int(k)),
            drift=found.drift,
            drift_sd=float(np.sqrt(variance)),
            volatility=max(found.volatility, 1e-20),
            noise=float(self.noises[j]),
        )


def bent_units(units: Training) -> FilteredUnits:
    return FilteredUnits(units)


class DriftingKind(WearKind):
    needs = "a unit with four readings"
    may_bend: ClassVar[bool] = False

    def filtered(self, units: Training) -> FilteredUnits:
        return units.prepared(bent_units)

    def fit(self, units: Training, used: Bools) -> Drifting | None:
        found = self.filtered(units).fit(used, self.may_bend)
        return found and found.model_copy(update={"kind": self.name})

    def training_cases(self, member: Drifting, units: Training, cases: Bools) -> Evidence:
        filtered = self.filtered(units)
        noise = np.searchsorted(filtered.noises, member.noise)
        return units.cases[cases].with_filter(filtered.cases[cases, noise, filtered.shape_of(member)])

    def quantiles(self, member: Drifting, evidence: Evidence, chances: Floats) -> Floats:
        """Given that the machine has lasted until now, and that it fails at all."""
        life = filtered_life(member, evidence)
        lag = np.maximum(np.nan_to_num(evidence.age)[:, None] - evidence.filter_field("moment"), 0)
        so_far, ever = life.cdf(lag), life.cdf(np.inf)
        if (overdue := so_far > 0.99 * ever).any():  # Take such a machine to be on the point of failing.
            so_far = np.minimum(so_far, 0.99 * ever)
            lag = np.where(overdue, life.ppf(np.where(overdue, so_far, 0)), lag)
        return life.ppf(so_far + chances * (ever - so_far)) - lag

    def chance_of_never(self, member: Drifting, evidence: Evidence) -> float:
        return filtered_life(member, evidence).sf(np.inf).item()

    def share_of_life_at(self, member: Drifting, level: float) -> float:
        return float(bend(np.array(level), member.curvature))
