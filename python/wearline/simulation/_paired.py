"""Long-run throughput of variants of one line, on common random numbers."""

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.execution import Execution
from wearline.simulation._long_run import SETTLING, in_whole_weeks, near_steady_levels, shortest_horizon
from wearline.simulation._simulator import SEARCH_REPLICATIONS, Simulator, work_per_time
from wearline.system._flows import pace_of
from wearline.system._line import Line
from wearline.system._methods import PAPER_LINE


class PairedLongRuns:
    """The runs are short and many, since under a changed repair time two long runs would drift apart."""

    def __init__(self, line: Line, work: float, replications: int | None, execution: Execution) -> None:
        """`work` is for one variant, if `replications` does not say how many runs it takes."""
        horizon = max(shortest_horizon(line, 0.02), min(line.finite_places, 1000) * 10 / pace_of(line).output)
        self.horizon, self.execution = in_whole_weeks(line, horizon if line.is_random else 5 * horizon), execution
        affordable = work / (self.horizon * work_per_time(line) + 100 * len(line.machines))
        fewest = 32
        if affordable < fewest and PAPER_LINE.obstacle(line) and line.is_random:
            # Quick cycles beside rare failures. The variants meet the same failures, so fewer of those will do.
            self.horizon, fewest = in_whole_weeks(line, self.horizon * max(affordable / fewest, 0.3)), 16
            affordable = work / (self.horizon * work_per_time(line))
        self.replications = replications or (int(np.clip(affordable, fewest, 2**15)) if line.is_random else 2)

    def rates(self, line: Line, count: int | None = None) -> Floats:
        settling = SETTLING * self.horizon
        replications = range(SEARCH_REPLICATIONS, SEARCH_REPLICATIONS + (count or self.replications))
        runs = Simulator(near_steady_levels(line), self.execution).run(
            self.horizon, replications, settling=settling, output_only=True
        )
        return runs.good_parts * (line.share / (self.horizon - settling))
