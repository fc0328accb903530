"""Pictures of windows and plans."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline.plots._draw import BLUE, GREEN, ORANGE, height_for, label, name_rows, panels, time_label
from wearline.system._orders import wake_levels

if TYPE_CHECKING:
    from wearline.decisions._plan_result import Plan
    from wearline.decisions._rules import Rules
    from wearline.decisions._schedule import WindowSchedule
    from wearline.decisions._windows import Windows

MOST_CURVES = 3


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


def schedule(result: WindowSchedule) -> Figure:
    figure, (axes,) = panels(1, 1, 10, 2.2)
    axes.broken_barh([(stop.start, stop.duration) for stop in result.stops], (0, 1), color=BLUE)
    axes.set(title=f"When {label(result.machine)} is off", xlabel=time_label("Time", result.time_unit))
    axes.set(xlim=(0, result.horizon), yticks=[])
    return figure


def _rule_curve(axes: Any, rules: Rules, name: str, time_unit: str | None) -> None:
    curve, (form, order, early) = rules.curve(name), rules[name]._marks
    axes.plot(curve.marks, curve.gain, color=BLUE)
    axes.fill_between(
        curve.marks, curve.gain - 2 * curve.stderr, curve.gain + 2 * curve.stderr, color=BLUE, alpha=0.2, lw=0
    )
    axes.plot(order, curve.gain[curve.marks == order][0], "o", color=BLUE, label="The rule's mark")
    if early is not None:
        axes.axvline(early, color=ORANGE, ls="--", lw=1, label="Its early mark")
    best = max(curve.gain.max(), 1e-300)
    axes.set_ylim(max(axes.get_ylim()[0], -0.1 * best), 1.1 * best)
    what = {"level": "Level", "age": time_label("Age", time_unit), "life": time_label("Life left, 5%", time_unit)}
    axes.set(
        title=label(name, 24), xlabel=f"{what[form]} at the order", ylabel=f"Gain per {time_unit or 'unit of time'}"
    )


def _plan_panels(result: Plan, height: float) -> tuple[Figure, Any]:
    """The timetable's axes, above the curves of the rules that will fire first."""
    rules = result.rules
    ruled = (
        [rule for rule in rules.machines if rule._marks.order is not None]
        if rules and rules._search.is_affordable
        else []
    )
    if not rules or not ruled:
        figure, (axes,) = panels(1, 1, 9, height)
        return figure, axes
    ruled = sorted(ruled, key=lambda rule: math.inf if rule.next_p50 is None else rule.next_p50)[:MOST_CURVES]
    figure, (axes, below) = panels(2, 1, 9, height + 2.8, height_ratios=[height, 2.8])
    grid = below.get_subplotspec().subgridspec(1, len(ruled))
    below.remove()
    for k, rule in enumerate(ruled):
        _rule_curve(figure.add_subplot(grid[k]), rules, rule.name, result.time_unit)
    return figure, axes


def plan(result: Plan) -> Figure:
    """A row per machine with orders or with an ageing life: its risk, its maintenance and its sleep rule."""
    line, rules = result._line, {rule.name: rule for rule in result.sleep_rules}
    maintained = {job.name for job in result.maintenance}
    machines = [
        u
        for u in line.machines
        if u.name in maintained or u.name in rules or u.description.maintenance_time is not None
    ] or line.machines
    figure, axes = _plan_panels(result, max(3, height_for(len(machines)) + 0.4))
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
        if spans := [
            (j.start, max(j.duration, result.horizon / 400)) for j in result.maintenance if j.name == machine.name
        ]:
            axes.broken_barh(spans, (row - 0.25, 0.5), color=BLUE, label="Maintenance", zorder=3)
    name_rows(axes, [machine.name for machine in machines])
    gain = result.profit_gain.mean + float(result.end_value_gain or 0)
    title = f"Plan: expected gain {gain:,.0f}" if maintained or rules else "Plan: do nothing"
    axes.set(title=title, xlabel=time_label("Time", result.time_unit), xlim=(0, result.horizon))
    pairs = (pair for own in figure.axes for pair in zip(*own.get_legend_handles_labels(), strict=True))
    if entries := {text: handle for handle, text in pairs}:
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=4)
    return figure
