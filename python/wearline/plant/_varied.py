"""Times that vary, like "uniform(40, 80)". Each is a number too, its mean, so that whatever needs no more can use
it."""

import math
import re
import statistics
from typing import Any, Self

from wearline._base.errors import suggest
from wearline.files._numbers import parse_number
from wearline.files._units import SECONDS, parse_duration, rounded, seconds_in

PARAMETERS = {
    "fixed": ("time",),
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "weibull": ("scale", "shape"),
    "sample": ("t1", "t2", "…"),
}
_CALL = re.compile(r"\s*([A-Za-z_-]+)\s*\((.*)\)\s*(\w*)\s*", re.DOTALL)


def _moments(kind: str, numbers: tuple[float, ...]) -> tuple[float, float]:
    """The mean and the variance."""
    first, last = numbers[0], numbers[-1]
    if kind in ("fixed", "exponential"):
        return first, first**2 * (kind == "exponential")
    if kind == "uniform":
        return (first + last) / 2, (last - first) ** 2 / 12
    if kind == "triangular":
        return sum(numbers) / 3, ((numbers[1] - first) ** 2 + (last - numbers[1]) ** 2 + (last - first) ** 2) / 36
    if kind == "normal" and last > 0:
        standard, cut = statistics.NormalDist(), first / last
        lift = standard.pdf(cut) / standard.cdf(cut)
        return first + last * lift, last**2 * (1 - lift * (cut + lift))
    if kind in ("normal", "lognormal"):
        return first, last**2
    if kind == "weibull":
        mean = first * math.gamma(1 + 1 / last)
        return mean, max(first**2 * math.gamma(1 + 2 / last) - mean**2, 0)
    mean = math.fsum(numbers) / len(numbers)
    return mean, math.fsum((number - mean) ** 2 for number in numbers) / len(numbers)


class Varied(float):
    kind: str
    parameters: tuple[float, ...]
    in_seconds: bool  # It carried a unit, and waits for its plant's.
    cv: float

    def __new__(cls, kind: str, parameters: tuple[float, ...], in_seconds: bool = False) -> Self:
        mean, variance = _moments(kind, parameters)
        time = super().__new__(cls, mean)
        time.kind, time.parameters, time.in_seconds = kind, parameters, in_seconds
        time.cv = math.sqrt(variance) / mean if mean else 0.0
        return time

    def __reduce__(self) -> tuple[Any, ...]:
        return Varied, (self.kind, self.parameters, self.in_seconds)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Varied) and self.__reduce__() == other.__reduce__()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((self.kind, self.parameters))

    def __str__(self) -> str:
        numbers = ", ".join(repr(number).removesuffix(".0") for number in self.parameters)
        return f"{self.kind}({numbers})" + (" s" if self.in_seconds else "")

    def __repr__(self) -> str:
        return repr(str(self))

    def scaled(self, factor: float) -> "Varied":
        times = 1 if self.kind == "weibull" else len(self.parameters)
        scaled = (rounded(number * factor) for number in self.parameters[:times])
        return Varied(self.kind, (*scaled, *self.parameters[times:]))

    def in_unit(self, time_unit: str) -> "Varied":
        return self.scaled(1 / SECONDS[time_unit])


def looks_varied(value: Any) -> bool:
    return isinstance(value, Varied) or (isinstance(value, str) and _CALL.fullmatch(value) is not None)


def parse_varied(text: str) -> Varied:
    """The times may each carry a unit, or one may follow the bracket. Raises ValueError with the cause."""
    match = _CALL.fullmatch(text)
    assert match is not None
    kind, inside, unit = match[1].lower(), match[2], match[3]
    if kind not in PARAMETERS:
        raise ValueError(f'there is no distribution "{kind}"; {suggest(kind, PARAMETERS, "distributions")}')
    form = f"{kind}({', '.join(PARAMETERS[kind])})"
    # Where the decimal mark is a comma, semicolons part the numbers.
    cells = [cell.strip() for cell in inside.split(";" if ";" in inside else ",") if cell.strip()]
    if not cells or (kind != "sample" and len(cells) != len(PARAMETERS[kind])):
        raise ValueError(f"it must be {form}")
    if unit and seconds_in(unit) is None:
        raise ValueError(f'"{unit}" is no unit of time')
    numbers, with_unit = [], set()
    for k, cell in enumerate(cells):
        decimal, is_shape = "," if "," in cell else ".", kind == "weibull" and k == 1
        bare = parse_number(cell, decimal)
        number = bare if bare is not None or is_shape else parse_duration(cell, decimal)
        if number is None or not 0 <= number < 1e30:
            raise ValueError(f'"{cell[:30]}" in it must be a number, 0 or more, as in {form}')
        if not is_shape and number:
            with_unit.add(bare is None or bool(unit))
        numbers.append(number * (seconds_in(unit) or 1) if unit and bare is not None and not is_shape else number)
    if len(with_unit) > 1:
        raise ValueError("give a unit to all of its times, or to none")
    if kind in ("uniform", "triangular") and numbers != sorted(numbers):
        raise ValueError(f"its numbers must be in rising order, as in {form}")
    if kind == "weibull" and not 0.05 <= numbers[1] <= 1e6:
        raise ValueError(f"its shape must be from 0.05 to 1,000,000, as in {form}")
    if kind == "lognormal" and not numbers[0]:
        raise ValueError("its mean must be above 0")
    return Varied(kind, tuple(numbers), with_unit == {True})
