"""How a question runs: its seed, threads and progress bar."""

import contextlib
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass

from wearline._base.compiled import _core
from wearline._base.errors import InputError, check_choice, check_whole

ReportProgress = Callable[[float], None]
Display = Callable[[str], AbstractContextManager[ReportProgress]]

MAX_THREADS = 1024

# The command line sets a display; a library call shows nothing.
display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextlib.contextmanager
def progress(label: str) -> Iterator[ReportProgress]:
    """Yield a function that takes the share of the work that is done. Only the outermost bar is shown."""
    show = display.get()
    if show is None:
        yield lambda share: None
        return
    token = display.set(None)
    try:
        with show(label) as report:
            yield report
    finally:
        display.reset(token)


def part_of(report: ReportProgress | None, start: float, size: float) -> ReportProgress:
    """The progress of a piece of work that makes up `size` of the whole, from `start`."""
    return lambda share: report(start + share * size) if report else None


@dataclass(frozen=True)
class Execution:
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", check_whole("seed", self.seed, 0, 2**64 - 1))
        if self.threads is not None:
            object.__setattr__(self, "threads", check_whole("threads", self.threads, 1, MAX_THREADS))

    def core(self, report: ReportProgress | None = None) -> _core.Execution:
        return _core.Execution(self.threads or _usable_cores(), report, _instructions())


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _instructions() -> _core.Instructions:
    name = os.environ.get("WEARLINE_INSTRUCTIONS") or "best"
    sets = _core.Instructions.__members__
    chosen = sets[check_choice("WEARLINE_INSTRUCTIONS", name, list(sets))]
    if not _core.supports(chosen):
        raise InputError(f'WEARLINE_INSTRUCTIONS is "{name}", which this processor or build lacks; unset it')
    return chosen
