"""The picture of a sweep."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from wearline._base.errors import InputError
from wearline.plots._draw import COLOURS, height_for, label, name_rows, panels

if TYPE_CHECKING:
    from wearline.sweeps._table import Sweep

MOST_LINES, MOST_ROWS = 14, 60


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _describe(row: dict[str, Any], keys: list[str]) -> str:
    named = (str(row[key]) if key in ("label", "machine") else f"{key} = {row[key]}" for key in keys)
    return ", ".join(named)


def sweep(result: Sweep) -> Figure:
    """The main figure against the change with most values, in a line for each setting of the others; or as dots."""
    main = next((key for key in result._figures() if any(_is_number(row[key]) for row in result.rows)), None)
    if main is None:
        raise InputError("the sweep has no finite figure to draw")
    rows, keys = [row for row in result.rows if _is_number(row[main])], result._keys()
    counts = {key: len({row[key] for row in rows}) for key in keys}
    keys = [key for key in keys if counts[key] > 1] or keys
    numeric = [key for key in keys if counts[key] > 1 and all(_is_number(row[key]) for row in rows)]
    title = f"Sweep of {result.question}"
    if any(result._stderr(row, main) for row in rows):
        title += ", with two standard errors"

    def figures(own: list[dict[str, Any]]) -> tuple[list[float], list[float]]:
        errors = (2 * result._stderr(row, main) for row in own)
        return [row[main] for row in own], [error if 0 < error < math.inf else math.nan for error in errors]

    if not numeric:
        figure, (axes,) = panels(1, 1, 9, max(2.6, height_for(min(len(rows), MOST_ROWS))))
        values, errors = figures(rows[:MOST_ROWS])
        axes.errorbar(values, range(len(values)), xerr=errors, fmt="o")
        name_rows(axes, [_describe(row, keys) for row in rows[:MOST_ROWS]], 60)
        axes.grid(True, axis="y")
        if len(rows) > MOST_ROWS:
            title += f" (the first {MOST_ROWS})"
        axes.set(title=label(title, 99), xlabel=label(main))
        return figure

    across, lines = max(numeric, key=counts.__getitem__), dict[str, list[dict[str, Any]]]()
    for row in rows:
        lines.setdefault(_describe(row, [key for key in keys if key != across]), []).append(row)
    figure, (axes,) = panels(1, 1, 9, 4.6)
    for k, (name, own) in enumerate(list(lines.items())[:MOST_LINES]):
        own.sort(key=lambda row: row[across])
        style = {"ls": "-" if k < len(COLOURS) else "--", "marker": "o" if len(own) < 40 else None, "ms": 4}
        axes.errorbar([row[across] for row in own], *figures(own), label=label(name, 60), **style)
    if len(lines) > MOST_LINES:
        title += f" ({MOST_LINES} of {len(lines)} lines)"
    axes.set(title=label(title, 99), xlabel=label(across), ylabel=label(main))
    if len(lines) > 1:
        figure.legend(loc="outside right upper")
    return figure
