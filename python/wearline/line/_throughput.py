"""The question `throughput`: the line's long-run rate at its present health, and as new."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, as_floats
from wearline._base.blocks import Block, Briefing, Percent, TextTable
from wearline._base.errors import InputError, listing
from wearline._base.estimates import Estimate, number
from wearline._base.execution import Execution
from wearline._base.result import Result
from wearline.analytic._decomposition import MEASURED_ERRORS
from wearline.line._solver import Solver
from wearline.plant._plant import Plant
from wearline.simulation._long_run import REPLICATIONS
from wearline.system._line import serial_line
from wearline.system._steady import Figures


@dataclass(frozen=True)
class BufferState:
    """A buffer in the long run. The standard errors are None unless it was simulated.

    Attributes:
        after: the machine or station before it.
        size: its places.
        mean_level: what it holds on average.
        p_empty, p_full: the shares of time that it is so.
        mean_level_stderr, p_empty_stderr, p_full_stderr: their standard errors.
    """

    after: str
    size: float
    mean_level: float
    p_empty: float
    p_full: float
    mean_level_stderr: float | None = None
    p_empty_stderr: float | None = None
    p_full_stderr: float | None = None
    _cdf: Callable[[Floats], Floats] | None = dataclasses.field(default=None, repr=False, compare=False)

    def cdf(self, level: ArrayLike) -> Floats:
        """The probability that the buffer holds at most `level`. Only the two-machine methods know it.

        Args:
            level: a number or an array.

        Returns:
            A probability for each level.

        Raises:
            InputError: if another method was used.
        """
        if self._cdf is None:
            raise InputError('the distribution of a buffer comes only from the methods "two-phase" and "refined"')
        return self._cdf(as_floats("level", level))[()]


@dataclass(frozen=True)
class MachineLosses:
    """The shares of a machine's full capacity that it loses for lack of material and of room.

    Attributes:
        name: the machine's.
        starved, blocked: those two shares.
        starved_stderr, blocked_stderr: their standard errors, if simulated.
    """

    name: str
    starved: float
    blocked: float
    starved_stderr: float | None = None
    blocked_stderr: float | None = None


@dataclass(frozen=True, repr=False)
class Throughput(Result):
    """The answer of `throughput`, in parts per unit of time.

    Attributes:
        throughput: at present health.
        throughput_as_new, method_as_new, stderr_as_new: the same with every machine as new.
        method: the one that was used for that.
        stderr: None unless simulated.
        error: an analytic method's estimate of its own relative error, where it has one.
        converged: False if a simulation stopped short of its precision.
        down: the machines that are down, or at their threshold.
        buffers, machines: at present health.
        time_unit: the plant's, if it has one.
        notes: remarks for the reader.
    """

    throughput: float
    throughput_as_new: float
    method: str
    stderr: float | None
    error: float | None
    method_as_new: str
    stderr_as_new: float | None
    converged: bool
    down: tuple[str, ...]
    buffers: tuple[BufferState, ...]
    machines: tuple[MachineLosses, ...]
    time_unit: str | None
    notes: tuple[str, ...]

    _rows = None
    _plot = "line.throughput"

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        rate = f"{number(self.throughput, 3)} parts per {self.time_unit or 'unit of time'}"
        share = self.throughput / (self.throughput_as_new or 1)
        if abs(share - 1) >= 0.005:
            rate += f", which is {share:.0%} of its rate as new"
        return Briefing(f"At its present health the line can sustain {rate}.")

    def _blocks(self) -> list[Block]:
        unit = f"parts per {self.time_unit or 'unit of time'}"
        now = number(Estimate(self.throughput, self.stderr or 0))
        new = number(Estimate(self.throughput_as_new, self.stderr_as_new or 0))
        how = f"Method: {self.method}"
        if self.method == "two-phase" and self.error is None:
            how += ", the paper's approximation, which is up to several percent low for regular lives"
        elif self.method in MEASURED_ERRORS and self.error is None:
            mean, worst = MEASURED_ERRORS[self.method]
            how += f", an approximation that was {mean:.1%} off on average on random lines, and at most {worst:.1%}"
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
            blocks.append(TextTable(["Buffer after", "Size", "Mean level", "Empty", "Full"], rows))
        losses = [[m.name, Percent(m.starved), Percent(m.blocked)] for m in self.machines]
        return [*blocks, TextTable(["Machine", "Starved", "Blocked"], losses), *self.notes]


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
        plant: as from `load`; `Plant.observe` brings it up to date first.
        method: ``"two-phase"`` (the paper's nine states) or ``"refined"`` for two machines; ``"decomposition"``, or its
            uncorrected ``"classical"`` form, for any length; ``"simulation"``; or ``"auto"``, which is analytic where
            that is within 0.3%, and otherwise simulates.
        precision: the standard error at which a simulation stops, as a share of the throughput. It is 0.001 unless
            given, and 0.0005 where ``"auto"`` simulates two machines.
        replications: the number of independent long runs.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The rate at present health and as new, with the buffers' levels and the machines' losses.

    Raises:
        InputError: if the plant lacks a key, the method does not apply to it, or an argument is out of range.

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

    def fields(means: Figures, errors: Figures | None, i: int) -> dict[str, Any]:
        found = {name: float(values[i]) for name, values in means.items()}
        return found | {f"{name}_stderr": float(values[i]) for name, values in (errors or {}).items()}

    buffers = (
        BufferState(station.name, station.buffer, **fields(steady.buffers, steady.buffers_stderr, b), _cdf=steady.cdf)
        for b, station in enumerate(line.stations[:-1])
    )
    losses = (
        MachineLosses(machine.name, **fields(steady.losses, steady.losses_stderr, m))
        for m, machine in enumerate(line.machines)
    )
    return Throughput(
        throughput=steady.throughput,
        throughput_as_new=as_new.throughput,
        method=used,
        stderr=steady.stderr,
        error=steady.error,
        method_as_new=used_as_new,
        stderr_as_new=as_new.stderr,
        converged=steady.converged and as_new.converged,
        down=tuple(machine.name for machine in line.machines if machine.down),
        buffers=tuple(buffers),
        machines=tuple(losses),
        time_unit=plant.time_unit,
        notes=tuple(line.notes()),
    )
