"""Which keys a method takes into account. A key that bears on output is honoured only where it is listed, so a new key
makes every method stand aside, or say so, until that has learnt it."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from wearline._base.errors import InputError
from wearline.plant._access import place_of
from wearline.plant._keys import Topic, keys_of
from wearline.plant._schema import Checked, shown
from wearline.plant._varied import Varied
from wearline.system._line import Line
from wearline.wear._distribution import Never

# What every method knows of a line. Lives reach all of them as distributions.
BASIC_KEYS = frozenset(["rate", "cycle_time", "buffer", "buffer_level", "mttr", "down", "feeds"])
# What a line can have beside its keys: feeds that are no chain, a buffer without limit, and calendars.
LAYOUT, UNLIMITED, SHIFTS = "layout", "unlimited", "shifts"


@functools.cache
def _defaults_of_output_keys(record: type[Checked]) -> dict[str, object]:
    keys = keys_of(record).items()
    return {name: record.model_fields[name].default for name, key in keys if key.topic in (Topic.OUTPUT, Topic.ROUTES)}


@dataclass(frozen=True)
class Honours:
    keys: frozenset[str]
    needs: Mapping[str, str] = field(default_factory=dict)  # For some of the other keys: what it assumes instead.

    def _others(self, record: Checked) -> list[str]:
        """The record's keys that bear on output and are not honoured."""
        defaults, given = _defaults_of_output_keys(type(record)).items(), vars(record)
        return [key for key, default in defaults if key not in self.keys and given[key] != default]

    def _found(self, line: Line) -> Iterator[tuple[str, str]]:
        if LAYOUT not in self.keys and not line.is_serial:
            yield LAYOUT, "feeds that branch, join or assemble"
        for key in self._others(line.plant):
            if key != "repair_crews" or line.crews_limit:
                yield key, f"{key} = {shown(getattr(line.plant, key))}"
        for station in line.stations:
            if station.buffer == math.inf:
                yield UNLIMITED, f'the unlimited buffer after "{station.name}"'
            for machine in station.machines:
                keys, fails = machine.description, not isinstance(machine.life, Never)
                for key in self._others(keys):
                    is_idle = key == "station" and len(station.machines) == 1
                    is_idle |= (key == "repair_cv" and not fails) or (key == "routing" and len(station.links) < 2)
                    if key == "failure":
                        yield key, f'the failure modes of "{machine.name}"'
                    elif not is_idle:
                        yield key, f'{key} = {shown(getattr(keys, key))} of "{machine.name}"'
                if isinstance(keys.cycle_time, Varied) and keys.cycle_time.cv:
                    yield "cycle_cv", f'cycle_time = {shown(keys.cycle_time)} of "{machine.name}"'
                if isinstance(keys.mttr, Varied) and keys.mttr.kind != "exponential" and fails:
                    yield "repair_cv", f'mttr = {shown(keys.mttr)} of "{machine.name}"'
                if machine.calendar or machine.repair_calendar:
                    yield SHIFTS, f'the shifts of "{machine.name}"'

    def _ignored(self, line: Line) -> dict[str, str]:
        """In words, the first place of each key that changes this line's output and is not honoured."""
        found: dict[str, str] = {}
        for key, words in self._found(line):
            if key not in self.keys:
                found.setdefault(key, words)
        return found

    def ignored(self, line: Line) -> list[str]:
        return list(self._ignored(line).values())

    def obstacle(self, line: Line) -> str | None:
        """Why the method does not apply, if so."""
        for key, words in self._ignored(line).items():
            instead = f"; it needs {self.needs[key]}" if key in self.needs else ""
            return f"it cannot take {words} into account{instead}"
        return None

    def require(self, line: Line, method: str, instead: str) -> None:
        if obstacle := self.obstacle(line):
            raise InputError(f'{place_of(line.plant)}the method "{method}" does not apply: {obstacle}; use "{instead}"')


# The lines of the papers, give or take the spread of their times: every part passes each station once.
PAPER_LINE = Honours(
    BASIC_KEYS | {"material", "failures", "station", "cycle_cv", "repair_cv", "repair_crews", "holds_part"}
)
# The same, however its machines come to a stop.
PLAIN_LINE = Honours(PAPER_LINE.keys | {"failure", SHIFTS})
