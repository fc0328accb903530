"""The question `throughput`: the line's long-run rate at its present health, and as new."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._arrays import Floats, as_floats
from wearline._errors import InputError, listing
from wearline._execution import Execution
from wearline._result import Block, Estimate, Percent, Result, Table, number
from wearline.line._long_run import REPLICATIONS
from wearline.line._serial import serial_line
from wearline.line._solver import Solver
from wearline.plant._plant import Plant

MEASURED = {"decomposition": "typically 1% and at most 6%", "classical": "typically 5% and at most 25%"}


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
    notes: tuple[str, ...]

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
        return [*blocks, Table(["Machine", "Starved", "Blocked"], losses), *self.notes]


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
        notes=tuple(line.notes()),
    )
