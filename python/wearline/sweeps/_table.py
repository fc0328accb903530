"""The tidy table of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wearline._base.blocks import Block, TextTable
from wearline._base.errors import counted
from wearline._base.estimates import Estimate
from wearline._base.result import Result
from wearline.files._disk import PathLike
from wearline.files._write_table import write_table
from wearline.sweeps._questions import Row, cell
from wearline.sweeps._scenarios import Scenario

SHOWN = 60
STATUS = ("warnings", "error")


@dataclass(frozen=True)
class Answer:
    """Of one scenario."""

    rows: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """The answer of `sweep`. Every row has every column: the scenario, its changes, its answer, `warnings`, `error`.

    Attributes:
        question: its name.
        changes: the columns that the scenarios set.
        scenarios, failed: how many there are, and how many of them have an error.
        resumed: how many scenarios an earlier run had done.
        rows: the table.
    """

    question: str
    changes: tuple[str, ...]
    scenarios: int
    failed: int
    resumed: int
    rows: tuple[Row, ...]
    _headlines: tuple[str, ...]

    _plot = "sweep.sweep"

    def to_frame(self) -> pd.DataFrame:
        """The whole table."""
        return pd.DataFrame(self.rows)

    def save(self, path: PathLike) -> None:
        """Write the table as .csv, .tsv or .xlsx.

        Args:
            path: its ending chooses the format.

        Raises:
            InputError: if the file cannot be written.
        """
        write_table(path, list(self.rows[0]), (list(row.values()) for row in self.rows))

    def _keys(self) -> list[str]:
        """The columns that tell the rows apart."""
        changes = list(self.changes)
        if "label" in self.rows[0]:  # A label stands for the changes of its own row, but not for those of a grid.
            firsts = {row["label"]: row for row in self.rows[::-1]}
            changes = ["label", *(k for k in changes if any(row[k] != firsts[row["label"]][k] for row in self.rows))]
        return [*changes, *(key for key in ("machine", "time") if key in self.rows[0] and key not in changes)]

    def _figures(self) -> list[str]:
        """The columns to show. For a function of the user's, its first few."""
        filled = [key for key in self.rows[0] if any(row[key] is not None for row in self.rows)]
        own = [key for key in filled if key not in ("scenario", *self._keys(), *self.changes, *STATUS)]
        details = ("stderr", "_p05", "_p50", "_p95")
        return [key for key in self._headlines if key in own] or [key for key in own if not key.endswith(details)][:6]

    def _stderr(self, row: Row, key: str) -> float:
        other = {"throughput": "stderr", "connectivity": "stderr", "throughput_as_new": "stderr_as_new"}
        return row.get(f"{key}_stderr") or row.get(other.get(key, "")) or 0.0

    def _blocks(self) -> list[Block]:
        keys, figures = self._keys(), self._figures()
        if "label" in keys and len(self.changes) <= 4:
            keys = list(dict.fromkeys(["label", *self.changes, *keys]))
        rows: list[list[Any]] = []
        for row in self.rows[:SHOWN]:
            rows.append([row["scenario"], *(_setting(row[key]) for key in keys)])
            rows[-1] += [Estimate(row[k], error) if (error := self._stderr(row, k)) else row[k] for k in figures]
        errors = {row["scenario"]: row["error"] for row in self.rows if row["error"]}
        title = f"{self.question} in {counted(self.scenarios, 'scenario')}"
        if self.resumed:
            title += f", of which {self.resumed:,} had been done before"
        if len(self.rows) > SHOWN:
            title += f"; the first {SHOWN} of {len(self.rows):,} rows"
        blocks: list[Block] = [f"{title}.", TextTable(["Scenario", *keys, *figures], rows)]
        lines = [f"Scenario {number} failed: {error}" for number, error in list(errors.items())[:5]]
        if len(errors) > 5:
            lines.append(f"{len(errors) - 5:,} more failed.")
        return [*blocks, "\n".join(lines)] if lines else blocks


def _setting(value: Any) -> Any:
    """With all its digits, unlike a figure."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else value


def tidy_rows(scenarios: Sequence[Scenario], answers: Sequence[Answer]) -> tuple[list[str], list[Row]]:
    """The columns of the changes, and the rows. An answer's field whose name is taken gets `result_` before it, or is
    left out if it only repeats the change."""
    changes = list(dict.fromkeys(str(change) for scenario in scenarios for change in scenario.changes))
    labelled = any(scenario.label is not None for scenario in scenarios)
    heads = [
        {"scenario": number}
        | ({"label": scenario.label} if labelled else {})
        | dict.fromkeys(changes)
        | {str(change): cell(value) for change, value in scenario.changes.items()}
        for number, scenario in enumerate(scenarios, 1)
    ]
    pairs = [(head, answer, row) for head, answer in zip(heads, answers, strict=True) for row in answer.rows or [{}]]
    columns = {}
    for key in dict.fromkeys(key for _, _, row in pairs for key in row):
        if key not in changes or any(row[key] != head[key] for head, _, row in pairs if key in row):
            columns[key] = f"result_{key}" if key in ("scenario", "label", *changes, *STATUS) else key
    return changes, [
        head
        | {column: row.get(key) for key, column in columns.items()}
        | {"warnings": " | ".join(answer.warnings) or None, "error": answer.error}
        for head, answer, row in pairs
    ]
