"""Options that settle what a file leaves open."""

import zoneinfo
from dataclasses import dataclass

from wearline._base.errors import InputError, check_choice

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. Each is worked out from the file where that is safe; a message says when one is needed.

    Attributes:
        encoding: such as ``"cp1252"`` or ``"gbk"``.
        decimal: ``"."`` or ``","``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates like 03/04/26; or ``"serial"`` for
            a spreadsheet's day numbers, like 46091.25.
        timezone: of timestamps that have no offset, such as ``"Europe/Berlin"``. With it, clock changes do not
            distort durations.
        sheet: the name of a workbook's sheet.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ["dmy", "mdy", "ymd", "serial"])
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
                raise InputError(
                    f'timezone is "{self.timezone}", which is unknown; write it like Europe/Berlin'
                ) from None
