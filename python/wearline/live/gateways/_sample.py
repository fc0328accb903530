"""What every decoder gives."""

import re
from typing import Any, NamedTuple

from wearline.files._times import epoch_scale

MAX_NAME = 1000


class Rejected(Exception):
    def __init__(self, kind: str, cause: str, count: int = 1, *, is_quiet: bool = False) -> None:
        """`kind` is the key under which it is counted."""
        self.kind, self.cause, self.count, self.is_quiet = kind, cause, count, is_quiet


class Sample(NamedTuple):
    """One value of one tag."""

    name: str  # The sender's own.
    value: Any
    time: float | str | None = None  # Seconds since 1970, or a text to be read like a table's cell.
    is_good: bool = True
    path: tuple[str, ...] = ()  # What tells it apart from others of that name: a device, or Telegraf's tags.
    unit: str = ""
    is_stale: bool = False  # Its sender has gone, and it has no value.

    @property
    def full_name(self) -> str:
        return "/".join((*self.path, self.name))


Decoded = Sample | Rejected


def seconds_of(time: Any, usual_unit: float) -> float | str | None:
    """A sender may be set to any unit, which a date of our times shows."""
    if time is None or isinstance(time, str):
        return time or None
    if isinstance(time, bool) or not isinstance(time, int | float) or not abs(time) < 1e30:
        return str(time)[:80]
    return time / round(1 / (epoch_scale(time) or usual_unit))


def is_good_status(status: Any) -> bool:
    """OPC UA's: a number whose two highest bits are 0, a name, or an object with either."""
    if isinstance(status, dict):
        status = status.get("Code", status.get("Symbol"))
    if isinstance(status, str):
        code = re.search(r"0x([0-9a-fA-F]{1,8})\b", status[:200])
        if code or (status.isascii() and status.isdecimal() and len(status) < 12):
            return is_good_status(int(code[1], 16) if code else int(status))
        return bool(re.match(r"(status_?)?good|ok\b", status, re.IGNORECASE))
    return status is None or (isinstance(status, int | float) and 0 <= status < 2**30)
