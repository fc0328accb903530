"""Where lines come from: a file that grows and is rotated, or a stream."""

import contextlib
import csv
import functools
import hashlib
import io
import os
import queue
import re
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from wearline._base.errors import InputError, collecting_warnings
from wearline.files._compressed import is_packed, unpacked
from wearline.files._disk import MAX_TABLE_BYTES, PathLike, naming_errors, read_bytes
from wearline.files._encodings import find_encoding
from wearline.files._options import ReadOptions
from wearline.files._sharing import open_to_follow
from wearline.files._sources import WORKBOOK_MARKS, as_text, open_cells
from wearline.live._decode import MAX_LINE
from wearline.live._inbox import Message
from wearline.live._parse import Parser
from wearline.live._router import Router

WAIT, BLOCK, HEAD, PREVIEW = 0.1, 1 << 18, 512, 1 << 22


@dataclass(frozen=True)
class Hookup:
    """What a source on the network gets from its reader."""

    report: Callable[[str], None] = lambda text: None
    position: Any = None
    inbox: Path | None = None  # Where messages outlive the reader.
    identity: Callable[[str], tuple[str, bool]] | None = None  # For these topics, and whether it was used before.
    router: Router | None = None


class Source:
    _position: Any = None  # What the state file needs to resume after the lines that were last read.

    def _start(self, hookup: Hookup) -> None:
        pass

    def _command(self, topic: str, payload: bytes) -> bool:
        """Send this to the plant, if that is allowed."""
        return False

    def _read(self) -> Sequence[str | Message] | None:
        """The lines that have come, after a short wait if there are none; None at the end."""
        raise NotImplementedError

    def _has_more(self) -> bool:
        return False

    def _is_caught_up(self, has_read: bool) -> bool:
        """Whether all that it held at the start has been read."""
        return not self._has_more()

    def _confirm(self) -> None:
        """The lines that were last read are safe."""

    def close(self) -> None:
        pass


class Lines:
    """Cuts bytes into whole lines. Of an endless line it keeps just enough to show that it is too long."""

    def __init__(self, encoding: str | None, expected: Sequence[str], head: bytes = b"") -> None:
        """`head` is the beginning of the text, if the bytes to come are from further on."""
        self._given, self._expected, self._rest, self.waiting = encoding, expected, b"", 0
        self._encoding: str | None = None  # Unless it is UTF-8 wherever that fits.
        self._newline, self._line_end = b"", "\n"
        self._begin(head)

    def _begin(self, head: bytes) -> None:
        if self._newline or not head:
            return
        if b"\0" in head[:8] or head.startswith((b"\xff\xfe", b"\xfe\xff")):
            with contextlib.suppress(InputError):
                self._given = find_encoding(
                    head, "the signals", None if self._given in ("utf-16", "utf-32") else self._given
                )
        is_wide = re.fullmatch(r"utf.?(16|32).?[lb]e", self._given or "", re.IGNORECASE)
        if not is_wide and b"\n" not in head and b"\r" in head[:-1]:  # As old Macs and some loggers end their lines.
            self._line_end = "\r"
        self._newline = self._line_end.encode(is_wide[0] if is_wide else "ascii")

    def _decode(self, data: bytes) -> str:
        if self._given:
            return data.decode(self._given, "replace")
        if data.isascii():
            return data.decode()
        if self._encoding in (None, "utf-8"):
            self._encoding = find_encoding(data.replace(b"\0", b""), "the signals", None, self._expected)
        elif self._encoding in ("cp1252", "latin-1"):  # One damaged line must not spoil all later ones.
            with contextlib.suppress(UnicodeError):
                return data.decode()
        return data.decode(self._encoding, "replace")

    def cut(self, data: bytes) -> list[str]:
        self._begin(data)
        joined, newline = self._rest + data, self._newline or b"\n"
        end = joined.rfind(newline)
        while end > 0 and end % len(newline):  # Halves of two other characters.
            end = joined.rfind(newline, 0, end + len(newline) - 1)
        rest = joined[end + len(newline) :] if end >= 0 else joined
        self._rest, self.waiting = rest[: 4 * MAX_LINE + 4], len(rest) if end >= 0 else self.waiting + len(data)
        return self._decode(joined[:end]).split(self._line_end) if end >= 0 else []

    def finish(self) -> list[str]:
        return self.cut(self._newline) if self._rest else []


