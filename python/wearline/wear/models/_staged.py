"""Similar units, after a healthy stage in which the level says nothing."""

import numpy as np

from wearline._base.arrays import Floats
from wearline.wear._evidence import Evidence
from wearline.wear._training import Training
from wearline.wear.models._similar import Comparison, SimilarUnits, at_levels


class Staged(SimilarUnits):
    name = "staged"
    in_words = "a unit will last as past units did when they were as worn, allowing for a healthy stage first"

    def suits(self, units: Training) -> bool:
        has_healthy_stage = np.median((units.passages[:, 15] / units.lives)[units.failed]) >= 0.25
        return super().suits(units) and bool(has_healthy_stage)

    def compare(self, passages: Floats, tolerance: float, evidence: Evidence) -> Comparison:
        """Of the moments at about this level, the one nearest in age; time counts since the wear was half as far."""
        peak, age = evidence.peak[:, None], evidence.age[:, None]
        earliest = at_levels(passages, peak - tolerance)
        latest = at_levels(passages, np.minimum(peak + tolerance, (1 + peak) / 2))
        moments = np.where(np.isnan(age), at_levels(passages, peak), np.clip(age, earliest, latest))
        half = evidence.peak / 2 - tolerance
        begun = np.where(half[:, None] > 0, at_levels(passages, half[:, None]), 0)
        return Comparison(moments, begun, np.where(half > 0, at_levels(evidence.passages, half), 0)[:, None])
