"""The life of a machine with a `wear_model`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.errors import AccuracyWarning, InputError, warn
from wearline.plant._access import place_of, with_valid_keys
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._distribution import LifeDistribution
from wearline.wear._follower import Follower, State
from wearline.wear.lives._interface import LifeKind, News, SensorLimits, Signal, ages_of

if TYPE_CHECKING:
    from wearline.files._readings import Readings


def _state(plant: Plant, machine: Machine, follower: Follower) -> State:
    if machine.wear_state is None:
        return follower.state_without_readings(machine.level, machine.age)
    state = follower.unpacked(machine.wear_state)
    if state is None or None in (machine.first_time, machine.last_time) or machine.level != follower.level(state):
        raise InputError(
            f"{place_of(plant, machine)}wear_state does not belong to this wear_model and level; remove it, with "
            "first_time and last_time, and observe the signals again"
        )
    return state


class FittedWear(LifeKind):
    def as_new(self, machine: Machine) -> LifeDistribution:
        return Follower(machine.wear_model).life_as_new()

    def present(self, plant: Plant, machine: Machine) -> LifeDistribution:
        first = (machine.first_level, machine.level, machine.wear_model.new_level)
        if machine.wear_model._has_not_seen(next(own for own in first if own is not None)):
            warn(
                f"{place_of(plant, machine)}it was newer than any unit that its wear_model has seen, so do not trust "
                "its life",
                AccuracyWarning,
            )
        if machine.level is None and not machine.age:
            return self.as_new(machine)
        follower = Follower(machine.wear_model)
        return follower.life(_state(plant, machine, follower))

    def age(self, plant: Plant, machine: Machine) -> float:
        if machine.age is None and machine.first_time is None and machine.level is not None:
            return Follower(machine.wear_model).usual_age(machine.level)
        return (machine.age or 0.0) + super().age(plant, machine)

    def signal(self, plant: Plant, machine: Machine, life: LifeDistribution) -> Signal:
        follower = Follower(machine.wear_model)
        level = machine.wear_model.new_level if machine.level is None else machine.level
        return Signal(level, *follower.drift(_state(plant, machine, follower)) or ())

    def sensor_limits(self, machine: Machine) -> SensorLimits:
        model = machine.wear_model
        least_fall = max(0.3, 2 * (model.spike or 0))
        return SensorLimits(model.new_level, model.threshold - model.new_level, 0, 1 / model.longest, least_fall, False)

    def keys_after(self, plant: Plant, machine: Machine, news: News, batch: "Readings") -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if news.repaired_at is not None:
            keys = dict.fromkeys(["level", "age", "wear_state"])
            keys |= dict.fromkeys(["first_time", "last_time"], news.repaired_at)
        if not news.was_read:
            return keys
        machine, follower = with_valid_keys(machine, keys), Follower(machine.wear_model)
        first_time, age = machine.first_time, machine.age
        if first_time is None:
            first_time = news.first_time
            if age is None:
                age = follower.usual_age(news.first_level) or None
        state = None if machine.wear_state is None else _state(plant, machine, follower)
        ages, readings = ages_of(plant, machine, news, batch, first_time)
        ages += age or 0
        # Readings while it is off shift or down add no age, and the first of them stands.
        is_later = np.diff(ages, prepend=-np.inf if state is None else state.age) > 1e-12 * np.abs(ages)
        if is_later.any():
            state = follower.follow(state, ages[is_later], readings.value[is_later])
        assert state is not None
        keys |= {"first_time": first_time, "age": age, "last_time": news.last_time}
        return keys | {"level": follower.level(state), "wear_state": state.packed()}
