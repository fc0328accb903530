"""The one place that builds a run for the compiled simulator."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

from wearline._base.arrays import Records
from wearline._base.compiled import _core
from wearline._base.errors import InputError
from wearline._base.execution import Execution, ReportProgress
from wearline.plant._access import place_of
from wearline.simulation._to_core import HONOURS, core_line
from wearline.system._flows import pace_of
from wearline.system._line import Line
from wearline.system._orders import Orders
from wearline.system._rules import Watch, watches_of

SHARES = ("working", "starved", "blocked", "down", "off")
COUNTS = ("failures", "maintained", "restarts")
EVENTS = [name.replace("_", " ") for name in _core.EventKind.__members__]  # By their numbers.
NO_ORDERS = Orders()
# Searches use the replications from this one on. The figures that they report, from 0 on, are then not flattered.
SEARCH_REPLICATIONS = 2**48


class Simulator:
    """Runs one line, as often and under whichever orders it is asked to. The core picks the fastest engine."""

    def __init__(self, line: Line, execution: Execution) -> None:
        if obstacle := HONOURS.obstacle(line):
            raise InputError(f"{place_of(line.plant)}the simulation does not apply: {obstacle}")
        self._line, self._execution = line, execution
        self._built: _core.Line | None = None
        self._reach = 0.0  # Of the calendars that were built.
        self._number = {machine.name: i for i, machine in enumerate(line.machines)}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_built": None}

    def _core_line(self, horizon: float) -> _core.Line:
        if self._built is None or horizon > self._reach:
            self._built = core_line(self._line, horizon)
            self._reach = horizon if self._line.has_shifts else math.inf
        return self._built

    @functools.cached_property
    def _watches(self) -> dict[str, Watch]:
        return watches_of(self._line)

    def _orders(self, orders: Orders) -> _core.Orders:
        number = self._number
        return _core.Orders(
            [_core.Stop(number[stop.name], stop.start, stop.duration) for stop in orders.stops],
            [_core.Maintenance(number[job.name], job.start) for job in orders.maintenance],
            [_core.SleepRule(number[rule.name], rule.wake_parts, rule.wake_room) for rule in orders.sleep_rules],
            [self._watches[rule.name].core_rule(rule) for rule in orders.rules],
        )

    def run(
        self,
        horizon: float,
        replications: range | list[int],
        orders: Orders = NO_ORDERS,
        *,
        target: float | None = None,
        sample_times: Sequence[float] = (),
        settling: float | None = None,
        keep_shares: bool = False,
        output_only: bool = False,
        keep_final_state: bool = False,
        report: ReportProgress | None = None,
    ) -> _core.Simulation:
        """Run the replications with these numbers. With `settling` it is a long run, less that much time at first."""
        run = _core.Run(horizon, len(replications), self._execution.seed)
        if isinstance(replications, range):
            run.first_replication = replications.start
        else:
            run.chosen = replications
        run.target, run.sample_times, run.keep_shares = target or math.inf, sample_times, keep_shares
        run.output_only, run.keep_final_state = output_only, keep_final_state
        if settling is not None:
            run.long_run, run.settling = True, settling
        return _core.simulate(self._core_line(horizon), self._orders(orders), run, self._execution.core(report))

    def events(self, horizon: float, replication: int, orders: Orders, most: int) -> Records:
        """With the fields time, machine, kind, output and level."""
        run = _core.Run(horizon, 1, self._execution.seed)
        run.first_replication = replication
        return _core.event_log(self._core_line(horizon), self._orders(orders), run, most, self._execution.core())


def work_per_time(line: Line) -> float:
    """Roughly the nanoseconds that one replication takes per unit of simulated time. It is a count, not a timing, so
    that limits on work fall in the same place on every computer."""
    outages = sum(
        machine.availability * cause.odds_down / cause.mttr * getattr(machine.calendar, "share", 1)
        for machine in line.machines
        for cause in machine.causes
    )
    outages += sum(20 / machine.calendar.week for machine in line.machines if machine.calendar)
    if line.plant.material == "flow":
        return outages * (120 + 8 * len(line.machines))
    return 100 * outages + 60 * pace_of(line).cycles
