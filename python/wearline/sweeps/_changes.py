"""What a scenario changes: keys of machines, keys of the plant, and arguments of the question."""

import functools
import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from wearline._base.errors import DataWarning, InputError, listing, suggest, warn
from wearline.files._disk import PathLike
from wearline.files._tags import Names
from wearline.files._words import folded
from wearline.plant._access import layout_of, without_file
from wearline.plant._machine import Machine, without_displaced
from wearline.plant._modes import FailureMode, mode_keys
from wearline.plant._parts import as_machine
from wearline.plant._plant import PLANT_KEYS, Plant
from wearline.plant._varied import Varied
from wearline.plant._wear_model import load_model

EVERY = "*"
_FACTOR = re.compile(r"[x×](\d+\.?\d*|\.\d+)")
_MACHINE_KEYS = [key for key in Machine.model_fields if key != "name"]
_OF_STATION = ("buffer", "buffer_level")  # Parallel machines share them.
_INVERSES = {"rate": "cycle_time", "cycle_time": "rate"}


@dataclass(frozen=True)
class Change:
    """The thing that one column of the scenarios sets."""

    owner: (
        str | None
    )  # A machine, a failure mode like "Press/jam", a station or EVERY; None for the plant and the question.
    key: str

    def __str__(self) -> str:
        return self.key if self.owner is None else f"{self.owner}.{self.key}"

    @property
    def is_argument(self) -> bool:
        return self.owner is None and self.key not in PLANT_KEYS


def _modes(plant: Plant) -> dict[str, tuple[Machine, FailureMode]]:
    return {
        as_machine(machine, mode).name: (machine, mode) for machine in plant.machines for mode in machine.failure or ()
    }


def _with_mode_changed(plant: Plant, change: Change, value: Any) -> Plant:
    machine, mode = _modes(plant)[change.owner or ""]
    new = {change.key: _scaled(change, value, getattr(mode, change.key))}
    keys = without_displaced(mode, new if value is not None else {}) | new
    return plant.replace_machine(machine.name, failure=[keys if own is mode else own for own in machine.failure])


def find_change(text: str, plant: Plant, arguments: Collection[str] | None) -> Change:
    """`arguments` are those of the question; None if it takes any."""
    owner, dot, key = str(text).strip().rpartition(".")
    key = key if key in (arguments or ()) else folded(key)
    if not dot:
        known = [*PLANT_KEYS, *(arguments or ())]
        if key in known or (arguments is None and key not in _MACHINE_KEYS):
            return Change(None, key)
        hint = suggest(key, known, "keys of the plant and arguments of the question")
        if key in _MACHINE_KEYS:
            hint = f'write "{plant.machines[0].name}.{key}" for one machine, or "{EVERY}.{key}" for all'
        raise InputError(f'cannot change "{text}"; {hint}')
    if owner in _modes(plant):
        if key not in (known := mode_keys(Machine)[1:]):
            raise InputError(f'cannot change "{text}": unknown key "{key}"; {suggest(key, known, "keys of a mode")}')
        return Change(owner, key)
    if key not in _MACHINE_KEYS:
        raise InputError(f'cannot change "{text}": unknown key "{key}"; {suggest(key, _MACHINE_KEYS, "keys")}')
    stations = [machine.station for machine in plant.machines if machine.station is not None]
    owners = Names(list(dict.fromkeys([EVERY, *(machine.name for machine in plant.machines), *stations])))
    if (number := owners.get(owner)) is None:
        raise InputError(f'cannot change "{text}": {owners.unknown(owner)}')
    return Change(owners.names[number], key)


def with_files_read(scenarios: Iterable[Mapping[Change, Any]]) -> list[dict[Change, Any]]:
    """A worker may not have a wear model's file, and a resumed sweep must notice if it has changed."""

    @functools.cache
    def read(path: PathLike) -> Any:
        try:
            return load_model(path)
        except InputError:
            return path  # Its scenario will fail with the reason.

    def is_file(change: Change, value: Any) -> bool:
        return change.key == "wear_model" and change.owner is not None and isinstance(value, str | os.PathLike)

    return [{c: read(value) if is_file(c, value) else value for c, value in own.items()} for own in scenarios]


