"""Values that carry their unit, like "45 s" or "600/min". A machine keeps them until its plant says what unit of time
everything is in."""

import math
import re
from typing import Self

from wearline.files._numbers import parse_number
from wearline.files._units import SECONDS, parse_duration, parse_rate, rounded, seconds_in
from wearline.plant._varied import Varied


class InSeconds(float):
    """A time in seconds, a rate per second, and so on: `power` is that of the time in its dimension."""

    power: float
    text: str  # As it was written.

    def __new__(cls, number: float, power: float, text: str) -> Self:
        amount = super().__new__(cls, number)
        amount.power, amount.text = power, text
        return amount

    def __getnewargs__(self) -> tuple[float, float, str]:  # type: ignore[override]
        return float(self), self.power, self.text

    def __repr__(self) -> str:
        return repr(self.text)

    def in_unit(self, time_unit: str) -> float:
        scale = SECONDS[time_unit] ** abs(self.power)
        return rounded(self / scale if self.power > 0 else self * scale)


def with_time_unit(text: str, power: float, decimal: str = ".") -> InSeconds | None:
    """None unless the text is an amount with the time to this power in its unit."""
    if power == 1:
        number = parse_duration(text, decimal)
    elif power == -1:
        number = parse_rate(text, decimal)
    else:  # Per square root of time.
        match = re.fullmatch(r"(\S+?)\s*[^\d\s/]*\s*/\s*(?:√|sqrt)\s*\(?(\w+)\)?", text.strip())
        digits, seconds = (parse_number(match[1], decimal), seconds_in(match[2])) if match else (None, None)
        number = None if digits is None or seconds is None else digits / math.sqrt(seconds)
    return None if number is None else InSeconds(number, power, text)


def has_unit(value: object) -> bool:
    return type(value) is InSeconds or (type(value) is Varied and value.in_seconds)
