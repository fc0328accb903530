"""Lines of CSV or JSON, one at a time, as rows of (time, machine, value, event)."""

import csv
import datetime
import json
import math
import time as clock
import zoneinfo
from collections.abc import Iterator
from typing import Any

from wearline._base.errors import InputError, listing
from wearline.files._events import read_moment
from wearline.files._layout import is_value
from wearline.files._numbers import is_missing, parse_number
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._signals import EVENTS, Names
from wearline.files._table import MACHINE_NAMES, TIME_NAMES, VALUE_NAMES
from wearline.files._words import folded
from wearline.plant._plant import Plant

BUFFER = -1  # The event of a row whose value is the level of the buffer after the machine.
MAX_LINE = 65_536

Row = tuple[float, int, float, int]

_ROLES = (
    dict.fromkeys(TIME_NAMES, "time") | dict.fromkeys(MACHINE_NAMES, "machine") | dict.fromkeys(VALUE_NAMES, "value")
)
_ROLES |= {"event": "event", "buffer_level": "buffer_level"}
_EVENTS: dict[str, int] = {**EVENTS, "buffer": BUFFER, "buffer_level": BUFFER}
_USUAL = ["time", "machine", "value", "event"]


class Rejected(Exception):
    def __init__(self, kind: str, cause: str) -> None:
        self.kind, self.cause = kind, cause


class Parser:
    """Until a header says otherwise, the columns of CSV are time, machine, value and event."""

    def __init__(self, plant: Plant, options: ReadOptions) -> None:
        self._names = Names([machine.name for machine in plant.machines])
        self._numbers = {name: i for i, name in enumerate(self._names.names)}
        self._time_unit, self._options = plant.time_unit, options
        self._zone = zoneinfo.ZoneInfo(options.timezone) if options.timezone else datetime.UTC
        self.use_header(None)

    def use_header(self, line: str | None) -> None:
        self.header, self._separator = line, max(",;\t", key=(line or "").count)
        self._columns = [self._role(cell) for cell in self._split(line)] if line else _USUAL
        self._is_usual = self._columns == _USUAL[: max(len(self._columns), 3)] and self._options.decimal != ","

    def _role(self, key: str) -> str:
        return key if key in self._numbers else _ROLES.get(folded(key), key)

    def _split(self, line: str) -> list[str]:
        return [cell.strip() for cell in next(csv.reader([line.replace("\r", "")], delimiter=self._separator))]

    def rows(self, line: str) -> list[Row]:
        """Raises `Rejected`."""
        if len(line) > MAX_LINE:
            raise Rejected("oversized", f"it is longer than {MAX_LINE:,} bytes")
        if self._is_usual:  # Nearly every line of a fast stream.
            try:
                time, name, value = line.rstrip(",\r").split(self._separator)
                row = (float(time), self._numbers[name], float(value), 0)
                if abs(row[0]) + abs(row[2]) < 1e30:
                    return [row]
            except (ValueError, KeyError):
                pass
        line = line.strip().removeprefix("\ufeff")
        if not line or line.startswith("#"):
            return []
        try:
            if line[0] in "{[":
                records = json.loads(line)
                records = records if isinstance(records, list) else [records]
                return [row for own in records for row in self._from_record({self._role(k): v for k, v in own.items()})]
            cells = [cell.strip() for cell in line.replace(";", ",").replace("\t", ",").replace('"', "").split(",")]
            if "time" in map(self._role, cells) and not is_value(cells[0]) and len(cells) > 1:
                self.use_header(line)
                return []
            cells = self._split(line)
        except (ValueError, AttributeError, RecursionError, csv.Error):
            raise Rejected("malformed", "it is neither a JSON object nor a row of CSV") from None
        if any(cells[len(self._columns) :]) or len(cells) < 2:
            raise Rejected("malformed", f"it does not have the columns {', '.join(self._columns)}")
        return list(self._from_record({"time": ""} | dict(zip(self._columns, cells, strict=False))))

    def _from_record(self, record: dict[str, Any]) -> Iterator[Row]:
        time = self._time(record.pop("time", None))
        if "machine" not in record:  # A column per machine.
            found = [(time, self._machine(name), self._number(value), 0) for name, value in record.items()]
        else:
            machine, event = self._machine(record["machine"]), str(record.get("event") or "")
            if not is_missing(event) and folded(event) not in _EVENTS:
                raise Rejected("malformed", f'the event is "{event[:40]}"; it must be one of {listing(_EVENTS)}')
            found = [(time, machine, self._number(record.get("value")), _EVENTS.get(folded(event), 0))]
            found.append((time, machine, self._number(record.get("buffer_level")), BUFFER))
        if not (found := [row for row in found if row[3] > 0 or not math.isnan(row[2])]):
            raise Rejected("malformed", "it has no value")
        yield from found

    def _machine(self, name: Any) -> int:
        if (number := self._names.get(str(name))) is None:
            raise Rejected("unknown_machine", self._names.unknown(str(name)[:80]))
        return number

    def _number(self, value: Any) -> float:
        if value is None or (isinstance(value, str) and is_missing(value)):
            return math.nan
        if isinstance(value, str):
            value = parse_number(value, self._options.decimal or ("," if "," in value and "." not in value else "."))
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
            raise Rejected("malformed", "a value is not a finite number")
        return float(value)

    def _time(self, value: Any) -> float:
        if not isinstance(value, str) or parse_number(value, ".") is not None or parse_number(value, ",") is not None:
            if value is None and self._time_unit:  # A message with no time is of now.
                return clock.time() / SECONDS[self._time_unit]
            if not math.isnan(number := self._number(value)):
                return number
        if not value or self._time_unit is None:
            raise Rejected("malformed", "the time must be a number, or a timestamp if the plant has a time_unit")
        try:
            stamp = datetime.datetime.fromisoformat(value)
            return (stamp if stamp.tzinfo else stamp.replace(tzinfo=self._zone)).timestamp() / SECONDS[self._time_unit]
        except (ValueError, OverflowError):
            pass
        try:
            return read_moment("the time", value[:80], self._time_unit, self._options)
        except InputError as error:
            raise Rejected("malformed", str(error)) from None
