"""What every kind of life that a machine's keys can describe does."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wearline._base.arrays import Floats
from wearline.plant._access import present_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._present import Present
from wearline.wear._distribution import LifeDistribution

if TYPE_CHECKING:
    from wearline.files._readings import Readings
    from wearline.wear._pauses import Pauses


class Signal(NamedTuple):
    """Where a machine's wear stands. Each field is None where its kind of life has none."""

    level: float | None = None
    drift: float | None = None  # Negative for a falling signal.
    drift_sd: float | None = None


class SensorLimits(NamedTuple):
    """What a machine's signal can be expected to do. Shares are of the way from new to the threshold."""

    new_level: float
    span: float  # From there to the threshold.
    volatility: float  # In shares, per square root of time.
    pace: float  # The usual share per unit of time.
    least_fall: float  # The share from which a fall is doubted.
    steady: bool  # Whether it should always be moving.


class News(NamedTuple):
    """What a batch of signals says of one machine. The readings are those since its last repair."""

    repaired_at: float | None
    was_read: bool
    first_time: float
    first_level: float
    last_time: float
    last_level: float
    last_heard: float  # Its last reading or event.
    first_row: int  # Of the batch, from the last repair on.
    end_row: int
    pauses: "Pauses | None" = None  # If it has been down, and that is no wear.


def ages_of(
    plant: Plant, machine: Machine, news: News, batch: "Readings", first_time: float
) -> tuple[Floats, "Readings"]:
    """The news's readings, and the time in which the life had passed by each since `first_time`."""
    readings = batch[news.first_row : news.end_row]
    readings = readings[~np.isnan(readings.value)]
    present = present_of(plant).with_signals_until(news.last_time)
    ages = present.scheduled(machine, readings.time) - present.scheduled(machine, first_time)
    return ages - (news.pauses.until(readings.time) if news.pauses else 0), readings


def time_paused(machine: Machine) -> float:
    return (machine.paused_time or 0.0) + (machine.paused_later or 0.0)


class LifeKind:
    def as_new(self, machine: Machine) -> LifeDistribution:
        """The life that follows a repair or maintenance."""
        raise NotImplementedError

    def present(self, plant: Plant, machine: Machine) -> LifeDistribution:
        """What remains of the life of a machine that is not down."""
        return self.as_new(machine)

    def age(self, plant: Plant, machine: Machine) -> float:
        """The time in which its present life has passed, as far as that is known."""
        if machine.first_time is None:
            return 0.0
        return max(present_of(plant).since(machine, machine.first_time) - time_paused(machine), 0.0)

    def signal(self, plant: Plant, machine: Machine, life: LifeDistribution) -> Signal:
        """`life` is its present one."""
        return Signal()

    def sensor_limits(self, machine: Machine) -> SensorLimits:
        """Only for a kind with a signal."""
        raise NotImplementedError

    def keys_after(self, plant: Plant, machine: Machine, news: News, batch: "Readings") -> dict[str, Any]:
        """The keys that the news changes."""
        keys: dict[str, Any] = {"last_time": news.last_heard}
        if news.repaired_at is not None:
            keys |= {"first_time": news.repaired_at, "age": None}
        return keys

    def levels(self, plant: Plant, machine: Machine, readings: "Readings") -> "Readings":
        """Its own readings as the signal that is drawn against its threshold."""
        return readings[~np.isnan(readings.value)]

    def at_time(self, present: Present, machine: Machine, now: float) -> Machine:
        """The machine once the signals' clock has reached `now`."""
        return machine
