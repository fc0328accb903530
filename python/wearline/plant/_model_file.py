"""What the files of both kinds of fitted model share."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wearline._base.arrays import Floats
from wearline.plant._schema import Checked, NotNegative, Positive


class Ageing(Checked):
    kind: Literal["age"]
    weibull_scale: Positive
    weibull_shape: Annotated[Positive, Field(ge=0.05, le=1e6)]


class PastUnit(Checked):
    """A failed unit as a model that had not seen it predicted it: each new low of the 5% quantile of its life left."""

    life: Positive
    ages: tuple[NotNegative, ...]
    lows: tuple[NotNegative, ...]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.ages) != len(self.lows):
            raise ValueError("a past unit must have a low for each of its ages")
        return self

    def lead(self, mark: float) -> float:
        """How long before its failure the prediction first fell to the mark; 0 if it never did."""
        return next((max(self.life - age, 0) for age, low in zip(self.ages, self.lows, strict=True) if low <= mark), 0)

    @classmethod
    def of(cls, life: float, ages: Floats, predicted: Floats) -> Self:
        is_low = np.diff(np.minimum.accumulate(predicted), prepend=np.inf) < 0
        short = [[float(f"{value:.5g}") for value in own[is_low]] for own in (ages, np.maximum(predicted, 1e-9 * life))]
        return cls(life=float(life), ages=tuple(short[0]), lows=tuple(short[1]))


class ModelFile(Checked):
    # The file that it came from, and what its user has worked out from it. Neither is part of its value.
    __slots__ = ("_path", "_prepared")

    if not TYPE_CHECKING:

        def __init__(self, /, **keys: Any) -> None:
            self._build(keys, "")

    @property
    def kind(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.kind} wear model>"
