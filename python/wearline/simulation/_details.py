"""What a simulation finds beside the output: operators' load, downtime by mode, growing queues and deadlocks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.compiled import _core
from wearline._base.errors import listing
from wearline._base.estimates import Estimate, estimate, number
from wearline.plant._calendar import merged
from wearline.system._line import Line

LEAST_GROWTH = 20  # Parts.


@dataclass(frozen=True)
class TeamLoad:
    """A team of operators.

    Attributes:
        name: the team's.
        size: its operators.
        load: the share of their time on shift that they spend at machines.
    """

    name: str
    size: int
    load: Estimate


@dataclass(frozen=True)
class ModeDowntime:
    """One way in which a machine with failure modes goes down.

    Attributes:
        machine: its name.
        mode: the mode's name; None for the machine's own life.
        down: a share of the time.
        failures: how many within the horizon; in the long run, per unit of time.
    """

    machine: str
    mode: str | None
    down: Estimate
    failures: Estimate


@dataclass(frozen=True)
class GrowingQueue:
    """A queue without a limit that gains parts steadily.

    Attributes:
        place: where it is, in words.
        growth: in parts per unit of time.
    """

    place: str
    growth: Estimate


@dataclass(frozen=True)
class Deadlock:
    """Machines that come to wait for one another for ever.

    Attributes:
        chance: that it has happened by the end of a run.
        machines: those that then hold parts, the likeliest first.
    """

    chance: Estimate
    machines: tuple[str, ...]


Figures = Mapping[str, list[Estimate]]


def figures_of(runs: _core.Simulation) -> dict[str, tuple[Floats, Floats]]:
    """The means and standard errors of all figures that come by machine, mode, team or buffer."""
    records = {name: runs.machines[name] for name in runs.machines.dtype.names or ()}
    records |= {f"mode_{name}": runs.modes[name] for name in ("down", "failures")}
    records |= {"operators": runs.operators, "final_level": runs.final_level}
    return {name: (own["mean"], own["stderr"]) for name, own in records.items()}


def mean_lead_time(runs: _core.Simulation) -> Estimate:
    """Over all parts, so that a run with few of them weighs little. It is 0 if there are none."""
    if not (parts := runs.parts.mean()) > 0:
        return Estimate(0.0, 0.0)
    mean = float(runs.lead_time @ runs.parts / runs.parts.sum())
    return Estimate(mean, estimate((runs.lead_time - mean) * runs.parts / parts).stderr)


def scaled(figure: Estimate, factor: float) -> Estimate:
    return Estimate(figure.mean * factor, figure.stderr * factor)


def _share_on_shift(line: Line, team: str, begin: float, end: float) -> float:
    """Of any of the team's machines."""
    calendars = {machine.calendar for machine in line.machines if machine.description.team == team}
    if None in calendars:
        return 1.0
    weeks = [own for own in calendars if own]
    if all(own.repeats for own in weeks) and end - begin > 50 * weeks[0].week:
        begin, end = 0, weeks[0].week
    return float(np.diff(merged(np.vstack([own.spans(begin, end) for own in weeks]))).sum()) / (end - begin)


def _growing(line: Line, figures: Figures, levels: list[float], begin: float, end: float) -> Iterator[GrowingQueue]:
    """Chance alone moves a queue by about the square root of the parts that pass."""
    machines, span = line.machines, end - begin
    made = {m.name: share.mean * m.rate * span for m, share in zip(machines, figures["working"], strict=True)}
    for machine, queue in zip(machines, figures["queue"], strict=True):
        if queue.mean > max(LEAST_GROWTH, 3 * math.sqrt(made[machine.name])):
            what = "raw parts" if machine.description.arrival_time else "rework"
            yield GrowingQueue(f'the queue of {what} at "{machine.name}"', scaled(queue, line.share / end))
    for buffer, before, after in zip(line.buffers, levels, figures["final_level"], strict=False):
        gain, sent = after.mean - before, sum(made[machine.name] for machine in buffer.station.machines)
        is_steady = gain > max(LEAST_GROWTH, 3 * math.sqrt(sent), 5 * after.stderr if after.stderr < math.inf else 0)
        if buffer.station.buffer == math.inf and is_steady:
            growth = scaled(Estimate(gain, after.stderr), line.share / span)
            yield GrowingQueue(f'the buffer after "{buffer.name}"', growth)


@dataclass(frozen=True)
class Details:
    """The fields that the answers of `forecast` and `throughput` share."""

    teams: tuple[TeamLoad, ...] = ()
    modes: tuple[ModeDowntime, ...] = ()
    growing_queues: tuple[GrowingQueue, ...] = ()
    deadlock: Deadlock | None = None

    @classmethod
    def of(
        cls, line: Line, figures: Figures, deadlocked: Estimate, levels: list[float], begin: float, end: float
    ) -> Details:
        """`levels` are the buffers' at `begin`, which is 0 unless this is a long run."""
        teams = [
            TeamLoad(name, size, scaled(busy, 1 / (size * (_share_on_shift(line, name, begin, end) or 1))))
            for (name, size), busy in zip(line.teams.items(), figures["operators"], strict=True)
        ]
        causes = [(machine, cause) for machine in line.machines if machine.modes for cause in machine.causes]
        per_time = line.share / (end - begin) if begin else 1
        modes = [
            ModeDowntime(
                machine.name,
                None if cause is machine else cause.name,
                scaled(down, line.share),
                scaled(count, per_time),
            )
            for (machine, cause), down, count in zip(
                causes, figures["mode_down"], figures["mode_failures"], strict=True
            )
            if cause.can_fail or count.mean
        ]
        stuck = {m.name: own.mean for m, own in zip(line.machines, figures["deadlocked"], strict=True) if own.mean}
        deadlock = Deadlock(deadlocked, tuple(sorted(stuck, key=lambda name: -stuck[name]))) if stuck else None
        return cls(tuple(teams), tuple(modes), tuple(_growing(line, figures, levels, begin, end)), deadlock)

    def troubles(self, time_unit: str | None) -> list[str]:
        """In sentences."""
        found = [
            f"{queue.place[0].upper()}{queue.place[1:]} has no limit, and grows by {number(queue.growth.mean, 2)} "
            "parts per "
            f"{time_unit or 'unit of time'}: more comes to it than can be taken."
            for queue in self.growing_queues
        ]
        if self.deadlock:
            found.append(
                f"The plant comes to a deadlock in {number(100 * self.deadlock.chance.mean, 3)}% of the runs: "
                f"parts are stuck for ever at {listing(self.deadlock.machines)}. Look at the shares, scrap and "
                "buffers before each assembly or batch, and at any wip_limit."
            )
        return found


def detail_tables(teams: tuple[TeamLoad, ...], modes: tuple[ModeDowntime, ...], failures: str) -> list[Block]:
    by_team = TextTable(["Team", "Operators", "Load"], [[t.name, t.size, Percent(t.load.mean)] for t in teams])
    rows = [[own.machine, own.mode or "(its own life)", Percent(own.down.mean), own.failures] for own in modes]
    return [table for table in (by_team, TextTable(["Machine", "Failure mode", "Down", failures], rows)) if table.rows]
