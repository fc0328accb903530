"""The question `throughput`: the line's long-run rate at its present health, and as new."""

import dataclasses
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._arrays import Floats, as_floats
from wearline._errors import AccuracyWarning, InputError, check_choice, check_number, check_whole, listing, warn
from wearline._execution import Execution, progress
from wearline._result import Block, Estimate, Percent, Result, Table, number
from wearline.line import _analytic
from wearline.line._decomposition import Decomposer, is_exponential, outside_measured_range
from wearline.line._long_run import REPLICATIONS, long_run
from wearline.line._serial import Line, serial_line
from wearline.line._steady import Steady
from wearline.plant._plant import Plant

METHODS = ("auto", "two-phase", "refined", "simulation", "decomposition", "classical")
PRECISION = 1e-3
MEASURED = {"decomposition": "typically 1% and at most 6%", "classical": "typically 5% and at most 25%"}
# `auto` promises 0.3%. It keeps an analytic result whose estimated error is within the first of these, and otherwise
# simulates two machines until the promise is six standard errors.
TRUSTED_ERROR, TWO_MACHINE_PRECISION = 2e-3, 5e-4


@dataclass(frozen=True)
class BufferState:
    """A buffer in the long run. The standard errors are None unless it was simulated."""

    after: str  # The machine or station before it.
    size: float
    mean_level: float
    p_empty: float
    p_full: float
    mean_level_stderr: float | None = None
    p_empty_stderr: float | None = None
    p_full_stderr: float | None = None
    _cdf: Callable[[Floats], Floats] | None = dataclasses.field(default=None, repr=False, compare=False)

    def cdf(self, level: ArrayLike) -> Floats:
        """The probability that the buffer holds at most `level`. Only the two-machine methods know it."""
        if self._cdf is None:
            raise InputError('the distribution of a buffer comes only from the methods "two-phase" and "refined"')
        return self._cdf(as_floats("level", level))[()]


@dataclass(frozen=True)
class MachineLosses:
    """The shares of a machine's full capacity that it loses for lack of material and of room."""

    name: str
    starved: float
    blocked: float
    starved_stderr: float | None = None
    blocked_stderr: float | None = None


@dataclass(frozen=True, repr=False)
class Throughput(Result):
    """The answer of `throughput`, in parts per unit of time."""

    throughput: float
    throughput_as_new: float
    method: str
    stderr: float | None  # None unless simulated.
    error: float | None  # An analytic method's estimate of its own relative error, where it has one.
    method_as_new: str
    stderr_as_new: float | None
    converged: bool  # False if a simulation stopped short of its precision.
    down: tuple[str, ...]
    buffers: tuple[BufferState, ...]
    machines: tuple[MachineLosses, ...]
    time_unit: str | None

    _rows = None
    _plot = "line.throughput"

    def _blocks(self) -> list[Block]:
        unit = f"parts per {self.time_unit or 'unit of time'}"
        now = number(Estimate(self.throughput, self.stderr or 0))
        new = number(Estimate(self.throughput_as_new, self.stderr_as_new or 0))
        how = f"Method: {self.method}"
        if self.method == "two-phase" and self.error is None:
            how += ", the paper's approximation, which is up to several percent low for regular lives"
        elif self.method in ("decomposition", "classical") and self.error is None:
            how += f", an approximation that was {MEASURED[self.method]} off on random lines"
        elif self.error is not None and not self.down:
            how += f", with an estimated error of {number(100 * self.error, 1)}%" if self.error else ", exact here"
        blocks: list[Block] = [
            f"Throughput at present health: {now} {unit}\nThroughput as new:            {new} {unit}",
            f"{how}. This is a health index: the long-run rate if every up period were like the present remaining "
            "life. For the output of the next shift, ask for a forecast.",
        ]
        if self.down:
            blocks.append(f"Down, or at the threshold: {listing(self.down)}.")
        if self.buffers:
            rows = [
                [
                    b.after,
                    b.size,
                    Estimate(b.mean_level, b.mean_level_stderr or 0),
                    Percent(b.p_empty),
                    Percent(b.p_full),
                ]
                for b in self.buffers
            ]
            blocks.append(Table(["Buffer after", "Size", "Mean level", "Empty", "Full"], rows))
        losses = [[m.name, Percent(m.starved), Percent(m.blocked)] for m in self.machines]
        return [*blocks, Table(["Machine", "Starved", "Blocked"], losses)]


