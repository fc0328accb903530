"""A fitted model at work: it follows one life's readings in bounded memory, and gives the life that remains."""

from __future__ import annotations

import dataclasses
import math
import statistics
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from wearline._base.arrays import Floats, Records
from wearline._base.compiled import _core
from wearline.plant._wear_model import LEVELS, Drifting, Member, WearModel
from wearline.wear import _smoothing
from wearline.wear._brownian import WearLife
from wearline.wear._distribution import Failed, LifeDistribution, Tabulated, Weibull
from wearline.wear._evidence import Evidence
from wearline.wear.models import kind_of
from wearline.wear.models._drifting import NO_START, bend, increasing
from wearline.wear.models._interface import WearKind

SCORES = np.linspace(-4.5, 4.5, 181)
# The order in which `wear_state` stores a filter's fields. It is part of the plant file's format: never change it.
STORED_FILTER = ("variance", "level", "moment", "duration", "rise", "squares", "log_variances")


@dataclass(frozen=True)
class State:
    """After at least one reading. Ages count from the life's first reading, plus any age that it had by then."""

    age: float
    level: float  # The last reading, unless that was a spike.
    peak: float
    filters: Records  # One for each drifting member.
    passages: Floats  # Of the levels up to the peak.
    recent: Floats  # The readings that the running median still needs.

    def packed(self) -> tuple[float, ...]:
        """As the key `wear_state` holds it."""
        head = [self.age, self.level, self.peak, len(self.passages)]
        filters = np.stack([self.filters[name] for name in STORED_FILTER], axis=1).ravel()
        return tuple(np.concatenate([head, filters, self.passages, self.recent]).tolist())


