"""Sources on the network. A receiver in a process of its own stores what comes in an inbox, which is read here.

A thread would not do: while an evaluation holds the interpreter, it would take in only some tens of messages a second.
"""

import contextlib
import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO, Any

from wearline._base.errors import InputError
from wearline.files._disk import naming_errors
from wearline.live._inbox import InboxReader, Message
from wearline.live._sources import WAIT, Hookup, Source

SILENCE = 10.0  # Seconds from the start, after which a source that has sent nothing is reported.


class Remote(Source):
    _receiver: str  # The module's name.

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._hookup, self._cleanup = Hookup(), contextlib.ExitStack()
        self._sending = threading.Lock()

    def _settings(self) -> dict[str, Any]:
        raise NotImplementedError

    def _silence_in_words(self) -> str:
        raise NotImplementedError

    def _choose(self, tags: list[str]) -> list[str]:
        raise NotImplementedError

    def _start(self, hookup: Hookup) -> None:
        """Connect, and wait until that has worked."""
        self.close()
        self._hookup, position = hookup, hookup.position if hookup.position and "inbox" in hookup.position else None
        folder = hookup.inbox or Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wearline-")))
        with naming_errors(folder, "create"):
            folder.mkdir(exist_ok=True)
        self._inbox = InboxReader(folder, *(position["inbox"] if position else (0, 0)))
        self._position = position
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"wearline.live.receivers.{self._receiver}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self._news: queue.Queue[dict[str, Any]] = queue.Queue()
        threading.Thread(target=self._listen, args=[self._process.stdout, self._news], daemon=True).start()
        self._send(self._settings() | {"inbox": str(folder), "after": self._inbox.number})
        try:
            while not self._handle(self._news.get()):
                pass
        except BaseException:
            self.close()
            raise
        self._silent_at: float | None = time.monotonic() + SILENCE

    @staticmethod
    def _listen(pipe: IO[bytes], news: "queue.Queue[dict[str, Any]]") -> None:
        with pipe:
            for line in pipe:
                with contextlib.suppress(ValueError):
                    news.put(json.loads(line))
        news.put({"failure": "the process that receives the messages has ended"})

    def _send(self, order: dict[str, Any]) -> None:
        with self._sending, contextlib.suppress(OSError):  # If it has ended, its news says why.
            assert self._process and self._process.stdin
            self._process.stdin.write(json.dumps(order).encode() + b"\n")
            self._process.stdin.flush()

    def _handle(self, news: dict[str, Any]) -> bool:
        """Whether it is ready."""
        if "failure" in news:
            raise InputError(news["failure"])
        if "problem" in news:
            self._hookup.report(news["problem"])
        if "tags" in news:
            self._send({"tags": self._choose(news["tags"])})
        return "ready" in news

    def _take_news(self) -> None:
        while not self._news.empty():
            self._handle(self._news.get())

    def _read(self) -> list[Message]:
        self._take_news()
        messages = self._inbox.read()
        if skipped := self._inbox.skipped_bytes:
            self._inbox.skipped_bytes = 0
            self._hookup.report(
                f"skipped {skipped:,} bytes at the end of a file in the inbox, which were cut short or damaged"
            )
        if messages:
            self._position, self._silent_at = {"inbox": [self._inbox.number, self._inbox.offset]}, None
            return messages
        if self._silent_at and time.monotonic() > self._silent_at:
            self._silent_at = None
            self._hookup.report(f"nothing has come in {SILENCE:g} s {self._silence_in_words()}")
        time.sleep(WAIT / 2)
        return []

    def _has_more(self) -> bool:
        return self._inbox.has_more

    def _confirm(self) -> None:
        self._inbox.forget_read_files()

    def close(self) -> None:
        """Disconnect."""
        if process := self._process:
            self._process = None
            assert process.stdin
            with contextlib.suppress(OSError):
                process.stdin.close()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self._cleanup.close()
