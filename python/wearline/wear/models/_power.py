"""Brownian wear on a clock that is a power of the age, as in running in, creep and oxidation."""

import dataclasses

import numpy as np
from scipy.special import ndtri

from wearline._base.arrays import Bools, Floats
from wearline.plant._wear_model import Drifting
from wearline.wear._evidence import Evidence
from wearline.wear._training import Training
from wearline.wear.models._drifting import DriftingKind, FilteredUnits, bent_units

ROUGH = np.geomspace(0.08, 4, 12)
CLEARLY = 10  # The deviance by which it must beat the other drifting kinds, to be worth a try.
TRIAL_UNITS = 12


def _on_powers(units: Training) -> FilteredUnits:
    """Around the best power for a few of the units."""
    few = np.unique(np.linspace(0, len(units.ages) - 1, TRIAL_UNITS).astype(int))
    rough = FilteredUnits(units, ROUGH, few)
    best = ROUGH[rough.deviances(np.ones(len(few), bool)).min(axis=0).argmin()]
    return FilteredUnits(units, best * np.geomspace(0.7, 1 / 0.7, 25))


class Power(DriftingKind):
    name = "power"
    in_words = "the signal follows a power of the age, at a speed of each unit's own"

    def filtered(self, units: Training) -> FilteredUnits:
        return units.prepared(_on_powers)

    def suits(self, units: Training) -> bool:
        every = np.ones(len(units.ages), bool)
        own, others = self.filtered(units).deviances(every), units.prepared(bent_units).deviances(every)
        return bool(own.min() < others.min() - CLEARLY)

    def quantiles(self, member: Drifting, evidence: Evidence, chances: Floats) -> Floats:
        assert member.power is not None
        usual = member.age_at(np.maximum(evidence.filter_field("level")[:, 0], 0) / max(member.drift, 1e-300))
        is_known = ~np.isnan(evidence.age)
        age = np.where(is_known, evidence.age, usual)[:, None]
        on_clock = dataclasses.replace(evidence, age=np.where(is_known, member.clock(evidence.age), np.nan))
        ahead = super().quantiles(member, on_clock, np.append(chances, 0.5))
        logs = np.log(np.maximum(member.age_at(member.clock(age) + ahead) - age, 1e-300))
        # A doubt in the power grows with the distance from the ages at which it was seen.
        middle, reach = logs[:, -1:], np.log1p(np.exp(logs[:, -1:]) / np.maximum(age, 0.3 * (member.power_scale or 0)))
        doubt = (member.power_sd or 0) / member.power * reach * ndtri(chances)
        return np.exp(np.minimum(middle + np.sign(chances - 0.5) * np.hypot(logs[:, :-1] - middle, doubt), 600))

    def usual_age_at(self, member: Drifting, level: float) -> float | None:
        return float(member.age_at(level / member.drift)) if member.drift > 0 else None

    def fit(self, units: Training, used: Bools) -> Drifting | None:
        return self.filtered(units).fit(used, may_bend=True)
