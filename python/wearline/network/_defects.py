"""Simulated histories of defects and wear, reduced to the figures of `quality`."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.compiled import _core
from wearline._base.errors import collecting_warnings
from wearline._base.execution import Execution, ReportProgress
from wearline._base.moments import Moments
from wearline.network._connectivity import reliabilities
from wearline.network._network import Network
from wearline.plant._access import required_key
from wearline.plant._plant import Plant
from wearline.shocks._process import Hawkes
from wearline.wear._distribution import LifeDistribution
from wearline.wear.lives import network_lives

CHUNK_CELLS = 1_000_000


def _good_share(life: LifeDistribution, initial_yield: float, sensitivity: float, times: Floats) -> Floats:
    """g·exp(−δ·r(t)) with the life's own failure rate; a life that is surely over makes only defects."""
    if not sensitivity:
        return np.full_like(times, initial_yield)
    survival = life.sf(times)
    with np.errstate(all="ignore"):
        return np.where(survival > 0, initial_yield * np.exp(-sensitivity * life.pdf(times) / survival), 0)


class DefectModel:
    """The network's keys, checked, in the form that the simulator takes."""

    def __init__(self, network: Network, times: Floats, feedstock: Mapping[str, Hawkes]) -> None:
        plant, lives = network.plant, network_lives(network.plant)
        self.network, self.times, self.flows = network, times, np.array(list(network.flows.values()))
        self.survival = reliabilities(plant, lives, times)
        self.is_shocked = np.array(
            [bool(b) or name in feedstock for name, b in zip(network.names, network._layout.before, strict=True)]
        )
        self.feedstock, self.events, self.machines = feedstock, 0.0, []
        rows: dict[tuple[LifeDistribution, float, float], int] = {}
        kinds = []
        for i, (machine, life) in enumerate(zip(plant.machines, lives, strict=True)):
            needed = ["initial_yield", "quality_sensitivity"]
            if network._layout.after[i]:
                needed.append("miss_rate")
            if self.is_shocked[i]:
                needed += ["shock_a", "shock_b"]
            for key in needed:
                required_key(plant, machine, key, "quality")
            kinds.append((life, machine.initial_yield or 0.0, machine.quality_sensitivity or 0.0))
            outside = feedstock.get(machine.name, Hawkes(0))
            outside._event_limit(None, remedy="")
            self.events += (machine.miss_rate or 0) * self.flows[i] * times[-1] + outside.expected_count(times[-1])
            shocks = (machine.miss_rate or 0, machine.shock_a or 1, machine.shock_b or 1)
            shares, row = list(network._layout.after[i].values()), rows.setdefault(kinds[-1], len(rows))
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

    def __reduce__(self) -> Any:
        return _rebuilt, (self.network.plant, self.network.memory_limit, self.times, self.feedstock)

    def summarise(
        self, piece: range, execution: Execution, report: ReportProgress | None
    ) -> tuple[dict[str, Moments], Floats]:
        """The figures' moments over these replications, and the correlations of those among the first few."""
        size = max(CHUNK_CELLS // (len(self.machines) * len(self.times)), 16)
        totals: dict[str, Moments] = {}
        correlations = [np.empty((0, 6, len(self.times)))]
        for first in piece[::size]:
            arrays = self._run(first, min(size, piece.stop - first), execution)
            own = arrays.pop("correlations")
            if first * len(self.times) < CHUNK_CELLS:
                correlations.append(own)
            for key, samples in arrays.items():
                totals.setdefault(key, Moments()).add_samples(samples)
            if report:
                report(min((first - piece.start + size) / len(piece), 1))
        return totals, np.concatenate(correlations)

    def _run(self, first: int, count: int, execution: Execution) -> dict[str, Floats]:
        """Each array's first axis is the replication, and its last the time."""
        network, shape = self.network, (len(self.machines), count, len(self.times))
        histories = _core.simulate_quality(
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
        added_rate, added_hazard = histories.added_rate.reshape(shape), histories.added_hazard.reshape(shape)
        made, received = histories.made.reshape(shape), histories.received.reshape(shape)
        reliability = self.survival[:, None] * np.exp(-added_hazard)
        cases, flows = reliability.reshape(shape[0], -1), self.flows[:, None, None]
        if network._diagram is None:  # Sampling adds noise, but no bias, and the standard error takes it in.
            connected = _core.sample_connectivity(
                network._graph, cases, False, 1, (execution.seed + first + 1) % 2**64, execution.core()
            ).connectivity
        else:
            connected = network._diagram.evaluate(cases, False, execution.core()).connectivity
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
            [
                bool(before and after)
                for before, after in zip(network._layout.before, network._layout.after, strict=True)
            ]
        )
        if inner.sum() < 3:
            return np.full((share.shape[1], 6, share.shape[2]), np.nan)
        fixed = [self.flows[:, None, None], np.array(list(map(len, network._layout.before)), float)[:, None, None]]
        scores = []
        for values in (variable[inner] for variable in (reliability, share, *fixed)):
            spread, mean = values.std(axis=0), values.mean(axis=0)
            scores.append((values - mean) / np.where(spread > 1e-12 * mean, spread, np.nan))
        pairs = [np.broadcast_to((a * b).mean(axis=0), share.shape[1:]) for a, b in itertools.combinations(scores, 2)]
        return np.stack(pairs, axis=1)


def _rebuilt(plant: Plant, memory_limit: float, times: Floats, feedstock: Mapping[str, Hawkes]) -> DefectModel:
    with collecting_warnings():  # The caller has had them.
        return DefectModel(Network(plant, memory_limit=memory_limit), times, feedstock)
