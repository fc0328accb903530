"""The question `life`: when each machine will fail."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.estimates import number
from wearline._base.result import Result, by_name
from wearline.files._units import check_time
from wearline.plant._access import check_plant
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife
from wearline.wear._distribution import LifeDistribution, Tabulated
from wearline.wear.lives import life_kind, present_lives

QUANTILES = np.array([0.05, 0.5, 0.95])


@dataclass(frozen=True)
class MachineLife:
    """One machine's remaining life. The level and the drift are None where its kind of life has none.

    Attributes:
        name: the machine's.
        level: of its signal.
        drift: the posterior's mean, negative for a falling signal.
        drift_sd: the posterior's standard deviation.
        p05, p50, p95: the 5%, 50% and 95% quantiles.
        p_never: the chance that the life never ends.
        p_fail: the chance of failing within the time asked for.
        distribution: the whole life, in the manner of ``scipy.stats``.
    """

    name: str
    level: float | None
    drift: float | None
    drift_sd: float | None
    p05: float
    p50: float
    p95: float
    p_never: float
    p_fail: float | None
    distribution: LifeDistribution = field(metadata={"json": False}, repr=False)


@dataclass(frozen=True, repr=False)
class Lives(Result):
    """The answer of `life`. ``lives["Lathe"]`` is one machine's.

    Attributes:
        machines: each one's life.
        within: the time that `p_fail` is for.
        time_unit: the plant's, if it has one.
    """

    machines: tuple[MachineLife, ...]
    within: float | None
    time_unit: str | None

    _plot = "wear.lives"

    def __getitem__(self, name: str) -> MachineLife:
        return by_name(self.machines, name)

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import rows_by_machine

        return rows_by_machine(self)

    def _blocks(self) -> list[Block]:
        header = ["Machine", "Level", "Drift", "Drift sd", "5%", "50%", "95%"]
        rows: list[list[object]] = [[m.name, m.level, m.drift, m.drift_sd, m.p05, m.p50, m.p95] for m in self.machines]
        if self.within is not None:
            header.append(f"Fails within {number(self.within)}")
            for row, machine in zip(rows, self.machines, strict=True):
                row.append(Percent(machine.p_fail))
        unit = f" ({self.time_unit})" if self.time_unit else ""
        title = f"Remaining life{unit}: each machine fails within these times with a chance of 5%, 50% and 95%."
        return [title, TextTable(header, rows)]


class Summary(NamedTuple):
    quantiles: Floats  # A row per life.
    p_never: Floats
    p_fail: Floats


def summarise(lives: list[LifeDistribution], within: float) -> Summary:
    """Wear lives are evaluated together, as one array."""
    summary = Summary(np.empty((len(lives), len(QUANTILES))), np.empty(len(lives)), np.empty(len(lives)))

    def fill(rows: list[int], life: LifeDistribution) -> None:
        summary.quantiles[rows] = life.ppf(QUANTILES)
        summary.p_never[rows], summary.p_fail[rows] = np.ravel(life.sf(np.inf)), np.ravel(life.cdf(within))

    worn = {i: life for i, life in enumerate(lives) if isinstance(life, WearLife)}
    if worn:
        parameters = np.array([(life.gap, life.drift, life.drift_sd, life.volatility) for life in worn.values()])
        fill(list(worn), WearLife._unchecked(*parameters.T[:, :, None]))
    for i, life in enumerate(lives):
        if i not in worn:
            fill([i], life)
    return summary


def life(plant: Plant, *, within: float | str | None = None) -> Lives:
    """Each machine's remaining life, from its present level and drift, or its age.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        within: also give the chance of failing within this time.

    Returns:
        Each machine's quantiles of life, and its whole distribution.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.

    >>> import wearline as wl
    >>> plant = wl.Plant(machines=[wl.Machine(name="Pump", mtbf=100)])
    >>> round(wl.life(plant, within=10)["Pump"].p_fail, 3)
    0.095
    """
    check_plant(plant)
    within = None if within is None else check_time("within", within, plant.time_unit, "not negative")
    lives = present_lives(plant)
    summary = summarise(lives, within or 0.0)
    machines = []
    for machine, life, (p05, p50, p95), p_never, p_fail in zip(
        plant.machines, lives, *(part.tolist() for part in summary), strict=True
    ):
        level, drift, drift_sd = life_kind(machine).signal(plant, machine, life)
        if isinstance(life, Tabulated):
            p_never = life.left_out
        p_fail = None if within is None else p_fail
        machines.append(MachineLife(machine.name, level, drift, drift_sd, p05, p50, p95, p_never, p_fail, life))
    return Lives(tuple(machines), within, plant.time_unit)
