"""Choosing among the kinds of model by a backtest on the training units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import InputError
from wearline._base.estimates import estimate
from wearline.files._histories import Record
from wearline.plant._access import with_valid_keys
from wearline.plant._model_file import PastUnit
from wearline.plant._wear_model import Drifting, WearModel, new_model
from wearline.wear._follower import combine
from wearline.wear._training import Training
from wearline.wear.models import AGE, CANDIDATES, CURVED, KINDS, LINEAR, POWER, WITHOUT_AGES

MODELS = ("auto", *KINDS, "blend")
CHANCES = np.array([0.05, 0.5, 0.95])
FOLDS, FEWEST_FAILED, FEWEST_FOR_RULES = 12, 3, 5


@dataclass(frozen=True)
class Score:
    """How predictions of the whole life fared. The error and the width are shares of it.

    Attributes:
        model: its name.
        predictions: how many were made.
        coverage_90: the share of lives within the 90% intervals.
        median_error, median_width: of the median, and of those intervals.
        loss: the mean pinball loss at 5%, 50% and 95% on log life; lower is better.
    """

    model: str
    predictions: int
    coverage_90: float
    median_error: float
    median_width: float
    loss: float


def pinball(whole: Floats, lives: Floats) -> Floats:
    miss = -np.log(
        np.minimum(whole / lives[:, None], 1e3)
    )  # A life that may never end counts as a thousand times too long.
    return np.maximum(CHANCES * miss, (CHANCES - 1) * miss).mean(axis=1)


def score(model: str, whole: Floats, lives: Floats) -> Score:
    """`whole` has a row of the three quantiles of whole life per prediction."""
    low, middle, high = whole.T
    error, width = (float(np.median(span / lives)) for span in (np.abs(middle - lives), high - low))
    return Score(
        model,
        len(lives),
        float(np.mean((low <= lives) & (lives <= high))),
        error,
        width,
        float(pinball(whole, lives).mean()),
    )


@dataclass(frozen=True)
class Choice:
    model: WearModel
    scores: tuple[Score, ...]  # Empty if too few units have failed.
    failed: int
    judged_until: float  # Finite where most units are still running, and so count in the scores up to this age.
    signal_helps: bool | None  # Whether it beats age alone; None if that cannot be known.


def out_of_fold(units: Training, name: str) -> Floats:
    """The remaining life in each of the training's cases, by this kind when fitted without the case's unit."""
    kind, judged = KINDS[name], np.flatnonzero(units.is_judged)
    judged = judged[np.argsort(units.lives[judged], kind="stable")]
    quantiles = np.full((len(units.unit_of), 3), np.nan)
    for fold in (judged[k::FOLDS] for k in range(min(FOLDS, len(judged)))):
        member, cases = kind.fit(units, ~np.isin(np.arange(len(units.lives)), fold)), np.isin(units.unit_of, fold)
        if member is not None and cases.any():
            quantiles[cases] = kind.quantiles(member, kind.training_cases(member, units, cases), CHANCES)
    return quantiles


class Chooser:
    """Fits every kind with each fold of the failed units left out, and predicts those."""

    def __init__(self, records: Sequence[Record], threshold: float, new_level: float | None = None) -> None:
        self.units = units = Training(records, threshold, new_level)
        self.longest, self._all = float(units.lives.max()), np.ones(len(records), bool)
        self.age, self.lives = units.cases.age, units.judged_lives[units.unit_of]
        self._records, self.remaining = records, dict[str, Floats]()
        # With no record that begins new, every age is a guess from the unit's own pace, and would give its life away.
        self._kinds = list(CANDIDATES) if units.is_new.any() else list(WITHOUT_AGES)
        for name in self._kinds if units.failed.sum() >= FEWEST_FAILED and len(self.age) else ():
            if not np.isnan(quantiles := out_of_fold(units, name)).any():
                self.remaining[name] = quantiles

    def _whole(self, kinds: Sequence[str], widening: float = 1.0) -> Floats:
        left = combine([self.remaining[kind] for kind in kinds], self.age, self.longest, widening)
        return np.minimum(self.age[:, None] + left, self.units.judged_until)

    def _widening(self, kinds: Sequence[str]) -> float:
        """The least stretch at which the 90% intervals of the units that were left out hold 90% of their lives,
        and a little more where the units are few."""
        if not set(kinds) <= self.remaining.keys():
            return 1.0
        low, middle, high = np.log(combine([self.remaining[kind] for kind in kinds], self.age, self.longest)).T
        miss = np.log(self.lives - self.age) - middle
        miss = np.where(self.lives < self.units.judged_until, miss, np.maximum(miss, 0))
        needed = np.abs(miss) / np.maximum(np.where(miss < 0, middle - low, high - middle), 1e-9)
        return float(np.clip(np.quantile(needed, 0.9 + 0.3 / max(self.units.is_judged.sum(), 5)), 1, 5))

    def _losses(self, kinds: Sequence[str]) -> Floats:
        """By unit that is judged."""
        losses = pinball(self._whole(kinds, self._widening(kinds)), self.lives)
        return np.bincount(self.units.unit_of, losses, len(self._all))[self.units.is_judged].astype(float)

    def _eligible(self) -> list[str]:
        return [name for name in self.remaining if KINDS[name].suits(self.units)]

    def _best_pair(self) -> tuple[str, ...]:
        kinds = self._eligible()
        pairs = [(a, b) for i, a in enumerate(kinds) for b in kinds[i + 1 :]]
        return min(pairs, key=lambda pair: self._losses(pair).sum())

    def _automatic(self) -> tuple[str, ...]:
        if not self.remaining:
            if POWER.name in self._kinds and POWER.suits(self.units):
                return (POWER.name,)
            curved = CURVED.fit(self.units, self._all)
            return (CURVED.name if curved and abs(curved.curvature) >= 1 else LINEAR.name,)
        losses = {kind: self._losses([kind]) for kind in self._eligible()}
        best = min(losses.values(), key=np.sum)
        behind = {kind: estimate(own - best) for kind, own in losses.items()}
        tied = [kind for kind in losses if behind[kind].mean <= behind[kind].stderr]
        # Of those that the backtest cannot tell apart, the simplest whose intervals are nearly the narrowest.
        widths = {
            kind: score(kind, self._whole([kind], self._widening([kind])), self.lives).median_width for kind in tied
        }
        simplest = next(kind for kind in tied if widths[kind] <= 1.1 * min(widths.values()))
        if len(losses) > 1:  # The best of many pairs is flattered by the search, so it must win clearly.
            gain = estimate(best - self._losses(pair := self._best_pair()))
            return pair if gain.mean > 2 * gain.stderr else (simplest,)
        return (simplest,)

    def model(self, name: str) -> WearModel:
        units = self.units
        if name == "blend" and len(self._eligible() if self.remaining else ()) < 2:
            raise InputError(f"a blend needs at least {FEWEST_FAILED} units that reached the threshold")
        if name in CANDIDATES and name not in self._kinds:
            raise InputError(f'the model "{name}" needs ages, and no record begins with a new unit; use "auto"')
        kinds = self._automatic() if name == "auto" else self._best_pair() if name == "blend" else (name,)
        members = [member for kind in kinds if (member := KINDS[kind].fit(units, self._all)) is not None]
        if not members:
            raise InputError(
                f'there is too little to fit: the model "{kinds[0]}" needs at least {KINDS[kinds[0]].needs}'
            )
        as_new = AGE.fit(units, self._all) if units.failed.sum() >= FEWEST_FAILED else None
        keys = {
            "window": units.window,
            "spike": units.spike,
            "widening": self._widening(kinds),
            "longest": self.longest,
        }
        new = np.flatnonzero(units.is_new)
        keys["highest_start"] = float(max((units.levels[i][0] for i in new), default=0))
        keys["first_age"] = float(np.median([units.ages[i][0] for i in new] or [0]))
        if not len(new):
            keys["lowest_seen"] = float(min(levels[0] for levels in units.levels))
        if as_new is None:  # The lives may lie far beyond the records.
            usual = [own.age_at(1 / own.drift) for own in members if isinstance(own, Drifting) and own.drift > 0]
            keys["longest"] = min(max([self.longest, *usual]), 1e4 * self.longest)
        return new_model(units.threshold, units.new_level, members, as_new=as_new, **keys)

    def _with_past_units(self, model: WearModel, kinds: Sequence[str]) -> WearModel:
        if (
            not set(kinds) <= self.remaining.keys()
            or self.units.failed.sum() < FEWEST_FOR_RULES
            or kinds == (AGE.name,)
        ):
            return model
        units = Training(self._records, self.units.threshold, self.units.new_level, closely=True)
        found = [out_of_fold(units, kind) for kind in kinds]
        lows, ages = combine(found, units.cases.age, self.longest, model.widening)[:, 0], units.cases.age
        past = [
            PastUnit.of(units.lives[unit], ages[units.unit_of == unit], lows[units.unit_of == unit])
            for unit in np.unique(units.unit_of)
        ]
        return with_valid_keys(model, {"past_units": tuple(past)})

    def choose(self, name: str) -> Choice:
        model = self.model(name)
        own = tuple(member.kind for member in model.members)
        model = self._with_past_units(model, own)
        options = {kind: (kind,) for kind in self.remaining} | ({"blend": own} if len(own) > 1 else {})
        scores = [
            score(title, self._whole(kinds, self._widening(kinds)), self.lives) for title, kinds in options.items()
        ]
        helps = None
        if {*own, AGE.name} <= self.remaining.keys() and self.units.failed.sum() >= 5:
            gain = estimate(
                self._losses([AGE.name]) - min((self._losses(kinds) for kinds in options.values()), key=np.sum)
            )
            helps = gain.mean > gain.stderr
        return Choice(model, tuple(scores), int(self.units.failed.sum()), self.units.judged_until, helps)
