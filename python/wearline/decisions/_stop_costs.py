"""Rough prices of stopping each machine, and of a part in each buffer, from a line in which nothing wears out."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from wearline._base.arrays import Floats
from wearline._base.execution import Execution
from wearline.plant._access import with_valid_keys
from wearline.simulation._long_run import near_steady_levels
from wearline.simulation._simulator import NO_ORDERS, SEARCH_REPLICATIONS, Simulator, work_per_time
from wearline.system._flows import pace_of
from wearline.system._line import Cause, Line, LineMachine
from wearline.system._methods import PLAIN_LINE, Honours
from wearline.system._money import Prices
from wearline.system._orders import Orders, Stop
from wearline.system._rules import Watch
from wearline.wear._distribution import Never

WORK = 2e8  # For each machine.
SETTLING = 0.2
_CAN_FLOW = Honours(PLAIN_LINE.keys | {"scrap"})


def as_flow(line: Line) -> Line:
    """A stand-in that is far quicker to simulate over many lives; the line itself if it has none."""
    scraps_differ = any(len({m.description.scrap for m in station.machines}) > 1 for station in line.stations)
    if line.plant.material == "flow" or _CAN_FLOW.obstacle(line) or scraps_differ:
        return line
    steady = {"cycle_cv": 0.0, "cycle_time": None, "holds_part": False}
    line = line.map_machines(lambda m: dataclasses.replace(m, description=with_valid_keys(m.description, steady)))
    return dataclasses.replace(line, plant=with_valid_keys(line.plant, {"material": "flow"}))


@dataclass(frozen=True)
class Outage:
    """One maintenance or one repair."""

    time: float
    fee: float
    loss: float  # Of profit, from the line's standing still.

    @property
    def cost(self) -> float:
        return self.fee + self.loss


def _gap_for_maintenance(machine: LineMachine, life: float) -> float:
    """The longest time for repairs off shift that comes at least twice in a life."""
    if machine.calendar is None or machine.repair_calendar == machine.calendar:
        return 0.0
    week, repairs = machine.calendar.week, machine.repair_calendar
    edges = machine.calendar.spans(0, 4 * week).ravel()[1:-1].reshape(-1, 2)
    lengths = np.sort(np.diff(edges if repairs is None else repairs.scheduled(edges)).ravel())[::-1]
    needed = int(np.ceil(2 * 4 * week * machine.calendar.share / life))
    return float(lengths[needed - 1]) if needed <= len(lengths) else 0.0


class StopCosts:
    """These only start the searches and value the state at a horizon, so they need not be exact."""

    def __init__(self, line: Line, watches: list[Watch], execution: Execution) -> None:
        self._prices, self._execution = Prices.of(line), execution
        worn = {id(watch.cause) for watch in watches}

        def calmed(cause: Cause) -> Cause:
            life = Never() if id(cause) in worn else cause.new_life._long_run()
            return dataclasses.replace(cause, life=life, new_life=life)

        calm = line.map_machines(
            lambda machine: dataclasses.replace(machine.map_causes(calmed), calendar=None, repair_calendar=None)
        )
        longest = max(max(2 * w.cause.mttr, float(w.machine.description.maintenance_time or 0)) for w in watches)
        # A stop is made up for, or not, in the time until the next one.
        self._span = max(min(watch.typical_life for watch in watches) / 2, 4 * longest)
        if 200 * self._span * work_per_time(calm) > WORK:
            calm = as_flow(calm)
        self._line = calm = near_steady_levels(calm)
        per_time = max(work_per_time(calm), 1e-200)
        self._span = max(min(self._span, WORK / 100 / per_time), 3 * longest)
        affordable = WORK / 6 / (self._span * per_time + 200 * len(line.machines))
        count = int(np.clip(affordable, 4, 2048)) if calm.is_random else 2
        self._replications = range(SEARCH_REPLICATIONS, SEARCH_REPLICATIONS + count)
        self._simulator = Simulator(calm, execution)
        plain = self._simulator.run(self._span, self._replications)
        self.busy_shares: Floats = np.maximum(plain.machines["working"]["mean"], 1e-3)
        self.part_values = self._part_values()
        self._plain = self._worth(self._simulator, NO_ORDERS, self.part_values)

    def _worth(self, simulator: Simulator, orders: Orders, part_values: Floats | None = None) -> float:
        runs = simulator.run(self._span, self._replications, orders, keep_final_state=part_values is not None)
        profit = self._prices.profit(runs.good_parts, runs.energy, runs.upkeep)
        return float(np.mean(profit if part_values is None else profit + runs.final_stock @ part_values))

    def _part_values(self) -> Floats:
        """By buffer: what a fuller one adds to the profit, for each part."""
        line, values = self._line, {}
        sizes, levels = line.sizes.tolist(), [station.level for station in line.senders]
        for s, station in enumerate(line.senders):
            parts = min(station.buffer, max(np.ceil(pace_of(line).output * self._span / 20), 1))
            starts = [line.with_buffers(sizes, [*levels[:s], own, *levels[s + 1 :]]) for own in (0, parts)]
            empty, fuller = (self._worth(Simulator(own, self._execution), NO_ORDERS) if parts else 0 for own in starts)
            links = sum(buffer.station is station for buffer in line.buffers)
            values[station.name] = max(fuller - empty, 0) / max(parts * links, 1e-300)
        return np.array([values[buffer.station.name] for buffer in line.buffers])

    def _loss(self, name: str, duration: float) -> float:
        orders = Orders(stops=(Stop(name, SETTLING * self._span, duration),))
        return max(self._plain - self._worth(self._simulator, orders, self.part_values), 0.0) if duration > 0 else 0.0

    def maintenance(self, watch: Watch) -> Outage:
        keys = watch.machine.description
        time = max(float(keys.maintenance_time or 0) - _gap_for_maintenance(watch.machine, watch.typical_life), 0)
        # Stops that buffers hide are free only while they are rare.
        least = 0.02 * float(keys.maintenance_time or 0) * max(self._prices.per_part, 0) * pace_of(self._line).output
        loss = max(self._loss(keys.name, time), least - keys.maintenance_cost)
        return Outage(time + keys.warmup, keys.maintenance_cost, loss)

    def repair(self, watch: Watch) -> Outage:
        cause, keys = watch.cause, watch.machine.description
        times = np.ones(1)
        if cause.repair_cv > 0.2:
            times = gammaincinv(min(cause.repair_cv, 3) ** -2, [1 / 6, 1 / 2, 5 / 6])
        times = np.maximum(times * cause.mttr / times.mean() - keys.warmup, 0)  # A repair needs no warm-up.
        loss = float(np.mean([self._loss(keys.name, time) for time in times]))
        return Outage(cause.mttr, cause.description.failure_cost, loss)
