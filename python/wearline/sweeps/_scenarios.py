"""The list of scenarios, from a grid and from a table."""

import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from wearline._base.errors import InputError
from wearline.files._disk import PathLike
from wearline.files._numbers import is_missing, parse_number
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.files._words import folded
from wearline.files._write_table import unguarded
from wearline.plant._as_table import NOT_NUMBERS, parse_cell
from wearline.plant._varied import looks_varied
from wearline.sweeps._changes import Change

MAX_SCENARIOS = 1_000_000
LABELS = ("label", "scenario", "name")
Grid = Mapping[str, Iterable[Any] | str]
Rows = Source | Iterable[Mapping[str, Any]]
Find = Callable[[str], Change]


@dataclass(frozen=True)
class Scenario:
    label: str | None
    changes: dict[Change, Any]


def _from_text(change: Change, text: str, decimal: str = ".", unit: str | None = None) -> Any:
    if text.lower() == "none":
        return None
    if change.key in NOT_NUMBERS and not change.is_argument:
        return parse_cell(change.key, text, str(change))
    if (number := parse_number(text, decimal)) is not None:
        if unit:
            return f"{number:.15g} {unit}"
        return int(text) if text.isdecimal() else int(number) if number.is_integer() and abs(number) < 1e15 else number
    if unit and looks_varied(text) and text.endswith(")"):
        return f"{text} {unit}"
    if text[:1] in "xX×*" and (number := parse_number(text[1:], decimal)) is not None:
        return f"x{np.format_float_positional(number, trim='-')}"
    return {"true": True, "false": False}.get(text.lower(), text)


def _steps(text: str) -> list[str]:
    """FROM:TO:STEP written out, with both ends; any other text stands for itself."""
    try:
        first, last, *steps = map(Decimal, text.split(":"))
        step = steps[0] if len(steps) == 1 else 0
        count = (last - first) / step if step else Decimal(-1)
        is_sound = count.is_finite() and 0 <= count < MAX_SCENARIOS
    except (ValueError, InvalidOperation):
        return [text]
    if not is_sound:
        raise InputError(f'"{text}" must be FROM:TO:STEP, with fewer than {MAX_SCENARIOS:,} steps that lead to TO')
    return [f"{first + k * step:f}" for k in range(int(count) + 1)]


def _values(change: Change, given: Iterable[Any] | str) -> list[Any]:
    if isinstance(given, str):
        # Not at the commas within a distribution.
        texts = [text for part in re.split(r",(?![^(]*\))", given) if part.strip() for text in _steps(part.strip())]
        values = [_from_text(change, text) for text in texts]
    elif isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise InputError(f"the grid gives {change} {given!r}; it must give a list of values")
    else:
        values = list(map(_built_in, itertools.islice(given, MAX_SCENARIOS + 1)))
    if not values:
        raise InputError(f"the grid gives {change} no values")
    return values


def _built_in(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _distinct(changes: list[Change], place: str) -> list[Change]:
    if len(set(changes)) < len(changes):
        raise InputError(f"{place}{max(changes, key=changes.count)} is changed twice")
    return changes


def _read_table(path: PathLike, find: Find, options: ReadOptions | None) -> list[Scenario]:
    if os.fspath(path).lower().endswith((".toml", ".json")):
        raise InputError(f"{os.fspath(path)}: scenarios must be a table, in CSV or a workbook, with a row for each")
    table = InputTable(path, options)
    label = next((column for name in LABELS for column in table.columns if column.key == name), None)
    columns = table.columns.free(lambda own: own is not label and bool(own.index or own.header))
    try:
        changes = _distinct(
            [find(unguarded(own.name if own.header.endswith((")", "]")) else own.header)) for own in columns], ""
        )
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    table.load(table.columns)
    labels = [""] * len(table) if label is None else table.texts(label)
    scenarios = [Scenario(unguarded(text) or None, {}) for text in labels]
    for column, change in zip(columns, changes, strict=True):
        texts = list(map(unguarded, table.texts(column)))
        decimal = table.decimal_mark(
            [t.lstrip("xX×*") for t in texts if not looks_varied(t)], f'{table.name}: column "{change}"'
        )
        for row, (scenario, text) in enumerate(zip(scenarios, texts, strict=True)):
            if text.lower() == "none" or not is_missing(text):
                try:
                    scenario.changes[change] = _from_text(
                        change,
                        text,
                        decimal,
                        column.unit if column.header.endswith((")", "]")) or column.stated_unit else None,
                    )
                except InputError as error:
                    raise InputError(f"{table.where(row)}: {error}") from None
    return scenarios


def _from_rows(rows: Rows, find: Find, options: ReadOptions | None) -> list[Scenario]:
    if isinstance(rows, str | os.PathLike):
        return _read_table(rows, find, options)
    if isinstance(rows, pd.DataFrame):
        frame = rows.reset_index() if rows.index.name else rows
        _distinct([find(key) for key in frame.columns if folded(str(key)) not in LABELS], "the DataFrame: ")
        records = frame.to_dict("records")
        rows = [{key: value for key, value in row.items() if pd.isna(value) is not True} for row in records]
    scenarios = []
    for row in rows if isinstance(rows, Iterable) and not isinstance(rows, Mapping) else [None]:
        if not isinstance(row, Mapping):
            raise InputError("scenarios must be a file, a DataFrame, or a list of mappings from keys to values")
        keys = [key for key in row if folded(str(key)) not in LABELS]
        label = next((str(value) for key, value in row.items() if key not in keys), None)
        changes = _distinct(list(map(find, keys)), "")
        scenarios.append(Scenario(label, {c: _built_in(row[key]) for c, key in zip(changes, keys, strict=True)}))
    if not scenarios:
        raise InputError("there are no scenarios")
    return scenarios


def list_scenarios(grid: Grid | None, rows: Rows | None, find: Find, options: ReadOptions | None) -> list[Scenario]:
    """Every row with every combination of the grid, whose last key changes fastest."""
    if grid is not None and not isinstance(grid, Mapping):
        raise InputError(f"grid is a {type(grid).__name__}; it must map keys to lists. Give a table as scenarios=")
    if not grid and rows is None:
        raise InputError("there is nothing to sweep; give a grid (--vary) or a table of scenarios (--scenarios)")
    listed = [Scenario(None, {})] if rows is None else _from_rows(rows, find, options)
    changes = list(map(find, grid or {}))
    _distinct([*changes, *{change for scenario in listed for change in scenario.changes}], "")
    axes = [_values(change, given) for change, given in zip(changes, (grid or {}).values(), strict=True)]
    if (count := len(listed) * math.prod(map(len, axes))) > MAX_SCENARIOS:
        raise InputError(f"that is {count:,} scenarios, past the limit of {MAX_SCENARIOS:,}")
    return [
        Scenario(scenario.label, scenario.changes | dict(zip(changes, values, strict=True)))
        for scenario in listed
        for values in itertools.product(*axes)
    ]
