"""Maximum likelihood for Brownian wear with a normal drift per unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats


@dataclass(frozen=True)
class Increments:
    """All that the likelihood needs of each unit's readings."""

    steps: Floats
    duration: Floats
    rise: Floats
    scatter: Floats  # Σ (Δz − slope·Δt)²/Δt, about the unit's own slope.
    log_steps: Floats  # Σ log Δt.

    @classmethod
    def of(cls, paths: Sequence[tuple[Floats, Floats]]) -> "Increments":
        rows = []
        for times, values in paths:
            dt, dz = np.diff(times), np.diff(values)
            duration, rise = times[-1] - times[0], values[-1] - values[0]
            rows.append((len(dt), duration, rise, np.sum((dz - rise / duration * dt) ** 2 / dt), np.log(dt).sum()))
        return cls(*np.array(rows).T)


@dataclass(frozen=True)
class LinearFit:
    drift: float
    drift_sd: float
    volatility: float
    log_likelihood: float


def _profile(data: Increments, ratios: Floats) -> tuple[Floats, Floats, Floats]:
    """For each ratio τ²/σ²: the best drift and σ², and the log-likelihood there."""
    inflation = 1 + ratios[:, None] * data.duration
    drift = (data.rise / inflation).sum(axis=1) / (data.duration / inflation).sum(axis=1)
    between = (data.rise - drift[:, None] * data.duration) ** 2 / (data.duration * inflation)
    steps = data.steps.sum()
    variance = np.maximum((data.scatter.sum() + between.sum(axis=1)) / steps, 1e-300)
    log_likelihood = -0.5 * (
        steps * (np.log(2 * np.pi * variance) + 1) + data.log_steps.sum() + np.log(inflation).sum(axis=1)
    )
    return drift, variance, log_likelihood


def fit_linear(data: Increments) -> LinearFit:
    """The likelihood reduces to one ratio, found on a grid that closes in: no start value, and no local trap."""
    logs = np.linspace(-20, 40, 61) - np.log(np.median(data.duration))
    for _ in range(6):
        best, step = logs[_profile(data, np.exp(logs))[2].argmax()], logs[1] - logs[0]
        logs = np.linspace(best - step, best + step, 33)
    ratios = np.array([0.0, np.exp(best)])
    drift, variance, log_likelihood = _profile(data, ratios)
    i = int(log_likelihood[1] > log_likelihood[0] + 1e-9)
    return LinearFit(
        float(drift[i]), float(np.sqrt(ratios[i] * variance[i])), float(np.sqrt(variance[i])), float(log_likelihood[i])
    )


def standard_errors(data: Increments, fit: LinearFit) -> tuple[float, float, float]:
    """Of drift, drift_sd and volatility, from the expected information."""
    noise = fit.volatility**2
    total = noise + fit.drift_sd**2 * data.duration
    within = (data.steps - 1).sum() / noise**2
    by_spread, cross, by_noise = ((data.duration**k / total**2).sum() for k in (2, 1, 0))
    determinant = by_spread * within + max(by_spread * by_noise - cross**2, 0)
    spread_error, noise_error = np.sqrt(2 * np.array([within + by_noise, by_spread]) / determinant)
    # Near zero the delta method fails; the root of the variance's error is then the scale of the doubt.
    sd_error = spread_error / max(2 * fit.drift_sd, np.sqrt(spread_error))
    return float((data.duration / total).sum() ** -0.5), float(sd_error), float(noise_error / (2 * fit.volatility))
