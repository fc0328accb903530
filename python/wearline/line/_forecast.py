"""The question `forecast`: what the line will make from its present state."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from wearline._distribute import Executor
from wearline._errors import AccuracyWarning, InputError, check_choice, check_number, check_whole, warn
from wearline._execution import Execution, Report, progress
from wearline._result import Block, Estimate, Outcome, Percent, Result, Table, by_name, number, quantiles
from wearline.line._money import Prices
from wearline.line._orders import Given, Maintenance, Orders, SleepRule, Stop, check_orders
from wearline.line._recursion import CAVEAT, Steps, run_recursion
from wearline.line._replicate import Job, replicate
from wearline.line._runs import SHARES
from wearline.line._serial import serial_line
from wearline.line._timeline import Timeline, event_log, timeline
from wearline.plant._plant import Plant

if TYPE_CHECKING:
    import pandas as pd

REPLICATIONS = 10_000


class HasOrders(Protocol):
    @property
    def maintenance(self) -> Sequence[Maintenance]: ...
    @property
    def sleep_rules(self) -> Sequence[SleepRule]: ...


@dataclass(frozen=True)
class MachineShares:
    """How a machine spends the horizon. The five shares sum to 1; the last three fields are expected counts."""

    name: str
    working: float
    starved: float
    blocked: float
    down: float  # Failed, also while it waits for a crew or is switched off.
    off: float  # Stopped, asleep, in maintenance or warming up.
    working_stderr: float = 0.0
    starved_stderr: float = 0.0
    blocked_stderr: float = 0.0
    down_stderr: float = 0.0
    off_stderr: float = 0.0
    failures: Estimate | None = None
    maintained: Estimate | None = None
    restarts: Estimate | None = None  # Under a sleep rule.


@dataclass(frozen=True)
class Quantiles:
    p05: float
    p50: float
    p95: float


@dataclass(frozen=True, repr=False)
class Forecast(Result):
    """The answer of `forecast`. A field is None where the plant lacks its keys, or it was not asked for."""

    method: str
    horizon: float
    time_unit: str | None
    replications: int | None
    parts: Outcome
    energy_kwh: Outcome | None
    profit: Outcome | None  # After energy, failures and maintenance.
    upkeep: Estimate | None  # The costs of failures and maintenance.
    # Against the same failures with no orders at all.
    parts_lost: Outcome | None
    energy_saved_kwh: Estimate | None
    profit_gain: Estimate | None
    target: float | None
    p_target: float | None
    p_target_stderr: float | None
    target_time: Quantiles | None  # Infinite where the target is not reached within the horizon.
    machines: tuple[MachineShares, ...]
    notes: tuple[str, ...]
    steps: Steps | None = field(metadata={"json": False}, compare=False)  # The recursion's.
    _job: Job = field(compare=False)

    _computed = ("timeline",)
    _plot = "forecast.forecast"

    def __getitem__(self, name: str) -> MachineShares:
        return by_name(self.machines, name)

    @functools.cached_property
    def timeline(self) -> Timeline:
        """Output and buffer levels over time. It is simulated on first use."""
        return timeline(self._job, self.steps)

    def events(self, replication: int = 0) -> pd.DataFrame:
        """What happened in one replication: time, machine, event, the level after that machine, and output so far."""
        if self.steps is not None:
            raise InputError('the recursion has no events; use the method "simulation"')
        return event_log(self._job, check_whole("replication", replication, 0))

    def _blocks(self) -> list[Block]:
        span = f"{number(self.horizon, 6)} {self.time_unit or 'units of time'}"
        source = f"{self.replications:,} simulated runs" if self.replications else "the recursion"
        figures = {"Parts": self.parts, "Energy (kWh)": self.energy_kwh, "Profit": self.profit}
        rows: list[list[Any]] = [
            [title, figure, *(getattr(figure, key, None) for key in ("p05", "p50", "p95"))]
            for title, figure in (
                figures
                | {
                    "Parts lost": self.parts_lost,
                    "Energy saved (kWh)": self.energy_saved_kwh,
                    "Profit gained": self.profit_gain,
                }
            ).items()
            if figure is not None
        ]
        blocks: list[Block] = [f"The next {span}, from {source}.", Table(["", "Mean", "5%", "50%", "95%"], rows)]
        if self.target is not None and self.target_time is not None:
            chance = number(Estimate(100 * (self.p_target or 0), 100 * (self.p_target_stderr or 0)), 3)
            times = zip((5, 50, 95), vars(self.target_time).values(), strict=True)
            unit = f" {self.time_unit}" if self.time_unit else ""
            when = ", ".join(f"{share}% of runs by {number(time)}{unit}" for share, time in times if time < math.inf)
            text = f"The chance of making {number(self.target, 6)} parts is {chance}%."
            blocks.append(text + f" It is reached in {when}." * bool(when))
        shares = [[m.name, *(Percent(getattr(m, share)) for share in SHARES)] for m in self.machines]
        return [*blocks, Table(["Machine", *map(str.capitalize, SHARES)], shares), *self.notes]


def forecast(
    plant: Plant,
    horizon: float,
    *,
    target: float | None = None,
    stops: Given[Stop] = (),
    maintenance: Given[Maintenance] = (),
    sleep_rules: Given[SleepRule] = (),
    plan: HasOrders | None = None,
    method: str = "simulation",
    replications: int = REPLICATIONS,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Forecast:
    """What a serial line will make within `horizon`, from its present buffers and health.

    Each machine's first life follows from its present level or age, and later lives start from new.

    Args:
        target: an order; the result gives the chance of making this many parts, and when.
        stops, maintenance, sleep_rules: orders as objects, as tuples of their fields, or as text like "Lathe:60:30".
            The result then compares the line with and without them, under the same failures.
        plan: the answer of `plan`, whose orders are added.
        method: ``"simulation"``, or the paper's ``"recursion"``, which overstates the output where repairs are long.
        executor: a ``concurrent.futures`` executor or a Dask client, to share out the replications.

    >>> import wearline as wl
    >>> plant = wl.Plant(machines=[wl.Machine(name="Saw", rate=2, buffer=5), wl.Machine(name="Lathe", rate=1)])
    >>> wl.forecast(plant, 60, stops=[("Saw", 30, 8)]).parts_lost.mean
    3.0
    """
    horizon = check_number("horizon", horizon)
    target = None if target is None else check_number("target", target)
    check_choice("method", method, ["simulation", "recursion"])
    line = serial_line(plant, "forecast")
    orders = check_orders(line, horizon, stops, maintenance, sleep_rules)
    if plan is not None:
        if not hasattr(plan, "sleep_rules"):
            raise InputError(f"plan is a {type(plan).__name__}; it must be the answer of wearline.plan")
        jobs, rules = [*orders.maintenance, *plan.maintenance], [*orders.sleep_rules, *plan.sleep_rules]
        orders = check_orders(line, horizon, orders.stops, jobs, rules)
    job = Job(line, orders, horizon, target, check_whole("replications", replications, 1), Execution(seed, threads))
    with progress("Forecasting") as report:
        figures = _by_simulation(job, report, executor) if method == "simulation" else _by_recursion(job, report)

    prices, notes = Prices.of(line), [CAVEAT] * (method == "recursion")
    if prices.lacks_energy:
        figures |= {"energy_kwh": None, "energy_saved_kwh": None}
    if prices.lacks_profit:
        figures |= {"profit": None, "profit_gain": None}
    notes += [*prices.notes(line, "forecast"), *line.notes()]
    unasked = dict.fromkeys(
        ["parts_lost", "energy_saved_kwh", "profit_gain", "p_target", "p_target_stderr", "target_time"]
    )
    fields: dict[str, Any] = unasked | figures
    return Forecast(
        method=method, horizon=horizon, time_unit=plant.time_unit, target=target, notes=tuple(notes), _job=job, **fields
    )


def _by_simulation(job: Job, report: Report, executor: Executor | None) -> dict[str, Any]:
    job.check_size(distributed=executor is not None)
    totals = replicate(job, report, executor)
    figures: dict[str, Any] = {name: totals.outcome(name) for name in ("parts", "energy_kwh", "profit")}
    if job.orders:
        figures["parts_lost"] = totals.outcome("parts_lost")
        figures |= {name: totals.estimate(name) for name in ("energy_saved_kwh", "profit_gain")}
    if job.target is not None:
        figures["p_target"], figures["p_target_stderr"] = map(float, totals.figure("p_target"))
        figures["target_time"] = Quantiles(*quantiles(totals.samples("target_time")))
    means, errors = (rows.tolist() for rows in totals.figure("machines"))
    figures["machines"] = tuple(
        MachineShares(unit.name, *mean[:5], *error[:5], *map(Estimate, mean[5:], error[5:]))
        for unit, mean, error in zip(job.line.units, means, errors, strict=True)
    )
    return figures | {"replications": job.replications, "upkeep": totals.estimate("upkeep"), "steps": None}


def _by_recursion(job: Job, report: Report) -> dict[str, Any]:
    if job.orders.maintenance or job.orders.sleep_rules:
        raise InputError('the recursion knows stops only; for maintenance and sleep rules use the method "simulation"')
    line, prices = job.line, Prices.of(job.line)
    if line.crews_limit:
        warn("the recursion ignores repair_crews", AccuracyWarning)
    keys = [unit.keys for unit in line.units]
    power = np.array([k.power or 0 for k in keys])
    idle_power = np.array([(k.power or 0) if k.idle_power is None else k.idle_power for k in keys])

    def run(orders: Orders) -> tuple[Steps, Any, Any]:
        steps, times = run_recursion(line, job.horizon, orders.stops, True, report)
        energy = power @ times[:, 0] + idle_power @ (times[:, 1] + times[:, 2])
        if orders and any(k.warmup for k in keys):
            energy += power @ (times[:, 4] - run_recursion(line, job.horizon, orders.stops, False)[1][:, 4])
        failures = times[:, 3] / [unit.mttr for unit in line.units] + steps.up[0] - steps.up[-1]
        upkeep = failures @ [k.failure_cost for k in keys]
        parts = steps.output[-1]
        return steps, times, np.array([parts, energy * prices.hours, prices.profit(parts, energy, upkeep), upkeep])

    def certain(value: float) -> Outcome:
        return Outcome(float(value), 0.0, *[float(value)] * 3)

    steps, times, totals = run(job.orders)
    figures: dict[str, Any] = dict(zip(("parts", "energy_kwh", "profit", "upkeep"), map(certain, totals), strict=True))
    if job.orders:
        lost = run(Orders())[2] - totals
        figures |= {
            "parts_lost": certain(lost[0]),
            "energy_saved_kwh": certain(lost[1]),
            "profit_gain": certain(-lost[2]),
        }
    if job.target is not None:
        at = int(np.searchsorted(steps.output, job.target * (1 - 1e-12)))
        reached = at < len(steps.times)
        time = (
            float(np.interp(job.target, steps.output[at - 1 : at + 1], steps.times[at - 1 : at + 1]))
            if reached
            else math.inf
        )
        figures |= {"p_target": float(reached), "p_target_stderr": 0.0, "target_time": Quantiles(time, time, time)}
    shares = zip(line.units, (times / job.horizon).tolist(), strict=True)
    return figures | {
        "machines": tuple(MachineShares(u.name, *row) for u, row in shares),
        "replications": None,
        "steps": steps,
    }
