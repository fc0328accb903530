"""From a machine's keys to its life: a file for each kind of life, behind `LifeKind`."""

from wearline._base.errors import AccuracyWarning, DataWarning, listing, warn
from wearline.plant._access import has_signal, place_of, present_of
from wearline.plant._machine import Machine
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife
from wearline.wear._derived import FirstOf, OnClock, Survived
from wearline.wear._distribution import Failed, LifeDistribution, Never, Tabulated
from wearline.wear.lives._constant import ConstantRate
from wearline.wear.lives._interface import LifeKind
from wearline.wear.lives._linear_wear import LinearWear
from wearline.wear.lives._weibull import WeibullAge

_CONSTANT, _WEIBULL, _LINEAR = ConstantRate(), WeibullAge(), LinearWear()


def life_kind(machine: Machine) -> LifeKind:
    if machine.wear_model is not None and machine.wear_model.kind == "health":
        from wearline.wear.lives._health import HealthWear

        return HealthWear()
    if machine.wear_model is not None:
        from wearline.wear.lives._fitted import FittedWear  # It needs much more of SciPy.

        return FittedWear()
    if machine.threshold is not None:
        return _LINEAR
    return _CONSTANT if machine.weibull_scale is None else _WEIBULL


def new_life(machine: Machine) -> LifeDistribution:
    return life_kind(machine).as_new(machine)


def present_life(plant: Plant, machine: Machine) -> LifeDistribution:
    """In the machine's scheduled time. One that was last read some time ago has worn since, and has not failed."""
    life = Failed() if machine.down else life_kind(machine).present(plant, machine)
    if machine.last_time is None or isinstance(life, Failed) or not has_signal(machine):
        return life
    present = present_of(plant)
    if machine.last_time == present.last_signal and present.stated is None:
        return life
    elapsed = present.since(machine, machine.last_time) - (machine.paused_later or 0)
    return Survived(life, elapsed) if elapsed > 0 else life


def as_last_read(life: LifeDistribution) -> LifeDistribution:
    return life.life if isinstance(life, Survived) else life


def clock_lives(plant: Plant) -> tuple[list[LifeDistribution], list[LifeDistribution]]:
    """The present lives of `modes_apart(plant)`: in scheduled time, and on the clock. A machine that has only
    failure modes lasts until the first of them."""
    apart = modes_apart(plant)
    lives, present, first_mode = present_lives(apart), present_of(apart), len(plant.machines)
    for m, machine in enumerate(plant.machines if apart is not plant else ()):
        modes = tuple(lives[first_mode : (first_mode := first_mode + len(machine.failure or ()))])
        if any(isinstance(mode, Failed) for mode in modes) and isinstance(lives[m], Never):
            lives[m] = Failed()
        elif modes and isinstance(lives[m], Never):
            lives[m] = FirstOf(modes)
    if not present.has_shifts:
        return lives, lives
    pairs = zip(lives, map(present.calendar, apart.machines), strict=True)
    return lives, [
        life if own is None or isinstance(life, Failed | Never) else OnClock(life, own) for life, own in pairs
    ]


def network_lives(plant: Plant) -> list[LifeDistribution]:
    """One life on the clock for each machine."""
    if both := [m.name for m in plant.machines if m.failure and not isinstance(new_life(m), Never)]:
        warn(f"{place_of(plant)}only the own life of {listing(both)} counts here, not its failure modes", DataWarning)
    return clock_lives(plant)[1][: len(plant.machines)]


def present_lives(plant: Plant) -> list[LifeDistribution]:
    lives = [present_life(plant, machine) for machine in plant.machines]
    read = list(map(as_last_read, lives))
    pairs = zip(plant.machines, read, strict=True)
    if healing := [machine.name for machine, life in pairs if isinstance(life, WearLife) and life.drift <= 0]:
        warn(
            f"{place_of(plant)}the drift of {listing(healing)} does not point to the threshold; only noise can reach "
            "it, and in long-run throughput such a machine counts as not failing",
            AccuracyWarning,
        )
    pairs = zip(plant.machines, read, strict=True)
    if unsure := [machine.name for machine, life in pairs if isinstance(life, Tabulated) and life.left_out > 0.2]:
        warn(
            f"{place_of(plant)}{listing(unsure)} may well never reach the threshold; its life assumes that it does",
            AccuracyWarning,
        )
    return lives


def old_readings(plant: Plant, lives: list[LifeDistribution]) -> list[str]:
    """A note on machines that have gone unread for over a tenth of the life that they then had left."""
    pairs = zip(plant.machines, lives, strict=True)
    stale = {
        m.name: life.elapsed
        for m, life in pairs
        if isinstance(life, Survived) and life.elapsed > _rough(life.life) / 10
    }
    if not stale:
        return []
    longest = f"{max(stale.values()):.3g} {plant.time_unit or 'units of time'}"
    return [
        f"The last reading of {listing(stale)} is old (up to {longest}); it is taken to have worn since, and "
        "not to have failed."
    ]


def _rough(life: LifeDistribution) -> float:
    return float(life.gap / max(float(life.drift), 1e-300) if isinstance(life, WearLife) else life.median())
