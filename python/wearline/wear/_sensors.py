"""Sensors lie. This finds the readings that cannot be true, before they reach a life; the rules are in the core."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearline._base.arrays import Ints, Records
from wearline._base.compiled import _core
from wearline._base.errors import DataWarning, InputError, counted, listing, warn
from wearline.files._dates import shown_time
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.plant._access import has_signal, place_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear.lives import life_kind
from wearline.wear.lives._interface import SensorLimits

VERDICTS = {name: verdict.value for name, verdict in _core.Verdict.__members__.items()}
# The order in which `sensor_state` stores a sensor's state. It is part of the plant file's format: never change it.
# The time of the last row comes before these, and the held readings follow as pairs of time and value.
STORED_STATE = (
    "time",
    "last",
    "second",
    "third",
    "run_start",
    "repeats",
    "ties",
    "steps",
    "finest",
    "settled",
    "has_fallen",
)
MOST_WARNINGS = 20
_ABSENT = -1e300  # A plant file cannot hold NaN.
_WORDS = {
    "sentinel": "skipped {count} of {name} far outside its range, like {value:g} {when}",
    "zero": "skipped {count} of {name} that dropped to zero, as when it is switched off, from {since}",
    "dropout": "skipped {count} of {name} that fell and came back, like {value:g} {when}",
    "stuck": "the sensor of {name} looks stuck: skipped {count} unchanged at {value:g}, from {since}",
    "held": "the signal of {name} fell to {value:g} {when}; that does not count until later readings show why. "
    "If it was repaired, add a row with the event repair",
    "renewed": "the signal of {name} fell to {value:g} {when} and stayed low, which was taken as a repair that is "
    "not logged",
    "switched_on": "the signal of {name} jumped from zero to {value:g} {when}; the zeros before were taken as "
    "switched off",
}

SensorStates = dict[int, tuple[float, ...]]


class Finding(NamedTuple):
    """Readings of one machine that got one verdict."""

    owner: int
    verdict: str
    rows: int
    time: float  # Of the first.
    value: float

    def in_words(self, name: str, time_unit: str | None) -> str:
        time = shown_time(self.time, time_unit)
        since = time if isinstance(time, str) else f"time {time:.10g}"
        text = _WORDS[self.verdict].format(
            count=counted(self.rows, "reading"), name=f'"{name}"', value=self.value, when=f"at {since}", since=since
        )
        return f"{text} (--no-checks takes all readings as they are)"


def warn_of(findings: Sequence[Finding], names: Sequence[str], time_unit: str | None) -> None:
    for finding in findings[:MOST_WARNINGS]:
        warn(finding.in_words(names[finding.owner], time_unit), DataWarning)
    if others := [names[finding.owner] for finding in findings[MOST_WARNINGS:]]:
        warn(f"the readings of {listing(dict.fromkeys(others))} have faults like these too", DataWarning)


def new_states(count: int) -> Records:
    states = np.zeros(count, _core.SENSOR_STATE)
    for name in ("time", "last", "second", "third", "run_start", "finest", "settled"):
        states[name] = np.nan
    return states


def screen(readings: Readings, limits: Records, states: Records) -> tuple[Readings, Ints, list[Finding]]:
    """The readings that count, the rows that are held for later, and what was found. It updates `states`."""
    bounds = np.searchsorted(readings.owner, np.arange(len(limits) + 1)).tolist()
    renews = readings.event == Event.REPAIR
    verdicts = _core.screen_signals(limits, states, bounds, readings.time, readings.value, renews).view(np.int8)
    if not len(rows := np.flatnonzero(verdicts)):
        return readings, rows, []
    own, findings = verdicts[rows], []
    for name in _WORDS:
        found = rows[own == VERDICTS[name]]
        for owner, first, count in zip(
            *np.unique(readings.owner[found], return_index=True, return_counts=True), strict=True
        ):
            row = found[first]
            findings.append(
                Finding(int(owner), name, int(count), float(readings.time[row]), float(readings.value[row]))
            )
    value, event = readings.value.copy(), readings.event.copy()
    event[rows[own == VERDICTS["renewed"]]] = Event.REPAIR
    event[rows[own == VERDICTS["switched_on"]]] = Event.FORGET
    value[rows[~np.isin(own, [VERDICTS["renewed"], VERDICTS["switched_on"]])]] = np.nan
    kept = Readings(readings.owner, readings.time, value, event, readings.channel)
    return kept[~np.isnan(value) | (event != Event.NONE)], rows[own == VERDICTS["held"]], findings


def last_screened(machine: Machine) -> float | None:
    """The time of its last row, whether or not that counted."""
    if machine.sensor_state is None:
        return machine.last_time
    return machine.sensor_state[0] if machine.last_time is None else max(machine.sensor_state[0], machine.last_time)


def doubt_about(machine: Machine) -> str | None:
    """Why its latest readings do not count, if so."""
    if machine.sensor_state is None:
        return None
    state = dict(zip(STORED_STATE, machine.sensor_state[1:], strict=False))
    if state["has_fallen"]:
        return "has dropped, and does not count until it recovers or stays low"
    return "is stuck" if state["repeats"] >= 8 and state["time"] < machine.sensor_state[0] else None


def _resumed(plant: Plant, owners: list[int], states: Records) -> list[tuple[int, float, float]]:
    """Fill in the machines' states, and return the readings that they hold."""
    held = []
    for i in owners:
        machine = plant.machines[i]
        if (stored := machine.sensor_state) is not None:
            size = 1 + len(STORED_STATE)
            if len(stored) < size or (len(stored) - size) % 2:
                raise InputError(f"{place_of(plant, machine)}sensor_state is not as wearline wrote it; remove it")
            for name, value in zip(STORED_STATE, stored[1:size], strict=True):
                states[name][i] = np.nan if value == _ABSENT else value
            held += [(i, time, value) for time, value in zip(stored[size::2], stored[size + 1 :: 2], strict=True)]
        elif machine.level is not None and machine.last_time is not None:
            states["last"][i], states["time"][i], states["run_start"][i] = (
                machine.level,
                machine.last_time,
                machine.last_time,
            )
    return held


