"""What every result can do. The drawing and printing themselves live in `wearline.results`, imported late."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

import numpy as np

from wearline._arrays import Floats
from wearline._errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, slots=True)
class Estimate:
    """A simulated or fitted mean with its standard error, which is infinite where it is unknown."""

    mean: float
    stderr: float

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        return number(self)


@dataclass(frozen=True, slots=True)
class Outcome(Estimate):
    """An estimate of something that varies from run to run, with its 5%, 50% and 95% quantiles."""

    p05: float
    p50: float
    p95: float


def estimate(samples: Floats) -> Estimate:
    if len(samples) == 1 or math.isinf(samples[0]):
        return Estimate(float(samples[0]), math.inf)
    shifted = samples - samples[0]  # Keeps the spread of a constant exactly zero.
    return Estimate(float(samples[0] + shifted.mean()), float(shifted.std(ddof=1)) / math.sqrt(len(samples)))


def quantiles(samples: Floats) -> list[float]:
    """The 5%, 50% and 95% points. They are values of the sample, so whole parts stay whole and never stays never."""
    return np.quantile(samples, [0.05, 0.5, 0.95], method="inverted_cdf").tolist()


def outcome(samples: Floats) -> Outcome:
    mean = estimate(samples)
    return Outcome(mean.mean, mean.stderr, *quantiles(samples))


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Percent:
    """Marks a share for display."""

    share: float | None


@dataclass(frozen=True)
class Verbatim:
    """Text that must not be wrapped, such as lines to paste into a file."""

    text: str


Block = str | Table | Verbatim


def number(value: float | Estimate | None, digits: int = 4) -> str:
    """A number for people: a few significant digits, and an exponent only where it is very large or small."""
    if value is None:
        return "-"
    if isinstance(value, Estimate):
        is_known = 1e-12 * abs(value.mean) < value.stderr < math.inf  # Less is only rounding.
        return number(value.mean, digits) + (f" ± {number(value.stderr, 2)}" if is_known else "")
    if math.isinf(value):
        return "never"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e13 else f"{value + 0.0:.{digits}g}"


def whole_number(count: int) -> str:
    if count < 10**15:
        return f"{count:,}"
    exponent = math.log10(count)
    return f"{10 ** (exponent % 1):.2f}e{int(exponent)}"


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
    _plot: ClassVar[str]  # The module and function in `wearline.results.plots`.

    def _blocks(self) -> list[Block]:
        """What to show to people, in order."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The JSON document's content, with None for never or infinite."""
        return plain(self)

    def to_frame(self) -> pd.DataFrame:
        """The main table. An estimate becomes the columns `name`, `name_stderr` and so on."""
        from wearline.results._frames import rows_to_frame

        return rows_to_frame([self] if self._rows is None else getattr(self, self._rows))

    def plot(self) -> Figure:
        """Draw the result on a new Matplotlib figure."""
        from wearline.results.plots._draw import draw

        return draw(self._plot, self)

    def __repr__(self) -> str:
        from wearline.results._text import to_text

        return to_text(self._blocks())

    def _repr_html_(self) -> str:
        from wearline.results._text import to_html

        return to_html(self._blocks())
