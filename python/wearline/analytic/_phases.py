"""Lives as chains of exponential phases, which is what the fluid solver takes."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wearline._base.arrays import Floats, check_array, common_shape
from wearline.wear._brownian import WearLife
from wearline.wear._distribution import Exponential, LifeDistribution, Never, variation_of


@dataclass(frozen=True)
class TwoPhase:
    """An up time that is exponential with `rate2` (λ₂), preceded with probability `p` by one with `rate1` (λ₁).

    The fields may be arrays. ``TwoPhase(p=0, rate1=0, rate2=1 / mtbf)`` is an exponential life.

    Attributes:
        p: the chance of the first phase.
        rate1, rate2: the rates at which the two phases end.
    """

    p: Any
    rate1: Any
    rate2: Any

    def moment(self, order: int) -> Any:
        """E[T^order].

        Args:
            order: a whole number from 1.

        Returns:
            A value for each life.
        """
        p = np.asarray(self.p, float)
        first, second = 1 / np.where(p > 0, self.rate1, 1.0), 1 / np.asarray(self.rate2, float)
        mixed = sum(first**k * second ** (order - k) for k in range(1, order + 1))
        return np.prod(np.arange(1.0, order + 1)) * (p * mixed + second**order)


def match_two_phase(mean: ArrayLike, shape: ArrayLike) -> TwoPhase:
    """The two-phase life with the moments of an inverse Gaussian one. The arguments broadcast.

    For a wear signal the mean (α) is gap/drift and the shape (β) is gap²/volatility². Three moments are matched
    where α/β > 1, two where 1/2 ≤ α/β ≤ 1, and below that the mean alone: two phases cannot be more regular.

    Args:
        mean: α.
        shape: β.

    Returns:
        The life, with fields of the arguments' shape.

    Raises:
        InputError: if an argument is out of range.

    >>> phases = match_two_phase(mean=2, shape=1)
    >>> print(f"{phases.p:.6f} {phases.rate1:.6f} {phases.rate2:.6f}")
    0.115656 0.189502 0.719589
    """
    means, shapes = check_array("mean", mean), check_array("shape", shape)
    common_shape(mean=means, shape=shapes)
    variation = means / shapes
    return _match(means, variation, 1 + 3 * variation + 3 * variation**2)


def _match(mean: Any, variation: Any, third: Any) -> TwoPhase:
    """From the squared coefficient of variation and the third moment over the mean's cube."""
    with np.errstate(all="ignore"):
        # The phases' means are the roots of x² − total·x + product. Each is taken in the form with no cancellation.
        excess = (variation - 1) / 2
        total = (third / 6 - 1 - excess) / excess
        product = total - 1 - excess
        long = total * (1 + np.sqrt(1 - 4 * product / total / total)) / 2
        short = np.maximum(product / long, 1e-6 / long)
        lack = 1 - variation
        regular = np.minimum((lack + np.sqrt(2 * lack)) / (1 + variation), 1)
        cases = [np.abs(lack) < 1e-14, lack > 0]
        p = np.select(cases, [0.0, regular], np.where(product > 0, excess / (long - 1), 1 - short) / long)
        rate1 = np.select(cases, [0.0, 1 + regular], 1 / long)
        rate2 = np.select(cases, [1.0, 1 + regular], 1 / short)
    return TwoPhase(p[()], (rate1 / mean)[()], (rate2 / mean)[()])


@dataclass(frozen=True)
class Chain:
    """Phases that a life passes in order, from a random one. With none, the machine never fails."""

    entry: Floats
    rates: Floats

    @classmethod
    def erlang(cls, mean: float, phases: int) -> "Chain":
        return cls(np.eye(1, phases)[0], np.full(phases, phases / mean))


Mixture = list[tuple[float, Chain]]  # Weights may be negative.
Complexes = NDArray[np.complex128]


def exact_chain(life: LifeDistribution) -> Chain | None:
    if isinstance(life, Never):
        return Chain(np.empty(0), np.empty(0))
    return Chain.erlang(life.mtbf, 1) if isinstance(life, Exponential) else None