NewLines = Callable[[bytes], Lines]  # From the text's beginning.


def drain(waiting: "queue.Queue[Any]", most: int) -> list[Any]:
    items = []
    with contextlib.suppress(queue.Empty):
        items.append(waiting.get(timeout=WAIT))
        while len(items) < most:
            items.append(waiting.get_nowait())
    return items


class Stream(Source):
    """A thread reads ahead a little, so that silence can be noticed while the stream blocks."""

    def __init__(self, stream: IO[bytes], new_lines: NewLines) -> None:
        self._lines, self._ended, self._first_read = new_lines(b""), False, 0.0
        self._blocks: queue.Queue[bytes] = queue.Queue(16)
        stream = getattr(stream, "buffer", stream)
        # Unbuffered where possible: a thread that holds the buffer's lock would block the interpreter's exit.
        read = getattr(stream, "raw", stream).read
        threading.Thread(target=self._pump, args=[read], daemon=True).start()

    def _pump(self, read: Callable[[int], bytes | str]) -> None:
        with contextlib.suppress(OSError, ValueError):
            while block := read(1 << 16):
                self._blocks.put(block if isinstance(block, bytes) else block.encode())
        self._blocks.put(b"")

    def _read(self) -> list[str] | None:
        if self._ended:
            return None
        blocks = drain(self._blocks, 8)
        self._ended = b"" in blocks
        return self._lines.cut(b"".join(blocks)) + (self._lines.finish() if self._ended else [])

    def _has_more(self) -> bool:
        return not self._blocks.empty()

    def _is_caught_up(self, has_read: bool) -> bool:
        """A sender that is still copying an old file may fall behind for a moment."""
        self._first_read = self._first_read or (time.monotonic() if has_read else 0)
        return (
            bool(self._first_read)
            and not self._has_more()
            and (not has_read or time.monotonic() > self._first_read + 2)
        )


class GrowingFile(Source):
    """A position is an offset, with a fingerprint of the file's beginning that recognises it under any name."""

    def __init__(self, path: PathLike, position: Any, follow: bool, new_lines: NewLines) -> None:
        self._path, self._follow, self._new_lines = Path(path), follow, new_lines
        with naming_errors(path, "read"):
            self._begin(self._path)
            # If it was rotated while nobody watched, the rest of the old file, and any after it, come first.
            older = [
                p
                for p in self._path.parent.iterdir()
                if p.name.startswith(self._path.stem) and p != self._path and p.is_file()
            ]
            chain = [*sorted(older, key=lambda p: p.stat().st_mtime), self._path] if position else []
            found = [i for i, own in enumerate(chain) if self._is_at(own, position)]
            self._next = (
                [
                    p
                    for p in chain[found[-1] + 1 : -1]
                    if p.name.startswith(self._path.name + ".") and p.suffix[1:].isdigit()
                ]
                if found
                else []
            )
            if found:
                self._file.close()
                self._begin(chain[found[-1]])
                self._file.seek(position["offset"])
                self._position = position

    def _begin(self, path: Path) -> None:
        self._file, self._position = open_to_follow(path), None
        self._lines = self._new_lines(self._file.read(HEAD))
        self._file.seek(0)

    @staticmethod
    def _fingerprint(file: IO[bytes], offset: int) -> str:
        here = file.tell()
        file.seek(0)
        head = file.read(min(offset, HEAD))
        file.seek(max(offset - HEAD, 0))
        tail = file.read(min(offset, HEAD))
        file.seek(here)
        return hashlib.sha256(head + tail).hexdigest()

    def _is_at(self, path: Path, position: Any) -> bool:
        with contextlib.suppress(OSError), open_to_follow(path) as file:
            return self._fingerprint(file, position["offset"]) == position["fingerprint"]
        return False

    def _read(self) -> list[str] | None:
        if self._position and self._fingerprint(self._file, self._position["offset"]) != self._position["fingerprint"]:
            self._file.seek(0)  # It was cut short, or written anew in place.
            self._lines, self._position = self._new_lines(b""), None
        try:  # Look before reading, so that nothing is written to the old file in between.
            replaced = not os.path.samestat(os.fstat(self._file.fileno()), os.stat(self._path))
        except OSError:
            replaced = False
        lines = self._lines.cut(data) if (data := self._file.read(BLOCK)) else []
        if not data and (replaced or not self._follow):
            lines = self._lines.finish()
            if not lines and not replaced:
                return None
            if not lines:
                self._file.close()
                with naming_errors(self._path, "read"):
                    self._begin(self._next.pop(0) if self._next else self._path)
                return []
        if lines:
            offset = self._file.tell() - self._lines.waiting
            self._position = {"offset": offset, "fingerprint": self._fingerprint(self._file, offset)}
        elif not data:
            time.sleep(WAIT)
        return lines

    def _has_more(self) -> bool:
        return os.fstat(self._file.fileno()).st_size > self._file.tell()

    def close(self) -> None:
        self._file.close()


