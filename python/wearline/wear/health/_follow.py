"""A health model at work: it follows one life's readings in bounded memory, and gives the life that remains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from wearline._base.arrays import Floats
from wearline._base.errors import listing
from wearline.plant._health_model import START, HealthModel
from wearline.wear._distribution import LifeDistribution, Tabulated, Weibull
from wearline.wear.health._averages import KINDS, RECENT, Sums, faded, features, sums_at
from wearline.wear.health._regression import Predictor
from wearline.wear.health._standard import Standardiser, held

SCORES = np.linspace(-4.5, 4.5, 181)
LATE = 0.75 * START  # A record that begins later in its life has not shown how the unit was when new.
SETTLED = 0.08  # By then the recent average is no longer that of a few noisy readings.
_ABSENT = -1e300  # A plant file cannot hold NaN.


@dataclass(frozen=True)
class State:
    """Ages are shares of the typical life. The last instant's values wait apart, as more of them may come."""

    first_age: float
    age: float
    waiting: Floats  # By condition and sensor; the conditions are the last that are known.
    sums: Sums  # Of all before, as of `age`.
    refused: Floats  # By sensor, and last for the conditions: a fading count of readings unlike any that were learned.

    def packed(self) -> tuple[float, ...]:
        """As the key `wear_state` holds it. The order is part of the plant file's format: never change it."""
        parts = [np.array([self.first_age, self.age]), self.waiting, self.refused, *(own.ravel() for own in self.sums)]
        return tuple(np.nan_to_num(np.concatenate(parts), nan=_ABSENT).tolist())


