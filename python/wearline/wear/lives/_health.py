"""The life of a machine whose `wear_model` takes several sensors."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import AccuracyWarning, InputError, warn
from wearline.files._signal_columns import Event
from wearline.plant._access import place_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._distribution import LifeDistribution
from wearline.wear.health._follow import HealthFollower, State
from wearline.wear.lives._interface import LifeKind, News, Signal, ages_of

if TYPE_CHECKING:
    from wearline.files._readings import Readings


def _state(plant: Plant, machine: Machine) -> State | None:
    follower = HealthFollower.of(machine.wear_model)
    if machine.wear_state is None:
        if machine.level is not None:
            raise InputError(f"{place_of(plant, machine)}its wear_model takes signals, and no level; remove that key")
        return None
    if (state := follower.unpacked(machine.wear_state)) is None or None in (machine.first_time, machine.last_time):
        raise InputError(
            f"{place_of(plant, machine)}wear_state does not belong to this wear_model; remove it, with level, "
            "first_time and last_time, and observe the signals again"
        )
    return state


def in_rows(machine: Machine, readings: "Readings") -> Floats:
    """A row for each reading, with a column for each of the model's conditions and sensors."""
    values = np.full((len(readings), len(machine.wear_model.channels)), np.nan)
    values[np.arange(len(readings)), 0 if readings.channel is None else readings.channel] = readings.value
    return values


class HealthWear(LifeKind):
    def as_new(self, machine: Machine) -> LifeDistribution:
        return HealthFollower.of(machine.wear_model).life_by_age()

    def present(self, plant: Plant, machine: Machine) -> LifeDistribution:
        follower = HealthFollower.of(machine.wear_model)
        if (state := _state(plant, machine)) is None:
            return follower.life_by_age(machine.age or 0.0)
        if doubts := follower.doubts(state):
            warn(f"{place_of(plant, machine)}its life is in doubt: {'; '.join(doubts)}", AccuracyWarning)
        return follower.life(state)

    def age(self, plant: Plant, machine: Machine) -> float:
        return (machine.age or 0.0) + super().age(plant, machine)

    def signal(self, plant: Plant, machine: Machine, life: LifeDistribution) -> Signal:
        return Signal(machine.level)

    def keys_after(self, plant: Plant, machine: Machine, news: News, batch: "Readings") -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if news.repaired_at is not None:
            keys = dict.fromkeys(["level", "age", "wear_state"]) | dict.fromkeys(
                ["first_time", "last_time"], news.repaired_at
            )
        if not news.was_read:
            return keys
        model, follower = machine.wear_model, HealthFollower.of(machine.wear_model)
        state = None if keys else _state(plant, machine)
        first_time, age = (news.repaired_at, None) if keys else (machine.first_time, machine.age)
        if first_time is None:
            first_time, age = news.first_time, (model.first_age or None) if age is None else age
        ages, readings = ages_of(plant, machine, news, batch, first_time)
        state = follower.follow(state, ages + (age or 0), in_rows(machine, readings))
        last_time = max(news.last_time, machine.last_time or news.last_time)
        keys |= {"first_time": first_time, "age": age, "last_time": last_time}
        return keys | {"level": follower.level(state), "wear_state": state.packed()}

    def levels(self, plant: Plant, machine: Machine, readings: "Readings") -> "Readings":
        lives = np.cumsum(readings.event == Event.REPAIR)
        parts = [own[~np.isnan(own.value)] for own in (readings[lives == k] for k in np.unique(lives))]
        found = []
        for own in filter(len, parts):
            is_last = np.diff(own.time, append=np.inf) > 0
            values = np.fmax.reduceat(in_rows(machine, own), np.flatnonzero(np.append(True, is_last[:-1])))
            own = own[is_last]
            levels = HealthFollower.of(machine.wear_model).levels(own.time - own.time[0], values)
            found.append(dataclasses.replace(own, value=levels))
        return type(readings).joined(found) if found else readings
