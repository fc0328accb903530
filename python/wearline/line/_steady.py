"""What each method of long-run throughput returns."""

from collections.abc import Callable
from dataclasses import dataclass

from wearline._arrays import Floats


@dataclass(frozen=True)
class Steady:
    throughput: float
    buffers: Floats  # A row per buffer: mean level, p_empty, p_full.
    losses: Floats  # A row per machine: starved, blocked.
    error: float | None = None  # An approximation's estimated relative error.
    stderr: float | None = None
    buffers_stderr: Floats | None = None
    losses_stderr: Floats | None = None
    converged: bool = True
    cdf: Callable[[Floats], Floats] | None = None  # Of the content of a two-machine line's buffer.
