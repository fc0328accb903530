"""The base of the plant's records: pydantic's checks, with messages in the plant engineer's words."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NoReturn, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wearline._base.errors import InputError, suggest
from wearline.plant._varied import Varied

# Products and squares of a few of these must not overflow.
LARGEST, SMALLEST = 1e30, 1e-30

Finite = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=SMALLEST, le=LARGEST)]

_RULES = {
    "finite_number": "it must be a finite number",
    "float_type": "it must be a number",
    "int_type": "it must be a whole number",
    "int_from_float": "it must be a whole number",
    "int_parsing": "it must be a whole number",
    "bool_type": "it must be true or false",
    "string_type": "it must be text, in quotes",
}


class UnreadableValue(ValueError):
    """Its message follows the name of the key."""


class Shares(Mapping[str, float]):
    """An immutable mapping."""

    def __init__(self, shares: Mapping[str, float]) -> None:
        self._shares = dict(shares)

    def __getitem__(self, name: str) -> float:
        return self._shares[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def __hash__(self) -> int:
        return hash(frozenset(self._shares.items()))

    def __repr__(self) -> str:
        return repr(self._shares)


def shown(value: Any) -> str:
    if isinstance(value, Varied):
        return f'"{value.kind}({", ".join(f"{number:.6g}" for number in value.parameters)[:60]})"'
    if isinstance(value, float):
        return f"{value:.12g}"
    return (
        f'"{value}"' if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else repr(value)[:80]
    )


def explain(error: ValidationError, known_keys: Mapping[str, Any]) -> str:
    """The first fault, in one line. An unknown key goes first, as it often explains a missing one."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key, kind, context = ".".join(map(str, fault["loc"])), fault["type"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        return f'unknown key "{key}"; {suggest(key, known_keys, "keys")}'
    if kind == "missing":
        return f"{key} is missing"
    if kind == "value_error":
        return f"{key} {context['error']}" if isinstance(context["error"], UnreadableValue) else str(context["error"])
    rule = _RULES.get(kind, fault["msg"].replace("Input should be", "it must be").replace("'", '"'))
    if kind == "greater_than_equal":
        least = context["ge"]
        rule = "it must be positive" if least > 0 >= fault["input"] else f"it must be at least {least:g}"
        rule = "it must not be negative" if least == 0 else rule
    if kind == "less_than_equal":
        rule = f"it must be at most {context['le']:g}"
    return f"{key} is {shown(fault['input'])}; {rule}"


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def _build(self, keys: dict[str, Any], place: str) -> None:
        try:
            BaseModel.__init__(self, **keys)
        except ValidationError as error:
            raise InputError(place + explain(error, type(self).model_fields)) from None

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; replace() returns a changed copy")

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the keys that came later."""
        fields, stored = type(self).model_fields, state["__dict__"]
        if unknown := stored.keys() - fields.keys():
            raise InputError(f'this pickle has the key "{min(unknown)}", which a newer wearline wrote; upgrade')
        super().__setstate__(state | {"__dict__": {key: stored.get(key, fields[key].default) for key in fields}})

    def _with(self, keys: dict[str, Any]) -> Self:
        """A copy with changes that are known to be valid. It is three times as fast as pydantic's own."""
        copy, assign = object.__new__(type(self)), object.__setattr__
        assign(copy, "__dict__", self.__dict__ | keys)
        assign(copy, "__pydantic_fields_set__", self.__pydantic_fields_set__.union(keys))
        assign(copy, "__pydantic_extra__", None)
        assign(copy, "__pydantic_private__", None)
        return copy

    def _given(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        fields = type(self).model_fields
        return {key: value for key, value in self.__dict__.items() if value != fields[key].default}

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self._given().items())
