"""The content of a wear model's file. `wearline.wear` gives it meaning.

Levels in it are shares of the way from `new_level` to `threshold`, so a falling signal needs no special case.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wearline._base.errors import InputError
from wearline.files._disk import PathLike
from wearline.files._documents import read_document
from wearline.plant._health_model import HEALTH_FORMAT, HealthModel
from wearline.plant._model_file import Ageing as Ageing
from wearline.plant._model_file import ModelFile, PastUnit
from wearline.plant._schema import Checked, Finite, NotNegative, Positive

MODEL_VERSION = 1
LEVELS = 101  # Passages are kept for evenly spaced levels from 0 to 1.


class Drifting(Checked):
    """Brownian wear of (exp(curvature·u) − 1)/(exp(curvature) − 1); or a gamma process with its moments."""

    kind: Literal["plain", "linear", "gamma", "curved", "power"]
    curvature: Annotated[Finite, Field(ge=-50, le=50)]
    drift: Finite
    drift_sd: NotNegative
    volatility: Positive
    noise: NotNegative  # The sensor's variance over volatility².
    # With these, all that is on the clock scale·(age/scale)^power.
    power: Annotated[Positive, Field(ge=0.01, le=100)] | None = None
    power_sd: NotNegative | None = None
    power_scale: Positive | None = None

    def clock(self, ages: Any) -> Any:
        if self.power is None or self.power_scale is None:
            return ages
        return self.power_scale * (np.maximum(ages, 0) / self.power_scale) ** self.power

    def age_at(self, clock: Any) -> Any:
        if self.power is None or self.power_scale is None:
            return clock
        return self.power_scale * np.clip(clock / self.power_scale, 0, 10 ** min(100 * self.power, 300)) ** (
            1 / self.power
        )


class Similar(Checked):
    """The failed units' lives, and the age at which each first reached each level."""

    kind: Literal["similar", "staged"]
    lives: Annotated[tuple[Positive, ...], Field(min_length=2)]
    passages: tuple[Annotated[tuple[NotNegative, ...], Field(min_length=LEVELS, max_length=LEVELS)], ...]
    tolerance: NotNegative  # Levels this close count as the same.

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.lives) != len(self.passages):
            raise ValueError("there must be a row of passages for each life")
        return self


Member = Drifting | Similar | Ageing


class WearModel(ModelFile):
    """A fitted model of wear, as `fit` writes it."""

    format: Literal["wearline wear model"]
    format_version: Literal[1]
    threshold: Finite
    new_level: Finite
    time_unit: Literal["s", "min", "h", "d"] | None  # If its records had clock times.
    members: Annotated[
        tuple[Annotated[Member, Field(discriminator="kind")], ...], Field(min_length=1, max_length=8)
    ]  # Several are blended.
    as_new: Ageing | None  # The life of a new machine, if enough units have failed to know it.
    first_age: NotNegative  # The usual age at the first reading.
    highest_start: Finite  # The highest first reading of its records.
    window: Annotated[int, Field(ge=1, le=999)]  # Readings in the running median.
    spike: Positive | None  # A reading this far from the running median is replaced by it.
    widening: Positive  # The power by which the spread of log life is stretched.
    longest: Positive  # No life is taken to be longer than ten times this, or than ten times the age.
    past_units: tuple[PastUnit, ...] | None = None  # For pricing a rule on its predictions.
    lowest_seen: Finite | None = None  # If no record began new: the lowest start, as a share of the way.

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.threshold == self.new_level:
            raise ValueError("threshold and new_level must differ")
        return self

    def _has_not_seen(self, value: float) -> bool:
        """Whether this signal is well short of where all its records began."""
        share = (value - self.new_level) / (self.threshold - self.new_level)
        return self.lowest_seen is not None and share < self.lowest_seen - 0.1

    @property
    def kind(self) -> str:
        return "blend" if len(self.members) > 1 else self.members[0].kind


FittedModel = WearModel | HealthModel


def file_holding(model: ModelFile) -> str | None:
    """The file that it came from, if that still holds it."""
    path = getattr(model, "_path", None)
    try:
        return path if path and load_model(path) == model else None
    except InputError:
        return None


def load_model(path: PathLike) -> FittedModel:
    document = read_document(path)
    try:
        model = model_from(document)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    object.__setattr__(model, "_path", os.path.abspath(path))
    return model


def model_from(document: Mapping[str, Any]) -> FittedModel:
    version = document.get("format_version")
    if document.get("format") not in ("wearline wear model", HEALTH_FORMAT):
        raise InputError("this is not a wear model; write one with wearline fit --out")
    if isinstance(version, int) and version > MODEL_VERSION:
        raise InputError(f"format_version is {version}, but this wearline reads up to {MODEL_VERSION}; upgrade it")
    if document["format"] == HEALTH_FORMAT:
        return HealthModel(**document)
    absent: dict[str, Any] = dict.fromkeys(["time_unit", "as_new", "spike"])  # TOML has no null.
    return WearModel(**absent | dict(document))


def as_model(value: Any) -> FittedModel | None:
    """From a path, the content of a file, or the answer of `fit`."""
    if isinstance(value, str | os.PathLike):
        return load_model(value)
    model = model_from(value) if isinstance(value, Mapping) else getattr(value, "_model", value)
    if model is not None and not isinstance(model, FittedModel):
        raise InputError(f"wear_model is {value!r}; it must be the name of a file from wearline fit --out")
    return model


def new_model(threshold: float, new_level: float, members: Sequence[Member], **keys: Any) -> WearModel:
    """With no smoothing or widening but what the `keys` give. Members may still hold arrays, unchecked."""
    plain = [{key: np.asarray(value).tolist() for key, value in vars(member).items()} for member in members]
    usual: dict[str, Any] = {"window": 1, "widening": 1.0, "highest_start": 0.0, "first_age": 0.0}
    head: dict[str, Any] = {"format": "wearline wear model", "format_version": MODEL_VERSION}
    absent: dict[str, Any] = dict.fromkeys(["time_unit", "as_new", "spike"])
    head |= {"threshold": threshold, "new_level": new_level, "members": plain}
    return WearModel(**head | absent | usual | keys)
