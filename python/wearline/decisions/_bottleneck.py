"""The question `bottleneck`: which machine to improve."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.errors import check_choice, check_whole, listing
from wearline._base.estimates import Estimate, estimate
from wearline._base.execution import Execution, ReportProgress, part_of, progress
from wearline._base.result import Result, by_name
from wearline.analytic import _two_machines
from wearline.analytic._decomposition import (
    Decomposer,
    NotConverged,
    check_decomposable,
    outside_measured_range,
    warn_if_unmeasured,
)
from wearline.plant._plant import Plant
from wearline.simulation._long_run import Simulated, run_long, shortest_horizon
from wearline.simulation._paired import PairedLongRuns
from wearline.system._build import line_of
from wearline.system._line import Line, LineMachine
from wearline.system._methods import PLAIN_LINE

METHODS = ("auto", "decomposition", "simulation")
WORK = 1.5e10
# A gain within this share of the best is as good in practice. Within the second share, the decomposition's order is
# checked by simulation.
ALIKE, CLOSE = 0.1, 0.3
MOST_CONFIRMED = 6


@dataclass(frozen=True)
class MachineGains:
    """Parts per unit of time gained by a 1% higher rate, and by a 1% higher rate of repair. The standard errors are
    None unless the gains were simulated.

    Attributes:
        name: the machine's.
        rank: 1 for the bottleneck.
        speed_gain, repair_gain: at present health.
        speed_gain_stderr, repair_gain_stderr: their standard errors.
        rank_as_new, speed_gain_as_new, repair_gain_as_new, speed_gain_as_new_stderr, repair_gain_as_new_stderr: the
            same with every machine as new.
    """

    name: str
    rank: int
    speed_gain: float
    repair_gain: float
    speed_gain_stderr: float | None
    repair_gain_stderr: float | None
    rank_as_new: int
    speed_gain_as_new: float
    repair_gain_as_new: float
    speed_gain_as_new_stderr: float | None
    repair_gain_as_new_stderr: float | None


@dataclass(frozen=True, repr=False)
class Bottleneck(Result):
    """The answer of `bottleneck`, with the machines by their `speed_gain` at present health.

    Attributes:
        method: the one that was used.
        machines: the bottleneck first.
        down: the machines that are down; they count as repaired.
        time_unit: the plant's, if it has one.
        notes: remarks for the reader.
        leaders: the bottleneck, or if there is no single one, the machines that cannot be told apart from the first.
    """

    method: str
    machines: tuple[MachineGains, ...]
    down: tuple[str, ...]
    time_unit: str | None
    notes: tuple[str, ...] = ()
    leaders: tuple[str, ...] = ()

    _plot = "design.bottleneck"

    def __getitem__(self, name: str) -> MachineGains:
        return by_name(self.machines, name)

    def _headline(self) -> str:
        now, new = self.machines[0], min(self.machines, key=lambda machine: machine.rank_as_new)
        if len(self.leaders) > 1:
            repair = f"Repair {listing(self.down)} first. " if self.down else ""
            together = "" if now.speed_gain else ", and none gains by being faster alone"
            return f"{repair}There is no single bottleneck: {listing(self.leaders)} cannot be told apart{together}."
        if self.down:
            return f"Repair {listing(self.down)} first. Once that is done, the bottleneck is {now.name}."
        return f"The bottleneck is {now.name}" + (
            "." if now is new else f"; with every machine as new it would be {new.name}."
        )

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import rows_by_machine

        return rows_by_machine(self)

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        return Briefing(self._headline(), outlook=[self._headline()])

    def _blocks(self) -> list[Block]:
        keys = ("speed_gain", "repair_gain", "speed_gain_as_new", "repair_gain_as_new")
        rows = [
            [m.rank, m.name, *(Estimate(getattr(m, k), getattr(m, f"{k}_stderr") or 0) for k in keys)]
            for m in self.machines
        ]
        unit = self.time_unit or "unit of time"
        return [
            f"{self._headline()} The gains are in parts per {unit} for 1% more, by {self.method}.",
            TextTable(["Rank", "Machine", "Faster cycle", "Faster repair", "Cycle, as new", "Repair, as new"], rows),
            *self.notes,
        ]


class _Gains(NamedTuple):
    speed: Estimate
    repair: Estimate


def _changed(line: Line, own: LineMachine, speed: float, repair: float) -> Line:
    faster = dataclasses.replace(own, rate=own.rate * speed)
    faster = faster.map_causes(lambda cause: dataclasses.replace(cause, mttr=cause.mttr / repair))
    return line.map_machines(lambda machine: faster if machine is own else machine)


def _gains(
    line: Line, chosen: list[int], rates: Callable[[Line], Floats], step: float, report: ReportProgress
) -> list[_Gains]:
    base, gains = rates(line), []

    def gain(changes: Floats) -> Estimate:
        found = estimate(changes)
        # Less is within the solvers' tolerance. Speed never hurts, so an analytic method's loss is its own error.
        size = found.mean if len(base) == 1 else abs(found.mean)
        return found if size > 3e-7 * base.mean() else Estimate(0.0, found.stderr)

    for m in chosen:
        machine, repair = line.machines[m], Estimate(0.0, 0.0)
        speed = gain(rates(_changed(line, machine, 1.01, 1)) - base)
        if machine.availability < 1:
            # A simulation needs a larger change to see through its noise, taken to both sides.
            low = base if step == 0.01 else rates(_changed(line, machine, 1, 1 - step))
            repair = gain((rates(_changed(line, machine, 1, 1 + step)) - low) * (1 if step == 0.01 else 0.005 / step))
        gains.append(_Gains(speed, repair))
        report(len(gains) / len(chosen))
    return gains


def _leaders(line: Line, gains: dict[int, Estimate], share: float) -> list[int]:
    """Those within `share` of the best gain, or within its noise. If none gains, the weakest hold one another back."""
    best = max(gains.values(), key=lambda gain: gain.mean)
    if best.mean <= 0 and PLAIN_LINE.obstacle(line) is None:
        rates = [station.isolated_rate for station in line.stations for _ in station.machines]
        return [m for m in gains if rates[m] <= min(rates) * (1 + 1e-9)] or list(gains)
    margins = {m: share * best.mean + 2.5 * math.hypot(best.stderr, own.stderr) for m, own in gains.items()}
    return sorted((m for m, own in gains.items() if best.mean - own.mean <= margins[m]), key=lambda m: -gains[m].mean)


def _other_limits(line: Line, gains: dict[int, Estimate], execution: Execution) -> list[str]:
    """Where no machine's speed matters, what may hold a whole plant back instead."""
    if PLAIN_LINE.obstacle(line) is None or any(gain.mean > 3 * gain.stderr for gain in gains.values()):
        return []
    horizon = shortest_horizon(line, 0.02)
    details = Simulated.of(line, run_long(line, horizon, 8, execution), horizon).details
    other = (
        "No machine gains by speed alone. Look at conveyors, arrivals, operators, pallets and equally slow machines."
    )
    return details.troubles(line.plant.time_unit) if details.deadlock else [other]


