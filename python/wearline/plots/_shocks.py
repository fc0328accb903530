"""Pictures of bad feedstock at one machine."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from wearline._base.arrays import Floats
from wearline.plots._draw import BLUE, COLOURS, GREY, ORANGE, label, panels, time_label

if TYPE_CHECKING:
    from wearline.shocks._fit_result import ShockFit
    from wearline.shocks._simulate import ShockSimulation


def _rescaled(axes: Any, waits: Floats, colour: str) -> None:
    chances = (np.arange(count := min(len(waits), 300)) + 0.5) / count
    axes.plot(chances, np.quantile(-np.expm1(-waits), chances), color=colour)


def fit(result: ShockFit) -> Figure:
    figure, (totals, check) = panels(1, 2, 10, 4, width_ratios=[3, 2])
    fits = {group.name: group.fit for group in result.groups if group.fit} or {"Events": result}
    shown = sorted(fits, key=lambda name: -fits[name].events)[: len(COLOURS)]
    for name, colour in zip(shown, COLOURS, strict=False):
        own = fits[name]
        rows = np.arange(0, len(own._times), len(own._times) // 2000 + 1)
        times = own._times[rows]
        expected = times * len(own._times) / own.duration if own._expected is None else own._expected[rows]
        totals.step(times, rows + 1, where="post", color=colour, label=label(name))
        totals.plot(times, expected, color=GREY, ls="--", lw=1, label="The fitted rate" if name == shown[-1] else None)
        _rescaled(check, own._waits, colour)
    totals.set(title="Events so far", xlabel=time_label("Time since the start", result.time_unit))
    totals.legend()
    check.plot([0, 1], [0, 1], color=GREY, ls="--", lw=1)
    if len(shown) == 1:
        band = 1.36 / np.sqrt(len(fits[shown[0]]._waits))
        check.fill_between([0, 1], [-band, 1 - band], [band, 1 + band], color=GREY, alpha=0.2, lw=0)
    title = "Rescaled times" + f" (p = {fits[shown[0]].p_fit:.2g})" * (len(shown) == 1)
    check.set(title=title, xlabel="Quantile if the model holds", ylabel="Observed", xlim=(0, 1), ylim=(0, 1))
    return figure


def simulation(result: ShockSimulation) -> Figure:
    figure, axes = panels(1, 3 if result.failure_rate else 1, 11 if result.failure_rate else 6, 3.6)
    for panel, title, series in zip(
        axes, ("Shocks so far", "Failure rate"), (result.arrivals, result.failure_rate), strict=False
    ):
        low, mean, high = np.array([(point.p05, point.mean, point.p95) for point in series or ()]).T
        panel.fill_between(result.times, low, high, color=BLUE, alpha=0.2, lw=0, label="90% of runs")
        panel.plot(result.times, mean, label="Mean")
        panel.set(title=title, xlabel="Time")
    axes[0].legend()
    for panel, key in zip(axes[1:], ("failure_rate", "life_eq10"), strict=False):
        if key in result.quadratics:
            curve = np.polynomial.polynomial.polyval(np.array(result.times), result.quadratics[key])
            panel.plot(result.times, curve, color=GREY, ls="--", lw=1, label="Second-order fit")
    if result.remaining_life:
        axes[2].plot(result.times, [point.mean for point in result.remaining_life], label="If no more shocks came")
        if result.life_eq10:
            axes[2].plot(
                result.times, [point.mean for point in result.life_eq10], color=ORANGE, label="The paper's eq. 10"
            )
        axes[2].set(title="Mean remaining life", xlabel="Time")
        axes[2].legend()
    return figure
