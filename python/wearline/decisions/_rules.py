"""The standing rules of a plan: what they are, what they gain, and how they read."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable, Verbatim
from wearline._base.errors import InputError, listing
from wearline._base.estimates import Estimate, Outcome, estimate, number, outcome
from wearline._base.execution import ReportProgress
from wearline._base.result import by_name
from wearline.decisions._renewal import EndValue, Renewal, rounded
from wearline.decisions._rule_search import Rungs, StandingRuleSearch
from wearline.plant._access import check_plant, present_of
from wearline.plant._plant import Plant
from wearline.plant._rule_keys import RULE_KEYS, Form, Marks
from wearline.simulation._replicate import Job, difference
from wearline.simulation._simulator import Simulator
from wearline.system._money import Prices
from wearline.system._orders import Orders
from wearline.wear._distribution import Failed

CHUNK = 4096
MOST_IN_SENTENCES = 4
NO_RULE = {key: None for keys in RULE_KEYS.values() for key in keys}
_FIELDS: dict[Form, tuple[str, str]] = {
    "level": ("level", "early_level"),
    "age": ("age", "early_age"),
    "life": ("remaining_life", "early_remaining_life"),
}


@dataclass(frozen=True)
class MachineRule:
    """The rule for one life. Only the marks of its form are given, and none if it is best run to failure.

    Attributes:
        name: the machine's, or a failure mode's like "Press/bearing".
        form: what it watches: "level", "age", or "life" for the 5% quantile of the remaining life.
        level, age, remaining_life: where maintenance is ordered.
        early_level, early_age, early_remaining_life: from where it is also maintained in any other stop.
        notice: the time from the order to the start.
        reading_interval: that it was found for, if it is on a level.
        next_p05, next_p50, next_p95: quantiles of the time until it next orders; infinite if the life ends first.
        next_date: `next_p50` as a date, where the present has one.
    """

    name: str
    form: Form
    level: float | None = None
    early_level: float | None = None
    age: float | None = None
    early_age: float | None = None
    remaining_life: float | None = None
    early_remaining_life: float | None = None
    notice: float = 0.0
    reading_interval: float | None = None
    next_p05: float | None = None
    next_p50: float | None = None
    next_p95: float | None = None
    next_date: str | None = None

    @property
    def _marks(self) -> Marks:
        return Marks(self.form, *(getattr(self, name) for name in _FIELDS[self.form]))


@dataclass(frozen=True)
class Rival:
    """What the rules gain over another policy, under the same lives.

    Attributes:
        name: "run to failure", "best fixed interval", "timetable" or "the plant's rules".
        profit_gain: within the horizon.
        end_value_gain: in the state at the horizon, if the rules go on from there.
        total_gain: the two together.
    """

    name: str
    profit_gain: Estimate
    end_value_gain: Estimate
    total_gain: Estimate


@dataclass(frozen=True, eq=False)
class RuleCurve:
    """What one rule gains as its mark moves, while the others stay.

    Attributes:
        marks: the levels, ages or remaining lives at which maintenance is ordered.
        gain, stderr: for each unit of time, over no rule for this life, and the standard error of that.
    """

    marks: Floats
    gain: Floats
    stderr: Floats


@dataclass(frozen=True)
class Rules:
    """Standing rules of maintenance. ``rules["Lathe"]`` is one machine's.

    Attributes:
        machines: a rule for each life that ages and can be maintained.
        instructions: the rules in words.
        profit: with the rules and no other orders, within the plan's horizon.
        against: what they gain over other policies.
        replications: how many runs were simulated for that.
        to_paste: their keys, for a plant file.
    """

    machines: tuple[MachineRule, ...]
    instructions: tuple[str, ...]
    profit: Outcome
    against: tuple[Rival, ...]
    replications: int
    to_paste: str
    _search: StandingRuleSearch = dataclasses.field(compare=False, repr=False)

    def __getitem__(self, name: str) -> MachineRule:
        return by_name(self.machines, name)

    def apply(self, plant: Plant) -> Plant:
        """The plant with these rules in place of its own, for `forecast`, `sweep` or `monitor`.

        Args:
            plant: with the machines that they were found for.

        Returns:
            A new plant.

        Raises:
            InputError: if it lacks one of those machines, or its life no longer suits the rule.
        """
        check_plant(plant)
        for rule in self.machines:
            watch = self._search.renewals[rule.name].watch
            machine = plant[watch.machine.name]
            keys: dict[str, Any] = NO_RULE | rule._marks.keys()
            if watch.cause_number:
                modes = list(machine.failure or ())
                mode = by_name([own.part for own in modes], watch.cause.name)
                keys = {"failure": [own.with_part(mode.replace(**keys)) if own.part is mode else own for own in modes]}
            plant = plant.replace_machine(machine.name, **keys)
        return plant

    def curve(self, name: str) -> RuleCurve:
        """The gain against the mark at which maintenance is ordered. It is simulated, over several lives.

        Args:
            name: of the machine or failure mode.

        Returns:
            The curve.

        Raises:
            InputError: if there is no such rule, or the plant is too slow to simulate for so long.
        """
        found, name = self._search, self[name].name
        if not found.is_affordable:
            raise InputError("this plant is too slow to simulate over several lives, so its rules have no curves")
        search, count = found.search, max(found.most // 4, min(found.most, 32))
        simulator, prices = Simulator(search.line, search.execution), Prices.of(search.line)

        def worth(rungs: Rungs) -> Floats:
            orders = found.orders(found.choice | {name: rungs})
            return np.sum(_profit_and_value(simulator, prices, search.value, search.horizon, range(count), orders), 0)

        steps = (-33, -30, -27, -24, -21, -18, -13, -9, -6, -3, 0, 2, 4, 6, 9, 12, 18, 26)
        points, nothing = list(dict.fromkeys(found.moved(name, own) for own in steps)), worth(Rungs(None))
        gains = [estimate((worth(rungs) - nothing) / search.horizon) for rungs in points]
        marks = np.array([found.marks(name, rungs).order for rungs in points], float)
        return RuleCurve(marks, np.array([gain.mean for gain in gains]), np.array([gain.stderr for gain in gains]))

    def _verdict(self, horizon: str) -> str:
        """Against the timetable."""
        gain = by_name(self.against, "timetable").total_gain
        if abs(gain.mean) <= max(2 * gain.stderr, 1e-3 * abs(self.against[0].total_gain.mean)):
            return f"In {horizon} the rules and the timetable earn about the same."
        amount = number(rounded(abs(gain.mean), 2), 2)
        if gain.mean < 0:
            return f"In {horizon} the timetable earns about {amount} more than the rules, so prefer it for now."
        return f"In {horizon} the rules earn about {amount} more than the timetable, so prefer them where you can."

    def _advice(self, horizon: str) -> list[str]:
        if not (ruled := [rule for rule in self.machines if rule._marks.keys()]):
            return []
        if len(self.machines) <= MOST_IN_SENTENCES:
            return [*self.instructions, self._verdict(horizon)]
        soonest = min(ruled, key=lambda rule: math.inf if rule.next_p50 is None else rule.next_p50)
        first = self.instructions[self.machines.index(soonest)]
        return [f"{first} The plan's table has the rules of all {len(ruled)}.", self._verdict(horizon)]

    def _blocks(self) -> list[Block]:
        if not self.to_paste:
            return list(self.instructions[:MOST_IN_SENTENCES])
        blocks: list[Block] = []
        if len(self.machines) > MOST_IN_SENTENCES:
            watched = {"level": "signal", "age": "age", "life": "life left (5%)"}
            rows = [
                [r.name, watched[r.form], *map(_exactly, r._marks[1:]), r.next_date or r.next_p50]
                for r in self.machines
            ]
            blocks.append(TextTable(["Machine", "Watch its", "Order at", "In other stops from", "Next order"], rows))
        gains = [[rival.name, rival.profit_gain, rival.end_value_gain, rival.total_gain] for rival in self.against]
        return [
            *blocks,
            TextTable(["The rules against", "Profit gained", "Value gained at the horizon", "Together"], gains),
            "To follow the rules in forecast, sweep and monitor, paste these lines under each machine's name:",
            Verbatim(self.to_paste),
        ]


def _exactly(mark: float | None) -> str | None:
    return None if mark is None else f"{mark:.10g}"


def _profit_and_value(
    simulator: Simulator,
    prices: Prices,
    value: Callable[[Any], Floats] | None,
    horizon: float,
    numbers: range,
    orders: Orders,
) -> Floats:
    assert value is not None
    parts = []
    for start in range(numbers.start, numbers.stop, CHUNK):
        runs = simulator.run(horizon, range(start, min(start + CHUNK, numbers.stop)), orders, keep_final_state=True)
        parts.append([prices.profit(runs.good_parts, runs.energy, runs.upkeep), value(runs)])
    return np.hstack(parts)


def _machine_rule(renewal: Renewal, marks: Marks) -> MachineRule:
    watch = renewal.watch
    fields: dict[str, Any] = dict(zip(_FIELDS[marks.form], marks[1:], strict=True))
    if marks.form == "level":
        fields["reading_interval"] = watch.reading_interval
    if marks.order is not None and not isinstance(watch.cause.life, Failed):
        ordered = renewal.lives_under(marks, 4000, is_present=True)["ordered"]
        times = np.quantile(ordered, [0.05, 0.5, 0.95], method="inverted_cdf")
        if marks.form == "age":
            times[:] = max(marks.order - watch.age, 0)
        low, middle, high = (renewal.on_clock(time) if time < math.inf else math.inf for time in times)
        fields |= {"next_p05": low, "next_p50": middle, "next_p95": high}
        fields["next_date"] = present_of(watch.plant).date(middle)
    return MachineRule(watch.name, marks.form, notice=watch.notice, **fields)


def _in_words(rule: MachineRule, renewal: Renewal, say_time: Callable[[float], str]) -> str:
    watch, (form, order, early) = renewal.watch, rule._marks
    if order is None and early is None:
        return f"No standing rule pays for {rule.name}."
    its, name = f"the {watch.cause.name}'s" if watch.cause_number else "its", watch.machine.name
    clock = " of work" if watch.ages_by_work else " on shift" if watch.machine.calendar else ""

    def say(mark: float) -> str:
        return f"{mark:.10g}" if form == "level" else f"{mark:.10g} {watch.plant.time_unit or ''}".strip() + clock

    def when(mark: float) -> str:
        if form == "life":
            return f"the 5% quantile of {its} remaining life falls to {say(mark)}"
        return f"{its} {'signal' if form == 'level' else 'age'} reaches {say(mark)}"

    other_stop = "whenever another machine stops" + (
        " or a shift ends" if watch.machine.calendar != watch.machine.repair_calendar else ""
    )
    if order is None:
        assert early is not None
        return f"Standing rule: once {when(early)}, maintain {name} {other_stop}."
    text = f"Standing rule: maintain {name} " + (f"{say_time(rule.notice)} after " if rule.notice else "when ")
    text += when(order) + ("" if early is None else f"; from {say(early)} on, also {other_stop}") + "."
    if rule.next_p50 is None or math.isinf(rule.next_p50):
        return text
    if rule.next_p50 == 0:
        return f"{text} It is due now."
    expected = f"around {rule.next_date}" if rule.next_date else f"in about {say_time(rule.next_p50)}"
    return f"{text} Expect the next order {expected}."


def _to_paste(rules: list[MachineRule]) -> str:
    return "\n".join(
        line
        for rule in rules
        if (keys := rule._marks.keys())
        for line in (f"# {json.dumps(rule.name, ensure_ascii=False)}", *(f"{k} = {v:.10g}" for k, v in keys.items()))
    )


def priced_rules(
    found: StandingRuleSearch, job: Job, rivals: dict[str, Orders], value: EndValue, report: ReportProgress
) -> Rules:
    """The `job` has the rules as its orders. Its replications are not those of any search."""
    simulator, prices, unit = Simulator(job.line, job.execution), Prices.of(job.line), job.line.plant.time_unit

    def run(orders: Orders) -> Floats:
        return _profit_and_value(simulator, prices, value, job.horizon, range(job.replications), orders)

    own, against = run(job.orders), []
    for k, (name, orders) in enumerate(rivals.items()):
        gains = difference(own, run(orders))
        against.append(Rival(name, estimate(gains[0]), estimate(gains[1]), estimate(gains.sum(axis=0))))
        report((k + 1) / len(rivals))
    rules = [_machine_rule(renewal, found.marks(name, found.choice[name])) for name, renewal in found.renewals.items()]
    texts = [
        _in_words(r, found.renewals[r.name], lambda time: f"{number(time, 3)} {unit or 'units of time'}") for r in rules
    ]
    return Rules(tuple(rules), tuple(texts), outcome(own[0]), tuple(against), job.replications, _to_paste(rules), found)


def limits_of(found: StandingRuleSearch) -> list[str]:
    """Notes on what the rules could not take into account."""
    notes = []
    if not found.is_thorough:
        how = "only tried alike for all machines" if found.is_affordable else "not tried"
        notes.append(f"This plant is slow to simulate over several lives, so early marks were {how}.")
    blind = [name for name, own in found.renewals.items() if own.form == "age" and own.watch.keys.wear_model]
    if blind:
        notes.append(
            f"The wear_model of {listing(blind)} holds no predictions for past units, so the rule is on age; fit it "
            "again, to at least five failed units, for a rule on the signal."
        )
    return notes
