"""Messages that have been acknowledged and are not yet in the monitor's state, as numbered files in a folder.

A file is a run of records: a checksum of the rest, `HEAD`, the topic and the payload. Each start of a receiver begins a
new file, so a record that was cut short is the last of its file. This format is stored by users: never change it.
"""

import contextlib
import os
import struct
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wearline.live._lock import try_lock

MAX_MESSAGE = 1 << 20
FILE_SIZE, BLOCK = 1 << 22, 1 << 19
CHECKSUM = struct.Struct("<I")
HEAD = struct.Struct("<dHBHI")  # Arrival, packet number, flags, and the lengths of the topic and the payload.
RETAINED, OVERSIZED = 1, 2


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrival: float  # In seconds since 1970.
    flags: int = 0
    number: int = 0  # Of its packet.


def _numbers(folder: Path) -> list[int]:
    return sorted(int(path.stem) for path in folder.glob("*.messages") if path.stem.isdecimal())


def _path(folder: Path, number: int) -> Path:
    return folder / f"{number:012}.messages"


def _records(data: bytes) -> Iterator[tuple[Message, int]]:
    """The whole ones at its beginning, each with its end."""
    end = 0
    while (topic_at := end + CHECKSUM.size + HEAD.size) <= len(data):
        arrival, number, flags, topic_size, size = HEAD.unpack_from(data, end + CHECKSUM.size)
        begin, end = end, topic_at + topic_size + size
        if end > len(data) or zlib.crc32(data[begin + CHECKSUM.size : end]) != CHECKSUM.unpack_from(data, begin)[0]:
            return
        topic = data[topic_at : topic_at + topic_size].decode(errors="replace")
        yield Message(topic, data[topic_at + topic_size : end], arrival, flags, number), end


class InboxWriter:
    def __init__(self, folder: Path, after: int) -> None:
        """Its files are numbered above `after`. It waits for an earlier receiver to end."""
        self._lock = open(folder / "lock", "ab")  # noqa: SIM115
        deadline = time.monotonic() + 10
        while not try_lock(self._lock):
            if time.monotonic() > deadline:
                raise OSError("another receiver is using it")
            time.sleep(0.05)
        self._folder, self._number = folder, max([after, *_numbers(folder)])
        self._file, self._size, self._is_flushed = -1, FILE_SIZE, True
        self._retired: list[int] = []
        self._held: list[bytes] = []

    def recent(self) -> Iterator[Message]:
        for number in _numbers(self._folder)[-2:]:
            with contextlib.suppress(FileNotFoundError):
                yield from (message for message, _ in _records(_path(self._folder, number).read_bytes()))

    def hold(self, topic: bytes, payload: bytes, flags: int = 0, number: int = 0) -> None:
        if len(payload) > MAX_MESSAGE:
            payload, flags = payload[:80], flags | OVERSIZED
        body = HEAD.pack(time.time(), number, flags, len(topic), len(payload)) + topic + payload
        self._held += (CHECKSUM.pack(zlib.crc32(body)), body)

    def store(self) -> None:
        """Once this returns, the messages that were held outlive the end of any process."""
        if not self._held:
            return
        if self._size >= FILE_SIZE:
            self._number, self._size, before = self._number + 1, 0, self._file
            how = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            self._file = os.open(_path(self._folder, self._number), how, 0o666)
            self._retired += [before] if before >= 0 else []
        data, self._held = b"".join(self._held), []
        if os.write(self._file, data) < len(data):
            raise OSError("the disk is full")
        self._size, self._is_flushed = self._size + len(data), False

    def add(self, topic: bytes, payload: bytes, flags: int = 0) -> None:
        self.hold(topic, payload, flags)
        self.store()

    def flush(self) -> None:
        """After this they outlive a loss of power too. Another thread may call it."""
        while self._retired:
            os.fsync(file := self._retired.pop())
            os.close(file)
        if not self._is_flushed:
            self._is_flushed = True
            os.fsync(self._file)


class InboxReader:
    def __init__(self, folder: Path, number: int, offset: int) -> None:
        self._folder, self.number, self.offset = folder, number, offset
        self.has_more = False
        self.skipped_bytes = 0  # Of records that were cut short or damaged.

    def _from_here(self, size: int) -> tuple[list[Message], int]:
        """With the bytes that were read and are left over."""
        try:
            with open(_path(self._folder, self.number), "rb") as file:
                file.seek(self.offset)
                data = file.read(size)
        except FileNotFoundError:
            return [], 0
        found = list(_records(data))
        used = found[-1][1] if found else 0
        self.offset, self.has_more = self.offset + used, len(data) == size
        return [message for message, _ in found], len(data) - used

    def read(self) -> list[Message]:
        while True:
            # Look before reading, so that nothing is added to this file in between.
            later = [number for number in _numbers(self._folder) if number > self.number]
            messages, left = self._from_here(BLOCK)
            if not messages and left:
                messages, left = self._from_here(FILE_SIZE + 2 * MAX_MESSAGE)
            self.has_more |= bool(later)
            if messages or not later:
                return messages
            self.number, self.offset, self.skipped_bytes = later[0], 0, self.skipped_bytes + left

    def forget_read_files(self) -> None:
        """The one before stays, by which a new receiver knows a message that is sent again."""
        for number in [own for own in _numbers(self._folder) if own < self.number][:-1]:
            with contextlib.suppress(OSError):
                _path(self._folder, number).unlink()
