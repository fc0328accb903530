"""Many replications of a forecast in bounded memory: in chunks, of which only the first keep their samples."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.compiled import _core
from wearline._base.distribute import CLUSTER_FACTOR, Executor, in_pieces
from wearline._base.errors import InputError
from wearline._base.estimates import Estimate, Outcome, estimate, quantiles
from wearline._base.execution import Execution, ReportProgress, part_of
from wearline._base.moments import Moments
from wearline.simulation._details import figures_of, mean_lead_time
from wearline.simulation._simulator import Simulator, work_per_time
from wearline.system._line import Line
from wearline.system._money import Prices
from wearline.system._orders import Orders

# A chunk is also an executor's task, so slow replications go in smaller ones, of about CHUNK_WORK.
CHUNK, LEAST_CHUNK, CHUNK_WORK = 2**16, 2**10, 4e9
KEPT = 2**20  # Quantiles come from this many replications at most.
MAX_WORK = 2e13  # About five hours of one core.
LIFE_UNDER_A_RULE = 3000  # The work of drawing its signal.

Value = Callable[["_core.Simulation"], Floats]  # Of each replication's final state.


@dataclass(frozen=True)
class Job:
    line: Line
    orders: Orders
    horizon: float
    target: float | None
    replications: int
    execution: Execution
    value: Value | None = None

    @property
    def baseline(self) -> Orders:
        """What the orders are compared with: the standing rules alone, or if those are all there is, nothing."""
        rules = Orders(rules=self.orders.rules)
        return Orders() if rules == self.orders else rules

    def work(self) -> float:
        """Of one replication; see `work_per_time`."""
        per_time, machines = work_per_time(self.line), len(self.line.machines)
        slowest = min(station.rate for station in self.line.stations)
        restarts = sum(slowest / min(rule.wake_parts, rule.wake_room) for rule in self.orders.sleep_rules)
        events = 2 * len(self.orders.stops) + 3 * len(self.orders.maintenance) + 3 * restarts * self.horizon
        work = per_time * self.horizon + events * (60 + 2 * machines) + (200 if self.value else 50) * machines
        if self.orders.rules:
            ageing = [cause for machine in self.line.machines for cause in machine.causes if cause.ages]
            work += LIFE_UNDER_A_RULE * sum(1 + self.horizon * cause.odds_down / cause.mttr for cause in ageing)
        return work

    def check_size(self, *, distributed: bool = False) -> None:
        work, limit = self.replications * self.work(), MAX_WORK * (CLUSTER_FACTOR if distributed else 1)
        if not work <= limit:
            raise InputError(
                f"{self.replications:,} replications over a horizon of {self.horizon:g} are {work / limit:.3g} times "
                f"the limit of work, which is about {limit / MAX_WORK * 5:.0f} hours of one core; ask for fewer, or "
                "a shorter horizon"
            )


@dataclass(frozen=True)
class Chunk:
    count: int
    figures: dict[str, Estimate]
    by_part: dict[str, tuple[Floats, Floats]]  # See `figures_of`.
    engine: str
    samples: dict[str, Floats]


def run_chunk(job: Job, piece: range, execution: Execution, report: ReportProgress | None) -> Chunk:
    simulator, prices = Simulator(job.line, execution), Prices.of(job.line)
    share = 0.5 if job.orders else 1.0
    runs = simulator.run(
        job.horizon,
        piece,
        job.orders,
        target=job.target,
        keep_final_state=bool(job.value),
        report=part_of(report, 0, share),
    )
    profit = prices.profit(runs.good_parts, runs.energy, runs.upkeep)
    samples = {"parts": runs.parts, "energy_kwh": runs.energy * prices.hours, "profit": profit}
    samples |= {name: getattr(runs, name) for name in varying_figures(job.line)}
    means = {"upkeep": runs.upkeep, "wip": runs.wip, "deadlocked": runs.deadlocked}
    if job.orders:
        plain = simulator.run(
            job.horizon, piece, job.baseline, keep_final_state=bool(job.value), report=part_of(report, share, share)
        )
        if job.value:
            means["end_value_gain"] = difference(job.value(runs), job.value(plain))
        samples["parts_lost"] = difference(plain.parts, runs.parts)
        means["energy_saved_kwh"] = difference(plain.energy, runs.energy) * prices.hours
        means["profit_gain"] = difference(profit, prices.profit(plain.good_parts, plain.energy, plain.upkeep))
    if job.target is not None:
        means["p_target"] = np.isfinite(runs.target_time).astype(float)
    figures = {name: estimate(values) for name, values in (samples | means).items()}
    figures["lead_time"] = mean_lead_time(runs)
    kept = samples | {"target_time": runs.target_time} if piece.start < KEPT else {}
    return Chunk(len(piece), figures, figures_of(runs), runs.engine, kept)


def varying_figures(line: Line) -> list[str]:
    """Those that this line makes differ from 0 and from its parts."""
    scraps = line.plant.defects or any(machine.description.scrap for machine in line.machines)
    return ["scrapped"] * scraps + ["good_parts"] * line.plant.defects


def difference(first: Floats, second: Floats) -> Floats:
    """Paired runs that make the same still differ by rounding."""
    return np.where(np.abs(first - second) > 1e-11 * np.abs(first), first - second, 0.0)


class Totals:
    """The chunks' figures, merged in order."""

    def __init__(self) -> None:
        self._moments: dict[str, Moments] = {}
        self._by_part: dict[str, Moments] = {}
        self.engine = ""
        self._samples: dict[str, list[Floats]] = {}

    def add(self, chunk: Chunk) -> None:
        for name, figure in chunk.figures.items():
            self._moments.setdefault(name, Moments()).add(chunk.count, figure.mean, figure.stderr)
        for name, (means, errors) in chunk.by_part.items():
            self._by_part.setdefault(name, Moments()).add(chunk.count, means, errors)
        self.engine = chunk.engine
        for name, values in chunk.samples.items():
            self._samples.setdefault(name, []).append(values)

    def estimate(self, name: str) -> Estimate:
        return Estimate(float(self._moments[name].mean), float(self._moments[name].stderr))

    @functools.cached_property
    def figures(self) -> dict[str, list[Estimate]]:
        """By machine, mode, team or buffer, once all chunks are in."""
        return {
            name: list(map(Estimate, own.mean.tolist(), own.stderr.tolist())) for name, own in self._by_part.items()
        }

    def by_machine(self, name: str) -> list[Estimate]:
        return self.figures[name]

    def samples(self, name: str) -> Floats:
        return np.concatenate(self._samples[name])

    def outcome(self, name: str) -> Outcome:
        figure = self.estimate(name)
        return Outcome(figure.mean, figure.stderr, *quantiles(self.samples(name)))


def replicate(job: Job, report: ReportProgress, executor: Executor | None = None) -> Totals:
    totals, size = Totals(), min(CHUNK, max(2 ** math.floor(math.log2(CHUNK_WORK / job.work())), LEAST_CHUNK))
    for chunk in in_pieces(functools.partial(run_chunk, job), job.replications, size, job.execution, executor, report):
        totals.add(chunk)
    return totals
