"""Which machine feeds which. Every question takes the plant's topology from here."""

import functools
import graphlib
import itertools
from collections.abc import Sequence

from wearline._base.errors import InputError
from wearline.plant._machine import Machine


class Layout:
    """Machines go by their numbers in the plant. Without `feeds`, each station feeds the next.

    Each part is worked out when it is first needed, and raises `InputError` if the plant does not allow it.
    """

    def __init__(self, machines: Sequence[Machine], place: str) -> None:
        self._machines, self._place = machines, place
        self.names = tuple(machine.name for machine in machines)
        self.number = {name: i for i, name in enumerate(self.names)}
        is_one_with_bench = len(machines) == 2 and any(machine.rework_only for machine in machines)
        self.uses_feeds = is_one_with_bench or any(machine.feeds for machine in machines)

    @functools.cached_property
    def after(self) -> list[dict[int, float]]:
        """The machines that each feeds, with their shares. Parallel machines share by their speeds."""
        machines = self._machines
        if self.uses_feeds:
            return [{self.number[name]: share for name, share in (m.feeds or {}).items()} for m in machines]
        shares: list[dict[int, float]] = [{} for _ in machines]
        for senders, takers in itertools.pairwise(self.stations):
            rates = {i: machines[i].rate or 1 / (machines[i].cycle_time or 1) for i in takers}
            for sender in senders:
                shares[sender] = {i: rate / sum(rates.values()) for i, rate in rates.items()}
        return shares

    @functools.cached_property
    def before(self) -> list[list[int]]:
        senders: list[list[int]] = [[] for _ in self.names]
        for sender, takers in enumerate(self.after):
            for taker in takers:
                senders[taker].append(sender)
        return senders

    @functools.cached_property
    def order(self) -> list[int]:
        """Every machine after those that feed it."""
        try:
            return list(graphlib.TopologicalSorter(dict(enumerate(self.before))).static_order())
        except graphlib.CycleError as error:
            cycle = " -> ".join(f'"{self.names[i]}"' for i in error.args[1])
            raise InputError(f"{self._place}the feeds form a cycle, {cycle}; material must flow one way") from None

    @functools.cached_property
    def chain(self) -> list[int] | None:
        """The machines in line order; None if their feeds branch, join or loop."""
        count = len(self.names)
        if not self.uses_feeds:
            return list(range(count))
        chain = [i for i in range(count) if not self.before[i]][:1]
        while chain and len(self.after[chain[-1]]) == 1 and len(chain) <= count:
            chain += self.after[chain[-1]]
        return chain if len(chain) == count and not self.after[chain[-1]] else None

    @functools.cached_property
    def stations(self) -> list[list[int]]:
        """Neighbours with one `station` work in parallel; any other machine is a station of its own."""
        stations: list[list[int]] = []
        seen, previous = set(), None
        for i in self.chain or range(len(self.names)):
            station = self._machines[i].station
            if station is not None and station == previous:
                stations[-1].append(i)
                continue
            if station is not None and station in seen:
                raise InputError(
                    f'{self._place}machine "{self.names[i]}": the machines of station "{station}" must be neighbours'
                )
            seen.add(previous := station)
            stations.append([i])
        return stations
