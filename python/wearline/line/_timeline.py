"""A forecast in detail: its course over time, and the events of one replication."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline._execution import progress
from wearline._result import frozen
from wearline.line._recursion import Steps
from wearline.line._replicate import Job
from wearline.line._runs import simulate

if TYPE_CHECKING:
    import pandas as pd

POINTS, REPLICATIONS, MAX_EVENTS = 101, 1000, 3_000_000

# In the order of the core's EventKind.
EVENTS = ["fails", "repair starts", "repaired", "stops", "stop ends", "maintenance due", "maintenance dropped"]
EVENTS += ["maintenance starts", "maintained", "sleeps", "wakes", "warmed up", "buffer empty", "buffer full"]
EVENTS += ["loads", "finishes", "unloads"]


@dataclass(frozen=True, eq=False)
class BufferCourse:
    after: str
    size: float
    mean: Floats
    stderr: Floats


@dataclass(frozen=True, eq=False)
class Timeline:
    """Output so far and buffer levels at evenly spaced times, from the first `replications` of the forecast."""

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
    times, stations = np.linspace(0, job.horizon, POINTS), job.line.stations[:-1]
    if steps is None:
        count = min(job.replications, REPLICATIONS)
        with progress("Tracing the course over time") as report:
            run = job.run(0, count, times.tolist())
            runs = simulate(job.line.to_core(), job.orders.to_core(job.line), run, job.execution, report)
        output, levels = runs.sampled_output, frozen(runs.sampled_level).transpose(1, 2, 0)
        stderr = output.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else np.full(POINTS, np.inf)
    else:
        count, output, stderr = None, np.interp(times, steps.times, steps.output)[None], np.zeros(POINTS)
        levels = frozen(np.array([[np.interp(times, steps.times, level), stderr] for level in steps.levels.T]))
    bands = np.quantile(output, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0, method="inverted_cdf")
    buffers = tuple(BufferCourse(s.name, s.buffer, *level) for s, level in zip(stations, levels, strict=True))
    mean, stderr, p05, p25, p50, p75, p95 = frozen(np.vstack([output.mean(axis=0), stderr, bands]))
    return Timeline(frozen(times), count, mean, stderr, p05, p25, p50, p75, p95, buffers)


def event_log(job: Job, replication: int) -> pd.DataFrame:
    import pandas as pd

    line, orders = job.line.to_core(), job.orders.to_core(job.line)
    time, machine, kind, output, level = _core.event_log(
        line, orders, job.run(replication, 1), MAX_EVENTS, job.execution.core()
    ).T
    names = [unit.name for unit in job.line.units]
    at_end = machine >= len(names) - len(job.line.stations[-1].units)
    return pd.DataFrame(
        {
            "time": time,
            "machine": pd.Categorical.from_codes(machine.astype(int), names),
            "event": pd.Categorical.from_codes(kind.astype(int), EVENTS),
            "buffer_level": np.where(at_end, np.nan, level),
            "output": output,
        }
    )
