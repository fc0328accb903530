"""The question `fit`: a model of wear from the records of past units."""

import dataclasses
import json
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wearline._base.blocks import Block, Percent, TextTable, Verbatim
from wearline._base.errors import InputError, counted
from wearline._base.estimates import number
from wearline._base.execution import progress
from wearline._base.result import Result
from wearline.files._columns import ColumnChoice
from wearline.files._disk import PathLike, check_not_an_input
from wearline.files._documents import write_json
from wearline.files._fleet import Fleet, UnitRecord
from wearline.files._histories import ChosenColumns, Record
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.plant._access import with_valid_keys
from wearline.plant._wear_model import FittedModel, WearModel
from wearline.wear._backtest import score_table
from wearline.wear._choose import FEWEST_FAILED, Choice, Chooser, Score
from wearline.wear._history import checked_threshold, usable_records
from wearline.wear._linear import Increments, fit_linear, standard_errors
from wearline.wear._shift_clock import schedule_of
from wearline.wear.health._account import SensorShare, scores_of, sensor_shares, summary_of
from wearline.wear.health._learn import learn
from wearline.wear.health._records import training_records
from wearline.wear.models import AGE, KINDS, PLAIN

PARAMETERS = ("drift", "drift_sd", "volatility")


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """The answer of `fit`. A `Machine` takes it as its `wear_model`.

    Attributes:
        model: the kind that was fitted.
        threshold, new_level: the signal at failure, and when new; 1 and 0 for a health index.
        units, readings: how many were used.
        time_unit: of the model, if the records had clock times.
        summary: the answer in words.
        file: where it was saved.
        failed: how many units reached the threshold; None for "plain".
        members: the kinds that it is made of.
        signal_helps: whether it beats age alone; None if too few units have failed to know.
        candidates: from a backtest on these units.
        drift, drift_sd, volatility, drift_stderr, drift_sd_stderr, volatility_stderr, log_likelihood: the estimates of
            "plain", their standard errors and their likelihood.
        sensors: for "health": how much each matters, the largest first.
    """

    model: str
    threshold: float
    new_level: float
    units: int
    readings: int
    time_unit: str | None
    summary: str
    _model: FittedModel
    _records: tuple[Record, ...] = field(compare=False)
    file: str | None = None
    failed: int | None = None
    members: tuple[str, ...] = ()
    signal_helps: bool | None = None
    candidates: tuple[Score, ...] = ()
    drift: float | None = None
    drift_sd: float | None = None
    volatility: float | None = None
    drift_stderr: float | None = None
    drift_sd_stderr: float | None = None
    volatility_stderr: float | None = None
    log_likelihood: float | None = None
    sensors: tuple[SensorShare, ...] = ()

    _rows = None
    _plot = "wear.fit"

    def machine_keys(self) -> dict[str, Any]:
        """The keys that give a `Machine` this life."""
        if self.drift is None:
            return {"wear_model": self._model}
        return {key: getattr(self, key) for key in ("threshold", "new_level", *PARAMETERS)}

    def save(self, path: PathLike) -> None:
        """Write the model's file, for a machine's `wear_model`.

        Args:
            path: of a JSON file.

        Raises:
            InputError: if the file cannot be written.
        """
        content = self._model.model_dump(mode="json")
        if "members" in content:  # Only the kind "power" has its keys.
            content["members"] = [{k: v for k, v in own.items() if v is not None} for own in content["members"]]
        write_json(path, content, compact=bool(self.sensors or content.get("past_units")))

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self.summary]
        if self.drift is not None:
            rows = [[key, getattr(self, key), getattr(self, f"{key}_stderr")] for key in PARAMETERS]
            blocks.append(TextTable(["Parameter", "Estimate", "Standard error"], rows))
            lines = "\n".join(f"{key} = {value:.9g}" for key, value in self.machine_keys().items())
        else:
            if len(moving := [own for own in self.sensors if own.trend != "flat"]) > 1:
                blocks.append(
                    TextTable(
                        ["Sensor", "Share of the index", "With wear it"],
                        [[own.name, Percent(own.share), own.trend] for own in moving],
                    )
                )
            if self.candidates and not self.sensors:
                blocks.append(score_table(self.candidates))
            if self.file is None:
                return [*blocks, "Save it with --out FILE.json, and give that file as a machine's wear_model."]
            lines = f"wear_model = {json.dumps(self.file, ensure_ascii=False)}"
        unit = f', in a plant with time_unit = "{self.time_unit}"' if self.time_unit else ""
        return [*blocks, f"Paste this under the machine's name{unit}:", Verbatim(lines)]


