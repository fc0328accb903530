"""A Weibull life, for signals that give no warning."""

import numpy as np

from wearline._base.arrays import Bools, Floats
from wearline.plant._model_file import Ageing
from wearline.wear._evidence import Evidence
from wearline.wear._training import Training
from wearline.wear._weibull import fit_weibull
from wearline.wear.models._interface import WearKind


class Age(WearKind):
    name = "age"
    in_words = "only a unit's age counts"
    needs = "two units that reached the threshold"

    def fit(self, units: Training, used: Bools) -> Ageing | None:
        if (used & units.failed).sum() < 2:
            return None
        scale, shape = fit_weibull(units.lives[used], units.failed[used])
        return Ageing(kind="age", weibull_scale=scale, weibull_shape=shape)

    def quantiles(self, member: Ageing, evidence: Evidence, chances: Floats) -> Floats:
        so_far, scale, shape = np.nan_to_num(evidence.age)[:, None], member.weibull_scale, member.weibull_shape
        with np.errstate(divide="ignore"):
            hazard = np.logaddexp(shape * np.log(so_far / scale), np.log(-np.log1p(-chances)))
        return scale * np.exp(hazard / shape) - so_far
