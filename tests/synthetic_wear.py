"""Synthetic wear of many shapes. Each starts near 0 and fails at 1, after about 100 units of time."""

import numpy as np
import pandas as pd

TIMES = np.arange(0, 900, 2.0)


def _walk(random, size):
    return np.append(0, random.normal(0, size * np.sqrt(2), len(TIMES) - 1)).cumsum()


def _noise(random, size):
    return random.normal(0, size, len(TIMES))


def _spikes(random):
    return (random.random(len(TIMES)) < 0.03) * (TIMES > 0) * random.uniform(0.3, 1.2, len(TIMES))


SHAPES = {
    "linear": lambda r, u: u + _walk(r, 0.008),
    "noisy": lambda r, u: u + _noise(r, 0.05),
    "spiky": lambda r, u: u + _walk(r, 0.004) + _noise(r, 0.015) + _spikes(r),
    "exponential": lambda r, u: np.expm1(4 * np.minimum(u + _walk(r, 0.004), 3)) / np.expm1(4) + _noise(r, 0.005),
    "square root": lambda r, u: np.sqrt(u) + _noise(r, 0.01),
    "S-curve": lambda r, u: 0.5 + (2 * u - 1) ** 3 * 0.35 + (2 * u - 1) * 0.15 + _noise(r, 0.01),
    "gamma": lambda r, u: np.append(0, r.gamma(0.6, np.diff(u) / 0.6)).cumsum(),
    "healthy stage": lambda r, u: (
        np.maximum(TIMES - r.uniform(15, 110), 0) / r.lognormal(np.log(45), 0.25) + _noise(r, 0.02)
    ),
    "uneven starts": lambda r, u: r.normal(0, 0.08) + u**2 + _noise(r, 0.015),
    "no warning": lambda r, u: (u >= 1) * 1.5 + _noise(r, 0.03),
}


def history(shape, units=20, seed=0):
    random, frames = np.random.default_rng(seed), []
    for unit in range(units):
        values = SHAPES[shape](random, TIMES / random.lognormal(np.log(100), 0.3))
        over = np.convolve(values >= 1, np.ones(4), "valid") == 4
        end = over.argmax() + 4 if over.any() else len(TIMES)
        frames.append(pd.DataFrame({"unit": unit, "time": TIMES[:end], "value": values[:end]}))
    return pd.concat(frames)
