"""Whether a repaired machine fails ever more often, or ever less."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from wearline._base.arrays import Floats

FEWEST = 6


class Trend(NamedTuple):
    p_value: float
    shape: float  # Above 1, failures come more often.
    present_mtbf: float
    present_mtbf_stderr: float


def level_for(machines: int) -> float:
    """5%, or less in a large log, so that it has a quarter of a false trend on average."""
    return min(0.05, 0.25 / machines)


def trend_of(failures: Floats, end: float) -> Trend | None:
    """From the up time by each failure, and by the end. The test is Lewis and Robinson's, which unlike Laplace's
    allows for lives that are not exponential. The rate is Crow and AMSAA's power of the time."""
    times = failures[(failures > 0) & (failures < end)]  # A log that ends with a failure was cut there.
    if (count := len(times)) < FEWEST:
        return None
    gaps = np.diff(times, prepend=0)
    # Differences between neighbours give a spread that a trend hardly inflates.
    spread = max(float(np.sqrt(np.mean(np.diff(gaps) ** 2) / 2) / gaps.mean()), 0.05)
    score = (times.mean() / end - 0.5) * np.sqrt(12 * count) / spread
    shape = float((count - 1) / np.log(end / times).sum())
    if (shape > 1) != (score > 0):
        score = 0.0
    mtbf = end / (count * shape)
    return Trend(float(2 * stdtr(2 * count, -abs(score))), shape, mtbf, mtbf * float(np.sqrt(2 / count)))
