"""The question `life`: when each machine will fail."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.estimates import number
from wearline._base.result import Result, by_name
from wearline.files._units import check_time
from wearline.plant._access import check_plant, present_of
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.wear._brownian import WearLife
from wearline.wear._derived import Survived
from wearline.wear._distribution import LifeDistribution, Tabulated
from wearline.wear.lives import as_last_read, clock_lives, life_kind, old_readings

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
        p05_date, p50_date, p95_date: the quantiles as dates, where the present has one.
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
    p05_date: str | None = None
    p50_date: str | None = None
    p95_date: str | None = None


@dataclass(frozen=True, repr=False)
class Lives(Result):
    """The answer of `life`. ``lives["Lathe"]`` is one machine's.

    Attributes:
        machines: each one's life.
        within: the time that `p_fail` is for.
        time_unit: the plant's, if it has one.
        modes: the life of each failure mode, named like "Press/jam". A machine's row is about its own life, or if it
            has none, about the first of its modes.
        now: the date of the present, if it is known.
        notes: remarks for the reader.
    """

    machines: tuple[MachineLife, ...]
    within: float | None
    time_unit: str | None
    modes: tuple[MachineLife, ...] = ()
    now: str | None = None
    notes: tuple[str, ...] = ()

    _plot = "wear.lives"

    def __getitem__(self, name: str) -> MachineLife:
        return by_name((*self.machines, *self.modes), name)

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import rows_by_machine

        return rows_by_machine(self)

    def _blocks(self) -> list[Block]:
        header, lives = ["Machine", "Level", "Drift", "Drift sd", "5%", "50%", "95%"], (*self.machines, *self.modes)
        rows: list[list[object]] = [[m.name, m.level, m.drift, m.drift_sd, m.p05, m.p50, m.p95] for m in lives]
        if self.now is not None:
            header.append("50% by")
            rows = [[*row, machine.p50_date] for row, machine in zip(rows, lives, strict=True)]
        if self.within is not None:
            header.append(f"Fails within {number(self.within)}")
            rows = [[*row, Percent(machine.p_fail)] for row, machine in zip(rows, lives, strict=True)]
        unit = (f" ({self.time_unit})" if self.time_unit else "") + (f" from {self.now}" if self.now else "")
        title = f"Remaining life{unit}: each machine fails within these times with a chance of 5%, 50% and 95%."
        return [title, TextTable(header, rows), *self.notes]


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

    worn = {i: read for i, life in enumerate(lives) if isinstance(read := as_last_read(life), WearLife)}
    stale = {i: life.elapsed for i, life in enumerate(lives) if i in worn and isinstance(life, Survived)}
    for rows in filter(None, ([i for i in worn if i not in stale], list(stale))):
        parameters = np.array(
            [(own.gap, own.drift, own.drift_sd, own.volatility) for own in map(worn.__getitem__, rows)]
        )
        together = WearLife._unchecked(*parameters.T[:, :, None])
        fill(rows, Survived(together, np.array([*stale.values()])[:, None]) if rows[0] in stale else together)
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
    apart, present = modes_apart(plant), present_of(plant)
    scheduled, lives = clock_lives(plant)
    summary = summarise(lives, within or 0.0)
    machines = []
    for machine, own, life, (p05, p50, p95), p_never, p_fail in zip(
        apart.machines, scheduled, lives, *(part.tolist() for part in summary), strict=True
    ):
        read = as_last_read(own)
        level, drift, drift_sd = life_kind(machine).signal(apart, machine, read)
        if isinstance(read, Tabulated):
            p_never = read.left_out
        p_fail = None if within is None else p_fail
        dates = () if present.now is None else map(present.date, (p05, p50, p95))
        machines.append(MachineLife(machine.name, level, drift, drift_sd, p05, p50, p95, p_never, p_fail, life, *dates))
    count = len(plant.machines)
    return Lives(
        tuple(machines[:count]),
        within,
        plant.time_unit,
        tuple(machines[count:]),
        present.date(),
        (*old_readings(apart, scheduled), *present.notes()),
    )
