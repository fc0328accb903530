"""Do events cluster, beyond what a slowly changing rate explains? Times are shares of the working time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearline._base.arrays import Floats
from wearline.shocks._drift import SURE, WAVE_PRICE, best_drift, best_rival, blocks
from wearline.shocks._fit_result import LEVEL
from wearline.shocks._likelihood import HawkesFit
from wearline.shocks._record import Stream

FIRST_LOOK = 2000  # Events of a long record, which may leave no doubt.
SECOND_TEST_PENALTY = 25


@dataclass(frozen=True)
class Verdict:
    p: float
    decay: float
    dispersion: float  # How many times as variable as Poisson's the clusters make the counts, at most.
    block: float  # Changes over this time count as the rate's.


def _increasing(times: Floats) -> Floats:
    """Rescaling may round two close times to one."""
    if (np.diff(times) > 0).all():
        return times
    slope = np.arange(len(times)) * 8 * np.spacing(times[-1])
    return np.maximum.accumulate(times - slope) + slope


def fit_shares(shares: Floats, duration: float, given: int, resolution: float) -> HawkesFit:
    times = _increasing(np.maximum(shares, 0) * duration)
    return HawkesFit(times, max(duration, times[-1]), given, resolution)


def _quick_fit(shares: Floats, stream: Stream) -> HawkesFit:
    """If a slowly varying rate explains the times better than clusters do, it is taken out first."""
    if len(shares) > 5 * FIRST_LOOK:
        end = shares[FIRST_LOOK]
        part = _quick_fit(shares[:FIRST_LOOK] / end, replace(stream, duration=end * stream.duration, given=0))
        if part.p_poisson < 1e-12:
            return part
    found = fit_shares(shares, stream.duration, stream.given, stream.resolution)
    if found.p_poisson < LEVEL and (rival := best_rival(shares)).deviance > found.deviance - 2 * WAVE_PRICE:
        return fit_shares(rival.integral(shares), stream.duration, stream.given, stream.resolution)
    return found


def judge_clustering(shares: Floats, stream: Stream) -> Verdict:
    """First with every slow change taken out, block by block. That also hides part of longer clusters, so a second and
    stricter test takes out only plain trends and steps, and counts if its clusters are well within a block."""
    level = best_drift(shares, 1).integral(shares)
    levels = blocks(level, stream.duration / (10 * stream.resolution) if stream.resolution else math.inf)
    first, block = _quick_fit(levels.integral(level), stream), stream.duration / len(levels.levels)
    second = _quick_fit(best_drift(shares, 4 * SURE).integral(shares), stream)
    is_short = 1 / second.decay < min(block / 4, 10 * stream.duration / len(shares))
    p = min(first.p_poisson, SECOND_TEST_PENALTY * second.p_poisson if is_short else 1.0)
    if p >= LEVEL:
        return Verdict(p, first.decay, 1.0, block)
    best = second if is_short else first
    return Verdict(p, best.decay, 1.3 / (1 - min(max(first.branching, best.branching), 0.95)) ** 2, block)
