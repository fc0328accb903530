"""Windows and plans for the engine line, against the time that SimPy takes for a number of replications."""

from collections.abc import Iterator

import wearline as wl
from bench_forecast import HORIZON, SIMPY_REPLICATIONS, run_simpy
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed


@benchmark
def decisions(scale: int) -> Iterator[Row]:
    plant = wl.load(PLANTS / "engine-block.toml")
    windows, found = timed(lambda: wl.windows(plant, replications=3000 * scale, threads=1))
    check(all(0.09 <= machine.parts_lost.mean <= 0.1 for machine in found.machines), "the windows' losses")
    warm = plant.replace(machines=[machine.replace(warmup=30) for machine in plant.machines])
    plan, planned = timed(lambda: wl.plan(warm, HORIZON * scale, threads=1))
    check(planned.profit_gain.mean > 22_570, "the plan's gain")
    megabytes, lean = peak_megabytes(), timed(lambda: run_simpy(plant))[0] / SIMPY_REPLICATIONS * scale
    yield Row("`windows`, engine line", "call", windows, "200 SimPy replications", 200 * lean, 1, megabytes)
    yield Row("`plan`, engine line", "call", plan, "3500 SimPy replications", 3500 * lean, 1, megabytes)
