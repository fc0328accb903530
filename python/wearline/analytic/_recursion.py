"""The paper's transient recursion."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from wearline._base.arrays import Floats, Records
from wearline._base.compiled import _core
from wearline._base.execution import Execution, ReportProgress
from wearline._base.result import frozen
from wearline.system._line import Line, LineMachine
from wearline.system._methods import BASIC_KEYS, Honours
from wearline.system._orders import Stop

MAX_RECORDED = 10_000_000  # Steps times machines.
# It follows expected amounts, in which whole parts are as good as flow.
HONOURS = Honours(BASIC_KEYS | {"material", "failures", "station"})
CAVEAT = (
    "The recursion is the paper's, and is not a forecast: it ignores that stops come in lumps, so it overstates the "
    "output of lines with long repairs (more than threefold on the paper's own line). Use the simulation to plan."
)


@dataclass(frozen=True, eq=False)
class Steps:
    """The recursion at every step, or at every few if that would pass ten million rows times machines.

    Attributes:
        times: of the steps.
        up: the probability of being up, by time and machine.
        speeds: in the step that ends at each time.
        levels: by time and buffer.
        output: so far.
    """

    times: Floats
    up: Floats
    speeds: Floats
    levels: Floats
    output: Floats


def start_recursion(line: Line, longest_step: float = 1.0, *, failures: bool = True) -> _core.Recursion:
    def to_core(machine: LineMachine) -> _core.RecursionMachine:
        now, later = (
            float(life._long_run().mean()) if failures else math.inf for life in (machine.life, machine.new_life)
        )
        return _core.RecursionMachine(machine.rate, now or later, later, machine.mttr, machine.down and failures)

    stations = [
        _core.RecursionStation([to_core(machine) for machine in s.machines], s.buffer, s.level) for s in line.stations
    ]
    return _core.Recursion(stations, _core.Failures.__members__[line.plant.failures], longest_step)


def run_recursion(
    line: Line, horizon: float, stops: Iterable[Stop], warm: bool, report: ReportProgress | None = None
) -> tuple[Steps, Records]:
    """The steps, and each machine's time working, starved, blocked, down and off. With `warm`, stops last until the
    warm-up is over."""
    machines, state = line.machines, start_recursion(line)
    numbered = [(line.number_of(stop.name, "stop"), stop) for stop in stops if stop.duration]
    switches = [
        _core.Stop(m, stop.start, stop.duration + (machines[m].description.warmup if warm else 0))
        for m, stop in numbered
    ]
    every = math.ceil(min(horizon / state.step * len(machines) / MAX_RECORDED, 1e18))
    trace = state.advance(horizon, switches, every, Execution().core(report))
    up, speeds, levels = (frozen(own).reshape(len(trace.times), -1) for own in (trace.up, trace.speeds, trace.levels))
    return Steps(frozen(trace.times), up, speeds, levels[:, :-1], levels[:, -1]), trace.totals
