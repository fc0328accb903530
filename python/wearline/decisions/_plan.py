"""The question `plan`: maintenance and sleep rules for the most profit."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.errors import InputError, check_number, check_whole
from wearline._base.estimates import Estimate, Outcome, number
from wearline._base.execution import Execution, part_of, progress
from wearline._base.result import Result
from wearline.decisions._maintenance import MaintenanceSearch
from wearline.decisions._search import Search
from wearline.decisions._sleep import RuleSearch
from wearline.files._units import check_time
from wearline.plant._access import check_plant, place_of, present_of
from wearline.plant._plant import Plant
from wearline.simulation._replicate import Job, Totals, replicate
from wearline.system._build import line_of
from wearline.system._line import Line, LineMachine
from wearline.system._money import Prices
from wearline.system._orders import Maintenance, Orders, SleepRule, wake_levels

if TYPE_CHECKING:
    import pandas as pd

PRICING_WORK = 1.5e9
SEARCH_RUNS = 2000  # Per machine, at the least; for the limit on work.


@dataclass(frozen=True)
class PlannedMaintenance(Maintenance):
    """A maintenance order of a plan.

    Attributes:
        duration: the machine's maintenance time.
        group: stops that overlap, and so hide behind one another, share a number.
        p_fail: with no maintenance at all, the chance of a failure by `start`.
        p_fail_horizon: the same by the horizon.
        date: `start` as a date, where the present has one.
    """

    duration: float
    group: int
    p_fail: float
    p_fail_horizon: float
    date: str | None = None


@dataclass(frozen=True)
class PlannedRule(SleepRule):
    """A sleep rule of a plan.

    Attributes:
        restarts, restarts_stderr: how many are expected within the horizon, and the standard error of that.
    """

    restarts: float
    restarts_stderr: float


@dataclass(frozen=True, repr=False)
class Plan(Result):
    """The answer of `plan`. The figures are against doing nothing, on runs that the search has not seen.

    Attributes:
        horizon: how far it looks ahead.
        time_unit: the plant's, if it has one.
        maintenance, sleep_rules: the orders.
        profit_gain: what they earn.
        parts_lost: negative where the plan makes more.
        energy_saved_kwh: None if the plant lacks the keys for it.
        profit: with the plan.
        replications: how many runs were simulated.
        instructions: the orders in words.
        notes: remarks for the reader.
    """

    horizon: float
    time_unit: str | None
    maintenance: tuple[PlannedMaintenance, ...]
    sleep_rules: tuple[PlannedRule, ...]
    profit_gain: Estimate
    parts_lost: Outcome
    energy_saved_kwh: Estimate | None
    profit: Outcome
    replications: int
    instructions: tuple[str, ...]
    notes: tuple[str, ...]
    _line: Line = dataclasses.field(compare=False)

    _plot = "decisions.plan"

    def to_frame(self) -> pd.DataFrame:
        """A row per order."""
        from wearline._base.frames import rows_to_frame

        frame = rows_to_frame([*self.maintenance, *self.sleep_rules])
        frame.insert(0, "order", ["maintenance"] * len(self.maintenance) + ["sleep rule"] * len(self.sleep_rules))
        return frame

    def _sweep_rows(self) -> list[dict[str, Any]]:
        return [row | {"instructions": " ".join(self.instructions)} for row in super()._sweep_rows()]

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        advice, rules = list(self.instructions), len(self.sleep_rules)
        if rules > 3:
            advice[-rules:] = [f"Switch {rules} machines off while they are idle; the plan below has each one's rule."]
        if self.profit_gain.mean > 0:
            lost = self.parts_lost.mean
            advice.append(
                f"Why: this raises the expected profit by {number(self.profit_gain.mean, 3)} within "
                f"{say_time(self.horizon)}, and {'costs' if lost > 0 else 'adds'} about {number(abs(lost), 2)} parts."
            )
        return Briefing("Maintenance and switching off, for the most profit.", advice)

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [
            f"Plan for the next {_time(self.horizon, self.time_unit)}:",
            "\n".join(self.instructions),
        ]
        figures = {
            "Profit gained": self.profit_gain,
            "Parts lost": self.parts_lost,
            "Energy saved (kWh)": self.energy_saved_kwh,
        }
        rows = [[title, figure] for title, figure in (figures | {"Profit": self.profit}).items() if figure is not None]
        return [*blocks, TextTable(["Against doing nothing", "Expected"], rows), *self.notes]


def _time(time: float, unit: str | None) -> str:
    return f"{time:.10g} {unit or ''}".strip()


def _chance(p: float) -> str:
    return "under 1%" if 0 < p < 0.005 else "over 99%" if p > 0.995 else f"{p:.0%}"


def _candidates(line: Line, machines: Iterable[str] | None) -> tuple[list[LineMachine], list[LineMachine], list[str]]:
    """The machines that may be maintained, those that may sleep, and notes on what keys would allow more."""
    prices, place = Prices.of(line), place_of(line.plant)
    prices.require_profit(line, "plan")
    chosen = [line.machines[m] for m in line.numbers_of(machines, "plan")]
    ageing = [
        machine for machine in chosen if machine.main_cause.ages or (line.plant.defects and machine.description.shock_a)
    ]
    worn = [machine for machine in ageing if machine.description.maintenance_time is not None]
    notes = [
        f'"{machine.name}" has no maintenance_time, which plan needs to maintain it.'
        for machine in ageing
        if machine not in worn
    ]
    if lacking := prices.lacks_energy or ("energy_price" if line.plant.energy_price is None else None):
        if not worn:
            raise InputError(f"{place}{lacking} is missing; plan needs it for sleep rules, and has nothing to maintain")
        return worn, [], [*notes, f"No sleep rules were tried: {lacking} is missing, and plan needs it for them."]
    return (
        worn,
        [
            machine
            for machine in chosen
            if machine.description.power and machine.description.idle_power != 0 and prices.per_kwh
        ],
        notes,
    )


def _chance_of_failure(line: Line, machine: LineMachine, time: float, execution: Execution) -> float:
    if (line.plant.failures == "time" and not machine.modes and not line.plant.defects) or time == 0:
        return float(machine.on_clock(machine.main_cause.life).cdf(time))
    # Its ageing depends on the whole line. An order is dropped exactly if the machine has failed before.
    wait = 20 * sum(cause.mttr for cause in machine.causes if cause is not machine.main_cause and cause.can_fail)
    horizon = line.after(time, time * 1e-6 + wait)
    job = Job(line, Orders(maintenance=(Maintenance(machine.name, time),)), horizon, None, 4000, execution)
    maintained = replicate(job, lambda share: None).by_machine("maintained")
    return 1 - maintained[line.number_of(machine.name, "plan")].mean


def _describe_maintenance(job: Job) -> tuple[list[PlannedMaintenance], list[str]]:
    line, unit_of_time = job.line, job.line.plant.time_unit
    present = present_of(line.plant)
    planned: list[PlannedMaintenance] = []
    texts, group, busy_until = [], 0, -math.inf
    for order in job.orders.maintenance:
        machine = line.machines[line.number_of(order.name, "plan")]
        duration, date = float(machine.description.maintenance_time or 0), present.date(order.start)
        if order.start >= busy_until:
            group += 1
        busy_until = max(busy_until, order.start + duration + machine.description.warmup)
        by_then, by_end = (
            _chance_of_failure(line, machine, time, job.execution) for time in (order.start, job.horizon)
        )
        mates = dict.fromkeys(other.name for other in planned if other.group == group and other.name != order.name)
        text = f"at {date or _time(order.start, unit_of_time)}" if order.start else "now"
        text += f", during the stop of {' and '.join(mates)}" if mates else ""
        if any(other.name == order.name for other in planned):
            text = f"again {text}, unless it has failed in between"
        else:
            risks = [f"{_chance(by_then)} by then"] if order.start else []
            risks.append(f"{_chance(by_end)} by {present.date(job.horizon) or _time(job.horizon, unit_of_time)}")
            text += f"; left alone, its chance of failure is {' and '.join(risks)}"
        texts.append(f"Maintain {order.name} {text}.")
        planned.append(PlannedMaintenance(order.name, order.start, duration, group, by_then, by_end, date))
    return planned, _with_repeats_joined(planned, texts, unit_of_time)


def _with_repeats_joined(planned: list[PlannedMaintenance], texts: list[str], unit: str | None) -> list[str]:
    """A machine's further jobs become one sentence where there are many, at about one interval."""
    kept = dict(enumerate(texts))
    for name in dict.fromkeys(job.name for job in planned):
        own = [k for k, job in enumerate(planned) if job.name == name]
        gaps = np.diff([planned[k].start for k in own])
        if len(own) < 4 or np.ptp(gaps) > 0.5 * gaps.mean():
            continue
        interval = _time(float(f"{gaps.mean():.3g}"), unit)
        about = "" if np.ptp(gaps) < 0.01 * gaps.mean() else "about "
        kept = {k: text for k, text in kept.items() if k not in own[2:]}
        kept[own[1]] = (
            f"Then maintain {name} {about}every {interval}, {len(gaps)} more times, unless it has failed in between."
        )
    return list(kept.values())


