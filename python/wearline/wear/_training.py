"""Past units, prepared once so that models can be fitted to any subset of them cheaply."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline.files._histories import Record
from wearline.wear import _smoothing
from wearline.wear._evidence import Evidence

Prepared = TypeVar("Prepared")
MOST_FOLLOWED = 100


def first_level(records: Sequence[Record], given: float | None = None) -> float:
    """That of a new unit."""
    if given is not None:
        return given
    return float(np.median([own.values[0] for own in records if not own.starts_worn] or [records[0].values[0]]))


def shares(values: Floats, new_level: float, threshold: float) -> Floats:
    return (values - new_level) / (threshold - new_level)


def moments_to_predict(ages: Floats, life: float, step: float) -> Ints:
    """The rows of the last readings at or before each multiple of `step`, while the unit is alive."""
    rows = np.searchsorted(ages, np.arange(1, np.ceil(life / step - 1e-9)) * step * (1 + 1e-12), side="right") - 1
    return rows[rows >= 0]


def close_moments(ages: Floats, life: float) -> Ints:
    """The rows of up to 80 readings before the failure, ever closer towards it."""
    rows = np.searchsorted(ages, life * (1 - np.linspace(0.99, 0.04, 80) ** 2), side="right") - 1
    return np.unique(rows[rows >= 0])


class Training:
    """The cases are the moments, every tenth of the median life, at which the failed units are predicted. With
    `closely` they are nearly all the readings, of at most a hundred units."""

    def __init__(
        self, records: Sequence[Record], threshold: float, new_level: float | None = None, *, closely: bool = False
    ) -> None:
        self.threshold, self.new_level = threshold, first_level(records, new_level)
        self.is_new = np.array([not record.starts_worn for record in records])
        self._prepared: dict[Any, Any] = {}
        self.ages, raw, lives = [], [], []
        for record in records:
            ages, levels = record.times, shares(record.values, self.new_level, threshold)
            life, last = _smoothing.crossing(ages, levels) or (np.nan, len(ages))
            self.ages.append(ages[: last + 1])
            raw.append(levels[: last + 1])
            lives.append(life)
        self.failed = ~np.isnan(lives)
        self.lives = np.where(self.failed, lives, [ages[-1] for ages in self.ages])
        self.window, self.spike, noise = _smoothing.choose_smoothing(raw)
        self.tolerance = max(3 * noise / np.sqrt(self.window), 0.01)
        medians = [_smoothing.running_median(levels, self.window) for levels in raw]
        self.levels = [_smoothing.without_spikes(*pair, self.spike) for pair in zip(raw, medians, strict=True)]

        peaks = [np.maximum.accumulate(own) for own in medians]
        passages = np.array([_smoothing.passages(*pair) for pair in zip(self.ages, peaks, strict=True)])
        self._fill_in_early_passages(passages, peaks)
        self.passages = np.fmin(passages, self.lives[:, None])
        step = np.median(self.lives[self.failed]) / 10 if self.failed.any() else np.inf
        # Where most units outlast the failed ones, those alone would reward short predictions. Lives are then judged
        # only up to an age that most survivors have reached, and they are judged too.
        outlast = ~self.failed & (self.lives > 10 * step)
        self.is_mostly_running = bool(outlast.sum() > self.failed.sum())
        self.judged_until = float(np.quantile(self.lives[outlast], 0.25)) if self.is_mostly_running else np.inf
        self.is_judged = self.failed | (self.lives >= self.judged_until)
        self.judged_lives = np.minimum(self.lives, self.judged_until)
        self.rows = [
            np.unique(moments_to_predict(ages, life, max(step, life / 50))) if is_judged else np.empty(0, int)
            for ages, life, is_judged in zip(self.ages, self.judged_lives, self.is_judged, strict=True)
        ]
        if closely:
            followed = np.flatnonzero(self.failed)[:: int(np.ceil(self.failed.sum() / MOST_FOLLOWED))]
            self.rows = [
                close_moments(ages, life) if unit in followed else np.empty(0, int)
                for unit, (ages, life) in enumerate(zip(self.ages, self.lives, strict=True))
            ]
        self.unit_of = np.repeat(np.arange(len(records)), list(map(len, self.rows)))
        age, peak = (
            np.concatenate([own[rows] for own, rows in zip(each, self.rows, strict=True)])
            for each in (self.ages, peaks)
        )
        self.cases = Evidence(age, peak, np.where(peak[:, None] >= _smoothing.GRID, passages[self.unit_of], np.nan))

    def _fill_in_early_passages(self, passages: Floats, peaks: list[Floats]) -> None:
        """A unit that was first seen worn is taken to have got there as the new ones did."""
        for unit in np.flatnonzero(~self.is_new):
            count = int(np.searchsorted(_smoothing.GRID, peaks[unit][0]))
            known = passages[self.is_new, : count + 1]
            known = known[~np.isnan(known[:, -1])]
            course = np.median(known, axis=0) if len(known) and known[:, -1].min() > 0 else _smoothing.GRID[: count + 1]
            passages[unit, :count] = course[:count] / max(course[-1], 1e-300) * self.ages[unit][0]

    def prepared(self, prepare: Callable[["Training"], Prepared]) -> Prepared:
        """What a kind of model works out once for all its fits."""
        if prepare not in self._prepared:
            self._prepared[prepare] = prepare(self)
        return self._prepared[prepare]
