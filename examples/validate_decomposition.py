"""The decomposition and `bottleneck` against simulation, on seeded synthetic lines.

python examples/validate_decomposition.py [LINES]

The 200 lines take about a quarter of an hour.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import wearline as wl


def random_line(seed: int) -> wl.Plant:
    """3 to 50 machines, rates within 30%, availability 0.75 to 0.98, buffers 3 to 30, repairs of 2 to 50 cycles."""
    random, machines = np.random.default_rng(seed), []
    shortest, longest = np.sort(np.exp(random.uniform(np.log(2), np.log(50), 2)))
    for i in range(random.integers(3, 51)):
        up, mttr = random.uniform(0.75, 0.98), random.uniform(shortest, longest)
        keys = {"rate": random.uniform(1, 1.3), "buffer": int(random.integers(3, 31))}
        machines.append(wl.Machine(name=f"M{i + 1}", mtbf=mttr * up / (1 - up), mttr=mttr, **keys))
    return wl.Plant(machines=machines, failures=["time", "operation"][seed % 2])


def errors(plant: wl.Plant) -> list[float]:
    truth = wl.throughput(plant, method="simulation", precision=0.002).throughput
    return [wl.throughput(plant, method=method).throughput / truth - 1 for method in ("classical", "decomposition")]


def finds_the_bottleneck(plant: wl.Plant) -> bool:
    """Whether its first choice is the best of its first five in a simulation, or within a standard error of it."""
    names = [machine.name for machine in wl.bottleneck(plant).machines[:5]]
    simulated = wl.bottleneck(plant, method="simulation", machines=names, replications=32, seed=1)
    best, ours = simulated.machines[0], simulated[names[0]]
    return best.speed_gain - ours.speed_gain <= np.hypot(best.speed_gain_stderr, ours.speed_gain_stderr)


def main(count: int = 200) -> None:
    plants = [random_line(seed) for seed in range(count)]
    found = np.abs([errors(plant) for plant in plants])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wl.AccuracyWarning)  # It is outside the range, which is the point.
        engine = wl.load(Path(__file__).parent / "plants/engine-block.toml")
        on_engine = [errors(engine.replace(failures=failures)) for failures in ("time", "operation")]
    print("| Failures | Method | Mean error | Worst error | On the engine line |\n|---|---|--:|--:|--:|")
    for k, failures in enumerate(("time", "operation")):
        for m, method in enumerate(("classical", "decomposition")):
            own = found[k::2, m]
            print(
                f"| `{failures}` | `{method}` | {own.mean():.1%} | {own.max():.1%} | {on_engine[k][m]:+.1%} |",
                flush=True,
            )
    print(
        f"\nThe top bottleneck agrees with simulation on "
        f"{np.mean([finds_the_bottleneck(p) for p in plants]):.1%} of the lines."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
