"""Pictures of long-run throughput."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline.files._dates import is_timestamp
from wearline.plots._draw import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    RED,
    height_for,
    label,
    name_rows,
    panels,
    rate_label,
    time_label,
)
from wearline.wear.lives import life_kind

if TYPE_CHECKING:
    from wearline.line._states import States
    from wearline.line._throughput import Throughput
    from wearline.line._track import Track


def throughput(result: Throughput) -> Figure:
    figure, (rates, buffers) = panels(1, 2, 9, max(3.4, height_for(len(result.buffers))), width_ratios=[2, 3])
    bars = rates.bar(["Present health", "As new"], [result.throughput, result.throughput_as_new], color=[BLUE, GREY])
    rates.bar_label(bars, fmt="%.4g")
    rates.set(title="Long-run throughput", ylabel=rate_label(result.time_unit))
    if len(result.buffers) == 1 and result.buffers[0]._cdf and (size := result.buffers[0].size):
        levels = np.linspace(0, size * (1 - 1e-9), 41)
        buffers.plot([0, *levels, size], [0, *result.buffers[0].cdf(levels), 1])
        buffers.set(title="Share of time with at most this level", xlabel="Buffer level", ylim=(0, 1.02))
        buffers.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        rows = range(len(result.buffers))
        buffers.barh(
            rows, [b.size if b.size < np.inf else 0 for b in result.buffers], color=GREY, alpha=0.25, label="Size"
        )
        buffers.barh(rows, [buffer.mean_level for buffer in result.buffers], color=BLUE, label="Mean level")
        name_rows(buffers, [buffer._name for buffer in result.buffers])
        buffers.set(title="Mean level and size of the buffer after each machine", xlabel="Parts")
    return figure


def states(result: States) -> Figure:
    figure, (bars, buffer) = panels(1, 2, 10, 3.8)
    names, base = [f"{own.first}{own.second}" for own in result.states], np.zeros(9)
    parts = {"empty": ("Empty, Y(0)", ORANGE), "inside": ("Inside, X", BLUE), "full": ("Full, Y(N)", GREY)}
    for key, (title, colour) in list(parts.items())[: 3 if result.levels[-1] else 1]:
        shares = np.array([getattr(own, key) for own in result.states])
        bars.bar(names, shares, bottom=base, color=colour, label=title)
        base += shares
    bars.set(title="Share of time in each state", xlabel=" and ".join(label(name, 20) for name in result.names))
    bars.legend()
    if size := result.levels[-1]:
        inside = np.append(result.cdf[:-1], 1 - result.p_full)
        buffer.stairs(np.maximum(np.diff(inside), 0) / np.diff(result.levels), result.levels, fill=True, color=BLUE)
    title = f"The buffer: empty {result.p_empty:.1%}, full {result.p_full:.1%}, and between"
    buffer.set(title=title, xlabel="Buffer level", ylabel="Density", xlim=(0, size or 1))
    return figure


def track(result: Track) -> Figure:
    plant = result._plant
    watched = [i for i, machine in enumerate(result.machines) if not np.isnan(machine.level).all()]
    watched = sorted(sorted(watched, key=lambda i: result.machines[i].p50[-1])[:3])
    columns = max(len(watched), 1)
    figure, axes = panels(3, columns, 5 * columns if columns > 1 else 8, 8)
    start = result.times[0] if is_timestamp(result.times[0], result.time_unit) else 0.0
    clock = time_label("Time since the first reading" if start else "Time", result.time_unit)

    for column, i in enumerate(watched):
        signal, colour = axes[column], COLOURS[column]
        own = life_kind(plant.machines[i]).levels(
            plant, plant.machines[i], result._readings[result._readings.owner == i]
        )
        own = own[:: len(own) // 5000 + 1]
        signal.plot(own.time - start, own.value, color=colour)
        signal.axhline(
            (plant.machines[i].wear_model or plant.machines[i]).threshold, color=RED, ls="--", label="Threshold"
        )
        signal.set(title=f"{label(plant.machines[i].name)}: wear signal", xlabel=clock)
        signal.legend(loc="center left")
        _narrowing(axes[columns + column], result, i, start, colour)

    layout = axes[0].get_gridspec()
    for unused in axes[2 * columns :]:
        unused.remove()
    rates = figure.add_subplot(layout[2, :])
    times = result.times - start
    if result.simulated is not None and result.simulated_stderr is not None:
        margin = 1.96 * result.simulated_stderr
        band = (result.simulated - margin, result.simulated + margin)
        rates.fill_between(times, *band, color=ORANGE, alpha=0.6, lw=0, label="Simulation, 95% confidence band")
    rates.plot(
        times, result.throughput, color=BLUE, lw=1.2, label=f"Method: {', '.join(dict.fromkeys(result.methods))}"
    )
    rates.set(title="Throughput at the health of the moment", xlabel=clock, ylabel=rate_label(result.time_unit))
    rates.legend(loc="lower left")
    return figure


def _narrowing(axes: Any, result: Track, i: int, start: float, colour: str) -> None:
    """The density of the time of failure, as it was known at a few moments."""
    machine = result.machines[i]
    usable = np.flatnonzero((machine.p05 > 0) & np.isfinite(machine.p50))
    moments: Any = np.unique(usable[np.linspace(0, len(usable) - 1, 4).round().astype(int)]) if len(usable) else []
    for k, at in enumerate(moments):
        ahead = np.linspace(0.6 * machine.p05[at], 1.2 * min(machine.p95[at], 3 * machine.p50[at]), 300)
        density = result._lives[at].machines[i].distribution.pdf(ahead)
        now, strength = result.times[at] - start, (k + 1) / len(moments)
        axes.plot(now + ahead, density, color=colour, alpha=0.2 + 0.8 * strength, label=f"Known at {now:.4g}")
    title = f"{label(machine.name)}: when it will fail"
    axes.set(title=title, xlabel=time_label("Time of failure", result.time_unit), ylabel="Density", yticks=[], ylim=0)
    if len(moments):
        axes.legend()
