"""The kinds of key. A key is declared once, as a field of `Machine` or `Plant` that is annotated with one of these.

Its checks, its column in a table, its line in the manual and in `help()` all follow from that declaration.
"""

import enum
import functools
import json
import math
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import CoreSchema, core_schema

from wearline.files._numbers import parse_number
from wearline.files._units import counts_parts, is_unit, kilowatts_in, rounded, split_unit
from wearline.files._words import FLAGS, clean, folded
from wearline.plant._amounts import InSeconds, with_time_unit
from wearline.plant._schema import LARGEST, SMALLEST, UnreadableValue
from wearline.plant._varied import Varied, looks_varied, parse_varied


class Topic(enum.Enum):
    """What a key is about. The value is its heading in the manual."""

    GENERAL = "Names, units and prices"
    OUTPUT = "Speed, buffers and repairs"  # A method of output must honour each of these, or stand aside.
    ROUTES = "Routes, batches and operators"  # And each of these.
    SHIFTS = "Shifts and the present"
    LIFE = "Life"
    OBSERVED = "What observing stores"
    ORDERS = "Energy, warm-up and maintenance"
    RULES = "Maintenance rules"
    QUALITY = "Networks and quality"


class Dimension(enum.Enum):
    NONE = ""
    TIME = "time"
    MOMENT = "moment"
    RATE = "parts per time"
    PARTS = "parts"
    LEVEL = "signal"
    DRIFT = "signal per time"
    VOLATILITY = "signal per √time"
    POWER = "kW"
    MONEY = "money"


TIME_POWERS = {Dimension.TIME: 1, Dimension.RATE: -1, Dimension.DRIFT: -1, Dimension.VOLATILITY: -0.5}


@dataclass(frozen=True)
class Bounds:
    least: float
    most: float
    words: str


FINITE = Bounds(-LARGEST, LARGEST, "any number")
NOT_NEGATIVE = Bounds(0, LARGEST, "0 or more")
POSITIVE = Bounds(SMALLEST, LARGEST, "above 0")
SHARE = Bounds(0, 1, "0 to 1")


def between(least: float, most: float) -> Bounds:
    return Bounds(least, most, f"{least:,.10g} to {most:,.10g}")


@dataclass(frozen=True)
class Key:
    topic: Topic
    meaning: str

    def schema(self) -> CoreSchema:
        """The check of a value that is given."""
        raise NotImplementedError

    def allowed(self) -> str:
        """Its values, in words."""
        raise NotImplementedError

    def from_cell(self, text: str) -> Any:
        """The value in a table's cell. Raises ValueError."""
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, annotation: Any, handler: Any) -> CoreSchema:
        may_be_absent = annotation is Any or type(None) in getattr(annotation, "__args__", ())
        return core_schema.nullable_schema(self.schema()) if may_be_absent else self.schema()


@dataclass(frozen=True)
class Number(Key):
    """Tables read a column of these as a whole, since its cells settle the decimal mark together."""

    bounds: Bounds
    dimension: Dimension = Dimension.NONE

    def schema(self) -> CoreSchema:
        def with_unit(value: Any, check: Callable[[Any], float]) -> float:
            if isinstance(value, str) and (amount := self.from_text(value)) is not None:
                value = amount
            checked = check(value)
            return value if isinstance(value, InSeconds | Varied) else checked

        number = core_schema.float_schema(strict=True, allow_inf_nan=False, ge=self.bounds.least, le=self.bounds.most)
        return core_schema.no_info_wrap_validator_function(with_unit, number)

    def from_text(self, text: str, decimal: str = ".") -> float | None:
        """An amount with a unit, like "45 s", "1.5 kW" or "95%"; None if it is none for this key."""
        if (power := TIME_POWERS.get(self.dimension)) and (amount := with_time_unit(text, power, decimal)) is not None:
            return amount
        digits, unit = split_unit(text) or ("", "")
        if (number := parse_number(digits, decimal)) is None:
            return None
        factor = None
        if self.dimension is Dimension.POWER:
            factor = kilowatts_in(unit)
        elif self.dimension is Dimension.PARTS:
            factor = 1 if counts_parts(unit) else None
        elif self.dimension is Dimension.NONE:
            factor = 0.01 if unit.lower() in ("%", "pct", "percent") else None
        elif self.dimension in (Dimension.LEVEL, Dimension.MONEY):  # Their unit is the user's own.
            factor = 1 if is_unit(unit) or "/" in unit else None
        return None if factor is None else rounded(number * factor)

    def allowed(self) -> str:
        return ", ".join(filter(None, [self.dimension.value, self.bounds.words]))