@dataclass(frozen=True)
class Solver:
    """A method of long-run throughput with its settings."""

    method: str = "auto"
    precision: float | None = None
    replications: int = REPLICATIONS
    execution: Execution = dataclasses.field(default_factory=Execution)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        object.__setattr__(self, "replications", check_whole("replications", self.replications, 8, 10**6))
        if self.precision is not None and check_number("precision", self.precision) > 0.1:
            raise InputError(f"precision is {self.precision:g}; it is a share, at most 0.1 (0.001 means 0.1%)")

    def solve(self, line: Line) -> tuple[str, Steady]:
        """The method that was used, and its result. Every up period of the line's machines must have one life."""
        obstacle = _analytic.obstacle(line)
        if obstacle and self.method in ("two-phase", "refined"):
            raise InputError(f'{line.plant._place()}the method "{self.method}" does not apply: {obstacle}; use "auto"')
        if any(unit.down for unit in line.units):
            return self._without_down_machines(line, obstacle is None)
        if self.method == "two-phase":
            return "two-phase", _analytic.two_phase(line)
        if self.method in ("decomposition", "classical"):
            return self.method, self._decompose(line, obstacle is None)
        if self.method == "auto" and obstacle and len(line.stations) <= 2 and is_exponential(line) and line.is_random:
            return "decomposition", Decomposer(line).steady()  # It is exact there, and nowhere else within 0.3%.
        if self.method != "simulation" and not obstacle:
            steady = _analytic.refined(line)
            assert steady.error is not None
            if self.method == "refined" and steady.error > 3 * TRUSTED_ERROR:
                warn(f'the refined method may be {steady.error:.1%} off on this line; use "auto"', AccuracyWarning)
            if self.method == "refined" or steady.error <= min(TRUSTED_ERROR, 3 * (self.precision or 1)):
                return "refined", steady
        usual = TWO_MACHINE_PRECISION if self.method == "auto" and len(line.stations) == 2 else PRECISION
        with progress("Simulating the long run") as report:
            return "simulation", long_run(line, self.precision or usual, self.replications, self.execution, report)

    def _decompose(self, line: Line, is_analytic: bool) -> Steady:
        if line.crews_limit:
            raise InputError(
                f'{line.plant._place()}the method "{self.method}" does not apply: '
                'it needs a repair crew for every machine; use "auto"'
            )
        if is_analytic:
            return _analytic.refined(line)
        if reason := outside_measured_range(line):
            warn(
                f"the decomposition's error has not been measured on a line like this, and may be large: {reason}",
                AccuracyWarning,
            )
        return Decomposer(line, classical=self.method == "classical").steady()

    def _without_down_machines(self, line: Line, is_analytic: bool) -> tuple[str, Steady]:
        stations = [dataclasses.replace(s, units=tuple(u for u in s.units if not u.down)) for s in line.stations]
        if not all(station.units for station in stations):
            method = self.method if self.method != "auto" else "refined" if is_analytic else "simulation"
            return method, _standstill(line, 0.0 if method == "simulation" else None)
        method, steady = self.solve(Line(line.plant, tuple(stations)))
        working = np.array([not unit.down for unit in line.units])

        def spread(rows: Floats) -> Floats:
            return rows[np.cumsum(working) - 1] * working[:, None]

        errors = None if steady.losses_stderr is None else spread(steady.losses_stderr)
        return method, dataclasses.replace(steady, losses=spread(steady.losses), losses_stderr=errors)


def _standstill(line: Line, stderr: float | None) -> Steady:
    """With a whole station down, material piles up before it and drains after it."""
    dead = [all(unit.down for unit in station.units) for station in line.stations]
    sizes = line.sizes
    levels = np.array([station.level for station in line.stations[:-1]])
    ends = [0, *np.flatnonzero(dead), len(sizes)]
    for k, (begin, end) in enumerate(itertools.pairwise(ends)):
        stock = np.inf if k == 0 else 0 if k == len(ends) - 2 else levels[begin:end].sum()
        room_ahead = np.cumsum(sizes[begin:end][::-1])[::-1] - sizes[begin:end]
        levels[begin:end] = np.clip(stock - room_ahead, 0, sizes[begin:end])
    losses = [
        [0, 0] if unit.down else [0, 1] if s < dead.index(True) or levels[s - 1] > 0 else [1, 0]
        for s, station in enumerate(line.stations)
        for unit in station.units
    ]
    on_clock = line.plant.failures == "time"
    up = np.array([unit.availability if on_clock and not unit.down else 1 for unit in line.units])
    return Steady(0.0, np.stack([levels, levels == 0, levels == sizes], axis=1), up[:, None] * losses, stderr=stderr)


def throughput(
    plant: Plant,
    *,
    method: str = "auto",
    precision: float | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    threads: int | None = None,
) -> Throughput:
    """The long-run rate of a serial line if every up period were like the present remaining life.

    This is an index of the line's health. It is not the output of the next shift, in which a repaired machine comes
    back as new: that is `forecast`.

    Args:
        method: ``"two-phase"`` (the paper's nine states) or ``"refined"`` for two machines;
            ``"decomposition"``, or its uncorrected ``"classical"`` form, for any length; ``"simulation"``; or
            ``"auto"``, which is analytic where that is within 0.3%, and otherwise simulates.
        precision: the standard error at which a simulation stops, as a share of the throughput. It is 0.001 unless
            given, and 0.0005 where ``"auto"`` simulates two machines.
        replications: the number of independent long runs.

    >>> import wearline as wl
    >>> machine = wl.Machine(name="A", rate=1, mtbf=20, mttr=5, buffer=10)
    >>> round(wl.throughput(wl.Plant(machines=[machine, machine.replace(name="B")])).throughput, 4)
    0.7289
    """
    solver = Solver(method, precision, replications, Execution(seed, threads))
    line = serial_line(plant, "throughput")
    present, new = line.at_present_health(), line.as_new()
    used, steady = solver.solve(present)
    used_as_new, as_new = (used, steady) if new == present else solver.solve(new)

    def rows(values: Floats, errors: Floats | None) -> list[list[Any]]:
        return (values if errors is None else np.hstack([values, errors])).tolist()

    buffers = zip(line.stations, rows(steady.buffers, steady.buffers_stderr), strict=False)
    losses = zip(line.units, rows(steady.losses, steady.losses_stderr), strict=True)
    return Throughput(
        throughput=steady.throughput,
        throughput_as_new=as_new.throughput,
        method=used,
        stderr=steady.stderr,
        error=steady.error,
        method_as_new=used_as_new,
        stderr_as_new=as_new.stderr,
        converged=steady.converged and as_new.converged,
        down=tuple(unit.name for unit in line.units if unit.down),
        buffers=tuple(dataclasses.replace(BufferState(s.name, s.buffer, *row), _cdf=steady.cdf) for s, row in buffers),
        machines=tuple(MachineLosses(unit.name, *row) for unit, row in losses),
        time_unit=plant.time_unit,
    )
