"""Pictures of windows and plans."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline.plots._draw import BLUE, GREEN, height_for, label, name_rows, panels, time_label
from wearline.system._orders import wake_levels

if TYPE_CHECKING:
    from wearline.decisions._plan import Plan
    from wearline.decisions._windows import Windows


def windows(result: Windows) -> Figure:
    figure, (bars, curves) = panels(1, 2, 10, max(3.8, height_for(len(result.machines))))
    finite = sorted((m for m in result.machines if m.window < math.inf), key=lambda m: -m.window)
    longest = (finite[0].window if finite else 0) or 5 / min(station.rate for station in result._pricing.line.stations)
    drawn = bars.barh(range(len(result.machines)), [min(m.window, 1.1 * longest) for m in result.machines], color=BLUE)
    bars.bar_label(
        drawn, ["unlimited" if math.isinf(m.window) else f"{m.window:.4g}" for m in result.machines], padding=3
    )
    name_rows(bars, [machine.name for machine in result.machines])
    bars.set(
        title=f"Windows ({result.method} method)",
        xlabel=time_label("Length of the stop", result.time_unit),
        xlim=(0, 1.3 * longest),
    )

    for machine in finite[:: max(len(finite) // 5, 1)][:6]:
        durations = np.unique([*np.linspace(0, 1.5 * longest, 10), machine.window])
        loss, stderr = result.loss_curve(machine.name, durations)
        (line,) = curves.plot(durations, loss, label=label(machine.name))
        curves.fill_between(durations, loss - 2 * stderr, loss + 2 * stderr, color=line.get_color(), alpha=0.2, lw=0)
        curves.plot(machine.window, np.interp(machine.window, durations, loss), "o", color=line.get_color())
    worst = max((machine.parts_lost.mean for machine in finite), default=0)
    curves.set(title="Parts lost for good; dots mark the windows", xlabel=bars.get_xlabel())
    curves.set_ylim(0, min(curves.get_ylim()[1], 6 * worst) if worst > 0 else None)
    if finite:
        curves.legend(loc="best")
    return figure


def plan(result: Plan) -> Figure:
    """A row per machine with orders or with an ageing life: its risk, its maintenance and its sleep rule."""
    line, rules = result._line, {rule.name: rule for rule in result.sleep_rules}
    maintained = {job.name for job in result.maintenance}
    machines = [
        u
        for u in line.machines
        if u.name in maintained or u.name in rules or u.description.maintenance_time is not None
    ] or line.machines
    figure, (axes,) = panels(1, 1, 9, max(3, height_for(len(machines)) + 0.4))
    times = np.linspace(0, result.horizon, 200)
    risks = [
        machine.on_clock(machine.main_cause.life).cdf(times) * (machine.description.maintenance_time is not None)
        for machine in machines
    ]
    if np.any(risks):
        extent = (0, result.horizon, len(machines) - 0.5, -0.5)
        image = axes.imshow(
            risks, aspect="auto", extent=extent, cmap="Reds", vmin=0, vmax=1, alpha=0.55, interpolation="nearest"
        )
        how = "left alone" if line.plant.failures == "time" else "left alone at full speed"
        figure.colorbar(image, format=PercentFormatter(1), label=f"Chance of failure,\nif {how}")
    for row, machine in enumerate(machines):
        if rule := rules.get(machine.name):
            axes.plot(
                [0, result.horizon], [row + 0.3] * 2, color=GREEN, lw=3, label="Sleep rule", solid_capstyle="butt"
            )
            text = f"restart with {wake_levels(line, rule)} "
            axes.text(result.horizon, row + 0.2, text, ha="right", va="bottom", fontsize=8)
        for job in (job for job in result.maintenance if job.name == machine.name):
            axes.barh(
                row, max(job.duration, result.horizon / 200), 0.5, job.start, color=BLUE, label="Maintenance", zorder=3
            )
    name_rows(axes, [machine.name for machine in machines])
    title = f"Plan: expected gain {result.profit_gain.mean:,.0f}" if maintained or rules else "Plan: do nothing"
    axes.set(title=title, xlabel=time_label("Time", result.time_unit), xlim=(0, result.horizon))
    if entries := dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True)):
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=2)
    return figure
