"""The question `forecast`: what the line will make from its present state."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from wearline._base.arrays import Records
from wearline._base.distribute import Executor
from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_number, check_whole, listing, warn
from wearline._base.estimates import Outcome, quantiles
from wearline._base.execution import Execution, ReportProgress, progress
from wearline.analytic import _recursion
from wearline.analytic._recursion import CAVEAT, Steps, run_recursion
from wearline.files._units import check_time
from wearline.line._forecast_result import Forecast, MachineShares, Quantiles
from wearline.plant._access import check_plant, present_of
from wearline.plant._plant import Plant
from wearline.simulation._details import Details
from wearline.simulation._replicate import Job, replicate, varying_figures
from wearline.simulation._simulator import COUNTS, SHARES
from wearline.system._build import line_of
from wearline.system._methods import PAPER_LINE
from wearline.system._money import Prices
from wearline.system._orders import Given, Maintenance, Orders, SleepRule, Stop, awaiting_repair, check_orders
from wearline.system._rules import guessed_intervals, plant_rules

REPLICATIONS = 10_000


class HasOrders(Protocol):
    @property
    def maintenance(self) -> Sequence[Maintenance]: ...
    @property
    def sleep_rules(self) -> Sequence[SleepRule]: ...


def forecast(
    plant: Plant,
    horizon: float | str,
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
    """What a plant will make within `horizon`, from its present buffers and health.

    Each machine's first life follows from its present level or age, and later lives start from new. Maintenance
    rules in the plant's keys are followed; with no other orders, the result compares the line with and without them.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        horizon: how far to look ahead: a number in the plant's unit of time, or a text like ``"8h"``.
        target: an order; the result gives the chance of making this many parts, and when.
        stops, maintenance, sleep_rules: orders as objects, as tuples of their fields, or as text like "Lathe:60:30".
            The result then compares the line with and without them, under the same failures.
        plan: the answer of `plan`, whose orders are added.
        method: ``"simulation"``, or the paper's ``"recursion"``, which overstates the output where repairs are long.
        replications: how many runs to simulate.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.
        executor: a ``concurrent.futures`` executor or a Dask client, to share out the replications.

    Returns:
        Parts, energy and profit with their spread, and how each machine spends the time.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
        ExecutorError: if the executor cannot do the work.

    >>> import wearline as wl
    >>> plant = wl.Plant(machines=[wl.Machine(name="Saw", rate=2, buffer=5), wl.Machine(name="Lathe", rate=1)])
    >>> wl.forecast(plant, 60, stops=[("Saw", 30, 8)]).parts_lost.mean
    3.0
    """
    check_plant(plant)
    horizon = check_time("horizon", horizon, plant.time_unit)
    target = None if target is None else check_number("target", target)
    check_choice("method", method, ["simulation", "recursion"])
    line = line_of(plant, "forecast")
    orders = check_orders(line, horizon, stops, maintenance, sleep_rules)
    if plan is not None:
        if not hasattr(plan, "sleep_rules"):
            raise InputError(f"plan is a {type(plan).__name__}; it must be the answer of wearline.plan")
        planned = {job.name for job in plan.maintenance}
        jobs = [*orders.maintenance, *(job for job in awaiting_repair(line) if job.name in planned), *plan.maintenance]
        rules = [*orders.sleep_rules, *plan.sleep_rules]
        orders = check_orders(line, horizon, orders.stops, jobs, rules)
    orders = dataclasses.replace(orders, rules=plant_rules(line))
    job = Job(line, orders, horizon, target, check_whole("replications", replications, 1), Execution(seed, threads))
    with progress("Forecasting") as report:
        figures = _by_simulation(job, report, executor) if method == "simulation" else _by_recursion(job, report)

    prices, notes = Prices.of(line), [CAVEAT] if method == "recursion" else []
    if prices.lacks_energy:
        figures |= {"energy_kwh": None, "energy_saved_kwh": None}
    if prices.lacks_profit:
        figures |= {"profit": None, "profit_gain": None}
    details, present = figures.pop("details", Details()), present_of(plant)
    notes += [*details.troubles(plant.time_unit), *prices.notes(line, "forecast"), *line.notes(follows_rules=True)]
    if orders.rules:
        other = "those rules alone" if job.baseline else "running to failure"
        notes.append(
            f"It follows the maintenance rules of {listing(line.ruled())}; gains and losses are against {other}."
        )
        notes += guessed_intervals(line, orders.rules)
    figures |= vars(details) | {"now": present.date(), "until": present.date(horizon)}
    if times := figures.get("target_time"):
        figures["target_time"] = Quantiles(*times, *map(present.date, times))
    unasked = dict.fromkeys(
        ["parts_lost", "energy_saved_kwh", "profit_gain", "p_target", "p_target_stderr", "target_time"]
    )
    fields: dict[str, Any] = unasked | figures
    return Forecast(
        method=method, horizon=horizon, time_unit=plant.time_unit, target=target, notes=tuple(notes), _job=job, **fields
    )


def _by_simulation(job: Job, report: ReportProgress, executor: Executor | None) -> dict[str, Any]:
    job.check_size(distributed=executor is not None)
    totals = replicate(job, report, executor)
    figures: dict[str, Any] = {name: totals.outcome(name) for name in ("parts", "energy_kwh", "profit")}
    figures |= {"scrapped": Outcome(0.0, 0.0, 0.0, 0.0, 0.0), "good_parts": figures["parts"], "engine": totals.engine}
    figures |= {name: totals.outcome(name) for name in varying_figures(job.line)}
    figures |= {
        "wip": totals.estimate("wip"),
        "lead_time": totals.estimate("lead_time") if figures["parts"].mean else None,
    }
    levels = [buffer.station.level for buffer in job.line.buffers]
    figures["details"] = Details.of(job.line, totals.figures, totals.estimate("deadlocked"), levels, 0, job.horizon)
    if job.orders:
        figures["parts_lost"] = totals.outcome("parts_lost")
        figures |= {name: totals.estimate(name) for name in ("energy_saved_kwh", "profit_gain")}
    if job.target is not None:
        chance = totals.estimate("p_target")
        figures |= {"p_target": chance.mean, "p_target_stderr": chance.stderr}
        figures["target_time"] = quantiles(totals.samples("target_time"))
    columns: dict[str, list[Any]] = {
        name: totals.by_machine(name) for name in (*COUNTS, "unmanned", "scrapped", "bad_parts")
    }
    for name in SHARES:
        shares = totals.by_machine(name)
        columns |= {name: [share.mean for share in shares], f"{name}_stderr": [share.stderr for share in shares]}
    figures["machines"] = tuple(
        MachineShares(machine.name, **{name: column[m] for name, column in columns.items()})
        for m, machine in enumerate(job.line.machines)
    )
    return figures | {"replications": job.replications, "upkeep": totals.estimate("upkeep"), "steps": None}


def _by_recursion(job: Job, report: ReportProgress) -> dict[str, Any]:
    if job.orders.maintenance or job.orders.sleep_rules or job.orders.rules:
        raise InputError('the recursion knows stops only; for maintenance and sleep rules use the method "simulation"')
    line, prices = job.line, Prices.of(job.line)
    PAPER_LINE.require(line, "recursion", "simulation")
    if ignored := _recursion.HONOURS.ignored(line):
        warn(f"the recursion ignores {' and '.join(ignored)}", AccuracyWarning)
    described = [machine.description for machine in line.machines]
    power = np.array([machine.power or 0 for machine in described])
    idle_power = np.array([machine.idle_power for machine in line.machines])

    def run(orders: Orders) -> tuple[Steps, Records, dict[str, float]]:
        steps, times = run_recursion(line, job.horizon, orders.stops, True, report)
        energy = power @ times["working"] + idle_power @ (times["starved"] + times["blocked"])
        if orders and any(machine.warmup for machine in described):
            _, without_warmup = run_recursion(line, job.horizon, orders.stops, False)
            energy += power @ (times["off"] - without_warmup["off"])
        failures = times["down"] / [machine.mttr for machine in line.machines] + steps.up[0] - steps.up[-1]
        parts, upkeep = steps.output[-1], failures @ [machine.failure_cost for machine in described]
        profit = prices.profit(parts, energy, upkeep)
        return steps, times, {"parts": parts, "energy_kwh": energy * prices.hours, "profit": profit, "upkeep": upkeep}

    def certain(value: float) -> Outcome:
        return Outcome(float(value), 0.0, *[float(value)] * 3)

    steps, times, totals = run(job.orders)
    figures: dict[str, Any] = {name: certain(total) for name, total in totals.items()}
    if job.orders:
        *_, plain = run(Orders())
        figures |= {
            "parts_lost": certain(plain["parts"] - totals["parts"]),
            "energy_saved_kwh": certain(plain["energy_kwh"] - totals["energy_kwh"]),
            "profit_gain": certain(totals["profit"] - plain["profit"]),
        }
    if job.target is not None:
        at = int(np.searchsorted(steps.output, job.target * (1 - 1e-12)))
        reached = at < len(steps.times)
        time = (
            float(np.interp(job.target, steps.output[at - 1 : at + 1], steps.times[at - 1 : at + 1]))
            if reached
            else math.inf
        )
        figures |= {"p_target": float(reached), "p_target_stderr": 0.0, "target_time": [time] * 3}
    shares: list[dict[str, Any]] = [{name: float(own[name] / job.horizon) for name in SHARES} for own in times]
    machines = tuple(MachineShares(machine.name, **own) for machine, own in zip(line.machines, shares, strict=True))
    return figures | {"machines": machines, "replications": None, "steps": steps}
