"""The question `buffers`: where to put buffer space, and how much."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError, check_whole, collecting_warnings, listing, suggest
from wearline._base.estimates import Estimate, number
from wearline._base.execution import Execution, progress
from wearline._base.result import Result
from wearline.decisions._allocation import Allocator
from wearline.files._units import check_rate
from wearline.line._solver import Solver
from wearline.plant._access import place_of
from wearline.plant._plant import Plant
from wearline.system._build import line_of
from wearline.system._flows import most_output
from wearline.system._line import Line
from wearline.system._methods import PLAIN_LINE
from wearline.system._steady import Steady

if TYPE_CHECKING:
    import pandas as pd

MAX_PLACES, MAX_BUFFERS = 1_000_000, 300
CONFIRMING_PRECISION, MOST_CONFIRMED = 2e-4, 4

Judge = Callable[[tuple[float, ...]], Steady]
Limits = Mapping[str, tuple[int | None, int | None]]


@dataclass(frozen=True, repr=False)
class Buffers(Result):
    """The answer of `buffers`. The throughputs are those of `throughput`, and were not used in the search.

    Attributes:
        buffers: the places in each.
        after: the machine or station before each.
        total: their sum.
        throughput, stderr: with these buffers; the error is None unless simulated.
        throughput_even, stderr_even: with the same places split evenly.
        limit: with unlimited buffers.
        target: the throughput that was asked for, if any.
        time_unit: the plant's, if it has one.
        notes: remarks for the reader.
    """

    buffers: tuple[int, ...]
    after: tuple[str, ...]
    total: int
    throughput: float
    stderr: float | None
    throughput_even: float
    stderr_even: float | None
    limit: float
    target: float | None
    time_unit: str | None
    _line: Line = field(compare=False)
    _bounds: tuple[Floats, Floats] = field(compare=False)
    notes: tuple[str, ...] = ()

    _plot = "design.buffers"

    def to_frame(self) -> pd.DataFrame:
        """A row per buffer."""
        import pandas as pd

        return pd.DataFrame({"after": self.after, "size": self.buffers})

    @functools.cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Totals of space up to three times this one, and the throughput of each at about its best split, to 0.3%."""
        allocator, solver = Allocator(self._line, *self._bounds, None, Execution()), Solver(precision=0.003)
        wanted = np.array([0, 0.15, 0.35, 0.65, 1, 1.5, 2, 3]) * max(self.total, len(self.buffers))
        totals = np.unique(np.clip(wanted.round(), *(bound.sum() for bound in self._bounds)))
        splits = [allocator.search(allocator.spread(total, np.array(self.buffers, float))) for total in totals]
        return totals, np.array([_judged(solver, allocator, sizes).throughput for sizes in splits])

    def _sweep_rows(self) -> list[dict[str, Any]]:
        sizes = {f"buffer_after_{name}": size for name, size in zip(self.after, self.buffers, strict=True)}
        return [row | sizes for row in super()._sweep_rows()]

    def _blocks(self) -> list[Block]:
        rate, even = (
            number(Estimate(self.throughput, self.stderr or 0)),
            number(Estimate(self.throughput_even, self.stderr_even or 0)),
        )
        goal = "The best split of" if self.target is None else f"The fewest that reach {number(self.target)} are"
        return [
            f"{goal} {self.total:,} places: {rate} parts per {self.time_unit or 'unit of time'}, against {even} for an "
            f"even split. Unlimited buffers would give {number(self.limit)}.",
            TextTable(["Buffer after", "Places"], list(zip(self.after, self.buffers, strict=True))),
            *self.notes,
        ]


