"""`plan` against running to failure, the best fixed interval and the best fixed wear level, on synthetic lines.

Like a plan, each rival is a timetable that is set now: a wear level is the time at which each signal is expected to
reach it. The rivals are tuned on their own runs, and all are then priced on the same fresh ones.

    python examples/validate_plan.py [LINES]
"""

import sys

import numpy as np
import wearline as wl

HORIZON = 300


def worn_line(seed: int) -> wl.Plant:
    random, machines = np.random.default_rng(seed), []
    for i in range(random.integers(2, 6)):
        drift, size = random.uniform(0.025, 0.07), int(random.integers(2, 20))
        wear = {"threshold": 10, "drift": drift, "drift_sd": 0.15 * drift, "volatility": random.uniform(0.04, 0.15)}
        costs = {"maintenance_cost": random.uniform(50, 400), "failure_cost": random.uniform(200, 2000)}
        times = {"mttr": random.uniform(10, 40), "maintenance_time": random.uniform(2, 10)}
        state = {"level": random.uniform(1, 9), "buffer": size, "buffer_level": int(random.integers(0, size + 1))}
        machines.append(wl.Machine(name=f"M{i + 1}", rate=random.uniform(0.9, 1.3), **wear, **costs, **times, **state))
    return wl.Plant(machines=machines, profit_per_part=40, repair_crews=[None, 1][seed % 2])


def compare(seed: int) -> dict[str, wl.Estimate]:
    """The plan's gain over each rival."""
    plant = worn_line(seed)

    def profit(jobs: list, replications: int, seed: int) -> wl.Estimate:
        return wl.forecast(plant, HORIZON, maintenance=jobs, replications=replications, seed=seed).profit

    def at_level(m: wl.Machine, level: float) -> np.ndarray:
        return np.arange(max(level - m.level, 0) / m.drift, HORIZON, level / m.drift)

    rivals = {
        "run to failure": [[]],
        "best fixed interval": [
            [(m.name, time) for m in plant.machines for time in np.arange(interval, HORIZON, interval)]
            for interval in range(20, HORIZON, 10)
        ],
        "best fixed wear level": [
            [(m.name, time) for m in plant.machines for time in at_level(m, level)] for level in np.arange(3, 10, 0.25)
        ],
    }
    planned = profit(list(wl.plan(plant, HORIZON).maintenance), 20_000, 2)
    gains = {}
    for title, timetables in rivals.items():
        best = profit(max(timetables, key=lambda jobs: profit(jobs, 2000, 1).mean), 20_000, 2)
        gains[title] = wl.Estimate(planned.mean - best.mean, np.hypot(planned.stderr, best.stderr))
    return gains | {"profit": planned}


def main(count: int = 20) -> None:
    results = [compare(seed) for seed in range(count)]
    print(f"Mean profit with the plan: {np.mean([result.pop('profit').mean for result in results]):,.0f}\n")
    print("| Rival | Mean gain of the plan | Least gain |\n|---|--:|--:|")
    for title in results[0]:
        least = min((result[title] for result in results), key=float)
        print(
            f"| {title} | {np.mean([r[title].mean for r in results]):,.0f} | {least.mean:,.0f} ± {least.stderr:.0f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
