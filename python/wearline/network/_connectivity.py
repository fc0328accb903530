"""The question `connectivity`: the chance that some route through the network still works."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_whole, warn
from wearline._base.estimates import Estimate, number, whole_number
from wearline._base.execution import Execution, progress
from wearline._base.result import Result, by_name, frozen
from wearline.files._units import check_time
from wearline.network._network import MEMORY_LIMIT, Network
from wearline.plant._plant import Plant
from wearline.wear._distribution import Failed, LifeDistribution
from wearline.wear.lives import network_lives

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("auto", "diagram", "products", "simulation")
MAX_CELLS, MAX_SAMPLING = 100_000_000, 2e13


@dataclass(frozen=True, eq=False)
class MachineImportance:
    """How much one machine matters.

    Attributes:
        name: the machine's.
        flow: None unless every source has an inflow.
        reliability: at each time.
        birnbaum, birnbaum_stderr: at each time, the connectivity with it working less that with it failed, and the
            standard error of that.
    """

    name: str
    flow: float | None
    reliability: Floats
    birnbaum: Floats
    birnbaum_stderr: Floats | None


@dataclass(frozen=True, repr=False, eq=False)
class Connectivity(Result):
    """The answer of `connectivity`. The standard errors are None unless it was simulated.

    Attributes:
        method: the one that was used.
        paths: the number of routes.
        times: from now.
        connectivity, stderr: at each time, the chance that some route works, and its standard error.
        smallest_cuts: the fewest machines whose failure cuts every route.
        machines: each one's importance.
        time_unit: the plant's, if it has one.
    """

    method: str
    paths: int
    times: Floats
    connectivity: Floats
    stderr: Floats | None
    smallest_cuts: tuple[tuple[str, ...], ...]
    machines: tuple[MachineImportance, ...]
    time_unit: str | None
    _network: Network = field(compare=False)

    _plot = "network.connectivity"

    def __getitem__(self, name: str) -> MachineImportance:
        return by_name(self.machines, name)

    def to_frame(self) -> pd.DataFrame:
        """A row per time, with each machine's importance in a column."""
        import pandas as pd

        columns = {"time": self.times, "connectivity": self.connectivity}
        columns |= {} if self.stderr is None else {"stderr": self.stderr}
        return pd.DataFrame(columns | {f"{machine.name}_birnbaum": machine.birnbaum for machine in self.machines})

    def _telling_time(self) -> int:
        """The time at which the machines matter most."""
        return int(np.argmax(np.sum([m.birnbaum * m.reliability for m in self.machines], axis=0)))

    def _sweep_rows(self) -> list[dict[str, Any]]:
        errors = [None] * len(self.times) if self.stderr is None else self.stderr.tolist()
        return [
            {"time": time, "connectivity": connected, "stderr": error, "method": self.method}
            for time, connected, error in zip(self.times.tolist(), self.connectivity.tolist(), errors, strict=True)
        ]

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        at = self._telling_time()
        first = ", ".join(machine.name for machine in sorted(self.machines, key=lambda m: -m.birnbaum[at])[:3])
        k = at if self.connectivity[-1] < 0.05 else -1
        lead = (
            f"With no repairs, the chance that some route still works after {say_time(self.times[k])} is "
            f"{self.connectivity[k]:.0%}."
        )
        return Briefing(lead, [f"Look after {first} first: their failure is the likeliest to cut every route."], [lead])

    def _blocks(self) -> list[Block]:
        errors = np.zeros(len(self.times)) if self.stderr is None else self.stderr
        rows = [[t, number(Estimate(c, e), 6)] for t, c, e in zip(self.times, self.connectivity, errors, strict=True)]
        at = self._telling_time()
        ranked = sorted(self.machines, key=lambda machine: -machine.birnbaum[at])[:10]
        how = "simulated" if self.stderr is not None else "exact"
        cuts = "; ".join(" + ".join(cut) for cut in self.smallest_cuts[:5]) + (
            "; ..." if len(self.smallest_cuts) > 5 else ""
        )
        return [
            f"The chance that at least one of the {whole_number(self.paths)} routes works, with no repairs ({how}).",
            TextTable(
                [f"Time ({self.time_unit})" if self.time_unit else "Time", "Connectivity"], rows[:: len(rows) // 25 + 1]
            ),
            f"The machines that matter most at time {number(self.times[at])}:",
            TextTable(
                ["Machine", "Reliability", "Birnbaum importance"],
                [[m.name, m.reliability[at], m.birnbaum[at]] for m in ranked],
            ),
            f"The fewest failures that cut every route: {cuts}.",
        ]


def reliabilities(plant: Plant, lives: list[LifeDistribution], times: Floats) -> Floats:
    """By machine and time. A fixed `reliability` goes before the life keys, unless the machine is down."""
    survival = {life: life.sf(times) for life in dict.fromkeys(lives)}
    table = np.empty((len(lives), len(times)))
    for row, machine, life in zip(table, plant.machines, lives, strict=True):
        row[:] = survival[life] if machine.reliability is None or isinstance(life, Failed) else machine.reliability
    return table


def usual_times(plant: Plant, lives: list[LifeDistribution]) -> Floats:
    """Round times up to about the machines' median life; or just 0, if nothing changes with time."""
    ageing = dict.fromkeys(life for m, life in zip(plant.machines, lives, strict=True) if m.reliability is None)
    medians = [median for life in ageing if 0 < (median := float(life.median())) < math.inf]
    return np.arange(11, dtype=float) * float(f"{np.median(medians) / 10:.1g}") if medians else np.zeros(1)


def check_times(times: ArrayLike, machines: int, time_unit: str | None) -> Floats:
    if isinstance(listed := [times] if isinstance(times, str) else times, list | tuple):
        times = [
            check_time("a time", own, time_unit, "not negative") if isinstance(own, str) else own for own in listed
        ]
    checked = check_array("times", times, "not negative").flatten()
    if not 0 < len(checked) <= MAX_CELLS // machines:
        raise InputError(f"there are {len(checked):,} times; there must be from 1 to {MAX_CELLS // machines:,}")
    return checked


def connectivity(
    plant: Plant,
    times: ArrayLike | None = None,
    *,
    method: str = "auto",
    memory_limit: float = MEMORY_LIMIT,
    replications: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
) -> Connectivity:
    """The chance that some route from a source to a sink has had no failure by each time, and who matters most.

    Machines fail independently, by their `reliability` or their lives. Shocks are left out; `quality` has them.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        times: from now. Unless given, eleven round times up to about the machines' median life.
        method: ``"diagram"``, the paper's ``"products"``, ``"simulation"``, or ``"auto"``: the diagram, unless it needs
            more than `memory_limit` megabytes.
        memory_limit: the most megabytes that the decision diagram may take.
        replications: the states to sample, if it is simulated.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The chance at each time, each machine's importance, and the smallest cuts.

    Raises:
        InputError: if the feeds form a cycle, the network is too large for the method, or an argument is out of range.
    """
    check_choice("method", method, METHODS)
    network, execution = Network(plant, memory_limit=memory_limit), Execution(seed, threads)
    words, lives = -(-check_whole("replications", replications, 1) // 64), network_lives(plant)
    points = usual_times(plant, lives) if times is None else check_times(times, len(lives), plant.time_unit)
    table = reliabilities(plant, lives, points)
    if method == "auto":
        method = "simulation" if network._diagram is None else "diagram"
        if network._diagram is None:
            warn(
                f"the network is too wide for an exact answer within {memory_limit:g} MB, so it was simulated",
                AccuracyWarning,
            )

    with progress("Evaluating the network") as report:
        if method == "products":
            connected, birnbaum = _by_products(network, table, execution)
        else:
            if method == "diagram":
                found = network._needed_diagram().evaluate(table, True, execution.core(report))
            elif 100.0 * words * table.size > MAX_SAMPLING:
                raise InputError(
                    "simulating this network is past the limit of work; ask for fewer times or replications"
                )
            else:
                found = _core.sample_connectivity(
                    network._graph, table, True, words, execution.seed, execution.core(report)
                )
            connected, birnbaum = found.connectivity, found.birnbaum

    def stderr(shares: Floats) -> Floats | None:
        """With four hits and four misses added, since a rare event's own count understates its error."""
        samples = 64 * words
        padded = (shares * samples + 4) / (samples + 8)
        return frozen(np.sqrt(padded * (1 - padded) / samples)) if method == "simulation" else None

    has_flows = all(plant.machines[i].inflow for i, before in enumerate(network._layout.before) if not before)
    rows = zip(network.names, frozen(table), frozen(birnbaum).reshape(table.shape), strict=True)
    machines = tuple(
        MachineImportance(name, network.flows[name] if has_flows else None, own, b, stderr(b)) for name, own, b in rows
    )
    return Connectivity(
        method,
        network.path_count,
        frozen(points),
        frozen(connected),
        stderr(connected),
        network.smallest_cuts(),
        machines,
        plant.time_unit,
        network,
    )


def _by_products(network: Network, table: Floats, execution: Execution) -> tuple[Floats, Floats]:
    birnbaum = np.empty_like(table)
    for i in range(len(table)):
        cases = np.hstack([table, table])
        cases[i] = np.repeat([1, 0], table.shape[1])
        birnbaum[i] = np.subtract(*network._products.evaluate(cases, execution.core()).reshape(2, -1))
    return network._products.evaluate(table, execution.core()), birnbaum
