"""The question `listen`: which tags does a broker or a server have, and what would the monitor make of each?"""

import contextlib
import time as clock
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError, check_number, listing
from wearline._base.result import Result
from wearline.files._options import ReadOptions
from wearline.live._cells import BUFFER, RUNNING, Row
from wearline.live._inbox import Message
from wearline.live._mqtt import Mqtt
from wearline.live._opcua import OpcUa
from wearline.live._parse import Parser
from wearline.live._router import Role, Route
from wearline.live._sources import Hookup
from wearline.live.gateways._sample import Rejected, Sample
from wearline.plant._access import check_plant
from wearline.plant._machine import Machine
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.wear._observe import in_zone_of

MOST_TAGS, MOST_NOTES = 5000, 20


@dataclass(frozen=True)
class HeardTag:
    """One series of values.

    Attributes:
        name: a machine's `signal` may be this, or an end of it that no other tag has.
        format: the shape of its messages.
        values: how many came.
        bad: how many of those had no value, or a quality that is not good.
        last: the last value.
        has_time: whether that had a time of its own; if not it is stamped on arrival.
        maps_to: what the monitor would take it as; None for nothing.
    """

    name: str
    format: str
    values: int = 0
    bad: int = 0
    last: str | None = None
    has_time: bool | None = None
    maps_to: str | None = None


@dataclass(frozen=True, repr=False)
class Listening(Result):
    """The answer of `listen`.

    Attributes:
        source: its URL.
        seconds: how long it listened.
        messages: how many came.
        tags: those that were seen, the ones that map to something first.
        unheard: the plant's machines and sensors for which no tag came.
        notes: what could not be read, and what was guessed.
    """

    source: str
    seconds: float
    messages: int
    tags: tuple[HeardTag, ...]
    unheard: tuple[str, ...]
    notes: tuple[str, ...]

    _rows = "tags"
    _plot = "files.listening"

    def _blocks(self) -> list[Block]:
        times = {True: "its own", False: "on arrival", None: ""}
        rows = [
            [t.name, t.format, t.values, t.bad, t.last or "", times[t.has_time], t.maps_to or ""] for t in self.tags
        ]
        blocks: list[Block] = [
            f"{self.source}: {self.messages:,} messages and {len(self.tags):,} tags in {self.seconds:g} s."
        ]
        blocks += [TextTable(["Tag", "Format", "Values", "Bad", "Last", "Time", "Maps to"], rows)] if rows else []
        blocks += [f"No tag came for {listing(self.unheard)}; name one with the key signal."] if self.unheard else []
        return blocks + (["\n".join(f"- {note}" for note in self.notes)] if self.notes else [])


class _Listener:
    def __init__(self, plant: Plant, options: ReadOptions, format: str, has_plant: bool) -> None:
        self.notes, self.tags, self._has_plant = Counter[str](), dict[str, HeardTag](), has_plant
        self.parser = Parser(plant, options, self.note, format)
        self._samples: dict[str, Sample] = {}
        self.heard_in_rows: set[str] = set()

    def note(self, text: str) -> None:
        if text in self.notes or len(self.notes) < MOST_NOTES:
            self.notes[text] += 1

    def _count(self, name: str, shape: str, is_bad: bool, value: Any, **known: Any) -> None:
        if name in self.tags or len(self.tags) < MOST_TAGS:
            own = self.tags.get(name) or HeardTag(name, shape)
            last = None if value is None else str(value)[:24]
            self.tags[name] = replace(own, values=own.values + 1, bad=own.bad + is_bad, last=last, **known)

    def _of_rows(self, topic: str, found: Iterator[list[Row] | Rejected]) -> None:
        router = self.parser.settings.router
        for own in found:
            if isinstance(own, Rejected):
                self._count(topic, "table", own.kind == "bad_quality", None)
                if self._has_plant:
                    self.note(f"{topic}: {own.cause}")
                continue
            for _, owner, value, event in own:
                route = Route({BUFFER: Role.BUFFER, RUNNING: Role.RUNNING}.get(event, Role.WEAR), owner)
                self.heard_in_rows.add(name := router.tags.owner_names[owner])
                self._count(
                    f"{topic}: {name}",
                    "table",
                    False,
                    value,
                    maps_to=router.in_words(route),
                    has_time=not self.parser.settings.is_stamped,
                )

    def hear(self, message: Message) -> None:
        self.parser.settings.arrival = message.arrival
        for shape, piece in self.parser.decoder.of_message(message):
            if not isinstance(piece, list):
                self._of_rows(message.topic, self.parser.table_rows(piece, list))
            for own in piece if isinstance(piece, list) else ():
                if isinstance(own, Rejected):
                    self.note(f"{message.topic}: {own.cause}")
                elif not own.is_stale:
                    self._count(
                        own.full_name,
                        shape,
                        not own.is_good or own.value is None,
                        own.value,
                        has_time=own.time is not None,
                    )
                    self._samples |= {own.full_name: own} if own.full_name in self.tags else {}

    def mapped(self) -> list[HeardTag]:
        """Only now are all the rivals for a machine known."""
        reader = self.parser.samples
        reader.settle(list(self._samples.values()))
        for name, sample in self._samples.items() if self._has_plant else ():
            try:
                if route := reader.route_of(sample):
                    self.tags[name] = replace(self.tags[name], maps_to=self.parser.settings.router.in_words(route))
            except InputError as error:
                self.note(str(error))
        return sorted(self.tags.values(), key=lambda tag: (tag.maps_to is None, tag.name))


def listen(
    url: str,
    topic: str | Sequence[str] = "#",
    *,
    plant: Plant | None = None,
    seconds: float = 5,
    format: str = "auto",
    read: ReadOptions | None = None,
) -> Listening:
    """Listen briefly to an MQTT broker or an OPC UA server, and show its tags. It never writes to either.

    Args:
        url: ``mqtt://``, ``mqtts://`` or ``opc.tcp://``, with credentials as for `Mqtt` and `OpcUa`.
        topic: for a broker.
        plant: also say what each tag would map to.
        seconds: how long to listen.
        format: as for `Monitor`.
        read: how to read the messages, where the guess is wrong.

    Returns:
        The tags, and what could not be read.

    Raises:
        InputError: if the broker or server cannot be reached, or refuses.
    """
    seconds, source = check_number("seconds", seconds), OpcUa(url) if url.startswith("opc.") else Mqtt(url, topic)
    if plant is not None:
        check_plant(plant)
    apart = Plant(machines=[Machine(name="\ufffd")], time_unit="s") if plant is None else modes_apart(plant)
    listener, count = _Listener(apart, in_zone_of(apart, read), format, plant is not None), 0
    router = listener.parser.settings.router
    if isinstance(source, OpcUa):
        source._lists_all = True
    with contextlib.closing(source):
        source._start(Hookup(listener.note, router=router if plant else None))
        end = clock.monotonic() + seconds
        while clock.monotonic() < end:
            for message in source._read():
                count += 1
                listener.hear(message)
    for name in source._offered[:MOST_TAGS] if isinstance(source, OpcUa) else ():
        listener.tags.setdefault(name, HeardTag(name, "opcua"))
    if not count and not any(note.startswith("nothing has come") for note in listener.notes):
        listener.note(f"nothing has come {source._silence_in_words()}; or listen for longer")
    tags = tuple(listener.mapped())
    unheard = tuple(name for name in router.unrouted() if name not in listener.heard_in_rows)
    return Listening(url, seconds, count, tags, unheard, tuple(listener.notes))
