"""Folding readings and events into the plant."""

import dataclasses

import numpy as np

from wearline._base.arrays import Bools, Ints
from wearline._base.errors import DataWarning, counted, listing, warn
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.files._signals import read_signals
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.plant._access import (
    aged,
    at_moment,
    has_signal,
    modes_of,
    present_of,
    tags_of,
    with_new_state,
    with_valid_keys,
)
from wearline.plant._machine import Machine
from wearline.plant._parts import modes_apart, modes_within
from wearline.plant._plant import Plant
from wearline.wear._pauses import Pauses
from wearline.wear._sensors import SensorStates, last_screened, screen_plant, warn_of
from wearline.wear.lives import life_kind
from wearline.wear.lives._interface import News
from wearline.wear.lives._linear_wear import direction


def in_zone_of(plant: Plant, options: ReadOptions | None) -> ReadOptions:
    """Timestamps with no offset are on the plant's clocks, unless the options say otherwise."""
    options = options or ReadOptions()
    return options if options.timezone else dataclasses.replace(options, timezone=present_of(plant).zone)


def read_plant_signals(plant: Plant, signals: Source, options: ReadOptions | None) -> tuple[Readings, SensorStates]:
    """The readings that the plant has not seen yet and that count, and the states of its sensors' checks after
    them. Those that cannot be used are named in a warning."""
    machines, options = plant.machines, in_zone_of(plant, options)
    expected = [name for machine in machines for name in (machine.name, machine.signal) if name]
    readings = read_signals(InputTable(signals, options, expected), tags_of(plant, options), plant.time_unit)

    def mention(rows: Bools, what: str) -> None:
        names = listing(machines[i].name for i in np.unique(readings.owner[rows]))
        warn(f"skipped {counted(int(rows.sum()), 'reading')} of {names}{what}", DataWarning)

    if any(time is not None for time in map(last_screened, machines)):
        seen = np.array([-np.inf if time is None else time for time in map(last_screened, machines)])[readings.owner]
        # An event may share its instant with the last reading, and a life's first reading with its repair.
        unread = np.array([(m.first_level is None and m.wear_state is None) or _has_several(m) for m in machines])
        unread = unread[readings.owner]
        same_instant = (readings.time == seen) & ~_follows_event(readings) & ~unread
        if (late := (readings.time < seen) | same_instant).any():
            mention(late, ", which the plant has observed up to that time already")
            readings = readings[~late]
    unwatched = np.array([not has_signal(machine) for machine in machines])
    if unwatched.any() and (useless := unwatched[readings.owner] & (readings.event == 0)).any():
        mention(useless, ", for lack of wear keys or a wear_model in the plant")
    if not options.check_sensors:
        return readings, {}
    readings, states, findings = screen_plant(plant, readings)
    warn_of(findings, [machine.name for machine in machines], plant.time_unit)
    return readings, states


def _has_several(machine: Machine) -> bool:
    """Sensors, whose readings of one instant may come apart."""
    return len(getattr(machine.wear_model, "channels", ())) > 1


def _follows_event(readings: Readings) -> Bools:
    """Whether each row is an event, or comes straight after one of its machine."""
    is_event = readings.event != 0
    return is_event | np.append(False, is_event[:-1] & (np.diff(readings.owner) == 0))[: len(readings)]


def observe(
    plant: Plant, signals: Source, options: ReadOptions | None, now: str | None = None
) -> tuple[Plant, Readings]:
    """With the readings that counted. `now` is a later present."""
    apart = modes_apart(plant)
    options = in_zone_of(plant.replace(now=now), options) if now and not plant.now else options
    readings, states = read_plant_signals(apart, signals, options)
    _warn_of_recoveries(apart, readings)
    plant = modes_within(apply_readings(apart, readings, states), plant)
    return plant if now is None else at_moment(plant, now), readings


class _Spans:
    """Each machine's rows in readings that are sorted by machine."""

    def __init__(self, readings: Readings, machines: int) -> None:
        bounds = np.searchsorted(readings.owner, np.arange(machines + 1))
        self.owners = np.flatnonzero(np.diff(bounds))
        self.begin, self.end = bounds[self.owners], bounds[self.owners + 1]
        self.repair = self.last((readings.event == Event.REPAIR) | (readings.event == Event.FORGET), self.begin)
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


