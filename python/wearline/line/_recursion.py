"""The paper's transient recursion."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from wearline import _core
from wearline._arrays import Floats
from wearline._execution import Execution, Report
from wearline._result import frozen
from wearline.line._orders import Stop
from wearline.line._serial import Line, Unit

MAX_RECORDED = 10_000_000  # Steps times machines.
CAVEAT = (
    "The recursion is the paper's, and is not a forecast: it ignores that stops come in lumps, so it overstates the "
    "output of lines with long repairs (more than threefold on the paper's own line). Use the simulation to plan."
)


@dataclass(frozen=True, eq=False)
class Steps:
    """The recursion at every step, or at every few if that would pass ten million rows times machines."""

    times: Floats
    up: Floats  # The probability of being up, by time and machine.
    speeds: Floats  # In the step that ends at each time.
    levels: Floats  # By time and buffer.
    output: Floats


def start_recursion(line: Line, longest_step: float = 1.0, *, failures: bool = True) -> _core.Recursion:
    def machine(unit: Unit) -> _core.RecursionMachine:
        now, later = (float(life._long_run().mean()) if failures else math.inf for life in (unit.life, unit.new_life))
        return _core.RecursionMachine(unit.rate, now or later, later, unit.mttr, unit.down and failures)

    stations = [_core.RecursionStation([machine(unit) for unit in s.units], s.buffer, s.level) for s in line.stations]
    return _core.Recursion(stations, _core.Failures.__members__[line.plant.failures], longest_step)


def run_recursion(
    line: Line, horizon: float, stops: Iterable[Stop], warm: bool, report: Report | None = None
) -> tuple[Steps, Floats]:
    """The steps, and each machine's time working, starved, blocked, down and off. With `warm`, stops last until the
    warm-up is over."""
    units, state = line.units, start_recursion(line)
    numbered = [(line.number_of(stop.name, "stop"), stop) for stop in stops if stop.duration]
    switches = [_core.Stop(m, stop.start, stop.duration + warm * units[m].keys.warmup) for m, stop in numbered]
    every = math.ceil(min(horizon / state.step * len(units) / MAX_RECORDED, 1e18))
    times, *columns, totals = state.advance(horizon, switches, every, Execution().core(report))
    up, speeds, levels = (frozen(column).reshape(len(times), -1) for column in columns)
    return Steps(frozen(times), up, speeds, levels[:, :-1], levels[:, -1]), totals.reshape(-1, 5)
