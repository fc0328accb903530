"""The look of all pictures, and the way from a result to its drawing function."""

import contextlib
import importlib
import io
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.rcsetup
import numpy as np
from matplotlib.figure import Figure

from wearline._base.errors import InputError
from wearline._base.text import printable
from wearline.files._disk import PathLike, write_bytes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#777777"
COLOURS = [BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY]

_STYLE: Any = {
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "font.size": 10,
}

# A figure for a file bypasses pyplot, and with it any window system.
_for_file = ContextVar("for_file", default=False)


def label(text: str, width: int = 40) -> str:
    """A user's text, safe from Matplotlib's reading of $ as mathematics and of a leading _ as hidden."""
    text = printable(text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def time_label(what: str, time_unit: str | None) -> str:
    return f"{what} ({time_unit})" if time_unit else what


def rate_label(time_unit: str | None) -> str:
    return f"Parts per {time_unit or 'unit of time'}"


def panels(rows: int, columns: int, width: float, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure and a flat array of its axes."""
    if _for_file.get():
        figure = Figure(figsize=(width, height), layout="constrained")
    else:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, squeeze=False, **options))


def name_rows(axes: Any, names: list[str], width: int = 24) -> None:
    """Label a chart with a row per machine, the first on top; a long list shows only some of the names."""
    rows = range(0, len(names), len(names) // 60 + 1)
    axes.set_yticks(rows, [label(names[i], width) for i in rows])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(False, axis="y")


def height_for(rows: int) -> float:
    return min(1.8 + 0.26 * rows, 14)


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw(name: str, *arguments: Any) -> Figure:
    module, function = name.split(".")
    with _styled():
        return getattr(importlib.import_module(f"wearline.plots._{module}"), function)(*arguments)


def picture_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return suffix


def render(plot: Callable[[], Figure], kind: str) -> bytes:
    token = _for_file.set(True)
    try:
        with _styled():
            stream = io.BytesIO()
            plot().savefig(stream, format=kind, dpi=110)
            return stream.getvalue()
    finally:
        _for_file.reset(token)


def save(plot: Callable[[], Figure], path: PathLike) -> None:
    write_bytes(path, render(plot, picture_format(path)))