def _factor(value: Any) -> float | None:
    match = _FACTOR.fullmatch(value) if isinstance(value, str) else None
    return float(match[1]) if match else None


def _scaled(change: Change, value: Any, present: Any) -> Any:
    if (factor := _factor(value)) is None or change.key in ("station", "name"):
        return value
    if isinstance(present, bool) or not isinstance(present, int | float):
        raise InputError(f"{change} is {value}, but there is no such number to multiply")
    if isinstance(present, Varied):
        return present.scaled(factor)
    return float(f"{present * factor:.15g}")  # So that 50 times 1.1 is a whole 55.


def _machine_keys(plant: Plant, change: Change, value: Any) -> dict[str, dict[str, Any]]:
    """The new keys, by machine."""
    chosen = [machine for machine in plant.machines if machine.name == change.owner]
    chosen = chosen or [machine for machine in plant.machines if change.owner in (EVERY, machine.station)]
    if change.key in _OF_STATION:
        names, stations = {m.name for m in chosen}, {m.station for m in chosen} - {None}
        chosen = [machine for machine in plant.machines if machine.name in names or machine.station in stations]
        if change.owner != EVERY and plant.machines[-1] in chosen and not layout_of(plant).uses_feeds:
            warn(f"{change} has no effect: a buffer comes after its machine, and this one is the last", DataWarning)
    present = {machine.name: getattr(machine, change.key) for machine in chosen}
    for machine in chosen if change.key in _INVERSES else ():
        if inverse := getattr(machine, _INVERSES[change.key]):
            present[machine.name] = (machine.makes or machine.batch) / inverse
    if (
        change.key == "rate"
        and (factor := _factor(value))
        and any(m.cycle_time and (m.batch > 1 or m.makes or isinstance(m.cycle_time, Varied)) for m in chosen)
    ):
        # A cycle keeps its distribution and its batch.
        slower = f"x{1 / factor:.15f}"
        return {
            m.name: {"cycle_time": _scaled(change, slower, m.cycle_time)}
            if m.cycle_time
            else {"rate": _scaled(change, value, m.rate)}
            for m in chosen
        }
    lacking = [name for name, own in present.items() if own is None]
    if _factor(value) is not None and 0 < len(lacking) < len(present):
        if change.key not in (*_OF_STATION, "inflow"):  # Only some machines have those.
            warn(f"{change}: {listing(lacking)} has no {change.key} to multiply, and was left as it is", DataWarning)
        present = {name: own for name, own in present.items() if own is not None}
    return {name: {change.key: _scaled(change, value, own)} for name, own in present.items()}


def _changed(machine: Machine, keys: dict[str, Any]) -> Machine:
    size = keys.get("buffer")
    if "buffer_level" not in keys and isinstance(size, int | float) and 0 <= size < (machine.buffer_level or 0):
        keys = keys | {"buffer_level": size}
    return machine.replace(**keys) if keys else machine


def apply(plant: Plant, options: Mapping[str, Any], changes: Mapping[Change, Any]) -> tuple[Plant, dict[str, Any]]:
    """The plant and the question's arguments in one scenario. A change to one machine overrides one to many."""
    modes = _modes(plant)
    of_modes = [change for change in changes if change.owner in modes]
    for change in of_modes:
        plant = _with_mode_changed(without_file(plant), change, changes[change])
    changes = {change: value for change, value in changes.items() if change not in of_modes}
    names = {machine.name for machine in plant.machines}
    own: dict[str, dict[str, Any]] = {name: {} for name in names}
    arguments, keys = dict(options), {}
    for change, value in sorted(changes.items(), key=lambda item: (item[0].owner != EVERY, item[0].owner in names)):
        if change.is_argument:
            arguments[change.key] = _scaled(change, value, options.get(change.key))
        elif change.owner is None:
            keys[change.key] = _scaled(change, value, getattr(plant, change.key))
        else:
            for name, new in _machine_keys(plant, change, value).items():
                own[name] = without_displaced(own[name], new if value is not None else {}) | new
    machines = [_changed(machine, own[machine.name]) for machine in plant.machines]
    # A message must not name the plant's file, which does not hold the changes.
    return without_file(plant.replace(machines=machines, **keys)), arguments
