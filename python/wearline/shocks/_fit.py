"""The question `shocks fit`: do bad batches cluster, and how?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kolmogorov, ndtr

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable
from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, DataWarning, InputError, counted, warn
from wearline._base.estimates import Estimate, number
from wearline._base.execution import Execution
from wearline._base.result import Result
from wearline.shocks._process import Hawkes

if TYPE_CHECKING:
    from wearline.files._columns import ColumnChoice
    from wearline.files._events import Moment
    from wearline.files._options import ReadOptions
    from wearline.files._sources import Source

FEWEST_EVENTS = 8
LEVEL = 0.05


@dataclass(frozen=True, repr=False)
class ShockFit(Result):
    """The answer of `shocks.fit`. A standard error is infinite where the events say nothing of that parameter.

    Attributes:
        baseline, jump, decay: as for `Hawkes`.
        branching: jump/decay: the share of arrivals that earlier ones have caused.
        clusters: whether the arrivals clearly cluster.
        p_no_clusters: the chance that Poisson arrivals would look at least this clustered.
        p_fit: of the Kolmogorov-Smirnov test on the rescaled times; a small one speaks against the model.
        log_likelihood: at these parameters.
        events, duration: how many were seen, and for how long.
        time_unit: of the rates, if the events had clock times.
        answer: in words.
    """

    baseline: Estimate
    jump: Estimate
    decay: Estimate
    branching: Estimate
    clusters: bool
    p_no_clusters: float
    p_fit: float
    log_likelihood: float
    events: int
    duration: float
    time_unit: str | None
    answer: str
    _times: Floats = field(compare=False)
    _waits: Floats = field(compare=False)

    _rows = None
    _plot = "shocks.fit"

    @property
    def process(self) -> Hawkes:
        return Hawkes(self.baseline.mean, self.jump.mean, self.decay.mean)

    def _blocks(self) -> list[Block]:
        figures = {"baseline": self.baseline, "jump": self.jump, "decay": self.decay, "jump / decay": self.branching}
        rows = [[key, e.mean, e.stderr if e.stderr < math.inf else None] for key, e in figures.items()]
        fits = "fits" if self.p_fit >= LEVEL else "does not fit well, so the rate may drift or follow the shifts"
        span = f"{number(self.duration)} {self.time_unit or 'units of time'}"
        return [
            self.answer,
            TextTable(["Parameter", "Estimate", "Standard error"], rows),
            f"From {self.events:,} events in {span}. By time rescaling the model {fits} (p = {self.p_fit:.2g}).",
        ]


def _untie(times: Floats) -> tuple[Floats, float]:
    """Distinct times, and the resolution if they were rounded. Ties would look like clusters of no length."""
    gaps = np.diff(times)
    ties = int(np.count_nonzero(gaps == 0))
    if not ties or ties == len(gaps):
        return times[: 1 if ties else None], 0.0
    step = float(gaps[gaps > 0].min())
    multiples = gaps[gaps < 100 * step] / step
    on_grid = np.abs(multiples - multiples.round()).max() < 0.01
    if on_grid and ties <= 4 * np.count_nonzero(multiples.round() == 1):
        warn(
            f"the times look rounded to {step:.4g}, with {counted(ties, 'tie')}; each was spread within that step",
            DataWarning,
        )
        return np.unique(times + step * np.random.RandomState(0).random_sample(len(times))), step
    warn(f"counted {counted(ties, 'event')} at the time of another as the same event", DataWarning)
    return times[np.append(True, gaps > 0)], 0.0


def fit(
    events: Source | ArrayLike,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    time: ColumnChoice | None = None,
    time_unit: str = "h",
    read: ReadOptions | None = None,
) -> ShockFit:
    """Fit a Hawkes process by maximum likelihood, and test it against Poisson arrivals.

    It needs no start values, takes times in any order, and gives the same answer in any unit.

    Args:
        events: a table, or an array of times or timestamps.
        start: when the watch began. Unless given it is 0 if the first event comes soon after, else the first event.
        end: when it ended; the last event unless given.
        time: the table's column, if that is not clear.
        time_unit: into which timestamps are turned.
        read: how to read the table, where the guess is wrong.

    Returns:
        The parameters with their errors, and the answer in words.

    Raises:
        InputError: if the events cannot be read, or are too few.
    """
    from wearline.files._events import read_events

    record = read_events(events, time, time_unit, read)
    if len(record.times) < FEWEST_EVENTS:
        raise InputError(
            f"there are too few events to fit: {len(record.times)}, where at least {FEWEST_EVENTS} are needed"
        )
    first, last = record.times[[0, -1]]
    soon = not record.is_calendar and 0 <= first <= 25 * (last - first) / len(record.times)
    begin = record.moment("start", start) if start is not None else 0.0 if soon else first
    finish = last if end is None else record.moment("end", end)
    if begin > first or finish < last:
        raise InputError(f"{'start is after the first' if begin > first else 'end is before the last'} event")
    times, step = _untie(record.times - begin)
    if len(times) < FEWEST_EVENTS:
        raise InputError(
            f"there are too few events to fit: {len(times)} at distinct times, where {FEWEST_EVENTS} are needed"
        )
    given = int(start is None and begin == first)
    times, duration = times - given * times[0], max(finish - begin, times[-1]) - given * times[0]

    found = _core.fit_hawkes(times, duration, given, 1 / step if step else 1e300, Execution().core())
    baseline, jump, decay, log_likelihood = found.baseline, found.jump, found.decay, found.log_likelihood
    excitation = _core.excitation(times, decay)
    excited, aged = excitation.sum, excitation.aged
    errors = _standard_errors(baseline, jump, decay, excited[given:], aged[given:])
    waits = (baseline * np.diff(times, prepend=0) + jump / decay * np.append(0, excited[:-1] + 1 - excited[1:]))[given:]

    # The decay means nothing without a jump, so the usual chi-square does not hold. Davies's bound does.
    count = len(times) - given
    score = math.sqrt(max(2 * (log_likelihood - count * (math.log(count / duration) - 1)), 0))
    log_range = math.log(found.fastest_decay / found.slowest_decay)
    p_poisson = min(float(ndtr(-score)) + log_range * math.exp(-(score**2) / 2) / (4 * math.pi), 1.0)
    p_poisson = p_poisson if jump else 1.0
    if jump >= decay and p_poisson < LEVEL:
        warn(
            "the fitted process is explosive (jump is at or above decay); the rate may be growing for another reason",
            AccuracyWarning,
        )
    unit = record.time_unit or "units of time"
    answer = (
        f"Yes, bad batches cluster (p {'< 0.001' if p_poisson < 0.001 else f'= {p_poisson:.2g}'}): each brings on "
        f"{jump / decay:.2g} more on average, typically within {number(1 / decay, 2)} {unit}."
        if p_poisson < LEVEL
        else f"No sign that bad batches cluster (p = {p_poisson:.2g}): "
        f"a steady rate of {number(count / duration)} explains them."
        + (" So few events would show only strong clustering." if count < 50 else "")
    )
    estimates = map(Estimate, (baseline, jump, decay, jump / decay), errors)
    return ShockFit(
        baseline=next(estimates),
        jump=next(estimates),
        decay=next(estimates),
        branching=next(estimates),
        clusters=p_poisson < LEVEL,
        p_no_clusters=p_poisson,
        p_fit=_exponential_p(waits),
        log_likelihood=log_likelihood,
        events=len(times),
        duration=float(duration),
        time_unit=record.time_unit,
        answer=answer,
        _times=times,
        _waits=waits,
    )


def _standard_errors(baseline: float, jump: float, decay: float, excited: Floats, aged: Floats) -> list[float]:
    """Of the three parameters and of jump/decay, from the information Σ ∇λ∇λᵀ/λ² over the events."""
    inverse = 1 / (baseline + jump * excited)
    gradients = [inverse, excited * inverse, -jump * aged * inverse][: 3 if jump else 2]
    information = np.array([[a @ b for b in gradients] for a in gradients])
    scale = np.sqrt(np.diag(information))
    if not scale.all() or np.linalg.cond(information / np.outer(scale, scale)) > 1e12:
        return [baseline / math.sqrt(len(excited)), math.inf, math.inf, math.inf]
    covariance = np.linalg.inv(information / np.outer(scale, scale)) / np.outer(scale, scale)
    ratio = np.array([0, 1 / decay, -jump / decay**2])[: len(scale)]
    return [*np.sqrt([*np.diag(covariance), math.inf][:3]).tolist(), math.sqrt(max(ratio @ covariance @ ratio, 0))]


def _exponential_p(waits: Floats) -> float:
    """Under the model the rescaled waits are exponential with mean 1. Fitting makes this test lenient."""
    n = len(waits)
    excess = -np.expm1(-np.sort(waits)) - np.arange(n) / n
    return float(kolmogorov((math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n)) * max(excess.max(), 1 / n - excess.min())))
