"""The cells of one row as readings, by the same roles, units and formats as a table in a batch."""

import contextlib
import dataclasses
import functools
import math
import re
import time as clock
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearline._base.errors import InputError, listing
from wearline.files._channels import label_code
from wearline.files._clocks import local_moments
from wearline.files._columns import Column, Columns
from wearline.files._dates import Stamp, shown_date
from wearline.files._layout import SAMPLE_ROWS, TableHead, kind_of_cell
from wearline.files._numbers import decimal_marks, is_missing, parse_number, settle_decimal
from wearline.files._options import ReadOptions
from wearline.files._quality import Quality
from wearline.files._signal_columns import EVENT_WORDS, SIGNAL_EVENTS, Event, Series, Tall, signal_columns
from wearline.files._tags import Tag, Tags
from wearline.files._times import Style, TimeFormat, epoch_scale, format_of
from wearline.files._units import SECONDS, is_unit, split_unit, unit_key, without_unit
from wearline.files._vocabulary import FAILURE_STATES, RUNNING_STATES, stands_for_no_reading
from wearline.files._words import FLAGS, clean, folded
from wearline.live._router import Role, Route, Router
from wearline.live.gateways._sample import Rejected

BUFFER = -1  # The event of a row whose value is the level of the buffer after the machine.
RUNNING = -2  # Likewise, 1 if the machine is up and 0 if not.
STALE = -3  # Its sender has gone.
_STOPPED = re.compile(r"off|stop(ped)?|aus|halt(ed)?|not_running")
_EVENTS: dict[str, int] = {**EVENT_WORDS, "buffer": BUFFER, "buffer_level": BUFFER}

Row = tuple[float, int, float, int]  # Time, machine, value and event.


def as_cell(value: Any) -> str:
    """A number has an exponent, so that no decimal mark or thousands are ever in doubt."""
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e30 else np.format_float_scientific(value)
    return str(value)


@dataclass
class StreamSettings:
    """What all the rows of a stream share, whatever their headers."""

    router: Router
    time_unit: str | None
    options: ReadOptions
    report: Callable[[str], None]
    decimal: str | None = None  # These two hold once a cell has shown them.
    order: str | None = None
    is_calendar: bool = False  # Whether the last time that was read was a date.
    latest: dict[int, float] = field(default_factory=dict)  # By machine, for the hour that comes twice.
    arrival: float | None = None  # Of the message that is being read; now, unless it has waited in the inbox.
    is_stamped: bool = False  # Whether the last time that was read was that of its arrival.
    _last_stamp: float = 0.0

    @property
    def tags(self) -> Tags:
        return self.router.tags

    def stamp(self) -> float:
        """In seconds. Each is later than the last, so that lines that come together all count."""
        self._last_stamp = max(self.arrival or clock.time(), self._last_stamp + 2e-6)
        return self._last_stamp

    def without_columns(self) -> "StreamSettings":
        """For values that come in no table."""
        return dataclasses.replace(self, options=dataclasses.replace(self.options, columns=None, units=None, ignore=()))


