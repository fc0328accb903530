"""Pictures of bad feedstock at one machine."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from wearline.plots._draw import BLUE, GREY, ORANGE, panels, time_label

if TYPE_CHECKING:
    from wearline.shocks._fit import ShockFit
    from wearline.shocks._simulate import ShockSimulation


def fit(result: ShockFit) -> Figure:
    figure, (rates, check) = panels(1, 2, 10, 3.8, width_ratios=[2, 1])
    shown = result._times[:150]
    times = np.unique([*np.linspace(0, shown[-1], 1500), *np.nextafter(shown, np.inf)])
    rates.plot(times, result.process.intensity(times, shown), lw=1)
    rates.plot(shown, 0 * shown, "|", color=GREY, ms=14)
    some = "" if len(shown) == result.events else f" at the first {len(shown)} events"
    rates.set(
        title=f"Fitted intensity{some}", xlabel=time_label("Time", result.time_unit), ylabel="Arrivals per unit of time"
    )

    chances = (np.arange(min(len(result._waits), 300)) + 0.5) / min(len(result._waits), 300)
    expected = -np.log1p(-chances)
    check.plot(expected, expected, color=GREY, ls="--")
    check.plot(expected, np.quantile(result._waits, chances), ".", color=BLUE)
    check.set(title=f"Rescaled waits (p = {result.p_fit:.2g})", xlabel="If the model holds", ylabel="Observed")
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
    if result.remaining_life:
        axes[2].plot(result.times, [point.mean for point in result.remaining_life], label="If no more shocks came")
        if result.life_eq10:
            axes[2].plot(
                result.times, [point.mean for point in result.life_eq10], color=ORANGE, label="The paper's eq. 10"
            )
        axes[2].set(title="Mean remaining life", xlabel="Time")
        axes[2].legend()
    return figure
