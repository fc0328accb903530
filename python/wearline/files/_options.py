"""Options that settle what a file leaves open."""

import codecs
import zoneinfo
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wearline._base.errors import InputError, check_choice, check_whole

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each is worked out from the file where that is safe; a message says when one is needed.

    Attributes:
        encoding: such as ``"cp1252"`` or ``"gbk"``.
        decimal: ``"."`` or ``","``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates like 03/04/26; ``"serial"`` for a spreadsheet's day
            numbers, like 46091.25; or ``"numbers"`` for plain numbers that only look like dates.
        timezone: of timestamps that have no offset, such as ``"Europe/Berlin"``. With it, clock changes do not
            distort durations.
        sheet: the name of a workbook's sheet.
        separator: between the cells of a text file: one character, ``"tab"`` or ``"space"``.
        header_row: the number of the header's row, from 1; 0 if there is none.
        columns: the column for a role, by name or by position from 1, such as ``{"machine": "Asset"}``.
        units: the unit of a column that does not state it, such as ``{"Duration": "min"}``.
        ignore: columns, tags or machines to leave out.
        missing: further texts and numbers that stand for no value, such as ``"OFF"`` or ``"-1"``.
        good: the codes in a column of quality that mean a good reading.
        check_sensors: whether to catch sentinels, zeros, stuck values, falls and wrong clocks.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    separator: str | None = None
    header_row: int | None = None
    columns: Mapping[str, str | int] | None = field(default=None, hash=False)
    units: Mapping[str, str] | None = field(default=None, hash=False)
    ignore: Sequence[str] = ()
    missing: Sequence[str] = ()
    good: Sequence[str] = ()
    check_sensors: bool = True

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(
                    f'encoding is "{self.encoding}", which is unknown; usual ones are utf-8, cp1252 and gbk'
                ) from None
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ["dmy", "mdy", "ymd", "serial", "numbers"])
        if self.timezone is not None:
            check_timezone(self.timezone)
        if self.separator is not None:
            object.__setattr__(self, "separator", _SEPARATORS.get(self.separator, self.separator))
            if len(self.separator) != 1 or self.separator in '"\r\n':
                raise InputError(f'separator is "{self.separator}"; it must be one character, tab or space')
        if self.header_row is not None:
            check_whole("header_row", self.header_row, 0, 250)
        for name in ("columns", "units"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise InputError(f"{name} is {getattr(self, name)!r}; it must be a mapping")
        for name in ("ignore", "missing", "good"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, tuple(map(str, [given] if isinstance(given, str | int | float) else given)))


def check_timezone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'timezone is "{name}", which is unknown; write it like Europe/Berlin') from None
    return name
