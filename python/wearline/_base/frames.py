"""Results as pandas frames."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from wearline._base.estimates import Estimate


def spread(name: str, value: Estimate) -> dict[str, float]:
    return {name if key == "mean" else f"{name}_{key}": part for key, part in dataclasses.asdict(value).items()}


def flat_row(record: Any) -> dict[str, Any]:
    """The scalar fields of a result or of one of its rows, with each estimate spread over several columns."""
    row: dict[str, Any] = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if field.name.startswith("_") or not field.metadata.get("json", True):
            continue
        if isinstance(value, Estimate):
            row.update(spread(field.name, value))
        elif value is None or isinstance(value, str | int | float):
            row[field.name] = value
    return row


def rows_by_machine(result: Any) -> list[dict[str, Any]]:
    """A row for each of a result's machines, with the result's own scalar fields repeated in each."""
    rows = map(flat_row, result.machines)
    return [{"machine": row.pop("name")} | row | flat_row(result) for row in rows]


def frame_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    records = (frame.reset_index() if any(frame.index.names) else frame).to_dict("records")
    return [{key: None if pd.isna(value) is True else value for key, value in row.items()} for row in records]


def rows_to_frame(records: Iterable[Any]) -> pd.DataFrame:
    return pd.DataFrame([flat_row(record) for record in records])


def series_to_frame(times: Sequence[float], series: Mapping[str, Sequence[Estimate]]) -> pd.DataFrame:
    """A row per time."""
    rows = [{"time": time} for time in times]
    for name, estimates in series.items():
        for row, value in zip(rows, estimates, strict=True):
            row.update(spread(name, value))
    return pd.DataFrame(rows)
