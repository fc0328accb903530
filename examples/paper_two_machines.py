"""Rebuilds Table I of the paper on two wearing machines, its nine states, and Figures 3 to 5 on synthetic signals."""

import numpy as np
import pandas as pd
import wearline as wl
from papers import PLANTS, options, panels, save, table

given = options(__doc__)


def plant_of(case: pd.Series) -> wl.Plant:
    machines = [
        wl.Machine(
            name=f"m{n}",
            threshold=8,
            mttr=1 / case[f"repair_rate{n}"],
            **{key: case[f"{key}{n}"] for key in ("drift", "volatility", "level", "rate")},
        )
        for n in (1, 2)
    ]
    return wl.Plant(machines=[machines[0].replace(buffer=case["buffer"]), machines[1]])


cases, rows = pd.read_csv(PLANTS / "two-machine-cases.csv", index_col="case"), []
for number, case in cases.iterrows():
    plant = plant_of(case)
    nine = wl.states(plant).throughput
    simulated = wl.throughput(plant, method="simulation", precision=3e-3 if given.quick else 2e-4)
    printed = [f"{case[key]:.4f}" for key in ("printed", "printed_simulation")]
    rows.append(
        [
            number,
            *printed,
            f"{nine:.4f}",
            f"{simulated.throughput:.4f} ± {simulated.stderr:.4f}",
            f"{nine / simulated.throughput - 1:.2%}",
        ]
    )
table("Table I", ["Case", "Printed", "Printed simulation", "Nine states", "Simulation", "Δ"], rows)

states = wl.states(plant_of(cases.loc[13]))
rows = [
    [own.first + own.second, *(f"{share:.5f}" for share in (own.inside, own.empty, own.full))] for own in states.states
]
table("The nine states of case 13", ["State", "X", "Y(0)", "Y(N)"], rows)
save(states.plot(), given.folder / "two-machines-states.png")

# The paper's bearing signals are not published, so these are synthetic.
wear = {"threshold": 8, "drift": 0.05, "drift_sd": 0.015, "volatility": 0.08, "mttr": 5}
plant = wl.Plant(machines=[wl.Machine(name="m1", rate=1.2, buffer=5, **wear), wl.Machine(name="m2", rate=1, **wear)])
steps = np.random.default_rng(3).normal([0.04, 0.065], 0.08, (200, 2))
signals = pd.DataFrame(steps.cumsum(axis=0) - steps[0], columns=["m1", "m2"]).rename_axis("time").reset_index()
signals = signals[signals["m2"].cummax() < 7.5]

figure, (path, lives) = panels(1, 2)
path.plot(signals["time"], signals["m2"])
path.axhline(8, color="grey", ls="--")
path.set(title="Figure 3: the signal", xlabel="Time")
for now in (10, 50, 90):
    left = np.linspace(0.1, 250 - now, 400)
    lives.plot(
        now + left, wl.life(plant.observe(signals[: now + 1]))["m2"].distribution.pdf(left), label=f"Seen at {now}"
    )
lives.set(title="Figure 3: when it will fail", xlabel="Time")
lives.legend()
save(figure, given.folder / "two-machines-3.png")
for number, part in ((4, signals[:50]), (5, signals)):
    track = wl.track(plant, part, method="two-phase", points=6 if given.quick else 60)
    save(track.plot(), given.folder / f"two-machines-{number}.png")
