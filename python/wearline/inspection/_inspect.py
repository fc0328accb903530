"""The command `inspect`: it runs the reader that any other command would, and shows that reader's account."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError, check_choice, collecting_warnings
from wearline._base.result import Result
from wearline.files._columns import Column, key_of
from wearline.files._event_columns import is_named_count
from wearline.files._events import read_events
from wearline.files._fleet import read_fleet
from wearline.files._histories import ChosenColumns
from wearline.files._lives import life_columns
from wearline.files._options import ReadOptions
from wearline.files._signals import read_signals
from wearline.files._sources import Source
from wearline.files._table import InputTable, LeftOut, opened_tables
from wearline.files._tags import EveryTag
from wearline.files._units import is_unit
from wearline.plant._access import check_plant
from wearline.plant._as_table import COLUMN_KEYS, key_in_header, read_plant_table
from wearline.plant._load import from_document
from wearline.plant._plant import Plant
from wearline.wear._fit_log import fit_log
from wearline.wear._history import checked_records

KINDS = ("signals", "history", "log", "events", "plant", "fleet")
_SEPARATORS = {"\t": "tab", " ": "space"}


@dataclass(frozen=True)
class ColumnReading:
    """What became of one column.

    Attributes:
        position: from 1.
        name: its header.
        role: what it was used as; None if it was left out.
        unit: as the file or an option states it.
        read_as: how its cells were understood, or why it was left out.
        example: its first cell.
    """

    position: int
    name: str
    role: str | None
    unit: str | None
    read_as: str | None
    example: str | None


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """The answer of `inspect`.

    Attributes:
        file: its name.
        kind: of table, as it was read.
        encoding, separator: of a text file.
        sheet: of a workbook.
        header_row: from 1; None if it has no header.
        time_format: how its times are written, and their zone.
        columns: what became of each.
        rows, rows_used: how many there are below the header, and how many of them count.
        left_out: the others.
        notes: the warnings that reading it gives.
        problem: why it cannot be read, if so.
    """

    file: str
    kind: str
    encoding: str | None
    separator: str | None
    sheet: str | None
    header_row: int | None
    time_format: str | None
    columns: tuple[ColumnReading, ...]
    rows: int
    rows_used: int
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]
    problem: str | None

    _rows = "columns"
    _plot = "files.inspection"

    def _blocks(self) -> list[Block]:
        facts = {
            "Encoding": self.encoding,
            "Separator": _SEPARATORS.get(self.separator or "", self.separator and f'"{self.separator}"'),
            "Sheet": self.sheet,
            "Header": f"row {self.header_row}" if self.header_row else "none",
            "Times": self.time_format,
            "Rows": None if self.problem else f"{self.rows_used:,} used of {self.rows:,}",
        }
        lines = [f"{self.file}, read as {self.kind} (--kind chooses another)"]
        lines += [f"{title + ':':<11}{fact}" for title, fact in facts.items() if fact]
        rows = [
            [c.position, c.name, c.role or "left out", c.unit or "", c.read_as or "", (c.example or "")[:26]]
            for c in self.columns
        ]
        blocks: list[Block] = ["\n".join(lines), TextTable(["", "Column", "Role", "Unit", "Read as", "Example"], rows)]
        if self.notes:
            blocks.append("\n".join(f"- {note.removeprefix(f'{self.file}: ')}" for note in self.notes))
        return (
            [*blocks, f"It cannot be read: {self.problem.removeprefix(f'{self.file}: ')}"] if self.problem else blocks
        )


def _likely_kind(table: InputTable) -> str:
    columns = table.columns

    def has(*roles: str) -> bool:
        chosen = map(key_of, table.options.columns or ())
        return any(role in roles for role in chosen) or any(columns.candidates(role) for role in roles)

    if (
        sum(key_in_header(column) in COLUMN_KEYS.keys() - {"name", "level", "signal", "age"} for column in columns)
        >= len(columns) / 2
    ):
        return "plant"
    if life_columns(columns):
        return "log"
    if has("value"):
        is_of_units = any(c.key.startswith("unit") and not all(map(is_unit, c.sample)) for c in columns)
        return "history" if is_of_units or not has("machine", "tag") else "signals"
    if has("start", "duration", "state", "reason") and (has("machine") or has("end", "duration")):
        return "log"
    numeric = columns.free(
        lambda column: (
            column.holds == "numbers" and column.rank("time") is None and column.key not in ("year", "month", "status")
        )
    )
    if len(columns) == 1 or all(map(is_named_count, numeric)):
        return "events"
    return "signals" if any(column.holds == "dates" for column in columns) else "history"


def _read_signals(source: Source, plant: Plant | None, options: ReadOptions) -> None:
    if plant is not None:
        plant.observe(source, read=options)
    else:
        read_signals(InputTable(source, options), EveryTag(options), "h")


def _reading(column: Column, is_refused: bool) -> ColumnReading:
    why = column.left_out or ("a remark" if column.is_remark else None if is_refused else "no role needs it")
    read_as = column.read_as if column.role else why
    return ColumnReading(
        column.position, column.header, column.role, column.unit, read_as, next(iter(column.sample), None)
    )


def inspect(
    file: Source,
    *,
    kind: str | None = None,
    plant: Plant | None = None,
    threshold: float | None = None,
    failures: Collection[str] | None = None,
    read: ReadOptions | None = None,
) -> Inspection:
    """How a table is read: its encoding and header, each column's role and unit, and what is left out and why.

    Args:
        file: a table, or a DataFrame.
        kind: ``"signals"``, ``"history"``, ``"log"``, ``"events"`` or ``"plant"``; from its columns unless given.
            Or ``"fleet"``, for units with several sensors. A table of lives is a log.
        plant: for signals: also match the tags to its machines, and check the sensors.
        threshold: for a history: also check the sensors, as `fit` would.
        failures: for a log, as for `fit_log`.
        read: how to read the table, where the guess is wrong.

    Returns:
        The account. If the table is found but cannot be used, `problem` says why.

    Raises:
        InputError: if the file cannot be opened, or holds no table.
    """
    options = read or ReadOptions()
    if isinstance(file, str | os.PathLike) and os.fspath(file).lower().endswith((".toml", ".json")):
        raise InputError(f"{os.fspath(file)}: inspect is for tables; any question checks a plant file")
    if plant is not None:
        check_plant(plant)
    if kind is None:
        implied = {"signals": plant, "history": threshold, "log": failures}
        with collecting_warnings():
            kind = next((own for own, given in implied.items() if given is not None), None) or _likely_kind(
                InputTable(file, options)
            )
    readers: dict[str, Callable[[], object]] = {
        "signals": lambda: _read_signals(file, plant, options),
        "history": lambda: checked_records(file, threshold, ChosenColumns(), "h", options),
        "fleet": lambda: read_fleet(file, ChosenColumns(), None, "h", options),
        "log": lambda: fit_log(file, failures=failures, read=options),
        "events": lambda: read_events(file, None, "h", options),
        "plant": lambda: from_document(
            read_plant_table(file, options), Path(file if isinstance(file, str | os.PathLike) else "").parent
        ),
    }
    tables: list[InputTable] = []
    problem, token = None, opened_tables.set(tables)
    try:
        with collecting_warnings() as notes:
            readers[check_choice("kind", kind, KINDS)]()
    except InputError as error:
        if not tables:
            raise
        problem = str(error)
    finally:
        opened_tables.reset(token)

    table = tables[0]
    times = (column.read_as for column in table.columns if column.role in ("time", "start", "date"))
    return Inspection(
        file=table.name,
        kind=kind,
        encoding=table.cells.encoding,
        separator=table.cells.separator,
        sheet=table.cells.sheet,
        header_row=table.cells.layout.header_row,
        time_format=next(filter(None, times), None),
        columns=tuple(_reading(column, problem is not None) for column in table.columns),
        rows=table.rows_in_file,
        rows_used=0 if problem else table.rows_in_file - sum(own.rows for own in table.left_out),
        left_out=tuple(table.left_out),
        notes=tuple(notes),
        problem=problem,
    )
