"""The monitor's intake: every reading is checked against its machine's last, counted, and folded into the plant."""

from __future__ import annotations

import math
import time as clock
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wearline.files._clocks import DAY, YEAR, is_unset_clock, leaps_ahead
from wearline.files._dates import shown_date
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.files._units import SECONDS
from wearline.live._cells import BUFFER, RUNNING, STALE, Row
from wearline.live._inbox import RETAINED, Message
from wearline.live._parse import Parser
from wearline.live.gateways._sample import Rejected
from wearline.plant._access import has_signal, layout_of, present_of, with_new_state, with_valid_keys
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.wear._observe import apply_readings
from wearline.wear._sensors import Finding, SensorStates, last_screened, screen_plant

KINDS = ("readings", "malformed", "unknown_machine", "late", "repeated", "oversized")
PRESENT = (
    "level",
    "first_time",
    "first_level",
    "last_time",
    "wear_state",
    "age",
    "down",
    "buffer_level",
    "sensor_state",
    "reading_count",
    "paused_time",
    "paused_later",
    "down_since",
)
ALWAYS_REPORTED, SILENT_STEPS, MOST_PENDING, LOOK_AHEAD = 20, 10, 50_000, 5000

Item = str | Message


def _shown(item: Item) -> str:
    if isinstance(item, str):
        return item[:200].strip()[:80]
    text = "" if item.topic.startswith("spB") else item.payload[:80].decode(errors="replace")
    return " ".join(f"{item.topic[:120]} {text}".split())


