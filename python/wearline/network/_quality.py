"""The question `quality`: how defects and wear feed one another across a network."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wearline import _core
from wearline._arrays import Floats
from wearline._errors import InputError, check_whole
from wearline._execution import Execution, progress
from wearline._moments import Moments
from wearline._result import Block, Estimate, Result, Table, by_name, estimate, number
from wearline.network._connectivity import check_times, reliabilities
from wearline.network._network import MEMORY_LIMIT, Network
from wearline.plant._plant import Plant
from wearline.shocks._process import Hawkes
from wearline.wear._distribution import LifeDistribution
from wearline.wear._lives import present_lives

if TYPE_CHECKING:
    import pandas as pd

Series = tuple[Estimate, ...]

VARIABLES = ("reliability", "defect_share", "flow", "in_degree")
NETWORK_SERIES = ("connectivity", "defect_share", "instant_defect_share", "quality_loss", "reliability_variance")
MAX_EVENTS, MAX_PER_RUN, CHUNK_CELLS, MAX_REPLICATIONS = 2e11, 5e7, 1_000_000, 1_000_000


@dataclass(frozen=True)
class MachineQuality:
    """An estimate per time."""

    name: str
    flow: float
    reliability: Series
    defects_made: Series  # So far, the caught ones included.
    defects_received: Series


@dataclass(frozen=True)
class Correlation:
    """Pearson's coefficient across the machines that are neither sources nor sinks (eqs. 16 and 17)."""

    first: str
    second: str
    coefficient: Estimate | None  # None if one of the two is the same for all of them.


