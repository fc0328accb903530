"""One machine and the buffer after it."""

import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from wearline._errors import check_number
from wearline.plant._schema import Checked, Finite, NotNegative, Positive, Share, Shares, shown
from wearline.plant._wear_model import as_model

# The keys of each kind of life. A machine has one kind, or none if it never fails.
LIFE_KEYS = {
    "exponential": ("mtbf",),
    "weibull": ("weibull_scale", "weibull_shape"),
    "wear": ("threshold", "drift", "volatility"),
    "fitted": ("wear_model",),
}
_OPTIONAL = {
    "weibull": ("age",),
    "wear": ("drift_sd", "level", "new_level", "first_level"),
    "fitted": ("level", "age", "wear_state"),
}
_LIVES = [needed + _OPTIONAL.get(kind, ()) for kind, needed in LIFE_KEYS.items()]
_ANY_LIFE = list(dict.fromkeys(key for keys in _LIVES for key in keys))


def _as_name(value: Any) -> Any:
    name = str(value) if isinstance(value, int) and not isinstance(value, bool) else value
    if isinstance(name, str) and not name.strip():
        raise ValueError("a name is empty; give it some text")
    return name


def _as_shares(value: Any) -> Shares | None:
    if value is None:
        return None
    if isinstance(value, str):
        value = [value]
    if isinstance(value, list | tuple):
        if len(set(map(str, value))) < len(value):
            raise ValueError(f"feeds is {shown(value)}; it must name each machine once")
        value = {str(name): 1 / len(value) for name in value}
    if not isinstance(value, Mapping):
        raise ValueError(f"feeds is {shown(value)}; it must be a list of machines, or a table of their shares")
    shares = {str(name): check_number(f'the share of "{name}" in feeds', share) for name, share in value.items()}
    if shares and abs((total := math.fsum(shares.values())) - 1) > 1e-6:
        raise ValueError(f"the shares in feeds sum to {total:.7g}; they must sum to 1")
    return Shares(shares) if shares else None


Name = Annotated[str, BeforeValidator(_as_name)]
Variation = Annotated[NotNegative, Field(le=100)]


class Machine(Checked):
    """A machine, with the keys of the plant file's ``[[machine]]`` tables. All times are in the plant's one unit.

    >>> Machine(name="Lathe", cycle_time=2, mtbf=400, mttr=30, buffer=10)
    Machine(name='Lathe', cycle_time=2.0, buffer=10.0, mtbf=400.0, mttr=30.0)
    """

    name: Name
    rate: Positive | None = None
    cycle_time: Positive | None = None
    cycle_cv: Variation = 0.0
    buffer: NotNegative | None = None
    buffer_level: NotNegative | None = None
    station: Name | None = None

    mtbf: Positive | None = None
    weibull_scale: Positive | None = None
    weibull_shape: Annotated[Positive, Field(ge=0.05, le=1e6)] | None = None
    age: NotNegative | None = None
    threshold: Finite | None = None
    drift: Finite | None = None
    drift_sd: NotNegative | None = None
    volatility: Positive | None = None
    level: Finite | None = None
    new_level: Finite | None = None
    wear_model: Annotated[Any, BeforeValidator(as_model)] = None
    # What `Plant.observe` keeps of this life's readings; with `level` it is all that the update needs.
    first_time: Finite | None = None
    first_level: Finite | None = None
    last_time: Finite | None = None
    wear_state: tuple[Annotated[float, Field(allow_inf_nan=False)], ...] | None = None  # For a `wear_model`.

    mttr: Positive | None = None
    repair_cv: Variation = 1.0
    down: StrictBool = False

    power: NotNegative | None = None
    idle_power: NotNegative | None = None
    warmup: NotNegative = 0.0
    maintenance_time: NotNegative | None = None
    maintenance_cost: NotNegative = 0.0
    failure_cost: NotNegative = 0.0

    feeds: Annotated[Any, BeforeValidator(_as_shares)] = None
    inflow: Positive | None = None
    reliability: Share | None = None
    initial_yield: Share | None = None
    quality_sensitivity: NotNegative | None = None
    miss_rate: Share | None = None
    shock_a: Positive | None = None
    shock_b: Positive | None = None

    if not TYPE_CHECKING:  # Type checkers keep the signature that pydantic derives from the fields.

        def __init__(self, /, **keys: Any) -> None:
            self._build(keys, f'machine "{keys["name"]}": ' if "name" in keys else "a machine: ")

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        keys = self.__dict__
        if self.rate is not None and self.cycle_time is not None:
            raise ValueError("it has both rate and cycle_time; give one of them")
        if self.buffer is not None and (self.buffer_level or 0) > self.buffer:
            raise ValueError(f"buffer_level is {self.buffer_level:g}; it must be at most the buffer, {self.buffer:g}")
        given = [key for key in _ANY_LIFE if keys[key] is not None]
        for first, second in itertools.combinations(given, 2):
            if not any(first in life and second in life for life in _LIVES):
                raise ValueError(f"it has both {first} and {second}; give one kind of life")
        possible = [needed for needed, life in zip(LIFE_KEYS.values(), _LIVES, strict=True) if set(given) <= set(life)]
        if given and not any(set(needed) <= set(given) for needed in possible):
            missing = next(key for key in possible[0] if key not in given)
            raise ValueError(f"{missing} is missing; {given[0]} needs {', '.join(possible[0])}")
        if self.threshold is not None:
            self._check_wear()
        return self

    def _check_wear(self) -> None:
        assert self.threshold is not None and self.drift is not None
        if self.threshold == (self.new_level or 0):
            raise ValueError(f"threshold is {self.threshold:g}, the level of a new machine; give another new_level")
        if self.first_level is not None and None in (self.first_time, self.last_time, self.level):
            raise ValueError("first_level needs first_time, last_time and level")
        if self.first_time is not None and self.last_time is not None and self.last_time < self.first_time:
            raise ValueError(f"last_time is {self.last_time:g}; it must not be before first_time")

    @property
    def _has_signal(self) -> bool:
        return self.threshold is not None or self.wear_model is not None

    def replace(self, **keys: Any) -> "Machine":
        """A copy with these keys changed; None removes a key. A new speed or kind of life displaces the old one."""
        changed = without_displaced(self._given(), {key: value for key, value in keys.items() if value is not None})
        return Machine(**{key: value for key, value in (changed | keys).items() if value is not None})


def without_displaced(keys: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    """`keys`, less those that cannot stand beside the `newer` ones."""
    displaced: set[str] = set()
    for rivals in ([("rate",), ("cycle_time",)], _LIVES):
        every = {key for group in rivals for key in group}
        displaced |= every - {key for group in rivals if every.intersection(newer) <= set(group) for key in group}
    if newer.keys() & {"level", "age", "wear_model"}:
        displaced.add("wear_state")
    return {key: value for key, value in keys.items() if key not in displaced}
