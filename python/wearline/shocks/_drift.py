"""The slow part of a rate of arrivals: a trend, or steps. Times are shares of the watch, in order."""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from wearline._base.arrays import Floats

CELLS, MOST_STEPS, MOST_WAVES, EVENTS_PER_BLOCK = 256, 6, 40, 40
TREND_PRICE, STEP_PRICE = 5.0, 9.0  # The deviance that chance gives about once in twenty.
WAVE_PRICE = 2.5
SURE = 1.7  # This many times the price is reported, which chance gives about once in 200.


@dataclass(frozen=True)
class Drift:
    """A density that is constant between its edges."""

    kind: str
    edges: Floats
    levels: Floats
    deviance: float = 0.0
    rival_step: float | None = None  # Of a trend: where one step would explain as much.

    def integral(self, times: Floats) -> Floats:
        if len(self.levels) == 1:
            return times
        return np.interp(times, self.edges, np.append(0, np.cumsum(self.levels * np.diff(self.edges))))

    def rate(self, times: Floats) -> Floats:
        return self.levels[np.clip(np.searchsorted(self.edges, times) - 1, 0, len(self.levels) - 1)]


STEADY = Drift("steady", np.array([0.0, 1.0]), np.ones(1))


def _counts(times: Floats, edges: Floats) -> Floats:
    return np.diff(np.searchsorted(times, edges[1:-1], "right"), prepend=0, append=len(times)).astype(float)


def _levels(kind: str, times: Floats, edges: Floats) -> Drift:
    counts = _counts(times, edges)
    levels = counts / len(times) / np.diff(edges)
    return Drift(kind, edges, levels, 2 * float(xlogy(counts, levels).sum()))


def blocks(times: Floats, most: float) -> Drift:
    return _levels(
        "blocks", times, np.linspace(0, 1, int(np.clip(len(times) // EVENTS_PER_BLOCK, 1, max(most, 1))) + 1)
    )


@functools.cache
def _trends() -> tuple[Floats, Floats, Floats]:
    """Edges, and for each shape its levels and their logarithms: exponential, straight, and powers of the time."""
    edges = np.union1d(np.linspace(0, 1, CELLS + 1), np.geomspace(1e-5, 0.02, 24))
    slopes, powers = np.linspace(-1, 1, 80)[:, None], np.geomspace(0.15, 4, 48)[:, None]
    totals = [np.exp(np.sinh(3.5 * slopes) * edges), edges + slopes * (edges - 1) * edges]
    masses = np.abs(np.diff(np.vstack([*totals, *((edges + age) ** powers for age in (0, 0.003, 0.03))])))
    levels = masses / masses.sum(axis=1, keepdims=True) / np.diff(edges)
    return edges, levels, np.log(levels)


def _best_trend(times: Floats) -> Drift:
    edges, levels, logs = _trends()
    deviances = 2 * np.einsum("ij,j->i", logs, _counts(times, edges))
    return Drift("trend", edges, levels[deviances.argmax()], float(deviances.max()))


def _best_waves(times: Floats) -> Drift:
    """A series of cosines, as for seasons. Its deviance is less their price."""
    edges = np.linspace(0, 1, CELLS + 1)
    counts, terms = _counts(times, edges), np.arange(1, np.clip(len(times) // 8, 1, MOST_WAVES) + 1)
    waves = np.cos(np.pi * np.outer(terms, (edges[1:] + edges[:-1]) / 2))
    levels = np.maximum(1 + np.cumsum(2 * (waves * counts).mean(axis=1)[:, None] / counts.mean() * waves, axis=0), 0.05)
    levels /= levels.mean(axis=1, keepdims=True)
    merits = 2 * (np.log(levels) * counts).sum(axis=1) - WAVE_PRICE * terms
    return Drift("waves", edges, levels[merits.argmax()], float(merits.max()))


def best_rival(times: Floats) -> Drift:
    """The slowly varying rate that explains most, with its deviance less its price."""
    plain = best_drift(times, 1)
    price = TREND_PRICE if plain.kind == "trend" else 0.7 * STEP_PRICE * (len(plain.levels) - 1)
    return max(_best_waves(times), replace(plain, deviance=plain.deviance - price), key=lambda own: own.deviance)


def _best_step(times: Floats, begin: float, end: float) -> tuple[float, float]:
    """Its deviance and its time. Each side must be longer than a burst, which is for the clusters to explain."""
    inside = times[np.searchsorted(times, begin, "right") : np.searchsorted(times, end, "right")]
    tried = inside[:: len(inside) // 1000 + 1]
    tried = np.concatenate([tried, np.nextafter(tried, 0)])
    before = np.searchsorted(inside, tried, "right")
    counts, lengths = np.array([before, len(inside) - before]), np.array([tried - begin, end - tried])
    is_long = ((lengths > 0.03) & (np.maximum(counts, lengths * len(times)) >= min(20, len(times) / 4))).all(axis=0)
    if not is_long.any():
        return 0.0, begin
    counts, lengths = counts[:, is_long], lengths[:, is_long]
    deviances = 2 * xlogy(counts, counts / lengths * (end - begin) / len(inside)).sum(axis=0)
    return float(deviances.max()), float(tried[is_long][deviances.argmax()])


def best_drift(times: Floats, strictness: float) -> Drift:
    """Each trend and step must earn `strictness` times its price."""
    edges = [0.0, 1.0]
    while len(edges) < MOST_STEPS + 2:
        deviance, time = max(_best_step(times, *pair) for pair in itertools.pairwise(edges))
        if deviance < strictness * STEP_PRICE:
            break
        edges = sorted([*edges, time])
    steps, trend = _levels("steps", times, np.array(edges)), _best_trend(times)
    if trend.deviance < strictness * TREND_PRICE:
        return steps if len(edges) > 2 else STEADY
    # Once there is a change, its two forms compete at their plain prices.
    lead = steps.deviance - trend.deviance - strictness / SURE * (STEP_PRICE * (len(edges) - 2) - TREND_PRICE)
    if len(edges) > 2 and lead > 0:
        return steps
    return replace(trend, rival_step=edges[1]) if len(edges) == 3 and steps.deviance > trend.deviance else trend
