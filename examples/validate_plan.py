"""The rules and the timetable of `plan` against simpler policies, on synthetic plants with worn machines.

Every third plant has a branch of whole parts, every second a single crew, and a third of the machines have only an age.
Gains count the value of the state at the horizon, and are priced on runs that no search has seen.

    python examples/validate_plan.py [PLANTS]
"""

import sys

import numpy as np
import wearline as wl

HORIZON = 300


def worn_machine(random: np.random.Generator, name: str) -> dict:
    drift, size, used = random.uniform(0.025, 0.07), int(random.integers(2, 20)), random.uniform(0.1, 0.9)
    life = {"threshold": 10, "drift": drift, "drift_sd": 0.15 * drift, "volatility": random.uniform(0.04, 0.15)}
    life |= {"level": 10 * used, "reading_interval": 2}
    if random.random() < 1 / 3:
        life = {"weibull_scale": 10 / drift, "weibull_shape": random.uniform(2, 6), "age": 7 * used / drift}
    costs = {"maintenance_cost": random.uniform(50, 400), "failure_cost": random.uniform(200, 2000)}
    times = {"mttr": random.uniform(10, 40), "maintenance_time": random.uniform(2, 10)}
    state = {"buffer": size, "buffer_level": int(random.integers(0, size + 1))}
    return {"name": name, "rate": random.uniform(0.9, 1.3), **life, **costs, **times, **state}


def worn_plant(seed: int) -> wl.Plant:
    random = np.random.default_rng(seed)
    has_branch = seed % 3 == 2
    machines = [worn_machine(random, f"M{i + 1}") for i in range(4 if has_branch else random.integers(2, 6))]
    if has_branch:
        machines[0] |= {"feeds": ["M2", "M3"], "routing": "free"}
        for machine in machines[1:3]:
            machine |= {"feeds": ["M4"], "rate": 0.6 * machine["rate"]}
    return wl.Plant(machines=machines, profit_per_part=40, repair_crews=[None, 1][seed % 2])


def compare(seed: int) -> dict[str, wl.Estimate]:
    """What the rules gain over each rival, and the timetable over doing nothing."""
    plan = wl.plan(worn_plant(seed), HORIZON)
    within, after = plan.profit_gain, plan.end_value_gain
    timetable = wl.Estimate(within.mean + after.mean, within.stderr + after.stderr)
    gains = {f"The rules over: {rival.name}": rival.total_gain for rival in plan.rules.against}
    return gains | {"The timetable over: run to failure": timetable}


def main(count: int = 20) -> None:
    results = [compare(seed) for seed in range(count)]
    print("| Gain | Mean | Least |\n|---|--:|--:|")
    for title in results[0]:
        mean, least = np.mean([own[title].mean for own in results]), min((own[title] for own in results), key=float)
        print(f"| {title} | {mean:,.0f} | {least.mean:,.0f} ± {least.stderr:.0f} |")
    behind = [own["The rules over: timetable"] for own in results]
    if lost := [seed for seed, gain in enumerate(behind) if gain.mean < -4 * gain.stderr]:
        sys.exit(f"The rules are worse than the timetable on the plants {lost}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
