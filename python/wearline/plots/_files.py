"""A picture of what became of a file's rows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from wearline.plots._draw import BLUE, ORANGE, height_for, label, name_rows, panels

if TYPE_CHECKING:
    from wearline.inspection._inspect import Inspection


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
