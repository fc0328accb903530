"""Time that does not wear: between the events down and up, where a life passes only by working."""

from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline.files._readings import Events
from wearline.files._signal_columns import Event
from wearline.plant._machine import Machine
from wearline.plant._present import Present


def time_down(times: Floats, events: Events, *, is_down: bool = False) -> tuple[Floats, bool]:
    """From the first row until each, and whether it is down after the last."""
    is_change = np.isin(events, [Event.DOWN, Event.UP, Event.REPAIR])
    latest = np.maximum.accumulate(np.where(is_change, np.arange(len(times)), -1))
    downs = np.where(latest < 0, is_down, events[latest] == Event.DOWN)
    return np.append(0, np.cumsum(np.diff(times) * downs[:-1])), bool(downs[-1])


class Pauses:
    """One life's time down, on shift, after more events."""

    def __init__(self, present: Present, machine: Machine, times: Floats, events: Events, begin: float | None) -> None:
        """The events are in order, and may be those of its machine too. Only what follows `begin` counts, if the
        life's age or readings start there; otherwise the keys hold what came before."""
        since = machine.down_since
        self._last = max(float(times[-1]), since or -np.inf)
        times, events = (
            np.maximum.accumulate(np.append(times[0] if since is None else since, times)),
            np.append(Event.NONE, events),
        )
        self._present, self._machine, self._clock = present, machine, np.asarray(present.scheduled(machine, times))
        self._totals, self._is_down = time_down(self._clock, events.astype(np.int8), is_down=since is not None)
        self._before = (machine.paused_time or 0) + (machine.paused_later or 0)
        if begin is not None:
            self._before = 0.0
            self._before = -float(self.until(np.array(begin)))

    def until(self, times: Floats) -> Floats:
        return np.maximum(
            self._before + np.interp(self._present.scheduled(self._machine, times), self._clock, self._totals), 0
        )

    def keys(self, last_read: float | None) -> dict[str, Any]:
        """`last_read` is the time of the last reading, if that is among the new rows."""
        total = max(self._before + float(self._totals[-1]), 0)
        read = (
            min(self._machine.paused_time or 0, total) if last_read is None else float(self.until(np.array(last_read)))
        )
        return {
            "paused_time": read or None,
            "paused_later": total - read or None,
            "down_since": self._last if self._is_down else None,
        }
