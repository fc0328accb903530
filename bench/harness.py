"""Timing, and the list of benchmarks."""

import resource
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
PLANTS = Path(__file__).parent.parent / "examples/plants"


@dataclass(frozen=True)
class Row:
    """Times are seconds for one `per`. The ratio is the peer's time over ours.

    Where there is no real peer, `peer_name` begins with "none". `peer` is then a time of our own, or None."""

    task: str
    per: str
    ours: float
    peer_name: str
    peer: float | None
    goal: float | None
    megabytes: float


Benchmark = Callable[[int], Iterator[Row]]  # Takes the scale: 1 for the usual size.
BENCHMARKS: dict[str, Benchmark] = {}


def benchmark(function: Benchmark) -> Benchmark:
    BENCHMARKS[function.__name__] = function
    return function


def timed(work: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The best time and the result. It stops repeating after six seconds."""
    best, end = float("inf"), time.perf_counter() + 6
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - started)
        if time.perf_counter() > end:
            break
    return best, result


def timed_in_turn(*works: Callable[[], Any], rounds: int = 9) -> list[tuple[float, Any]]:
    """Each one's best time and result. Taking turns, they meet the same changes in the computer's speed."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            seconds, result = timed(work, 1)
            best[i] = min(best[i][0], seconds), result
    return best


def peak_megabytes() -> float:
    """Of this process so far. Benchmarks run wearline first and read this before any peer is imported."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def check(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"wrong answer: {what}")
