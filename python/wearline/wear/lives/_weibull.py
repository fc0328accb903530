"""A Weibull life, known by its age."""

import dataclasses

from wearline.plant._access import with_valid_keys
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._distribution import Weibull
from wearline.wear.lives._interface import LifeKind


class WeibullAge(LifeKind):
    def as_new(self, machine: Machine) -> Weibull:
        assert machine.weibull_scale is not None and machine.weibull_shape is not None
        return Weibull(machine.weibull_scale, machine.weibull_shape)

    def present(self, plant: Plant, machine: Machine) -> Weibull:
        return dataclasses.replace(self.as_new(machine), age=machine.age or 0.0)

    def at_time(self, machine: Machine, now: float) -> Machine:
        """Once it has been repaired in the signals, their clock tells its age."""
        if machine.first_time is None:
            return machine
        return with_valid_keys(machine, {"age": max(now - machine.first_time, machine.age or 0.0)})
