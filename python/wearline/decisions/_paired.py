"""Long-run throughput of variants of one line, on common random numbers."""

import math

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline._execution import Execution
from wearline.line._long_run import SETTLING, near_steady_levels, shortest_horizon
from wearline.line._runs import simulate, work_per_time
from wearline.line._serial import Line


class Paired:
    """The runs are short and many, since under a changed repair time two long runs would drift apart."""

    def __init__(self, line: Line, work: float, replications: int | None, execution: Execution) -> None:
        """`work` is for one variant, if `replications` does not say how many runs it takes."""
        slowest = min(station.isolated_rate for station in line.stations)
        horizon = max(shortest_horizon(line, 0.02), min(line.sizes.sum(), 1000) * 10 / slowest)
        self.horizon, self.execution = horizon * math.ceil(4 * (not line.is_random) + 1), execution
        affordable = work / (self.horizon * work_per_time(line) + 100 * len(line.units))
        self.replications = replications or (int(np.clip(affordable, 32, 2**15)) if line.is_random else 2)

    def rates(self, line: Line, count: int | None = None) -> Floats:
        settling = SETTLING * self.horizon
        # These replications are apart from those of `throughput`, which can therefore confirm a choice.
        run = _core.Run(
            self.horizon, count or self.replications, self.execution.seed, 2**48, long_run=True, settling=settling
        )
        return simulate(near_steady_levels(line).to_core(), _core.Orders(), run, self.execution).parts / (
            self.horizon - settling
        )
