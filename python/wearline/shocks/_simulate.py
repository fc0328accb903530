"""The question `shocks simulate`: what bad feedstock does to one machine."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import Floats, check_array
from wearline._base.blocks import Block, TextTable
from wearline._base.compiled import _core
from wearline._base.distribute import CLUSTER_FACTOR, Executor, in_pieces
from wearline._base.errors import AccuracyWarning, InputError, check_number, check_whole, warn
from wearline._base.estimates import Estimate, Outcome, estimate, number, outcome
from wearline._base.execution import Execution, ReportProgress, progress
from wearline._base.result import Result, frozen
from wearline.plant._access import place_of, required_key
from wearline.plant._amounts import InSeconds
from wearline.plant._machine import Machine
from wearline.plant._plant import Plant
from wearline.shocks._process import Hawkes
from wearline.wear._distribution import Exponential, LifeDistribution, Weibull
from wearline.wear.lives import new_life, present_life

if TYPE_CHECKING:
    import pandas as pd

MAX_TOTAL_EVENTS, PIECE_EVENTS, MAX_CELLS = 1e11, 3e7, 25_000_000


@dataclass(frozen=True, repr=False)
class ShockSimulation(Result):
    """The answer of `shocks.simulate`. The fields about the machine are None if none was given.

    Attributes:
        horizon: how far it looks ahead.
        replications: how many runs were simulated.
        shocks: arrivals within the horizon.
        shocks_exact: their exact mean.
        times: from 0 to the horizon.
        arrivals: so far, at each time.
        life: from now to the first failure, with the shocks to come.
        life_exact: its mean, known for Poisson arrivals.
        life_without_shocks: its mean if no more came.
        failure_rate: at each time. With repairs, this and the next two are of the machines that are up then.
        remaining_life: the mean, if no more shocks came.
        life_eq10: the paper's formula; only for an exponential base.
        availability: with repairs, the chance of being up at each time.
        failures: with repairs, how many there are within the horizon.
        cut_off: the share of runs that reached `max_events`.
        quadratics: the paper's second-order fits to the means of `failure_rate`, `remaining_life` and `life_eq10`:
            c₀, c₁ and c₂ of c₀ + c₁t + c₂t², by least squares.
    """

    horizon: float
    replications: int
    shocks: Outcome
    shocks_exact: float
    times: tuple[float, ...]
    arrivals: tuple[Outcome, ...]
    life: Outcome | None = None
    life_exact: float | None = None
    life_without_shocks: float | None = None
    failure_rate: tuple[Outcome, ...] | None = None
    remaining_life: tuple[Estimate, ...] | None = None
    life_eq10: tuple[Estimate, ...] | None = None
    availability: tuple[Estimate, ...] | None = None
    failures: Estimate | None = None
    cut_off: float = 0.0
    quadratics: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)

    _plot = "shocks.simulation"

    def _series(self) -> dict[str, tuple[Estimate, ...]]:
        keys = ("arrivals", "failure_rate", "remaining_life", "life_eq10", "availability")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    def to_frame(self) -> pd.DataFrame:
        """A row per time."""
        from wearline._base.frames import series_to_frame

        return series_to_frame(self.times, self._series())

    def _blocks(self) -> list[Block]:
        lines = [f"Shocks within {number(self.horizon)}: {number(self.shocks)} (exactly {number(self.shocks_exact)})"]
        if self.life is not None:
            exact = "" if self.life_exact is None else f" (exactly {number(self.life_exact, 5)})"
            lines.append(f"Mean life with the shocks to come: {number(self.life)}{exact}")
            lines.append(f"Mean life with no more shocks: {number(self.life_without_shocks, 5)}")
        if self.failures is not None:
            lines.append(f"Failures within the horizon: {number(self.failures)}")
        titles = {"arrivals": "Shocks", "remaining_life": "Life if shocks ceased", "life_eq10": "By eq. 10"}
        series = self._series()
        header = ["Time", *(titles.get(key, key.replace("_", " ").capitalize()) for key in series)]
        rows = [[time, *(values[k] for values in series.values())] for k, time in enumerate(self.times)]
        notes = ["The paper's eq. 10 is shown for comparison only: it understates the life."] if self.life_eq10 else []
        blocks: list[Block] = ["\n".join(lines), TextTable(header, rows[:: max(len(rows) // 10, 1)])]
        if fits := [[titles.get(key, "Failure rate"), *own] for key, own in self.quadratics.items()]:
            blocks.append(TextTable(["Second-order fit", "Constant", "Times t", "Times t²"], fits))
        return [*blocks, *notes]


def life_eq10(failure_rate: ArrayLike, added_rate: ArrayLike, shock_time: ArrayLike) -> Any:
    """The paper's eq. 10, exp(−Δr·x)/(r + Δr), for a shock Δr at the time x.

    It is the mean of something that is not a distribution, and understates the remaining life, which is 1/(r + Δr).

    Args:
        failure_rate: r.
        added_rate: Δr.
        shock_time: x.

    Returns:
        The formula's value; the arguments broadcast.

    Raises:
        InputError: if an argument is out of range.
    """
    rate, added = check_array("failure_rate", failure_rate), check_array("added_rate", added_rate, "not negative")
    return np.exp(-added * check_array("shock_time", shock_time, "not negative")) / (rate + added)


def _mean_with_hazard(life: LifeDistribution, hazard: Any) -> float:
    """The mean life under an added cumulative hazard, by the trapezoid rule in log time."""
    times = float(life.median()) * np.exp(np.arange(-40, 6 + 5 / min(getattr(life, "shape", 1), 1), 0.01))
    return float(np.sum(times * life.sf(times) * np.exp(-hazard(times))) * 0.01)


def _poisson_hazard(times: Floats, baseline: float, a: float, b: float) -> Floats:
    """ν∫(1 − ₁F₁(a; a + b; −u))du, which is ν·E[t − (1 − exp(−Δr·t))/Δr], by quadrature over the increment Δr."""
    from scipy.special import betaincinv, expit

    nodes = np.linspace(-3.2, 3.2, 321)
    chances = expit(np.pi * np.sinh(nodes))
    weights = np.cosh(nodes) * chances * (1 - chances)
    x = np.outer(times, betaincinv(a, b, chances))
    lost = np.where(x < 1e-4, x / 2 - x * x / 6, 1 + np.expm1(-x) / np.maximum(x, 1e-4))
    return baseline * times * (lost @ weights) / weights.sum()


def _remaining_lives(base: Weibull, ages: Floats, added: Floats) -> Floats:
    """For many states of a Weibull machine: the mean of the smaller of its own life and an exponential one."""
    hazard = np.exp(np.arange(-12, 4, 0.4))
    weights = hazard * np.exp(-hazard)
    total = np.zeros_like(ages)
    for more, weight in zip(hazard, weights / weights.sum(), strict=True):
        own = np.maximum(base.scale * ((ages / base.scale) ** base.shape + more) ** (1 / base.shape) - ages, 0)
        total += weight * np.where(added > 0, -np.expm1(-added * own) / np.maximum(added, 1e-300), own)
    return total


def _over_time(
    life: LifeDistribution, times: Floats, added: Floats, last_shock: Floats, start: Floats
) -> dict[str, Any]:
    """The tables have a row per time; `start` is infinite where a machine is under repair."""
    series: dict[str, list[Estimate]] = {"failure_rate": [], "remaining_life": [], "life_eq10": []}
    for time, extra, shock, begun in zip(times, added, last_shock, start, strict=True):
        up = np.isfinite(begun) if np.isfinite(begun).any() else np.ones(len(begun), bool)
        extra, shock, begun = extra[up], shock[up], np.minimum(begun[up], time)
        if isinstance(life, Weibull):
            ages = time - begun + life.age * (begun == 0)
            with np.errstate(divide="ignore"):
                rates = life.shape / life.scale * (ages / life.scale) ** (life.shape - 1) + extra
            remaining = _remaining_lives(life, ages, extra)
        else:
            rates = 1 / life.mean() + extra
            remaining = 1 / rates
            series["life_eq10"].append(estimate(life_eq10(1 / life.mean(), extra, np.maximum(shock - begun, 0))))
        series["failure_rate"].append(outcome(rates))
        series["remaining_life"].append(estimate(remaining))
    return {key: tuple(values) or None for key, values in series.items()}


def _quadratics(times: Floats, series: dict[str, Any]) -> dict[str, tuple[float, ...]]:
    means = {key: np.array([point.mean for point in own]) for key, own in series.items() if own and len(own) > 2}
    scales = times[-1] ** -np.arange(3.0) if 1e-100 < times[-1] < 1e100 else np.zeros(3)
    return {
        key: tuple((np.polynomial.polynomial.polyfit(times / times[-1], own, 2) * scales).tolist())
        for key, own in means.items()
        if np.isfinite(own).all() and scales.any()
    }


def _histories(
    process: Hawkes,
    excitation: float,
    machine: Machine | None,
    added_rate: float,
    times: Floats,
    max_events: int,
    piece: range,
    execution: Execution,
    report: ReportProgress | None,
) -> _core.ShockHistories:
    shocked = None
    if machine is not None:
        assert machine.shock_a and machine.shock_b
        now, new = present_life(Plant(machines=[machine]), machine)._to_core(), new_life(machine)._to_core()
        shocked = _core.ShockedMachine(now, new, machine.shock_a, machine.shock_b, added_rate, machine.mttr or 0)
    arrivals = process._to_core(excitation)
    return _core.simulate_shocks(
        arrivals, shocked, times, len(piece), max_events, execution.seed, piece.start, execution.core(report)
    )


def simulate(
    process: Hawkes,
    horizon: float,
    *,
    machine: Machine | None = None,
    added_rate: float = 0,
    history: ArrayLike = (),
    now: float | None = None,
    points: int = 21,
    max_events: int | None = None,
    replications: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> ShockSimulation:
    """Arrivals of bad feedstock, and what they do to a machine: each adds Beta(a, b) to its failure rate.

    Args:
        process: the arrivals.
        horizon: how far to look ahead, in the plant's unit of time.
        machine: it needs `shock_a`, `shock_b` and an exponential or Weibull life. With an `mttr` it is repaired after
            each failure, which takes away all shocks; without, its failure rate is followed as if it never failed.
        added_rate: what the shocks so far have added to its failure rate.
        history, now: arrivals so far, as for `Hawkes`.
        points: how many times to report, from 0 to the horizon.
        max_events: where to cut each run off. An explosive process needs it.
        replications: how many runs to simulate.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.
        executor: a ``concurrent.futures`` executor or a Dask client, to share out the replications.

    Returns:
        The arrivals and the machine's state at each time.

    Raises:
        InputError: if the machine lacks a key, or an argument is out of range.
        ExecutorError: if the executor cannot do the work.
    """
    if not isinstance(process, Hawkes):
        raise InputError(f"process is a {type(process).__name__}; it must be a wearline.shocks.Hawkes")
    horizon, added_rate = check_number("horizon", horizon), check_number("added_rate", added_rate, "not negative")
    times = frozen(np.linspace(0, horizon, check_whole("points", points, 2, 10_000)))
    count, execution = check_whole("replications", replications, 1, MAX_CELLS // len(times)), Execution(seed, threads)
    limit, longest = process._event_limit(max_events), horizon
    if machine is not None:
        if not isinstance(machine, Machine):
            raise InputError(f"machine is a {type(machine).__name__}; it must be a wearline.Machine")
        if any(isinstance(value, InSeconds) for value in vars(machine).values()):
            raise InputError("the machine's times must be plain numbers, in the unit of the process's rates")
        plant = Plant(machines=[machine := machine.replace(feeds=None)])
        a, b = (required_key(plant, machine, key, "shocks simulate") for key in ("shock_a", "shock_b"))
        base = present_life(plant, machine)
        if not isinstance(base, Exponential | Weibull):
            raise InputError(
                f"{place_of(plant, machine)}shocks simulate needs a working machine with an mtbf or a Weibull life"
            )
        longest = max(horizon, min(float(base.mean()), math.sqrt(2 * (a + b) / a / (process.baseline or 1e-300))))
    events = min(process.expected_count(longest, history=history, now=now), limit)
    repairs = horizon / machine.mttr if machine and machine.mttr else 0
    most = MAX_TOTAL_EVENTS * (1 if executor is None else CLUSTER_FACTOR)
    if count * (events + repairs) > most or (max_events is None and events == limit):
        raise InputError(f"that is past the limit of {most:g} events in all; shorten the horizon")
    task = functools.partial(_histories, process, process._excitation(history, now), machine, added_rate, times, limit)
    size = max(int(PIECE_EVENTS / (events + repairs + 2 * len(times))), 256)

    with progress("Simulating shocks") as report:
        pieces = list(in_pieces(task, count, size, execution, executor, report))

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(piece, name) for piece in pieces])

    life, failures, cut_off = map(joined, ("life", "failures", "cut_off"))
    arrivals, added, last_shock, start = (
        joined(name).reshape(count, -1).T for name in ("shocks", "added_rate", "last_shock", "life_start")
    )
    if cut_off.any():
        warn(
            f"{cut_off.mean():.1%} of the runs were cut off at {limit:,} events, so the shocks are understated",
            AccuracyWarning,
        )
    fields: dict[str, Any] = {"cut_off": float(cut_off.mean())}
    if machine is not None:
        series = _over_time(base, times, added, last_shock, start)
        fields |= series | {"quadratics": _quadratics(times, series)}
        fields |= {"life": outcome(life), "life_without_shocks": _mean_with_hazard(base, lambda t: added_rate * t)}
        if not process.jump:
            fields["life_exact"] = _mean_with_hazard(
                base, lambda t: added_rate * t + _poisson_hazard(t, process.baseline, a, b)
            )
        if machine.mttr:
            fields |= {
                "availability": tuple(estimate(np.isfinite(row) * 1.0) for row in start),
                "failures": estimate(failures),
            }
    so_far, exact = tuple(map(outcome, arrivals)), process.expected_count(horizon, history=history, now=now)
    return ShockSimulation(horizon, count, so_far[-1], exact, tuple(times.tolist()), so_far, **fields)
