"""The chance that a machine is under repair: in the long run, and over time by its renewal equation."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc

from wearline._base.arrays import Floats
from wearline._base.errors import AccuracyWarning, listing, warn
from wearline.plant._access import place_of, present_of, required_key
from wearline.plant._calendar import Calendar
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.plant._varied import Varied
from wearline.wear._distribution import Exponential, Failed, LifeDistribution, Never
from wearline.wear.lives import new_life, present_lives

TOLERANCE, FEWEST_CELLS, MOST_CELLS = 1e-4, 2**11, 2**18
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


@dataclass(frozen=True)
class Renewal:
    """A first life, and then gamma repairs and new lives in turn."""

    first: LifeDistribution
    later: LifeDistribution
    mttr: float
    repair_cv: float

    @functools.cached_property
    def odds_down(self) -> float:
        """In the long run."""
        life = float(self.later.mean())
        return self.mttr / life if life else math.inf

    def _repair_survival(self, time: Floats) -> Floats:
        if not self.repair_cv:
            return (time < self.mttr).astype(float)
        return gammaincc(shape := self.repair_cv**-2, time * shape / self.mttr)

    def _repair_survival_by_cell(self, edges: Floats) -> Floats:
        """Its mean over each, exactly, as a repair may be far shorter than a cell."""
        shape = (self.repair_cv or 1) ** -2
        ended = gammainc(shape + 1, edges * shape / self.mttr) if self.repair_cv else edges >= self.mttr
        return np.diff(self.mttr * ended + edges * self._repair_survival(edges)) / edges[1]

    def _on_grid(self, times: Floats, cells: int) -> Floats:
        """Each duration is shared between its two nearest points of the grid, which keeps its mean."""
        step, size = times.max() / (cells - 2), 4 * cells
        edges, damping = step * np.arange(cells + 1), np.exp(-24 * np.arange(cells) / size)
        points = edges[:-1, None] + step * GAUSS_POINTS

        def transform(values: Floats) -> Any:
            return np.fft.rfft(values * damping, size)

        def masses(cdf: Floats) -> Any:
            return transform(np.diff(cdf, prepend=0))

        lasts = self._repair_survival_by_cell(edges)
        cycle, is_down = masses(1 - lasts) * masses(self.later.cdf(points).mean(axis=1)), isinstance(self.first, Failed)
        failures = (cycle if is_down else masses(self.first.cdf(points).mean(axis=1))) / (1 - cycle)
        down = np.fft.irfft(failures * transform(lasts), size)[:cells] / damping
        # Each value stands for the middle of its cell if repairs are long, and for its start if they are short.
        lag = self.mttr * (1 + self.repair_cv**2) / 2
        offset = lag - edges[:-1] @ lasts / lasts.sum() if lag < 20 * step and lasts[-1] < 1e-9 else step / 2
        return np.interp(times, edges[:-1] + offset, down) + is_down * self._repair_survival(times)

    def _settled_after(self) -> float:
        cycle = float(self.later.mean()) + self.mttr
        spread = (float(self.later.var()) + (self.mttr * self.repair_cv) ** 2) / cycle**2
        if not 0 < spread < math.inf:
            return math.inf
        first_over = float(self.first.ppf(self.first.cdf(math.inf) * (1 - 1e-7)))
        return first_over + cycle * max(100, 1 / spread, 100 * spread)

    def down(self, times: Floats) -> tuple[Floats, float]:
        """The chance of being down at each time, and its estimated relative error."""
        share, is_down = 1 - 1 / (1 + self.odds_down), isinstance(self.first, Failed)
        if isinstance(self.later, Exponential) and self.repair_cv == 1 and (is_down or self.first == self.later):
            exponent, share = -times * (1 / self.mttr + 1 / self.later.mtbf), self.mttr / (self.mttr + self.later.mtbf)
            return is_down * np.exp(exponent) - share * np.expm1(exponent), 0.0
        found, error = np.where(times > 0, share * self.first.cdf(math.inf), 1.0 * is_down), 0.0
        waiting = (times > 0) & (times < self._settled_after())
        while waiting.any():  # Earlier times get a finer grid.
            chosen = waiting & (times >= times[waiting].max() / 16)
            cells, values, change = FEWEST_CELLS, self._on_grid(times[chosen], FEWEST_CELLS), math.inf
            while change > TOLERANCE and cells < MOST_CELLS:
                before, values = values, self._on_grid(times[chosen], cells := 2 * cells)
                change = float(np.max(np.abs(values - before) / (np.abs(values) + 1e-3 * share + 1e-12)))
            found[chosen], error, waiting = values, max(error, change), waiting & ~chosen
        return np.clip(found, 0, self.first.cdf(times) if not is_down else 1), error


def _warn_of_what_is_left_out(plant: Plant) -> None:
    marks = ("maintenance_level", "maintenance_age", "maintenance_life")
    left_out = {
        "repair_crews": plant.repair_crews is not None and plant.repair_crews < len(plant.machines),
        "repair_shifts": plant.repair_shifts or any(machine.repair_shifts for machine in plant.machines),
        "rules of maintenance": any(getattr(machine, key) is not None for machine in plant.machines for key in marks),
    }
    if names := [name for name, is_given in left_out.items() if is_given]:
        warn(
            f"{place_of(plant)}availability leaves out {' and '.join(names)}: each repair begins at once",
            AccuracyWarning,
        )


def chances_down(plant: Plant, times: Floats) -> Floats:
    """By machine and time, with the long run in one more column. While one mode has stopped a machine its others
    wait, so their odds add up: exactly in the long run, and over time to within the square of the chance."""
    _warn_of_what_is_left_out(plant)
    apart, count = modes_apart(plant), len(plant.machines)
    owners = [*range(count), *(i for i, machine in enumerate(plant.machines) for _ in machine.failure or ())]
    present, odds, rough = present_of(apart), np.zeros((count, len(times) + 1)), []

    @functools.cache
    def solved(renewal: Renewal, calendar: Calendar | None) -> tuple[Floats, float]:
        return renewal.down(times if calendar is None else calendar.scheduled(times))

    for owner, machine, life in zip(owners, apart.machines, present_lives(apart), strict=True):
        if (fixed := plant.machines[owner].reliability) is not None and not machine.down:
            odds[owner] = (1 - fixed) / fixed if fixed else math.inf
        elif not isinstance(life, Never):
            mttr = required_key(apart, machine, "mttr", "connectivity with repairs")
            spread = mttr.cv if isinstance(mttr, Varied) else machine.repair_cv
            renewal = Renewal(life, new_life(machine)._long_run(), float(mttr), spread)
            down, error = solved(renewal, present.calendar(machine))
            with np.errstate(divide="ignore"):
                odds[owner] += np.append(down / (1 - down), renewal.odds_down if fixed is None else 0)
            rough += [machine.name] * (error > 0.01)
    if rough:
        warn(f"{place_of(plant)}the availability of {listing(rough)} over time may be over 1% off", AccuracyWarning)
    return np.divide(odds, 1 + odds, out=np.ones_like(odds), where=np.isfinite(odds))
