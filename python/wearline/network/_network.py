"""A plant as a network: its routes, flows and decision diagram."""

from __future__ import annotations

import functools
import graphlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline import _core
from wearline._arrays import Floats, check_probabilities
from wearline._errors import DataWarning, InputError, check_number, check_whole, listing, warn
from wearline._execution import Execution, progress
from wearline.plant._plant import Plant, check_plant, group_stations

MAX_PATHS, MAX_TERMS, MEMORY_LIMIT = 2000, 500_000, 500.0


def _shares(plant: Plant) -> list[dict[int, float]]:
    """Without `feeds`, each station feeds the next, in proportion to its machines' speeds."""
    number = {machine.name: i for i, machine in enumerate(plant.machines)}
    if any(machine.feeds for machine in plant.machines):
        return [{number[name]: share for name, share in (m.feeds or {}).items()} for m in plant.machines]
    shares: list[dict[int, float]] = [{} for _ in plant.machines]
    for before, after in itertools.pairwise(group_stations(plant, plant.machines)):
        rates = {number[m.name]: m.rate or 1 / (m.cycle_time or 1) for m in after}
        for machine in before:
            shares[number[machine.name]] = {i: rate / sum(rates.values()) for i, rate in rates.items()}
    return shares


class Network:
    """The structure of a plant, worked out once for many evaluations.

    A source is a machine that nothing feeds, and a sink one that feeds nothing. The network is connected while some
    route from a source to a sink has all its machines working.

    Args:
        memory_limit: the most megabytes that the decision diagram may take.

    >>> import wearline as wl
    >>> network = wl.Network(wl.Plant.from_adjacency([[0, 1, 1], [0, 0, 0], [0, 0, 0]]))
    >>> list(network.paths()), float(network.connectivity([0.9, 0.5, 0.5]))
    ([('V1', 'V2'), ('V1', 'V3')], 0.675)
    """

    def __init__(self, plant: Plant, *, memory_limit: float = MEMORY_LIMIT) -> None:
        check_plant(plant)
        self.plant, self.memory_limit = plant, check_number("memory_limit", memory_limit)
        self.names = tuple(machine.name for machine in plant.machines)
        self._after = _shares(plant)
        self._before: list[list[int]] = [[] for _ in self.names]
        for i, shares in enumerate(self._after):
            for j in shares:
                self._before[j].append(i)
        try:
            self._order = list(graphlib.TopologicalSorter(dict(enumerate(self._before))).static_order())
        except graphlib.CycleError as error:
            cycle = " -> ".join(f'"{self.names[i]}"' for i in error.args[1])
            raise InputError(f"{plant._place()}the feeds form a cycle, {cycle}; material must flow one way") from None
        self.sources = tuple(name for name, before in zip(self.names, self._before, strict=True) if not before)
        self.sinks = tuple(name for name, after in zip(self.names, self._after, strict=True) if not after)
        if any(self._after) and (alone := sorted(set(self.sources) & set(self.sinks))):
            warn(
                f"{plant._place()}nothing feeds {listing(alone)}, which feeds nothing: it is a route of its own",
                DataWarning,
            )

    def __reduce__(self) -> Any:
        return functools.partial(Network, memory_limit=self.memory_limit), (self.plant,)

    def __repr__(self) -> str:
        return f"<Network of {len(self.names)} machines: {len(self.sources)} sources, {len(self.sinks)} sinks>"

    @functools.cached_property
    def _graph(self) -> _core.Graph:
        return _core.Graph(len(self.names), [(i, j) for i, shares in enumerate(self._after) for j in shares])

    @functools.cached_property
    def path_count(self) -> int:
        """The number of routes, exactly."""
        counts = [0] * len(self.names)
        for i in self._order:
            counts[i] = sum(counts[j] for j in self._before[i]) or 1
        return sum(count for count, after in zip(counts, self._after, strict=True) if not after)

    def paths(self) -> Iterator[tuple[str, ...]]:
        """The routes, one at a time."""
        paths = _core.Paths(self._graph)
        while path := paths.next():
            yield tuple(self.names[i] for i in path)

    @functools.cached_property
    def flows(self) -> dict[str, float]:
        """Parts per unit of time through each machine, from the sources' `inflow`. Scrap and failures are ignored."""
        machines, flows = self.plant.machines, [0.0] * len(self.names)
        if fed := [m.name for m, before in zip(machines, self._before, strict=True) if before and m.inflow]:
            warn(f"{self.plant._place()}the inflow of {listing(fed)} is ignored: only sources take one", DataWarning)
        for i in self._order:
            flows[i] = sum(flows[j] * self._after[j][i] for j in self._before[i])
            if not self._before[i]:
                flows[i] = self.plant._need(machines[i], "inflow", "nothing feeds this machine, so its flow")
        return dict(zip(self.names, flows, strict=True))

    @functools.cached_property
    def _diagram(self) -> _core.Diagram | None:
        with progress("Building the decision diagram") as report:
            return _core.Diagram.build(self._graph, int(min(self.memory_limit * 1e6, 1e15)), Execution().core(report))

    @functools.cached_property
    def _products(self) -> _core.Products:
        if self.path_count > MAX_PATHS:
            raise InputError(
                f"{self.plant._place()}the sum of disjoint products takes at most {MAX_PATHS:,} paths, and this "
                "network has more; use the decision diagram"
            )
        return _core.Products(self._graph, MAX_PATHS, MAX_TERMS, Execution().core())

    def disjoint_products(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        """The paper's disjoint events, each as (machines that work, machines that have failed).

        Their probabilities sum to the connectivity. Past 2,000 paths or 500,000 events this raises `InputError`.
        """
        products = self._products
        terms = (products.term(i) for i in range(len(products)))
        return (
            (tuple(self.names[i] for i in working), tuple(self.names[i] for i in failed)) for working, failed in terms
        )

    def _needed_diagram(self) -> _core.Diagram:
        if self._diagram is None:
            raise InputError(
                f"{self.plant._place()}the network is too wide for a decision diagram within {self.memory_limit:g} MB; "
                "raise the memory limit, or let connectivity simulate"
            )
        return self._diagram

    def _evaluate(self, reliabilities: ArrayLike, importances: bool, threads: int | None) -> Any:
        table = check_probabilities("reliabilities", reliabilities)
        if table.shape[:1] != (len(self.names),):
            raise InputError(
                f"reliabilities has the shape {table.shape}; it needs a row for each of {len(self.names)} machines"
            )
        found = self._needed_diagram().evaluate(
            table.reshape(len(table), -1), importances, Execution(threads=threads).core()
        )
        return found[1].reshape(table.shape) if importances else found[0].reshape(table.shape[1:])[()]

    def connectivity(self, reliabilities: ArrayLike, *, threads: int | None = None) -> Any:
        """The exact probability of being connected, from each machine's probability of working.

        The first axis of `reliabilities` runs over the machines, in the order of `names`; any others, such as time,
        are those of the result.
        """
        return self._evaluate(reliabilities, False, threads)

    def birnbaum(self, reliabilities: ArrayLike, *, threads: int | None = None) -> Floats:
        """Each machine's importance: the connectivity with it working, less that with it failed."""
        return self._evaluate(reliabilities, True, threads)

    def smallest_cuts(self, limit: int = 20) -> tuple[tuple[str, ...], ...]:
        """Up to `limit` of the smallest sets of machines whose failure cuts every route; just one of them if the
        network is too wide for a diagram."""
        limit = check_whole("limit", limit, 1)
        cuts = [self._one_smallest_cut()] if self._diagram is None else self._diagram.smallest_cuts(limit)
        return tuple(tuple(self.names[i] for i in cut) for cut in cuts)

    def _one_smallest_cut(self) -> list[int]:
        """By maximum flow, with each machine as an edge of capacity 1 from i to n + i."""
        from scipy.sparse import csgraph, csr_matrix

        n = len(self.names)
        edges = [(i, n + i, 1) for i in range(n)] + [(2 * n, i, n + 1) for i in range(n) if not self._before[i]]
        edges += [(n + i, j, n + 1) for i in range(n) for j in self._after[i] or [2 * n + 1]]
        tails, heads, capacities = np.array(edges, np.int32).T
        graph = csr_matrix((capacities, (tails, heads)), shape=(2 * n + 2, 2 * n + 2))
        room = graph - csgraph.maximum_flow(graph, 2 * n, 2 * n + 1).flow
        reached = set(csgraph.breadth_first_order(room > 0, 2 * n, return_predecessors=False).tolist())
        return [i for i in range(n) if i in reached and n + i not in reached]
