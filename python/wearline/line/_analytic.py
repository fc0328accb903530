"""Two machines by the fluid solver: the paper's two phases, and the refined method."""

import functools
import itertools

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline.line._phases import Chain, Mixture, exact_chain, refined_chains, two_phase_chain
from wearline.line._serial import Line
from wearline.line._steady import Steady
from wearline.wear._distribution import Never

# Calibrated on random lines (see docs/background/two-machines.md): the error is rarely above this many times the
# lives' misfit, times the share of the throughput that depends on more than their means.
MISFIT_FACTOR = 1.5


def obstacle(line: Line) -> str | None:
    """Why the two-machine methods do not apply, if so."""
    plant = line.plant
    if len(line.stations) != 2 or len(line.units) != 2:
        return "it solves exactly two machines in series"
    if plant.material != "flow":
        return 'it needs material = "flow"'
    if plant.failures != "time":
        return 'it needs failures = "time"'
    return repair_obstacle(line)


def repair_obstacle(line: Line) -> str | None:
    if line.crews_limit:
        return "it needs a repair crew for every machine"
    for unit in line.units:
        if unit.keys.repair_cv != 1 and not isinstance(unit.life, Never):
            return f'it needs exponential repairs, and "{unit.name}" has repair_cv = {unit.keys.repair_cv:g}'
    return None


def _solve(line: Line, chains: tuple[Chain, ...], levels: list[float]) -> Floats:
    first, second = (
        _core.MarkovMachine(unit.rate, chain.entry.tolist(), chain.rates.tolist(), unit.mttr)
        for unit, chain in zip(line.units, chains, strict=True)
    )
    return _core.solve_two_machine(first, second, line.stations[0].buffer, levels)


def _mix(line: Line, mixtures: list[Mixture], levels: list[float]) -> tuple[Floats, Floats]:
    """The weighted solution, and the throughput of each pair of chains."""
    pairs = list(itertools.product(*mixtures))
    rows = np.array([_solve(line, (first, second), levels) for (_, first), (_, second) in pairs])
    weights = np.array([first * second for (first, _), (second, _) in pairs])
    return weights @ rows, rows[:, 0].reshape([len(mixture) for mixture in mixtures])


def _cdf(line: Line, mixtures: list[Mixture], levels: Floats) -> Floats:
    return np.clip(_mix(line, mixtures, levels.ravel().tolist())[0][7:], 0, 1).reshape(levels.shape)


def _steady(line: Line, mixtures: list[Mixture], figures: Floats, error: float | None) -> Steady:
    station = line.stations[0]
    # Extrapolation can overshoot the bounds that every line obeys.
    throughput = min(figures[0], *(s.isolated_rate for s in line.stations))
    level, (empty, full) = np.clip(figures[2], 0, station.buffer), np.clip(figures[3:5], 0, 1)
    blocked, starved = (max(unit.availability - throughput / unit.rate, 0) for unit in line.units)
    if all(isinstance(unit.life, Never) for unit in line.units) and station.rate == line.stations[1].rate:
        level, empty, full = station.level, station.level == 0, station.level == station.buffer  # It never moves.
        return Steady(float(throughput), np.array([[level, empty, full]]), np.zeros((2, 2)), error)
    buffers, losses = np.array([[level, empty, full]]), np.array([[0, blocked], [starved, 0]])
    return Steady(float(throughput), buffers, losses, error, cdf=functools.partial(_cdf, line, mixtures))


def two_phase(line: Line) -> Steady:
    mixtures = [[(1.0, two_phase_chain(unit.life))] for unit in line.units]
    exact = all(exact_chain(unit.life) for unit in line.units)
    return _steady(line, mixtures, _mix(line, mixtures, [])[0], 0.0 if exact else None)


def refined(line: Line) -> Steady:
    chosen = [refined_chains(unit.life) for unit in line.units]
    mixtures = [mixture for mixture, _ in chosen]
    figures, grid = _mix(line, mixtures, [])
    first, second = line.units
    unbuffered = min(first.rate, second.rate) * first.availability * second.availability
    unlimited = min(station.isolated_rate for station in line.stations)
    at_stake = max(min(figures[0] - unbuffered, unlimited - figures[0]), 0) / figures[0]
    error = MISFIT_FACTOR * sum(misfit for _, misfit in chosen) * at_stake

    # A third point, at two phases, shows the curvature that the straight line leaves out.
    for i, unit in enumerate(line.units):
        if len(mixtures[i]) == 2:
            chains = [mixture[0][1] for mixture in mixtures]
            chains[i] = Chain.erlang(float(unit.life.mean()), 2)
            four, eight = grid[:, 0] if i == 0 else grid[0]
            error += abs(_solve(line, tuple(chains), [])[0] - 3 * four + 2 * eight) / 3 / figures[0]
    if grid.size == 4:
        error += abs(grid[0, 0] - grid[0, 1] - grid[1, 0] + grid[1, 1]) / figures[0]
    return _steady(line, mixtures, figures, float(error))
