"""The monitor: it takes every reading, and evaluates the line as often as there is time for."""

from __future__ import annotations

import itertools
import json
import math
import time as clock
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Any, Self

import numpy as np

from wearline._base.errors import DataWarning, InputError, warn
from wearline._base.execution import Execution
from wearline.files._clocks import DAY, YEAR, is_unset_clock, leaps_ahead
from wearline.files._dates import shown_date
from wearline.files._disk import PathLike
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._signal_columns import Event
from wearline.files._units import SECONDS
from wearline.live._cells import BUFFER, Rejected, Row
from wearline.live._evaluate import Evaluator, optional_time
from wearline.live._parse import Parser
from wearline.live._sources import Source, open_source
from wearline.live._state import StateFile, digest
from wearline.live._update import Update
from wearline.plant._access import check_plant, has_signal, layout_of, present_of, with_new_state, with_valid_keys
from wearline.plant._parts import modes_apart, modes_within
from wearline.plant._plant import Plant
from wearline.wear._observe import apply_readings, in_zone_of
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
SIGNAL = ("name", "threshold", "new_level", "wear_model")  # What the stored readings depend on.
ALWAYS_REPORTED, SILENT_STEPS, MOST_PENDING, LOOK_AHEAD = 20, 10, 50_000, 5000


