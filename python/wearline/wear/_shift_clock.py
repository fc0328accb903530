"""Records of machines that work in shifts, on a clock that stands still in between."""

from collections.abc import Callable

from wearline._base.arrays import Floats
from wearline._base.errors import InputError
from wearline.files._options import ReadOptions
from wearline.files._units import SECONDS
from wearline.plant._calendar import Schedule, make_calendar
from wearline.plant._shifts import as_breaks, as_holidays, as_shifts

Clock = Callable[[Floats], Floats]


def schedule_of(
    shifts: str | None, breaks: str | None, holidays: str | None, read: ReadOptions | None
) -> Schedule | None:
    if not (shifts or breaks or holidays):
        return None
    try:
        texts = as_shifts("shifts", shifts or "always"), as_breaks(breaks or ""), as_holidays(holidays or "")
    except ValueError as error:
        raise InputError(str(error)) from None
    return Schedule(*texts, read.timezone if read else None)


def scheduled_clock(schedule: Schedule, has_dates: bool, time_unit: str, last: float) -> Clock:
    """For times counted from 1970, of which `last` is the latest. NaN stays NaN."""
    if not has_dates:
        raise InputError("shifts need a record with dates, and this one has plain numbers for its times")
    calendar = make_calendar(schedule, last * SECONDS[time_unit], SECONDS[time_unit], "")
    return lambda times: times if calendar is None else last + calendar.scheduled(times - last)
