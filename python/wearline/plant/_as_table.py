"""A plant as a table with a row per machine. The plant's own keys are columns too, filled in once."""

import json
import re
from typing import Any

import numpy as np

from wearline._errors import InputError, suggest
from wearline.files._disk import PathLike
from wearline.files._numbers import is_missing, parse_number
from wearline.files._options import ReadOptions
from wearline.files._table import TIME_NAMES, Table, clean, folded
from wearline.files._write_table import unguarded, write_table
from wearline.plant._machine import Machine
from wearline.plant._plant import PLANT_KEYS

# The plant's name needs a header of its own, as `name` is the machine's.
PLANT_COLUMNS = {"plant_name" if key == "name" else key: key for key in PLANT_KEYS}
TEXT_KEYS = {"name", "station", "wear_model", "wear_state", "feeds", "plant_name"}
WORD_KEYS = {"time_unit", "material", "failures"}
NOT_NUMBERS = TEXT_KEYS | WORD_KEYS | {"down"}
FLAGS = dict.fromkeys(["true", "yes", "y", "x", "1", "wahr"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "falsch"], False
)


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
    table.load([column for key, column in columns.items() if key in TEXT_KEYS])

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
        return _parse(key, text)
    except ValueError:
        example = {"down": "true or false", "feeds": 'like "V5: 0.4; V6: 0.6", or "V5; V6" for equal shares'}
        raise InputError(f'{place} is "{text[:60]}"; it must be {example.get(key, "as wearline wrote it")}') from None


def _parse(key: str, text: str) -> Any:
    if key in WORD_KEYS:
        return folded(text)
    if key == "down":
        return list(FLAGS.values())[list(FLAGS).index(text.lower())]
    if key in ("feeds", "wear_model", "wear_state") and re.match(r'\{\s*"|\[\s*["\d-]', text):
        return json.loads(text)
    if key != "feeds":
        return text if key == "wear_model" else clean(text)
    # A comma separates machines, unless it stands between digits within a share.
    separator = ";" if ";" in text else r",(?!\d+\s*(?:[,}]|$))" if re.search("[:=]", text) else ","
    items = [re.split(r"[:=](?=[^:=]*$)", item) for item in re.split(separator, text.strip("{}[] ")) if item.strip()]
    if all(len(item) == 1 for item in items):
        return [clean(name) for (name,) in items]
    shares = {clean(name): parse_number(share, "," if "," in share else ".") for name, share in items}
    if None in shares.values() or len(shares) < len(items):
        raise ValueError(text)
    return shares


def _written(key: str, value: Any) -> Any:
    if key == "feeds" and not any(re.search(r'[;:=,{}\[\]"]', name) for name in value):
        return "; ".join(f"{name}: {share!r}" for name, share in value.items())
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def write_plant_table(path: PathLike, document: dict[str, Any]) -> None:
    machines = document["machine"]
    keys = [key for key in Machine.model_fields if any(key in machine for machine in machines)]
    own = {column: document[key] for column, key in PLANT_COLUMNS.items() if key in document}
    rows = [[_written(key, machine[key]) if key in machine else None for key in keys] for machine in machines]
    rows = [row + [None if i else value for value in own.values()] for i, row in enumerate(rows)]
    write_table(path, [*keys, *own], rows, exact=True)
