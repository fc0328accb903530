"""The monitor: it takes every reading, and evaluates the line as often as there is time for."""

from __future__ import annotations

import itertools
import json
import socket
import time as clock
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, Self

from wearline._base.errors import DataWarning, InputError, warn
from wearline._base.execution import Execution
from wearline.files._disk import PathLike
from wearline.files._options import ReadOptions
from wearline.live._evaluate import Evaluator, optional_time
from wearline.live._intake import MOST_PENDING, Intake
from wearline.live._sources import Hookup, Source, open_source
from wearline.live._state import StateFile, digest
from wearline.live._update import Update
from wearline.plant._access import check_plant
from wearline.plant._parts import modes_within
from wearline.plant._plant import Plant
from wearline.wear._observe import in_zone_of

SIGNAL = ("name", "threshold", "new_level", "wear_model")  # What the stored readings depend on.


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
        format: of the messages, where the guess is wrong: ``"table"`` for CSV and flat JSON, ``"telegraf"``,
            ``"influx"``, ``"kepware"``, ``"opcua"``, ``"sparkplug"``, or ``"topic"`` if the tag is in the topic.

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
        format: str = "auto",
    ) -> None:
        check_plant(plant)
        self._silence, execution = optional_time("silence", silence, plant), Execution(seed, threads)
        self._evaluator = Evaluator(plant, horizon, within, alert_failure, alert_throughput, replications, execution)
        self._report = on_problem or (lambda text: warn(text, DataWarning))
        self._intake = Intake(plant, in_zone_of(plant, read), self._report, format, self._evaluator.counts_whole_parts)
        self._whole, self._shown, self._shown_from = plant, plant, self._intake.unread
        self._position: Any = None  # How far a file or the inbox has been read.
        self._clients: dict[str, str] | None = {}  # Its names at a broker, by topics; None if its state is too old.
        machines = self._intake.unread.to_dict()["machine"]
        self._identity = digest([plant.time_unit, [[own.get(key) for key in SIGNAL] for own in machines]])
        self._state = None if state is None else StateFile(state)
        try:
            if self._state and (content := self._state.load()):
                self._restore(content, self._state.path)
            elif self._state:  # What an earlier state had yet to read is not this one's.
                for path in self._state.inbox.glob("*.messages"):
                    path.unlink()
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
        if (apart := self._intake.plant()) is not self._shown_from:
            self._shown, self._shown_from = modes_within(apart, self._whole), apart
        return self._shown

    def feed(self, lines: str | Iterable[str | Mapping[str, Any]]) -> None:
        """Take lines of CSV, JSON or line protocol, or mappings. What cannot be used is reported and counted.

        Args:
            lines: one text of several lines, or any number of lines and mappings.
        """
        if isinstance(lines, str):
            lines = lines.splitlines()
        remaining = (line if isinstance(line, str) else json.dumps(dict(line), default=str) for line in lines)
        while texts := list(itertools.islice(remaining, MOST_PENDING)):
            self._intake.take(texts)

    def update(self) -> Update:
        """Evaluate the line after all that has been fed."""
        plant, intake = self.plant, self._intake
        self._evaluator.restarted, intake.has_restarted = intake.has_restarted, False
        return self._evaluator.update(plant, intake.time, intake.silent(self._silence), dict(intake.counts))

    def save(self) -> None:
        """Keep all that has been fed in the state file, if there is one."""
        if self._state:
            own = {"plant": self._identity, "alerts": sorted(self._evaluator.alerts, key=str)}
            self._state.save(own | {"position": self._position, "clients": self._clients} | self._intake.stored())

    def _restore(self, content: dict[str, Any], name: str) -> None:
        if content["plant"] != self._identity:
            raise InputError(
                f"{name}: this state is another plant's: its machines, thresholds, wear models or unit of time differ"
            )
        self._intake.restore(content)
        self._evaluator.alerts, self._position = {tuple(alert) for alert in content["alerts"]}, content["position"]
        self._clients = content.get("clients")

    def _client_id(self, topics: str) -> tuple[str, bool]:
        """With whether it has been used before. It is in the state, and so moves with that to any host."""
        assert self._state
        if self._clients is None:  # The broker knows it by the name that went with such a state.
            known = digest([str(Path(self._state.path).resolve()), topics, socket.gethostname()])
            self._clients, is_old = {topics: f"wearline{known[:15]}"}, False
        else:
            is_old = topics in self._clients and bool(self._position)
        client_id = self._clients.setdefault(topics, f"wearline{uuid.uuid4().hex[:15]}")
        self.save()
        return client_id, is_old

    def run(self, source: PathLike | IO[bytes] | Source, *, follow: bool = True) -> Iterator[Update]:
        """Yield an update after each batch of readings, and when a sensor falls silent.

        Args:
            source: a file's path, a binary stream, an `Mqtt` or an `OpcUa`.
            follow: at the end of a file, wait for it to grow.

        Returns:
            An iterator of updates.

        Raises:
            InputError: if the source cannot be opened.
        """
        intake, state = self._intake, self._state
        hookup = Hookup(
            self._report,
            self._position,
            state.inbox if state else None,
            self._client_id if state else None,
            intake.parser.settings.router,
        )
        opened = open_source(source, hookup, follow, intake.parser)
        unreported, silent = True, intake.silent(self._silence)
        due, intake.is_in_backlog = 0.0, not intake.ages_run
        try:
            while (lines := opened._read()) is not None:
                intake.is_in_backlog &= not opened._is_caught_up(bool(lines))
                if lines:
                    intake.take(lines)
                    self._position, unreported = opened._position, True
                    self.save()
                    opened._confirm()
                is_behind = bool(lines) and opened._has_more()
                # While readings are waiting, evaluations take at most a fifth of the time.
                if (unreported or silent != intake.silent(self._silence)) and not (
                    is_behind and clock.monotonic() < due
                ):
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
            intake.is_in_backlog = False
            if unreported:
                yield self.update()
            self.save()
        finally:
            opened.close()


def monitor(
    plant: Plant, signals: PathLike | IO[bytes] | Source, *, follow: bool = True, **settings: Any
) -> Iterator[Update]:
    """Updates of a plant from a growing file, a binary stream or a remote source; the `settings` are those of
    `Monitor`.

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