class Listed(Source):
    """Lines that are all there."""

    def __init__(self, lines: list[str]) -> None:
        self._lines: list[str] | None = lines

    def _read(self) -> list[str] | None:
        lines, self._lines = self._lines, None
        return lines


def _all_lines(path: Path, new_lines: NewLines, options: ReadOptions) -> list[str]:
    data = unpacked(read_bytes(path, MAX_TABLE_BYTES), str(path), MAX_TABLE_BYTES)
    if not data.startswith(WORKBOOK_MARKS):
        return (lines := new_lines(b"")).cut(data) + lines.finish()
    cells, text = open_cells(path, options), io.StringIO()
    rows = ([as_text(value) for value in row] for row in cells.load([]).itertuples(index=False))
    csv.writer(text, lineterminator="\n").writerows([cells.layout.names, *filter(None, [cells.layout.units]), *rows])
    return text.getvalue().split("\n")


def _open_file(path: Path, position: Any, follow: bool, parser: Parser, new_lines: NewLines) -> Source:
    """A file that cannot grow at its end is read once: a workbook, a compressed one, or one with its newest rows
    first."""
    with naming_errors(path, "read"), open(path, "rb") as file:
        head = file.read(PREVIEW)
    is_whole = is_packed(head) or head.startswith(WORKBOOK_MARKS)
    with collecting_warnings() if not is_whole else contextlib.nullcontext():  # They come again with the lines.
        lines = _all_lines(path, new_lines, parser.settings.options) if is_whole else new_lines(b"").cut(head)
    is_newest_first = parser.preview(str(path), [line.removeprefix("\ufeff") for line in lines[:100_000]])
    if not is_whole and not is_newest_first:
        return GrowingFile(path, position, follow, new_lines)
    if follow:
        parser.settings.report(f"{path} cannot grow at its end, and so is read only once")
    lines = lines if is_whole else _all_lines(path, new_lines, parser.settings.options)
    return Listed(lines[::-1] if is_newest_first else lines)


def open_source(source: PathLike | IO[bytes] | Source, hookup: Hookup, follow: bool, parser: Parser) -> Source:
    settings, position = parser.settings, hookup.position if hookup.position and "offset" in hookup.position else None
    new_lines = functools.partial(Lines, settings.options.encoding, settings.tags.machines.names)
    if isinstance(source, Source):
        parser.decoder.sparkplug.send = source._command
        source._start(hookup)
        return source
    if not isinstance(source, str | os.PathLike):
        return Stream(source, new_lines)
    if Path(source).is_fifo() or Path(source).is_char_device():
        return Stream(open(source, "rb", buffering=0), new_lines)
    return _open_file(Path(source), position, follow, parser, new_lines)