@dataclass(frozen=True, repr=False)
class Quality(Result):
    """The answer of `quality`: an estimate per time in each series."""

    times: tuple[float, ...]
    replications: int
    connectivity: Series
    defect_share: Series  # Of all that the machines have processed so far (eq. 12).
    instant_defect_share: Series  # At that moment (eq. 13).
    quality_loss: Series  # Defects made so far.
    reliability_variance: Series  # Across the machines that receive shocks (eq. 15).
    correlations: tuple[Correlation, ...]  # Empty if the connectivity is not between 0.1 and 0.9 at any of the times.
    machines: tuple[MachineQuality, ...]
    time_unit: str | None
    _network: Network = field(compare=False)

    _plot = "network.quality"

    def __getitem__(self, name: str) -> MachineQuality:
        return by_name(self.machines, name)

    def to_frame(self) -> pd.DataFrame:
        from wearline.results._frames import series_to_frame

        return series_to_frame(self.times, {key: getattr(self, key) for key in NETWORK_SERIES})

    def _telling_time(self) -> int:
        return int(np.argmin([abs(connected.mean - 0.5) for connected in self.connectivity]))

    def _blocks(self) -> list[Block]:
        rows = [[time, *(getattr(self, key)[k] for key in NETWORK_SERIES[:4])] for k, time in enumerate(self.times)]
        at = self._telling_time()
        weakest = sorted(self.machines, key=lambda machine: machine.reliability[at].mean)[:8]
        machines = [[m.name, m.flow, m.reliability[at], m.defects_received[at], m.defects_made[at]] for m in weakest]
        blocks: list[Block] = [
            f"Defects and wear across the network, with no repairs, from {self.replications:,} simulated histories.",
            Table(
                ["Time", "Connectivity", "Defect share so far", "Defect share now", "Defects"],
                rows[:: len(rows) // 25 + 1],
            ),
            f"The weakest machines at time {number(self.times[at])}:",
            Table(["Machine", "Flow", "Reliability", "Defects received", "Defects made"], machines),
        ]
        pairs = [[f"{c.first} and {c.second}".replace("_", " "), c.coefficient] for c in self.correlations]
        return blocks + [Table(["Correlation across machines", "Coefficient"], pairs)] * bool(pairs)


def _good_share(life: LifeDistribution, initial_yield: float, sensitivity: float, times: Floats) -> Floats:
    """g·exp(−δ·r(t)) with the life's own failure rate; a life that is surely over makes only defects."""
    if not sensitivity:
        return np.full_like(times, initial_yield)
    survival = life.sf(times)
    with np.errstate(all="ignore"):
        return np.where(survival > 0, initial_yield * np.exp(-sensitivity * life.pdf(times) / survival), 0)


class _Model:
    """The network's keys, checked, in the form that the simulator takes."""

    def __init__(self, network: Network, times: Floats, feedstock: Mapping[str, Hawkes]) -> None:
        plant, lives = network.plant, present_lives(network.plant)
        self.network, self.times, self.flows = network, times, np.array(list(network.flows.values()))
        self.survival = reliabilities(plant, lives, times)
        self.is_shocked = np.array(
            [bool(b) or name in feedstock for name, b in zip(network.names, network._before, strict=True)]
        )
        self.events, self.machines = 0.0, []
        rows: dict[tuple[LifeDistribution, float, float], int] = {}
        kinds = []
        for i, (machine, life) in enumerate(zip(plant.machines, lives, strict=True)):
            needed = ["initial_yield", "quality_sensitivity"] + ["miss_rate"] * bool(network._after[i])
            for key in needed + ["shock_a", "shock_b"] * bool(self.is_shocked[i]):
                plant._need(machine, key, "quality")
            kinds.append((life, machine.initial_yield or 0.0, machine.quality_sensitivity or 0.0))
            outside = feedstock.get(machine.name, Hawkes(0))
            outside._event_limit(None, remedy="")
            self.events += (machine.miss_rate or 0) * self.flows[i] * times[-1] + outside.expected_count(times[-1])
            shocks = (machine.miss_rate or 0, machine.shock_a or 1, machine.shock_b or 1)
            shares, row = list(network._after[i].values()), rows.setdefault(kinds[-1], len(rows))
            self.machines.append(
                _core.QualityMachine(self.flows[i], kinds[-1][2], *shocks, shares, row, outside._to_core())
            )

        # Means over short cells, by Gauss's two-point rule.
        self.cells = int(np.clip(2e6 // (len(rows) * len(times)), 4, max(4096 // len(times), 32)))
        starts = np.append(0, times[:-1])[:, None, None]
        inside = (np.arange(self.cells)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)) / self.cells
        points = starts + (times[:, None, None] - starts) * inside
        self.good = [_good_share(*kind, points).mean(axis=2).ravel() for kind in rows]
        self.good_now = np.array([_good_share(*kind, times) for kind in rows])[[rows[kind] for kind in kinds]]
        self.sensitivity = np.array([kind[2] for kind in kinds])

    def run(self, first: int, count: int, execution: Execution) -> dict[str, Floats]:
        """Each array's first axis is the replication, and its last the time."""
        network, shape = self.network, (len(self.machines), count, len(self.times))
        arrays = _core.simulate_quality(
            network._graph,
            self.machines,
            self.times,
            self.good,
            self.cells,
            count,
            execution.seed,
            first,
            execution.core(),
        )
        added_rate, added_hazard, made, received = (array.reshape(shape) for array in arrays)
        reliability = self.survival[:, None] * np.exp(-added_hazard)
        cases, flows = reliability.reshape(shape[0], -1), self.flows[:, None, None]
        if network._diagram is None:  # Sampling adds noise, but no bias, and the standard error takes it in.
            connected = _core.sample_connectivity(
                network._graph, cases, False, 1, (execution.seed + first + 1) % 2**64, execution.core()
            )[0]
        else:
            connected = network._diagram.evaluate(cases, False, execution.core())[0]
        instant = 1 - self.good_now[:, None] * np.exp(-self.sensitivity[:, None, None] * added_rate)
        share = np.where(self.times > 0, made / flows / np.maximum(self.times, 1e-300), instant)
        weights = flows / flows.sum()
        return {
            "connectivity": connected.reshape(shape[1:]),
            "defect_share": (weights * share).sum(axis=0),
            "instant_defect_share": (weights * instant).sum(axis=0),
            "quality_loss": made.sum(axis=0),
            "reliability_variance": reliability[self.is_shocked if self.is_shocked.any() else slice(None)].var(axis=0),
            "machines": np.array([reliability, made, received]).transpose(2, 1, 0, 3),
            "correlations": self._correlations(reliability, share),
        }

    def _correlations(self, reliability: Floats, share: Floats) -> Floats:
        """NaN where a variable is the same for all machines."""
        network = self.network
        inner = np.array(
            [bool(before and after) for before, after in zip(network._before, network._after, strict=True)]
        )
        if inner.sum() < 3:
            return np.full((share.shape[1], 6, share.shape[2]), np.nan)
        fixed = [self.flows[:, None, None], np.array(list(map(len, network._before)), float)[:, None, None]]
        scores = []
        for values in (variable[inner] for variable in (reliability, share, *fixed)):
            spread, mean = values.std(axis=0), values.mean(axis=0)
            scores.append((values - mean) / np.where(spread > 1e-12 * mean, spread, np.nan))
        pairs = [np.broadcast_to((a * b).mean(axis=0), share.shape[1:]) for a, b in itertools.combinations(scores, 2)]
        return np.stack(pairs, axis=1)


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
) -> Quality:
    """Defects, reliabilities and connectivity over time, when worn machines make defects and defects wear machines.

    A machine makes defects at the rate flow·(1 − g·exp(−δ·r)), where r is its failure rate. The share p of them escapes
    inspection, and each adds Beta(a, b) to the failure rate of the machine that receives it.

    Args:
        times: from now.
        feedstock: arrivals of bad raw material, at every source or by machine's name.
    """
    network, execution = Network(plant, memory_limit=memory_limit), Execution(seed, threads)
    asked = check_times(times, 100 * len(network.names))
    points, back = np.unique(asked, return_inverse=True)
    count = check_whole("replications", replications, 1, MAX_REPLICATIONS)
    model = _Model(network, points, _feedstock_by_machine(network, feedstock))
    if model.events > MAX_PER_RUN or count * model.events > MAX_EVENTS:
        raise InputError(
            f"up to {model.events:.3g} defects escape in each history, past the limit of {MAX_PER_RUN:g} in one or "
            f"{MAX_EVENTS:g} in all; ask for earlier times or fewer replications"
        )

    size = max(min(CHUNK_CELLS // (len(network.names) * len(points)), int(2e7 / (model.events + 1))), 16)
    totals, correlations = {key: Moments() for key in (*NETWORK_SERIES, "machines")}, []
    with progress("Simulating defects") as report:
        for first in range(0, count, size):
            arrays = model.run(first, min(size, count - first), execution)
            for key, moments in totals.items():
                moments.add_samples(arrays[key])
            correlations += [arrays["correlations"]] * (first * len(points) < CHUNK_CELLS)
            report(min(first + size, count) / count)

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