def _pauses(plant: Plant, readings: Readings, news: dict[int, News], ages_run: bool) -> dict[int, Pauses]:
    """For the lives that pass only by working, and have been down. A mode rests while its machine is down."""
    modes, found = modes_of(plant), {}
    stopped = set(readings.owner[readings.event == Event.DOWN].tolist())
    present = present_of(plant).with_signals_until(float(readings.time.max()))
    for i, machine in enumerate(plant.machines) if plant.failures == "operation" or modes else ():
        owner, failures = modes.get(i, (i, plant.failures))
        has_paused = machine.down_since is not None or machine.paused_time or machine.paused_later
        if failures != "operation" or not (has_paused or {i, owner} & stopped) or not {i, owner} & news.keys():
            continue
        rows = readings[(readings.owner == i) | ((readings.owner == owner) & (readings.event != Event.NONE))]
        if not len(rows := rows[np.argsort(rows.time, kind="stable")]):
            continue
        own = news.get(i)
        begin = own and own.repaired_at
        if has_signal(machine):
            if begin is not None or (machine.first_level is None and machine.wear_state is None):
                begin = own.first_time if own and own.was_read else float(rows.time[-1])
        elif begin is None and machine.first_time is None:  # Its age holds at a later moment, perhaps.
            if present.stated is not None and present.signals_have_dates:
                begin = present.stated if present.stated > (machine.down_since or rows.time[0]) else None
            elif not ages_run:
                begin = float(rows.time[-1])
        found[i] = Pauses(present, machine, rows.time, rows.event, begin)
    return found


def _ages_moved_on(before: Plant, after: Plant) -> Plant:
    """Without the key `now`, ages hold at the end of the signals, and so move on with that."""
    begin, present = present_of(before).last_signal, present_of(after)
    if begin is None or begin == present.last_signal or (present.stated is not None and present.signals_have_dates):
        return after
    if not any(m.first_time is None and (m.weibull_scale or m.age) for m in after.machines):
        return after
    passed = [present.since(m, begin) - present.since(m, present.last_signal or 0) for m in after.machines]
    return with_new_state(after, list(map(aged, after.machines, passed)))


def apply_readings(
    plant: Plant, readings: Readings, states: SensorStates | None = None, *, ages_run: bool = True
) -> Plant:
    """Unless `ages_run`, these readings are still among the first, at whose end the keys' ages hold."""
    ages_run &= present_of(plant).last_signal is not None
    states, machines = states or {}, list(plant.machines)
    spans = _Spans(readings, len(plant.machines))
    for i in states.keys() - set(spans.owners.tolist()):  # None of their readings count.
        machines[i] = with_valid_keys(machines[i], {"sensor_state": states[i]})
    if not len(readings):
        return with_new_state(plant, machines)
    time, value, has_value = readings.time, readings.value, ~np.isnan(readings.value)
    first, last = spans.first(has_value, spans.life_begin), spans.last(has_value, spans.life_begin)
    event = spans.last((readings.event != Event.NONE) & (readings.event != Event.FORGET), spans.begin)
    columns = {
        "repaired_at": [
            float(time[row]) if row >= 0 and readings.event[row] == Event.REPAIR else None
            for row in spans.repair.tolist()
        ],
        "was_read": (first >= 0).tolist(),
        "first_time": time[first].tolist(),
        "first_level": value[first].tolist(),
        "last_time": time[last].tolist(),
        "last_level": value[last].tolist(),
        "last_heard": time[spans.end - 1].tolist(),
        "first_row": spans.life_begin.tolist(),
        "end_row": spans.end.tolist(),
    }
    every_news = list(map(News, *(columns[name] for name in News._fields[:-1])))
    last_events = np.where(event < 0, Event.NONE, readings.event[event]).tolist()

    for i in spans.owners[(spans.repair >= 0) & (readings.event[spans.repair] == Event.FORGET)].tolist():
        machines[i] = with_valid_keys(
            machines[i], dict.fromkeys(["level", "first_time", "first_level", "age", "wear_state"])
        )
    pauses = (
        _pauses(
            with_new_state(plant, machines),
            readings,
            dict(zip(spans.owners.tolist(), every_news, strict=True)),
            ages_run,
        )
        if plant.failures == "operation" or modes_of(plant)
        else {}
    )
    for i in pauses.keys() - set(spans.owners.tolist()):
        machines[i] = with_valid_keys(machines[i], pauses[i].keys(None))
    counts = (np.diff(np.append(0, np.cumsum(has_value))[[spans.life_begin, spans.end]], axis=0)[0]).tolist()
    for i, news, last_event, count in zip(spans.owners.tolist(), every_news, last_events, counts, strict=True):
        machine = machines[i]
        keys = life_kind(machine).keys_after(
            plant, machine, news._replace(pauses=pauses[i]) if i in pauses else news, readings
        )
        if i in pauses:
            keys |= pauses[i].keys(news.last_time if news.was_read else None)
        if has_signal(machine) and (readings.channel is None or not _has_several(machine)):
            # A plant that was observed before this key existed has lost count.
            is_new = news.repaired_at is not None or (machine.first_level is None and machine.wear_state is None)
            keys["reading_count"] = count or None if is_new else machine.reading_count and machine.reading_count + count
        if last_event:
            keys["down"] = last_event == Event.DOWN
        if i in states:
            keys["sensor_state"] = states[i]
        machines[i] = with_valid_keys(machines[i], keys)
    now = max(columns["last_heard"])
    present = present_of(plant).with_signals_until(now)
    after = with_new_state(plant, [m if has_signal(m) else life_kind(m).at_time(present, m, now) for m in machines])
    return _ages_moved_on(plant, after) if ages_run else after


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
