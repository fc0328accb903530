"""Results as pandas frames."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import pandas as pd

from wearline._result import Estimate


def flat_row(record: Any) -> dict[str, Any]:
    """The scalar fields of a result or of one of its rows, with each estimate spread over several columns."""
    row: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if field.name.startswith("_") or not field.metadata.get("json", True):
            continue
        if isinstance(value, Estimate):
            parts = dataclasses.asdict(value)
            row[field.name] = parts.pop("mean")
            row.update({f"{field.name}_{key}": part for key, part in parts.items()})
        elif value is None or isinstance(value, str | int | float):
            row[field.name] = value
    return row


def rows_to_frame(records: Iterable[Any]) -> pd.DataFrame:
    return pd.DataFrame([flat_row(record) for record in records])
