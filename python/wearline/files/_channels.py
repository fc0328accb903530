"""The columns and tags of a model that takes several sensors of one machine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from wearline._base.arrays import Floats
from wearline.files._columns import Column, Columns
from wearline.files._words import folded

if TYPE_CHECKING:
    from wearline.files._table import InputTable


class Heading(Protocol):
    """A column of the table that a model was learned from."""

    @property
    def header(self) -> str: ...
    @property
    def position(self) -> int: ...
    @property
    def labels(self) -> tuple[str, ...]: ...


class Channel(NamedTuple):
    machine: int
    number: int  # Among its model's conditions and sensors.
    name: str
    heading: Heading


class Unnamed(NamedTuple):
    """Where a model's table had no header."""

    width: int
    unit: int | None
    time: int


def label_code(labels: Sequence[str], text: str) -> float:
    """-1 for one that is not among them."""
    return float(next((i for i, label in enumerate(labels) if folded(label) == folded(text)), -1))


def find_column(columns: Columns, wanted: Heading, width: int) -> Column | None:
    """By its header; by its position if either table has none, and both are as wide."""
    if wanted.header and any(column.header for column in columns):
        found = [column for column in columns if folded(column.header) == folded(wanted.header)]
        return columns.named(wanted.header) if found else None
    return columns.named(wanted.position) if len(columns) == width else None


def column_values(table: InputTable, column: Column, labels: Sequence[str]) -> Floats:
    if not labels:
        return table.readings(column)
    own = table.labels(column)
    return np.array([*(label_code(labels, name) for name in own.names), np.nan])[own.codes]
