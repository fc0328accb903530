"""A plant from a table with a row per machine. The plant's own keys are columns too, filled in once."""

import math
from typing import Any

import numpy as np

from wearline._base.errors import InputError, suggest
from wearline.files._columns import Column
from wearline.files._numbers import is_missing
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.files._words import folded
from wearline.files._write_table import unguarded
from wearline.plant._keys import SHARE, Number, keys_of
from wearline.plant._machine import Machine
from wearline.plant._plant import PLANT_KEYS, Plant
from wearline.plant._save import plant_column

PLANT_COLUMNS = {plant_column(key): key for key in PLANT_KEYS}
COLUMN_KEYS = keys_of(Machine) | {column: keys_of(Plant)[key] for column, key in PLANT_COLUMNS.items()}
NOT_NUMBERS = {column for column, key in COLUMN_KEYS.items() if not isinstance(key, Number)}
_OTHER_NAMES = {
    "buffer_size": "buffer",
    "buffer_capacity": "buffer",
    "buffer_after": "buffer",
    "cycletime": "cycle_time",
    "mean_time_to_repair": "mttr",
    "mean_time_between_failures": "mtbf",
    "mttf": "mtbf",
    "warm_up": "warmup",
}


def key_in_header(column: Column) -> str:
    whole = folded(column.header)
    return whole if whole in COLUMN_KEYS else _OTHER_NAMES.get(column.key, column.key)


def _key_columns(table: InputTable) -> dict[str, Column]:
    columns = table.columns
    columns.expect([*COLUMN_KEYS, "machine"])
    found = {"name" if column.role == "machine" else column.role: column for column in columns if column.role}
    if "name" not in found and not any(column.key == "name" for column in columns.free()):
        found |= {"name": name} if (name := columns.assign("machine", lambda c: c.key not in COLUMN_KEYS)) else {}
    for column in columns.free(lambda own: bool(own.header) or own.index > 0):  # Not a DataFrame's row numbers.
        key = key_in_header(column)
        if key in found:
            raise InputError(f'{table.name}: column "{column.title}": it stands twice')
        if key not in COLUMN_KEYS:
            cause = (
                f"unknown key; {suggest(key, COLUMN_KEYS, 'keys')} (--column KEY=NAME says what it is, and --ignore "
                "leaves it out)"
            )
            if column.rank("time") in (0, 1, 2, 3, 4, 5):
                cause = "a plant has no times; give the plant file first, and signals with --signals"
            raise InputError(f'{table.name}: column "{column.title}": {cause}')
        found[key] = column
    for key, column in found.items():
        column.role = key
    return found


def read_plant_table(path: Source, options: ReadOptions | None) -> dict[str, Any]:
    table = InputTable(path, options)
    columns = _key_columns(table)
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


def _cells(table: InputTable, key: str, column: Column) -> list[Any]:
    """None where a cell is blank."""
    if isinstance(declared := COLUMN_KEYS[key], Number):
        return _numbers(table, declared, column)
    return [
        None
        if not text or (key != "name" and is_missing(text))
        else parse_cell(key, text, f"{table.where(row)}: {key}")
        for row, text in enumerate(map(unguarded, table.texts(column)))
    ]


def _numbers(table: InputTable, key: Number, column: Column) -> list[Any]:
    """A cell's own unit goes before its column's."""
    with_own_unit: dict[str, float] = {}

    def other(text: str, decimal: str) -> float | None:
        if (amount := key.from_text(text, decimal)) is None:
            return None
        with_own_unit[text] = amount
        return math.nan

    numbers, unit = table.numbers(column, other), column.unit
    if key.bounds == SHARE and not unit and np.nanmin(numbers, initial=np.inf) > 1 and column.key == "availability":
        unit = "%"
    if unit and key.from_text(f"1 {unit}") is None and not np.isnan(numbers).all():
        raise InputError(
            f'{table.name}: column "{column.title}": "{unit}" is no unit for {column.role} ({key.allowed()}); '
            "give another with --unit-of"
        )
    values: list[Any] = []
    for number, text in zip(numbers.tolist(), table.texts(column), strict=True):
        if math.isnan(number):
            values.append(with_own_unit.get(text))
        elif unit:
            values.append(key.from_text(f"{number!r} {unit}"))
        else:
            values.append(int(number) if number.is_integer() and abs(number) < 1e15 else number)
    return values


def parse_cell(key: str, text: str, place: str) -> Any:
    """The value of a key that is not a number."""
    try:
        return COLUMN_KEYS[key].from_cell(text)
    except ValueError:
        raise InputError(f'{place} is "{text[:60]}"; it must be {COLUMN_KEYS[key].allowed()}') from None
