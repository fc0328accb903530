"""Choosing and running a method of long-run throughput."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np

from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_number, check_whole, warn
from wearline._base.estimates import Estimate
from wearline._base.execution import Execution, progress
from wearline.analytic import _two_machines
from wearline.analytic._decomposition import (
    Decomposer,
    check_decomposable,
    is_exponential,
    outside_measured_range,
    warn_if_unmeasured,
)
from wearline.plant._access import place_of
from wearline.simulation._long_run import REPLICATIONS, long_run
from wearline.system._line import Line
from wearline.system._methods import PAPER_LINE
from wearline.system._steady import Figures, Steady
from wearline.wear._distribution import Never

METHODS = ("auto", "two-phase", "refined", "simulation", "decomposition", "classical")
PRECISION = 1e-3
# `auto` promises 0.3%. It keeps an analytic result whose estimated error is within the first of these, and otherwise
# simulates two machines until the promise is six standard errors.
TRUSTED_ERROR, TWO_MACHINE_PRECISION = 2e-3, 5e-4


@dataclass(frozen=True)
class Solver:
    """A method of long-run throughput with its settings."""

    method: str = "auto"
    precision: float | None = None
    replications: int = REPLICATIONS
    execution: Execution = dataclasses.field(default_factory=Execution)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        object.__setattr__(self, "replications", check_whole("replications", self.replications, 8, 10**6))
        if self.precision is not None and check_number("precision", self.precision) > 0.1:
            raise InputError(f"precision is {self.precision:g}; it is a share, at most 0.1 (0.001 means 0.1%)")

    def solve(self, line: Line) -> tuple[str, Steady]:
        """The method that was used, and its result. Every up period of the line's machines must have one life."""
        method, steady = self._solve(line)
        if line.share == 1:
            return method, steady

        def on_clock(figures: Figures) -> Figures:
            return {name: values * line.share for name, values in figures.items()}

        return method, dataclasses.replace(
            steady,
            throughput=steady.throughput * line.share,
            stderr=steady.stderr and steady.stderr * line.share,
            losses=on_clock(steady.losses),
            losses_stderr=steady.losses_stderr and on_clock(steady.losses_stderr),
        )

    def _solve(self, line: Line) -> tuple[str, Steady]:
        obstacle = _two_machines.obstacle(line)
        if obstacle and self.method in ("two-phase", "refined"):
            raise InputError(f'{place_of(line.plant)}the method "{self.method}" does not apply: {obstacle}; use "auto"')
        stopped = [machine.name for machine in line.machines if machine.down]
        if stopped and not PAPER_LINE.obstacle(line):
            return self._without_down_machines(line, obstacle is None)
        line = line.map_machines(lambda m: m.map_causes(lambda own: own.with_every_life(Never())) if m.down else m)
        if self.method == "two-phase":
            return "two-phase", _two_machines.two_phase(line)
        if self.method in ("decomposition", "classical"):
            return self.method, self._decompose(line, obstacle is None)
        if self.method == "auto" and obstacle and len(line.stations) <= 2 and is_exponential(line) and line.is_random:
            return "decomposition", Decomposer(line).steady()  # It is exact there, and nowhere else within 0.3%.
        if self.method != "simulation" and not obstacle:
            steady = _two_machines.refined(line)
            assert steady.error is not None
            if self.method == "refined" and steady.error > 3 * TRUSTED_ERROR:
                warn(f'the refined method may be {steady.error:.1%} off on this line; use "auto"', AccuracyWarning)
            if self.method == "refined" or steady.error <= min(TRUSTED_ERROR, 3 * (self.precision or 1)):
                return "refined", steady
        usual = TWO_MACHINE_PRECISION if self.method == "auto" and len(line.stations) == 2 else PRECISION
        with progress("Simulating the long run") as report:
            return "simulation", long_run(
                line, self.precision or usual, self.replications, self.execution, report, stopped
            )

    def _decompose(self, line: Line, is_analytic: bool) -> Steady:
        check_decomposable(line, self.method)
        if is_analytic and self.method == "decomposition":
            return _two_machines.refined(line)
        warn_if_unmeasured(outside_measured_range(line))
        return Decomposer(line, classical=self.method == "classical").steady()

    def _without_down_machines(self, line: Line, is_analytic: bool) -> tuple[str, Steady]:
        stations = [dataclasses.replace(s, machines=tuple(u for u in s.machines if not u.down)) for s in line.stations]
        if not all(station.machines for station in stations):
            method = self.method if self.method != "auto" else "refined" if is_analytic else "simulation"
            return method, _standstill(line, 0.0 if method == "simulation" else None)
        method, steady = self._solve(dataclasses.replace(line, stations=tuple(stations)))
        working = np.array([not machine.down for machine in line.machines])

        def spread(figures: Figures) -> Figures:
            return {name: np.where(working, values[np.cumsum(working) - 1], 0) for name, values in figures.items()}

        errors = None if steady.losses_stderr is None else spread(steady.losses_stderr)
        if simulated := steady.simulated:
            shares = iter(simulated.working)
            simulated = dataclasses.replace(
                simulated, working=[next(shares) if up else Estimate(0, 0) for up in working]
            )
        return method, dataclasses.replace(
            steady, losses=spread(steady.losses), losses_stderr=errors, simulated=simulated
        )


def _standstill(line: Line, stderr: float | None) -> Steady:
    """With a whole station down, material piles up before it and drains after it."""
    dead = [all(machine.down for machine in station.machines) for station in line.stations]
    sizes = line.sizes
    levels = np.array([station.level for station in line.stations[:-1]])
    ends = [0, *np.flatnonzero(dead), len(sizes)]
    for k, (begin, end) in enumerate(itertools.pairwise(ends)):
        stock = np.inf if k == 0 else 0 if k == len(ends) - 2 else levels[begin:end].sum()
        room_ahead = np.cumsum(sizes[begin:end][::-1])[::-1] - sizes[begin:end]
        levels[begin:end] = np.clip(stock - room_ahead, 0, sizes[begin:end])
    is_blocked = np.array(
        [
            s < dead.index(True) or (s > 0 and levels[s - 1] > 0)
            for s, own in enumerate(line.stations)
            for _ in own.machines
        ]
    )
    on_clock = line.plant.failures == "time"
    up = np.array([0.0 if machine.down else machine.availability if on_clock else 1.0 for machine in line.machines])
    buffers = {"mean_level": levels, "p_empty": 1.0 * (levels == 0), "p_full": 1.0 * (levels == sizes)}
    losses = {"starved": np.where(is_blocked, 0, up), "blocked": np.where(is_blocked, up, 0)}
    return Steady(0.0, buffers, losses, stderr=stderr)
