"""Each sensor's exponential averages and the average of its first readings. Ages are shares of the typical life."""

from typing import NamedTuple

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline.plant._health_model import MEMORIES, START

KINDS = len(MEMORIES) + 1  # The last is the average of the first readings, which does not fade.
RECENT = 1  # The average that shows a unit's present state.
_FADING = np.append(1 / np.array(MEMORIES), 0)


class Sums(NamedTuple):
    """By kind of average, then sensor. Several moments add an axis in front."""

    totals: Floats
    weights: Floats

    def means(self) -> Floats:
        """0, which is healthy, for a sensor that has not been read. One that has fallen silent keeps its slower
        averages."""
        is_read = self.weights > 1e-200
        means = self.totals / np.where(is_read, self.weights, np.inf)
        for kind in range(len(MEMORIES) - 2, -1, -1):
            means[..., kind, :] = np.where(is_read[..., kind, :], means[..., kind, :], means[..., kind + 1, :])
        return means


def faded(sums: Sums, time: float) -> Sums:
    factors = np.exp(-time * _FADING)[:, None]
    return Sums(sums.totals * factors, sums.weights * factors)


def sums_at(ages: Floats, departures: Floats, stops: Ints) -> Sums:
    """At each of the rows `stops`, which are in order and end with the last."""
    firsts = np.append(0, stops[:-1] + 1)
    weights = np.exp(-(np.repeat(ages[stops], stops + 1 - firsts) - ages)[:, None] * _FADING)
    weights[:, -1] = np.exp(-((ages / START) ** 2))
    is_read = ~np.isnan(departures)
    parts = np.stack([np.where(is_read, departures, 0), is_read], axis=1)
    sums = np.stack([np.add.reduceat(own[:, None, None] * parts, firsts) for own in weights.T], axis=2)
    factors = np.exp(-np.diff(ages[stops])[:, None] * _FADING)[:, :, None]
    for k in range(1, len(stops)):
        sums[k] += sums[k - 1] * factors[k - 1]
    return Sums(sums[:, 0], sums[:, 1])


def features(means: Floats, indices: Floats, time: Floats, *, from_new: bool) -> Floats:
    """A row per moment: each index's averages, and then the root of the age, or else of the time it was followed."""
    averages = (means if from_new else means[:, :-1]) @ indices
    return np.column_stack([averages.transpose(0, 2, 1).reshape(len(means), -1), np.sqrt(time)])
