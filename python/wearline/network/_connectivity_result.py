"""The answer of `connectivity`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.estimates import Estimate, number, whole_number
from wearline._base.result import Result, by_name
from wearline.network._network import Network

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class MachineImportance:
    """How much one machine matters.

    Attributes:
        name: the machine's.
        flow: None unless every source has an inflow.
        reliability: the chance that it works at each time.
        birnbaum, birnbaum_stderr: at each time, the connectivity with it working less that with it failed, and the
            standard error of that.
        availability, long_run_birnbaum, long_run_birnbaum_stderr: with repairs, the same in the long run.
        criticality: with repairs, the share of the network's downtime in which its repair would end that.
    """

    name: str
    flow: float | None
    reliability: Floats
    birnbaum: Floats
    birnbaum_stderr: Floats | None
    availability: float | None = None
    long_run_birnbaum: float | None = None
    long_run_birnbaum_stderr: float | None = None
    criticality: float | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Connectivity(Result):
    """The answer of `connectivity`. The standard errors are None unless it was simulated.

    Attributes:
        method: the one that was used.
        paths: the number of routes.
        times: from now.
        connectivity, stderr: at each time, the chance that some route works, and its standard error. With repairs this
            is the availability over time.
        smallest_cuts: the fewest machines whose failure cuts every route.
        machines: each one's importance.
        time_unit: the plant's, if it has one.
        failure: at each time, the chance that no route works. It keeps its digits however small it is.
        availability, unavailability, availability_stderr: with repairs, the two chances in the long run.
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
    failure: Floats = field(default_factory=lambda: np.empty(0))
    availability: float | None = None
    unavailability: float | None = None
    availability_stderr: float | None = None

    _plot = "network.connectivity"

    def __getitem__(self, name: str) -> MachineImportance:
        return by_name(self.machines, name)

    def to_frame(self) -> pd.DataFrame:
        """A row per time, with each machine's importance in a column."""
        import pandas as pd

        columns = {"time": self.times, "connectivity": self.connectivity}
        columns |= {} if self.stderr is None else {"stderr": self.stderr}
        columns |= {f"{machine.name}_birnbaum": machine.birnbaum for machine in self.machines}
        return pd.DataFrame(columns | {"failure": self.failure})

    def _telling_time(self) -> int:
        """The time at which the machines matter most."""
        return int(np.argmax(np.sum([m.birnbaum * m.reliability for m in self.machines], axis=0)))

    def _sweep_rows(self) -> list[dict[str, Any]]:
        errors = [None] * len(self.times) if self.stderr is None else self.stderr.tolist()
        long_run = {} if self.availability is None else {"availability": self.availability}
        rows = zip(self.times.tolist(), self.connectivity.tolist(), errors, self.failure.tolist(), strict=True)
        return [
            {"time": time, "connectivity": connected, "stderr": error, "method": self.method, "failure": failure}
            | long_run
            for time, connected, error, failure in rows
        ]

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        at = self._telling_time()
        first = ", ".join(machine.name for machine in sorted(self.machines, key=lambda m: -m.birnbaum[at])[:3])
        k = at if self.connectivity[-1] < 0.05 else -1
        lead = (
            f"With no repairs, the chance that some route still works after {say_time(self.times[k])} is "
            f"{_percent(self.connectivity[k], self.failure[k])}."
        )
        return Briefing(lead, [f"Look after {first} first: their failure is the likeliest to cut every route."], [lead])

    def _ranking(self) -> list[Block]:
        if self.availability is not None:
            ranked = sorted(self.machines, key=lambda m: (-(m.criticality or 0), -(m.long_run_birnbaum or 0)))[:10]
            rows = [
                [
                    m.name,
                    _chance(m.availability or 0),
                    Estimate(m.long_run_birnbaum or 0, m.long_run_birnbaum_stderr or 0),
                    m.criticality,
                ]
                for m in ranked
            ]
            header = ["Machine", "Availability", "Birnbaum importance", "Share of downtime"]
            return ["The machines that matter most in the long run:", TextTable(header, rows)]
        at = self._telling_time()
        ranked = sorted(self.machines, key=lambda machine: -machine.birnbaum[at])[:10]
        rows = [[m.name, _chance(m.reliability[at], digits=4), m.birnbaum[at]] for m in ranked]
        return [
            f"The machines that matter most at time {number(self.times[at])}:",
            TextTable(["Machine", "Reliability", "Birnbaum importance"], rows),
        ]

    def _blocks(self) -> list[Block]:
        errors = np.zeros(len(self.times)) if self.stderr is None else self.stderr
        figures = zip(self.times, self.connectivity, self.failure, errors, strict=True)
        rows = [[time, _chance(works, fails, error), Estimate(fails, error)] for time, works, fails, error in figures]
        how, title = "simulated" if self.stderr is not None else "exact", "Connectivity"
        what = f"at least one of the {whole_number(self.paths)} routes works"
        what = "the only route works" if self.paths == 1 else what
        what = "enough machines work for material to get through" if self._network._has_voters else what
        lead = f"The chance that {what}, with no repairs ({how})."
        if self.availability is not None:
            fails, error, title = self.unavailability or 0, self.availability_stderr or 0, "Availability"
            lead = (
                f"Availability in the long run: {_chance(self.availability, fails, error)}, and so down for "
                f"{number(Estimate(fails, error))} of the time ({how}).\n"
                f"It is the chance that {what}, if each machine is repaired at once and is then as new."
            )
        time = f"Time ({self.time_unit})" if self.time_unit else "Time"
        blocks = [lead, TextTable([time, title, "Chance of failure"], rows[:: len(rows) // 25 + 1]), *self._ranking()]
        cuts = "; ".join(
            [*(" + ".join(cut) for cut in self.smallest_cuts[:5]), *["..."] * (len(self.smallest_cuts) > 5)]
        )
        return [*blocks, f"The fewest failures that cut every route: {cuts}."] if cuts else blocks


def _chance(works: float, fails: float | None = None, stderr: float = 0, digits: int = 6) -> str:
    """With two digits more than its nines, so that it does not show as 1."""
    fails = 1 - works if fails is None else fails
    if 0 < fails < 1e-13:
        return f"1 - {fails:.2g}"
    return number(Estimate(works, stderr), max(digits, 1 - math.floor(math.log10(fails))) if fails > 0 else digits)


def _percent(works: float, fails: float) -> str:
    return f"{works:.0%}" if not 0 < fails < 0.005 else f"all but {number(100 * fails, 2)}%"
