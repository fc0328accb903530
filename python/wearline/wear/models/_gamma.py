"""A gamma process whose scale differs between units. It has the linear model's moments, and so shares its fit."""

import numpy as np
from scipy.special import btdtria

from wearline._base.arrays import Floats
from wearline.plant._wear_model import Drifting
from wearline.wear._evidence import Evidence
from wearline.wear.models._drifting import DriftingKind


class Gamma(DriftingKind):
    name = "gamma"
    in_words = "the signal grows in small jumps, at a pace of each unit's own"

    def quantiles(self, member: Drifting, evidence: Evidence, chances: Floats) -> Floats:
        """The prior on the scale is conjugate."""
        level, moment, duration, rise = map(evidence.filter_field, ("level", "moment", "duration", "rise"))
        drift = max(member.drift, 1e-3 * member.drift_sd, 1e-30)
        pace = min((drift / member.volatility) ** 2, 1e7 * drift)
        prior_weight = 2 + 1 / max((member.drift_sd / drift) ** 2, 1e-7)
        known, weight = drift * (prior_weight - 1) / pace + np.maximum(rise, 0), prior_weight + pace * duration
        lag = np.maximum(np.nan_to_num(evidence.age)[:, None] - moment, 0)
        gap = np.maximum(1 - level - pace * known / (weight - 1) * lag, 1e-6)
        return np.nan_to_num(btdtria(1 - chances, weight, gap / (gap + known)), nan=np.inf) / pace

    def chance_of_never(self, member: Drifting, evidence: Evidence) -> float:
        return 0.0
