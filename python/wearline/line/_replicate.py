"""Many replications of a forecast in bounded memory: in chunks, of which only the first keep their samples."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline._distribute import CLUSTER_FACTOR, Executor, in_pieces
from wearline._errors import InputError
from wearline._execution import Execution, Report, part_of
from wearline._moments import Moments
from wearline._result import Estimate, Outcome, estimate, quantiles
from wearline.line._money import Prices
from wearline.line._orders import Orders
from wearline.line._runs import simulate, work_per_time
from wearline.line._serial import Line

# A chunk is also an executor's task, so slow replications go in smaller ones, of about CHUNK_WORK.
CHUNK, LEAST_CHUNK, CHUNK_WORK = 2**16, 2**10, 4e9
KEPT = 2**20  # Quantiles come from this many replications at most.
MAX_WORK = 2e13  # About five hours of one core.


@dataclass(frozen=True)
class Job:
    line: Line
    orders: Orders
    horizon: float
    target: float | None
    replications: int
    execution: Execution

    def work(self) -> float:
        """Of one replication; see `work_per_time`."""
        per_time, machines = work_per_time(self.line), len(self.line.units)
        slowest = min(station.rate for station in self.line.stations)
        restarts = sum(slowest / min(rule.wake_parts, rule.wake_room) for rule in self.orders.sleep_rules)
        events = 2 * len(self.orders.stops) + 3 * restarts * self.horizon
        return per_time * self.horizon + events * (60 + 2 * machines) + 50 * machines

    def check_size(self, *, distributed: bool = False) -> None:
        work, limit = self.replications * self.work(), MAX_WORK * (CLUSTER_FACTOR if distributed else 1)
        if not work <= limit:
            raise InputError(
                f"{self.replications:,} replications over a horizon of {self.horizon:g} are {work / limit:.3g} times "
                f"the limit of work, which is about {limit / MAX_WORK * 5:.0f} hours of one core; ask for fewer, or "
                "a shorter horizon"
            )

    def run(self, first: int, count: int, sample_times: list[float] | None = None) -> _core.Run:
        return _core.Run(self.horizon, count, self.execution.seed, first, self.target or math.inf, sample_times or [])


@dataclass(frozen=True)
class Chunk:
    count: int
    figures: dict[str, Floats]  # The last axis of each is (mean, standard error).
    samples: dict[str, Floats]


def run_chunk(job: Job, piece: range, execution: Execution, report: Report | None) -> Chunk:
    first, count, prices, line = piece.start, len(piece), Prices.of(job.line), job.line.to_core()
    share = 0.5 if job.orders else 1.0
    runs = simulate(line, job.orders.to_core(job.line), job.run(first, count), execution, part_of(report, 0, share))
    profit = prices.profit(runs.parts, runs.energy, runs.upkeep)
    samples = {"parts": runs.parts, "energy_kwh": runs.energy * prices.hours, "profit": profit}
    means = {"upkeep": runs.upkeep}
    if job.orders:
        plain = simulate(line, _core.Orders(), job.run(first, count), execution, part_of(report, share, share))
        samples["parts_lost"] = difference(plain.parts, runs.parts)
        means["energy_saved_kwh"] = difference(plain.energy, runs.energy) * prices.hours
        means["profit_gain"] = difference(profit, prices.profit(plain.parts, plain.energy, plain.upkeep))
    if job.target is not None:
        means["p_target"] = np.isfinite(runs.target_time).astype(float)
    estimates = {name: estimate(values) for name, values in (samples | means).items()}
    figures = {name: np.array([e.mean, e.stderr]) for name, e in estimates.items()} | {"machines": runs.machines}
    return Chunk(count, figures, samples | {"target_time": runs.target_time} if first < KEPT else {})


def difference(first: Floats, second: Floats) -> Floats:
    """Paired runs that make the same still differ by rounding."""
    return np.where(np.abs(first - second) > 1e-11 * np.abs(first), first - second, 0.0)


class Totals:
    """The chunks' figures, merged in order."""

    def __init__(self) -> None:
        self._moments: dict[str, Moments] = {}
        self._samples: dict[str, list[Floats]] = {}

    def add(self, chunk: Chunk) -> None:
        for name, figure in chunk.figures.items():
            self._moments.setdefault(name, Moments()).add(chunk.count, figure[..., 0], figure[..., 1])
        for name, values in chunk.samples.items():
            self._samples.setdefault(name, []).append(values)

    def figure(self, name: str) -> tuple[Floats, Floats]:
        return self._moments[name].mean, self._moments[name].stderr

    def estimate(self, name: str) -> Estimate:
        return Estimate(*map(float, self.figure(name)))

    def samples(self, name: str) -> Floats:
        return np.concatenate(self._samples[name])

    def outcome(self, name: str) -> Outcome:
        mean, stderr = map(float, self.figure(name))
        return Outcome(mean, stderr, *quantiles(self.samples(name)))


def replicate(job: Job, report: Report, executor: Executor | None = None) -> Totals:
    totals, size = Totals(), min(CHUNK, max(2 ** math.floor(math.log2(CHUNK_WORK / job.work())), LEAST_CHUNK))
    for chunk in in_pieces(functools.partial(run_chunk, job), job.replications, size, job.execution, executor, report):
        totals.add(chunk)
    return totals