def two_phase_chain(life: LifeDistribution) -> Chain:
    if chain := exact_chain(life):
        return chain
    mean, variation = float(life.mean()), variation_of(life)
    if isinstance(life, WearLife):
        phases = match_two_phase(mean, mean / variation)
    else:
        times, weights = life._quadrature()
        third = max(weights @ (times / mean) ** 3, 1.501 * (1 + variation) ** 2)  # The least that two phases allow.
        phases = _match(mean, np.float64(variation), third)
    return Chain(np.array([phases.p, 1 - phases.p]), np.array([phases.rate1, phases.rate2]))


def _transform(life: LifeDistribution) -> tuple[Complexes, Complexes]:
    """Points s, and there the Laplace transform of the life that remains at a random moment, with the mean as unit.

    The line's modes probe the transform at complex points, hence a ray off the real axis.
    """
    variation = variation_of(life)
    decades = np.log10(1 + variation)
    s = np.logspace(-2 - decades, 2.5 + decades, 40) * np.exp(1j * np.pi / 3)
    if isinstance(life, WearLife):
        return s, -np.expm1(-2 * s / (1 + np.sqrt(1 + 2 * variation * s))) / s
    times, weights = life._quadrature()
    return s, -np.expm1(-np.outer(s, times / float(life.mean()))) @ weights / s


@functools.lru_cache(maxsize=64)
def refined_chains(life: LifeDistribution) -> tuple[Mixture, float]:
    """Chains whose weighted results stand for the life's, and the largest misfit of their transform.

    A regular life is extrapolated, linearly in 1/k, from Erlang lives of k = 4 and 8 phases. A variable or skewed one
    gets a fitted chain.
    """
    if chain := exact_chain(life):
        return [(1.0, chain)], 0.0
    mean, variation = float(life.mean()), variation_of(life)
    s, target = _transform(life)
    weight = 8 * variation - 1
    erlangs = [(weight, Chain.erlang(mean, 4)), (1 - weight, Chain.erlang(mean, 8))]
    mixed = weight * (1 + s / 4) ** -4 + (1 - weight) * (1 + s / 8) ** -8
    misfit = float(np.abs((1 - mixed) / s - target).max())
    if variation < 0.1 or (variation < 0.3 and misfit < 0.012):
        return erlangs, misfit
    chain, fitted = _fit_chain(mean, variation, s, target)
    return ([(1.0, chain)], fitted) if fitted < misfit else (erlangs, misfit)


def _fit_chain(mean: float, variation: float, s: Complexes, target: Complexes) -> tuple[Chain, float]:
    """Once the rates are fixed the transform is linear in the entry probabilities, so these come from non-negative
    least squares. The rates form a geometric ladder; a few ladders are tried, with more rungs only as needed."""
    from scipy.optimize import nnls

    def solve(rungs: int, slowest: float, fastest: float) -> tuple[float, Floats, Floats]:
        rates = np.exp(np.linspace(slowest, fastest, rungs))
        columns = (1 - np.cumprod((rates / (rates + s[:, None]))[:, ::-1], axis=1)[:, ::-1]) / s[:, None]
        means = np.cumsum(1 / rates[::-1])[::-1]
        rows = np.vstack([columns.real, columns.imag, 100 * means, np.full(rungs, 100.0)])
        scale = np.linalg.norm(rows, axis=0)
        entry = nnls(rows / scale, np.concatenate([target.real, target.imag, [100, 100]]), maxiter=1000)[0] / scale
        entry /= entry.sum()
        return float(np.abs(columns @ entry - target).max()), entry, rates * (entry @ means)

    for rungs in (4, 6, 9, 12):
        centre, step = np.array([-np.log(variation), np.log(rungs) + np.log1p(variation) / 2]), 1.0
        best = solve(rungs, *centre)
        while step > 0.1:
            moves = [centre + step * np.array(move) for move in ((1, 0), (-1, 0), (0, 1), (0, -1))]
            tried = [solve(rungs, *move) for move in moves]
            i = int(np.argmin([misfit for misfit, *_ in tried]))
            if tried[i][0] < 0.98 * best[0]:
                centre, best = moves[i], tried[i]
            else:
                step /= 2
        if best[0] < 7e-4:
            break
    return Chain(best[1], best[2] / mean), best[0]
