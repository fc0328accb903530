"""From a machine's keys to its life: a file for each kind of life, behind `LifeKind`."""

from wearline._base.errors import AccuracyWarning, listing, warn
from wearline.plant._access import place_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife
from wearline.wear._distribution import Failed, LifeDistribution, Tabulated
from wearline.wear.lives._constant import ConstantRate
from wearline.wear.lives._interface import LifeKind
from wearline.wear.lives._linear_wear import LinearWear
from wearline.wear.lives._weibull import WeibullAge

_CONSTANT, _WEIBULL, _LINEAR = ConstantRate(), WeibullAge(), LinearWear()


def life_kind(machine: Machine) -> LifeKind:
    if machine.wear_model is not None:
        from wearline.wear.lives._fitted import FittedWear  # It needs much more of SciPy.

        return FittedWear()
    if machine.threshold is not None:
        return _LINEAR
    return _CONSTANT if machine.weibull_scale is None else _WEIBULL


def new_life(machine: Machine) -> LifeDistribution:
    return life_kind(machine).as_new(machine)


def present_life(plant: Plant, machine: Machine) -> LifeDistribution:
    return Failed() if machine.down else life_kind(machine).present(plant, machine)


def present_lives(plant: Plant) -> list[LifeDistribution]:
    lives = [present_life(plant, machine) for machine in plant.machines]
    pairs = zip(plant.machines, lives, strict=True)
    if healing := [machine.name for machine, life in pairs if isinstance(life, WearLife) and life.drift <= 0]:
        warn(
            f"{place_of(plant)}the drift of {listing(healing)} does not point to the threshold; only noise can reach "
            "it, and in long-run throughput such a machine counts as not failing",
            AccuracyWarning,
        )
    pairs = zip(plant.machines, lives, strict=True)
    if unsure := [machine.name for machine, life in pairs if isinstance(life, Tabulated) and life.left_out > 0.2]:
        warn(
            f"{place_of(plant)}{listing(unsure)} may well never reach the threshold; its life assumes that it does",
            AccuracyWarning,
        )
    return lives
