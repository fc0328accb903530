"""Regress the failed units' log remaining life, when they were as worn as this one, on how fast they got there."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from wearline._base.arrays import Bools, Floats
from wearline.plant._wear_model import LEVELS, Similar
from wearline.wear._evidence import Evidence
from wearline.wear._smoothing import GRID
from wearline.wear._training import Training
from wearline.wear.models._interface import WearKind

FEWEST_FOR_SLOPE = 6


def at_levels(table: Floats, levels: Floats) -> Floats:
    """Rows of a table over the grid of levels, interpolated at `levels`, which broadcast against its rows."""
    position = np.clip(levels, 0, 1) * (LEVELS - 1)
    below = np.minimum(position.astype(int), LEVELS - 2)
    rows = np.arange(len(table))
    low, high = table[rows, below], table[rows, below + 1]
    return low + (position - below) * (np.where(np.isnan(high), low, high) - low)


class Comparison(NamedTuple):
    """A row per prediction."""

    moments: Floats  # The age at which each past unit was as worn.
    begun: Floats  # The age from which each one's time to get there counts.
    own_begun: Floats  # The same of the machine itself.


class SimilarUnits(WearKind):
    name = "similar"
    in_words = "a unit will last as past units did when they were as worn"
    needs = "two units that reached the threshold"

    def fit(self, units: Training, used: Bools) -> Similar | None:
        if (failed := used & units.failed).sum() < 2:
            return None
        # Checking so many numbers in every fold would take longer than using them.
        return Similar.model_construct(
            kind=self.name, lives=units.lives[failed], passages=units.passages[failed], tolerance=units.tolerance
        )

    def suits(self, units: Training) -> bool:
        """It ignores units that have not failed, which misleads where these are the long-lived majority."""
        return not units.is_mostly_running

    def compare(self, passages: Floats, tolerance: float, evidence: Evidence) -> Comparison:
        """At the moment at which each first reached this level."""
        return Comparison(at_levels(passages, evidence.peak[:, None]), np.zeros(1), np.zeros(1))

    def quantiles(self, member: Similar, evidence: Evidence, chances: Floats) -> Floats:
        lives, age = np.array(member.lives), evidence.age[:, None]
        moments, begun, own_begun = self.compare(np.array(member.passages), member.tolerance, evidence)
        small = 0.02 * np.median(lives)
        y = np.log(np.maximum(lives - moments, 0.002 * lives))
        x, own = np.log(np.maximum(moments - begun, 0) + small), np.log(np.maximum(age - own_begun, 0) + small)

        n = len(lives)
        dx, dy = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
        spread = (dx**2).sum(axis=1, keepdims=True)
        sloped = (n >= FEWEST_FOR_SLOPE) & (spread > 1e-3 * n) & ~np.isnan(own)
        spread, offset = np.where(sloped, spread, np.inf), np.where(sloped, own - x.mean(axis=1, keepdims=True), 0)
        slope, freedom = (dx * dy).sum(axis=1, keepdims=True) / spread, n - 1 - sloped
        variance = np.maximum(((dy - slope * dx) ** 2).sum(axis=1, keepdims=True) / freedom, 1e-6)
        scores = np.where(sloped, stdtrit(max(n - 2, 1), chances), stdtrit(n - 1, chances))
        logs = (
            y.mean(axis=1, keepdims=True)
            + slope * offset
            + scores * np.sqrt(variance * (1 + 1 / n + offset**2 / spread))
        )
        return np.exp(np.minimum(logs, 200))

    def usual_age_at(self, member: Similar, level: float) -> float:
        return float(np.interp(level, GRID, np.median(member.passages, axis=0)))