def _describe_rules(job: Job, totals: Totals) -> tuple[list[PlannedRule], list[str]]:
    planned, texts = [], []
    for rule in job.orders.sleep_rules:
        restarts = totals.by_machine("restarts")[job.line.number_of(rule.name, "plan")]
        levels = wake_levels(job.line, rule)
        texts.append(
            f"Switch {rule.name} off when idle; restart it with {levels} (about {number(restarts.mean, 2)} times)."
        )
        planned.append(PlannedRule(rule.name, rule.wake_parts, rule.wake_room, restarts.mean, restarts.stderr))
    return planned, texts


def plan(
    plant: Plant,
    horizon: float | str,
    *,
    machines: Iterable[str] | None = None,
    max_loss: float | None = None,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Plan:
    """The maintenance and sleep rules with the most expected profit within `horizon`.

    Nothing after the horizon counts, so choose one that is a few repairs longer than the period to be planned.
    Pass the result to `forecast` as ``plan=`` to see it in detail.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        horizon: how far to look ahead: a number in the plant's unit of time, or a text like ``"8h"``.
        machines: the names that may get orders; all unless given.
        max_loss: the most parts that the plan may be expected to lose.
        replications: the runs that price the finished plan. The search chooses its own.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The orders, in words too, and what they gain against doing nothing.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
    """
    check_plant(plant)
    horizon = check_time("horizon", horizon, plant.time_unit)
    max_loss = None if max_loss is None else check_number("max_loss", max_loss, "not negative")
    replications = None if replications is None else check_whole("replications", replications, 2)
    line, execution = line_of(plant, "plan"), Execution(seed, threads)
    worn, sleepers, notes = _candidates(line, machines)
    search = Search(line, horizon, max_loss, execution)
    least = SEARCH_RUNS * (5 * len(worn) + 10 * len(sleepers)) + (replications or 0)
    Job(line, Orders(), horizon, None, least, execution).check_size()

    with progress("Searching for a plan") as report:
        share = 0.9 * len(worn) / max(len(worn) + len(sleepers), 1)
        orders = MaintenanceSearch(search, worn).run(part_of(report, 0, share))
        orders = RuleSearch(search, sleepers, orders).run(part_of(report, share, 0.9 - share))
        count = replications or max(search.affordable(orders, PRICING_WORK), 4000 if line.is_random else 0)
        while True:
            job = Job(line, orders, horizon, None, count, execution)
            totals = replicate(job, part_of(report, 0.9, 0.1))
            if not orders:
                break
            too_lossy = max_loss is not None and totals.estimate("parts_lost").mean > max_loss + 1e-9
            if not too_lossy and totals.estimate("profit_gain").mean > 0:
                break
            orders = (
                min(_one_less(orders), key=lambda fewer: search.loss(fewer, min(count, 1000)))
                if too_lossy
                else Orders()
            )

    maintenance, first = _describe_maintenance(job)
    rules, second = _describe_rules(job, totals)
    nothing = Outcome(0.0, 0.0, 0.0, 0.0, 0.0)
    gain, energy = (
        totals.estimate(name) if orders else Estimate(0.0, 0.0) for name in ("profit_gain", "energy_saved_kwh")
    )
    if worn and rules and not maintenance:
        first = ["No maintenance pays within the horizon."]
    return Plan(
        horizon=horizon,
        time_unit=plant.time_unit,
        maintenance=tuple(maintenance),
        sleep_rules=tuple(rules),
        profit_gain=gain,
        parts_lost=totals.outcome("parts_lost") if orders else nothing,
        energy_saved_kwh=None if search.prices.lacks_energy else energy,
        profit=totals.outcome("profit"),
        replications=count,
        instructions=tuple(first + second) or ("Do nothing: no maintenance or sleep rule pays within the horizon.",),
        notes=(*notes, *line.notes()),
        _line=line,
    )


def _one_less(orders: Orders) -> list[Orders]:
    jobs, rules = orders.maintenance, orders.sleep_rules
    fewer = [Orders((), jobs, rules[:i] + rules[i + 1 :]) for i in range(len(rules))]
    return fewer or [Orders((), jobs[:i] + jobs[i + 1 :], ()) for i in range(len(jobs))]