def _bounds(line: Line, limits: Limits) -> tuple[Floats, Floats]:
    where = {
        name: b for b, s in enumerate(line.senders) for name in (s.name, *(machine.name for machine in s.machines))
    }
    least = np.array([float(station.transfer_time > 0) for station in line.senders])  # A conveyor needs a place.
    most = np.full(len(least), float(MAX_PLACES))
    for name, limit in limits.items():
        if name not in where:
            raise InputError(f'limit: there is no buffer after "{name}"; {suggest(name, where, "machines with one")}')
        if not isinstance(limit, tuple | list) or len(limit) != 2:
            raise InputError(f'the limit of "{name}" is {limit!r}; it must be (least, most), with None for no limit')
        fewest = int(least[where[name]])
        low = least[where[name]] = check_whole(f'the least size after "{name}"', limit[0] or fewest, fewest, MAX_PLACES)
        most[where[name]] = (
            MAX_PLACES
            if limit[1] is None
            else check_whole(f'the largest size after "{name}"', limit[1], low, MAX_PLACES)
        )
    return least, most


def _first(holds: Callable[[int], bool], start: int, low: int, high: int) -> int | None:
    """The least number from `low` to `high` at which something holds that then goes on holding."""
    step, bad, good = 1 + start // 50, low - 1, None
    while good is None or good - bad > 1:
        bad, good = (bad, start) if holds(start) else (start, good)
        if bad >= high:
            return None
        start = min(bad + step, high) if good is None else max(good - step, (bad + good) // 2)
        step *= 2
    return good


def _fewest(allocator: Allocator, target: float, judge: Callable[[Floats], Steady]) -> Floats:
    """The decomposition, scaled to a simulation nearby, finds about how many; simulation then finds the least."""
    low, high = int(allocator.least.sum()), int(min(allocator.most.sum(), MAX_PLACES))
    shape, total, scale = allocator.spread(min(low + 8 * len(allocator.least), high)), low, 1.0

    def reaches(places: int) -> bool:
        return scale * allocator.guess(allocator.spread(places, shape)) >= target

    for _ in range(3):
        found = _first(reaches, total, low, high)
        total = min(high, 4 * round(shape.sum()) + 10) if found is None else found
        shape = allocator.search(allocator.spread(total, shape))
        scale = judge(shape).throughput / (allocator.guess(shape) or math.inf) or 1.0
    total = _first(reaches, total, low, high) or total
    shape = allocator.polish(allocator.search(allocator.spread(total, shape)))

    @functools.cache
    def split(places: int) -> Floats:
        sizes = allocator.spread(places, shape)
        if places == total or len(sizes) > 8:
            return sizes
        return allocator.polish(allocator.search(sizes)) if abs(places - total) <= 2 else allocator.search(sizes)

    fewest = _first(lambda places: judge(split(places)).throughput >= target * (1 - 1e-12), total, low, high)
    if fewest is None:
        best = judge(split(high)).throughput
        raise InputError(f"target is {target:g}, but with the largest buffers allowed the line's limit is {best:.6g}")
    return split(fewest)


def _judged(solver: Solver, allocator: Allocator, sizes: ArrayLike) -> Steady:
    """With defects, only the good parts count."""
    steady = solver.solve(allocator.sized(np.array(sizes)))[1]
    if not allocator.line.plant.defects:
        return steady
    good = steady.simulated.good_parts
    return dataclasses.replace(steady, throughput=good.mean, stderr=good.stderr)


class _Confirming:
    """Judges again, more finely, where the noise leaves it open whether the target is reached."""

    def __init__(self, judge: Judge, allocator: Allocator, target: float, execution: Execution) -> None:
        self._judge, self._allocator, self._target = judge, allocator, target
        self._finer = Solver("simulation", CONFIRMING_PRECISION, execution=execution)
        self._confirmed: dict[tuple[float, ...], Steady] = {}
        self._seen: dict[int, Steady] = {}  # By the total of places.

    def _is_open(self, steady: Steady) -> bool:
        return abs(steady.throughput - self._target) < 3 * (steady.stderr or 0)

    def __call__(self, sizes: tuple[float, ...]) -> Steady:
        steady = self._confirmed.get(sizes) or self._judge(sizes)
        if sizes not in self._confirmed and self._is_open(steady) and len(self._confirmed) < MOST_CONFIRMED:
            with collecting_warnings():  # If it stops short of its precision, `doubts` says what that means.
                steady = self._confirmed[sizes] = _judged(self._finer, self._allocator, sizes)
        self._seen[round(sum(sizes))] = steady
        return steady

    def doubts(self, total: int) -> list[str]:
        chances = {total: "a few more places may be needed", total - 1: "fewer places may do"}
        open_ones = [
            words for places, words in chances.items() if places in self._seen and self._is_open(self._seen[places])
        ]
        return [f"The target is within the simulation's noise here, so {', or '.join(open_ones)}."] * bool(open_ones)


def buffers(
    plant: Plant,
    *,
    total: int | None = None,
    target: float | str | None = None,
    limits: Limits | None = None,
    as_new: bool = False,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Buffers:
    """The best split of `total` places between the buffers, or the fewest places that reach a `target` throughput.

    The plant's own buffers are ignored. It searches by decomposition, or where that does not apply by short
    simulations, and polishes by paired simulation.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        total: the places to split.
        target: the throughput to reach, in place of a total.
        limits: the least and the largest size of the buffer after a machine, such as ``{"Lathe": (2, 10)}``.
        as_new: design for new machines, not for their present health.
        replications: of each paired simulation.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The size of each buffer, and the throughput that they give.

    Raises:
        InputError: if the plant lacks a key, or the total or target cannot be met within the limits.
    """
    if (total is None) == (target is None):
        raise InputError("give either the total of places (--total) or a target throughput (--target)")
    whole, execution = line_of(plant, "buffers", needs_buffers=False), Execution(seed, threads)
    line = whole.as_new() if as_new else whole.at_present_health()
    if down := [machine.name for machine in line.machines if machine.down]:
        raise InputError(
            f"{place_of(plant)}{listing(down)} is down, which no buffer mends; give --as-new to design for new machines"
        )
    if not 1 <= len(line.sizes) <= MAX_BUFFERS:
        raise InputError(
            f"{place_of(plant)}buffers needs a line with from 1 to {MAX_BUFFERS} buffers; this has {len(line.sizes)}"
        )
    least, most = _bounds(line, limits or {})
    replications = None if replications is None else check_whole("replications", replications, 2, 10**6)
    allocator, solver = Allocator(line, least, most, replications, execution), Solver(execution=execution)
    limit = min(station.isolated_rate for station in line.stations)
    limit = line.share * (most_output(line, unlimited=True) if PLAIN_LINE.obstacle(line) else limit)
    notes = line.notes()
    if split := [station.name for station in line.senders if len(station.links) > 1 and station.routing != "free"]:
        notes.append(f"Each link after {listing(split)} has a buffer of that size; the total counts it once.")
    if plant.defects:
        notes.append("The rates are of good parts.")
    if plant.wip_limit or line.teams or line.crews_limit or plant.defects:
        notes.append(
            "Operators, crews, pallets and defects can hold the plant below the rate given for unlimited buffers."
        )
    judged: Judge = functools.cache(lambda sizes: _judged(solver, allocator, sizes))

    with progress("Searching for the best buffers") as report:
        if target is not None:
            if (target := check_rate("target", target, plant.time_unit)) >= (
                limit if line.is_random else limit * (1 + 1e-12)
            ):
                raise InputError(
                    f"target is {target:g}, but even with unlimited buffers the line's limit is {limit:.6g}"
                )
            judged = confirming = _Confirming(judged, allocator, target, execution)
            sizes = _fewest(allocator, target, lambda sizes: judged(tuple(sizes)))
            notes += confirming.doubts(round(sizes.sum()))
        else:
            places = check_whole("total", total, 0, MAX_PLACES)
            if not least.sum() <= places <= most.sum():
                raise InputError(f"total is {places}; the limits allow from {least.sum():.0f} to {most.sum():.0f}")
            sizes = allocator.search(allocator.spread(places))
            report(0.3)
            sizes = allocator.polish(sizes)
        report(0.8)
        best, even = judged(tuple(sizes)), judged(tuple(allocator.spread(round(sizes.sum()))))
    return Buffers(
        tuple(map(round, sizes.tolist())),
        tuple(station.name for station in line.senders),
        round(sizes.sum()),
        best.throughput,
        best.stderr,
        even.throughput,
        even.stderr,
        limit,
        target,
        plant.time_unit,
        line,
        (least, most),
        tuple(notes),
    )
