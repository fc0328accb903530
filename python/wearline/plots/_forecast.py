"""The picture of a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline.plots._draw import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    height_for,
    label,
    name_rows,
    panels,
    time_label,
)
from wearline.simulation._simulator import SHARES

if TYPE_CHECKING:
    from wearline.line._forecast_result import Forecast


def forecast(result: Forecast) -> Figure:
    lower = max(height_for(len(result.machines)), 2.8)
    figure, (top, unused, buffers, shares) = panels(2, 2, 10, 3.4 + lower, height_ratios=[3.4, lower])
    layout = top.get_gridspec()
    top.remove()
    unused.remove()
    _fan(figure.add_subplot(layout[0, :]), result)
    _buffers(buffers, result)

    left = np.zeros(len(result.machines))
    for share, colour in zip(SHARES, (GREEN, SKY, ORANGE, RED, GREY), strict=True):
        widths = np.array([getattr(machine, share) for machine in result.machines])
        shares.barh(range(len(widths)), widths, left=left, color=colour, label=share.capitalize())
        left += widths
    name_rows(shares, [machine.name for machine in result.machines])
    shares.set(title="How the machines spend the time", xlim=(0, 1))
    shares.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(
        *shares.get_legend_handles_labels(), loc="outside lower right", ncols=5, columnspacing=1, handlelength=1
    )
    return figure


def _fan(axes: Any, result: Forecast) -> None:
    course = result.timeline
    if result.replications:
        axes.fill_between(
            course.times, course.output_p05, course.output_p95, color=BLUE, alpha=0.15, lw=0, label="90% of runs"
        )
        axes.fill_between(
            course.times, course.output_p25, course.output_p75, color=BLUE, alpha=0.3, lw=0, label="50% of runs"
        )
    axes.plot(
        course.times,
        course.output_p50,
        color=BLUE,
        label="Median" if result.replications else "Recursion (too optimistic)",
    )
    if result.target is not None:
        axes.axhline(result.target, color=RED, ls="--", label=f"Target ({result.p_target:.0%} chance)")
    axes.set(
        title="Output", xlabel=time_label("Time", result.time_unit), ylabel="Parts", xlim=(0, result.horizon), ylim=0
    )
    axes.legend(loc="best")


def _buffers(axes: Any, result: Forecast) -> None:
    course = result.timeline
    axes.set(xlabel=time_label("Time", result.time_unit), xlim=(0, result.horizon))
    if len(course.buffers) <= 5:
        for buffer in course.buffers:
            axes.plot(course.times, buffer.mean, label=label(f"After {buffer._name} (size {buffer.size:g})"))
        axes.set(title="Mean buffer levels", ylabel="Parts", ylim=0)
        if course.buffers:
            axes.legend()
        return
    filling = [
        buffer.mean / ((buffer.size if buffer.size < np.inf else buffer.mean.max()) or 1) for buffer in course.buffers
    ]
    extent = (0, result.horizon, len(filling) - 0.5, -0.5)
    image = axes.imshow(filling, aspect="auto", extent=extent, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
    name_rows(axes, [buffer._name for buffer in course.buffers])
    axes.grid(False)
    axes.set_title("Mean filling of the buffer after each machine")
    axes.figure.colorbar(image, ax=axes, format=PercentFormatter(1))
