"""The picture of a plant's layout."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearline._base.arrays import Floats
from wearline.plant._access import layout_of
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.plots._draw import GREEN, GREY, ORANGE, RED, label, panels

MOST_COLUMNS = 7  # A longer plant goes on in another band below.


def places_of(plant: Plant) -> Floats:
    """Columns by depth, with sources next to what they feed, and a bench under the machine that sends it rework."""
    layout, machines = layout_of(plant), plant.machines
    benches = [i for i, machine in enumerate(machines) if machine.rework_only]
    depth: dict[int, int] = {}
    for i in (i for i in layout.order if i not in benches):
        depth[i] = max((depth[j] + 1 for j in layout.before[i] if j in depth), default=0)
    for i in reversed(layout.order):
        if i in depth and layout.after[i]:
            depth[i] = max(depth[i], min(depth.get(j, 0) for j in layout.after[i]) - 1)
    for i in benches:
        senders = [j for j, machine in enumerate(machines) if machine.rework_to == layout.names[i] and j in depth]
        depth[i] = depth[senders[0]] if senders else 0
    places, columns = np.zeros((len(machines), 2)), defaultdict(list)
    for i in sorted(depth):
        columns[depth[i]].append(i)
    for d in sorted(columns):
        feeders = {i: [j for j in layout.before[i] if j not in benches] for i in columns[d] if i not in benches}
        main = sorted(feeders, key=lambda i: np.mean(places[feeders[i], 1]) if feeders[i] else 0)
        rows = np.arange(len(columns[d])) - (len(main) - 1) / 2
        places[main + [i for i in columns[d] if i in benches]] = np.column_stack([np.full(len(rows), d), rows])
    columns_in_band = math.ceil(len(columns) / math.ceil(len(columns) / MOST_COLUMNS))
    band, column = np.divmod(places[:, 0], columns_in_band)
    column = np.where(band % 2, columns_in_band - 1 - column, column)  # Every other band runs back.
    return np.column_stack([column, places[:, 1] + band * (np.ptp(places[:, 1]) + 1.2)])


def _caption(machine: Machine, chance: float, is_down: bool) -> str:
    lines = [label(machine.name, 14), "down" if is_down else f"{chance:.0%}"]
    if machine.batch > 1 or machine.makes:
        lines.append(f"{machine.batch} in, {machine.makes or machine.batch} out")
    if machine.scrap:
        lines.append(f"scrap {100 * machine.scrap:g}%")
    if machine.team:
        lines.append(label(f"team {machine.team}", 16))
    return "\n".join(lines)


def _link_words(sender: Machine, taker: Machine, share: float) -> str:
    words = []
    if sender.routing == "shares" and sender.feeds and share < 1:
        words.append(f"{share:.0%}")
    if (needed := (taker.needs or {}).get(sender.name, 1)) > 1:
        words.append(f"×{needed}")
    if sender.buffer is not None:
        size = "∞" if math.isinf(sender.buffer) else f"{sender.buffer:g}"
        words.append(f"{sender.buffer_level or 0:g}/{size}")
    return "\n".join(words)


def plant(plant: Plant, chances: Floats, down: Sequence[bool]) -> Figure:
    layout, places, machines = layout_of(plant), places_of(plant), plant.machines
    figure, (axes,) = panels(1, 1, 10, 0.95 * (np.ptp(places[:, 1]) + 1.9))
    boxes = []
    for machine, place, chance, is_down in zip(machines, places, chances, down, strict=True):
        edge, face = (RED, "#fbe5d6") if chance >= 0.5 else (ORANGE, "#fdf3dc") if chance >= 0.1 else (GREEN, "white")
        frame = {"boxstyle": "round,pad=0.4", "ec": edge, "fc": face, "lw": 1.6}
        text = axes.text(*place, _caption(machine, chance, is_down), ha="center", va="center", fontsize=9, bbox=frame)
        boxes.append(text.get_bbox_patch())

    def arrow(i: int, j: int, words: str, bend: float, **style: Any) -> None:
        ends = {"patchA": boxes[i], "patchB": boxes[j], "connectionstyle": f"arc3,rad={bend}"}
        axes.annotate("", places[j], places[i], arrowprops={"arrowstyle": "-|>", **ends, **style}, zorder=4)
        step = places[j] - places[i]
        middle = places[i] + step / 2 + bend / 2 * np.array([-step[1] * 0.7, step[0] * 1.4])
        middle[1] -= 0.04 * bool(step[0])
        side = "center" if step[0] else "right" if bend * step[1] > 0 else "left"
        axes.text(
            *middle,
            f" {words} " if side != "center" else words,
            ha=side,
            va="bottom" if step[0] else "center",
            fontsize=7.5,
            color=style["color"],
        )

    for i, machine in enumerate(machines):
        for j, share in layout.after[i].items():
            is_far = abs(places[j, 0] - places[i, 0]) > 1 or machine.rework_only
            words = _link_words(machine, machines[j], share)
            arrow(i, j, words, -0.3 * is_far, color=GREY, lw=2.5 if machine.transfer_time else 1.1)
        if machine.rework and (j := layout.number[machine.rework_to or machine.name]) != i:
            arrow(i, j, f"rework {100 * machine.rework:g}%", -0.3, color=RED, ls="--")
        elif machine.rework:
            axes.text(*places[i] + [0, 0.5], f"redoes {100 * machine.rework:g}%", ha="center", fontsize=7.5, color=RED)
    axes.set(xlim=(-0.5, places[:, 0].max() + 0.5), ylim=(places[:, 1].max() + 0.7, places[:, 1].min() - 0.6))
    axes.axis("off")
    key = "On each link: parts waiting / places." + " A thick one is a conveyor." * any(
        m.transfer_time for m in machines
    )
    axes.text(0, 0, key, transform=axes.transAxes, va="top", fontsize=8, color=GREY)
    return figure
