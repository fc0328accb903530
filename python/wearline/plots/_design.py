"""Pictures of bottlenecks and buffer sizes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from wearline.plots._draw import BLUE, GREY, RED, height_for, name_rows, panels, rate_label

if TYPE_CHECKING:
    from wearline.decisions._bottleneck import Bottleneck
    from wearline.decisions._buffers import Buffers


def bottleneck(result: Bottleneck) -> Figure:
    machines = result.machines[:25]
    figure, both = panels(1, 2, 9, max(2.8, height_for(len(machines))), sharey=True)
    rows, worn = np.arange(len(machines)), any(m.speed_gain != m.speed_gain_as_new for m in machines)
    for axes, key, title in zip(both, ("speed_gain", "repair_gain"), ("cycle", "repair"), strict=True):
        errors = [getattr(m, f"{key}_stderr") or np.nan for m in machines]
        axes.barh(
            rows - 0.2 if worn else rows,
            [getattr(m, key) for m in machines],
            0.4 if worn else 0.7,
            xerr=errors,
            color=BLUE,
            label="Present health",
        )
        if worn:
            axes.barh(rows + 0.2, [getattr(m, f"{key}_as_new") for m in machines], 0.4, color=GREY, label="As new")
        axes.set(title=f"Gain from a 1% faster {title}", xlabel=rate_label(result.time_unit))
        axes.locator_params(axis="x", nbins=4)
        name_rows(axes, [machine.name for machine in machines])
    if worn:
        both[1].legend()
    return figure


def buffers(result: Buffers) -> Figure:
    figure, (sizes, curve) = panels(1, 2, 9, max(3.6, height_for(len(result.buffers))))
    sizes.barh(range(len(result.buffers)), result.buffers)
    name_rows(sizes, list(result.after))
    sizes.set(title="The buffer after each machine", xlabel="Places")
    curve.plot(*result.curve)
    curve.plot(result.total, result.throughput, "o", color=BLUE, label="This answer")
    curve.axhline(result.limit, color=GREY, ls="--", label="Unlimited buffers")
    if result.target is not None:
        curve.axhline(result.target, color=RED, ls=":", label="Target")
    curve.set(title="Throughput at the best split", xlabel="Places in all", ylabel=rate_label(result.time_unit))
    curve.legend(loc="lower right")
    return figure
