"""The question `fit`: the wear of past units as keys for a plant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline._errors import AccuracyWarning, DataWarning, InputError, check_choice, check_number, listing, warn
from wearline._result import Block, Result, Table, Verbatim, number
from wearline.files._histories import Columns, Record, read_histories
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._sources import Source
from wearline.files._table import Column
from wearline.wear._linear import Increments, fit_linear, standard_errors

MODELS = ("plain",)


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """The answer of `fit`. `machine_keys` gives the keys for a `Machine`."""

    model: str
    threshold: float
    new_level: float
    drift: float
    drift_sd: float
    volatility: float
    drift_stderr: float
    drift_sd_stderr: float
    volatility_stderr: float
    log_likelihood: float
    units: int
    readings: int
    time_unit: str | None
    _records: tuple[Record, ...]

    _rows = None
    _plot = "wear.fit"

    def machine_keys(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in ("threshold", "new_level", "drift", "drift_sd", "volatility")}

    def _blocks(self) -> list[Block]:
        rows = [
            [key, getattr(self, key), getattr(self, f"{key}_stderr")] for key in ("drift", "drift_sd", "volatility")
        ]
        unit = f', in a plant with time_unit = "{self.time_unit}"' if self.time_unit else ""
        return [
            f"Linear wear, fitted by maximum likelihood to {self.readings:,} readings of {self.units:,} units "
            f"(log-likelihood {number(self.log_likelihood, 6)}).",
            Table(["Parameter", "Estimate", "Standard error"], rows),
            f"Paste this under the machine's name{unit}:",
            Verbatim("\n".join(f"{key} = {value:.9g}" for key, value in self.machine_keys().items())),
        ]


def fit(
    history: Source | Sequence[Source],
    threshold: float,
    *,
    model: str = "plain",
    unit: Column | None = None,
    time: Column | None = None,
    value: Column | Sequence[Column] | None = None,
    time_unit: str = "h",
    read: ReadOptions | None = None,
) -> Fit:
    """Fit the drift, its spread between units and the volatility to the wear records of past units."""
    threshold = check_number("threshold", threshold, "finite")
    check_choice("model", model, MODELS)
    check_choice("time_unit", time_unit, list(SECONDS))
    records, clock = read_histories(history, threshold, Columns(unit, time, value), time_unit, read)
    if short := [record.name for record in records if len(record.times) < 2]:
        warn(f"skipped {listing(short)}, with a single reading", DataWarning)
    records = [record for record in records if len(record.times) > 1]
    if sum(len(record.times) - 2 for record in records) < 2:
        raise InputError("there are too few readings to tell drift from noise; a unit needs at least four")
    data = Increments.of([(record.times, record.values) for record in records])
    fitted = fit_linear(data)
    if data.scatter.sum() <= 1e-24 * (data.rise**2 / data.duration).sum():
        raise InputError("the readings lie exactly on straight lines, so there is no volatility to fit")
    new_level = float(np.median([record.values[0] for record in records]))
    if (threshold - new_level) * fitted.drift <= 0:
        warn(f"the units start near {new_level:g} and drift away from the threshold, {threshold:g}", AccuracyWarning)
    errors = standard_errors(data, fitted)
    readings = sum(len(record.times) for record in records)
    return Fit(
        model,
        threshold,
        new_level,
        fitted.drift,
        fitted.drift_sd,
        fitted.volatility,
        *errors,
        fitted.log_likelihood,
        len(records),
        readings,
        time_unit if clock else None,
        tuple(records),
    )
