"""Plants from their files."""

import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wearline._base.errors import InputError, suggest
from wearline.files._disk import PathLike
from wearline.files._documents import read_document
from wearline.files._options import ReadOptions
from wearline.plant._machine import Machine, without_displaced
from wearline.plant._plant import PLANT_KEYS, SHARED_KEYS, Plant
from wearline.plant._save import FORMAT_VERSION
from wearline.plant._schema import shown
from wearline.plant._wear_model import load_model

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".gz")


def load(path: PathLike, *, read: ReadOptions | None = None) -> Plant:
    """Read a plant from a TOML or JSON file, or from a table with a row per machine.

    Args:
        path: the file; its ending says whether it is a table.
        read: how to read the table, where the guess is wrong.

    Returns:
        The plant, with every key checked.

    Raises:
        InputError: if the file cannot be read, or a key is unknown or out of range.
    """
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else ""
    if name.lower().endswith(TABLES):
        from wearline.plant._as_table import read_plant_table

        document = read_plant_table(path, read)
    else:
        document = read_document(path, read.encoding if read else None)
    try:
        return from_document(document, Path(name).parent)._from_file(name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def from_document(document: Mapping[str, Any], folder: Path) -> Plant:
    keys = {key: value for key, value in document.items() if value is not None}
    version = keys.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"format_version is {version}, but this wearline reads up to {FORMAT_VERSION}; upgrade it")
    defaults = keys.pop("defaults", {})
    tables = keys.pop("machine" if "machine" in keys else "machines", [])
    for key in keys.keys() - set(PLANT_KEYS):
        hint = suggest(key, [*PLANT_KEYS, "defaults", "machine"], "keys")
        if key in Machine.model_fields:
            hint = "it belongs under [[machine]] or [defaults]"
        raise InputError(f'unknown key "{key}"; {hint}')
    if not isinstance(defaults, dict):
        raise InputError(f"defaults is {shown(defaults)}; it must be a table, written [defaults]")
    for key in defaults.keys() - (Machine.model_fields.keys() - {"name"}):
        hint = "each machine needs its own" if key == "name" else suggest(key, Machine.model_fields, "keys")
        raise InputError(f'defaults: unknown key "{key}"; {hint}')
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("machine must be a list of tables, each written [[machine]] with double brackets")

    machines, read_model = [], functools.cache(load_model)

    def with_model(own: dict[str, Any], name: Any) -> dict[str, Any]:
        if not isinstance(file := own.get("wear_model"), str):
            return own
        try:
            return own | {"wear_model": read_model(folder / file.replace("\\", "/"))}
        except InputError as error:
            raise InputError(f"machine {shown(name)}: wear_model: {error}") from None

    for number, table in enumerate(tables, 1):
        own = {key: value for key, value in table.items() if value is not None}
        if "name" not in own and own.keys() <= Machine.model_fields.keys():
            raise InputError(f"machine {number}: name is missing")
        for key in own.keys() & set(PLANT_KEYS) - set(SHARED_KEYS):
            raise InputError(f'machine {shown(own.get("name"))}: "{key}" is a key of the plant; move it to the top')
        inherited = without_displaced(defaults, own)
        if "station" in own:  # A station has one buffer, and any of its machines may give it.
            mates = {key for other in tables if other.get("station") == own["station"] for key in other}
            inherited = {k: v for k, v in inherited.items() if k not in mates & {"buffer", "buffer_level"}}
        own = with_model(inherited | own, own.get("name"))
        if isinstance(modes := own.get("failure"), list):
            own["failure"] = [with_model(mode, own.get("name")) if isinstance(mode, dict) else mode for mode in modes]
        machines.append(Machine(**own))
    return Plant(machines=machines, **keys)
