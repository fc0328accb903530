"""The paper's linear wear, from the keys threshold, drift and volatility."""

from typing import TYPE_CHECKING, Any

from wearline._base.errors import InputError
from wearline.plant._access import place_of, present_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife, posterior
from wearline.wear._distribution import Failed, LifeDistribution
from wearline.wear.lives._interface import LifeKind, News, SensorLimits, Signal

if TYPE_CHECKING:
    from wearline.files._readings import Readings


def direction(machine: Machine) -> float:
    """1 for a signal that rises to its threshold, -1 for one that falls."""
    assert machine.threshold is not None
    return 1.0 if machine.threshold > (machine.new_level or 0) else -1.0


def _level_and_drift(plant: Plant, machine: Machine) -> tuple[float, float, float]:
    """The drift is the posterior's mean, with the signal's sign, and is followed by its standard deviation."""
    assert machine.drift is not None
    level = (machine.new_level or 0.0) if machine.level is None else machine.level
    if machine.first_level is None:
        return level, machine.drift, machine.drift_sd or 0.0
    assert machine.last_time is not None and machine.first_time is not None
    rise, elapsed = level - machine.first_level, machine.last_time - machine.first_time
    if (present := present_of(plant)).has_shifts:
        elapsed = present.since(machine, machine.first_time) - present.since(machine, machine.last_time)
    elapsed = max(elapsed - (machine.paused_time or 0), 0)
    drift, drift_sd = posterior(machine.drift, machine.drift_sd or 0.0, machine.volatility, rise, elapsed)
    return level, drift, float(drift_sd)


class LinearWear(LifeKind):
    def as_new(self, machine: Machine) -> WearLife:
        assert machine.threshold is not None and machine.drift is not None
        gap, drift = abs(machine.threshold - (machine.new_level or 0)), direction(machine) * machine.drift
        return WearLife._unchecked(gap, drift, machine.drift_sd or 0.0, machine.volatility)

    def present(self, plant: Plant, machine: Machine) -> LifeDistribution:
        assert machine.threshold is not None
        sign, (level, drift, drift_sd) = direction(machine), _level_and_drift(plant, machine)
        if (gap := sign * (machine.threshold - level)) > 0:
            return WearLife._unchecked(gap, sign * drift, drift_sd, machine.volatility)
        if machine.new_level is None and sign * (machine.drift or 0) < 0:
            raise InputError(
                f"{place_of(plant, machine)}new_level is missing; a signal that drifts from {machine.level:g} towards "
                f"{machine.threshold:g} cannot have started at 0"
            )
        return Failed()

    def age(self, plant: Plant, machine: Machine) -> float:
        """What it had before its first reading is the usual age at that level."""
        level = machine.level if machine.first_level is None else machine.first_level
        before = (level - (machine.new_level or 0)) / machine.drift if level is not None and machine.drift else 0.0
        return max(before, 0.0) + super().age(plant, machine)

    def signal(self, plant: Plant, machine: Machine, life: LifeDistribution) -> Signal:
        if isinstance(life, WearLife) and machine.level is not None:  # It spares working out the posterior again.
            return Signal(machine.level, direction(machine) * float(life.drift), float(life.drift_sd))
        return Signal(*_level_and_drift(plant, machine))

    def sensor_limits(self, machine: Machine) -> SensorLimits:
        assert machine.threshold is not None and machine.drift is not None and machine.volatility is not None
        span = machine.threshold - (new_level := machine.new_level or 0.0)
        return SensorLimits(new_level, span, machine.volatility / abs(span), max(machine.drift / span, 0), 0.15, True)

    def keys_after(self, plant: Plant, machine: Machine, news: News, batch: "Readings") -> dict[str, Any]:
        """The update needs only the first and the last reading of a life."""
        if news.was_read:
            keys = {"level": news.last_level, "last_time": news.last_time}
            if news.repaired_at is not None or machine.first_level is None:
                keys |= {"first_time": news.first_time, "first_level": news.first_level}
            return keys
        if news.repaired_at is not None:
            return {"level": None, "first_time": None, "first_level": None, "last_time": news.repaired_at}
        return {}
