"""Long-run throughput by simulation: independent runs, each without its first fifth, as long as the precision needs."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, listing, warn
from wearline._base.estimates import Estimate, estimate, number
from wearline._base.execution import Execution, ReportProgress
from wearline.plant._access import place_of
from wearline.simulation._details import Details, figures_of, mean_lead_time, scaled
from wearline.simulation._simulator import Simulator, work_per_time
from wearline.system._flows import most_output, pace_of
from wearline.system._line import Line
from wearline.system._methods import PLAIN_LINE
from wearline.system._orders import Orders, Stop
from wearline.system._steady import BUFFER_FIGURES, LOSSES, Steady
from wearline.wear._distribution import variation_of

REPLICATIONS = 64
MIN_WORK, MAX_WORK = 1e7, 6e10  # About ten milliseconds and a minute of one core.
SETTLING = 0.2


def near_steady_levels(line: Line) -> Line:
    """Start full before the weakest station and empty after it: a large buffer would take very long to get there."""
    if PLAIN_LINE.obstacle(line):
        return line
    rates = np.array([station.isolated_rate for station in line.stations])
    before, after = np.minimum.accumulate(rates)[:-1], np.minimum.accumulate(rates[::-1])[::-1][1:]
    sizes = [station.buffer for station in line.stations[:-1]]
    ties = [station.buffer // 2 if line.is_random else station.level for station in line.stations[:-1]]
    return line.with_buffers(sizes, np.where(before > after, sizes, np.where(before < after, 0, ties)).tolist())


def in_whole_weeks(line: Line, horizon: float) -> float:
    """So that both the settling and the rest have the usual share of each shift."""
    week = next((own.week for m in line.machines for own in (m.calendar, m.repair_calendar) if own), None)
    return horizon if week is None else 5 * week * math.ceil(horizon / (5 * week) - 1e-9)


def shortest_horizon(line: Line, precision: float) -> float:
    """Long enough to see many failures of every machine that matters, and to count whole parts finely."""
    horizon = 0.0
    for machine in line.machines:
        for cause in machine.causes:
            if cause.odds_down * machine.availability > precision / 20:
                up = float(cause.life.mean()) * (1 + variation_of(cause.life))
                scheduled = 25 * (up + cause.mttr * (1 + cause.repair_cv**2))
                horizon = max(horizon, scheduled / getattr(machine.calendar, "share", 1))
    cycle = 1 / min(station.rate for station in line.stations)
    if PLAIN_LINE.obstacle(line):
        pace = pace_of(line)
        lump = max(machine.makes for station in line.stations if not station.links for machine in station.machines)
        cycle = lump / pace.output
        horizon = max(horizon, 100 / pace.slowest, 50 * sum(station.transfer_time for station in line.stations))
    if line.plant.material == "parts":
        horizon = max(horizon, 5 * cycle / precision)
    # Whole cycles count a regular line exactly.
    return in_whole_weeks(line, 5 * cycle * math.ceil(horizon / (5 * cycle)) or cycle)


def run_long(
    line: Line,
    horizon: float,
    replications: int,
    execution: Execution,
    report: ReportProgress | None = None,
    stopped: Collection[str] = (),
) -> _core.Simulation:
    """`parts`, `good_parts` and `scrapped` of the result are each replication's rates."""
    settling, simulator = SETTLING * horizon, Simulator(near_steady_levels(line), execution)
    runs = simulator.run(
        horizon,
        range(replications),
        Orders(stops=tuple(Stop(name, 0, 2 * horizon) for name in stopped)),
        sample_times=[settling, horizon],
        settling=settling,
        keep_shares=True,
        report=report,
    )
    for counts in (runs.parts, runs.good_parts, runs.scrapped):
        counts /= horizon - settling
    return runs


@dataclass(frozen=True)
class Simulated:
    """Rates and shares are on the clock."""

    engine: str
    working: list[Estimate]
    scrapped: Estimate
    good_parts: Estimate
    wip: Estimate
    lead_time: Estimate
    details: Details

    @classmethod
    def of(cls, line: Line, runs: _core.Simulation, horizon: float) -> Simulated:
        figures = {
            name: list(map(Estimate, *(own.tolist() for own in pair))) for name, pair in figures_of(runs).items()
        }
        levels = runs.sampled_level[0]["mean"].tolist()
        return cls(
            runs.engine,
            [scaled(share, line.share) for share in figures["working"]],
            scaled(estimate(runs.scrapped), line.share),
            scaled(estimate(runs.good_parts), line.share),
            estimate(runs.wip),
            mean_lead_time(runs),
            Details.of(line, figures, estimate(runs.deadlocked), levels, SETTLING * horizon, horizon),
        )