def _analytic_rates(line: Line) -> Callable[[Line], Floats]:
    if _two_machines.obstacle(line) is None:
        return lambda variant: np.array([_two_machines.refined(variant).throughput * line.share])
    decomposer = Decomposer(line, tolerance=1e-7)
    return lambda variant: np.array([decomposer.throughput(line=variant) * line.share])


def bottleneck(
    plant: Plant,
    *,
    method: str = "auto",
    machines: Iterable[str] | None = None,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Bottleneck:
    """Machines ranked by the long-run throughput that a faster cycle gains, at present health and as new.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        method: ``"decomposition"``, paired ``"simulation"``, or ``"auto"``: the first on lines like those on which it
            was measured, and for two machines the refined solver.
        machines: the names to answer for; all unless given.
        replications: of each paired simulation; chosen by the line's size unless given.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The machines with their gains, the bottleneck first.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
    """
    check_choice("method", method, METHODS)
    line, execution = line_of(plant, "bottleneck"), Execution(seed, threads)
    replications = None if replications is None else check_whole("replications", replications, 2, 10**6)
    chosen = line.numbers_of(machines, "bottleneck")
    present = line.once_repaired()
    states = [present] if line.as_new() == present else [present, line.as_new()]
    reason = None
    if _two_machines.obstacle(present):
        reason = outside_measured_range(present) or outside_measured_range(states[-1])
    if method == "decomposition":
        check_decomposable(present, method)
        warn_if_unmeasured(reason)

    def paired_rates(state: Line) -> Callable[[Line], Floats]:
        return PairedLongRuns(state, min(WORK / len(line.machines) / 3, 3e8), replications, execution).rates

    def gains(simulated: bool, report: ReportProgress) -> list[list[_Gains]]:
        found = []
        for k, state in enumerate(states):
            rates = paired_rates(state) if simulated else _analytic_rates(state)
            found.append(
                _gains(
                    state, chosen, rates, 0.1 if simulated else 0.01, part_of(report, k / len(states), 1 / len(states))
                )
            )
        return found

    simulated = method == "simulation" or (method == "auto" and reason is not None)
    with progress("Trying each machine faster") as report:
        try:
            found = gains(simulated, report)
        except NotConverged:
            if method != "auto":
                raise
            found = gains(simulated := True, report)

    speeds = {
        m: Estimate(own.speed.mean, own.speed.stderr if simulated else 0)
        for m, own in zip(chosen, found[0], strict=True)
    }
    leaders, notes = _leaders(present, speeds, ALIKE), line.notes()
    notes += _other_limits(present, speeds, execution)
    is_approximate = not simulated and len(line.stations) > 2
    if method == "auto" and is_approximate and len(close := _leaders(present, speeds, CLOSE)[:MOST_CONFIRMED]) > 1:
        rates = paired_rates(present)
        base = rates(present)
        confirmed = {m: estimate(rates(_changed(present, present.machines[m], 1.01, 1)) - base) for m in close}
        # Where the two methods differ on the first, neither is clearly the one.
        leaders = list(dict.fromkeys([close[0], *_leaders(present, confirmed, ALIKE)]))
        notes.append(
            f"The close call between {listing(line.machines[m].name for m in close)} was checked by simulation."
        )

    fields: list[dict[str, Any]] = [{"name": line.machines[m].name} for m in chosen]
    for suffix, own in (("", found[0]), ("_as_new", found[-1])):
        best_first = sorted(range(len(own)), key=lambda k: (-own[k].speed.mean, -own[k].repair.mean))
        for rank, k in enumerate(best_first, 1):
            fields[k][f"rank{suffix}"] = rank
            for kind, gain in own[k]._asdict().items():
                fields[k][f"{kind}_gain{suffix}"] = gain.mean
                fields[k][f"{kind}_gain{suffix}_stderr"] = gain.stderr if simulated else None
    rows = [MachineGains(**own) for own in fields]
    used = "simulation" if simulated else "decomposition" if _two_machines.obstacle(present) else "refined"
    down = tuple(machine.name for machine in line.machines if machine.down)
    return Bottleneck(
        used,
        tuple(sorted(rows, key=lambda row: row.rank)),
        down,
        plant.time_unit,
        tuple(notes),
        tuple(line.machines[m].name for m in leaders),
    )
