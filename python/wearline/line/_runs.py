"""Calls of the line simulator, and the limit on their size."""

from dataclasses import dataclass

from wearline import _core
from wearline._arrays import Floats
from wearline._execution import Execution, Report
from wearline.line._serial import Line

SHARES = ("working", "starved", "blocked", "down", "off")
COUNTS = ("failures", "maintained", "restarts")


@dataclass(frozen=True)
class Runs:
    """The simulator's output. The last axis of `machines`, `buffers` and `sampled_level` is (mean, standard error)."""

    parts: Floats
    energy: Floats
    upkeep: Floats
    target_time: Floats
    machines: Floats  # By machine, then SHARES and COUNTS.
    buffers: Floats  # By buffer, then mean level, p_empty and p_full.
    working: Floats  # If kept: shares of time by replication, then machine.
    down: Floats
    sampled_output: Floats  # By replication, then sample time.
    sampled_level: Floats  # By sample time, then buffer.


def simulate(
    line: _core.Line, orders: _core.Orders, run: _core.Run, execution: Execution, report: Report | None = None
) -> Runs:
    arrays = _core.simulate(line, orders, run, execution.core(report))
    replications = len(arrays["parts"])
    samples = len(arrays["sampled_output"]) // replications
    arrays["machines"] = arrays["machines"].reshape(-1, len(SHARES) + len(COUNTS), 2)
    arrays["buffers"] = arrays["buffers"].reshape(-1, 3, 2)
    for name in ("working", "down", "sampled_output"):
        arrays[name] = arrays[name].reshape(replications, -1)
    arrays["sampled_level"] = arrays["sampled_level"].reshape(
        samples, len(arrays["sampled_level"]) // max(samples, 1), 2
    )
    return Runs(**arrays)


def work_per_time(line: Line) -> float:
    """Roughly the nanoseconds that one replication takes per unit of simulated time. It is a count, not a timing, so
    that limits on work fall in the same place on every computer."""
    outages = sum((1 - unit.availability) / unit.mttr for unit in line.units)
    if line.plant.material == "flow":
        return outages * (120 + 8 * len(line.units))
    return 100 * outages + 60 * len(line.stations) * min(station.isolated_rate for station in line.stations)
