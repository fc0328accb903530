"""The question `forecast`: what the line will make from its present state."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from wearline._base.arrays import Records
from wearline._base.blocks import Block, Briefing, Percent, TextTable
from wearline._base.distribute import Executor
from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_number, check_whole, warn
from wearline._base.estimates import Estimate, Outcome, number, quantiles
from wearline._base.execution import Execution, ReportProgress, progress
from wearline._base.result import Result, by_name
from wearline.analytic import _recursion
from wearline.analytic._recursion import CAVEAT, Steps, run_recursion
from wearline.files._units import check_time
from wearline.line._timeline import Timeline, event_log, timeline
from wearline.plant._access import check_plant, present_of
from wearline.plant._plant import Plant
from wearline.simulation._details import Deadlock, Details, GrowingQueue, ModeDowntime, TeamLoad, detail_tables
from wearline.simulation._replicate import Job, replicate, varying_figures
from wearline.simulation._simulator import COUNTS, SHARES
from wearline.system._build import line_of
from wearline.system._methods import PAPER_LINE
from wearline.system._money import Prices
from wearline.system._orders import Given, Maintenance, Orders, SleepRule, Stop, check_orders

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
    """How a machine spends the horizon. The five shares sum to 1.

    Attributes:
        name: the machine's.
        working, starved, blocked: while it could work.
        down: failed, also while it waits for a crew or is switched off.
        off: off shift, stopped, asleep, in maintenance or warming up.
        working_stderr, starved_stderr, blocked_stderr, down_stderr, off_stderr: the shares' standard errors.
        failures, maintained: how often; None from the recursion.
        restarts: under a sleep rule.
        unmanned: the part of `starved` in which it lacks only an operator.
        scrapped, bad_parts: how many of its parts. Bad parts that are caught count in both.
    """

    name: str
    working: float
    starved: float
    blocked: float
    down: float
    off: float
    working_stderr: float = 0.0
    starved_stderr: float = 0.0
    blocked_stderr: float = 0.0
    down_stderr: float = 0.0
    off_stderr: float = 0.0
    failures: Estimate | None = None
    maintained: Estimate | None = None
    restarts: Estimate | None = None
    unmanned: Estimate | None = None
    scrapped: Estimate | None = None
    bad_parts: Estimate | None = None


@dataclass(frozen=True)
class Quantiles:
    """Of a time.

    Attributes:
        p05, p50, p95: the 5%, 50% and 95% quantiles.
        p05_date, p50_date, p95_date: the same as dates, where the present has one.
    """

    p05: float
    p50: float
    p95: float
    p05_date: str | None = None
    p50_date: str | None = None
    p95_date: str | None = None


@dataclass(frozen=True, repr=False)
class Forecast(Result):
    """The answer of `forecast`. A field is None where the plant lacks its keys, or it was not asked for.

    Attributes:
        method: the one that was used.
        horizon: how far it looks ahead.
        time_unit: the plant's, if it has one.
        replications: how many runs were simulated.
        parts: made within the horizon.
        energy_kwh: used within it.
        profit: after energy, failures and maintenance.
        upkeep: the costs of failures and maintenance.
        parts_lost, energy_saved_kwh, profit_gain: against the same failures with no orders at all.
        target: the order that was asked about.
        p_target, p_target_stderr: the chance of making it, and the standard error of that.
        target_time: when it is reached; infinite where that is after the horizon.
        machines: how each spends the time.
        notes: remarks for the reader.
        steps: the recursion's, if that was used.
        scrapped: the scrap of all machines.
        good_parts: those of `parts` that leave unspoilt. Only they earn.
        wip: the mean number of pieces in the plant.
        lead_time: the mean time in the plant of the parts that leave; with one calendar, the time on shift. What is in
            the plant now counts from now.
        teams, modes: the operators' load, and the downtime by failure mode.
        growing_queues, deadlock: what goes wrong, if anything.
        now, until: the dates of the present and the horizon, if they are known.
        engine: the simulator that ran: ``"flow"``, ``"flow_events"``, ``"departures"`` or ``"events"``.
    """

    method: str
    horizon: float
    time_unit: str | None
    replications: int | None
    parts: Outcome
    energy_kwh: Outcome | None
    profit: Outcome | None
    upkeep: Estimate | None
    parts_lost: Outcome | None
    energy_saved_kwh: Estimate | None
    profit_gain: Estimate | None
    target: float | None
    p_target: float | None
    p_target_stderr: float | None
    target_time: Quantiles | None
    machines: tuple[MachineShares, ...]
    notes: tuple[str, ...]
    steps: Steps | None = field(metadata={"json": False}, compare=False)
    _job: Job = field(compare=False)
    scrapped: Outcome | None = None
    good_parts: Outcome | None = None
    wip: Estimate | None = None
    lead_time: Estimate | None = None
    teams: tuple[TeamLoad, ...] = ()
    modes: tuple[ModeDowntime, ...] = ()
    growing_queues: tuple[GrowingQueue, ...] = ()
    deadlock: Deadlock | None = None
    now: str | None = None
    until: str | None = None
    engine: str | None = None

    _computed = ("timeline",)
    _plot = "forecast.forecast"

    def __getitem__(self, name: str) -> MachineShares:
        return by_name(self.machines, name)

    @functools.cached_property
    def timeline(self) -> Timeline:
        """Output and buffer levels over time. It is simulated on first use."""
        return timeline(self._job, self.steps)

    def events(self, replication: int = 0) -> pd.DataFrame:
        """What happened in one replication: time, machine, event, the level after that machine, and output so far.

        Args:
            replication: its number, from 0.

        Returns:
            A row per event.

        Raises:
            InputError: after the recursion, or if there are more than three million events.
        """
        if self.steps is not None:
            raise InputError('the recursion has no events; use the method "simulation"')
        return event_log(self._job, check_whole("replication", replication, 0))

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        mean, low, high = (number(parts, 3) for parts in (self.parts.mean, self.parts.p05, self.parts.p95))
        span = f"by {self.until}" if self.until else f"in the next {say_time(self.horizon)}"
        made = f"Left alone, the line makes about {mean} parts {span}; nine times in ten, between {low} and {high}."
        outlook = [made]
        if self.scrapped and self.scrapped.mean >= 0.5:
            worst = max(self.machines, key=lambda machine: float(machine.scrapped or 0))
            outlook.append(f"About {number(round(self.scrapped.mean), 3)} parts are scrapped, most at {worst.name}.")
        if self.good_parts and (spoilt := self.parts.mean - self.good_parts.mean) >= 0.5:
            outlook.append(f"About {number(round(spoilt), 3)} of the parts that leave are bad.")
        if self.teams:
            team = max(self.teams, key=lambda own: own.load.mean)
            outlook.append(f"The busiest team is {team.name}, at work for {team.load.mean:.0%} of its shifts.")
        troubles = Details(self.teams, self.modes, self.growing_queues, self.deadlock).troubles(self.time_unit)
        return Briefing(made, advice=troubles, outlook=outlook)

    def _sweep_rows(self) -> list[dict[str, Any]]:
        times = vars(self.target_time) if self.target_time else {}
        return [row | {f"target_time_{key}": time for key, time in times.items()} for row in super()._sweep_rows()]

    def _blocks(self) -> list[Block]:
        span = f"{number(self.horizon, 6)} {self.time_unit or 'units of time'}"
        source = f"{self.replications:,} simulated runs" if self.replications else "the recursion"
        span += f" ({self.now} to {self.until})" if self.now else ""
        varying = varying_figures(self._job.line)
        figures = {
            "Parts": self.parts,
            "Good parts": self.good_parts if "good_parts" in varying else None,
            "Scrapped": self.scrapped if "scrapped" in varying else None,
            "Energy (kWh)": self.energy_kwh,
            "Profit": self.profit,
        }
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
        blocks: list[Block] = [f"The next {span}, from {source}.", TextTable(["", "Mean", "5%", "50%", "95%"], rows)]
        if self.target is not None and self.target_time is not None:
            chance = number(Estimate(100 * (self.p_target or 0), 100 * (self.p_target_stderr or 0)), 3)
            unit, reached = f" {self.time_unit}" if self.time_unit else "", vars(self.target_time)
            when = ", ".join(
                f"{share}% of runs by {reached[f'p{share:02}_date'] or number(reached[f'p{share:02}']) + unit}"
                for share in (5, 50, 95)
                if reached[f"p{share:02}"] < math.inf
            )
            text = f"The chance of making {number(self.target, 6)} parts is {chance}%."
            blocks.append(f"{text} It is reached in {when}." if when else text)
        if self.wip and self.wip.mean > 0 and self.lead_time:
            unit = (self.time_unit or "units of time") + (" on shift" if self._job.line.as_new().share < 1 else "")
            blocks.append(f"Work in progress: {number(self.wip)} pieces. Lead time: {number(self.lead_time)} {unit}.")
        header = ["Machine", *map(str.capitalize, SHARES)]
        shares: list[list[Any]] = [[m.name, *(Percent(getattr(m, share)) for share in SHARES)] for m in self.machines]
        if self.teams:
            header.insert(3, "of it, unmanned")
            for row, machine in zip(shares, self.machines, strict=True):
                row.insert(3, Percent(float(machine.unmanned or 0)))
        return [*blocks, TextTable(header, shares), *detail_tables(self.teams, self.modes, "Failures"), *self.notes]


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

    Each machine's first life follows from its present level or age, and later lives start from new.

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
        jobs, rules = [*orders.maintenance, *plan.maintenance], [*orders.sleep_rules, *plan.sleep_rules]
        orders = check_orders(line, horizon, orders.stops, jobs, rules)
    job = Job(line, orders, horizon, target, check_whole("replications", replications, 1), Execution(seed, threads))
    with progress("Forecasting") as report:
        figures = _by_simulation(job, report, executor) if method == "simulation" else _by_recursion(job, report)

    prices, notes = Prices.of(line), [CAVEAT] if method == "recursion" else []
    if prices.lacks_energy:
        figures |= {"energy_kwh": None, "energy_saved_kwh": None}
    if prices.lacks_profit:
        figures |= {"profit": None, "profit_gain": None}
    details, present = figures.pop("details", Details()), present_of(plant)
    notes += [*details.troubles(plant.time_unit), *prices.notes(line, "forecast"), *line.notes()]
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
    if job.orders.maintenance or job.orders.sleep_rules:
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
