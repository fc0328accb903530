"""The monitor: it takes every reading, and evaluates the line as often as there is time for."""

from __future__ import annotations

import json
import math
import time as clock
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Any, Self

import numpy as np

from wearline._base.errors import DataWarning, InputError, warn
from wearline._base.execution import Execution
from wearline.files._disk import PathLike
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._readings import Readings
from wearline.files._signals import Event
from wearline.live._evaluate import Evaluator, positive
from wearline.live._parse import BUFFER, Parser, Rejected, Row
from wearline.live._sources import Source, open_source
from wearline.live._state import StateFile, digest
from wearline.live._update import Update
from wearline.plant._access import check_plant, has_signal, layout_of, with_new_state, with_valid_keys
from wearline.plant._plant import Plant
from wearline.wear._observe import apply_readings

KINDS = ("readings", "malformed", "unknown_machine", "late", "repeated", "oversized")
PRESENT = ("level", "first_time", "first_level", "last_time", "wear_state", "age", "down", "buffer_level")
SIGNAL = ("name", "threshold", "new_level", "wear_model")  # What the stored readings depend on.
ALWAYS_REPORTED, SILENT_STEPS = 20, 10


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
        horizon: float | None = None,
        within: float | None = None,
        alert_failure: float | None = None,
        alert_throughput: float | None = None,
        silence: float | None = None,
        on_problem: Callable[[str], None] | None = None,
        replications: int = 2000,
        seed: int = 0,
        threads: int | None = None,
        read: ReadOptions | None = None,
    ) -> None:
        check_plant(plant)
        self._silence, execution = positive("silence", silence), Execution(seed, threads)
        self._evaluator = Evaluator(plant, horizon, within, alert_failure, alert_throughput, replications, execution)
        self._plant, self._options = plant, read or ReadOptions()
        self._parser, self._report = Parser(plant, self._options), on_problem or (lambda text: warn(text, DataWarning))
        self._stations = {i: station for station in layout_of(plant).stations for i in station}

        # Per machine: the time of its last reading or event with the rows of that instant, and the same for its buffer.
        heard = [m.last_time for m in plant.machines] + [None] * len(plant.machines)
        levels = [m.level for m in plant.machines] * 2
        self._latest = [-math.inf if time is None else time for time in heard]
        self._instant: list[list[Any]] = [[] if t is None else [[0, own]] for t, own in zip(heard, levels, strict=True)]
        self._steps = [0.0] * len(plant.machines)  # A sensor's usual time between readings.
        self._counts = dict.fromkeys(KINDS, 0)
        self._position: Any = None  # How far a file has been read.
        self._pending: list[Row] = []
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
        if self._pending:
            time, owner, value, event = np.array(self._pending).T
            self._pending = []
            readings = Readings(owner.astype(np.intp), time, value, event.astype(np.int8))
            self._plant = apply_readings(self._plant, readings[np.argsort(owner, kind="stable")])
        return self._plant

    def feed(self, lines: str | Iterable[str | Mapping[str, Any]]) -> None:
        """Take lines of CSV or JSON, or mappings like the JSON. What cannot be used is reported and counted.

        Args:
            lines: one text of several lines, or any number of lines and mappings.
        """
        latest, instant, steps, pending = self._latest, self._instant, self._steps, self._pending
        for line in lines.splitlines() if isinstance(lines, str) else lines:
            text = line if isinstance(line, str) else json.dumps(dict(line), default=str)
            try:
                rows = self._parser.rows(text)
            except Rejected as rejected:
                self._reject(rejected.kind, rejected.cause, text)
                continue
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
        if len(pending) > 50_000:
            _ = self.plant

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
            mates, machines = self._stations[machine], list(self._plant.machines)
            size = max(machines[i].buffer or 0 for i in mates)
            if not 0 <= value <= size or (self._plant.material == "parts" and not value.is_integer()):
                self._reject("malformed", f"the buffer after that machine holds from 0 to {size:g}", line)
                return False
            for i in mates:
                machines[i] = with_valid_keys(machines[i], {"buffer_level": value})
            self._plant = with_new_state(self._plant, machines)
        self._latest[slot], self._instant[slot] = time, [*seen, entry]
        return True

    def _reject(self, kind: str, cause: str, line: str) -> None:
        count = self._counts[kind] = self._counts[kind] + 1
        if count <= ALWAYS_REPORTED or not count & (count - 1):  # After the first few, at each doubling.
            self._report(f'{kind.replace("_", " ")} ({count:,} so far): "{line.strip()[:80]}": {cause}')

    def _silent(self) -> list[bool]:
        """Time is that of the readings, and goes on by the clock while none come."""
        unit, heard = self._plant.time_unit, [time for time in self._latest if time > -math.inf]
        now = max(heard, default=0) + ((clock.monotonic() - self._heard_at) / SECONDS[unit] if unit else 0)
        silent, first = [], min(heard, default=0)
        for machine, last, step in zip(self.plant.machines, self._latest, self._steps, strict=False):
            allowed = self._silence or SILENT_STEPS * (step or max(self._steps)) or math.inf
            silent.append(has_signal(machine) and not machine.down and now - max(last, first) > allowed)
        return silent

    def update(self) -> Update:
        """Evaluate the line after all that has been fed."""
        time = max(self._latest)
        return self._evaluator.update(
            self.plant, time if time > -math.inf else None, self._silent(), dict(self._counts)
        )

    def save(self) -> None:
        """Keep all that has been fed in the state file, if there is one."""
        if self._state:
            self._state.save(
                {
                    "plant": self._identity,
                    "machines": [{key: getattr(machine, key) for key in PRESENT} for machine in self.plant.machines],
                    "latest": [None if time == -math.inf else time for time in self._latest],
                    "instant": self._instant,
                    "steps": self._steps,
                    "counts": self._counts,
                    "alerts": sorted(self._evaluator.alerts, key=str),
                    "header": self._parser.header,
                    "position": self._position,
                }
            )

    def _restore(self, content: dict[str, Any], name: str) -> None:
        if content["plant"] != self._identity:
            raise InputError(
                f"{name}: this state is another plant's: its machines, thresholds, wear models or unit of time differ"
            )
        machines = []
        for i, (machine, keys) in enumerate(zip(self._plant.machines, content["machines"], strict=True)):
            # What the readings never touched follows the plant file, which may have been edited since.
            heard = content["latest"][i] is not None
            counted = any(content["latest"][mate + len(self._steps)] is not None for mate in self._stations[i])
            kept = {key: value for key, value in keys.items() if (counted if key == "buffer_level" else heard)}
            machines.append(machine.replace(**kept))
        self._plant = with_new_state(self._plant, machines)
        self._latest = [-math.inf if time is None else time for time in content["latest"]]
        self._instant, self._steps, self._counts = content["instant"], content["steps"], content["counts"]
        self._evaluator.alerts, self._position = {tuple(alert) for alert in content["alerts"]}, content["position"]
        self._parser.use_header(content["header"])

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
            open_source(source, self._position, follow, self._options, self._report),
            True,
            self._silent(),
        )
        due = 0.0
        try:
            while (lines := opened._read()) is not None:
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
