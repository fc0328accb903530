"""The one moment from which every answer counts, and each machine's calendar from there."""

import functools
import math
import re
import zoneinfo
from typing import Any

from wearline._base.errors import InputError
from wearline.files._clocks import local_moments
from wearline.files._dates import is_timestamp, shown_date
from wearline.files._units import SECONDS
from wearline.plant._calendar import Calendar, Schedule, make_calendar
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plant._shifts import CALENDAR_KEYS, moment_of


def zone_of(plant: Plant) -> str | None:
    """Its `timezone`, or else the offset with which `now` is written."""
    if plant.timezone or not plant.now or not moment_of(plant.now).has_offset:
        return plant.timezone
    try:
        wall = moment_of(re.sub(r"\s*(Z|(UTC|GMT)?[+-]\d\d?(:?\d\d)?|[A-Z]{3,5})$", "", plant.now)).seconds
    except ValueError:
        wall = math.nan
    hours = (wall - moment_of(plant.now).seconds) / 3600
    if not hours.is_integer() or abs(hours) > 12:
        raise InputError(f'now is "{plant.now}"; give the timezone of the plant too, such as "Asia/Kolkata"')
    return f"Etc/GMT{-int(hours):+}" if hours else None  # Such names have the opposite sign.


def seconds_of(moment: str, zone: str | None) -> float:
    stamp = moment_of(moment)
    if stamp.has_offset or zone is None:
        return stamp.seconds
    if (moments := local_moments(stamp.seconds, zoneinfo.ZoneInfo(zone))) is None:
        raise InputError(f'now is "{moment}", which the clocks of {zone} skipped')
    return moments[0]


class Present:
    """The latest of the key `now` and the times in the signals.

    Signals with plain numbers for times have no dates. They are taken to count scheduled time, and to end now.
    """

    def __init__(self, plant: Plant, last_signal: float | None, place: str) -> None:
        self._plant, self._place = plant, place
        self._calendars: dict[tuple[str | None, ...], Calendar | None] = {}
        self.zone, self._unit = zone_of(plant), SECONDS[plant.time_unit or "s"]
        self.has_shifts = any(getattr(own, key) for own in (plant, *plant.machines) for key in CALENDAR_KEYS)
        if (self.has_shifts or plant.now) and plant.time_unit is None:
            raise InputError(f"{place}time_unit is missing; {'now' if plant.now else 'a calendar of shifts'} needs it")
        self.last_signal = last_signal  # On the signals' clock.
        self.signals_have_dates = self.last_signal is not None and is_timestamp(self.last_signal, plant.time_unit)
        self.stated = None if plant.now is None else seconds_of(plant.now, self.zone) / self._unit
        dates = [self.stated, self.last_signal if self.signals_have_dates else None]
        self.now = max((date for date in dates if date is not None), default=None)  # None if no date is known.

    def with_signals_until(self, time: float) -> "Present":
        """For readings that the plant has yet to take in. Only their calendars can differ."""
        is_known = self.last_signal is not None and self.signals_have_dates == is_timestamp(time, self._plant.time_unit)
        return self if is_known or not self.has_shifts else Present(self._plant, time, self._place)

    @functools.cached_property
    def week_start(self) -> float:
        """In seconds: the start of the week's first shift."""
        texts = {machine.shifts or self._plant.shifts for machine in self._plant.machines} - {None}
        return min(Schedule(text or "").first_shift for text in texts or {"always"})

    def _calendar(self, *keys: str | None) -> Calendar | None:
        if keys not in self._calendars:
            self._calendars[keys] = self._new_calendar(*keys)
        return self._calendars[keys]

    def _new_calendar(self, shifts: str | None, breaks: str | None, holidays: str | None) -> Calendar | None:
        if self.now is None:
            return make_calendar(Schedule(shifts or "always", breaks), self.week_start, self._unit, self._place)
        schedule = Schedule(shifts or "always", breaks, holidays, self.zone)
        return make_calendar(schedule, round(self.now * self._unit, 3), self._unit, self._place)

    def _key(self, machine: Machine, key: str) -> Any:
        own = getattr(machine, key)
        return getattr(self._plant, key) if own is None else own

    def calendar(self, machine: Machine) -> Calendar | None:
        """None if it is always on shift."""
        if not self.has_shifts:
            return None
        return self._calendar(*(self._key(machine, key) for key in ("shifts", "breaks", "holidays")))

    def repair_calendar(self, machine: Machine) -> Calendar | None:
        shifts = self._key(machine, "repair_shifts")
        return self.calendar(machine) if shifts is None else self._calendar(shifts, None, None)

    def scheduled(self, machine: Machine, times: Any) -> Any:
        """Times of the signals on a clock that stands still while the machine is off shift."""
        calendar = self.calendar(machine)
        if calendar is None or self.now is None or not self.signals_have_dates:
            return times
        return calendar.scheduled(times - self.now)

    def since(self, machine: Machine, time: float) -> float:
        """The machine's scheduled time from a time of the signals until now."""
        end = self.now if self.signals_have_dates else self.last_signal
        assert end is not None
        return max(float(self.scheduled(machine, end) - self.scheduled(machine, time)), 0.0)

    def since_stated(self, machine: Machine) -> float:
        """The same from the key `now`; 0 without it."""
        return 0.0 if self.stated is None else self.between(machine, self.stated, self.now)

    def between(self, machine: Machine, begin: Any, end: Any) -> float:
        """The machine's scheduled time between two dates."""
        if (calendar := self.calendar(machine)) is None or self.now is None:
            return float(end - begin)
        return float(calendar.scheduled(end - self.now) - calendar.scheduled(begin - self.now))

    def date(self, time: float = 0.0) -> str | None:
        """On the plant's clocks, this long from now; None if no date is known, or it never comes."""
        if self.now is None or not (self.now + time) * self._unit < 2.5e11:
            return None
        return shown_date(round((self.now + time) * self._unit / 60) * 60 if time else self.now * self._unit, self.zone)

    def notes(self) -> list[str]:
        plant, notes = self._plant, []
        if self.now is None and (plant.holidays or any(machine.holidays for machine in plant.machines)):
            notes.append("The holidays are left out, as no date is known; give now.")
        if self.has_shifts and self.last_signal is not None and not self.signals_have_dates:
            notes.append("The signals have no dates, so their times are taken to count only time on shift.")
        return notes
