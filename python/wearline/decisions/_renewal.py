"""Renewal theory for one life at a time: when to maintain it, and what its state is worth.

A policy costs g = E[cost of a cycle] / E[length of a cycle] for each unit of time. A state is worth g times the time
until its cycle ends, less the cost of that end. A new machine is thus worth 0, and a worn one less.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from wearline._base.arrays import Bools, Floats, Records
from wearline._base.compiled import _core
from wearline.decisions._stop_costs import Outage, StopCosts
from wearline.plant._rule_keys import Marks, best_form, level_range
from wearline.system._rules import Watch
from wearline.wear._distribution import Failed, LifeDistribution

POINTS = 4000
LEAST_SAVING = 0.002  # Of the cost of running to failure; a policy that saves less is none.
LEVEL_SHARES = np.concatenate([np.arange(0.05, 0.74, 0.05), 1 - np.geomspace(0.25, 0.002, 34)])


class Ladder(NamedTuple):
    """The marks that a search may choose from, the earliest first."""

    marks: list[float]
    used: Floats  # Roughly the share of a life that has passed at each.


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


class Renewal:
    """Times are those in which the life passes."""

    def __init__(self, watch: Watch, costs: StopCosts) -> None:
        self.watch, self.form = watch, best_form(watch.keys)
        self.maintenance, self.repair = costs.maintenance(watch), costs.repair(watch)
        if self.maintenance.cost < 1e-4 * self.repair.cost:  # Or else it would be maintained all the time.
            self.maintenance = Outage(self.maintenance.time, 1e-4 * self.repair.cost, 0.0)
        self.pace = float(costs.busy_shares[watch.machine_number]) if watch.ages_by_work else 1.0
        new_life = watch.cause.new_life
        self.longest = min(float(new_life.ppf(0.9999)), 20 * watch.typical_life) * (1 + 1e-9)

        times, cost, length = self._cycles(new_life)
        rates = cost[1:] / length[1:]
        self.mean_life = float(np.mean(new_life.sf((times[1:] + times[:-1]) / 2)) * self.longest)
        self.failure_rate = float(rates[-1])  # The cost for each unit of time, like the next two.
        self.pays = bool(rates.min() < (1 - LEAST_SAVING) * rates[-1])
        self.interval = float(times[1 + rates.argmin()]) if self.pays else self.longest
        self.interval_rate = float(rates.min() if self.pays else rates[-1])
        self.first = self.interval  # The best time for the present life, from now.
        if not isinstance(watch.cause.life, Failed):
            times, cost, length = self._cycles(watch.cause.life)
            self.first = float(times[np.argmin(cost - self.interval_rate * length)]) if self.pays else self.longest

    def _cycles(self, life: LifeDistribution) -> tuple[Floats, Floats, Floats]:
        """Times at which to maintain, and for each the expected cost and length of the cycle."""
        times = np.linspace(0, self.longest, POINTS + 1)
        survives = life.sf(times)
        up = np.append(0, np.cumsum(life.sf((times[1:] + times[:-1]) / 2))) * self.longest / POINTS
        cost = self.repair.cost + survives * (self.maintenance.cost - self.repair.cost)
        return times, cost, up + self.repair.time + survives * (self.maintenance.time - self.repair.time)

    def on_clock(self, time: float) -> float:
        calendar = self.watch.machine.calendar
        return float(time / self.pace if calendar is None else calendar.time_at(time / self.pace))

    @property
    def cycle_on_clock(self) -> float:
        time = min(self.interval, self.mean_life) if self.form == "age" else self.mean_life
        return time / self.pace / getattr(self.watch.machine.calendar, "share", 1)

    def timetable(self, horizon: float, most: int) -> list[float]:
        """Its best times on the clock, if nothing else stops."""
        if not self.pays:
            return []
        starts: list[float] = []
        time = self.first + (self.repair.time if isinstance(self.watch.cause.life, Failed) else 0)
        while len(starts) < most and (start := self.on_clock(time)) < horizon:
            starts.append(start)
            time += self.interval + self.maintenance.time * self.pace
        return starts

    @property
    def _best_age(self) -> float:
        """At which to order."""
        return max(self.interval - self.watch.notice * self.pace, self.interval / 20)

    @functools.cached_property
    def ladder(self) -> Ladder:
        if self.form == "level":
            new_level, threshold = level_range(self.watch.keys)
            gaps = (1 - LEVEL_SHARES) * (threshold - new_level)
            marks = [round(threshold - gap, 1 - math.floor(math.log10(abs(gap)))) for gap in gaps.tolist()]
            return Ladder(marks, LEVEL_SHARES)
        if self.form == "age":
            ages = (self._best_age if self.pays else self.mean_life) * 1.08 ** np.arange(-30, 13)
            return Ladder([rounded(age, 3) for age in ages], ages / self.mean_life)
        lives = np.geomspace(0.8 * float(self.watch.cause.new_life.ppf(0.05)), self.mean_life / 400, 40)
        return Ladder([rounded(life, 2) for life in lives], 1 - lives / lives[0] * 0.9)

    def lives_under(self, marks: Marks, count: int, *, is_present: bool = False) -> Records:
        """Independent lives, with the fields early, ordered and failed."""
        life = self.watch.cause.life if is_present else self.watch.cause.new_life
        return _core.marked_lives(life._to_core(), self.watch.core_marks(marks), is_present, 0, count)

    def _rate_at(self, rung: int, count: int) -> float:
        lives = self.lives_under(Marks(self.form, self.ladder.marks[rung]), count)
        start = np.minimum(lives["ordered"] + self.watch.notice * self.pace, self.longest)
        fails = lives["failed"] <= start
        return float(self._cost(fails).sum() / (np.minimum(start, lives["failed"]) + self._time(fails)).sum())

    def _cost(self, fails: Bools) -> Floats:
        return np.where(fails, self.repair.cost, self.maintenance.cost)

    def _time(self, fails: Bools) -> Floats:
        return np.where(fails, self.repair.time, self.maintenance.time)

    @functools.cached_property
    def best_rule(self) -> tuple[int | None, float]:
        """The rung of the ladder, or None if no rule pays, and its cost for each unit of time."""
        if self.form == "age":
            return self.ladder.marks.index(rounded(self._best_age, 3)) if self.pays else None, self.interval_rate
        if self.repair.cost <= self.maintenance.cost:
            return None, self.failure_rate
        # The best mark lets very few fail, and the lives must be enough to show those.
        count = int(np.clip(2000 * self.repair.cost / self.maintenance.cost, 1e4, 1e5))
        rough = min(range(0, len(self.ladder.marks), 3), key=lambda rung: self._rate_at(rung, count // 10))
        rate_at, best = functools.cache(lambda rung: self._rate_at(rung, count)), rough
        while (better := min(range(max(best - 1, 0), min(best + 2, len(self.ladder.marks))), key=rate_at)) != best:
            best = better
        pays = rate_at(best) < (1 - 10 * LEAST_SAVING) * self.failure_rate
        return (best, rate_at(best)) if pays else (None, self.failure_rate)

    def worth(self, final: Records, *, under_rules: bool) -> Floats:
        """Of each final state, if the best rule goes on from there, or else the best timetable."""
        left = np.minimum(final["left"], self.longest * (1 + 1e-9))
        if under_rules and self.form != "age":
            rate = self.best_rule[1]
            sound = rate * (left - self.mean_life)
        else:
            rate = self.interval_rate
            planned = np.maximum(np.where(final["renewals"] > 0, self.interval, self.first) - final["age"], 0)
            fails = left < planned
            sound = rate * (np.minimum(left, planned) + self._time(fails)) - self._cost(fails)
        worth = np.where((final["repair_left"] > 0) | (final["maintenance_left"] > 0), 0, sound)
        for outage, time in ((self.repair, final["repair_left"]), (self.maintenance, final["maintenance_left"])):
            worth += time * (rate - (outage.loss / outage.time if outage.time else 0))
        return worth


class EndValue:
    """What the state at a run's horizon is worth: the wear that is left, and the parts in the buffers."""

    def __init__(self, renewals: dict[int, Renewal], part_values: Floats, *, under_rules: bool) -> None:
        """The renewals are by the number of their cause among all of the line's."""
        self._renewals, self._part_values, self._under_rules = renewals, part_values, under_rules

    def __call__(self, runs: _core.Simulation) -> Floats:
        value = runs.final_stock @ self._part_values
        for k, renewal in self._renewals.items():
            value += renewal.worth(runs.final_lives[:, k], under_rules=self._under_rules)
        return value
