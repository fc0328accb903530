"""The search for standing rules: each life's own optimum first, then moves that pay in the whole line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wearline._base.execution import Execution, ReportProgress
from wearline.decisions._renewal import EndValue, Renewal
from wearline.decisions._search import Search
from wearline.decisions._stop_costs import as_flow
from wearline.plant._rule_keys import Marks
from wearline.simulation._replicate import Job
from wearline.system._line import Line
from wearline.system._orders import MaintenanceRule, Orders

WORK = 4e8  # For one candidate that lasts a whole race.
CYCLES, MOST_REPLICATIONS, FEWEST_REPLICATIONS = 6, 2048, 8
LIVES_TO_MOVE_A_MARK = 1500  # With fewer, a later mark would win only because its failures had not shown yet.
MARGIN = 2.0  # The standard errors by which a move must win.


class Rungs(NamedTuple):
    order: int | None
    early: int | None = None


Choice = dict[str, Rungs]


class StandingRuleSearch:
    """It looks several lives ahead, whatever the plan's horizon."""

    def __init__(self, line: Line, renewals: list[Renewal], value: EndValue, execution: Execution) -> None:
        self.renewals = {renewal.watch.name: renewal for renewal in renewals}
        self.choice: Choice = {name: Rungs(own.best_rule[0]) for name, own in self.renewals.items()}
        cycles = [renewal.cycle_on_clock for renewal in renewals]
        span = CYCLES * min(max(cycles), 20 * min(cycles))

        def affordable(line: Line, span: float) -> float:
            return WORK / Job(line, self.orders(self.choice), span, None, 1, execution).work()

        if affordable(line, span) < MOST_REPLICATIONS:
            line = as_flow(line)
        if affordable(line, span) < 32:
            span /= 3
        self.is_affordable = affordable(line, span) > FEWEST_REPLICATIONS / 20
        self.is_thorough = affordable(line, span) > FEWEST_REPLICATIONS
        self.most = int(np.clip(affordable(line, span), FEWEST_REPLICATIONS, MOST_REPLICATIONS))
        self.search = Search(line, span, None, execution, value, MARGIN)
        stoppable = sum(any(cause.can_fail for cause in machine.causes) for machine in line.machines)
        self._has_opportunities = stoppable > 1 or any(
            m.calendar != m.repair_calendar or m.modes for m in line.machines
        )

    def marks(self, name: str, rungs: Rungs) -> Marks:
        renewal = self.renewals[name]
        return Marks(renewal.form, *(None if rung is None else renewal.ladder.marks[rung] for rung in rungs))

    def orders(self, choice: Choice) -> Orders:
        ruled = {name: rungs for name, rungs in choice.items() if rungs != Rungs(None)}
        return Orders(rules=tuple(MaintenanceRule(name, self.marks(name, rungs)) for name, rungs in ruled.items()))

    def _race(self, rivals: Iterable[Choice]) -> bool:
        choices = {self.orders(choice): choice for choice in (*rivals, self.choice)}
        before, self.choice = self.choice, choices[self.search.best(self.orders(self.choice), choices, self.most)]
        return self.choice != before

    def _early_at(self, name: str, share: float) -> Rungs:
        """With an early mark at this share of the life that the other mark allows."""
        order, used = self.choice[name].order, self.renewals[name].ladder.used
        early = int(np.abs(used - share * (1 if order is None else used[order])).argmin())
        return Rungs(order, early if order is None or early < order else None)

    def moved(self, name: str, steps: int) -> Rungs:
        """With the mark for ordering so many rungs later. The early mark stays before it."""
        (order, early), last = self.choice[name], len(self.renewals[name].ladder.marks) - 1
        order = int(np.clip((last if order is None else order) + steps, 0, last))
        return Rungs(order, early if early is not None and early < order else None)

    def _sees_failures(self, name: str) -> bool:
        return self.most * self.search.horizon / self.renewals[name].cycle_on_clock >= LIVES_TO_MOVE_A_MARK

    def _for_all(self, shares: Iterable[float]) -> Iterator[Choice]:
        """Stops group only if several machines are ready for it, so these moves come first."""
        ruled = [name for name, rungs in self.choice.items() if rungs.order is not None]
        for names in {len(own): own for own in (ruled, list(self.choice)) if own}.values():
            yield from (self.choice | {name: self._early_at(name, share) for name in names} for share in shares)

    def _for_one(self, name: str, is_first_pass: bool) -> Iterator[Rungs]:
        order, early = self.choice[name]
        if self._has_opportunities and (is_first_pass or early is None):
            yield from (self._early_at(name, share) for share in (0.25, 0.5, 0.7, 0.85, 0.95))
        if early is not None:
            used = self.renewals[name].ladder.used
            share = used[early] / (1 if order is None else used[order])
            yield from (Rungs(order), self._early_at(name, share - 0.08), self._early_at(name, share + 0.08))
        if order is None:
            yield from (self.moved(name, -steps) for steps in (6, 12, 20) if is_first_pass)
            return
        steps = (-5, -2, 2, 5) if is_first_pass else (-1, 1)
        yield from (self.moved(name, own) for own in steps if own < 0 or self._sees_failures(name))
        if is_first_pass:
            yield Rungs(None, early)

    def run(self, report: ReportProgress) -> Orders:
        if not self.is_affordable:
            return self.orders(self.choice)
        if self._has_opportunities:
            self._race(self._for_all((0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95)))
        names = list(self.choice) if self.is_thorough else []
        for k, is_first_pass in enumerate((True, False)):
            for i, name in enumerate(names):
                for repeat in range(4):  # After a move, small steps follow for as long as they pay.
                    moves = self._for_one(name, is_first_pass and not repeat)
                    if not self._race(self.choice | {name: rungs} for rungs in moves):
                        break
                report((k + (i + 1) / len(names)) / 2)
        return self.orders(self.choice)