class HealthFollower:
    def __init__(self, model: HealthModel) -> None:
        self.model, self._standardise = model, Standardiser(model.standard)
        self._indices, self._lows, self._highs = map(np.array, (model.indices, model.lows, model.highs))
        self._usual_whitening = np.array(model.usual_whitening)
        self._from_new = model.from_new and Predictor(model.from_new)
        self._from_midlife = Predictor(model.from_midlife)

    @classmethod
    def of(cls, model: HealthModel) -> HealthFollower:
        """It is built once for each model."""
        if not hasattr(model, "_prepared"):
            object.__setattr__(model, "_prepared", cls(model))
        return model._prepared  # type: ignore[attr-defined]

    def unpacked(self, numbers: tuple[float, ...]) -> State | None:
        """None if the numbers cannot be this model's."""
        sensors = len(self.model.sensors)
        ends = np.cumsum([2, len(self.model.channels), sensors + 1, KINDS * sensors, KINDS * sensors])
        if len(numbers) != ends[-1]:
            return None
        (first_age, age), waiting, refused, totals, weights, _ = np.split(np.array(numbers), ends)
        sums = Sums(totals.reshape(KINDS, -1), weights.reshape(KINDS, -1))
        return State(first_age, age, np.where(waiting == _ABSENT, np.nan, waiting), sums, refused)

    def _departures(self, values: Floats) -> tuple[Floats, Floats]:
        """Readings far outside all that was learned are left out, and marked as in `State.refused`."""
        departures, is_strange = self._standardise(values)
        margin = np.maximum((self._highs - self._lows) / 2, 2)
        is_far = (departures < self._lows - margin) | (departures > self._highs + margin)
        return np.where(is_far, np.nan, departures), np.column_stack([is_far, is_strange]).astype(float)

    def follow(self, state: State | None, ages: Floats, values: Floats) -> State:
        """The state after more rows, whose ages are in the model's unit of time. It does not depend on how they are
        cut into pieces. A row that is older than the state counts as being of its instant."""
        ages, sensors = ages / self.model.typical_life, len(self.model.sensors)
        if state is None:
            nothing = Sums(np.zeros((KINDS, sensors)), np.zeros((KINDS, sensors)))
            state = State(ages[0], ages[0], np.full(values.shape[1], np.nan), nothing, np.zeros(sensors + 1))
        ages, values = np.maximum.accumulate(np.append(state.age, ages)), np.vstack([state.waiting, values])
        firsts = np.flatnonzero(np.diff(ages, prepend=-np.inf) > 1e-12)
        latest = np.maximum.reduceat(np.where(np.isnan(values), -1, np.arange(len(values))[:, None]), firsts)
        values = np.where(latest < 0, np.nan, np.take_along_axis(values, latest, axis=0))
        ages, values = ages[firsts], held(values, len(self.model.conditions))
        departures, refused = self._departures(values)
        departures[-1], refused[-1] = np.nan, 0
        before, new = faded(state.sums, ages[-1] - state.age), sums_at(ages, departures, np.array([len(ages) - 1]))
        fading = np.exp((ages - ages[-1]) / 0.1)
        sums = Sums(before.totals + new.totals[0], before.weights + new.weights[0])
        return State(state.first_age, ages[-1], values[-1], sums, state.refused * fading[0] + fading @ refused)

    def _complete(self, state: State) -> tuple[Sums, Floats]:
        departures, refused = self._departures(state.waiting[None])
        last = sums_at(np.array([state.age]), departures, np.zeros(1, np.intp))
        return Sums(state.sums.totals + last.totals[0], state.sums.weights + last.weights[0]), state.refused + refused[
            0
        ]

    def _index(self, means: Floats) -> Floats:
        return means @ self._indices[:, 0] + self.model.index_offset

    def level(self, state: State) -> float:
        return float(f"{self._index(self._complete(state)[0].means()[RECENT]):.6g}")

    def levels(self, ages: Floats, values: Floats) -> Floats:
        """The health index along one life's rows."""
        departures, _ = self._departures(held(values, len(self.model.conditions)))
        sums = sums_at(ages / self.model.typical_life, departures, np.arange(len(ages)))
        return self._index(sums.means()[:, RECENT])

    def is_from_new(self, state: State) -> bool:
        start = self._index(self._complete(state)[0].means()[-1])
        return self._from_new is not None and state.first_age <= LATE and bool(start <= self.model.highest_start)

    def quantiles(self, state: State, normal_scores: Floats) -> Floats:
        """Of the life that remains, in the model's unit of time."""
        sums, from_new = self._complete(state)[0], self.is_from_new(state)
        predictor = self._from_new if from_new and self._from_new else self._from_midlife
        time = np.array([state.age if from_new else state.age - state.first_age])
        own = features(sums.means()[None], self._indices, time, from_new=from_new)
        return self.model.typical_life * np.maximum.accumulate(predictor.quantiles(own, normal_scores)[0])

    def life(self, state: State) -> LifeDistribution:
        if not self._complete(state)[0].weights.any():
            return self.life_by_age(state.age * self.model.typical_life)
        return Tabulated(tuple(self.quantiles(state, SCORES).tolist()), tuple((-log_ndtr(-SCORES)).tolist()))

    def life_by_age(self, age: float = 0.0) -> Weibull:
        return Weibull(self.model.as_new.weibull_scale, self.model.as_new.weibull_shape, age)

    def doubts(self, state: State) -> list[str]:
        """How its readings are unlike those that the model learned from."""
        model, (sums, refused) = self.model, self._complete(state)
        names, found = np.array([sensor.name for sensor in model.sensors], object), []
        if refused[-1] > 0.3:
            found.append("its operating conditions are new, and those readings were left out")
        if (is_far := refused[:-1] > 0.3).any():
            found.append(f"{listing(names[is_far])} reads far outside its range, which was left out")
        if (is_silent := (sums.weights[RECENT + 1] < 0.05) & ~is_far).any() and refused[-1] <= 0.3:
            found.append(f"{listing(names[is_silent])} has no recent readings")
        offsets = sums.means()[RECENT] - model.usual_centre
        is_settled = state.age - state.first_age >= SETTLED
        if (
            is_settled
            and not found
            and np.linalg.norm(whitened := offsets @ self._usual_whitening) > 1.5 * model.furthest
        ):
            oddest = np.argmax(offsets * (self._usual_whitening @ whitened))
            found.append(f'its sensors do not agree as they used to, least of all "{names[oddest]}"')
        if state.age * model.typical_life > 1.2 * model.longest:
            found.append("it is much older than any past unit")
        return found
