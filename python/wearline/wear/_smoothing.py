"""Spikes, running medians and the passages of levels. Levels are shares of the way to the threshold."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter

from wearline._base.arrays import Floats
from wearline.plant._wear_model import LEVELS

GRID = np.linspace(0, 1, LEVELS)


def running_median(levels: Floats, window: int) -> Floats:
    """Of each reading and those before it, so that it is known at the time. `window` is odd."""
    if window == 1:
        return levels
    medians = median_filter(levels, window, origin=window // 2, mode="nearest")
    for i in range(min(window - 1, len(levels))):  # Of two middle values take the lower: spikes point up.
        medians[i] = np.sort(levels[: i + 1])[i // 2]
    return medians


def without_spikes(levels: Floats, medians: Floats, spike: float | None) -> Floats:
    """A true jump gets through once the median has caught up with it."""
    return levels if spike is None else np.where(np.abs(levels - medians) > spike, medians, levels)


def passages(ages: Floats, peaks: Floats, grid: Floats = GRID) -> Floats:
    """The age at which the running peak first reached each level, or NaN."""
    after = np.searchsorted(peaks, grid)
    late = np.minimum(after, len(peaks) - 1)
    early = np.maximum(after - 1, 0)
    share = (grid - peaks[early]) / np.where(late > early, peaks[late] - peaks[early], np.inf)
    return np.where(after < len(peaks), ages[early] + share * (ages[late] - ages[early]), np.nan)


def crossing(ages: Floats, levels: Floats, *, skip_spikes: bool = True) -> tuple[float, int] | None:
    """The life, interpolated linearly, and the first reading at the threshold.

    A spike is no failure: a reading whose neighbours are far below the threshold, in a record that goes on for long.
    """
    for i in np.flatnonzero(levels >= 1).tolist():
        around, later = (
            np.median(levels[max(i - 2, 0) : i + 3]),
            np.median(levels[i + 1 : i + 8] if i + 2 < len(levels) else 1),
        )
        is_spike = later < 0.7 or (around < 0.85 and later < 0.95)
        if not (skip_spikes and is_spike):
            if i == 0 or levels[i - 1] >= 1:
                return float(ages[i]), i
            return float(np.interp(1, levels[i - 1 : i + 1], ages[i - 1 : i + 1])), i
    return None


def choose_smoothing(records: Sequence[Floats]) -> tuple[int, float | None, float]:
    """The running median's window, the size of a spike (None if there are none), and the sensor's noise."""
    long = [levels for levels in records if len(levels) >= 5]
    if not long:
        return 1, None, 0.0
    bends = np.concatenate([np.diff(levels, 2) for levels in long])
    noise = float(np.median(np.abs(bends))) / (0.6745 * np.sqrt(6))
    # A spike stands out from the readings on both of its sides, which a steep rise does not.
    strays = np.concatenate([np.abs(levels - median_filter(levels, 5, mode="nearest")) for levels in long])
    is_spiky = np.count_nonzero(strays > max(8 * noise, 0.08)) >= max(2, 1e-3 * len(strays))
    typical = float(np.median([len(levels) for levels in long]))
    window = max(min((noise / 0.012) ** 2, typical / 10, 51), (5 if typical >= 40 else 3) * is_spiky)
    window = 2 * int(window / 2) + 1
    return window, max(5 * noise, 0.05) + 2 * window / typical if is_spiky else None, noise
