"""What every result can do. Rich, pandas and Matplotlib are imported only when they are needed."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Briefing
from wearline._base.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def plain(value: Any) -> Any:
    """Strict JSON's types, with None for never or infinite."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.metadata.get("json", True)]
        names = [name for name in names if not name.startswith("_")] + list(getattr(value, "_computed", ()))
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Named = TypeVar("Named", bound=_Named)


def by_name(items: Iterable[Named], name: str) -> Named:
    for item in items:
        if item.name == name:
            return item
    raise InputError(f'there is no machine "{name}"; {suggest(str(name), (item.name for item in items), "machines")}')


class Result:
    """The answer to a question: immutable, with the JSON's field names as its attributes."""

    _rows: ClassVar[str | None] = "machines"  # The field that holds the rows of `to_frame`.
    _computed: ClassVar[tuple[str, ...]] = ()  # Properties that belong in the JSON.
    _plot: ClassVar[str]  # The module and function in `wearline.plots`.

    def _blocks(self) -> list[Block]:
        """What to show to people, in order."""
        raise NotImplementedError

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        """Needed if its question has a section in the report."""
        raise NotImplementedError

    def _sweep_rows(self) -> list[dict[str, Any]]:
        """Its rows in the table of a sweep: one, unless the answer is about several machines or times."""
        from wearline._base.frames import flat_row

        return [flat_row(self)]

    def to_dict(self) -> dict[str, Any]:
        """The JSON document's content, with None for never or infinite."""
        return plain(self)

    def to_frame(self) -> pd.DataFrame:
        """The main table. An estimate becomes the columns `name`, `name_stderr` and so on."""
        from wearline._base.frames import rows_to_frame

        return rows_to_frame([self] if self._rows is None else getattr(self, self._rows))

    def plot(self) -> Figure:
        """Draw the result on a new Matplotlib figure."""
        from wearline.plots._draw import draw

        return draw(self._plot, self)

    def __repr__(self) -> str:
        from wearline._base.text import to_text

        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        from wearline._base.text import to_html

        return to_html(self._blocks())