def combine(quantiles: list[Floats], age: Floats, longest: float, widening: float = 1.0) -> Floats:
    """Blend on a log scale, stretch about the middle column, and keep within bounds."""
    most = 10 * np.fmax(longest, age)[:, None]
    logs = np.mean([np.log(np.clip(own, 1e-7 * longest, most)) for own in quantiles], axis=0)
    middle = logs[:, [logs.shape[1] // 2]]
    return np.exp(np.minimum(middle + widening * (logs - middle), np.log(most)))


class Follower:
    def __init__(self, model: WearModel) -> None:
        self._model, self._span = model, model.threshold - model.new_level
        self._drifting = [member for member in model.members if isinstance(member, Drifting)]

    def unpacked(self, numbers: tuple[float, ...]) -> State | None:
        """None if the numbers cannot be this model's."""
        if len(numbers) < 4:
            return None
        (age, level, peak, passed), rest = numbers[:4], np.array(numbers[4:])
        size = len(STORED_FILTER) * len(self._drifting)
        if not (0 <= passed <= LEVELS and 0 <= len(rest) - size - passed < self._model.window):
            return None
        stored, passages, recent = np.split(rest, [size, size + int(passed)])
        filters = np.empty(len(self._drifting), _core.WEAR_FILTER)
        for name, column in zip(STORED_FILTER, stored.reshape(-1, len(STORED_FILTER)).T, strict=True):
            filters[name] = column
        return State(age, level, peak, filters, passages, recent)

    def follow(self, state: State | None, ages: Floats, values: Floats) -> State:
        """The state after more readings. It does not depend on how they are cut into pieces."""
        model = self._model
        raw = (values - model.new_level) / self._span
        joined = raw if state is None else np.append(state.recent, raw)
        medians = _smoothing.running_median(joined, model.window)[-len(raw) :]
        levels, peaks = _smoothing.without_spikes(raw, medians, model.spike), medians
        if state is not None:
            ages, levels = np.append(state.age, ages), np.append(state.level, levels)
            peaks = np.append(state.peak, peaks)
        peaks, known = np.maximum.accumulate(peaks), np.empty(0) if state is None else state.passages
        passages = np.append(known, _smoothing.passages(ages, peaks, _smoothing.GRID[len(known) :]))
        filters = np.empty(len(self._drifting), _core.WEAR_FILTER)
        for i, member in enumerate(self._drifting):
            start = NO_START if state is None else state.filters[i : i + 1]
            bent = bend(levels[:, None], member.curvature)
            filters[i] = _core.filter_wear(
                increasing(member.clock(ages)), bent, np.array([member.noise]), start, [len(ages) - 1]
            )[0, 0, 0]
        recent = joined[max(len(joined) - model.window + 1, 0) :]
        return State(ages[-1], levels[-1], peaks[-1], filters, passages[~np.isnan(passages)], recent)

    def state_without_readings(self, level: float | None, age: float | None) -> State:
        """From the keys `level` and `age` alone; a worn machine of unknown age is taken to be like the usual one."""
        state = self.follow(None, np.array([age or 0.0]), np.array([self._model.new_level if level is None else level]))
        is_unknown = age is None and state.level > 0
        return dataclasses.replace(state, age=math.nan if is_unknown else state.age, passages=np.empty(0))

    def _members(self, states: list[State]) -> list[tuple[WearKind, Member, Evidence]]:
        passages = np.full((len(states), LEVELS), np.nan)
        for row, state in zip(passages, states, strict=True):
            row[: len(state.passages)] = state.passages
        evidence = Evidence(np.array([s.age for s in states]), np.array([s.peak for s in states]), passages)
        filters = iter(np.array([state.filters for state in states]).T)
        return [
            (kind_of(member), member, evidence.with_filter(next(filters)) if isinstance(member, Drifting) else evidence)
            for member in self._model.members
        ]

    def _exact_life(self, members: list[tuple[WearKind, Member, Evidence]]) -> LifeDistribution | None:
        kind, member, evidence = members[0]
        return kind.exact_life(member, evidence) if len(members) == 1 else None

    def quantiles(self, states: list[State], chances: Floats) -> Floats:
        """Of the remaining life, a row per state. The middle one of `chances` must be a half."""
        members = self._members(states)
        if exact := self._exact_life(members):
            return exact.ppf(chances)
        found = [kind.quantiles(member, evidence, chances) for kind, member, evidence in members]
        return combine(found, np.array([state.age for state in states]), self._model.longest, self._model.widening)

    def life(self, state: State) -> LifeDistribution:
        if state.level >= 1:
            return Failed()
        members = self._members([state])
        if isinstance(exact := self._exact_life(members), WearLife):
            return WearLife._unchecked(**{name: np.asarray(value).item() for name, value in vars(exact).items()})
        times = np.maximum.accumulate(self.quantiles([state], ndtr(SCORES))[0])
        never = max(kind.chance_of_never(member, evidence) for kind, member, evidence in members)
        return Tabulated(tuple(times.tolist()), tuple((-log_ndtr(-SCORES)).tolist()), never)

    def life_as_new(self) -> LifeDistribution:
        if as_new := self._model.as_new:
            return Weibull(as_new.weibull_scale, as_new.weibull_shape)
        return self.life(self.state_without_readings(None, None))

    def usual_age(self, value: float) -> float:
        """The age of a machine whose first reading is this. It is the usual one unless it is clearly worn already."""
        model = self._model
        if (level := (value - model.new_level) / self._span) <= model.highest_start + 0.1:
            return model.first_age
        for member in model.members:
            if (age := kind_of(member).usual_age_at(member, level)) is not None:
                return age
        shares = [kind_of(member).share_of_life_at(member, level) for member in model.members]
        share = statistics.fmean([share for share in shares if share is not None] or [level])
        return min(share, 1) * min(float(self.life_as_new().median()), model.longest)

    def drift(self, state: State) -> tuple[float, float] | None:
        """With its standard deviation, in the signal's own units; only a straight model has one."""
        (kind, member, evidence), *others = self._members([state])
        if others or (found := kind.drift(member, evidence)) is None:
            return None
        drift, drift_sd = found
        return drift * self._span, drift_sd * abs(self._span)

    def level(self, state: State) -> float:
        """In the signal's own units, without the rounding that the way there and back leaves."""
        return float(f"{self._model.new_level + state.level * self._span:.13g}")
