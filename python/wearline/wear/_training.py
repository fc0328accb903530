"""Past units, prepared once so that models can be fitted to any subset of them cheaply."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from wearline import _core
from wearline._arrays import Bools, Floats, Ints
from wearline.files._histories import Record
from wearline.plant._wear_model import Ageing, Drifting, Similar
from wearline.wear import _smoothing
from wearline.wear._linear import Increments, fit_linear
from wearline.wear._predict import Seen, bend, predict
from wearline.wear._weibull import fit_weibull

CURVATURES = np.unique([0, *np.arange(-3, 5.1, 0.25), -6, -5, -4, 6, 7, 8, 10])
NOISES = np.array([0, 0.1, 0.3, 1, 3, 10, 30, 100, 1000])  # Times the usual step between readings.
RATIOS = np.append(0, np.logspace(-1, 5, 13))  # τ²/σ², times the usual length of a record.
STRAIGHT = int(np.flatnonzero(CURVATURES == 0)[0])

Member = Drifting | Similar | Ageing


def first_level(records: Sequence[Record]) -> float:
    return float(np.median([record.values[0] for record in records]))


def shares(values: Floats, new_level: float, threshold: float) -> Floats:
    return (values - new_level) / (threshold - new_level)


def moments_to_predict(ages: Floats, life: float, step: float) -> Ints:
    """The rows of the last readings at or before each multiple of `step`, while the unit is alive."""
    rows = np.searchsorted(ages, np.arange(1, np.ceil(life / step - 1e-9)) * step * (1 + 1e-12), side="right") - 1
    return rows[rows >= 0]


class Training:
    """The cases are the moments, every tenth of the median life, at which the failed units are predicted."""

    def __init__(self, records: Sequence[Record], threshold: float) -> None:
        self.threshold, self.new_level = threshold, first_level(records)
        self._straight: dict[bytes, Drifting | None] = {}
        self.ages, raw, lives = [], [], []
        for record in records:
            ages, levels = record.times, shares(record.values, self.new_level, threshold)
            life, last = _smoothing.crossing(ages, levels) or (np.nan, len(ages))
            self.ages.append(ages[: last + 1])
            raw.append(levels[: last + 1])
            lives.append(life)
        self.failed = ~np.isnan(lives)
        self.lives = np.where(self.failed, lives, [ages[-1] for ages in self.ages])
        self.window, self.spike, noise = _smoothing.choose_smoothing(raw)
        self.tolerance = max(3 * noise / np.sqrt(self.window), 0.01)
        medians = [_smoothing.running_median(levels, self.window) for levels in raw]
        self.levels = [_smoothing.without_spikes(*pair, self.spike) for pair in zip(raw, medians, strict=True)]
        self.noises = NOISES * np.median([np.median(np.diff(ages)) for ages in self.ages])

        peaks = [np.maximum.accumulate(own) for own in medians]
        passages = np.array([_smoothing.passages(*pair) for pair in zip(self.ages, peaks, strict=True)])
        self.passages = np.fmin(passages, self.lives[:, None])
        step = np.median(self.lives[self.failed]) / 10 if self.failed.any() else np.inf
        self.rows = [
            np.unique(moments_to_predict(ages, life, max(step, life / 50))) if failed else np.empty(0, int)
            for ages, life, failed in zip(self.ages, self.lives, self.failed, strict=True)
        ]
        self.unit_of = np.repeat(np.arange(len(records)), list(map(len, self.rows)))
        age, peak = (
            np.concatenate([own[rows] for own, rows in zip(each, self.rows, strict=True)])
            for each in (self.ages, peaks)
        )
        self.cases = Seen(age, peak, np.where(peak[:, None] >= _smoothing.GRID, passages[self.unit_of], np.nan))

    @functools.cached_property
    def _filtered(self) -> tuple[Floats, Floats, Floats]:
        """The filter's states by noise and curvature: for each case, and at each unit's end; and the log Jacobians."""
        cases, ends, jacobians = [], [], []
        theta = np.where(CURVATURES == 0, 1e-9, CURVATURES)
        for ages, levels, rows in zip(self.ages, self.levels, self.rows, strict=True):
            states = _core.filter_wear(
                ages, bend(levels[:, None], CURVATURES), self.noises, None, [*rows.tolist(), len(ages) - 1]
            )
            cases.append(states[:-1, ..., :5])
            ends.append(states[-1])
            jacobians.append(
                theta * np.clip(levels[1:], -1, 2).sum() + (len(ages) - 1) * np.log(theta / np.expm1(theta))
            )
        return np.concatenate(cases), np.array(ends), np.array(jacobians)

    @functools.cached_property
    def _sums(self) -> Floats:
        """Each unit's terms of the likelihood, by unit, term, ratio, noise and curvature."""
        _, ends, jacobians = self._filtered
        duration, rise, squares, logs = np.moveaxis(ends[:, None, ..., 3:], -1, 0)
        ratios = (RATIOS / np.median(self.lives))[:, None, None]
        inflation = 1 + ratios * duration
        constant = logs - 2 * jacobians[:, None, None] + np.log(inflation)
        return np.stack(
            [duration / inflation, rise / inflation, squares - ratios * rise**2 / inflation, constant], axis=1
        )

    def fit(self, kind: str, used: Bools) -> Member | None:
        """None if these units are too few for that kind."""
        failed = used & self.failed
        if kind == "curved":
            return self._fit_drifting(kind, used)
        if kind in ("linear", "gamma"):  # They have the same moments, and so share one fit.
            if (key := used.tobytes()) not in self._straight:
                self._straight[key] = self._fit_drifting("linear", used)
            straight = self._straight[key]
            return None if straight is None else straight.model_copy(update={"kind": kind})
        if failed.sum() < 2:
            return None
        if kind == "age":
            scale, shape = fit_weibull(self.lives[used], self.failed[used])
            return Ageing(kind="age", weibull_scale=scale, weibull_shape=shape)
        # Checking so many numbers in every fold would take longer than using them.
        return Similar.model_construct(
            kind=kind, lives=self.lives[failed], passages=self.passages[failed], tolerance=self.tolerance
        )

    def _fit_drifting(self, kind: str, used: Bools) -> Drifting | None:
        steps = np.array([len(ages) - 1.0 for ages in self.ages])[used]
        if (steps - 1).sum() < 2:
            return None
        duration, rise, squares, constant = np.tensordot(used.astype(float), self._sums, 1)
        floor = 1e-12 * np.abs(squares) + 1e-300
        deviance = (steps.sum() * np.log(np.maximum(squares - rise**2 / duration, floor)) + constant).min(axis=0)
        deviance[1:] += 2  # Noise is one more parameter.
        if kind != "curved":
            deviance[:, CURVATURES != 0] = np.inf
        j, k = np.unravel_index(deviance.argmin(), deviance.shape)

        duration, rise, squares, logs = self._filtered[1][used, j, k, 3:].T
        found = fit_linear(
            Increments(steps, duration, rise, np.maximum(squares - rise**2 / duration, 1e-10 * squares), logs)
        )
        # A few units leave the prior itself in doubt.
        n = max(int(used.sum()), 2)
        factor = (n + 1) / (n - 1) * (stdtrit(n - 1, 0.95) / 1.645) ** 2
        variance = factor * found.drift_sd**2 + (factor - 1) * found.volatility**2 / np.median(duration)
        keys = {"drift": found.drift, "drift_sd": float(np.sqrt(variance)), "volatility": max(found.volatility, 1e-20)}
        return Drifting.model_validate(
            keys | {"kind": kind, "curvature": float(CURVATURES[k]), "noise": float(self.noises[j])}
        )

    def predict(self, member: Member, cases: Bools, chances: Floats) -> Floats:
        seen = Seen(self.cases.age[cases], self.cases.peak[cases], self.cases.passages[cases])
        states = None
        if isinstance(member, Drifting):
            states = self._filtered[0][
                cases, np.searchsorted(self.noises, member.noise), np.searchsorted(CURVATURES, member.curvature)
            ]
        return predict(member, seen, states, chances)
