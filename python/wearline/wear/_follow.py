"""A fitted model at work: it follows one life's readings in bounded memory, and gives the life that remains."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from wearline import _core
from wearline._arrays import Floats
from wearline.plant._wear_model import LEVELS, Drifting, Similar, WearModel
from wearline.wear import _smoothing
from wearline.wear._brownian import WearLife
from wearline.wear._distribution import Failed, LifeDistribution, Tabulated, Weibull
from wearline.wear._predict import Seen, bend, combine, filtered_life, predict

SCORES = np.linspace(-4.5, 4.5, 181)
FILTER_FIELDS = 7


@dataclass(frozen=True)
class State:
    """After at least one reading. Ages count from the life's first reading, plus any age that it had by then."""

    age: float
    level: float  # The last reading, unless that was a spike.
    peak: float
    filters: Floats  # A row for each drifting member.
    passages: Floats  # Of the levels up to the peak.
    recent: Floats  # The readings that the running median still needs.

    def packed(self) -> tuple[float, ...]:
        head = [self.age, self.level, self.peak, len(self.passages)]
        return tuple(np.concatenate([head, self.filters.ravel(), self.passages, self.recent]).tolist())

    @classmethod
    def unpacked(cls, model: WearModel, numbers: tuple[float, ...]) -> State | None:
        """None if the numbers cannot be this model's."""
        size = FILTER_FIELDS * len(_drifting(model))
        if (
            len(numbers) < 4
            or not 0 <= numbers[3] <= LEVELS
            or not 0 <= len(numbers) - 4 - size - numbers[3] < model.window
        ):
            return None
        filters, passages, recent = np.split(np.array(numbers[4:]), [size, size + int(numbers[3])])
        return cls(numbers[0], numbers[1], numbers[2], filters.reshape(-1, FILTER_FIELDS), passages, recent)


def _drifting(model: WearModel) -> list[Drifting]:
    return [member for member in model.members if isinstance(member, Drifting)]


def follow(model: WearModel, state: State | None, ages: Floats, values: Floats) -> State:
    """The state after more readings. It does not depend on how they are cut into pieces."""
    raw = (values - model.new_level) / (model.threshold - model.new_level)
    joined = raw if state is None else np.append(state.recent, raw)
    medians = _smoothing.running_median(joined, model.window)[-len(raw) :]
    levels, peaks = _smoothing.without_spikes(raw, medians, model.spike), medians
    if state is not None:
        ages, levels, peaks = np.append(state.age, ages), np.append(state.level, levels), np.append(state.peak, peaks)
    peaks, known = np.maximum.accumulate(peaks), np.empty(0) if state is None else state.passages
    passages = np.append(known, _smoothing.passages(ages, peaks, _smoothing.GRID[len(known) :]))
    filters = [
        _core.filter_wear(
            ages,
            bend(levels[:, None], m.curvature),
            np.array([m.noise]),
            None if state is None else state.filters[i],
            [len(ages) - 1],
        )
        for i, m in enumerate(_drifting(model))
    ]
    recent = joined[max(len(joined) - model.window + 1, 0) :]
    return State(
        ages[-1], levels[-1], peaks[-1], np.reshape(filters, (-1, FILTER_FIELDS)), passages[~np.isnan(passages)], recent
    )


def quantiles(model: WearModel, states: list[State], chances: Floats) -> Floats:
    """Of the remaining life, a row per state. The middle one of `chances` must be a half."""
    passages = np.full((len(states), LEVELS), np.nan)
    for row, state in zip(passages, states, strict=True):
        row[: len(state.passages)] = state.passages
    seen = Seen(np.array([s.age for s in states]), np.array([s.peak for s in states]), passages)
    filters = iter(np.array([state.filters for state in states]).swapaxes(0, 1))
    if model.kind == "plain":
        return filtered_life(_drifting(model)[0], next(filters)).ppf(chances)
    found = [predict(m, seen, next(filters) if isinstance(m, Drifting) else None, chances) for m in model.members]
    return combine(found, seen.age, model.longest, model.widening)


def state_without_readings(model: WearModel, level: float | None, age: float | None) -> State:
    """From the keys `level` and `age` alone; a worn machine of unknown age is taken to be like the usual one."""
    state = follow(model, None, np.array([age or 0.0]), np.array([model.new_level if level is None else level]))
    unknown = age is None and state.level > 0
    return State(math.nan if unknown else state.age, state.level, state.peak, state.filters, np.empty(0), state.recent)


def life_after(model: WearModel, state: State) -> LifeDistribution:
    if state.level >= 1:
        return Failed()
    members = _drifting(model)
    if model.kind == "plain":
        life = filtered_life(members[0], state.filters)
        return WearLife._unchecked(*(np.asarray(value).item() for value in vars(life).values()))
    times = np.maximum.accumulate(quantiles(model, [state], ndtr(SCORES))[0])
    never = [
        filtered_life(m, row[None]).sf(np.inf).item()
        for m, row in zip(members, state.filters, strict=True)
        if m.kind != "gamma"
    ]
    return Tabulated(tuple(times.tolist()), tuple((-log_ndtr(-SCORES)).tolist()), max(never, default=0.0))


def life_as_new(model: WearModel) -> LifeDistribution:
    if model.as_new is not None:
        return Weibull(model.as_new.weibull_scale, model.as_new.weibull_shape)
    return life_after(model, state_without_readings(model, None, None))


def usual_age(model: WearModel, value: float) -> float:
    """The age of a machine whose first reading is this. It is the usual one unless it is clearly worn already."""
    level = (value - model.new_level) / (model.threshold - model.new_level)
    if level <= model.highest_start + 0.1:
        return model.first_age
    for member in model.members:
        if isinstance(member, Similar):
            return float(np.interp(level, _smoothing.GRID, np.median(member.passages, axis=0)))
    share = statistics.fmean([float(bend(np.array(level), m.curvature)) for m in _drifting(model)] or [level])
    return min(share, 1) * min(float(life_as_new(model).median()), model.longest)


def drift_after(model: WearModel, state: State) -> tuple[float, float] | None:
    """In the signal's own units; only a straight model has one."""
    if model.kind not in ("plain", "linear"):
        return None
    life, span = filtered_life(_drifting(model)[0], state.filters), model.threshold - model.new_level
    return life.drift.item() * span, life.drift_sd.item() * abs(span)


def level_of(model: WearModel, state: State) -> float:
    """In the signal's own units, without the rounding that the way there and back leaves."""
    return float(f"{model.new_level + state.level * (model.threshold - model.new_level):.13g}")
