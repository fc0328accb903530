"""The paper's model: linear wear on the readings as they are. It is never filtered, blended or widened."""

from collections.abc import Sequence

import numpy as np

from wearline.files._histories import Record
from wearline.plant._wear_model import Drifting, WearModel, new_model
from wearline.wear._brownian import WearLife
from wearline.wear._evidence import Evidence
from wearline.wear._linear import Increments, fit_linear
from wearline.wear._training import first_level, shares
from wearline.wear.models._drifting import filtered_life
from wearline.wear.models._linear import Linear


class Plain(Linear):
    name = "plain"

    def fit_records(self, records: Sequence[Record], threshold: float, new_level: float | None = None) -> WearModel:
        new_level = first_level(records, new_level)
        found = fit_linear(Increments.of([(r.times, shares(r.values, new_level, threshold)) for r in records]))
        volatility = max(found.volatility, 1e-20)
        member = Drifting(
            kind="plain", curvature=0, drift=found.drift, drift_sd=found.drift_sd, volatility=volatility, noise=0
        )
        return new_model(threshold, new_level, [member], longest=max(float(np.ptp(record.times)) for record in records))

    def exact_life(self, member: Drifting, evidence: Evidence) -> WearLife:
        return filtered_life(member, evidence)
