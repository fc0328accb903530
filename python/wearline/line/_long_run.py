"""Long-run throughput by simulation: independent runs, each without its first fifth, as long as the precision needs."""

import math

import numpy as np

from wearline import _core
from wearline._errors import AccuracyWarning, InputError, warn
from wearline._execution import Execution, Report
from wearline._result import estimate, number
from wearline.line._phases import variation_of
from wearline.line._runs import Runs, simulate, work_per_time
from wearline.line._serial import Line
from wearline.line._steady import Steady
from wearline.wear._distribution import Never

REPLICATIONS = 64
MAX_WORK = 6e10  # About a minute of one core.
SETTLING = 0.2


def near_steady_levels(line: Line) -> Line:
    """Start full before the weakest station and empty after it: a large buffer would take very long to get there."""
    rates = np.array([station.isolated_rate for station in line.stations])
    before, after = np.minimum.accumulate(rates)[:-1], np.minimum.accumulate(rates[::-1])[::-1][1:]
    sizes = [station.buffer for station in line.stations[:-1]]
    steady = all(isinstance(unit.life, Never) and not unit.keys.cycle_cv for unit in line.units)
    ties = [station.level if steady else station.buffer // 2 for station in line.stations[:-1]]
    return line.with_buffers(sizes, np.where(before > after, sizes, np.where(before < after, 0, ties)).tolist())


def shortest_horizon(line: Line, precision: float) -> float:
    """Long enough to see many failures of every machine that matters, and to count whole parts finely."""
    horizon = 0.0
    for unit in line.units:
        if 1 - unit.availability > precision / 20:
            up = float(unit.life.mean()) * (1 + variation_of(unit.life))
            horizon = max(horizon, 25 * (up + unit.mttr * (1 + unit.keys.repair_cv**2)))
    cycle = 1 / min(station.rate for station in line.stations)
    if line.plant.material == "parts":
        horizon = max(horizon, 5 * cycle / precision)
    return 5 * cycle * math.ceil(horizon / (5 * cycle)) or cycle  # Whole cycles count a regular line exactly.


def run_long(line: Line, horizon: float, replications: int, execution: Execution, report: Report | None = None) -> Runs:
    """`parts` of the result is each replication's throughput."""
    settling = SETTLING * horizon
    run = _core.Run(
        horizon, replications, execution.seed, sample_times=[settling, horizon], long_run=True, settling=settling
    )
    runs = simulate(near_steady_levels(line).to_core(), _core.Orders(), run, execution, report)
    runs.parts[:] /= horizon - settling
    return runs


def long_run(
    line: Line, precision: float, replications: int, execution: Execution, report: Report | None = None
) -> Steady:
    longest = MAX_WORK / replications / max(work_per_time(line), 1e-200)
    needed = shortest_horizon(line, precision)
    horizon = min(needed, longest)
    sizes = np.array([station.buffer for station in line.stations[:-1]])
    while True:
        runs = run_long(line, horizon, replications, execution, report)
        rate = estimate(runs.parts)
        if rate.mean == 0 and horizon >= longest:
            raise InputError(f"{line.plant._place()}the line made nothing in the longest run allowed; check its units")
        allowed = precision * rate.mean
        # The warm-up is over when the buffers neither gain nor lose on the whole, nor any of them much.
        change = runs.sampled_level[1, :, 0] - runs.sampled_level[0, :, 0]
        noise = np.hypot(*runs.sampled_level[:, :, 1])
        leak = abs(change.sum()) / ((1 - SETTLING) * horizon)
        moving = bool(np.any(np.abs(change) > 5 * noise + 0.02 * sizes + (line.plant.material == "parts")))
        converged = (
            rate.mean > 0 and rate.stderr <= allowed and leak <= allowed / 2 and not moving and horizon >= needed
        )
        if converged or horizon >= longest:
            break
        growth = max(1.3 * (rate.stderr / allowed) ** 2, 2 * leak / allowed, 4 * moving) if allowed else 100
        horizon = min(horizon * min(math.ceil(growth), 1000), longest)

    if not converged:
        cause = f"its standard error is {number(100 * rate.stderr / rate.mean, 2)}%, not {number(100 * precision, 2)}%"
        if rate.stderr <= allowed:
            cause = "it saw too few of the rarest failures" if horizon < needed else "the buffers had not settled"
        warn(f"the simulation of the long run stopped at its limit of work: {cause}", AccuracyWarning)
    buffers, losses = runs.buffers, runs.machines[:, 1:3]
    return Steady(
        rate.mean,
        buffers[..., 0],
        losses[..., 0],
        stderr=rate.stderr,
        buffers_stderr=buffers[..., 1],
        losses_stderr=losses[..., 1],
        converged=converged,
    )
