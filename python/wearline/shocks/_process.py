"""Poisson and Hawkes arrivals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, check_number, check_whole, warn
from wearline._base.execution import Execution

MAX_EVENTS = 100_000_000  # In one realisation.


@dataclass(frozen=True)
class Hawkes:
    """Arrivals with the intensity ν + Σ α·exp(−β(t − tᵢ)) over the earlier ones. With no `jump` they are Poisson.

    Wherever a method takes a `history`, that is the times of events that have been observed up to `now`, which is
    the last of them unless given. Horizons and simulated times then count from `now`.

    Args:
        baseline: ν, the rate of arrivals that nothing has caused.
        jump: α, by how much each arrival raises the intensity.
        decay: β, the rate at which that fades. The process is explosive unless it is above `jump`.

    >>> round(Hawkes(baseline=0.05, jump=0.1, decay=0.5).expected_count(1000), 2)
    62.47
    """

    baseline: float
    jump: float = 0.0
    decay: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "baseline", check_number("baseline", self.baseline, "not negative"))
        object.__setattr__(self, "jump", check_number("jump", self.jump, "not negative"))
        if self.decay is not None:
            object.__setattr__(self, "decay", check_number("decay", self.decay))
        elif self.jump:
            raise InputError("decay is missing; a jump needs the rate at which it fades")

    @property
    def _decay(self) -> float:
        return self.decay or 1.0

    def intensity(self, times: ArrayLike, events: ArrayLike) -> Any:
        """The rate of arrivals at `times`, given the `events` strictly before each.

        Args:
            times: a number or an array.
            events: their times, in any order.

        Returns:
            A rate for each time.

        Raises:
            InputError: if an argument is out of range.
        """
        at, past = check_array("times", times, "finite"), np.sort(check_array("events", events, "finite").ravel())
        if not len(past):
            return np.full_like(at, self.baseline)[()]
        last = np.searchsorted(past, at) - 1
        faded = (_core.excitation(past, self._decay).sum[last] + 1) * np.exp(-self._decay * np.abs(at - past[last]))
        return (self.baseline + self.jump * np.where(last < 0, 0, faded))[()]

    def _excitation(self, history: ArrayLike, now: float | None) -> float:
        past = check_array("history", history, "finite").ravel()
        if not len(past):
            return 0.0
        now = float(past.max()) if now is None else check_number("now", now, "finite")
        if now < past.max():
            raise InputError(f"now is {now:g}; it must not be before the history's last event, at {past.max():g}")
        return self.jump * float(np.exp(-self._decay * (now - past)).sum())

    def expected_count(self, horizon: ArrayLike, *, history: ArrayLike = (), now: float | None = None) -> Any:
        """E N(T) = νβT/(β − α) − να(1 − exp(−(β − α)T))/(β − α)², and what the history's excitation adds.

        Args:
            horizon: T; a number or an array.
            history, now: arrivals so far, as for `Hawkes`.

        Returns:
            A count for each horizon.

        Raises:
            InputError: if an argument is out of range.
        """
        time = check_array("horizon", horizon, "not negative")
        x = np.maximum((self._decay - self.jump) * time, -600)
        with np.errstate(all="ignore"):  # The series takes over where the formula cancels, as at α = β.
            mean = np.where(x == 0, 1, -np.expm1(-x) / x)
            lag = np.where(np.abs(x) < 1e-4, 1 / 2 - x / 6 + x * x / 24, (1 - mean) / x)
            count = self.baseline * time * (1 + self.jump * time * lag) + self._excitation(history, now) * time * mean
        return count if count.ndim else float(count)

    def _event_limit(self, max_events: int | None, remedy: str = ", or give --max-events to cut each run off") -> int:
        if max_events is None and self.jump >= self._decay:
            raise InputError(
                f"the process is explosive: jump is {self.jump:g}, at or above decay, {self._decay:g}, so each arrival "
                f"causes at least one more; lower the jump{remedy}"
            )
        return MAX_EVENTS if max_events is None else check_whole("max_events", max_events, 1, MAX_EVENTS)

    def _to_core(self, excitation: float = 0.0) -> _core.Hawkes:
        return _core.Hawkes(self.baseline, self.jump, self._decay, excitation)

    def sample(
        self,
        horizon: float,
        *,
        history: ArrayLike = (),
        now: float | None = None,
        max_events: int | None = None,
        seed: int = 0,
    ) -> Floats:
        """The times of one exact realisation. An explosive process needs `max_events`, at which it is cut off.

        Args:
            horizon: how far to look ahead, in the plant's unit of time.
            history, now: arrivals so far, as for `Hawkes`.
            max_events: where to cut it off.
            seed: the same seed gives the same answer.

        Returns:
            The times, in order.

        Raises:
            InputError: if it is explosive without `max_events`, or too many events are expected.
        """
        horizon, limit, execution = check_number("horizon", horizon), self._event_limit(max_events), Execution(seed)
        if max_events is None and (expected := self.expected_count(horizon, history=history, now=now)) > 0.9 * limit:
            raise InputError(
                f"about {expected:.3g} events are expected, past the limit of {limit:,}; shorten the horizon"
            )
        process = self._to_core(self._excitation(history, now))
        times = _core.simulate_hawkes(process, horizon, limit, execution.seed, execution.core())
        if len(times) == limit and not math.isclose(times[-1], horizon):
            warn(f"the arrivals were cut off at {limit:,} events, at time {times[-1]:g}", AccuracyWarning)
        return times
