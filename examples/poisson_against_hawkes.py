"""The experiment of the feedstock-shocks paper (its Table I, with b = 7300), saved as a picture.

python examples/poisson_against_hawkes.py [PICTURE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import wearline as wl

machine = wl.Machine(name="Press", mtbf=100, shock_a=0.15, shock_b=7300)
processes = {"Poisson": wl.shocks.Hawkes(0.05), "Hawkes": wl.shocks.Hawkes(0.05, jump=0.1, decay=0.5)}

figure, (paths, rates, lives) = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
for (title, process), colour in zip(processes.items(), ("C0", "C1"), strict=True):
    result = wl.shocks.simulate(process, 1000, machine=machine, replications=200_000)
    print(f"{title}: {result.shocks.mean:.2f} shocks, mean life {result.life.mean:.1f} ± {result.life.stderr:.1f}")
    times = process.sample(1000)
    paths.step(times, np.arange(len(times)) + 1, colour, where="post", label=title)
    rates.plot(result.times, [rate.mean for rate in result.failure_rate], colour, label=title)
    lives.plot(result.times, [life.mean for life in result.remaining_life], colour, label=title)
    lives.plot(result.times, [life.mean for life in result.life_eq10], colour, ls="--", label=f"{title}, by eq. 10")
for axes, title in ((paths, "One path of arrivals"), (rates, "Mean failure rate"), (lives, "Mean remaining life")):
    axes.set(title=title, xlabel="Time")
    axes.legend()
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "poisson-against-hawkes.png")
