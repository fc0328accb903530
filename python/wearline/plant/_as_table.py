"""A plant from a table with a row per machine. The plant's own keys are columns too, filled in once."""

import math
from typing import Any

import numpy as np

from wearline._base.errors import DataWarning, InputError, suggest, warn
from wearline.files._columns import Column
from wearline.files._numbers import is_missing
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.files._words import folded
from wearline.files._write_table import unguarded
from wearline.plant._keys import SHARE, Flag, Name, Number, Places, Topic, is_unlimited, keys_of
from wearline.plant._machine import Machine
from wearline.plant._modes import mode_keys
from wearline.plant._plant import PLANT_KEYS, Plant
from wearline.plant._save import plant_column
from wearline.plant._schema import UnreadableValue
from wearline.plant._shifts import CALENDAR_KEYS
from wearline.plant._varied import looks_varied

PLANT_COLUMNS = {plant_column(key): key for key in PLANT_KEYS}
COLUMN_KEYS = keys_of(Machine) | {column: keys_of(Plant)[key] for column, key in PLANT_COLUMNS.items()}
COLUMN_KEYS |= {
    "mode": Name(Topic.LIFE, "Makes its row a failure mode of the machine."),
    "needs_crew": Flag(Topic.LIFE, "Of a failure mode."),
}
NOT_NUMBERS = {column for column, key in COLUMN_KEYS.items() if not isinstance(key, Number)}
_NONE = {("breaks", "none"), ("holidays", "none")}  # There the word is a value, and no blank.
_OTHER_NAMES = {
    "ct": "cycle_time",
    "taktzeit": "cycle_time",
    "zykluszeit": "cycle_time",
    "buffer_size": "buffer",
    "buffer_capacity": "buffer",
    "buffer_after": "buffer",
    "cycletime": "cycle_time",
    "mean_time_to_repair": "mttr",
    "mean_time_between_failures": "mtbf",
    "mttf": "mtbf",
    "warm_up": "warmup",
    "failure_mode": "mode",
    "batch_size": "batch",
    "time_zone": "timezone",
    "scrap_rate": "scrap",
    "rework_rate": "rework",
}


def key_in_header(column: Column) -> str:
    whole = folded(column.header)
    return whole if whole in COLUMN_KEYS else _OTHER_NAMES.get(column.key, column.key)


def _numbers_rows(column: Column) -> bool:
    return column.key in ("no", "nr", "pos", "seq", "") and [
        str(cell).removesuffix(".0") for cell in column.sample[:2]
    ] == ["1", "2"]


def _key_columns(table: InputTable) -> dict[str, Column]:
    columns = table.columns
    columns.expect([*COLUMN_KEYS, "machine"])
    found = {"name" if column.role == "machine" else column.role: column for column in columns if column.role}
    if "name" not in found and not any(column.key == "name" for column in columns.free()):
        found |= {"name": name} if (name := columns.assign("machine", lambda c: c.key not in COLUMN_KEYS)) else {}
    if "name" not in found and not any(column.key == "name" for column in columns.free()):
        for column in columns.free(lambda own: own.key in ("station", "operation", "process"))[:1]:
            column.role, found["name"] = "name", column
    for column in columns.free(_numbers_rows):
        column.role = "row number"
        if column.header:
            warn(f'{table.name}: did not use the column "{column.title}", which numbers the rows', DataWarning)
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
    cells = {key: _cells(table, key, column) for key, column in columns.items()}
    for key in CALENDAR_KEYS:
        filled = [row for row, value in enumerate(cells.get(key, ())) if value is not None]
        if filled == [0] and len(table) > 1 and plant_column(key) not in {c.key for c in table.columns}:
            warn(
                f'{table.name}: "{key}" is filled in only in the first row, and was taken as the whole plant\'s; name '
                f"the column {plant_column(key)} to say so, or fill in every row",
                DataWarning,
            )
            cells[plant_column(key)] = cells.pop(key)
    modes = cells.get("mode", [None] * len(table))
    for key, values in cells.items():
        for row, value in enumerate(values):
            if value is None:
                continue
            if key not in PLANT_COLUMNS or (key == "failures" and modes[row] is not None):
                machines[row][key] = value
            elif document.setdefault(PLANT_COLUMNS[key], value) != value:
                raise InputError(f"{table.where(row)}: {key} differs from the rows above; the whole plant has one")
    return document | {"machine": _with_modes_within(table, machines)}


def _with_modes_within(table: InputTable, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A row with a mode belongs to the machine that it names, or else to the one above."""
    machines = [keys for keys in rows if keys and "mode" not in keys]
    named, above = {machine.get("name"): machine for machine in machines}, None
    for row, keys in enumerate(rows):
        if keys and "name" not in keys and ("mode" not in keys or above is None):
            raise InputError(f"{table.where(row)}: name is missing")
        above = keys.get("name", above)
        if "mode" not in keys:
            continue
        own = {key: keys.pop(key) for key in mode_keys(Machine) if key in keys and key != "name"} | {
            "name": keys.pop("mode")
        }
        if above not in named:  # Its first row gives both the machine and a mode.
            named[above] = keys
            machines = [other for other in rows if any(other is machine for machine in named.values())]
        for key, value in keys.items():
            if named[above].setdefault(key, value) != value:
                raise InputError(f'{table.where(row)}: {key} differs from the row of "{above}"; a mode has no {key}')
        named[above].setdefault("failure", []).append(own)
    return machines


def _cells(table: InputTable, key: str, column: Column) -> list[Any]:
    """None where a cell is blank."""
    if isinstance(declared := COLUMN_KEYS[key], Number):
        return _numbers(table, declared, column)
    return [
        None
        if not text or (key != "name" and is_missing(text) and (key, text) not in _NONE)
        else parse_cell(key, text, f"{table.where(row)}: {key}")
        for row, text in enumerate(map(unguarded, table.texts(column)))
    ]


def _numbers(table: InputTable, key: Number, column: Column) -> list[Any]:
    """A cell's own unit goes before its column's."""
    with_own_unit: dict[str, float] = {}

    def other(text: str, decimal: str) -> float | None:
        unit = column.unit if looks_varied(text) and text.rstrip().endswith(")") else None
        try:
            amount = key.from_text(f"{text} {unit}" if unit else text, decimal)
        except UnreadableValue as error:
            row = list(table.texts(column)).index(text)
            raise InputError(f"{table.where(row)}: {column.role} {error}") from None
        if amount is None:
            return None
        with_own_unit[text] = amount
        return math.nan

    unlimited = np.array([isinstance(key, Places) and is_unlimited(text) for text in table.texts(column)], bool)
    numbers, unit = table.numbers(column, other, skipped=unlimited), column.unit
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
            values.append(math.inf if isinstance(key, Places) and is_unlimited(text) else with_own_unit.get(text))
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
