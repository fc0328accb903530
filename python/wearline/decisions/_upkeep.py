"""The maintenance side of a plan: a timetable, what waiting would cost, and standing rules beside their rivals."""

import dataclasses

import numpy as np

from wearline._base.errors import listing
from wearline._base.estimates import Estimate, estimate
from wearline._base.execution import Execution, ReportProgress, part_of
from wearline.decisions._maintenance import MOST_JOBS, MaintenanceSearch, fixed_intervals
from wearline.decisions._renewal import EndValue, Renewal, rounded
from wearline.decisions._rule_search import StandingRuleSearch
from wearline.decisions._rules import Rules, limits_of, priced_rules
from wearline.decisions._search import Search
from wearline.decisions._stop_costs import StopCosts, as_flow
from wearline.files._units import SECONDS
from wearline.plant._rule_keys import Marks
from wearline.simulation._replicate import Job, difference
from wearline.system._line import Line, LineMachine
from wearline.system._orders import Maintenance, MaintenanceRule, Orders, awaiting_repair
from wearline.system._rules import guessed_intervals, plant_rules, watches_of

PRICING_WORK = 1.5e9
SIDE_WORK = 1e8  # For a figure that needs only two digits.


class Upkeep:
    def __init__(
        self, line: Line, worn: list[LineMachine], horizon: float, max_loss: float | None, execution: Execution
    ) -> None:
        self._line, self._horizon, self._max_loss, self._execution = line, horizon, max_loss, execution
        names = {machine.name for machine in worn}
        every = enumerate(watches_of(line).values())
        watches = {k: watch for k, watch in every if watch.machine.name in names and watch.cause.ages}
        part_values, renewals = np.zeros(len(line.buffers)), {}
        if watches:
            costs = StopCosts(line, list(watches.values()), execution)
            part_values, renewals = costs.part_values, {k: Renewal(watch, costs) for k, watch in watches.items()}
        self._renewals = list(renewals.values())
        self.timetable_value = EndValue(renewals, part_values, under_rules=False)
        self._rule_value = EndValue(renewals, part_values, under_rules=True)
        # The value of a state ignores that stops can be shared. So the search looks a whole cycle past each first
        # job that may fall within the horizon, where that no longer bears on the job.
        ends = [
            own.on_clock(own.first + 1.2 * own.interval)
            for own in self._renewals
            if own.pays and own.on_clock(max(own.first - own.interval / 2, 0)) < horizon
        ]
        self.span = horizon if max_loss is not None else min(max([horizon, *ends]), 10 * horizon)
        searched = line
        if Search(line, self.span, None, execution).affordable(Orders(), SIDE_WORK) < 256 and max_loss is None:
            searched = as_flow(line)
        self._search = Search(searched, self.span, max_loss, execution, self.timetable_value)
        self._timetables = MaintenanceSearch(self._search, worn)
        self._whole, self._notes = Orders(), list[str]()

    def timetable(self, report: ReportProgress) -> Orders:
        """Within the horizon."""
        start: dict[str, list[float]] = {name: [] for name in self._timetables.machines}
        for own in sorted(self._renewals, key=lambda own: -own.interval):  # A machine's shortest life sets its pace.
            if own.pays:
                start[own.watch.machine.name] = own.timetable(self.span, MOST_JOBS)
        self._whole = self._timetables.run(start, report)
        return Orders(maintenance=tuple(job for job in self._whole.maintenance if job.start < self._horizon))

    def _usual_wait(self, name: str) -> float:
        cycles = (own.interval / own.pace for own in self._renewals if own.watch.machine.name == name)
        cycle = min(cycles, default=self.span)
        unit = self._line.plant.time_unit
        waits = [seconds / SECONDS[unit] for seconds in (86400, 3600)] if unit else []
        return next((wait for wait in waits if 2 * wait <= cycle), rounded(cycle / 10, 1))

    def costs_of_waiting(self, orders: Orders) -> dict[str, tuple[float, Estimate]]:
        """For each machine in the orders: a delay, and what putting off its first job by that would cost."""
        found, search = {}, self._search
        base = self._whole if self.span > self._horizon else Orders(maintenance=orders.maintenance)
        count = search.affordable(base, SIDE_WORK)
        down = {job.name for job in awaiting_repair(self._line)}
        for name in dict.fromkeys(job.name for job in orders.maintenance if job.name not in down):
            wait, first = self._usual_wait(name), next(job for job in base.maintenance if job.name == name)
            later = tuple(Maintenance(name, job.start + wait) if job is first else job for job in base.maintenance)
            found[name] = (
                wait,
                estimate(difference(search.worth(base, count), search.worth(Orders(maintenance=later), count))),
            )
        return found

    def _best_fixed_interval(self) -> Orders:
        """Each machine at an age of its own, or all at one interval."""
        search = Search(self._search.line, self._horizon, None, self._execution, self._rule_value)
        by_age = [
            Orders(
                rules=tuple(
                    MaintenanceRule(own.watch.name, Marks("age", factor * own.interval), needs_notice=False)
                    for own in self._renewals
                    if own.pays
                )
            )
            for factor in (1, 0.7, 0.85, 1.15)
        ]
        timetables = MaintenanceSearch(search, list(self._timetables.given))
        in_step = map(timetables.orders, fixed_intervals(list(timetables.machines.values()), self._horizon))
        return search.best(by_age[0], [*by_age, *in_step], search.affordable(by_age[0], SIDE_WORK))

    def rules(self, timetable: Orders, replications: int | None, report: ReportProgress) -> Rules | None:
        if not self._renewals:
            return None
        found = StandingRuleSearch(self._line, self._renewals, self._rule_value, self._execution)
        orders = found.run(part_of(report, 0, 0.8))
        rivals = {
            "run to failure": Orders(),
            "best fixed interval": self._best_fixed_interval(),
            "timetable": Orders(maintenance=timetable.maintenance),
        }
        if own := plant_rules(self._line):
            rivals["the plant's rules"] = Orders(rules=own)
        job = Job(self._line, orders, self._horizon, None, 1, self._execution, self._rule_value)
        job = dataclasses.replace(
            job, replications=replications or int(np.clip(PRICING_WORK / 2 / job.work(), 200, 2**14))
        )
        self._notes = [*limits_of(found), *guessed_intervals(self._line, orders.rules)]
        if own:
            self._notes.append("The timetable and the rules are in place of the plant's own rules, not beside them.")
        if self._max_loss is not None and orders:
            self._notes.append("max_loss does not bind the standing rules.")
        return priced_rules(found, job, rivals, self._rule_value, part_of(report, 0.8, 0.2))

    def notes(self, timetable: Orders) -> list[str]:
        names = [job.name for job in timetable.maintenance]
        if full := [name for name in dict.fromkeys(names) if names.count(name) >= MOST_JOBS]:
            return [
                f"The timetable of {listing(full)} ends after {MOST_JOBS:,} jobs; look less far ahead.",
                *self._notes,
            ]
        return self._notes
