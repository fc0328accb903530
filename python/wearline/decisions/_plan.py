"""The question `plan`: maintenance, standing rules and sleep rules for the most profit."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from wearline._base.errors import InputError, check_number, check_whole
from wearline._base.estimates import Estimate, Outcome, number
from wearline._base.execution import Execution, ReportProgress, part_of, progress
from wearline.decisions._plan_result import Plan, PlannedRule
from wearline.decisions._search import Search
from wearline.decisions._sleep import SleepRuleSearch
from wearline.decisions._timetable import describe
from wearline.decisions._upkeep import PRICING_WORK, Upkeep
from wearline.files._units import check_time
from wearline.plant._access import check_plant, place_of
from wearline.plant._plant import Plant
from wearline.simulation._replicate import Job, Totals, replicate
from wearline.system._build import line_of
from wearline.system._line import Line, LineMachine
from wearline.system._money import Prices
from wearline.system._orders import Orders, wake_levels

SEARCH_RUNS = 2000  # Per machine, at the least; for the limit on work.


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


def _describe_sleep(job: Job, totals: Totals) -> tuple[list[PlannedRule], list[str]]:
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
    """When to maintain and to switch off for the most profit: a timetable within `horizon`, and standing rules.

    The state at the horizon has a value too, so the first maintenance does not depend on how far ahead one looks.
    Pass the result to `forecast` as ``plan=`` to see its timetable in detail.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        horizon: how far to look ahead: a number in the plant's unit of time, or a text like ``"8h"``.
        machines: the names that may get orders; all unless given.
        max_loss: the most parts that the timetable and the sleep rules may be expected to lose.
        replications: the runs that price the finished plan. The search chooses its own.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The orders, in words too, and what they gain against doing nothing; and the standing rules.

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
        upkeep = Upkeep(line, worn, horizon, max_loss, execution) if worn else None
        orders = upkeep.timetable(part_of(report, 0, 0.45 * share)) if upkeep else Orders()
        orders = SleepRuleSearch(search, sleepers, orders).run(part_of(report, 0.45 * share, 0.9 - share))
        count = replications or max(search.affordable(orders, PRICING_WORK), 4000 if line.is_random else 0)
        job = Job(line, orders, horizon, None, count, execution, value=upkeep.timetable_value if upkeep else None)
        done = 0.9 - 0.55 * share
        job, totals = _priced(job, search, bool(upkeep and upkeep.span > horizon), part_of(report, done, 0.1))
        orders, standing = job.orders, None
        if upkeep:
            standing = upkeep.rules(orders, replications, part_of(report, done + 0.1, 0.55 * share))
            notes += upkeep.notes(orders)
        maintenance, first = describe(job, upkeep.costs_of_waiting(orders) if upkeep else {})

    rules, second = _describe_sleep(job, totals)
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
        notes=(*notes, *line.notes(follows_rules=bool(upkeep))),
        _line=line,
        end_value_gain=None if upkeep is None else totals.estimate("end_value_gain") if orders else Estimate(0.0, 0.0),
        rules=standing,
    )


def _priced(job: Job, search: Search, pays_later: bool, report: ReportProgress) -> tuple[Job, Totals]:
    """On fresh runs. Orders go if they lose more parts there than is allowed, or gain nothing."""
    while True:
        totals, orders = replicate(job, report), job.orders
        if not orders:
            return job, totals
        if search.max_loss is not None and totals.estimate("parts_lost").mean > search.max_loss + 1e-9:
            orders = min(_one_less(orders), key=lambda fewer: search.loss(fewer, min(job.replications, 1000)))
        else:
            gain = totals.estimate("profit_gain").mean + (totals.estimate("end_value_gain").mean if job.value else 0)
            if gain > 0 or (pays_later and orders.maintenance):
                return job, totals
            orders = Orders()
        job = dataclasses.replace(job, orders=orders)


def _one_less(orders: Orders) -> list[Orders]:
    jobs, rules = orders.maintenance, orders.sleep_rules
    fewer = [Orders((), jobs, rules[:i] + rules[i + 1 :]) for i in range(len(rules))]
    return fewer or [Orders((), jobs[:i] + jobs[i + 1 :], ()) for i in range(len(jobs))]
