"""Two machines by the fluid solver: the paper's two phases, and the refined method."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.compiled import _core
from wearline.analytic._phases import Chain, Mixture, exact_chain, refined_chains, two_phase_chain
from wearline.system._line import Line
from wearline.system._methods import BASIC_KEYS, Honours
from wearline.system._steady import Steady
from wearline.wear._distribution import Never

# Calibrated on random lines (see docs/background/two-machines.md): the error is rarely above this many times the
# lives' misfit, times the share of the throughput that depends on more than their means.
MISFIT_FACTOR = 1.5


HONOURS = Honours(
    BASIC_KEYS,
    {
        "material": 'material = "flow"',
        "failures": 'failures = "time"',
        "repair_cv": "exponential repairs",
        "repair_crews": "a repair crew for every machine",
    },
)


def obstacle(line: Line) -> str | None:
    """Why the two-machine methods do not apply, if so."""
    if len(line.stations) != 2 or len(line.machines) != 2:
        return "it solves exactly two machines in series"
    return HONOURS.obstacle(line)


def solve_chains(line: Line, chains: Sequence[Chain], levels: Sequence[float] = ()) -> _core.TwoMachineSolution:
    first, second = (
        _core.MarkovMachine(machine.rate, chain.entry.tolist(), chain.rates.tolist(), machine.mttr)
        for machine, chain in zip(line.machines, chains, strict=True)
    )
    return _core.solve_two_machine(first, second, line.stations[0].buffer, levels)


class _Mixed:
    """The solutions for each pair of chains, and their weighted sums."""

    def __init__(self, line: Line, mixtures: list[Mixture], levels: Sequence[float] = ()) -> None:
        pairs = list(itertools.product(*mixtures))
        self.solutions = [solve_chains(line, (first, second), levels) for (_, first), (_, second) in pairs]
        self._weights = np.array([first * second for (first, _), (second, _) in pairs])

    def figure(self, name: str) -> Any:
        return self._weights @ np.array([getattr(solution, name) for solution in self.solutions])


def _cdf(line: Line, mixtures: list[Mixture], levels: Floats) -> Floats:
    return np.clip(_Mixed(line, mixtures, levels.ravel().tolist()).figure("cdf"), 0, 1).reshape(levels.shape)


def _steady(line: Line, mixtures: list[Mixture], mixed: _Mixed, error: float | None) -> Steady:
    station = line.stations[0]
    # Extrapolation can overshoot the bounds that every line obeys.
    throughput = float(min(mixed.figure("throughput"), *(s.isolated_rate for s in line.stations)))
    if all(isinstance(machine.life, Never) for machine in line.machines) and station.rate == line.stations[1].rate:
        level = np.array([station.level])  # It never moves.
        buffers = {"mean_level": level, "p_empty": 1.0 * (level == 0), "p_full": 1.0 * (level == station.buffer)}
        return Steady(throughput, buffers, {"starved": np.zeros(2), "blocked": np.zeros(2)}, error)
    limits = {"mean_level": station.buffer, "p_empty": 1, "p_full": 1}
    buffers = {name: np.clip([mixed.figure(name)], 0, most) for name, most in limits.items()}
    blocked, starved = (max(machine.availability - throughput / machine.rate, 0.0) for machine in line.machines)
    losses = {"starved": np.array([0, starved]), "blocked": np.array([blocked, 0])}
    return Steady(throughput, buffers, losses, error, cdf=functools.partial(_cdf, line, mixtures))


def two_phase(line: Line) -> Steady:
    mixtures = [[(1.0, two_phase_chain(machine.life))] for machine in line.machines]
    exact = all(exact_chain(machine.life) for machine in line.machines)
    return _steady(line, mixtures, _Mixed(line, mixtures), 0.0 if exact else None)


def refined(line: Line) -> Steady:
    chosen = [refined_chains(machine.life) for machine in line.machines]
    mixtures = [mixture for mixture, _ in chosen]
    mixed = _Mixed(line, mixtures)
    throughput = mixed.figure("throughput")
    grid = np.reshape([solution.throughput for solution in mixed.solutions], [len(mixture) for mixture in mixtures])
    first, second = line.machines
    unbuffered = min(first.rate, second.rate) * first.availability * second.availability
    unlimited = min(station.isolated_rate for station in line.stations)
    at_stake = max(min(throughput - unbuffered, unlimited - throughput), 0) / throughput
    error = MISFIT_FACTOR * sum(misfit for _, misfit in chosen) * at_stake

    # A third point, at two phases, shows the curvature that the straight line leaves out.
    for i, machine in enumerate(line.machines):
        if len(mixtures[i]) == 2:
            chains = [mixture[0][1] for mixture in mixtures]
            chains[i] = Chain.erlang(float(machine.life.mean()), 2)
            four, eight = grid[:, 0] if i == 0 else grid[0]
            error += abs(solve_chains(line, chains).throughput - 3 * four + 2 * eight) / 3 / throughput
    if grid.size == 4:
        error += abs(grid[0, 0] - grid[0, 1] - grid[1, 0] + grid[1, 1]) / throughput
    return _steady(line, mixtures, mixed, float(error))
