"""Each two-machine method against simulation, on random lines.

The first set follows Procedure 1 of Kang, Yan and Ju. The second is far wider: lives from nearly fixed to extremely
variable, of every kind, with scales that differ by orders of magnitude.

    python examples/validate_two_machine.py [LINES]
"""

import sys
import warnings

import numpy as np
import wearline as wl


def papers_line(random: np.random.Generator) -> wl.Plant:
    machines = [
        wl.Machine(
            name=name,
            rate=random.uniform(0.5, 2),
            buffer=int(random.integers(2, 9)),
            mttr=1 / random.uniform(0.2, 1.8),
            threshold=8,
            level=random.uniform(0, 5),
            drift=random.uniform(0, 1),
            volatility=random.uniform(0, 1),
        )
        for name in "AB"
    ]
    return wl.Plant(machines=machines)


def wide_line(random: np.random.Generator) -> wl.Plant:
    machines = []
    for name in "AB":
        life = 10 ** random.uniform(0, 1.5)
        kinds = [
            {"threshold": life, "drift": 1, "volatility": np.sqrt(life * 10 ** random.uniform(-3, 1))},
            {"weibull_scale": life, "weibull_shape": 10 ** random.uniform(-0.3, 1.2), "age": life * random.random()},
            {"mtbf": life},
        ]
        keys = {"rate": 10 ** random.uniform(-0.3, 0.3), "mttr": life * 10 ** random.uniform(-1.5, 0.7)}
        keys |= kinds[random.choice(3, p=[0.55, 0.35, 0.1])]
        machines.append(wl.Machine(name=name, buffer=10 ** random.uniform(-0.5, 2), **keys))
    return wl.Plant(machines=machines)


def main(count: int = 500) -> None:
    print("| Lines | Method | Mean error | Worst error | Within 0.3% | Simulated |\n|---|---|--:|--:|--:|--:|")
    for title, draw in (("Procedure 1", papers_line), ("Wide", wide_line)):
        random, errors, simulated = np.random.default_rng(1), [], 0
        for seed in range(count):
            plant = draw(random)
            truth = wl.throughput(plant, method="simulation", precision=5e-4, seed=seed + 1).throughput
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", wl.AccuracyWarning)  # Their errors are what is measured here.
                results = [wl.throughput(plant, method=method) for method in ("two-phase", "refined", "auto")]
            errors.append([abs(result.throughput / truth - 1) for result in results])
            simulated += results[-1].method == "simulation"
        for method, column in zip(("two-phase", "refined", "auto"), np.transpose(errors), strict=True):
            cells = [f"{column.mean():.3%}", f"{column.max():.2%}", f"{np.mean(column < 0.003):.1%}"]
            print(
                f"| {title} | `{method}` | {' | '.join(cells)} | {simulated if method == 'auto' else ''} |", flush=True
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