class RowReader:
    """For the rows under one header."""

    def __init__(self, layout: TableHead, settings: StreamSettings, suggested_decimal: str | None = None) -> None:
        self._settings, self._suggested, self.width = settings, suggested_decimal, len(layout.names)
        self.columns = Columns("the signals", layout, settings.options)
        self._buffer = self.columns.assign("buffer_level")
        self.shape = signal_columns(self.columns, settings.tags, settings.time_unit is not None)
        self._formats: dict[tuple[int, str], TimeFormat] = {}
        self._missing = {folded(text) for text in settings.options.missing}
        self._missing_numbers = {parse_number(text, ".") for text in settings.options.missing}
        self._units: dict[int, str] = {}
        self._fills_down, self._last_name = False, ""
        self._date_written_once: Column | None = None
        self._last_date = ""
        self._unknown = functools.lru_cache(256)(settings.tags.machines.unknown)
        if isinstance(self.shape, list):
            if not self.shape:
                raise self.columns.lacks("value")
            self._settle_tags([own.tag for own in self.shape])
            self.shape = [own for own in self.shape if settings.router.has_route(own.tag)] or self.shape[:1]
            for own in self.shape:
                own.column.role = "signal"
        elif not (self.shape.value or self.shape.event or self._buffer or self.shape.sensors):
            raise self.columns.lacks("value")

    def _settle_tags(self, tags: list[Tag]) -> None:
        self._settings.router.settle(tags)

    def _times(self) -> list[TimeFormat]:
        return [self.shape.time] if isinstance(self.shape, Tall) else [own.time for own in self.shape]

    def learn(self, rows: list[list[str]]) -> None:
        """Settle what a single row would leave open, from rows that are known in advance."""
        rows = [row + [""] * (self.width - len(row)) for row in rows if any(row)]
        settings, shape = self._settings, self.shape
        for time in self._times():
            time.settle(row[time.columns[0].index] for row in rows)
            settings.order = settings.order or time.order
        if len((time := self._times()[0]).columns) == 2:
            dates = [row[time.columns[0].index] for row in rows if row[time.columns[0].index]]
            self._date_written_once = time.columns[0] if len(set(dates)) == len(dates) < len(rows) else None
        numeric = [own.column for own in shape] if isinstance(shape, list) else [shape.value] if shape.value else []
        if len(marks := decimal_marks(without_unit(row[column.index]) for column in numeric for row in rows)) == 1:
            settings.decimal = settings.decimal or marks.pop()
        for quality in [own.quality for own in shape] if isinstance(shape, list) else shape.qualities:
            if quality:
                quality.see(row[quality.column.index] for row in rows)
        if isinstance(shape, Tall) and len(rows) > 1:
            names = [row[shape.machine.index] for row in rows if row[shape.machine.index]]
            self._fills_down = len(set(names)) == len(names) <= len(rows) / 2
            self._settle_tags([self._tag(shape, row) for row in rows if row[shape.machine.index]])

    def is_newest_first(self, rows: list[list[str]]) -> bool:
        time, times = self._times()[0], []
        for row in rows[:SAMPLE_ROWS]:
            with contextlib.suppress(Rejected, InputError, IndexError):
                times.append(self._time(time, row, -1))
        steps = np.diff(times)
        is_newest_first = bool(np.sum(steps < 0) > np.sum(steps > 0))
        if is_newest_first and (self._date_written_once or self._fills_down):
            raise InputError("its newest rows come first, so each must have its own date and name; fill them in")
        return is_newest_first

    def check_open_questions(self, rows: list[list[str]]) -> None:
        """Refuse a file that an option must settle, as a batch would, rather than each of its lines."""
        for row in rows[:SAMPLE_ROWS]:
            try:
                self.rows(row + [""] * (self.width - len(row)))
            except Rejected as rejected:
                if re.search("--(date-order|decimal|good)|signal =", rejected.cause) and rejected.kind == "malformed":
                    raise InputError(rejected.cause) from None
        self._settings.latest.clear()
        self._units.clear()

    def rows(self, cells: list[str]) -> list[Row]:
        """Raises `Rejected`."""
        if date := self._date_written_once:
            self._last_date = cells[date.index] or self._last_date
            cells = [*cells[: date.index], self._last_date, *cells[date.index + 1 :]]
        try:
            found = self._tall(self.shape, cells) if isinstance(self.shape, Tall) else self._wide(self.shape, cells)
        except InputError as error:
            raise Rejected("malformed", str(error)) from None
        if not (found := [row for row in found if row[3] > 0 or not math.isnan(row[2])]):
            if any(map(stands_for_no_reading, cells)):
                raise Rejected("bad_quality", "it stands for no reading")
            raise Rejected("malformed", "it has no value")
        return found

    def _tag(self, shape: Tall, cells: list[str]) -> Tag:
        name = clean(cells[shape.machine.index])
        if self._fills_down:
            name = self._last_name = name or self._last_name
        fields = [cells[column.index] for column in shape.fields]
        return Tag(name, ".".join(fields) if fields and fields[-1] else "")

    def _route(self, tag: Tag) -> Route:
        if len(str(tag)) > 1000 or (route := self._settings.router.route(tag)) is None:
            raise Rejected("unknown_machine", self._unknown(str(tag)[:80]))
        return route

    @property
    def was_calendar(self) -> bool:
        return self._settings.is_calendar

    def time_of(self, text: str, owner: int) -> float:
        return self._time(self._times()[0], [text], owner)

    def row_of(self, route: Route, time: float, text: str) -> Row:
        """Raises `Rejected` if it has no value."""
        if route.role is not Role.RUNNING:
            if math.isnan(value := self._number_in(text, route.owner if route.role is Role.WEAR else -1)):
                raise Rejected("bad_quality", "it stands for no reading")
            return time, route.owner, value, BUFFER if route.role is Role.BUFFER else int(Event.NONE)
        word = folded(text.removesuffix(".0"))
        if (
            word in FLAGS
            or RUNNING_STATES.fullmatch(word)
            or FAILURE_STATES.fullmatch(word)
            or _STOPPED.fullmatch(word)
        ):
            return time, route.owner, float(FLAGS.get(word, bool(RUNNING_STATES.fullmatch(word)))), RUNNING
        raise Rejected(
            "malformed",
            f'the state is "{text[:40]}"; it must be true or false, 1 or 0, or a word like running or fault',
        )

    @staticmethod
    def _is_bad(quality: Quality | None, cells: list[str]) -> bool:
        if quality is None:
            return False
        quality.see([text := cells[quality.column.index]])
        return not quality.is_good(text)

    def _tall(self, shape: Tall, cells: list[str]) -> list[Row]:
        tag = self._tag(shape, cells)
        # An event or a level must not settle that the machine's signal goes by its name, as it may come by a tag.
        has_no_signal = not (shape.sensors or tag.field or (shape.value and cells[shape.value.index]))
        if has_no_signal and (named := self._settings.tags.machines.get(tag.name)) is not None:
            route = self._route(tag) if self._settings.tags.is_ignored(tag) else Route(Role.WEAR, named)
        else:
            route = self._route(tag)
        owner = route.owner
        if any(self._is_bad(quality, cells) for quality in shape.qualities):
            raise Rejected("bad_quality", "its quality is not good")
        if route.role is not Role.WEAR and shape.value:
            return [self.row_of(route, self._time(shape.time, cells, owner), cells[shape.value.index])]
        event = cells[shape.event.index] if shape.event else ""
        if not is_missing(event) and folded(event) not in _EVENTS:
            raise Rejected(
                "malformed", f'the event is "{event[:40]}"; it must be one of {listing([*SIGNAL_EVENTS, "buffer"])}'
            )
        if shape.value_unit and cells[shape.value_unit.index]:
            self.check_unit(owner, cells[shape.value_unit.index])
        time, value = self._time(shape.time, cells, owner), self._number(shape.value, cells, owner)
        found = [(time, owner, value, _EVENTS.get(folded(event), Event.NONE) if event else Event.NONE)]
        for column in shape.sensors if self._settings.tags.has_several(owner) else ():
            if (
                channel := self._settings.tags.owner(Tag(self._settings.tags.machines.names[owner], column.title))
            ) is not None:
                found.append((time, channel, self._number(column, cells, channel), int(Event.NONE)))
        return [*found, (time, owner, self._number(self._buffer, cells, -1), BUFFER)] if self._buffer else found

    def _wide(self, every: list[Series], cells: list[str]) -> list[Row]:
        found = []
        for own in every:
            owner = (route := self._route(own.tag)).owner
            if route.role is not Role.WEAR:
                if not is_missing(text := cells[own.column.index]) and not self._is_bad(own.quality, cells):
                    found.append(self.row_of(route, self._time(own.time, cells, owner), text))
            elif not math.isnan(value := self._number(own.column, cells, owner)) and not self._is_bad(
                own.quality, cells
            ):
                found.append((self._time(own.time, cells, owner), owner, value, int(Event.NONE)))
        return found

    def check_unit(self, owner: int, unit: str) -> None:
        if (before := self._units.setdefault(owner, unit)) != unit and unit_key(before) != unit_key(unit):
            raise Rejected("malformed", f'it is in "{unit}", but earlier readings of its signal are in "{before}"')

    def _parse_number(self, text: str) -> float | None:
        settings = self._settings
        decimal = settle_decimal([text], settings.options.decimal, settings.decimal or self._suggested, (), "a value")
        if len(marks := decimal_marks([text])) == 1:
            settings.decimal = settings.decimal or marks.pop()
        number = parse_number(text, decimal)
        return number if number is not None and abs(number) < 1e100 else None

    def _number(self, column: Column | None, cells: list[str], owner: int) -> float:
        return math.nan if column is None else self._number_in(cells[column.index], owner)

    def _number_in(self, text: str, owner: int) -> float:
        if is_missing(text):
            return math.nan
        if labels := self._settings.tags.labels_of(owner):
            return label_code(labels, text)
        if (number := self._parse_number(text)) is None:
            if folded(text) in self._missing or stands_for_no_reading(text):
                return math.nan
            if (amount := split_unit(text)) and is_unit(amount[1]):
                self.check_unit(owner, amount[1])
                number = self._parse_number(amount[0])
        if number is None:
            raise Rejected("malformed", "a value is not a finite number")
        return math.nan if number in self._missing_numbers else number

    def _format_for(self, time: TimeFormat, text: str) -> TimeFormat:
        """A stream may mix numbers, counts since 1970 and dates, as its senders do."""

        def kind_of(text: str) -> str:
            number = parse_number(text.replace(",", "."), ".")
            return kind_of_cell(text) if number is None else f"numbers {epoch_scale(number)}"

        if len(time.columns) > 1:
            return time
        column, kind = time.columns[0], "dates" if time.style is Style.DATES and ":" in text else kind_of(text)
        if (key := (column.index, kind)) not in self._formats:
            is_as_settled = bool(column.sample) and kind == kind_of(column.sample[len(column.sample) // 2])
            alone = [dataclasses.replace(column, sample=[text])]
            self._formats[key] = (
                time if is_as_settled else format_of(self.columns, alone, bool(self._settings.time_unit))
            )
        return self._formats[key]

    def _time(self, time: TimeFormat, cells: list[str], owner: int) -> float:
        settings, text = self._settings, time.joined([cells[column.index] for column in time.columns])
        time = self._format_for(time, text)
        settings.is_calendar = time.is_calendar
        if not text or (settings.time_unit is None and time.style is not Style.NUMBERS):
            raise Rejected("malformed", "the time must be a number, or a timestamp if the plant has a time_unit")
        unit = SECONDS[settings.time_unit or "s"]
        if time.style in (Style.DATES, Style.DURATIONS):
            stamp = self._stamp(time, text)
        elif (number := self._parse_number(text)) is None:
            raise Rejected("malformed", "the time is neither a number nor a date")
        elif settings.time_unit is None or (time.style is Style.NUMBERS and time.seconds in (None, unit)):
            return number
        else:
            stamp = Stamp(float(time.from_numbers(number)), time.style is not Style.SERIAL)
        return (stamp.seconds if stamp.has_offset else self._localised(stamp.seconds, owner)) / unit

    def _stamp(self, time: TimeFormat, text: str) -> Stamp:
        settings = self._settings
        if time.order is None and text[4:5] != "-":
            time.order = settings.order
            time.settle([text])
            settings.order = time.order
        try:
            return time.from_text(text, settings.decimal or ".")
        except ValueError as error:
            raise Rejected("malformed", f'"{text[:80]}" {error}') from None

    def _localised(self, shown: float, owner: int) -> float:
        """In the hour that comes twice, a time that the machine has passed already is the later one."""
        if (zone := self._settings.options.timezone) is None:
            return shown
        if (moments := local_moments(shown, zoneinfo.ZoneInfo(zone))) is None:
            raise Rejected("malformed", f"the clocks of {zone} skipped {shown_date(shown)}; check --timezone")
        (early, late), latest = moments, self._settings.latest
        latest[owner] = late if early <= latest.get(owner, -math.inf) <= late else early
        return latest[owner]
