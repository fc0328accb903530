"""The question `bottleneck`: which machine to improve."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from wearline._arrays import Floats
from wearline._errors import check_choice, check_whole, listing
from wearline._execution import Execution, Report, part_of, progress
from wearline._result import Block, Estimate, Result, Table, by_name, estimate
from wearline.decisions._paired import Paired
from wearline.line import _analytic
from wearline.line._decomposition import (
    Decomposer,
    NotConverged,
    check_decomposable,
    outside_measured_range,
    warn_if_unmeasured,
)
from wearline.line._serial import Line, Unit, serial_line
from wearline.plant._plant import Plant

METHODS = ("auto", "decomposition", "simulation")
WORK = 1.5e10


@dataclass(frozen=True)
class MachineGains:
    """Parts per unit of time gained by a 1% higher rate, and by a 1% higher rate of repair. The standard errors are
    None unless the gains were simulated."""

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
    """The answer of `bottleneck`, with the machines by their `speed_gain` at present health."""

    method: str
    machines: tuple[MachineGains, ...]
    down: tuple[str, ...]
    time_unit: str | None

    _plot = "design.bottleneck"

    def __getitem__(self, name: str) -> MachineGains:
        return by_name(self.machines, name)

    def _headline(self) -> str:
        now, new = self.machines[0], min(self.machines, key=lambda machine: machine.rank_as_new)
        if self.down:
            return f"Repair {listing(self.down)} first. Once that is done, the bottleneck is {now.name}."
        return f"The bottleneck is {now.name}" + (
            "." if now is new else f"; with every machine as new it would be {new.name}."
        )

    def _blocks(self) -> list[Block]:
        keys = ("speed_gain", "repair_gain", "speed_gain_as_new", "repair_gain_as_new")
        rows = [
            [m.rank, m.name, *(Estimate(getattr(m, k), getattr(m, f"{k}_stderr") or 0) for k in keys)]
            for m in self.machines
        ]
        unit = self.time_unit or "unit of time"
        return [
            f"{self._headline()} The gains are in parts per {unit} for 1% more, by {self.method}.",
            Table(["Rank", "Machine", "Faster cycle", "Faster repair", "Cycle, as new", "Repair, as new"], rows),
        ]


def _changed(line: Line, own: Unit, speed: float, repair: float) -> Line:
    faster = dataclasses.replace(own, rate=own.rate * speed, mttr=own.mttr / repair)
    return line.map_units(lambda unit: faster if unit is own else unit)


def _gains(line: Line, chosen: list[int], rates: Callable[[Line], Floats], step: float, report: Report) -> Floats:
    """By machine, speed or repair, and (mean, standard error)."""
    base, units, gains = rates(line), line.units, np.zeros((len(chosen), 2, 2))
    for k, m in enumerate(chosen):
        gain = estimate(rates(_changed(line, units[m], 1.01, 1)) - base)
        gains[k, 0] = gain.mean, gain.stderr
        if units[m].availability < 1:
            # A simulation needs a larger change to see through its noise, taken to both sides.
            low = base if step == 0.01 else rates(_changed(line, units[m], 1, 1 - step))
            gain = estimate(
                (rates(_changed(line, units[m], 1, 1 + step)) - low) * (1 if step == 0.01 else 0.005 / step)
            )
            gains[k, 1] = gain.mean, gain.stderr
        report((k + 1) / len(chosen))
    # Less is within the solvers' tolerance. Speed never hurts, so an analytic method's loss is its own error.
    shown = gains[..., 0] if len(base) == 1 else np.abs(gains[..., 0])
    gains[..., 0] = np.where(shown > 3e-7 * base.mean(), gains[..., 0], 0)
    return gains


def _analytic_rates(line: Line) -> Callable[[Line], Floats]:
    if _analytic.obstacle(line) is None:
        return lambda variant: np.array([_analytic.refined(variant).throughput])
    decomposer = Decomposer(line, tolerance=1e-7)
    return lambda variant: np.array([decomposer.throughput(line=variant)])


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
        method: ``"decomposition"``, paired ``"simulation"``, or ``"auto"``: the first on lines like those on which it
            was measured, and for two machines the refined solver.
        machines: the names to answer for; all unless given.
    """
    check_choice("method", method, METHODS)
    line, execution = serial_line(plant, "bottleneck"), Execution(seed, threads)
    replications = None if replications is None else check_whole("replications", replications, 2, 10**6)
    chosen = line.numbers_of(machines, "bottleneck")
    present = line.map_units(lambda unit: unit.always(unit.new_life if unit.down else unit.life))
    states = [present] + [line.as_new()] * (line.as_new() != present)
    reason = (
        None
        if _analytic.obstacle(line) is None
        else outside_measured_range(present) or outside_measured_range(states[-1])
    )
    if method == "decomposition":
        check_decomposable(line, method)
        warn_if_unmeasured(reason)

    def gains(simulated: bool, report: Report) -> list[Floats]:
        found = []
        for k, state in enumerate(states):
            rates = (
                Paired(state, min(WORK / len(line.units) / 3, 3e8), replications, execution).rates
                if simulated
                else _analytic_rates(state)
            )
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

    columns = []
    for table in (found[0], found[-1]):
        ranks = np.argsort(np.lexsort((-table[:, 1, 0], -table[:, 0, 0]))) + 1
        errors = table[:, :, 1].tolist() if simulated else [[None, None]] * len(table)
        columns.append(
            [
                (rank, *means, *own)
                for rank, means, own in zip(ranks.tolist(), table[:, :, 0].tolist(), errors, strict=True)
            ]
        )
    rows = [MachineGains(line.units[m].name, *now, *new) for m, now, new in zip(chosen, *columns, strict=True)]
    used = "simulation" if simulated else "decomposition" if _analytic.obstacle(line) else "refined"
    down = tuple(unit.name for unit in line.units if unit.down)
    return Bottleneck(used, tuple(sorted(rows, key=lambda row: row.rank)), down, plant.time_unit)
