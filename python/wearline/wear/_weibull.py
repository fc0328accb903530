"""Maximum likelihood for a Weibull life, from lives of which some have not ended."""

import numpy as np

from wearline._base.arrays import Bools, Floats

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


def shape_stderr(lives: Floats, failed: Bools, shape: float) -> float:
    """From the curvature of the likelihood, with the scale at its best."""
    logs = np.log(lives / lives.max())
    weights = np.exp(shape * logs)
    variance = np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights)
    return float((failed.sum() * (1 / shape**2 + variance)) ** -0.5)
