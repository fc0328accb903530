"""The content of the file of a model for several sensors. `wearline.wear.health` gives it meaning."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wearline.plant._model_file import Ageing, ModelFile, PastUnit
from wearline.plant._schema import Checked, Finite, NotNegative, Positive

HEALTH_FORMAT = "wearline health model"
# These three are part of the format: never change them.
MEMORIES = (0.015, 0.04, 0.1, 0.25, 1.0)  # Of the exponential averages, as shares of the typical life.
START = 0.2  # Likewise: the width of the weights that average a life's first readings.
TABLE_SCORES = np.linspace(-2, 2, 17)  # The normal scores of a table's quantiles.

Vector = tuple[Finite, ...]
Matrix = tuple[Vector, ...]


def _has_shape(matrix: Matrix, rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


class Source(Checked):
    """A column of the table that it was learned from."""

    header: str  # Empty if the table had none.
    position: Annotated[int, Field(ge=1)]
    labels: tuple[str, ...] = ()  # Of a condition that is given in words; each stands for its index.

    @property
    def name(self) -> str:
        return self.header or f"column {self.position}"


class Regime(Checked):
    """How healthy sensors read at one setting of the conditions that come in steps."""

    setting: Vector
    coefficients: Matrix  # By term of the other conditions, then sensor.
    gains: Vector  # By sensor: one over its spread, or 0 where it never moves.


class Standard(Checked):
    """Conditions are first scaled to run from -1 to 1."""

    lows: Vector
    highs: Vector
    in_steps: tuple[bool, ...]
    regimes: Annotated[tuple[Regime, ...], Field(min_length=1)]


class Regression(Checked):
    """A kernel regression from the indices' averages to a score, and the life that remains at each score."""

    lows: Vector  # By feature; they are clipped to these.
    highs: Vector
    centre: Vector
    whitening: Matrix
    landmarks: Matrix
    weights: Vector
    scores: Annotated[Vector, Field(min_length=2)]
    table: Matrix  # By score, then TABLE_SCORES: the logarithm of the life left, as a share, plus a small offset.

    def fits(self, features: int) -> bool:
        return (
            {len(self.lows), len(self.highs), len(self.centre)} == {features}
            and _has_shape(self.whitening, features, features)
            and _has_shape(self.landmarks, len(self.weights), features)
            and _has_shape(self.table, len(self.scores), len(TABLE_SCORES))
        )


class HealthModel(ModelFile):
    """As `fit` writes it with `run_to_failure`. Its level is a health index: about 0 when new, and 1 at failure."""

    threshold: ClassVar[float] = 1.0
    new_level: ClassVar[float] = 0.0

    format: Literal["wearline health model"]
    format_version: Literal[1]
    time_unit: Literal["s", "min", "h", "d"] | None = None
    unit: Source | None = None
    time: Source
    width: Annotated[int, Field(ge=1)]  # The table's columns in all.
    unused: tuple[str, ...] = ()  # The headers of those that say nothing.
    conditions: tuple[Source, ...]
    sensors: Annotated[tuple[Source, ...], Field(min_length=1)]
    standard: Standard
    lows: Vector  # By sensor, once standardised: the range that it has seen.
    highs: Vector
    usual_centre: Vector  # Of the sensors' averages, with the matrix that whitens them and the furthest seen.
    usual_whitening: Matrix
    furthest: Positive
    indices: Matrix  # By sensor, then index. The first is the health index.
    index_offset: Finite
    typical_life: Positive
    longest: Positive
    first_age: NotNegative  # The usual age at the first reading.
    times_are_ages: bool  # Otherwise ages count from each unit's first reading.
    highest_start: Finite  # Of the health index.
    as_new: Ageing
    from_new: Regression | None = None  # For a life that has been followed from its start.
    from_midlife: Regression
    past_units: tuple[PastUnit, ...] | None = None

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        sensors, standard = len(self.sensors), self.standard
        indices, steps = len(self.indices[0]) if self.indices else 0, sum(standard.in_steps)
        terms = count_terms(len(self.conditions) - steps)
        is_sound = (
            {len(standard.lows), len(standard.highs), len(standard.in_steps)} == {len(self.conditions)}
            and {len(self.lows), len(self.highs), len(self.usual_centre)} == {sensors}
            and all(
                (len(own.setting), len(own.gains)) == (steps, sensors) and _has_shape(own.coefficients, terms, sensors)
                for own in standard.regimes
            )
            and _has_shape(self.usual_whitening, sensors, sensors)
            and indices > 0
            and _has_shape(self.indices, sensors, indices)
            and self.from_midlife.fits(indices * len(MEMORIES) + 1)
            and (self.from_new is None or self.from_new.fits(indices * (len(MEMORIES) + 1) + 1))
        )
        if not is_sound:
            raise ValueError("its tables do not fit one another; write it again with wearline fit --out")
        return self

    @property
    def kind(self) -> str:
        return "health"

    @property
    def channels(self) -> tuple[Source, ...]:
        return (*self.conditions, *self.sensors)


def count_terms(smooth_conditions: int) -> int:
    """A constant, each condition and its cube, and every product of two."""
    return 1 + 2 * smooth_conditions + smooth_conditions * (smooth_conditions + 1) // 2
