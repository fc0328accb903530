"""Lives that are the same at every age, as far as anyone knows: from `mtbf`, or endless with no life keys."""

from wearline.plant._machine import Machine
from wearline.wear._derived import life_lasting
from wearline.wear._distribution import Exponential, LifeDistribution, Never
from wearline.wear.lives._interface import LifeKind


class ConstantRate(LifeKind):
    def as_new(self, machine: Machine) -> LifeDistribution:
        if machine.availability is not None and machine.availability < 1:
            assert machine.mttr is not None
            return Exponential(machine.mttr * machine.availability / (1 - machine.availability))
        return Never() if machine.mtbf is None else life_lasting(machine.mtbf)
