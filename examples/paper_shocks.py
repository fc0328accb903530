"""Rebuilds Figures 2, 3 and 5 to 7 of the paper on bad feedstock at one machine, from its Table I with b = 7300."""

import numpy as np
import wearline as wl
from numpy.polynomial.polynomial import polyval
from papers import options, panels, save, shown, table

given = options(__doc__)
Hawkes, machine = wl.shocks.Hawkes, wl.Machine(name="Press", mtbf=100, shock_a=0.15, shock_b=7300)

figure, axes = panels(1, 2)
for panel, number, process in zip(axes, (2, 3), (Hawkes(0.5), Hawkes(0.5, 0.1, 1)), strict=True):
    events, times = process.sample(40), np.linspace(0, 40, 2000)
    panel.plot(times, process.intensity(times, events))
    panel.plot(events, np.full(len(events), 0.45), "|", color="grey")
    panel.set(title=f"Figure {number}: arrivals and their intensity", xlabel="Time", ylim=(0.4, 0.9))
save(figure, given.folder / "shocks-2-3.png")

figure, (paths, rates, lives) = panels(1, 3)
counts, fits = [], []
for title, process, printed, colour in (
    ("Poisson", Hawkes(0.05), 53, "C0"),
    ("Hawkes", Hawkes(0.05, 0.1, 0.5), 63, "C1"),
):
    result = wl.shocks.simulate(process, 1000, machine=machine, replications=2000 if given.quick else 200_000)
    counts.append(
        [
            title,
            printed,
            f"{result.shocks_exact:.2f}",
            f"{result.shocks.p05:.0f} to {result.shocks.p95:.0f}",
            shown(result.life, ".1f"),
        ]
    )
    events = process.sample(1000)
    paths.step(events, np.arange(len(events)) + 1, colour, where="post", label=title)
    for panel, key, style in ((rates, "failure_rate", "-"), (lives, "life_eq10", "-"), (lives, "remaining_life", ":")):
        panel.plot(result.times, [point.mean for point in getattr(result, key)], ".", color=colour)
        name = f"{title}, 1/r" if key == "remaining_life" else title
        panel.plot(
            result.times, polyval(np.array(result.times), result.quadratics[key]), style, color=colour, label=name
        )
        fits.append([title, key, *(f"{own:.3g}" for own in result.quadratics[key])])
for panel, title in ((paths, "5: one path"), (rates, "6: failure rate"), (lives, "7: remaining life by eq. 10")):
    panel.set(title=f"Figure {title}", xlabel="Time")
    panel.legend()
save(figure, given.folder / "shocks-5-7.png")
table("Figure 5", ["Arrivals", "Printed, one path", "Mean", "90% of paths", "Mean life"], counts)
table("Figures 6 and 7", ["Arrivals", "Mean of", "Constant", "Times t", "Times t²"], fits)
