"""The question `backtest`: how well would each model have predicted the past units?"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.errors import InputError, check_number
from wearline._base.execution import progress
from wearline._base.result import Result
from wearline.files._columns import ColumnChoice
from wearline.files._histories import ChosenColumns, Record
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.plant._wear_model import WearModel
from wearline.wear._choose import MODELS, Chooser, Score, score
from wearline.wear._follower import Follower
from wearline.wear._history import usable_records
from wearline.wear._shift_clock import schedule_of
from wearline.wear._smoothing import crossing
from wearline.wear._training import first_level, moments_to_predict, shares
from wearline.wear.models import PLAIN

CHANCES = np.linspace(0.05, 0.95, 19)
MOST_LEFT_OUT = 100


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
        return [text, score_table(self.candidates)]


def score_table(scores: Sequence[Score]) -> TextTable:
    rows = [[s.model, Percent(s.coverage_90), Percent(s.median_error), Percent(s.median_width), s.loss] for s in scores]
    return TextTable(["Model", "In the 90% interval", "Median error", "Median width", "Pinball loss"], rows)


def _predict(model: WearModel, record: Record, rows: Ints) -> Floats:
    ages, follower = record.times, Follower(model)
    states = [follower.follow(None, ages[: row + 1], record.values[: row + 1]) for row in rows]
    return ages[rows, None] + follower.quantiles(states, CHANCES)


def _models(others: list[Record], threshold: float, asked: str) -> dict[str, WearModel]:
    chooser, models = Chooser(others, threshold), {}
    for name in dict.fromkeys([asked, *MODELS]):
        try:
            models[name] = PLAIN.fit_records(others, threshold) if name == PLAIN.name else chooser.model(name)
        except InputError as error:
            if name == asked:
                raise InputError(f"with one unit left out, {error}") from None
    return models


def backtest(
    history: Source | Sequence[Source],
    threshold: float,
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
) -> Backtest:
    """Leave out each unit that reached the threshold, fit on the others, and predict it; the arguments are `fit`'s.

    The choice of model is part of each fit. A unit is predicted at every fifth of the median life while it is alive,
    from its readings up to then. Past 100 failed units, they are left out in 100 groups.

    Args:
        history, threshold, model, unit, time, value, time_unit: as for `fit`.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as the plant's keys; only time on shift then counts. They are on the clocks of
            the `timezone` in `read`.

    Returns:
        The coverage, error and width of each model's predictions.

    Raises:
        InputError: if the records cannot be read, or no unit reaches the threshold.
    """
    threshold = check_number("threshold", threshold, "finite")
    records, _ = usable_records(
        history,
        threshold,
        model,
        ChosenColumns(unit, time, value),
        time_unit,
        read,
        schedule_of(shifts, breaks, holidays, read),
    )
    new_level = first_level(records)
    crossings = [crossing(r.times, shares(r.values, new_level, threshold)) for r in records]
    lives = {i: found[0] for i, found in enumerate(crossings) if found}
    if not lives or len(records) < 2:
        raise InputError(
            f"a backtest needs a unit that reaches the threshold, and another; {len(lives)} of {len(records)} do"
        )
    step = float(np.median(list(lives.values()))) / 5
    groups = [list(lives)[k::MOST_LEFT_OUT] for k in range(min(len(lives), MOST_LEFT_OUT))]

    predicted: dict[str, list[Floats]] = {}
    truths, ages, chosen = [], [], []
    with progress("Backtesting") as report:
        for done, group in enumerate(groups, 1):
            models = _models([record for i, record in enumerate(records) if i not in group], threshold, model)
            chosen.append(models[model].kind)
            for i in group:
                own = records[i].times
                rows = moments_to_predict(own, lives[i], max(step, lives[i] / 500))
                truths += [lives[i]] * len(rows)
                ages += own[rows].tolist()
                for name, fitted in models.items() if len(rows) else ():
                    predicted.setdefault(name, []).append(_predict(fitted, records[i], rows))
            report(done / len(groups))

    whole = {name: np.vstack(parts) for name, parts in predicted.items() if sum(map(len, parts)) == len(truths)}
    scores = tuple(score(name, table[:, [0, 9, 18]], np.array(truths)) for name, table in whole.items())
    own_score, counts = scores[0], {kind: chosen.count(kind) for kind in dict.fromkeys(chosen)}
    return Backtest(
        model,
        len(truths),
        own_score.coverage_90,
        own_score.median_error,
        own_score.median_width,
        len(records),
        len(lives),
        counts,
        scores,
        whole,
        np.array(truths),
        np.array(ages),
    )
