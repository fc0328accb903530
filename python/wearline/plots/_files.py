"""A picture of what became of a file's rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from wearline.plots._draw import BLUE, GREY, ORANGE, height_for, label, name_rows, panels

if TYPE_CHECKING:
    from wearline.inspection._inspect import Inspection
    from wearline.live._listen import Listening


def inspection(result: Inspection) -> Figure:
    names, counts = (
        ["used", *(own.why for own in result.left_out)],
        [result.rows_used, *(own.rows for own in result.left_out)],
    )
    figure, (axes,) = panels(1, 1, 8, height_for(len(names)))
    axes.bar_label(axes.barh(range(len(names)), counts, color=[BLUE] + [ORANGE] * len(result.left_out)), padding=3)
    name_rows(axes, names, 45)
    axes.set(title=f"The rows of {label(result.file)}", xlabel="Rows")
    return figure


def listening(result: Listening) -> Figure:
    tags = result.tags[:40]
    figure, (axes,) = panels(1, 1, 9, height_for(len(tags)))
    axes.barh(range(len(tags)), [tag.values for tag in tags], color=[BLUE if tag.maps_to else GREY for tag in tags])
    name_rows(axes, [tag.name[-40:] for tag in tags] or [""], 40)
    axes.set(title=f"Values in {result.seconds:g} s; blue tags map to the plant", xlabel="Values")
    return figure
