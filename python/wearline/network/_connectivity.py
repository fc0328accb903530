"""The question `connectivity`: the chance that some route through the network still works."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_whole, collecting_warnings, warn
from wearline._base.execution import Execution, progress
from wearline._base.result import frozen
from wearline.files._units import check_time
from wearline.network._connectivity_result import Connectivity, MachineImportance
from wearline.network._network import MEMORY_LIMIT, Network
from wearline.plant._plant import Plant
from wearline.wear._distribution import Failed, LifeDistribution
from wearline.wear.lives import network_lives

METHODS = ("auto", "diagram", "products", "simulation")
MAX_CELLS, MAX_SAMPLING = 100_000_000, 2e13


def _chances_failed(plant: Plant, lives: list[LifeDistribution], times: Floats) -> Floats:
    """Like `reliabilities`, and not 1 less those, which would lose the digits of a small chance."""
    failed = {life: life.cdf(times) for life in dict.fromkeys(lives)}
    table = np.empty((len(lives), len(times)))
    for row, machine, life in zip(table, plant.machines, lives, strict=True):
        is_fixed = machine.reliability is not None and not isinstance(life, Failed)
        row[:] = float(1 - Decimal(repr(machine.reliability))) if is_fixed else failed[life]
    return table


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
    repairs: bool = False,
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
        repairs: give the availability, in the long run and at each time: each machine is repaired in its `mttr`, with
            no wait, and is then as new. A fixed `reliability` stands for its availability.

    Returns:
        The chance at each time, each machine's importance, and the smallest cuts.

    Raises:
        InputError: if the feeds form a cycle, the network is too large for the method, or an argument is out of range.
    """
    check_choice("method", method, METHODS)
    network, execution = Network(plant, memory_limit=memory_limit), Execution(seed, threads)
    words = -(-check_whole("replications", replications, 1) // 64)
    with collecting_warnings() if repairs else contextlib.nullcontext():  # With repairs every mode counts.
        lives = network_lives(plant)
    points = usual_times(plant, lives) if times is None else check_times(times, len(lives), plant.time_unit)
    down = None
    if repairs:
        from wearline.network._repairs import chances_down

        down = chances_down(plant, points)
    table = reliabilities(plant, lives, points) if down is None else 1 - down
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
            elif 100.0 * words * table.size * (1 + network._has_voters * len(table) / 20) > MAX_SAMPLING:
                raise InputError(
                    "simulating this network is past the limit of work; ask for fewer times or replications"
                )
            else:
                found = _core.sample_connectivity(
                    network._graph, table, True, words, execution.seed, execution.core(report)
                )
            connected, birnbaum = found.connectivity, found.birnbaum
    birnbaum, failure = birnbaum.reshape(table.shape), np.maximum(1 - connected, 0)
    if method != "simulation" and (is_tiny := failure < 1e-3).any() and network._diagram is not None:
        failed = _chances_failed(plant, lives, points[is_tiny]) if down is None else down[:, is_tiny]
        dual = network._dual.evaluate(np.ascontiguousarray(failed), True, execution.core())
        failure[is_tiny], birnbaum[:, is_tiny] = dual.connectivity, dual.birnbaum.reshape(failed.shape)

    def stderr(shares: Floats) -> Floats | None:
        """With four hits and four misses added, since a rare event's own count understates its error."""
        samples = 64 * words
        padded = (shares * samples + 4) / (samples + 8)
        return frozen(np.sqrt(padded * (1 - padded) / samples)) if method == "simulation" else None

    has_flows = all(plant.machines[i].inflow for i, before in enumerate(network._layout.before) if not before)
    count, machines = len(points), []

    def in_long_run(errors: Floats | None) -> float | None:
        return None if errors is None else float(errors[-1])

    for i, (name, own, weight) in enumerate(zip(network.names, frozen(table), frozen(birnbaum), strict=True)):
        flow = network.flows[name] if has_flows else None
        machines.append(MachineImportance(name, flow, own[:count], weight[:count], stderr(weight[:count])))
        if down is not None:
            machines[-1] = replace(
                machines[-1],
                availability=float(own[-1]),
                long_run_birnbaum=float(weight[-1]),
                long_run_birnbaum_stderr=in_long_run(stderr(weight)),
                criticality=min(float(weight[-1] * down[i, -1] / failure[-1]), 1.0) if failure[-1] else 0.0,
            )
    long_run = (float(connected[-1]), float(failure[-1]), in_long_run(stderr(connected))) if repairs else ()
    return Connectivity(
        method,
        network.path_count,
        frozen(points),
        frozen(connected)[:count],
        stderr(connected[:count]),
        network.smallest_cuts(),
        tuple(machines),
        plant.time_unit,
        network,
        frozen(failure)[:count],
        *long_run,
    )


def _by_products(network: Network, table: Floats, execution: Execution) -> tuple[Floats, Floats]:
    birnbaum = np.empty_like(table)
    for i in range(len(table)):
        cases = np.hstack([table, table])
        cases[i] = np.repeat([1, 0], table.shape[1])
        birnbaum[i] = np.subtract(*network._products.evaluate(cases, execution.core()).reshape(2, -1))
    return network._products.evaluate(table, execution.core()), birnbaum
