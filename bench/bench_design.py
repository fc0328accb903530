"""The decomposition against our own simulation, and `buffers` on a long line."""

import warnings
from collections.abc import Iterator

import numpy as np
import wearline as wl
from harness import Row, benchmark, check, peak_megabytes, timed


def line(machines: int) -> wl.Plant:
    random, found = np.random.default_rng(0), []
    for i in range(machines):
        up, mttr = random.uniform(0.75, 0.98), random.uniform(5, 20)
        keys = {"rate": random.uniform(1, 1.3), "buffer": int(random.integers(3, 31))}
        found.append(wl.Machine(name=i, mtbf=mttr * up / (1 - up), mttr=mttr, **keys))
    return wl.Plant(machines=found)


@benchmark
def design(scale: int) -> Iterator[Row]:
    warnings.filterwarnings("ignore", ".*more than 50 machines")
    plant = line(15 * scale)
    ours, found = timed(lambda: wl.throughput(plant, method="decomposition"), 20)
    peer, expected = timed(lambda: wl.throughput(plant, method="simulation", threads=1))
    check(abs(found.throughput / expected.throughput - 1) < 0.06, "the decomposition's throughput")
    yield Row("Decomposition, 15 machines", "call", ours, "none: our simulation", peer, 50, peak_megabytes())
    if scale > 1:
        return
    seconds, best = timed(lambda: wl.buffers(line(30), total=450, threads=1))
    check(best.throughput > best.throughput_even, "the split of the buffers")
    yield Row("`buffers`, 30 machines", "call", seconds, "none", None, None, peak_megabytes())
