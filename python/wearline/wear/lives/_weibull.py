"""A Weibull life, known by its age."""

import dataclasses

from wearline.plant._access import present_of, with_valid_keys
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._present import Present
from wearline.wear._distribution import Weibull
from wearline.wear.lives._interface import LifeKind, time_paused


class WeibullAge(LifeKind):
    def as_new(self, machine: Machine) -> Weibull:
        assert machine.weibull_scale is not None and machine.weibull_shape is not None
        return Weibull(machine.weibull_scale, machine.weibull_shape)

    def present(self, plant: Plant, machine: Machine) -> Weibull:
        return dataclasses.replace(self.as_new(machine), age=self.age(plant, machine))

    def age(self, plant: Plant, machine: Machine) -> float:
        present, age = present_of(plant), machine.age or 0.0
        if machine.first_time is None:
            age += present.since_stated(machine)
        elif present.last_signal is not None:
            age += present.since(machine, present.last_signal)
        return max(age - time_paused(machine), 0.0)

    def at_time(self, present: Present, machine: Machine, now: float) -> Machine:
        """Once it has been repaired in the signals, their clock tells its age."""
        if machine.first_time is None:
            return machine
        age = float(present.scheduled(machine, now) - present.scheduled(machine, machine.first_time))
        return with_valid_keys(machine, {"age": max(age, machine.age or 0.0)})
