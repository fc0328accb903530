"""Pictures of lives and of fitted wear."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline.results.plots._draw import BLUE, GREY, RED, label, panels, time_label

if TYPE_CHECKING:
    from wearline.wear._fit import Fit
    from wearline.wear._life import Lives

MOST_CURVES = 7


def lives(result: Lives) -> Figure:
    figure, (axes,) = panels(1, 1, 8, 4.2)
    shown = sorted(result.machines, key=lambda machine: machine.p50)[:MOST_CURVES]
    ends = [time for m in shown for time in (m.p05, m.p50, min(m.p95, 4 * m.p50)) if 0 < time < np.inf]
    times = np.linspace(0, 1.2 * max(ends, default=1.0), 400)
    for machine in shown:
        axes.plot(times, machine.distribution.cdf(times), label=label(machine.name))
    some = f", for the {len(shown)} machines that will fail first" if len(shown) < len(result.machines) else ""
    axes.set(title=f"Chance of having failed{some}", xlabel=time_label("Time from now", result.time_unit))
    axes.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()
    return figure


def fit(result: Fit) -> Figure:
    figure, (axes,) = panels(1, 1, 8, 4.5)
    for i, record in enumerate(result._records[:200]):
        axes.plot(record.times - record.times[0], record.values, color=GREY, lw=0.7, label=None if i else "Past units")
    ages = np.linspace(0, max(record.times[-1] - record.times[0] for record in result._records), 200)
    centre = result.new_level + result.drift * ages
    spread = 1.645 * np.sqrt(result.volatility**2 * ages + (result.drift_sd * ages) ** 2)
    axes.fill_between(ages, centre - spread, centre + spread, color=BLUE, alpha=0.2, lw=0, label="90% of new units")
    axes.plot(ages, centre, color=BLUE, label="Fitted mean")
    axes.axhline(result.threshold, color=RED, ls="--", label="Threshold")
    axes.set(title="Wear of past units", xlabel=time_label("Age", result.time_unit), ylabel="Signal")
    axes.legend()
    return figure
