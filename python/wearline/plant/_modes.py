"""Failure modes. Each is kept as a small machine, so that lives and signals need no second form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from wearline._base.errors import InputError, suggest
from wearline.plant._keys import Topic, keys_of
from wearline.plant._schema import shown

if TYPE_CHECKING:
    from wearline.plant._machine import Machine

OWN_KEYS = ("failures", "needs_crew")


def mode_keys(record: type[Machine]) -> list[str]:
    of_life = [name for name, key in keys_of(record).items() if key.topic in (Topic.LIFE, Topic.OBSERVED, Topic.RULES)]
    return ["name", *of_life, "mttr", "repair_cv", "down", "failure_cost", *OWN_KEYS]


class FailureMode(Mapping[str, Any]):
    """The keys that it was given, by name or as attributes."""

    def __init__(self, part: Machine, failures: str | None, needs_crew: bool) -> None:
        self.part, self.failures, self.needs_crew = part, failures, needs_crew

    def _keys(self) -> dict[str, Any]:
        own = {"failures": self.failures} if self.failures else {}
        return self.part._given() | own | ({} if self.needs_crew else {"needs_crew": False})

    def with_part(self, part: Machine) -> FailureMode:
        return FailureMode(part, self.failures, self.needs_crew)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key == "part" or key not in mode_keys(type(self.part)):
            raise AttributeError(key)
        return getattr(self.part, key)

    def __getitem__(self, key: str) -> Any:
        return self._keys()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys())

    def __len__(self) -> int:
        return len(self._keys())

    def __hash__(self) -> int:
        return hash((self.part, self.failures, self.needs_crew))

    def __repr__(self) -> str:
        return repr(self._keys())


def _as_mode(given: Any, record: type[Machine], life_keys: list[str]) -> FailureMode:
    if isinstance(given, FailureMode):
        return given
    if not isinstance(given, Mapping):
        raise ValueError(f"a failure mode is {shown(given)}; it must be a table, written [[machine.failure]]")
    keys = {key: value for key, value in given.items() if value is not None}
    if "name" not in keys:
        raise ValueError("a failure mode has no name")
    place, known = f'failure mode "{keys["name"]}": ', mode_keys(record)
    for key in keys.keys() - set(known):
        raise ValueError(f'{place}unknown key "{key}"; {suggest(key, known, "keys of a mode")}')
    failures, needs_crew = keys.pop("failures", None), keys.pop("needs_crew", True)
    if failures not in (None, "time", "operation"):
        raise ValueError(f'{place}failures is {shown(failures)}; it must be "time" or "operation"')
    if not isinstance(needs_crew, bool):
        raise ValueError(f"{place}needs_crew is {shown(needs_crew)}; it must be true or false")
    if not any(key in keys for key in life_keys):
        raise ValueError(f"{place}it has no life; give it an mtbf, a Weibull life, wear keys or a wear_model")
    try:
        return FailureMode(record(**keys), failures, needs_crew)
    except InputError as error:
        raise ValueError(str(error).replace("machine", "failure mode", 1)) from None


def as_modes(value: Any, record: type[Machine], life_keys: list[str]) -> tuple[FailureMode, ...] | None:
    modes = tuple(_as_mode(own, record, life_keys) for own in (value if isinstance(value, list | tuple) else [value]))
    names = [mode.part.name for mode in modes]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f'more than one failure mode is named "{name}"; each needs its own name')
    return modes or None
