"""A receiver's side of its pipes: a line of JSON for each order and each piece of news."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from wearline.live._inbox import InboxWriter

FLUSH_EVERY = 0.2  # Seconds.
_telling = threading.Lock()


def tell(**news: Any) -> None:
    """`ready`, `problem` for the user to read, `failure` after which it ends, or `tags` to choose from."""
    with _telling:
        try:
            print(json.dumps(news), flush=True)
        except OSError:  # The monitor has gone, and its orders will end too.
            return


def fail(text: str) -> NoReturn:
    tell(failure=text)
    os._exit(1)


def orders() -> Iterator[dict[str, Any]]:
    """The first holds the settings. They end when the monitor does, however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return (json.loads(line) for line in sys.stdin.buffer if line.endswith(b"\n"))


def open_inbox(settings: dict[str, Any]) -> InboxWriter:
    def keep_flushing() -> None:
        while True:
            time.sleep(FLUSH_EVERY)
            try:
                inbox.flush()
            except OSError as error:
                fail(f"{settings['inbox']}: cannot store messages: {error}")

    try:
        inbox = InboxWriter(Path(settings["inbox"]), settings["after"])
    except OSError as error:
        fail(f"{settings['inbox']}: cannot store messages: {error}")
    threading.Thread(target=keep_flushing, daemon=True).start()
    return inbox
