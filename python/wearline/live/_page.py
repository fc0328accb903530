"""Keeps a report page current without holding up the readings."""

import threading
import time
from collections.abc import Callable
from typing import Self

from wearline._base.errors import InputError
from wearline.plant._plant import Plant

PAUSE = 5  # Seconds, at the least, between two writings.


class Page:
    """A thread writes the page for the newest plant that it has been shown; closing writes the last."""

    def __init__(self, write: Callable[[Plant], object], complain: Callable[[str], None]) -> None:
        self._write, self._complain = write, complain
        self._plant: Plant | None = None
        self._changed, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        self._closing.set()
        self._changed.set()
        self._thread.join(None if kind is None else 0)

    def show(self, plant: Plant) -> None:
        self._plant = plant
        self._changed.set()

    def _work(self) -> None:
        written = None
        while self._plant is not written or not self._closing.is_set():
            if not self._closing.is_set():
                self._changed.wait()
            self._changed.clear()
            if (plant := self._plant) is None or plant is written:
                continue
            started, written = time.monotonic(), plant
            try:
                self._write(plant)
            except InputError as error:
                self._complain(f"the report was not written: {error}")
            self._closing.wait(max(PAUSE, time.monotonic() - started))
