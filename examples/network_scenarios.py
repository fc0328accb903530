"""The twelve scenarios of the feedstock-networks paper: four initial yields by three strengths of shock.

python examples/network_scenarios.py [PICTURE]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import wearline as wl

plant = wl.load(Path(__file__).parent / "plants/network30.toml")
yields = {"1σ": 0.31, "2σ": 0.69, "3σ": 0.933, "6σ": 0.9999966}
shocks = {"weak": (0.156, 843_200), "normal": (0.156, 84_320), "strong": (1.56, 84_320)}
times = np.arange(0, 2501, 100)

figure, axes = plt.subplots(3, 4, figsize=(13, 8), sharex=True, sharey="row", layout="constrained")
print("Yield Shocks  Connectivity at 1000  Defect share at 1000  Reliability against flow")
for column, (level, initial_yield) in zip(axes.T, yields.items(), strict=True):
    for strength, (a, b) in shocks.items():
        machines = [machine.replace(initial_yield=initial_yield, shock_a=a, shock_b=b) for machine in plant.machines]
        result = wl.quality(plant.replace(machines=machines), times, replications=200)
        against_flow = next(
            c.coefficient for c in result.correlations if (c.first, c.second) == ("reliability", "flow")
        )
        figures = (result.connectivity[10], result.defect_share[10], against_flow)
        print(f"{level:6}{strength:7}" + "".join(f"{e.mean:12.4f} ± {e.stderr:.4f} " for e in figures))
        for panel, key in zip(column, ("connectivity", "defect_share", "reliability_variance"), strict=True):
            panel.plot(times, [point.mean for point in getattr(result, key)], label=strength)
            panel.set(title=f"{key.replace('_', ' ').capitalize()}, {level}", xlabel="Time")
axes[0, 0].legend(title="Shocks")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "network-scenarios.png")
