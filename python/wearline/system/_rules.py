"""What a maintenance rule watches: one life of one machine, as it stands now."""

from __future__ import annotations

import functools
import math
import statistics
from dataclasses import dataclass

import numpy as np

from wearline._base.compiled import _core
from wearline._base.errors import listing
from wearline.plant._access import has_signal, present_of, required_key
from wearline.plant._machine import Machine
from wearline.plant._parts import as_machine, modes_apart
from wearline.plant._plant import Plant
from wearline.plant._rule_keys import Marks, marks_of, share_of_way
from wearline.system._line import Cause, Line, LineMachine
from wearline.system._orders import MaintenanceRule
from wearline.wear._brownian import WearLife
from wearline.wear._derived import Survived
from wearline.wear._distribution import Failed
from wearline.wear.lives import as_last_read, life_kind

USUAL_READINGS = 100  # In a life, where nothing says how often the signal is read.
CoreMarks = _core.LevelMarks | _core.AgeMarks | _core.PredictionMarks


def _spacing(plant: Plant, keys: Machine) -> float | None:
    """The mean time on shift between the readings of its present life."""
    if not keys.reading_count or keys.reading_count < 2 or keys.first_time is None or keys.last_time is None:
        return None
    since_first, since_last = (present_of(plant).since(keys, time) for time in (keys.first_time, keys.last_time))
    return float(f"{max(since_first - since_last - (keys.paused_time or 0), 0) / (keys.reading_count - 1):.6g}") or None


@dataclass(frozen=True, eq=False)
class Watch:
    plant: Plant
    machine: LineMachine
    cause: Cause
    keys: Machine  # Of the cause, under its full name.
    machine_number: int
    cause_number: int

    @property
    def name(self) -> str:
        return self.keys.name

    @property
    def notice(self) -> float:
        return self.machine.description.maintenance_notice

    @property
    def ages_by_work(self) -> bool:
        return getattr(self.cause, "failures", self.plant.failures) == "operation"

    @functools.cached_property
    def typical_life(self) -> float:
        """Of a new one."""
        life = self.cause.new_life
        return float(life.median() if life.sf(math.inf) < 0.4 else life.ppf(life.cdf(math.inf) / 2))

    @functools.cached_property
    def age(self) -> float:
        is_over = isinstance(self.cause.life, Failed)
        return 0.0 if is_over else life_kind(self.keys).age(self.plant, self.keys)

    @functools.cached_property
    def known_interval(self) -> float | None:
        """Between readings: as given, as in its own signals, or as in those of the other machines."""
        if own := self.keys.reading_interval or _spacing(self.plant, self.keys):
            return own
        others = [own for keys in modes_apart(self.plant).machines if (own := _spacing(self.plant, keys))]
        return statistics.median(others) if others else None

    @property
    def reading_interval(self) -> float:
        return self.known_interval or float(f"{self.typical_life / USUAL_READINGS:.2g}")

    @functools.cached_property
    def _predicted(self) -> float:
        """The 5% quantile of the life that remains."""
        return float(self.cause.life.ppf(0.05))

    def core_marks(self, marks: Marks) -> CoreMarks:
        if marks.form == "age":
            return _core.AgeMarks(marks.order or math.inf, marks.early or math.inf, self.age)
        return self._on_level(marks) if marks.form == "level" else self._on_prediction(marks)

    def _on_level(self, marks: Marks) -> _core.LevelMarks:
        new, life = self.cause.new_life, self.cause.life
        assert isinstance(new, WearLife)
        read = as_last_read(life)
        gap, early_gap = (
            0.0 if level is None else float(new.gap) * (1 - share_of_way(self.keys, level)) * (1 + 1e-12)
            for level in (marks.order, marks.early)
        )
        return _core.LevelMarks(
            gap=gap,
            early_gap=early_gap,
            new_gap=float(new.gap),
            present_gap=float(read.gap if isinstance(read, WearLife) else new.gap),
            unread=life.elapsed if isinstance(life, Survived) else 0.0,
            volatility=float(new.volatility),
            reading_interval=self.reading_interval,
        )

    def _on_prediction(self, marks: Marks) -> _core.PredictionMarks:
        past = sorted(self.keys.wear_model.past_units, key=lambda unit: unit.life)
        units = np.array(
            [(unit.life, unit.lead(marks.order or 0), unit.lead(marks.early or 0)) for unit in past], _core.PAST_WARNING
        )
        if interval := self.keys.reading_interval:
            # The past units waited for their next reading too, and the simulation adds that wait again.
            steps = np.concatenate([np.diff(unit.ages) for unit in past])
            waited = min(float(np.median(steps)) if len(steps) else 0.0, interval) / 2
            for name in ("lead", "early_lead"):
                units[name] += waited * (units[name] > 0)
        # The past units are few, and the next may be warned of later than any. This is Silverman's bandwidth.
        logs = np.log(units["lead"][units["lead"] > 0])
        spread = min(1.06 * float(logs.std()) * len(logs) ** -0.2, 0.5) if len(logs) else 0.0
        shares = [(mark or 0) / max(self._predicted, 1e-30) for mark in (marks.order, marks.early)]
        return _core.PredictionMarks(units, spread, self.age, shares[0], shares[1], interval or 0)

    def core_rule(self, rule: MaintenanceRule) -> _core.MaintenanceRule:
        notice = self.notice if rule.needs_notice else 0.0
        return _core.MaintenanceRule(self.machine_number, self.core_marks(rule.marks), notice, self.cause_number)


def watches_of(line: Line) -> dict[str, Watch]:
    """One for every cause, in the order of the core, by names like "Press" and "Press/bearing"."""
    found = []
    for m, machine in enumerate(line.machines):
        own = machine.description
        every = (own, *(as_machine(own, mode) for mode in own.failure or ()))
        found += [Watch(line.plant, machine, cause, every[k], m, k) for k, cause in enumerate(machine.causes)]
    return {watch.name: watch for watch in found}


def plant_rules(line: Line) -> tuple[MaintenanceRule, ...]:
    """Those that its keys give."""
    if not line.ruled():
        return ()
    rules = []
    for watch in watches_of(line).values():
        if marks := marks_of(watch.keys):
            required_key(line.plant, watch.machine.description, "maintenance_time", "its maintenance rule")
            rules.append(MaintenanceRule(watch.name, marks))
    return tuple(rules)


def guessed_intervals(line: Line, rules: tuple[MaintenanceRule, ...]) -> list[str]:
    watches = watches_of(line) if rules else {}
    on_level = (watches[rule.name] for rule in rules if rule.marks.form == "level")
    if not (names := [watch.name for watch in on_level if has_signal(watch.keys) and not watch.known_interval]):
        return []
    return [
        f"With no reading_interval and no signals, {listing(names)} is taken to be read about {USUAL_READINGS} times "
        "in a life."
    ]