class Monitor:
    """Follows a plant's readings: `feed` it lines and ask for an `update`, or let it `run` on a source.

    Args:
        plant: at its health before the readings.
        state: a file from which it resumes, and in which `save` keeps what it has seen.
        horizon: also forecast this far ahead, and find the windows.
        within: the time for each machine's chance of failure; the horizon unless given.
        alert_failure: raise an alert when that chance reaches this.
        alert_throughput: raise an alert when the throughput falls to this.
        silence: flag a sensor after this time with no reading; ten of its usual steps unless given.
        on_problem: takes a sentence about input that was not used; it is a `DataWarning` unless given.
        replications, seed, threads: of the forecast and the windows.
        read: how to read the lines, where the guess is wrong.

    Raises:
        InputError: if the state is damaged, in use or another plant's, or an argument is out of range.
    """

    def __init__(
        self,
        plant: Plant,
        *,
        state: PathLike | None = None,
        horizon: float | str | None = None,
        within: float | str | None = None,
        alert_failure: float | None = None,
        alert_throughput: float | str | None = None,
        silence: float | str | None = None,
        on_problem: Callable[[str], None] | None = None,
        replications: int = 2000,
        seed: int = 0,
        threads: int | None = None,
        read: ReadOptions | None = None,
    ) -> None:
        check_plant(plant)
        self._silence, execution = optional_time("silence", silence, plant), Execution(seed, threads)
        self._evaluator = Evaluator(plant, horizon, within, alert_failure, alert_throughput, replications, execution)
        self._stations = {i: station for station in layout_of(plant).stations for i in station}
        self._whole = self._shown = plant
        plant = self._plant = self._shown_from = modes_apart(plant)  # Each failure mode is followed like a machine.
        self._options = in_zone_of(plant, read)
        self._report = on_problem or (lambda text: warn(text, DataWarning))
        self._parser = Parser(plant, self._options, self._report)
        self._channels, self._is_in_backlog = self._parser.settings.tags.channels, False
        self._unread = plant  # To return to, if the first readings turn out to have had a wrong clock.

        self._start_from(plant)
        self._counts = dict.fromkeys(KINDS, 0)
        self._position: Any = None  # How far a file has been read.
        self._heard_at = clock.monotonic()
        self._identity = digest(
            [plant.time_unit, [[own.get(key) for key in SIGNAL] for own in plant.to_dict()["machine"]]]
        )
        self._state = None if state is None else StateFile(state)
        try:
            if self._state and (content := self._state.load()):
                self._restore(content, self._state.path)
        except BaseException:
            self.close()
            raise

    def _start_from(self, plant: Plant) -> None:
        # Per machine: the time of its last reading or event with the rows of that instant, and the same for its buffer.
        # A machine with several sensors has a place for each, after all machines.
        count = len(plant.machines) + len(self._channels)
        heard = [*map(last_screened, plant.machines), *[None] * (2 * count - len(plant.machines))]
        levels = [*(m.level for m in plant.machines), *[None] * (2 * count - len(plant.machines))]
        self._plant, self._pending = plant, list[Row]()
        self._latest = [-math.inf if time is None else time for time in heard]
        self._instant: list[list[Any]] = [[] if t is None else [[0, own]] for t, own in zip(heard, levels, strict=True)]
        self._steps = [0.0] * count  # A sensor's usual time between readings.
        self._has_dates = False
        self._ages_run = present_of(plant).last_signal is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the state file. It does not save."""
        if self._state:
            self._state.close()

    @property
    def plant(self) -> Plant:
        """At its present health."""
        if (apart := self._settled()) is not self._shown_from:
            self._shown, self._shown_from = modes_within(apart, self._whole), apart
        return self._shown

    def _caught_up(self) -> Plant:
        if self._pending:
            time, owner, value, event = np.array(self._pending).T
            self._pending = []
            readings = Readings(owner.astype(np.intp), time, value, event.astype(np.int8))
            readings = readings[np.argsort(owner, kind="stable")].by_machine(len(self._plant.machines), self._channels)
            states: SensorStates = {}
            if self._options.check_sensors:
                readings, states, findings = screen_plant(self._plant, readings)
                for finding in findings:
                    self._doubt(finding)
            self._plant = apply_readings(self._plant, readings, states, ages_run=self._ages_run)
        return self._plant

    def _settled(self) -> Plant:
        """The keys' ages hold at the end of what the source already held, and advance from there."""
        plant = self._caught_up()
        self._ages_run |= not self._is_in_backlog and present_of(plant).last_signal is not None
        return plant

    def _last_heard(self) -> list[float]:
        """By machine."""
        times = self._latest[: len(self._plant.machines)]
        for k, channel in enumerate(self._channels, len(times)):
            times[channel.machine] = max(times[channel.machine], self._latest[k])
        return times

    def feed(self, lines: str | Iterable[str | Mapping[str, Any]]) -> None:
        """Take lines of CSV or JSON, or mappings like the JSON. What cannot be used is reported and counted.

        Args:
            lines: one text of several lines, or any number of lines and mappings.
        """
        if isinstance(lines, str):
            lines = lines.splitlines()
        remaining = (line if isinstance(line, str) else json.dumps(dict(line), default=str) for line in lines)
        while texts := list(itertools.islice(remaining, MOST_PENDING)):
            self._feed(texts)
            if len(self._pending) >= MOST_PENDING:
                self._caught_up()

    def _feed(self, texts: list[str]) -> None:
        latest, instant, steps, pending = self._latest, self._instant, self._steps, self._pending
        settings, number = self._parser.settings, 0

        def following() -> list[str]:
            return texts[number + 1 : number + 1 + LOOK_AHEAD]

        for number, text in enumerate(texts):  # noqa: B007
            settings.is_calendar = False
            try:
                rows = self._parser.rows(text, following)
            except Rejected as rejected:
                self._reject(rejected.kind, rejected.cause, text)
                continue
            if rows and (settings.is_calendar or self._has_dates):
                if not self._has_sound_clock(rows[0][0], text):
                    continue
                latest, instant, steps, pending = self._latest, self._instant, self._steps, self._pending
            for row in rows:
                time, machine, value, event = row
                slot = machine + len(steps) * (event == BUFFER)
                if time > latest[slot] and event != BUFFER:
                    if not event and (step := time - latest[slot]) < math.inf:
                        steps[machine] = 0.8 * steps[machine] + 0.2 * step if steps[machine] else step
                    latest[slot], instant[slot] = time, [[event, value if value == value else None]]
                elif not self._is_new(row, slot, text):
                    continue
                if event != BUFFER:
                    pending.append(row)
                    if event and event != Event.DOWN:
                        self._evaluator.restarted = True
                self._counts["readings"] += 1
            self._heard_at = clock.monotonic()

    def _has_sound_clock(self, time: float, line: str) -> bool:
        """One date from a wrong clock must not make all that follows late. If the wrong ones came first, they go."""
        had_dates, unit = self._has_dates, SECONDS[self._plant.time_unit or "s"]
        seconds, before = time * unit, max(self._latest) * unit
        if abs(seconds - before) < 30 * DAY or before == -math.inf or not self._options.check_sensors:
            self._has_dates = True
            return True
        is_new_start = self._counts["readings"] <= 2 * len(self._steps)
        was_wrong = (is_unset_clock(before) and (had_dates or is_new_start)) or (
            is_new_start and leaps_ahead(before, seconds, 0)
        )
        if was_wrong and not is_unset_clock(seconds) and not leaps_ahead(seconds, clock.time(), 0):
            self._count("wrong_clock", self._counts["readings"])
            self._report(f"forgot the readings so far, whose clock showed {shown_date(before)}")
            self._counts["readings"] = 0
            self._start_from(self._unread)
        elif (abs(seconds - before) > 2 * YEAR and (is_unset_clock(seconds) or is_unset_clock(before))) or leaps_ahead(
            seconds, before, max(self._steps) * unit
        ):
            self._reject("wrong_clock", f"the readings before it are from about {shown_date(before)}", line)
            return False
        self._has_dates = True
        return True

    def _doubt(self, finding: Finding) -> None:
        before = self._counts.get("doubtful", 0)
        if finding.verdict in ("sentinel", "zero", "dropout", "stuck"):
            self._counts["readings"] -= finding.rows
            count = self._count("doubtful", finding.rows)
            if before > ALWAYS_REPORTED and count.bit_length() == before.bit_length():
                return
        self._report(finding.in_words(self._plant.machines[finding.owner].name, self._plant.time_unit))

    def _count(self, kind: str, more: int = 1) -> int:
        """The kinds that are not in KINDS appear once they occur."""
        self._counts[kind] = self._counts.get(kind, 0) + more
        return self._counts[kind]

    def _is_new(self, row: Row, slot: int, line: str) -> bool:
        """For a buffer's level, and for rows that are no later than their machine's last."""
        time, machine, value, event = row
        entry, seen = (
            [event, value if value == value else None],
            self._instant[slot] if time == self._latest[slot] else [],
        )
        second_reading = bool(seen) and event <= 0 and seen[-1][0] != Event.REPAIR and seen[-1][1] is not None
        if time < self._latest[slot] or entry in seen or second_reading:
            kind = "late" if time < self._latest[slot] else "repeated"
            self._reject(kind, "its machine has been heard from at or after that time", line)
            return False
        if event == BUFFER:
            mates, machines = self._stations.get(machine, [machine]), list(self._plant.machines)
            size = max(machines[i].buffer or 0 for i in mates)
            if not 0 <= value <= size or (self._evaluator.counts_whole_parts and not value.is_integer()):
                self._reject("malformed", f"the buffer after that machine holds from 0 to {size:g}", line)
                return False
            for i in mates:
                machines[i] = with_valid_keys(machines[i], {"buffer_level": value})
            self._plant = with_new_state(self._plant, machines)
        self._latest[slot], self._instant[slot] = time, [*seen, entry]
        return True

    def _reject(self, kind: str, cause: str, line: str) -> None:
        count = self._count(kind)
        if count <= ALWAYS_REPORTED or not count & (count - 1):  # After the first few, at each doubling.
            self._report(f'{kind.replace("_", " ")} ({count:,} so far): "{line.strip()[:80]}": {cause}')

    def _silent(self) -> list[bool]:
        """Time is that of the readings, and goes on by the clock while none come."""
        unit, heard = self._plant.time_unit, [time for time in self._latest if time > -math.inf]
        now = max(heard, default=0) + ((clock.monotonic() - self._heard_at) / SECONDS[unit] if unit else 0)
        silent, first = [], min(heard, default=0)
        for machine, last, step in zip(self._caught_up().machines, self._last_heard(), self._steps, strict=False):
            allowed = self._silence or SILENT_STEPS * (step or max(self._steps)) or math.inf
            silent.append(has_signal(machine) and not machine.down and now - max(last, first) > allowed)
        return silent

    def update(self) -> Update:
        """Evaluate the line after all that has been fed."""
        plant, time = self.plant, max(self._latest)
        return self._evaluator.update(plant, time if time > -math.inf else None, self._silent(), dict(self._counts))

    def save(self) -> None:
        """Keep all that has been fed in the state file, if there is one."""
        if self._state:
            self._state.save(
                {
                    "plant": self._identity,
                    "machines": [
                        {key: getattr(machine, key) for key in PRESENT} for machine in self._settled().machines
                    ],
                    "latest": [None if time == -math.inf else time for time in self._latest],
                    "instant": self._instant,
                    "steps": self._steps,
                    "counts": self._counts,
                    "alerts": sorted(self._evaluator.alerts, key=str),
                    "header": self._parser.header,
                    "decimal": self._parser.settings.decimal,
                    "date_order": self._parser.settings.order,
                    "has_dates": self._has_dates,
                    "position": self._position,
                    "ages_run": self._ages_run,
                    "given_ages": [machine.age for machine in self._unread.machines],
                }
            )

    def _restore(self, content: dict[str, Any], name: str) -> None:
        if content["plant"] != self._identity:
            raise InputError(
                f"{name}: this state is another plant's: its machines, thresholds, wear models or unit of time differ"
            )
        self._latest = [-math.inf if time is None else time for time in content["latest"]]
        machines, last_heard, given_ages = [], self._last_heard(), content.get("given_ages")
        for i, (machine, keys) in enumerate(zip(self._plant.machines, content["machines"], strict=True)):
            # What the readings never touched follows the plant file, which may have been edited since.
            heard = last_heard[i] > -math.inf
            counted = any(content["latest"][mate + len(self._steps)] is not None for mate in self._stations.get(i, [i]))
            kept = {key: value for key, value in keys.items() if (counted if key == "buffer_level" else heard)}
            if not heard and given_ages and given_ages[i] == machine.age:  # It has moved on with the clock.
                kept |= {key: keys[key] for key in ("age", "paused_time", "paused_later", "down_since")}
            machines.append(machine.replace(**kept))
        self._plant, self._ages_run = with_new_state(self._plant, machines), content.get("ages_run", True)
        self._instant, self._steps, self._counts = content["instant"], content["steps"], content["counts"]
        self._evaluator.alerts, self._position = {tuple(alert) for alert in content["alerts"]}, content["position"]
        self._parser.use_header(content["header"])
        self._parser.settings.decimal, self._parser.settings.order = content.get("decimal"), content.get("date_order")
        self._has_dates = content.get("has_dates", False)

    def run(self, source: PathLike | IO[bytes] | Source, *, follow: bool = True) -> Iterator[Update]:
        """Yield an update after each batch of readings, and when a sensor falls silent.

        Args:
            source: a file's path, a binary stream, or an `Mqtt`.
            follow: at the end of a file, wait for it to grow.

        Returns:
            An iterator of updates.

        Raises:
            InputError: if the source cannot be opened.
        """
        opened, unreported, silent = (
            open_source(source, self._position, follow, self._parser),
            True,
            self._silent(),
        )
        due, self._is_in_backlog = 0.0, not self._ages_run
        try:
            while (lines := opened._read()) is not None:
                self._is_in_backlog &= not opened._is_caught_up(bool(lines))
                if lines:
                    self.feed(lines)
                    self._position, unreported = opened._position, True
                    self.save()
                    opened._confirm()
                is_behind = bool(lines) and opened._has_more()
                # While readings are waiting, evaluations take at most a fifth of the time.
                if (unreported or silent != self._silent()) and not (is_behind and clock.monotonic() < due):
                    started, active = clock.monotonic(), set(self._evaluator.alerts)
                    update = self.update()
                    cost = clock.monotonic() - started
                    due, unreported, silent = (
                        clock.monotonic() + max(4 * cost, 0.2),
                        False,
                        [m.silent for m in update.machines],
                    )
                    yield update
                    if active != self._evaluator.alerts:  # Only now, so that an alert is repeated rather than lost.
                        self.save()
            self._is_in_backlog = False
            if unreported:
                yield self.update()
            self.save()
        finally:
            opened.close()


def monitor(
    plant: Plant, signals: PathLike | IO[bytes] | Source, *, follow: bool = True, **settings: Any
) -> Iterator[Update]:
    """Updates of a plant from a growing file, a binary stream or an `Mqtt`; the `settings` are those of `Monitor`.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        signals: the source of the readings.
        follow: at the end of a file, wait for it to grow.
        settings: the keywords of `Monitor`.

    Returns:
        An iterator of updates.

    Raises:
        InputError: if the source or the state cannot be opened.
    """
    with Monitor(plant, **settings) as own:
        yield from own.run(signals, follow=follow)
