"""Maximum likelihood for a Weibull life, from lives of which some have not ended."""

from typing import NamedTuple

import numpy as np

from wearline._base.arrays import Bools, Floats
from wearline.files._lives import Lives

SHAPES = (0.05, 200.0)


def fit_weibull(lives: Floats, failed: Bools) -> tuple[float, float]:
    """The scale and the shape. At least one life must have ended. Lives that are all equal give the largest shape."""
    logs = np.log(lives / lives.max())
    (low, high), shape, target = SHAPES, 2.0, logs[failed].mean()
    for _ in range(100):  # Newton's method on the shape's equation, which is monotone, within a bracket.
        weights = np.exp(shape * logs)
        mean = weights @ logs / weights.sum()
        step = (1 / shape + target - mean) / (1 / shape**2 + weights @ (logs - mean) ** 2 / weights.sum())
        low, high = (shape, high) if step > 0 else (low, shape)
        if abs(step) < 1e-10 * shape or high - low < 1e-9:
            break
        shape = shape + step if low < shape + step < high else (low + high) / 2
    return float(lives.max() * (np.exp(shape * logs).sum() / failed.sum()) ** (1 / shape)), float(shape)


class WeibullFit(NamedTuple):
    scale: float
    shape: float
    covariance: Floats | None  # Of their logarithms; None where the shape is at a bound.

    def stderrs(self) -> tuple[float | None, float | None]:
        if self.covariance is None:
            return None, None
        of_scale, of_shape = np.sqrt(np.diag(self.covariance))
        return float(self.scale * of_scale), float(self.shape * of_shape)

    def log_hazard(self, ages: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the cumulative hazard, and its standard error."""
        logs = self.shape * np.log(ages / self.scale)
        slopes = np.column_stack([np.full(len(ages), -self.shape), logs])
        return logs, np.sqrt(
            np.sum(slopes @ (np.zeros((2, 2)) if self.covariance is None else self.covariance) * slopes, axis=1)
        )


def fit_lives(lives: Lives) -> WeibullFit:
    """With counts, and ages at entry. The errors are from the curvature of the likelihood."""
    from scipy.optimize import minimize_scalar

    longest, is_late = lives.ends.max(), lives.entries > 0
    logs = np.log(np.concatenate([lives.ends, lives.entries[is_late]]) / longest)
    signs, failures = np.concatenate([lives.counts, -lives.counts[is_late]]), lives.counts[lives.failed].sum()
    failed_logs = lives.counts[lives.failed] @ np.log(lives.ends[lives.failed] / longest)

    def exposure(shape: float) -> float:
        return max(float(signs @ np.exp(shape * logs)), 1e-300)

    def deviance(log_shape: float) -> float:
        return float(failures * (np.log(exposure(np.exp(log_shape))) - log_shape) - np.exp(log_shape) * failed_logs)

    shape = float(np.exp(minimize_scalar(deviance, bounds=np.log(SHAPES), options={"xatol": 1e-10}).x))
    log_scale = float(np.log(exposure(shape) / failures) / shape)
    scale, powers = float(longest * np.exp(min(log_scale, 60))), shape * (logs - log_scale)
    if not 1.01 * SHAPES[0] < shape < 0.99 * SHAPES[1]:
        return WeibullFit(scale, shape, None)
    first, second = (signs @ (np.exp(powers) * powers**k) for k in (1, 2))
    information = np.array([[failures * shape**2, -shape * first], [-shape * first, failures + second]])
    return WeibullFit(scale, shape, np.linalg.inv(information) if np.linalg.det(information) > 0 else None)


def kaplan_meier(lives: Lives) -> tuple[Floats, Floats]:
    """The ages at which some failed, and the share that outlasts each."""
    times, rows = np.unique(lives.ends[lives.failed], return_inverse=True)

    def before(ages: Floats) -> Floats:
        order = np.argsort(ages)
        return np.append(0, np.cumsum(lives.counts[order]))[np.searchsorted(ages[order], times)]

    hazards = np.bincount(rows, lives.counts[lives.failed]) / (before(lives.entries) - before(lives.ends))
    return times, np.cumprod(1 - hazards, dtype=float)