def _is_screened(machine: Machine) -> bool:
    """A health model knows its sensors' ranges itself."""
    return has_signal(machine) and getattr(machine.wear_model, "kind", None) != "health"


def screen_plant(plant: Plant, readings: Readings) -> tuple[Readings, SensorStates, list[Finding]]:
    """The readings that count, the new `sensor_state` of each machine that was read, and what was found."""
    count = len(plant.machines)
    bounds = np.searchsorted(readings.owner, np.arange(count + 1))
    owners = [i for i in np.flatnonzero(np.diff(bounds)).tolist() if _is_screened(plant.machines[i])]
    if not owners:
        return readings, {}, []
    limits, states = np.zeros(count, _core.SENSOR_LIMITS), new_states(count)
    known = (life_kind(plant.machines[i]).sensor_limits(plant.machines[i]) for i in owners)
    limits[list(SensorLimits._fields)][owners] = np.fromiter(known, [(name, float) for name in SensorLimits._fields])
    last_times = readings.time[bounds[1:][owners] - 1]
    if earlier := _resumed(plant, owners, states):
        owner, time, value = np.array(earlier).T
        readings = Readings.joined(
            [Readings(owner.astype(np.intp), time, value, np.zeros(len(time), np.int8)), readings]
        )
        readings = readings[np.argsort(readings.owner, kind="stable")]
    kept, held_rows, findings = screen(readings, limits, states)

    held: dict[int, list[float]] = {}
    for row in held_rows.tolist():
        held.setdefault(int(readings.owner[row]), []).extend([float(readings.time[row]), float(readings.value[row])])
    stored = np.nan_to_num(np.column_stack([last_times, *(states[name][owners] for name in STORED_STATE)]), nan=_ABSENT)
    new = dict(zip(owners, zip(*stored.T.tolist(), strict=True), strict=True))
    return kept, new | {i: (*new[i], *readings) for i, readings in held.items()}, findings
