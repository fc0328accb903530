"""Folding readings and events into the plant."""

from typing import Any

import numpy as np

from wearline._arrays import Bools, Ints
from wearline._errors import DataWarning, counted, listing, warn
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signals import Event, read_signals
from wearline.files._sources import Source
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.wear._lives import direction, fitted_state


def read_plant_signals(plant: Plant, signals: Source, options: ReadOptions | None) -> Readings:
    """The readings that the plant has not seen yet. Those that cannot be used are named in a warning."""
    machines = plant.machines
    readings = read_signals(signals, [machine.name for machine in machines], plant.time_unit, options)

    def mention(rows: Bools, what: str) -> None:
        names = listing(machines[i].name for i in np.unique(readings.owner[rows]))
        warn(f"skipped {counted(int(rows.sum()), 'reading')} of {names}{what}", DataWarning)

    if any(machine.last_time is not None for machine in machines):
        seen = np.array([-np.inf if m.last_time is None else m.last_time for m in machines])[readings.owner]
        # An event may share its instant with the last reading, and a life's first reading with its repair.
        unread = np.array([m.first_level is None and m.wear_state is None for m in machines])[readings.owner]
        same_instant = (readings.time == seen) & ~_follows_event(readings) & ~unread
        if (late := (readings.time < seen) | same_instant).any():
            mention(late, ", which the plant has observed up to that time already")
            readings = readings[~late]
    unwatched = np.array([not machine._has_signal for machine in machines])
    if unwatched.any() and (useless := unwatched[readings.owner] & (readings.event == 0)).any():
        mention(useless, ", for lack of wear keys or a wear_model in the plant")
    return readings


def _follows_event(readings: Readings) -> Bools:
    """Whether each row is an event, or comes straight after one of its machine."""
    is_event = readings.event != 0
    return is_event | np.append(False, is_event[:-1] & (np.diff(readings.owner) == 0))[: len(readings)]


def observe(plant: Plant, signals: Source, options: ReadOptions | None) -> Plant:
    readings = read_plant_signals(plant, signals, options)
    _warn_of_recoveries(plant, readings)
    return apply_readings(plant, readings)


class _Spans:
    """Each machine's rows in readings that are sorted by machine."""

    def __init__(self, readings: Readings, machines: int) -> None:
        bounds = np.searchsorted(readings.owner, np.arange(machines + 1))
        self.owners = np.flatnonzero(np.diff(bounds))
        self.begin, self.end = bounds[self.owners], bounds[self.owners + 1]
        self.repair = self.last(readings.event == Event.REPAIR, self.begin)
        self.life_begin = np.maximum(self.begin, self.repair)

    def last(self, flags: Bools, begin: Ints) -> Ints:
        """The last flagged row from `begin` to each machine's end, or -1."""
        rows = np.append(-1, np.flatnonzero(flags))
        found = rows[np.searchsorted(rows, self.end) - 1]
        return np.where(found >= begin, found, -1)

    def first(self, flags: Bools, begin: Ints) -> Ints:
        rows = np.append(np.flatnonzero(flags), len(flags))
        found = rows[np.searchsorted(rows, begin)]
        return np.where(found < self.end, found, -1)


def apply_readings(plant: Plant, readings: Readings) -> Plant:
    """The update needs only each machine's first and last reading since its last repair."""
    if not len(readings):
        return plant
    spans = _Spans(readings, len(plant.machines))
    has_value = ~np.isnan(readings.value)
    first, last = spans.first(has_value, spans.life_begin), spans.last(has_value, spans.life_begin)
    event = spans.last(readings.event != 0, spans.begin)
    time, value = readings.time, readings.value
    columns = [spans.owners, spans.repair >= 0, time[spans.repair], np.where(event < 0, 0, readings.event[event])]
    columns += [
        first >= 0,
        time[first],
        value[first],
        time[last],
        value[last],
        time[spans.end - 1],
        spans.life_begin,
        spans.end,
    ]

    machines = list(plant.machines)
    for row in zip(*(column.tolist() for column in columns), strict=True):
        i, repaired, repair_time, last_event, was_read, first_time, first_level, last_time, level, end, *rows = row
        machine = machines[i]
        keys: dict[str, Any] = {"down": last_event == Event.DOWN} if last_event else {}
        if machine.wear_model is not None:
            if repaired:
                machine = machine._with(
                    dict.fromkeys(["level", "age", "wear_state"])
                    | dict.fromkeys(["first_time", "last_time"], repair_time)
                )
            own = readings[slice(*rows)]
            keys |= _followed(plant, machine, own[~np.isnan(own.value)]) if was_read else {}
        elif machine.threshold is None:
            keys["last_time"] = end
            if repaired:
                keys |= {"first_time": repair_time, "age": None}
        elif was_read:
            keys["level"], keys["last_time"] = level, last_time
            if repaired or machine.first_level is None:
                keys["first_time"], keys["first_level"] = first_time, first_level
        elif repaired:
            keys |= {"level": None, "first_time": None, "first_level": None, "last_time": repair_time}
        machines[i] = machine._with(keys)
    now = float(time[spans.end - 1].max())
    return plant._with_machines([_aged(m, now) if m.weibull_scale is not None else m for m in machines])


def _followed(plant: Plant, machine: Machine, readings: Readings) -> dict[str, Any]:
    """The keys of a machine with a `wear_model` after more readings of its present life."""
    from wearline.wear._follow import follow, level_of, usual_age

    model, first_time, age = machine.wear_model, machine.first_time, machine.age
    state = None if machine.wear_state is None else fitted_state(plant, machine)
    if first_time is None:
        first_time, age = float(readings.time[0]), usual_age(model, readings.value[0]) or None if age is None else age
    state = follow(model, state, readings.time - first_time + (age or 0), readings.value)
    keys = {"first_time": first_time, "age": age, "last_time": float(readings.time[-1])}
    return keys | {"level": level_of(model, state), "wear_state": state.packed()}


def _aged(machine: Machine, now: float) -> Machine:
    """Once a Weibull machine has been repaired in the signals, their clock tells its age."""
    if machine.first_time is None:
        return machine
    return machine._with({"age": max(now - machine.first_time, machine.age or 0.0)})


def _warn_of_recoveries(plant: Plant, readings: Readings) -> None:
    """By the model a machine has failed once its signal has touched the threshold; a later reading may disagree."""
    if not len(readings):
        return
    spans = _Spans(readings, len(plant.machines))
    bounds = np.stack([spans.life_begin, spans.end], axis=1).ravel()[:-1]
    highest, lowest = (extreme.reduceat(readings.value, bounds)[::2].tolist() for extreme in (np.fmax, np.fmin))
    latest = readings.value[spans.end - 1].tolist()
    recovered = []
    for i, high, low, level in zip(spans.owners.tolist(), highest, lowest, latest, strict=True):
        machine = plant.machines[i]
        threshold = machine.threshold
        if threshold is not None and low <= threshold <= high and direction(machine) * (threshold - level) > 0:
            recovered.append(machine.name)
    if recovered:
        warn(
            f"the signal of {listing(recovered)} reached its threshold and came back with no repair event; the last "
            "reading counts. If the machine was repaired, add a row with the event repair",
            DataWarning,
        )
