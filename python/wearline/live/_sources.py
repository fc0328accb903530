"""Where lines come from: a file that grows and is rotated, or a stream."""

import contextlib
import hashlib
import os
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from wearline.files._disk import PathLike, naming_errors
from wearline.files._options import ReadOptions
from wearline.live._parse import MAX_LINE

WAIT, BLOCK, HEAD = 0.1, 1 << 18, 512


class Source:
    _position: Any = None  # What the state file needs to resume after the lines that were last read.

    def _start(self, report: Callable[[str], None]) -> None:
        pass

    def _read(self) -> list[str] | None:
        """The lines that have come, after a short wait if there are none; None at the end."""
        raise NotImplementedError

    def _has_more(self) -> bool:
        return False

    def _confirm(self) -> None:
        """The lines that were last read are safe."""

    def close(self) -> None:
        pass


class Lines:
    """Cuts bytes into whole lines. Of an endless line it keeps just enough to show that it is too long."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._rest, self.waiting = encoding or "utf-8", b"", 0

    def cut(self, data: bytes) -> list[str]:
        whole, newline, rest = (self._rest + data).rpartition(b"\n")
        self._rest, self.waiting = rest[: 4 * MAX_LINE + 4], len(rest) if newline else self.waiting + len(data)
        return whole.decode(self._encoding, "replace").split("\n") if newline else []

    def finish(self) -> list[str]:
        return self.cut(b"\n") if self._rest else []


def drain(waiting: "queue.Queue[Any]", most: int) -> list[Any]:
    items = []
    with contextlib.suppress(queue.Empty):
        items.append(waiting.get(timeout=WAIT))
        while len(items) < most:
            items.append(waiting.get_nowait())
    return items


class Stream(Source):
    """A thread reads ahead a little, so that silence can be noticed while the stream blocks."""

    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self._lines, self._ended = Lines(encoding), False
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


class GrowingFile(Source):
    """A position is an offset, with a fingerprint of the file's beginning that recognises it under any name."""

    def __init__(self, path: PathLike, position: Any, follow: bool, encoding: str | None) -> None:
        self._path, self._follow, self._encoding = Path(path), follow, encoding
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
        self._file, self._lines, self._position = open(path, "rb", buffering=0), Lines(self._encoding), None  # noqa: SIM115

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
        with contextlib.suppress(OSError), open(path, "rb") as file:
            return self._fingerprint(file, position["offset"]) == position["fingerprint"]
        return False

    def _read(self) -> list[str] | None:
        if self._position and self._fingerprint(self._file, self._position["offset"]) != self._position["fingerprint"]:
            self._file.seek(0)  # It was cut short, or written anew in place.
            self._lines, self._position = Lines(self._encoding), None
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


def open_source(
    source: PathLike | IO[bytes] | Source,
    position: Any,
    follow: bool,
    options: ReadOptions,
    report: Callable[[str], None],
) -> Source:
    if isinstance(source, Source):
        source._start(report)
        return source
    if not isinstance(source, str | os.PathLike):
        return Stream(source, options.encoding)
    if Path(source).is_fifo() or Path(source).is_char_device():
        return Stream(open(source, "rb", buffering=0), options.encoding)
    return GrowingFile(source, position, follow, options.encoding)
