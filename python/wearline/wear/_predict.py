"""What each kind of fitted model says of the remaining life. Arrays have a row per prediction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import btdtria, stdtrit

from wearline._arrays import Floats
from wearline.plant._wear_model import LEVELS, Ageing, Drifting, Similar
from wearline.wear._brownian import WearLife, posterior

FEWEST_FOR_SLOPE = 6


@dataclass(frozen=True)
class Seen:
    """What is known of machines from their readings."""

    age: Floats  # NaN where it is unknown.
    peak: Floats  # The highest smoothed level so far.
    passages: Floats  # When they first reached each level; NaN beyond the peak.


def bend(levels: Floats, curvature: Any) -> Floats:
    """(exp(θu) − 1)/(exp(θ) − 1), which is u at θ = 0. Far outside 0 to 1 the level is clipped."""
    theta = np.where(curvature == 0, 1, curvature)
    return np.where(curvature == 0, levels, np.expm1(theta * np.clip(levels, -1, 2)) / np.expm1(theta))


def filtered_life(member: Drifting, states: Floats) -> WearLife:
    """The life from the filter's own moment, a little before the last reading. The columns are the filter's fields."""
    _, level, _, duration, rise = states.T[:5, :, None]
    drift, drift_sd = posterior(member.drift, member.drift_sd, member.volatility, rise, duration)
    return WearLife._unchecked(np.maximum(1 - level, 1e-6), drift, drift_sd, member.volatility)


def by_drift(member: Drifting, states: Floats, age: Floats, chances: Floats) -> Floats:
    """Given that the machine has lasted until now, and that it fails at all."""
    life, lag = filtered_life(member, states), np.maximum(np.nan_to_num(age) - states[:, 2], 0)[:, None]
    so_far, ever = life.cdf(lag), life.cdf(np.inf)
    if (overdue := so_far > 0.99 * ever).any():  # Take such a machine to be on the point of failing.
        so_far = np.minimum(so_far, 0.99 * ever)
        lag = np.where(overdue, life.ppf(so_far * overdue), lag)
    return life.ppf(so_far + chances * (ever - so_far)) - lag


def by_jumps(member: Drifting, states: Floats, age: Floats, chances: Floats) -> Floats:
    """A gamma process whose scale differs between units, with the member's moments. Its prior is conjugate."""
    _, level, moment, duration, rise = states.T[:5, :, None]
    drift = max(member.drift, 1e-3 * member.drift_sd, 1e-30)
    pace, weight = min((drift / member.volatility) ** 2, 1e7 * drift), 2 + 1 / max((member.drift_sd / drift) ** 2, 1e-7)
    known = drift * (weight - 1) / pace + np.maximum(rise, 0)
    weight = weight + pace * duration
    gap = np.maximum(
        1 - level - pace * known / (weight - 1) * np.maximum(np.nan_to_num(age)[:, None] - moment, 0), 1e-6
    )
    return np.nan_to_num(btdtria(1 - chances, weight, gap / (gap + known)), nan=np.inf) / pace


def _at_levels(table: Floats, levels: Floats) -> Floats:
    """Rows of a table over the grid of levels, interpolated at `levels`, which broadcast against its rows."""
    position = np.clip(levels, 0, 1) * (LEVELS - 1)
    below = np.minimum(position.astype(int), LEVELS - 2)
    rows = np.arange(len(table))
    low, high = table[rows, below], table[rows, below + 1]
    return low + (position - below) * (np.where(np.isnan(high), low, high) - low)


def by_similarity(kind: str, lives: Floats, table: Floats, tolerance: float, seen: Seen, chances: Floats) -> Floats:
    """Regress the failed units' log remaining life, when they were as worn as this one, on how fast they got there.

    `similar` takes the moment at which each first reached this level, and its age then. `staged` allows for a healthy
    stage, in which the level says nothing: of the moments at about this level it takes the one nearest in age, and
    counts the time since the wear was half as far.
    """
    peak, age, small = seen.peak[:, None], seen.age[:, None], 0.02 * np.median(lives)
    moments, begun, own_begun = _at_levels(table, peak), np.zeros(1), np.zeros(1)
    if kind == "staged":
        latest = _at_levels(table, np.minimum(peak + tolerance, (1 + peak) / 2))
        moments = np.where(np.isnan(age), moments, np.clip(age, _at_levels(table, peak - tolerance), latest))
        half = seen.peak / 2 - tolerance
        begun = np.where(half[:, None] > 0, _at_levels(table, half[:, None]), 0)
        own_begun = np.where(half > 0, _at_levels(seen.passages, half), 0)[:, None]
    y = np.log(np.maximum(lives - moments, 0.002 * lives))
    x, own = np.log(np.maximum(moments - begun, 0) + small), np.log(np.maximum(age - own_begun, 0) + small)

    n = len(lives)
    dx, dy = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    spread = (dx**2).sum(axis=1, keepdims=True)
    sloped = (n >= FEWEST_FOR_SLOPE) & (spread > 1e-3 * n) & ~np.isnan(own)
    spread, offset = np.where(sloped, spread, np.inf), np.where(sloped, own - x.mean(axis=1, keepdims=True), 0)
    slope, freedom = (dx * dy).sum(axis=1, keepdims=True) / spread, n - 1 - sloped
    variance = np.maximum(((dy - slope * dx) ** 2).sum(axis=1, keepdims=True) / freedom, 1e-6)
    scores = np.where(sloped, stdtrit(max(n - 2, 1), chances), stdtrit(n - 1, chances))
    logs = (
        y.mean(axis=1, keepdims=True) + slope * offset + scores * np.sqrt(variance * (1 + 1 / n + offset**2 / spread))
    )
    return np.exp(np.minimum(logs, 200))


def by_age(member: Ageing, age: Floats, chances: Floats) -> Floats:
    so_far, scale, shape = np.nan_to_num(age)[:, None], member.weibull_scale, member.weibull_shape
    with np.errstate(divide="ignore"):
        hazard = np.logaddexp(shape * np.log(so_far / scale), np.log(-np.log1p(-chances)))
    return scale * np.exp(hazard / shape) - so_far


def predict(member: Drifting | Similar | Ageing, seen: Seen, states: Floats | None, chances: Floats) -> Floats:
    """Quantiles of the remaining life. A drifting member needs its filter's `states`."""
    if isinstance(member, Ageing):
        return by_age(member, seen.age, chances)
    if isinstance(member, Similar):
        return by_similarity(
            member.kind, np.array(member.lives), np.array(member.passages), member.tolerance, seen, chances
        )
    assert states is not None
    return (by_jumps if member.kind == "gamma" else by_drift)(member, states, seen.age, chances)


def combine(quantiles: list[Floats], age: Floats, longest: float, widening: float = 1.0) -> Floats:
    """Blend on a log scale, stretch about the middle column, and keep within bounds."""
    most = 10 * np.fmax(longest, age)[:, None]
    logs = np.mean([np.log(np.clip(own, 1e-7 * longest, most)) for own in quantiles], axis=0)
    middle = logs[:, [logs.shape[1] // 2]]
    return np.exp(np.minimum(middle + widening * (logs - middle), np.log(most)))
