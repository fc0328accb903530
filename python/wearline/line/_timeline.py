"""A forecast in detail: its course over time, and the events of one replication."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.execution import progress
from wearline._base.result import frozen
from wearline.analytic._recursion import Steps
from wearline.simulation._replicate import Job
from wearline.simulation._simulator import EVENTS, Simulator

if TYPE_CHECKING:
    import pandas as pd

POINTS, REPLICATIONS, MAX_EVENTS = 101, 1000, 3_000_000


@dataclass(frozen=True, eq=False)
class BufferCourse:
    """A buffer's level at the timeline's times.

    Attributes:
        after: the machine or station before it.
        size: its places.
        mean, stderr: the mean level, and its standard error.
        to: the machine after it, where `after` has a buffer on each of several links.
    """

    after: str
    size: float
    mean: Floats
    stderr: Floats
    to: str | None = None

    @property
    def _name(self) -> str:
        return self.after + (f" → {self.to}" if self.to else "")


@dataclass(frozen=True, eq=False)
class Timeline:
    """Output so far and buffer levels at evenly spaced times, from the first `replications` of the forecast.

    Attributes:
        times: from 0 to the horizon.
        replications: how many runs were simulated.
        output, output_stderr: the mean output so far, and its standard error.
        output_p05, output_p25, output_p50, output_p75, output_p95: its quantiles.
        buffers: each one's course.
    """

    times: Floats
    replications: int | None
    output: Floats
    output_stderr: Floats
    output_p05: Floats
    output_p25: Floats
    output_p50: Floats
    output_p75: Floats
    output_p95: Floats
    buffers: tuple[BufferCourse, ...]


def timeline(job: Job, steps: Steps | None) -> Timeline:
    times = np.linspace(0, job.horizon, POINTS)
    if steps is None:
        count = min(job.replications, REPLICATIONS)
        with progress("Tracing the course over time") as report:
            simulator = Simulator(job.line, job.execution)
            runs = simulator.run(job.horizon, range(count), job.orders, sample_times=times.tolist(), report=report)
        output, levels, errors = runs.sampled_output, runs.sampled_level["mean"].T, runs.sampled_level["stderr"].T
        stderr = output.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else np.full(POINTS, np.inf)
    else:
        count, output, stderr = None, np.interp(times, steps.times, steps.output)[None], np.zeros(POINTS)
        levels = np.array([np.interp(times, steps.times, level) for level in steps.levels.T])
        errors = np.zeros_like(levels)
    bands = np.quantile(output, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, method="inverted_cdf")
    courses = zip(job.line.buffers, frozen(levels), frozen(errors), strict=True)
    buffers = tuple(
        BufferCourse(own.station.name, own.station.buffer, level, error, own.to) for own, level, error in courses
    )
    mean, stderr, p05, p25, p50, p75, p95 = frozen(np.vstack([output.mean(axis=0), stderr, bands]))
    return Timeline(frozen(times), count, mean, stderr, p05, p25, p50, p75, p95, buffers)


def event_log(job: Job, replication: int) -> pd.DataFrame:
    import pandas as pd

    log = Simulator(job.line, job.execution).events(job.horizon, replication, job.orders, MAX_EVENTS)
    names = [machine.name for machine in job.line.machines]
    at_end = np.array([not s.links for s in job.line.stations for _ in s.machines])[log["machine"]]
    return pd.DataFrame(
        {
            "time": log["time"],
            "machine": pd.Categorical.from_codes(log["machine"].astype(int), names),
            "event": pd.Categorical.from_codes(log["kind"].astype(int), EVENTS),
            "buffer_level": np.where(at_end, np.nan, log["level"]),
            "output": log["output"],
        }
    )
