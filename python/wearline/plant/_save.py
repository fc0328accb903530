"""Plants as documents and files. A table has a row per machine, and the plant's own keys as columns filled in once."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearline._base.errors import InputError
from wearline.files._disk import PathLike
from wearline.files._documents import write_json, write_toml
from wearline.files._write_table import write_table
from wearline.plant._links import links_as_text
from wearline.plant._machine import Machine
from wearline.plant._modes import OWN_KEYS, FailureMode
from wearline.plant._shifts import CALENDAR_KEYS
from wearline.plant._varied import Varied
from wearline.plant._wear_model import FittedModel, file_holding

if TYPE_CHECKING:
    from wearline.plant._plant import Plant

FORMAT_VERSION = 1


def plant_column(key: str) -> str:
    """A key that machines have too, such as `name`, needs a header of its own."""
    return f"plant_{key}" if key in Machine.model_fields else key


def to_document(plant: Plant, folder: Path | None = None) -> dict[str, Any]:
    """With a `folder`, a wear model that has a file is named relative to it; otherwise it is written out in full."""

    def written(value: Any) -> Any:
        if isinstance(value, FittedModel):
            if folder is not None and (file := file_holding(value)):
                return Path(os.path.relpath(file, folder)).as_posix()
            return value.model_dump(mode="json", exclude_none=True)
        if isinstance(value, Varied) or value == math.inf:
            return str(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            return int(value)
        if isinstance(value, Mapping):
            return {key: written(own) for key, own in value.items()} if isinstance(value, FailureMode) else dict(value)
        if isinstance(value, tuple):
            return [written(own) if isinstance(own, FailureMode) else own for own in value]
        return value

    keys = {key: written(value) for key, value in plant._given().items() if key != "machines"}
    machines = [{key: written(value) for key, value in machine._given().items()} for machine in plant.machines]
    return {"format_version": FORMAT_VERSION, **keys, "machine": machines}


def _cell(key: str, value: Any) -> Any:
    if key in ("feeds", "needs") and value and (text := links_as_text(value)):
        return text
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def _write_as_table(path: PathLike, document: dict[str, Any]) -> None:
    machines = []
    for machine in document["machine"]:
        machines.append({key: value for key, value in machine.items() if key != "failure"})
        machines += [mode | {"name": machine["name"], "mode": mode["name"]} for mode in machine.get("failure", ())]
    own = {plant_column(key): value for key, value in document.items() if key != "machine"}
    columns = dict.fromkeys(["name", "mode", *Machine.model_fields, *OWN_KEYS])
    keys = [key for key in columns if any(key in machine for machine in machines)]
    if "failures" in keys and "failures" in own:  # In a machine's row it is the plant's, and in a mode's the mode's.
        machines[0]["failures"] = own.pop("failures")
    for key in CALENDAR_KEYS:  # Without the plant's column beside it, a single cell would be taken for the plant's.
        if key in keys:
            own.setdefault(plant_column(key), None)
    rows = [[_cell(key, machine.get(key)) for key in keys] for machine in machines]
    rows = [row + [None if i else value for value in own.values()] for i, row in enumerate(rows)]
    write_table(path, [*keys, *own], rows, exact=True)


def save(plant: Plant, path: PathLike) -> None:
    writers = {".toml": write_toml, ".json": write_json} | dict.fromkeys([".csv", ".tsv", ".xlsx"], _write_as_table)
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InputError(f"{os.fspath(path)}: the name must end in one of {', '.join(writers)}, to choose the format")
    writers[suffix](path, to_document(plant, Path(path).absolute().parent))
