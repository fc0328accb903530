"""A plant as a network: its routes, flows and decision diagram."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_probabilities
from wearline._base.compiled import _core
from wearline._base.errors import DataWarning, InputError, check_number, check_whole, listing, warn
from wearline._base.execution import Execution, progress
from wearline.plant._access import check_plant, layout_of, place_of, required_key
from wearline.plant._plant import Plant

MAX_PATHS, MAX_TERMS, MEMORY_LIMIT = 2000, 500_000, 500.0


class Network:
    """The structure of a plant, worked out once for many evaluations.

    A source is a machine that nothing feeds, and a sink one that feeds nothing. The network is connected while some
    route from a source to a sink has all its machines working. A machine with `min_inputs` passes material on only
    while that many of its feeders do, and one with `needs` only while all do.

    Args:
        plant: whose `feeds`, or else whose order, make the network.
        memory_limit: the most megabytes that the decision diagram may take.

    Attributes:
        names: of the machines, in the plant's order.
        sources, sinks: the names of those.

    Raises:
        InputError: if the feeds form a cycle, or a machine needs more feeders than it has.

    >>> import wearline as wl
    >>> network = wl.Network(wl.Plant.from_adjacency([[0, 1, 1], [0, 0, 0], [0, 0, 0]]))
    >>> list(network.paths()), float(network.connectivity([0.9, 0.5, 0.5]))
    ([('V1', 'V2'), ('V1', 'V3')], 0.675)
    """

    def __init__(self, plant: Plant, *, memory_limit: float = MEMORY_LIMIT) -> None:
        check_plant(plant)
        self.plant, self.memory_limit = plant, check_number("memory_limit", memory_limit)
        self._layout = layout = layout_of(plant)
        self.names = layout.names
        _ = layout.order  # It refuses a cycle.
        self._min_inputs = [self._feeders_needed(i) for i in range(len(self.names))]
        self._has_voters = max(self._min_inputs) > 1
        self.sources = tuple(name for name, before in zip(self.names, self._layout.before, strict=True) if not before)
        self.sinks = tuple(name for name, after in zip(self.names, self._layout.after, strict=True) if not after)
        if any(self._layout.after) and (alone := sorted(set(self.sources) & set(self.sinks))):
            warn(
                f"{place_of(plant)}nothing feeds {listing(alone)}, which feeds nothing: it is a route of its own",
                DataWarning,
            )

    def _feeders_needed(self, i: int) -> int:
        machine, before = self.plant.machines[i], self._layout.before[i]
        if not (machine.needs or machine.min_inputs):
            return 1
        feeders, place = [self.names[j] for j in before], place_of(self.plant, machine)
        if machine.needs and set(machine.needs) != set(feeders):
            raise InputError(
                f"{place}it needs {listing(machine.needs)}, but is fed by {listing(feeders) or 'nothing'}; they must "
                "be the same"
            )
        needed = machine.min_inputs or len(feeders)
        if machine.needs and needed != len(feeders):
            raise InputError(
                f"{place}min_inputs is {needed}, but needs means all {len(feeders)} feeders; give only one of the two"
            )
        if needed > max(len(feeders), 1):
            raise InputError(f"{place}min_inputs is {needed}, but it is fed by {listing(feeders) or 'nothing'}")
        return needed

    def __reduce__(self) -> Any:
        return functools.partial(Network, memory_limit=self.memory_limit), (self.plant,)

    def __repr__(self) -> str:
        return f"<Network of {len(self.names)} machines: {len(self.sources)} sources, {len(self.sinks)} sinks>"

    @functools.cached_property
    def _graph(self) -> _core.Graph:
        edges = [(i, j) for i, shares in enumerate(self._layout.after) for j in shares]
        return _core.Graph(len(self.names), edges, self._min_inputs)

    @functools.cached_property
    def path_count(self) -> int:
        """The number of routes, exactly."""
        counts = [0] * len(self.names)
        for i in self._layout.order:
            counts[i] = sum(counts[j] for j in self._layout.before[i]) or 1
        return sum(count for count, after in zip(counts, self._layout.after, strict=True) if not after)

    def paths(self) -> Iterator[tuple[str, ...]]:
        """The routes, one at a time."""
        paths = _core.Paths(self._graph)
        while path := paths.next():
            yield tuple(self.names[i] for i in path)

    @functools.cached_property
    def flows(self) -> dict[str, float]:
        """Parts per unit of time through each machine, from the sources' `inflow`. Scrap and failures are ignored."""
        machines, flows = self.plant.machines, [0.0] * len(self.names)
        if fed := [m.name for m, before in zip(machines, self._layout.before, strict=True) if before and m.inflow]:
            warn(f"{place_of(self.plant)}the inflow of {listing(fed)} is ignored: only sources take one", DataWarning)
        for i in self._layout.order:
            flows[i] = sum(flows[j] * self._layout.after[j][i] for j in self._layout.before[i])
            if not self._layout.before[i]:
                flows[i] = required_key(self.plant, machines[i], "inflow", "nothing feeds this machine, so its flow")
        return dict(zip(self.names, flows, strict=True))

    @functools.cached_property
    def _diagram(self) -> _core.Diagram | None:
        with progress("Building the decision diagram") as report:
            return _core.Diagram.build(self._graph, int(min(self.memory_limit * 1e6, 1e15)), Execution().core(report))

    @functools.cached_property
    def _products(self) -> _core.Products:
        if self._has_voters:
            raise InputError(
                f"{place_of(self.plant)}the sum of disjoint products knows only single routes, and no min_inputs or "
                "needs; use the decision diagram"
            )
        if self.path_count > MAX_PATHS:
            raise InputError(
                f"{place_of(self.plant)}the sum of disjoint products takes at most {MAX_PATHS:,} paths, and this "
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
            (tuple(self.names[i] for i in term.working), tuple(self.names[i] for i in term.failed)) for term in terms
        )

    def _needed_diagram(self) -> _core.Diagram:
        if self._diagram is None:
            raise InputError(
                f"{place_of(self.plant)}the network is too wide for a decision diagram within "
                f"{self.memory_limit:g} MB; raise the memory limit, or let connectivity simulate"
            )
        return self._diagram

    @functools.cached_property
    def _dual(self) -> _core.Diagram:
        return self._needed_diagram().dual()

    def _evaluate(
        self, reliabilities: ArrayLike, importances: bool, threads: int | None, of_failures: bool = False
    ) -> Any:
        name = "chances" if of_failures else "reliabilities"
        table = check_probabilities(name, reliabilities)
        if table.shape[:1] != (len(self.names),):
            raise InputError(
                f"{name} has the shape {table.shape}; it needs a row for each of {len(self.names)} machines"
            )
        found = (self._dual if of_failures else self._needed_diagram()).evaluate(
            table.reshape(len(table), -1), importances, Execution(threads=threads).core()
        )
        return found.birnbaum.reshape(table.shape) if importances else found.connectivity.reshape(table.shape[1:])[()]

    def connectivity(self, reliabilities: ArrayLike, *, threads: int | None = None) -> Any:
        """The exact probability of being connected, from each machine's probability of working.

        The first axis of `reliabilities` runs over the machines, in the order of `names`; any others, such as time,
        are those of the result.

        Args:
            reliabilities: from 0 to 1.
            threads: all cores unless given. They do not change the answer.

        Returns:
            A probability, or an array of them.

        Raises:
            InputError: if the shape is wrong, or the network is too wide for a diagram.
        """
        return self._evaluate(reliabilities, False, threads)

    def failure(self, chances: ArrayLike, *, threads: int | None = None) -> Any:
        """The exact probability of being cut off. It keeps its digits however small it is.

        Args:
            chances: each machine's chance of having failed, laid out as for `connectivity`.
            threads: all cores unless given. They do not change the answer.

        Returns:
            A probability, or an array of them.

        Raises:
            InputError: if the shape is wrong, or the network is too wide for a diagram.
        """
        return self._evaluate(chances, False, threads, of_failures=True)

    def birnbaum(self, reliabilities: ArrayLike, *, threads: int | None = None) -> Floats:
        """Each machine's importance: the connectivity with it working, less that with it failed.

        Args:
            reliabilities: each machine's chance of working; see `connectivity`.
            threads: all cores unless given. They do not change the answer.

        Returns:
            An array of the same shape.

        Raises:
            InputError: if the shape is wrong, or the network is too wide for a diagram.
        """
        return self._evaluate(reliabilities, True, threads)

    def smallest_cuts(self, limit: int = 20) -> tuple[tuple[str, ...], ...]:
        """Up to `limit` of the smallest sets of machines whose failure cuts every route; just one of them if the
        network is too wide for a diagram, and then none if a machine needs several feeders.

        Args:
            limit: the most cuts to give.

        Returns:
            Each cut as its machines' names.

        Raises:
            InputError: if an argument is out of range.
        """
        limit = check_whole("limit", limit, 1)
        if self._diagram is None and self._has_voters:
            return ()
        cuts = [self._one_smallest_cut()] if self._diagram is None else self._diagram.smallest_cuts(limit)
        return tuple(tuple(self.names[i] for i in cut) for cut in cuts)

    def _one_smallest_cut(self) -> list[int]:
        """By maximum flow, with each machine as an edge of capacity 1 from i to n + i."""
        from scipy.sparse import csgraph, csr_matrix

        n = len(self.names)
        edges = [(i, n + i, 1) for i in range(n)] + [(2 * n, i, n + 1) for i in range(n) if not self._layout.before[i]]
        edges += [(n + i, j, n + 1) for i in range(n) for j in self._layout.after[i] or [2 * n + 1]]
        tails, heads, capacities = np.array(edges, np.int32).T
        graph = csr_matrix((capacities, (tails, heads)), shape=(2 * n + 2, 2 * n + 2))
        room = graph - csgraph.maximum_flow(graph, 2 * n, 2 * n + 1).flow
        reached = set(csgraph.breadth_first_order(room > 0, 2 * n, return_predecessors=False).tolist())
        return [i for i in range(n) if i in reached and n + i not in reached]
