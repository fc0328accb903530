"""Which keys a method takes into account. A key that bears on output is honoured only where it is listed, so a new key
makes every method stand aside, or say so, until that has learnt it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

from wearline.plant._keys import Topic, keys_of
from wearline.plant._schema import Checked, shown
from wearline.system._line import Line
from wearline.wear._distribution import Never

# What every method knows of a line. Lives reach all of them as distributions.
BASIC_KEYS = frozenset(["rate", "cycle_time", "buffer", "buffer_level", "mttr", "down", "feeds"])


@functools.cache
def _defaults_of_output_keys(record: type[Checked]) -> dict[str, object]:
    keys = keys_of(record).items()
    return {name: record.model_fields[name].default for name, key in keys if key.topic is Topic.OUTPUT}


@dataclass(frozen=True)
class Honours:
    keys: frozenset[str]
    needs: Mapping[str, str] = field(default_factory=dict)  # For some of the other keys: what it assumes instead.

    def _others(self, record: Checked) -> list[str]:
        """The record's keys that bear on output and are not honoured."""
        defaults = _defaults_of_output_keys(type(record)).items()
        return [key for key, default in defaults if key not in self.keys and getattr(record, key) != default]

    def _ignored(self, line: Line) -> dict[str, str]:
        """In words, the first place of each key that changes this line's output and is not honoured."""
        found = {}
        for key in self._others(line.plant):
            if key != "repair_crews" or line.crews_limit:
                found[key] = f"{key} = {shown(getattr(line.plant, key))}"
        for station in line.stations:
            for machine in station.machines:
                for key in self._others(machine.description):
                    is_idle = key == "station" and len(station.machines) == 1
                    is_idle |= key == "repair_cv" and isinstance(machine.life, Never)
                    if not is_idle:
                        value = shown(getattr(machine.description, key))
                        found.setdefault(key, f'{key} = {value} of "{machine.name}"')
        return found

    def ignored(self, line: Line) -> list[str]:
        return list(self._ignored(line).values())

    def obstacle(self, line: Line) -> str | None:
        """Why the method does not apply, if so."""
        for key, words in self._ignored(line).items():
            instead = f"; it needs {self.needs[key]}" if key in self.needs else ""
            return f"it cannot take {words} into account{instead}"
        return None
