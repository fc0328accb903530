"""What each method of long-run throughput returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wearline._base.arrays import Floats

Figures = dict[str, Floats]
BUFFER_FIGURES, LOSSES = ("mean_level", "p_empty", "p_full"), ("starved", "blocked")


@dataclass(frozen=True)
class Steady:
    throughput: float
    buffers: Figures  # mean_level, p_empty and p_full, each by buffer.
    losses: Figures  # starved and blocked, each by machine.
    error: float | None = None  # An approximation's estimated relative error.
    stderr: float | None = None
    buffers_stderr: Figures | None = None
    losses_stderr: Figures | None = None
    converged: bool = True
    cdf: Callable[[Floats], Floats] | None = None  # Of the content of a two-machine line's buffer.
    simulated: Any = None  # The further figures of a simulation, as `simulation._long_run.Simulated`.
