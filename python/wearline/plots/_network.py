"""Pictures of networks."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wearline._base.arrays import Floats
from wearline.plots._draw import GREY, RED, label, name_rows, panels, time_label

if TYPE_CHECKING:
    from wearline.network._connectivity_result import Connectivity
    from wearline.network._network import Network
    from wearline.network._quality import Quality


def positions(network: Network) -> Floats:
    """Columns by depth; in each, machines stand level with those that feed them, which avoids most crossings."""
    places, columns = np.zeros((len(network.names), 2)), defaultdict(list)
    for i in network._layout.order:
        places[i, 0] = max((places[j, 0] + 1 for j in network._layout.before[i]), default=0)
        columns[places[i, 0]].append(i)
    for depth in sorted(columns):
        column = sorted(
            columns[depth], key=lambda i: (np.mean(places[network._layout.before[i], 1]) if depth else 0, i)
        )
        places[column, 1] = np.arange(len(column)) - (len(column) - 1) / 2
    return places


def draw_network(
    axes: Any, network: Network, values: Floats, weak: Any, what: str, colours: str, **scale: float
) -> None:
    """Material flows from left to right. The `weak` machines get a red ring."""
    places = positions(network)
    edges = [places[[i, j]] for i, shares in enumerate(network._layout.after) for j in shares]
    axes.add_collection(LineCollection(edges, colors=GREY, linewidths=0.7, alpha=0.6, zorder=1))
    crowding = max(np.ptp(places[:, 0]) + 1, 2.5 * (np.ptp(places[:, 1]) + 1), 12)
    size = max((260 / crowding) ** 2, 4)
    dots = axes.scatter(*places.T, c=values, s=size, cmap=colours, edgecolors=GREY, linewidths=0.5, zorder=2, **scale)
    axes.scatter(*places[weak].T, s=1.8 * size + 20, facecolors="none", edgecolors=RED, linewidths=2, zorder=3)
    for i in range(len(places)) if crowding <= 20 else weak:
        below = (0, -4 - 0.7 * np.sqrt(size))
        axes.annotate(
            label(network.names[i], 14), places[i], below, textcoords="offset points", ha="center", va="top", fontsize=8
        )
    axes.set(xlim=(-0.6, places[:, 0].max() + 0.6), ylim=(places[:, 1].max() + 0.8, places[:, 1].min() - 0.6))
    axes.axis("off")
    axes.figure.colorbar(dots, ax=axes, label=what, pad=0.01)


def health(network: Network, chances: Floats, what: str) -> Figure:
    figure, (axes,) = panels(1, 1, 10, 4.2)
    worst = np.argsort(-chances, kind="stable")[:3]
    worst = worst[chances[worst] > np.median(chances)]  # Among equals none is singled out.
    draw_network(axes, network, 100 * chances, worst, what, "Oranges", vmin=0, vmax=100)
    return figure


def _layout() -> tuple[Figure, Any, Any, Any]:
    figure, (left, right, *unused) = panels(2, 2, 10, 7.6, height_ratios=[3, 4])
    for axes in unused:
        axes.remove()
    return figure, left, right, figure.add_subplot(left.get_gridspec()[1, :])


def connectivity(result: Connectivity) -> Figure:
    figure, curve, bars, drawing = _layout()
    order = np.argsort(result.times)
    curve.plot(result.times[order], result.connectivity[order], marker="o" if len(order) < 30 else None)
    curve.set(title="Chance that some route works", xlabel=time_label("Time", result.time_unit))
    curve.set_ylim((0, 1.03) if result.availability is None else None)
    curve.yaxis.set_major_formatter(PercentFormatter(1))
    at = result._telling_time()
    importance = np.array([machine.birnbaum[at] for machine in result.machines])
    when = f"at time {result.times[at]:g}"
    if result.availability is not None:
        curve.axhline(result.availability, color=GREY, ls="--", lw=1)
        curve.set_title("Availability; dashed in the long run")
        importance, when = np.array([machine.long_run_birnbaum for machine in result.machines]), "in the long run"
    ranked = np.argsort(-importance, kind="stable")[:10]
    bars.barh(range(len(ranked)), importance[ranked])
    name_rows(bars, [result.machines[i].name for i in ranked])
    bars.set(title=f"Who matters most {when}", xlabel="Birnbaum importance")
    draw_network(drawing, result._network, importance, ranked[:3], "Birnbaum importance", "Blues")
    drawing.set_title("The network; red rings mark the three machines that matter most")
    return figure


def quality(result: Quality) -> Figure:
    figure, curve, defects, drawing = _layout()
    order = np.argsort(result.times)
    times, marker = np.array(result.times)[order], "o" if len(order) < 30 else None
    curve.plot(times, [result.connectivity[k].mean for k in order], marker=marker)
    defects.plot(times, [result.instant_defect_share[k].mean for k in order], marker=marker, label="At that time")
    defects.plot(times, [result.defect_share[k].mean for k in order], marker=marker, label="So far")
    defects.legend()
    for axes, title in ((curve, "Chance that some route works"), (defects, "Share of defects")):
        axes.set(title=title, xlabel=time_label("Time", result.time_unit), ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    at = result._telling_time()
    reliability = np.array([machine.reliability[at].mean for machine in result.machines])
    draw_network(
        drawing, result._network, reliability, np.argsort(reliability, kind="stable")[:3], "Reliability", "Oranges_r"
    )
    drawing.set_title(f"The network at time {result.times[at]:g}; red rings mark the three weakest machines")
    return figure
