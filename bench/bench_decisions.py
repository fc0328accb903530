"""Searches, for which there is no peer."""

from collections.abc import Iterator

import wearline as wl
from bench_forecast import HORIZON
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed


@benchmark
def decisions(scale: int) -> Iterator[Row]:
    plant = wl.load(PLANTS / "engine-block.toml")
    windows, found = timed(lambda: wl.windows(plant, replications=3000 * scale, threads=1))
    check(all(0.09 <= machine.parts_lost.mean <= 0.1 for machine in found.machines), "the windows' losses")
    warm = plant.replace(machines=[machine.replace(warmup=30) for machine in plant.machines])
    plan, planned = timed(lambda: wl.plan(warm, HORIZON * scale, threads=1))
    check(planned.profit_gain.mean > 22_570, "the plan's gain")
    yield Row("`windows`, engine line", "call", windows, "none", None, None, peak_megabytes())
    yield Row("`plan`, engine line", "call", plan, "none", None, None, peak_megabytes())
    if scale > 1:
        return
    line = wl.load(PLANTS / "ordinary-line.toml")
    seconds, best = timed(lambda: wl.buffers(line, total=100, threads=1))
    check(best.throughput > best.throughput_even - 4 * (best.stderr or 0), "the split of the buffers")
    yield Row("`buffers`, ordinary line", "call", seconds, "none", None, None, peak_megabytes())
    seconds, planned = timed(lambda: wl.plan(wearing(line), 1440, threads=1))
    check(planned.profit_gain.mean > 0, "the plan's gain")
    yield Row("`plan`, ordinary line with three worn machines", "call", seconds, "none", None, None, peak_megabytes())


def wearing(line: wl.Plant) -> wl.Plant:
    worn = {
        "weibull_scale": 1500,
        "weibull_shape": 4,
        "age": 700,
        "mttr": 120,
        "maintenance_time": 15,
        "failure_cost": 300,
    }
    for name in ("M3", "M8", "M12"):
        line = line.replace_machine(name, **worn)
    return line.replace(profit_per_part=5)
