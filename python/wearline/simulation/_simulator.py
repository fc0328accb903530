"""The one place that builds a run for the compiled simulator."""

from __future__ import annotations

import math
from collections.abc import Sequence

from wearline._base.arrays import Records
from wearline._base.compiled import _core
from wearline._base.errors import InputError
from wearline._base.execution import Execution, ReportProgress
from wearline.plant._access import place_of
from wearline.plant._machine import Machine
from wearline.system._line import Line, LineMachine
from wearline.system._methods import BASIC_KEYS, Honours
from wearline.system._orders import Orders

SHARES = ("working", "starved", "blocked", "down", "off")
COUNTS = ("failures", "maintained", "restarts")
EVENTS = [name.replace("_", " ") for name in _core.EventKind.__members__]  # By their numbers.
NO_ORDERS = Orders()
# Searches use the replications from this one on. The figures that they report, from 0 on, are then not flattered.
SEARCH_REPLICATIONS = 2**48

# A key that the core's machine has under the same name is handed over as it is, and so is honoured.
_SAME_KEYS = [key for key in Machine.model_fields if hasattr(_core.Machine, key)]
HONOURS = Honours(BASIC_KEYS | {*_SAME_KEYS, "station", "material", "failures", "repair_crews"})


def core_machine(machine: LineMachine) -> _core.Machine:
    core = _core.Machine()
    for key in _SAME_KEYS:
        if (value := getattr(machine.description, key)) is not None:
            setattr(core, key, value)
    core.rate, core.mttr, core.down, core.idle_power = machine.rate, machine.mttr, machine.down, machine.idle_power
    core.life, core.new_life = machine.life._to_core(), machine.new_life._to_core()
    return core


class Simulator:
    """Runs one line, as often and under whichever orders it is asked to. The core picks the fastest engine."""

    def __init__(self, line: Line, execution: Execution) -> None:
        plant = line.plant
        if obstacle := HONOURS.obstacle(line):
            raise InputError(f"{place_of(plant)}the simulation does not apply: {obstacle}")
        stations = [_core.Station(list(map(core_machine, s.machines)), s.buffer, s.level) for s in line.stations]
        material, failures = _core.Material.__members__[plant.material], _core.Failures.__members__[plant.failures]
        self._line = _core.Line(stations, material, failures, plant.repair_crews or 0)
        self._number = {machine.name: i for i, machine in enumerate(line.machines)}
        self._execution = execution

    def _orders(self, orders: Orders) -> _core.Orders:
        number = self._number
        return _core.Orders(
            [_core.Stop(number[stop.name], stop.start, stop.duration) for stop in orders.stops],
            [_core.Maintenance(number[job.name], job.start) for job in orders.maintenance],
            [_core.SleepRule(number[rule.name], rule.wake_parts, rule.wake_room) for rule in orders.sleep_rules],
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
        report: ReportProgress | None = None,
    ) -> _core.Simulation:
        """Run the replications with these numbers. With `settling` it is a long run, less that much time at first."""
        run = _core.Run(horizon, len(replications), self._execution.seed)
        if isinstance(replications, range):
            run.first_replication = replications.start
        else:
            run.chosen = replications
        run.target, run.sample_times, run.keep_shares = target or math.inf, sample_times, keep_shares
        if settling is not None:
            run.long_run, run.settling = True, settling
        return _core.simulate(self._line, self._orders(orders), run, self._execution.core(report))

    def events(self, horizon: float, replication: int, orders: Orders, most: int) -> Records:
        """With the fields time, machine, kind, output and level."""
        run = _core.Run(horizon, 1, self._execution.seed)
        run.first_replication = replication
        return _core.event_log(self._line, self._orders(orders), run, most, self._execution.core())


def work_per_time(line: Line) -> float:
    """Roughly the nanoseconds that one replication takes per unit of simulated time. It is a count, not a timing, so
    that limits on work fall in the same place on every computer."""
    outages = sum((1 - machine.availability) / machine.mttr for machine in line.machines)
    if line.plant.material == "flow":
        return outages * (120 + 8 * len(line.machines))
    return 100 * outages + 60 * len(line.stations) * min(station.isolated_rate for station in line.stations)