def controlled_rate(line: Line, runs: _core.Simulation) -> Estimate:
    """The mean throughput, less the part that is explained by lucky or unlucky failures.

    A machine's down time is on average a known multiple of the time in which it ages, so the excess over that is a
    control variate. This cuts the work several times over. Crews, shifts, modes and shocks would spoil the average.
    """
    odds = np.array([1 / machine.availability - 1 for machine in line.machines])
    excess = runs.down - odds * (runs.working if line.plant.failures == "operation" else 1 - runs.down)
    excess = (excess / (1 + odds))[:, runs.machines["failures"]["mean"] >= 5]  # Rare failures are too far from normal.
    count = len(runs.parts)
    is_known = not (line.crews_limit or line.has_shifts or line.plant.defects or any(m.modes for m in line.machines))
    if not is_known or not excess.size or count < 32:
        return estimate(runs.parts)
    groups = np.array_split(excess, min(excess.shape[1], count // 4), axis=1)
    design = np.column_stack([np.ones(count), *(group.sum(axis=1) for group in groups)])
    weights = np.linalg.pinv(design)
    coefficients = weights @ runs.parts
    variance = np.sum((runs.parts - design @ coefficients) ** 2) / (count - design.shape[1]) * weights[0] @ weights[0]
    # What happens less than once in all the failures that were seen may not have shown yet.
    unseen = coefficients[0] / (count * runs.machines["failures"]["mean"].sum())
    return Estimate(float(coefficients[0]), float(np.sqrt(variance + unseen**2)))


def long_run(
    line: Line,
    precision: float,
    replications: int,
    execution: Execution,
    report: ReportProgress | None = None,
    stopped: Collection[str] = (),
) -> Steady:
    """In scheduled time, if the line has one calendar. The `stopped` machines never work."""
    longest = in_whole_weeks(line, MAX_WORK / replications / max(work_per_time(line), 1e-200))
    needed = shortest_horizon(line, precision)
    horizon = min(needed * math.ceil(min(MIN_WORK / MAX_WORK * longest / needed, 100)), longest)
    sizes = np.array([buffer.station.buffer for buffer in line.buffers])
    stands_still = bool(stopped) and most_output(line, stopped) == 0
    while True:
        runs = run_long(line, horizon, replications, execution, report, stopped)
        rate = Estimate(0.0, 0.0) if stands_still else controlled_rate(line, runs)
        if (converged := stands_still) or runs.deadlocked.any():
            break
        if rate.mean == 0 and horizon >= longest:
            raise InputError(f"{place_of(line.plant)}the line made nothing in the longest run allowed; check its units")
        allowed = precision * rate.mean
        # The warm-up is over when the buffers neither gain nor lose on the whole, nor any of them much.
        settled, last = runs.sampled_level
        change, noise = last["mean"] - settled["mean"], np.hypot(settled["stderr"], last["stderr"])
        change[np.isinf(sizes)] = 0  # One without a limit may never settle, and holds nothing back.
        leak = abs(change.sum()) / ((1 - SETTLING) * horizon)
        moving = bool(np.any(np.abs(change) > 5 * noise + 0.02 * sizes + (line.plant.material == "parts")))
        converged = (
            rate.mean > 0 and rate.stderr <= allowed and leak <= allowed / 2 and not moving and horizon >= needed
        )
        if converged or horizon >= longest:
            break
        growth = max(1.3 * (rate.stderr / allowed) ** 2, 2 * leak / allowed, 4 * moving) if allowed else 100
        horizon = min(horizon * min(math.ceil(growth), 1000), longest)

    simulated = Simulated.of(line, runs, horizon)
    if simulated.details.deadlock and not stands_still:
        where = listing(simulated.details.deadlock.machines)
        warn(
            f"{place_of(line.plant)}the plant can come to a deadlock at {where}, after which it makes nothing; the "
            "rate "
            f"is only that of the first {number(horizon, 3)} {line.plant.time_unit or 'units of time'}",
            AccuracyWarning,
        )
    elif not converged:
        cause = f"its standard error is {number(100 * rate.stderr / rate.mean, 2)}%, not {number(100 * precision, 2)}%"
        if rate.stderr <= allowed:
            cause = "it saw too few of the rarest failures" if horizon < needed else "the buffers had not settled"
        warn(f"the simulation of the long run stopped at its limit of work: {cause}", AccuracyWarning)
    return Steady(
        rate.mean,
        {name: runs.buffers[name]["mean"] for name in BUFFER_FIGURES},
        {name: runs.machines[name]["mean"] for name in LOSSES},
        stderr=rate.stderr,
        buffers_stderr={name: runs.buffers[name]["stderr"] for name in BUFFER_FIGURES},
        losses_stderr={name: runs.machines[name]["stderr"] for name in LOSSES},
        converged=converged,
        simulated=simulated,
    )
