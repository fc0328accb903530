"""A plant as a table with a row per machine. The plant's own keys are columns too, filled in once."""

from typing import Any

import numpy as np

from wearline._base.errors import InputError, suggest
from wearline.files._disk import PathLike
from wearline.files._numbers import is_missing
from wearline.files._options import ReadOptions
from wearline.files._table import TIME_NAMES, Table
from wearline.files._words import folded
from wearline.files._write_table import unguarded
from wearline.plant._keys import Number, keys_of
from wearline.plant._machine import Machine
from wearline.plant._plant import PLANT_KEYS, Plant
from wearline.plant._save import plant_column

PLANT_COLUMNS = {plant_column(key): key for key in PLANT_KEYS}
COLUMN_KEYS = keys_of(Machine) | {column: keys_of(Plant)[key] for column, key in PLANT_COLUMNS.items()}
NOT_NUMBERS = {column for column, key in COLUMN_KEYS.items() if not isinstance(key, Number)}


def read_plant_table(path: PathLike, options: ReadOptions | None) -> dict[str, Any]:
    table, columns = Table(path, options), {}
    known = [*Machine.model_fields, *PLANT_COLUMNS]
    for column in table.columns:
        key = {"machine": "name"}.get(folded(table.header[column]), folded(table.header[column]))
        if table.is_remark(column) or (not key and column == 0):  # The latter are a DataFrame's row numbers.
            continue
        if key not in known or key in columns:
            cause = "it stands twice" if key in columns else f"unknown key; {suggest(key, known, 'keys')}"
            if key in TIME_NAMES and key not in known:
                cause = "a plant has no times; give the plant file first, and signals with --signals"
            raise InputError(f'{table.name}: column "{table.title(column)}": {cause}')
        columns[key] = column
    table.load([column for key, column in columns.items() if key in NOT_NUMBERS])

    document: dict[str, Any] = {}
    machines: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for key, column in columns.items():
        for row, value in enumerate(_cells(table, key, column)):
            if value is None:
                continue
            if key not in PLANT_COLUMNS:
                machines[row][key] = value
            elif document.setdefault(PLANT_COLUMNS[key], value) != value:
                raise InputError(f"{table.where(row)}: {key} differs from the rows above; the whole plant has one")
    for row, machine in enumerate(machines):
        if machine and "name" not in machine:
            raise InputError(f"{table.where(row)}: name is missing")
    return document | {"machine": [machine for machine in machines if machine]}


def _cells(table: Table, key: str, column: int) -> list[Any]:
    """None where a cell is blank."""
    if key not in NOT_NUMBERS:
        numbers = table.numbers(column)
        return [None if np.isnan(x) else int(x) if x.is_integer() and abs(x) < 1e15 else float(x) for x in numbers]
    return [
        None
        if not text or (key != "name" and is_missing(text))
        else parse_cell(key, text, f"{table.where(row)}: {key}")
        for row, text in enumerate(map(unguarded, table.texts(column)))
    ]


def parse_cell(key: str, text: str, place: str) -> Any:
    """The value of a key that is not a number."""
    try:
        return COLUMN_KEYS[key].from_cell(text)
    except ValueError:
        raise InputError(f'{place} is "{text[:60]}"; it must be {COLUMN_KEYS[key].allowed()}') from None