def _fit_plain(records: list[Record], threshold: float, new_level: float | None) -> tuple[WearModel, dict[str, Any]]:
    data = Increments.of([(record.times, record.values) for record in records])
    if data.scatter.sum() <= 1e-24 * (data.rise**2 / data.duration).sum():
        raise InputError("the readings lie exactly on straight lines, so there is no volatility to fit")
    fitted = fit_linear(data)
    errors = {f"{key}_stderr": error for key, error in zip(PARAMETERS, standard_errors(data, fitted), strict=True)}
    summary = (
        f"Linear wear, fitted by maximum likelihood to {int(data.steps.sum()) + len(records):,} readings of "
        f"{counted(len(records), 'unit')} (log-likelihood {number(fitted.log_likelihood, 6)})."
    )
    return PLAIN.fit_records(records, threshold, new_level), vars(fitted) | errors | {"summary": summary}


def _summary(choice: Choice, asked: str, units: int) -> str:
    model, kinds = choice.model, [member.kind for member in choice.model.members]
    meaning = KINDS[kinds[0]].in_words if len(kinds) == 1 else f"a compromise between {' and '.join(kinds)}"
    uses_signal = kinds != [AGE.name]
    parts = [f'{"Chose" if asked == "auto" else "Fitted"} the model "{model.kind}": {meaning}.']
    own = next((score for score in choice.scores if score.model == model.kind), None)
    if own is None:
        parts.append(
            f"Only {choice.failed} of the {counted(units, 'unit')} reached the threshold: too few to know how well it "
            f"predicts, which takes {FEWEST_FAILED}. Treat its lives as rough."
        )
    elif choice.judged_until < math.inf:
        parts.append(
            f"Only {choice.failed} of the {units:,} units have failed, so the models were judged on the survivors too, "
            f"up to the age of {number(choice.judged_until, 3)}. Longer lives are extrapolated."
        )
        if choice.signal_helps is False:
            parts.append("The signal adds nothing to age: it gives no early warning.")
    else:
        parts.append(
            f"Predicting each of the {choice.failed} failed units from the others, its median error was "
            f"{own.median_error:.1%} of a life, and its 90% intervals held {own.coverage_90:.0%} of the lives."
        )
        by_age = next((score.median_error for score in choice.scores if score.model == AGE.name), 0)
        if choice.signal_helps is None:
            parts.append("That is too few units to know whether the signal adds anything to age.")
        elif not choice.signal_helps:
            parts.append("The signal adds nothing to age: it gives no early warning.")
        elif uses_signal:
            parts.append(f"By age alone the error was {by_age:.1%}.")
        if model.widening > 1.05:
            parts.append("Its intervals were widened to hold that many.")
    if model.lowest_seen is not None:
        lowest = model.new_level + model.lowest_seen * (model.threshold - model.new_level)
        parts.append(f"No record shows the way from new to {number(lowest, 3)}, so lives from there are extrapolated.")
    if model.window > 1 and uses_signal:
        parts.append(
            f"The signal is {'spiky' if model.spike else 'noisy'}, so it is filtered over {model.window} readings."
        )
    return " ".join(parts)


def _fit_wear(records: list[Record], new_level: float | None, clock: str | None, threshold: float, model: str) -> Fit:
    if model == PLAIN.name:
        fitted, fields = _fit_plain(records, threshold, new_level)
    else:
        choice = Chooser(records, threshold, new_level).choose(model)
        fitted, fields = choice.model, {"summary": _summary(choice, model, len(records)), "failed": choice.failed}
        fields |= {
            "members": tuple(m.kind for m in fitted.members),
            "signal_helps": choice.signal_helps,
            "candidates": choice.scores,
        }
    readings = sum(len(record.times) for record in records)
    fields |= {"_model": with_valid_keys(fitted, {"time_unit": clock}), "_records": tuple(records)}
    return Fit(fitted.kind, threshold, fitted.new_level, len(records), readings, clock, **fields)


