"""One machine and the buffer after it."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from wearline._errors import check_number
from wearline.plant._schema import Checked, Finite, NotNegative, Positive, Share, Shares, shown

# The keys of each kind of life. A machine has one kind, or none if it never fails.
LIFE_KEYS = {
    "exponential": ("mtbf",),
    "weibull": ("weibull_scale", "weibull_shape"),
    "wear": ("threshold", "drift", "volatility"),
}
_FOLLOWERS = {"weibull": ("age",), "wear": ("drift_sd", "level", "new_level", "first_level")}


def keys_of_life(kind: str) -> tuple[str, ...]:
    return LIFE_KEYS[kind] + _FOLLOWERS.get(kind, ())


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
    # What `Plant.observe` keeps of this life's readings; with `level` it is all that the update needs.
    first_time: Finite | None = None
    first_level: Finite | None = None
    last_time: Finite | None = None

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
        given = {kind: [key for key in keys_of_life(kind) if keys[key] is not None] for kind in LIFE_KEYS}
        kinds = [kind for kind in given if given[kind]]
        if len(kinds) > 1:
            raise ValueError(f"it has both {given[kinds[0]][0]} and {given[kinds[1]][0]}; give one kind of life")
        for kind in kinds:
            if missing := [key for key in LIFE_KEYS[kind] if keys[key] is None]:
                raise ValueError(f"{missing[0]} is missing; {given[kind][0]} needs {', '.join(LIFE_KEYS[kind])}")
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

    def replace(self, **keys: Any) -> "Machine":
        """A copy with these keys changed; None removes a key. A new speed or kind of life displaces the old one."""
        changed = without_displaced(self._given(), {key: value for key, value in keys.items() if value is not None})
        return Machine(**{key: value for key, value in (changed | keys).items() if value is not None})


def without_displaced(keys: Mapping[str, Any], newer: Mapping[str, Any]) -> dict[str, Any]:
    """`keys`, less those that cannot stand beside the `newer` ones."""
    displaced: set[str] = set()
    for rivals in ([("rate",), ("cycle_time",)], [keys_of_life(kind) for kind in LIFE_KEYS]):
        if chosen := {key for group in rivals if any(key in newer for key in group) for key in group}:
            displaced |= {key for group in rivals for key in group} - chosen
    return {key: value for key, value in keys.items() if key not in displaced}
