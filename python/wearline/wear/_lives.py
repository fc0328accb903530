"""From a machine's keys to its life."""

from typing import TYPE_CHECKING

from wearline._errors import AccuracyWarning, InputError, listing, warn
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife, posterior
from wearline.wear._distribution import Exponential, Failed, LifeDistribution, Never, Tabulated, Weibull

if TYPE_CHECKING:
    from wearline.wear._follow import State


def direction(machine: Machine) -> float:
    """1 for a signal that rises to its threshold, -1 for one that falls."""
    assert machine.threshold is not None
    return 1.0 if machine.threshold > (machine.new_level or 0) else -1.0


def present_level(machine: Machine) -> float:
    return (machine.new_level or 0.0) if machine.level is None else machine.level


def present_drift(machine: Machine) -> tuple[float, float]:
    """The posterior's mean, with the signal's sign, and its standard deviation."""
    assert machine.drift is not None
    if machine.first_level is None:
        return machine.drift, machine.drift_sd or 0.0
    assert machine.last_time is not None and machine.first_time is not None
    rise, elapsed = present_level(machine) - machine.first_level, machine.last_time - machine.first_time
    drift, drift_sd = posterior(machine.drift, machine.drift_sd or 0.0, machine.volatility, rise, elapsed)
    return drift, float(drift_sd)


def fitted_state(plant: Plant, machine: Machine) -> "State":
    from wearline.wear import _follow

    model = machine.wear_model
    if machine.wear_state is None:
        return _follow.state_without_readings(model, machine.level, machine.age)
    state = _follow.State.unpacked(model, machine.wear_state)
    if (
        state is None
        or machine.last_time is None
        or machine.first_time is None
        or machine.level != _follow.level_of(model, state)
    ):
        raise InputError(
            f"{plant._place(machine)}wear_state does not belong to this wear_model and level; remove it, with "
            "first_time and last_time, and observe the signals again"
        )
    return state


def new_life(machine: Machine) -> LifeDistribution:
    """The life that follows a repair or maintenance."""
    if machine.wear_model is not None:
        from wearline.wear._follow import life_as_new

        return life_as_new(machine.wear_model)
    if machine.threshold is not None:
        assert machine.drift is not None
        gap, drift = abs(machine.threshold - (machine.new_level or 0)), direction(machine) * machine.drift
        return WearLife._unchecked(gap, drift, machine.drift_sd or 0.0, machine.volatility)
    if machine.weibull_scale is not None and machine.weibull_shape is not None:
        return Weibull(machine.weibull_scale, machine.weibull_shape)
    return Never() if machine.mtbf is None else Exponential(machine.mtbf)


def present_life(plant: Plant, machine: Machine) -> LifeDistribution:
    if machine.down:
        return Failed()
    if machine.wear_model is not None and (machine.level is not None or machine.age):
        from wearline.wear._follow import life_after

        return life_after(machine.wear_model, fitted_state(plant, machine))
    if machine.threshold is not None:
        sign = direction(machine)
        gap = sign * (machine.threshold - present_level(machine))
        if gap > 0:
            drift, drift_sd = present_drift(machine)
            return WearLife._unchecked(gap, sign * drift, drift_sd, machine.volatility)
        if machine.new_level is None and sign * (machine.drift or 0) < 0:
            raise InputError(
                f"{plant._place(machine)}new_level is missing; a signal that drifts from {machine.level:g} towards "
                f"{machine.threshold:g} cannot have started at 0"
            )
        return Failed()
    if machine.age and machine.weibull_scale is not None and machine.weibull_shape is not None:
        return Weibull(machine.weibull_scale, machine.weibull_shape, machine.age)
    return new_life(machine)


def present_lives(plant: Plant) -> list[LifeDistribution]:
    lives = [present_life(plant, machine) for machine in plant.machines]
    pairs = zip(plant.machines, lives, strict=True)
    if healing := [machine.name for machine, life in pairs if isinstance(life, WearLife) and life.drift <= 0]:
        warn(
            f"{plant._place()}the drift of {listing(healing)} does not point to the threshold; only noise can reach "
            "it, and in long-run throughput such a machine counts as not failing",
            AccuracyWarning,
        )
    pairs = zip(plant.machines, lives, strict=True)
    if unsure := [machine.name for machine, life in pairs if isinstance(life, Tabulated) and life.left_out > 0.2]:
        warn(
            f"{plant._place()}{listing(unsure)} may well never reach the threshold; its life assumes that it does",
            AccuracyWarning,
        )
    return lives