@dataclass(frozen=True)
class Duration(Number):
    """A time, or a distribution of it."""

    dimension: Dimension = Dimension.TIME

    def from_text(self, text: str, decimal: str = ".") -> float | None:
        if not looks_varied(text):
            return super().from_text(text, decimal)
        try:
            return parse_varied(text)
        except ValueError as error:
            raise UnreadableValue(f'is "{text[:60]}": {error}') from None

    def allowed(self) -> str:
        return f"{super().allowed()}, or a distribution"


@dataclass(frozen=True)
class Places(Number):
    """A number of parts that may be unlimited."""

    dimension: Dimension = Dimension.PARTS

    def schema(self) -> CoreSchema:
        def or_unlimited(value: Any, check: Callable[[Any], float]) -> float:
            return math.inf if value == math.inf or is_unlimited(value) else check(value)

        return core_schema.no_info_wrap_validator_function(or_unlimited, super().schema())

    def allowed(self) -> str:
        return f"{super().allowed()}, or `inf`"


def is_unlimited(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in ("inf", "infinite", "infinity", "unlimited", "∞")


@dataclass(frozen=True)
class Whole(Number):
    def schema(self) -> CoreSchema:
        def not_a_flag(value: Any) -> Any:
            return str(value) if isinstance(value, bool) else value

        whole = core_schema.int_schema(ge=int(self.bounds.least), le=int(self.bounds.most))
        return core_schema.no_info_before_validator_function(not_a_flag, whole)

    def allowed(self) -> str:
        return f"whole, {self.bounds.words}"


@dataclass(frozen=True)
class Flag(Key):
    def schema(self) -> CoreSchema:
        return core_schema.bool_schema(strict=True)

    def allowed(self) -> str:
        return "true or false"

    def from_cell(self, text: str) -> bool:
        if text.lower() not in FLAGS:
            raise ValueError(text)
        return FLAGS[text.lower()]


@dataclass(frozen=True)
class Choice(Key):
    choices: tuple[str | int, ...]

    def schema(self) -> CoreSchema:
        return core_schema.literal_schema(list(self.choices))

    def allowed(self) -> str:
        return ", ".join(f"`{choice}`" for choice in self.choices)

    def from_cell(self, text: str) -> str | int:
        return int(text) if text.isdecimal() else folded(text)


@dataclass(frozen=True)
class Text(Key):
    def schema(self) -> CoreSchema:
        return core_schema.str_schema()

    def allowed(self) -> str:
        return "text"

    def from_cell(self, text: str) -> str:
        return clean(text)


@dataclass(frozen=True)
class Name(Text):
    """Text that is not empty, or a whole number that stands for its digits."""

    def schema(self) -> CoreSchema:
        def as_name(value: Any) -> Any:
            name = str(value) if isinstance(value, int) and not isinstance(value, bool) else value
            if isinstance(name, str) and not name.strip():
                raise ValueError("a name is empty; give it some text")
            return name

        return core_schema.no_info_before_validator_function(as_name, core_schema.str_schema())


@dataclass(frozen=True)
class Structured(Key):
    """A value with a check of its own. In a table it is JSON, or the text that `read` takes."""

    _: KW_ONLY
    check: Callable[[Any], Any]
    words: str
    read: Callable[[str], Any] = str

    def schema(self) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.check, core_schema.any_schema())

    def allowed(self) -> str:
        return self.words

    def from_cell(self, text: str) -> Any:
        return json.loads(text) if re.match(r'\{\s*"|\[\s*["\d{-]', text) else self.read(text)


@functools.cache
def keys_of(record: type[BaseModel]) -> dict[str, Key]:
    fields = record.model_fields.items()
    return {name: key for name, field in fields for key in field.metadata if isinstance(key, Key)}


def document_keys(record: type[BaseModel]) -> None:
    """Add the keys to the class's docstring."""
    lines = [f"        {name}: {key.meaning}\n" for name, key in keys_of(record).items()]
    record.__doc__ = f"{(record.__doc__ or '').rstrip()}\n\n    Attributes:\n{''.join(lines)}"
