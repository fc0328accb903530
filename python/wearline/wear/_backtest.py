"""The question `backtest`: how well would each model have predicted the past units?"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from wearline._base.arrays import Floats, Ints
from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.errors import InputError
from wearline._base.execution import part_of, progress
from wearline._base.result import Result
from wearline.files._columns import ColumnChoice
from wearline.files._fleet import Fleet, UnitRecord
from wearline.files._histories import ChosenColumns, Record
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.plant._wear_model import WearModel
from wearline.wear._choose import MODELS, Chooser, Score, score
from wearline.wear._follower import Follower
from wearline.wear._history import checked_threshold, usable_records
from wearline.wear._shift_clock import schedule_of
from wearline.wear._smoothing import crossing
from wearline.wear._training import first_level, moments_to_predict, shares
from wearline.wear.health._follow import HealthFollower
from wearline.wear.health._learn import FEWEST_FAILED, learn
from wearline.wear.health._records import of_model, training_records
from wearline.wear.models import PLAIN

CHANCES = np.linspace(0.05, 0.95, 19)
MOST_LEFT_OUT, HEALTH_GROUPS = 100, 5


@dataclass(frozen=True, repr=False)
class Backtest(Result):
    """The answer of `backtest`. The error and the width are shares of the whole life.

    Attributes:
        model, predictions, coverage_90, median_error, median_width: the `Score` of the model that was asked for.
        units, failed: how many there are, and how many reached the threshold.
        chosen: how often the model asked for turned out as each kind.
        candidates: the scores of all the models.
    """

    model: str
    predictions: int
    coverage_90: float
    median_error: float
    median_width: float
    units: int
    failed: int
    chosen: dict[str, int]
    candidates: tuple[Score, ...]
    _whole: dict[str, Floats] = field(compare=False)  # By model: the quantiles of whole life, a row per prediction.
    _lives: Floats = field(compare=False)
    _ages: Floats = field(compare=False)

    _rows = "candidates"
    _plot = "wear.backtest"

    def _blocks(self) -> list[Block]:
        text = (
            f"Each of the {self.failed} units that failed (of {self.units}) was left out and predicted from the "
            f"others, {self.predictions} times in all. The 90% intervals of {self.model} held {self.coverage_90:.0%} "
            f"of the lives, and its median error was {self.median_error:.1%} of a life."
        )
        if self.model == "auto":
            text += f" Its choices: {', '.join(f'{kind} {count}' for kind, count in self.chosen.items())}."
        if self.units > 2 * self.failed:
            text += " Most units have not failed, so these lives are the short ones, which favours short predictions."
        return [text, score_table(self.candidates)]


def score_table(scores: Sequence[Score]) -> TextTable:
    rows = [[s.model, Percent(s.coverage_90), Percent(s.median_error), Percent(s.median_width), s.loss] for s in scores]
    return TextTable(["Model", "In the 90% interval", "Median error", "Median width", "Pinball loss"], rows)


def _predict(model: WearModel, record: Record, rows: Ints) -> Floats:
    ages, follower = record.times, Follower(model)
    states = [follower.follow(None, ages[: row + 1], record.values[: row + 1]) for row in rows]
    return ages[rows, None] + follower.quantiles(states, CHANCES)


def _models(others: list[Record], threshold: float, new_level: float | None, asked: str) -> dict[str, WearModel]:
    chooser, models = Chooser(others, threshold, new_level), {}
    for name in dict.fromkeys([asked, *MODELS]):
        try:
            models[name] = (
                PLAIN.fit_records(others, threshold, new_level) if name == PLAIN.name else chooser.model(name)
            )
        except InputError as error:
            if name == asked:
                raise InputError(f"with one unit left out, {error}") from None
    return models


def _scored(
    model: str,
    predicted: dict[str, list[Floats]],
    truths: list[float],
    ages: list[float],
    chosen: list[str],
    units: int,
    failed: int,
) -> Backtest:
    whole = {name: np.vstack(parts) for name, parts in predicted.items() if sum(map(len, parts)) == len(truths)}
    scores = tuple(score(name, table[:, [0, 9, 18]], np.array(truths)) for name, table in whole.items())
    return Backtest(
        model=model,
        predictions=len(truths),
        coverage_90=scores[0].coverage_90,
        median_error=scores[0].median_error,
        median_width=scores[0].median_width,
        units=units,
        failed=failed,
        chosen={kind: chosen.count(kind) for kind in dict.fromkeys(chosen)},
        candidates=scores,
        _whole=whole,
        _lives=np.array(truths),
        _ages=np.array(ages),
    )


def _of_wear(records: list[Record], threshold: float, new_level: float | None, model: str) -> Backtest:
    level = first_level(records, new_level)
    crossings = [crossing(r.times, shares(r.values, level, threshold)) for r in records]
    lives = {i: found[0] for i, found in enumerate(crossings) if found}
    if not lives or len(records) < 2:
        raise InputError(
            f"a backtest needs a unit that reaches the threshold, and another; {len(lives)} of {len(records)} do"
        )
    is_fixed = new_level is not None or any(record.starts_worn for record in records)
    step = float(np.median(list(lives.values()))) / 5
    groups = [list(lives)[k::MOST_LEFT_OUT] for k in range(min(len(lives), MOST_LEFT_OUT))]

    predicted: dict[str, list[Floats]] = {}
    truths, ages, chosen = [], [], []
    with progress("Backtesting") as report:
        for done, group in enumerate(groups, 1):
            models = _models(
                [record for i, record in enumerate(records) if i not in group],
                threshold,
                level if is_fixed else None,
                model,
            )
            chosen.append(models[model].kind)
            for i in group:
                own = records[i].times
                rows = moments_to_predict(own, lives[i], max(step, lives[i] / 500))
                truths += [lives[i]] * len(rows)
                ages += own[rows].tolist()
                for name, fitted in models.items() if len(rows) else ():
                    predicted.setdefault(name, []).append(_predict(fitted, records[i], rows))
            report(done / len(groups))

    return _scored(model, predicted, truths, ages, chosen, len(records), len(lives))


def _of_health(records: list[UnitRecord], fleet: Fleet, keys: dict[str, Any]) -> Backtest:
    failed = sorted((i for i, own in enumerate(records) if own.has_failed), key=lambda i: records[i].times[-1])
    if len(failed) < FEWEST_FAILED + 2:
        raise InputError(
            f"a backtest of a health index needs {FEWEST_FAILED + 2} failed units, and there are {len(failed)}"
        )
    step, truths, ages = float(np.median([records[i].times[-1] for i in failed])) / 5, list[float](), list[float]()
    predicted: dict[str, list[Floats]] = {"health": [], "age": []}
    with progress("Backtesting") as report:
        for k, group in enumerate(failed[k::HEALTH_GROUPS] for k in range(HEALTH_GROUPS)):
            others = [own for i, own in enumerate(records) if i not in group]
            model = learn(others, fleet.layout, keys, part_of(report, k / HEALTH_GROUPS, 1 / HEALTH_GROUPS)).model
            follower = HealthFollower(model)
            for record in (records[i] for i in group):
                times, values = record.times, of_model(record.values, fleet.layout, model)
                for row in moments_to_predict(times, times[-1], max(step, times[-1] / 500)):
                    state = follower.follow(None, times[: row + 1], values[: row + 1])
                    predicted["health"].append(times[row] + follower.quantiles(state, ndtri(CHANCES))[None])
                    predicted["age"].append(times[row] + follower.life_by_age(times[row]).ppf(CHANCES)[None])
                    truths.append(times[-1])
                    ages.append(times[row])
    return _scored("health", predicted, truths, ages, ["health"] * HEALTH_GROUPS, len(records), len(failed))


def backtest(
    history: Source | Sequence[Source],
    threshold: float | None = None,
    *,
    model: str = "auto",
    unit: ColumnChoice | None = None,
    time: ColumnChoice | None = None,
    value: ColumnChoice | Sequence[ColumnChoice] | None = None,
    time_unit: str = "h",
    read: ReadOptions | None = None,
    shifts: str | None = None,
    breaks: str | None = None,
    holidays: str | None = None,
    run_to_failure: bool = False,
    conditions: ColumnChoice | Sequence[ColumnChoice] | None = None,
    new_level: float | None = None,
    failures: str = "time",
) -> Backtest:
    """Leave out each unit that reached the threshold, fit on the others, and predict it; the arguments are `fit`'s.

    The choice of model is part of each fit. A unit is predicted at every fifth of the median life while it is alive,
    from its readings up to then. Past 100 failed units, they are left out in 100 groups, and for a health index in 5.

    Args:
        history, threshold, model, unit, time, value, time_unit: as for `fit`.
        run_to_failure, conditions, new_level, failures: likewise.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as the plant's keys; only time on shift then counts. They are on the clocks of
            the `timezone` in `read`.

    Returns:
        The coverage, error and width of each model's predictions.

    Raises:
        InputError: if the records cannot be read, or no unit reaches the threshold.
    """
    threshold = checked_threshold(threshold, run_to_failure, model, conditions, new_level, failures)
    columns, schedule = ChosenColumns(unit, time, value), schedule_of(shifts, breaks, holidays, read)
    if threshold is None:
        return _of_health(*training_records(history, columns, conditions, time_unit, read, schedule))
    records, new_level, _ = usable_records(
        history, threshold, model, columns, time_unit, read, schedule, new_level, failures
    )
    return _of_wear(records, threshold, new_level, model)
