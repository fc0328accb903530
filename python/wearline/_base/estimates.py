"""Simulated figures with their errors, and numbers as people read them."""

import math
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats


@dataclass(frozen=True, slots=True)
class Estimate:
    """A simulated or fitted mean with its standard error, which is infinite where it is unknown.

    Attributes:
        mean: the figure.
        stderr: its standard error.
    """

    mean: float
    stderr: float

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        return number(self)


@dataclass(frozen=True, slots=True)
class Outcome(Estimate):
    """An estimate of something that varies from run to run, with its 5%, 50% and 95% quantiles.

    Attributes:
        p05, p50, p95: those quantiles.
    """

    p05: float
    p50: float
    p95: float


def estimate(samples: Floats) -> Estimate:
    if len(samples) == 1 or math.isinf(samples[0]):
        return Estimate(float(samples[0]), math.inf)
    shifted = samples - samples[0]  # Keeps the spread of a constant exactly zero.
    return Estimate(float(samples[0] + shifted.mean()), float(shifted.std(ddof=1)) / math.sqrt(len(samples)))


def quantiles(samples: Floats) -> list[float]:
    """The 5%, 50% and 95% points. They are values of the sample, so whole parts stay whole and never stays never."""
    return np.quantile(samples, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()


def outcome(samples: Floats) -> Outcome:
    mean = estimate(samples)
    return Outcome(mean.mean, mean.stderr, *quantiles(samples))


def number(value: float | Estimate | None, digits: int = 4) -> str:
    """A number for people: a few significant digits, and an exponent only where it is very large or small."""
    if value is None:
        return "-"
    if isinstance(value, Estimate):
        is_known = 1e-12 * abs(value.mean) < value.stderr < math.inf  # Less is only rounding.
        return number(value.mean, digits) + (f" ± {number(value.stderr, 2)}" if is_known else "")
    if math.isinf(value):
        return "never"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e13 else f"{value + 0.0:.{digits}g}"


def whole_number(count: int) -> str:
    if count < 10**15:
        return f"{count:,}"
    exponent = math.log10(count)
    return f"{10 ** (exponent % 1):.2f}e{int(exponent)}"