def _fit_health(records: list[UnitRecord], fleet: Fleet, keys: dict[str, Any]) -> Fit:
    with progress("Learning a health index") as report:
        learned = learn(records, fleet.layout, keys, report)
    (scores, helps), sensors = scores_of(learned), sensor_shares(learned, fleet.layout)
    model, failed = learned.model, sum(record.has_failed for record in records)
    return Fit(
        model=model.kind,
        threshold=model.threshold,
        new_level=model.new_level,
        units=len(records),
        readings=sum(len(record.times) for record in records),
        time_unit=model.time_unit,
        summary=summary_of(learned, scores, helps, sensors, len(records), failed),
        _model=model,
        _records=tuple(Record(record.name, *path) for record, path in zip(records, learned.paths, strict=True)),
        failed=failed,
        members=(model.kind,),
        signal_helps=helps,
        candidates=scores,
        sensors=sensors,
    )


def fit(
    history: Source | Sequence[Source],
    threshold: float | None = None,
    *,
    model: str = "auto",
    unit: ColumnChoice | None = None,
    time: ColumnChoice | None = None,
    value: ColumnChoice | Sequence[ColumnChoice] | None = None,
    time_unit: str = "h",
    out: PathLike | None = None,
    read: ReadOptions | None = None,
    shifts: str | None = None,
    breaks: str | None = None,
    holidays: str | None = None,
    run_to_failure: bool = False,
    conditions: ColumnChoice | Sequence[ColumnChoice] | None = None,
    new_level: float | None = None,
    failures: str = "time",
) -> Fit:
    """Fit a model of wear to the records of past units, whether or not they reached the threshold.

    Args:
        history: tables or DataFrames: long (unit, time, value), wide (time, a column per unit), or one per unit.
        threshold: the level at which a unit has failed; it may be below the first readings.
        model: ``"auto"`` chooses by a backtest among ``"linear"``, ``"gamma"``, ``"curved"``, ``"power"``,
            ``"similar"``, ``"staged"``, ``"age"`` and a ``"blend"`` of two. ``"plain"`` is the paper's linear model,
            whose keys go straight into a plant.
        unit, time, value: columns by name, or by position from 1, where they are not clear.
        time_unit: into which timestamps, and times that state their unit, are turned.
        out: where to save the model.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as the plant's keys; only time on shift then counts. They are on the clocks of
            the `timezone` in `read`.
        run_to_failure: in place of a threshold: each record ends with its unit's failure, unless a column of status
            says that it is still running. A health index is learned from all the sensors, or those in `value`.
        conditions: with that, the columns of operating conditions, such as load and speed.
        new_level: the signal of a new unit, if no record begins with one.
        failures: ``"operation"`` if the time between the events down and up is no wear.

    Returns:
        The model, with how well it predicted the units that were left out.

    Raises:
        InputError: if the records cannot be read or are too few, or an argument is out of range.
    """
    threshold = checked_threshold(threshold, run_to_failure, model, conditions, new_level, failures)
    if out is not None and not os.fspath(out).lower().endswith(".json"):
        raise InputError(f"{os.fspath(out)}: a model's file name must end in .json")
    check_not_an_input(out, history if isinstance(history, list | tuple) else [history])
    columns, schedule = ChosenColumns(unit, time, value), schedule_of(shifts, breaks, holidays, read)
    if threshold is None:
        result = _fit_health(*training_records(history, columns, conditions, time_unit, read, schedule))
    else:
        result = _fit_wear(
            *usable_records(history, threshold, model, columns, time_unit, read, schedule, new_level, failures),
            threshold,
            model,
        )
    if out is not None:
        result.save(out)
    return dataclasses.replace(result, file=None if out is None else os.fspath(out))
