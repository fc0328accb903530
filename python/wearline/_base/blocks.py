"""The pieces in which a result shows itself to people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class TextTable:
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


Block = str | TextTable | Verbatim


@dataclass(frozen=True)
class Briefing:
    """What a result adds to the report."""

    lead: str  # The sentence that opens its section.
    advice: Sequence[str] = ()  # For "What to do".
    outlook: Sequence[str] = ()  # For "What to expect".
