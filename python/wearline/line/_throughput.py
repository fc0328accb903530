"""The question `throughput`: the line's long-run rate at its present health, and as new."""

import dataclasses
import math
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
from wearline.simulation._details import Deadlock, GrowingQueue, ModeDowntime, TeamLoad, detail_tables
from wearline.simulation._long_run import REPLICATIONS, Simulated
from wearline.system._build import line_of
from wearline.system._line import Line
from wearline.system._steady import Figures, Steady


@dataclass(frozen=True)
class BufferState:
    """A buffer in the long run. The standard errors are None unless it was simulated.

    Attributes:
        after: the machine or station before it.
        size: its places.
        mean_level: what it holds on average.
        p_empty, p_full: the shares of time that it is so.
        mean_level_stderr, p_empty_stderr, p_full_stderr: their standard errors.
        to: the machine after it, where `after` has a buffer on each of several links.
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
    to: str | None = None

    @property
    def _name(self) -> str:
        return self.after + (f" → {self.to}" if self.to else "")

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
        working, working_stderr: the share of its full capacity that it uses.
    """

    name: str
    starved: float
    blocked: float
    starved_stderr: float | None = None
    blocked_stderr: float | None = None
    working: float | None = None
    working_stderr: float | None = None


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
        scrapped, scrapped_stderr: the rate of scrap of all machines. Like all that follows, it is at present health.
        good_parts, good_parts_stderr: the rate of parts that leave unspoilt.
        wip, wip_stderr: the mean number of pieces in the plant.
        lead_time, lead_time_stderr: the mean time that a part spends in it; with one calendar, the time on shift.
        engine: the simulator that ran, if any: as for `forecast`.
        teams, modes: the operators' load, and the downtime by failure mode.
        growing_queues, deadlock: what keeps the plant from settling, if anything.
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
    scrapped: float = 0.0
    scrapped_stderr: float | None = None
    good_parts: float | None = None
    good_parts_stderr: float | None = None
    wip: float | None = None
    wip_stderr: float | None = None
    lead_time: float | None = None
    lead_time_stderr: float | None = None
    engine: str | None = None
    teams: tuple[TeamLoad, ...] = ()
    modes: tuple[ModeDowntime, ...] = ()
    growing_queues: tuple[GrowingQueue, ...] = ()
    deadlock: Deadlock | None = None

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
        lines = [f"Scrap: {number(Estimate(self.scrapped, self.scrapped_stderr or 0))} {unit}"] * (self.scrapped > 0)
        if self.good_parts is not None and self.good_parts < self.throughput:
            lines.append(f"Unspoilt: {number(Estimate(self.good_parts, self.good_parts_stderr or 0))} {unit}")
        if self.wip and self.lead_time:
            lines.append(f"Work in progress: {number(Estimate(self.wip, self.wip_stderr or 0))} pieces")
            lead_time = number(Estimate(self.lead_time, self.lead_time_stderr or 0))
            lines.append(f"Lead time: {lead_time} {self.time_unit or 'units of time'}")
        blocks += ["\n".join(lines)] * bool(lines)
        if self.buffers:
            rows = [
                [
                    b._name,
                    b.size if b.size < math.inf else "unlimited",
                    Estimate(b.mean_level, b.mean_level_stderr or 0),
                    Percent(b.p_empty),
                    Percent(b.p_full),
                ]
                for b in self.buffers
            ]
            blocks.append(TextTable(["Buffer after", "Size", "Mean level", "Empty", "Full"], rows))
        shares = [[m.name, Percent(m.working), Percent(m.starved), Percent(m.blocked)] for m in self.machines]
        blocks.append(TextTable(["Machine", "Working", "Starved", "Blocked"], shares))
        per_time = f"Failures per {self.time_unit or 'unit of time'}"
        return [*blocks, *detail_tables(self.teams, self.modes, per_time), *self.notes]


def throughput(
    plant: Plant,
    *,
    method: str = "auto",
    precision: float | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    threads: int | None = None,
) -> Throughput:
    """The long-run rate of a plant if every up period were like the present remaining life.

    This is an index of the line's health. It is not the output of the next shift, in which a repaired machine comes
    back as new: that is `forecast`. With shifts it is the mean over an ordinary week, nights included.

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
    line = line_of(plant, "throughput")
    present, new = line.at_present_health(), line.as_new()
    used, steady = solver.solve(present)
    used_as_new, as_new = (used, steady) if new == present else solver.solve(new)

    def fields(means: Figures, errors: Figures | None, i: int) -> dict[str, Any]:
        found = {name: float(values[i]) for name, values in means.items()}
        return found | {f"{name}_stderr": float(values[i]) for name, values in (errors or {}).items()}

    buffers = (
        BufferState(
            own.station.name,
            own.station.buffer,
            **fields(steady.buffers, steady.buffers_stderr, b),
            _cdf=steady.cdf,
            to=own.to,
        )
        for b, own in enumerate(line.buffers)
    )
    working, more = _simulated_figures(steady.simulated) if steady.simulated else _analytic_figures(present, steady)
    losses = (
        MachineLosses(machine.name, **fields(steady.losses, steady.losses_stderr, m), **working[m])
        for m, machine in enumerate(line.machines)
    )
    if not plant.defects:
        more |= {"good_parts": steady.throughput, "good_parts_stderr": steady.stderr}
    notes = [*(steady.simulated.details.troubles(plant.time_unit) if steady.simulated else ()), *line.notes()]
    if line.has_shifts:
        share = f", of which {present.share:.0%} is on shift" if present.share < 1 else ""
        notes.append(f"Rates and shares are means over all the time of a week without holidays{share}.")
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
        notes=tuple(notes),
        **more,
    )


def _simulated_figures(simulated: Simulated) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Further fields of each machine, and of the whole answer."""

    def pair(name: str, figure: Estimate) -> dict[str, Any]:
        return {name: figure.mean, f"{name}_stderr": figure.stderr}

    more = vars(simulated.details) | {"engine": simulated.engine}
    for name in ("scrapped", "good_parts", "wip", "lead_time"):
        more |= pair(name, getattr(simulated, name))
    return [pair("working", share) for share in simulated.working], more


def _analytic_figures(line: Line, steady: Steady) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The same where every part passes each station once. The lead time is by Little's law."""
    working = []
    for station in line.stations:
        capacity = sum(machine.isolated_rate for machine in station.machines if not machine.down) or math.inf
        working += [0.0 if m.down else steady.throughput * m.availability / capacity for m in station.machines]
    wip = float(steady.buffers["mean_level"].sum())
    if line.plant.material == "parts":
        wip += (sum(working) + float(steady.losses["blocked"].sum())) / line.share
    lead_time = wip * line.share / steady.throughput if steady.throughput else None
    return [{"working": share} for share in working], {
        "wip": wip,
        "lead_time": lead_time,
    }
