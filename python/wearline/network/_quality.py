"""The question `quality`: how defects and wear feed one another across a network."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.distribute import CLUSTER_FACTOR, Executor, in_pieces
from wearline._base.errors import InputError, check_whole
from wearline._base.estimates import Estimate, estimate, number
from wearline._base.execution import Execution, progress
from wearline._base.moments import Moments
from wearline._base.result import Result, by_name
from wearline.network._connectivity import check_times
from wearline.network._defects import DefectModel
from wearline.network._network import MEMORY_LIMIT, Network
from wearline.plant._plant import Plant
from wearline.shocks._process import Hawkes

if TYPE_CHECKING:
    import pandas as pd

Series = tuple[Estimate, ...]

VARIABLES = ("reliability", "defect_share", "flow", "in_degree")
NETWORK_SERIES = ("connectivity", "defect_share", "instant_defect_share", "quality_loss", "reliability_variance")
MAX_EVENTS, MAX_PER_RUN, PIECE_EVENTS, MAX_REPLICATIONS = 2e11, 5e7, 1e8, 100_000_000


@dataclass(frozen=True)
class MachineQuality:
    """An estimate per time.

    Attributes:
        name: the machine's.
        flow: parts per unit of time through it.
        reliability: the chance that it has not failed.
        defects_made: so far, the caught ones included.
        defects_received: so far.
    """

    name: str
    flow: float
    reliability: Series
    defects_made: Series
    defects_received: Series


@dataclass(frozen=True)
class Correlation:
    """Pearson's coefficient across the machines that are neither sources nor sinks (eqs. 16 and 17).

    Attributes:
        first, second: the two variables.
        coefficient: None if one of the two is the same for all of them.
    """

    first: str
    second: str
    coefficient: Estimate | None


@dataclass(frozen=True, repr=False)
class Quality(Result):
    """The answer of `quality`: an estimate per time in each series.

    Attributes:
        times: from now.
        replications: how many runs were simulated.
        connectivity: the chance that some route works.
        defect_share: of all that the machines have processed so far (eq. 12).
        instant_defect_share: at that moment (eq. 13).
        quality_loss: defects made so far.
        reliability_variance: across the machines that receive shocks (eq. 15).
        correlations: empty if the connectivity is not between 0.1 and 0.9 at any of the times.
        machines: each one's figures.
        time_unit: the plant's, if it has one.
    """

    times: tuple[float, ...]
    replications: int
    connectivity: Series
    defect_share: Series
    instant_defect_share: Series
    quality_loss: Series
    reliability_variance: Series
    correlations: tuple[Correlation, ...]
    machines: tuple[MachineQuality, ...]
    time_unit: str | None
    _network: Network = field(compare=False)

    _plot = "network.quality"

    def __getitem__(self, name: str) -> MachineQuality:
        return by_name(self.machines, name)

    def to_frame(self) -> pd.DataFrame:
        """A row per time."""
        from wearline._base.frames import series_to_frame

        return series_to_frame(self.times, {key: getattr(self, key) for key in NETWORK_SERIES})

    def _telling_time(self) -> int:
        return int(np.argmin([abs(connected.mean - 0.5) for connected in self.connectivity]))

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import frame_rows

        return frame_rows(self.to_frame())

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        now, then = (self.instant_defect_share[k].mean for k in (0, -1))
        lead = f"The share of defects goes from {now:.0%} now to {then:.0%} after {say_time(self.times[-1])}."
        return Briefing(lead, outlook=[lead])

    def _blocks(self) -> list[Block]:
        rows = [[time, *(getattr(self, key)[k] for key in NETWORK_SERIES[:4])] for k, time in enumerate(self.times)]
        at = self._telling_time()
        weakest = sorted(self.machines, key=lambda machine: machine.reliability[at].mean)[:8]
        machines = [[m.name, m.flow, m.reliability[at], m.defects_received[at], m.defects_made[at]] for m in weakest]
        blocks: list[Block] = [
            f"Defects and wear across the network, with no repairs, from {self.replications:,} simulated histories.",
            TextTable(
                ["Time", "Connectivity", "Defect share so far", "Defect share now", "Defects"],
                rows[:: len(rows) // 25 + 1],
            ),
            f"The weakest machines at time {number(self.times[at])}:",
            TextTable(["Machine", "Flow", "Reliability", "Defects received", "Defects made"], machines),
        ]
        pairs = [[f"{c.first} and {c.second}".replace("_", " "), c.coefficient] for c in self.correlations]
        if pairs:
            blocks.append(TextTable(["Correlation across machines", "Coefficient"], pairs))
        return blocks


def _feedstock_by_machine(network: Network, feedstock: Hawkes | Mapping[str, Hawkes] | None) -> Mapping[str, Hawkes]:
    given = dict.fromkeys(network.sources, feedstock) if isinstance(feedstock, Hawkes) else feedstock or {}
    if not isinstance(given, Mapping) or not all(isinstance(process, Hawkes) for process in given.values()):
        raise InputError("feedstock must be a wearline.shocks.Hawkes, or a mapping from machines' names to them")
    return {network.plant[name].name: process for name, process in given.items()}


def _mean_correlations(samples: Floats, connected: Floats) -> tuple[Correlation, ...]:
    """As in the paper, over the times at which the network is neither surely whole nor surely broken."""
    chosen = samples[:, :, (connected >= 0.1) & (connected <= 0.9)]
    found = []
    for (first, second), values in zip(itertools.combinations(VARIABLES, 2), chosen.swapaxes(0, 1), strict=True):
        known = values[np.isfinite(values).any(axis=1)]
        found.append(Correlation(first, second, estimate(np.nanmean(known, axis=1)) if len(known) else None))
    return tuple(found) if any(pair.coefficient for pair in found) else ()


def quality(
    plant: Plant,
    times: ArrayLike,
    *,
    feedstock: Hawkes | Mapping[str, Hawkes] | None = None,
    memory_limit: float = MEMORY_LIMIT,
    replications: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Quality:
    """Defects, reliabilities and connectivity over time, when worn machines make defects and defects wear machines.

    A machine makes defects at the rate flow·(1 − g·exp(−δ·r)), where r is its failure rate. The share p of them escapes
    inspection, and each adds Beta(a, b) to the failure rate of the machine that receives it.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        times: from now.
        feedstock: arrivals of bad raw material, at every source or by machine's name.
        memory_limit: the most megabytes that the decision diagram may take.
        replications: how many runs to simulate.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.
        executor: a ``concurrent.futures`` executor or a Dask client, to share out the replications.

    Returns:
        An estimate of each figure at each time.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
        ExecutorError: if the executor cannot do the work.
    """
    network, execution = Network(plant, memory_limit=memory_limit), Execution(seed, threads)
    asked = check_times(times, 100 * len(network.names), plant.time_unit)
    points, back = np.unique(asked, return_inverse=True)
    count = check_whole("replications", replications, 1, MAX_REPLICATIONS)
    model = DefectModel(network, points, _feedstock_by_machine(network, feedstock))
    most = MAX_EVENTS * (1 if executor is None else CLUSTER_FACTOR)
    work = model.events + 10 * len(network.names) * len(points)
    if model.events > MAX_PER_RUN or count * work > most:
        raise InputError(
            f"up to {model.events:.3g} defects escape in each of {count:,} histories, past the limit of "
            f"{MAX_PER_RUN:g} in one or {most:g} in all; ask for earlier times or fewer replications"
        )
    totals, correlations = {key: Moments() for key in (*NETWORK_SERIES, "machines")}, []
    with progress("Simulating defects") as report:
        size = max(int(PIECE_EVENTS / work), 16)
        for moments, own in in_pieces(model.summarise, count, size, execution, executor, report):
            correlations.append(own)
            for key, part in moments.items():
                totals[key].add(part.count, part.mean, part.stderr)

    def series(means: Floats, errors: Floats) -> Series:
        return tuple(map(Estimate, means[back].tolist(), errors[back].tolist()))

    machines = zip(network.names, model.flows.tolist(), totals["machines"].mean, totals["machines"].stderr, strict=True)
    return Quality(
        times=tuple(asked.tolist()),
        replications=count,
        correlations=_mean_correlations(np.concatenate(correlations), totals["connectivity"].mean),
        machines=tuple(
            MachineQuality(name, flow, *map(series, means, errors)) for name, flow, means, errors in machines
        ),
        time_unit=plant.time_unit,
        _network=network,
        **{key: series(totals[key].mean, totals[key].stderr) for key in NETWORK_SERIES},
    )