class Intake:
    """Each failure mode is followed like a machine. Signals are numbered by machine, and then by channel."""

    def __init__(
        self, whole: Plant, options: ReadOptions, report: Callable[[str], None], format: str, counts_whole_parts: bool
    ) -> None:
        self._stations = {i: station for station in layout_of(whole).stations for i in station}
        self._options, self._report, self._counts_whole_parts = options, report, counts_whole_parts
        self.unread = modes_apart(whole)  # To return to, if the first readings turn out to have had a wrong clock.
        self.parser = Parser(self.unread, options, report, format)
        self._channels = self.parser.settings.tags.channels
        self._signals = len(self.unread.machines) + len(self._channels)
        self.counts = dict.fromkeys(KINDS, 0)
        self._told: dict[str, int] = {}
        self.is_in_backlog = False  # Whether the source is still giving what it held at the start.
        self.has_restarted = False  # Whether a machine has come back since this was last cleared.
        self._heard_at = clock.monotonic()
        self._start_from(self.unread)

    def _start_from(self, plant: Plant) -> None:
        # A slot for each signal, then for each one's buffer, and then for its state. Each has the time of its last row,
        # and the rows of that instant.
        empty = [None] * (3 * self._signals - len(plant.machines))
        heard, levels = [*map(last_screened, plant.machines), *empty], [*(m.level for m in plant.machines), *empty]
        self._plant, self._pending = plant, list[Row]()
        self._latest = [-math.inf if time is None else time for time in heard]
        self._instant: list[list[Any]] = [[] if t is None else [[0, own]] for t, own in zip(heard, levels, strict=True)]
        self._steps = [0.0] * self._signals  # A sensor's usual time between readings.
        self._began = math.inf  # The time of the first row.
        self._stale: set[int] = set()  # The signals whose senders have said that they are gone.
        self._has_dates, self.ages_run = False, present_of(plant).last_signal is not None

    @property
    def time(self) -> float | None:
        """Of the last row."""
        return time if (time := max(self._latest)) > -math.inf else None

    def _caught_up(self) -> Plant:
        if self._pending:
            time, owner, value, event = np.array(self._pending).T
            self._pending, self._began = [], min(self._began, float(time.min()))
            readings = Readings(owner.astype(np.intp), time, value, event.astype(np.int8))
            readings = readings[np.argsort(owner, kind="stable")].by_machine(len(self._plant.machines), self._channels)
            states: SensorStates = {}
            if self._options.check_sensors:
                readings, states, findings = screen_plant(self._plant, readings)
                for finding in findings:
                    self._doubt(finding)
            self._plant = apply_readings(self._plant, readings, states, ages_run=self.ages_run)
        return self._plant

    def plant(self) -> Plant:
        """The keys' ages hold at the end of what the source already held, and advance from there."""
        plant = self._caught_up()
        self.ages_run |= not self.is_in_backlog and present_of(plant).last_signal is not None
        return plant

    def _last_heard(self) -> list[float]:
        """By machine."""
        times = self._latest[: len(self._plant.machines)]
        for k, channel in enumerate(self._channels, len(times)):
            times[channel.machine] = max(times[channel.machine], self._latest[k])
        return times

    def take(self, items: Sequence[Item]) -> None:
        parser, number = self.parser, 0

        def following() -> list[str]:
            return [own for own in items[number + 1 : number + 1 + LOOK_AHEAD] if isinstance(own, str)]

        before = self.counts["readings"]
        for number, item in enumerate(items):  # noqa: B007
            if isinstance(item, str) and not self._has_dates and (row := parser.plain_row(item)):
                self._take_row(row, item)
                continue
            for found in parser.rows(item, following):
                if isinstance(found, Rejected):
                    self._reject(found, item)
                elif found and found[0][3] == STALE:
                    self._stale.add(found[0][1])
                elif found and (
                    not (parser.settings.is_calendar or self._has_dates) or self._has_sound_clock(found[0][0], item)
                ):
                    for row in found:
                        if not self._is_kept_from_before(row, item):
                            self._take_row(row, item)
        if self.counts["readings"] != before:
            self._heard_at = clock.monotonic()
        if len(self._pending) >= MOST_PENDING:
            self._caught_up()

    def _slot(self, row: Row) -> int:
        return row[1] + self._signals * {BUFFER: 1, RUNNING: 2}.get(row[3], 0)

    def _is_kept_from_before(self, row: Row, item: Item) -> bool:
        """A retained message comes again with each connection. With no time of its own it is of an unknown age, and
        so gives only a first value, and never an event."""
        if isinstance(item, str) or not item.flags & RETAINED:
            return False
        latest, is_event = self._latest[self._slot(row)], row[3] > 0
        if self.parser.settings.is_stamped and is_event:
            self._reject(
                Rejected("retained", "the broker kept it from some earlier time, and it has no time of its own"), item
            )
        elif latest > -math.inf if self.parser.settings.is_stamped else row[0] <= latest:
            self._count("retained")
        else:
            return False
        return True

    def _take_row(self, row: Row, item: Item) -> None:
        time, signal, value, event = row
        if event >= 0 and time > (latest := self._latest[signal]):
            if not event and (step := time - latest) < math.inf:
                steps = self._steps
                steps[signal] = 0.8 * steps[signal] + 0.2 * step if steps[signal] else step
            self._latest[signal], self._instant[signal] = time, [[event, value if value == value else None]]
        elif not self._is_new(row, item):
            return
        if event >= 0:
            self._pending.append(row)
            if event:
                self.has_restarted |= event != Event.DOWN
            elif self._stale:
                self._stale.discard(signal)
        self.counts["readings"] += 1

    def _is_new(self, row: Row, item: Item) -> bool:
        """For a buffer's level, a state, and rows that are no later than their machine's last."""
        (time, machine, value, event), slot = row, self._slot(row)
        entry = [event, value if value == value else None]
        seen = self._instant[slot] if time == self._latest[slot] else []
        second_reading = bool(seen) and event <= 0 and seen[-1][0] != Event.REPAIR and seen[-1][1] is not None
        if time < self._latest[slot] or entry in seen or second_reading:
            kind = "late" if time < self._latest[slot] else "repeated"
            self._reject(Rejected(kind, "its machine has been heard from at or after that time"), item)
            return False
        if event == BUFFER and not self._set_buffer(machine, value, item):
            return False
        before = self._instant[slot][-1][1] if self._instant[slot] else None
        if event == RUNNING and value != (
            float(not self._caught_up().machines[machine].down) if before is None else before
        ):
            # Its tag has a delay of its own, and must not make the wear's readings late.
            self._pending.append(
                (max(time, self._latest[machine]), machine, math.nan, Event.UP if value else Event.DOWN)
            )
            self.has_restarted |= bool(value)
        self._latest[slot], self._instant[slot] = time, [*seen, entry]
        return True

    def _set_buffer(self, machine: int, level: float, item: Item) -> bool:
        mates, machines = self._stations.get(machine, [machine]), list(self._plant.machines)
        size = max(machines[i].buffer or 0 for i in mates) if machine < len(machines) else -1
        if not 0 <= level <= size or (self._counts_whole_parts and not level.is_integer()):
            self._reject(Rejected("malformed", f"the buffer after that machine holds from 0 to {max(size, 0):g}"), item)
            return False
        for i in mates:
            machines[i] = with_valid_keys(machines[i], {"buffer_level": level})
        self._plant = with_new_state(self._plant, machines)
        return True

    def _has_sound_clock(self, time: float, item: Item) -> bool:
        """One date from a wrong clock must not make all that follows late. If the wrong ones came first, they go."""
        had_dates, unit = self._has_dates, SECONDS[self._plant.time_unit or "s"]
        seconds, before = time * unit, max(self._latest) * unit
        if abs(seconds - before) < 30 * DAY or before == -math.inf or not self._options.check_sensors:
            self._has_dates = True
            return True
        is_new_start = self.counts["readings"] <= 2 * len(self._steps)
        was_wrong = (is_unset_clock(before) and (had_dates or is_new_start)) or (
            is_new_start and leaps_ahead(before, seconds, 0)
        )
        if was_wrong and not is_unset_clock(seconds) and not leaps_ahead(seconds, clock.time(), 0):
            self._count("wrong_clock", self.counts["readings"])
            self._report(f"forgot the readings so far, whose clock showed {shown_date(before)}")
            self.counts["readings"] = 0
            self._start_from(self.unread)
        elif (abs(seconds - before) > 2 * YEAR and (is_unset_clock(seconds) or is_unset_clock(before))) or leaps_ahead(
            seconds, before, max(self._steps) * unit
        ):
            self._reject(Rejected("wrong_clock", f"the readings before it are from about {shown_date(before)}"), item)
            return False
        self._has_dates = True
        return True

    def _doubt(self, finding: Finding) -> None:
        before = self.counts.get("doubtful", 0)
        if finding.verdict in ("sentinel", "zero", "dropout", "stuck"):
            self.counts["readings"] -= finding.rows
            count = self._count("doubtful", finding.rows)
            if before > ALWAYS_REPORTED and count.bit_length() == before.bit_length():
                return
        self._report(finding.in_words(self._plant.machines[finding.owner].name, self._plant.time_unit))

    def _count(self, kind: str, more: int = 1) -> int:
        """The kinds that are not in KINDS appear once they occur."""
        self.counts[kind] = self.counts.get(kind, 0) + more
        return self.counts[kind]

    def _reject(self, rejected: Rejected, item: Item) -> None:
        """The first few of a kind are reported, and then each doubling."""
        count = self._count(rejected.kind, rejected.count)
        self._told[rejected.kind] = told = self._told.get(rejected.kind, 0) + (not rejected.is_quiet)
        if not rejected.is_quiet and (told <= ALWAYS_REPORTED or not told & (told - 1)):
            self._report(f'{rejected.kind.replace("_", " ")} ({count:,} so far): "{_shown(item)}": {rejected.cause}')

    def silent(self, silence: float | None) -> list[bool]:
        """Time is that of the readings, and goes on by the clock while none come."""
        unit, heard = self._plant.time_unit, [time for time in self._latest if time > -math.inf]
        now = max(heard, default=0) + ((clock.monotonic() - self._heard_at) / SECONDS[unit] if unit else 0)
        count = len(self._caught_up().machines)
        silent, first = [], min([*heard, self._began]) if heard else 0
        gone = {own if own < count else self._channels[own - count].machine for own in self._stale}
        for i, (machine, last) in enumerate(zip(self._caught_up().machines, self._last_heard(), strict=True)):
            allowed = silence or SILENT_STEPS * (self._steps[i] or max(self._steps)) or math.inf
            silent.append(has_signal(machine) and not machine.down and (now - max(last, first) > allowed or i in gone))
        return silent

    def stored(self) -> dict[str, Any]:
        """Its part of the state file."""
        return {
            "machines": [{key: getattr(machine, key) for key in PRESENT} for machine in self.plant().machines],
            "latest": [None if time == -math.inf else time for time in self._latest],
            "instant": self._instant,
            "steps": self._steps,
            "counts": self.counts,
            "header": self.parser.header,
            "decimal": self.parser.settings.decimal,
            "date_order": self.parser.settings.order,
            "has_dates": self._has_dates,
            "ages_run": self.ages_run,
            "given_ages": [machine.age for machine in self.unread.machines],
            "began": self._began if self._began < math.inf else None,
            "stale": sorted(self._stale),
            "sparkplug": self.parser.decoder.sparkplug.stored(),
        }

    def restore(self, content: dict[str, Any]) -> None:
        lacking = 3 * self._signals - len(content["latest"])  # The slots for states came later.
        self._latest = [-math.inf if time is None else time for time in content["latest"]] + [-math.inf] * lacking
        self._instant = content["instant"] + [[] for _ in range(lacking)]
        machines, last_heard, given_ages = [], self._last_heard(), content.get("given_ages")
        for i, (machine, keys) in enumerate(zip(self._plant.machines, content["machines"], strict=True)):
            # What the readings never touched follows the plant file, which may have been edited since.
            heard = max(last_heard[i], self._latest[i + 2 * self._signals]) > -math.inf
            counted = any(self._latest[mate + self._signals] > -math.inf for mate in self._stations.get(i, [i]))
            kept = {key: value for key, value in keys.items() if (counted if key == "buffer_level" else heard)}
            if not heard and given_ages and given_ages[i] == machine.age:  # It has moved on with the clock.
                kept |= {key: keys[key] for key in ("age", "paused_time", "paused_later", "down_since")}
            machines.append(machine.replace(**kept))
        self._plant, self.ages_run = with_new_state(self._plant, machines), content.get("ages_run", True)
        self._steps, self.counts, self._stale = content["steps"], content["counts"], set(content.get("stale", ()))
        self._began = math.inf if content.get("began") is None else content["began"]
        self._has_dates, settings = content.get("has_dates", False), self.parser.settings
        self.parser.use_header(content["header"])
        settings.decimal, settings.order = content.get("decimal"), content.get("date_order")
        self.parser.decoder.sparkplug.restore(content.get("sparkplug", {}))
