"""Brownian wear along a straight line, with spikes removed and the sensor's noise filtered out."""

from wearline.plant._wear_model import Drifting
from wearline.wear._evidence import Evidence
from wearline.wear.models._drifting import DriftingKind, filtered_life


class Linear(DriftingKind):
    name = "linear"
    in_words = "the signal moves along a straight line, at a speed of each unit's own"

    def drift(self, member: Drifting, evidence: Evidence) -> tuple[float, float]:
        life = filtered_life(member, evidence)
        return life.drift.item(), life.drift_sd.item()
