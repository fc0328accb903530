"""What it takes to register a question. Nothing here imports the question itself, so that commands start quickly."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

REQUIRED: Any = object()
Arguments = dict[str, Any]


def amount(text: str) -> float | str:
    """The type of an option that may carry a unit, like 8h. Only the plant knows what to turn that into."""
    try:
        return float(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class Option:
    """An option of the command. If it is left out and its default is None, the function's own default holds."""

    name: str
    type: Any
    help: str
    default: Any = None
    metavar: str | None = None
    flag: str | None = None  # If it is not the name with hyphens.


@dataclass(frozen=True)
class Section:
    """The question's part of the report. Its result's `_briefing` gives the words."""

    title: str
    about: Literal["network", "line"]
    what: str  # For a sentence like "For a plan: profit_per_part is missing."
    arguments: Callable[[float], Arguments] = lambda horizon: {}
    takes_replications: bool = True  # Those that the report was given.
    has_picture: bool = True
    is_needed_by_the_rest: bool = False  # If it cannot be answered, neither can the later ones about the same.


@dataclass(frozen=True)
class Question:
    name: str  # Of the command, and of the function in `wearline`.
    summary: str
    example: str  # What follows the command's name.
    sweep_example: str
    headlines: tuple[str, ...]  # The figures that a sweep shows; it draws the first.
    options: tuple[Option, ...] = ()
    to_arguments: Callable[[Arguments], Arguments] = dict  # From the options' values to the function's arguments.
    simulates: bool = True  # Whether it takes replications, a seed and threads.
    takes_executor: bool = False
    has_events: bool = False  # Whether its result has a log of events for --events to save.
    has_timetable: bool = False  # Likewise for --out.
    section: Section | None = None

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(importlib.import_module("wearline"), self.name)
