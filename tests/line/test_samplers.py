"""Cycle times against SciPy's quantile functions, out to the furthest tails that can be drawn."""

import math

import numpy as np
import pytest
from scipy import stats
from wearline import _core

D = _core.Duration


def lognormal(mean, sd):
    variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def gamma(cv):
    return stats.gamma(cv**-2, scale=3 * cv**2)


TABULATED = [
    *((D.gamma(3, cv), gamma(cv)) for cv in (0.01, 0.1, 0.3, 1, 2)),
    *((D.lognormal(2, sd), lognormal(2, sd)) for sd in (0.01, 1, 6)),
    *((D.weibull(2, shape), stats.weibull_min(shape, scale=2)) for shape in (0.5, 2, 50)),
    *((D.normal(mean, 2), stats.truncnorm(-mean / 2, np.inf, mean, 2)) for mean in (0, 3, 100)),
    *((D.triangular(1, mode, 5), stats.triang((mode - 1) / 4, 1, 4)) for mode in (1, 1.7, 3, 4.2, 5)),
    (D.uniform(0, 3), stats.uniform(0, 3)),
]
BY_REJECTION = [
    (D.gamma(3, 3), gamma(3)),
    (D.gamma(3, 0.001), gamma(0.001)),
    (D.weibull(2, 0.4), stats.weibull_min(0.4, scale=2)),
    (D.lognormal(2, 9), lognormal(2, 9)),
]


@pytest.mark.parametrize(("duration", "exact"), TABULATED)
def test_a_table_is_the_quantile_function(duration, exact):
    """A word's first 40 bits are twice the chance of a time further out, and its last says on which side."""
    steps = np.unique(
        np.append(np.geomspace(1, 2**40, 20_000), np.linspace(1, 2**40, 5000)).astype(np.uint64)
    ) - np.uint64(1)
    tails = (steps + 0.5) / 2**41
    for side, expected in enumerate((exact.ppf(tails), exact.isf(tails))):
        found = _core.cycle_times(duration, steps << np.uint64(24) | np.uint64(side))
        assert found.min() >= 0
        error = np.abs(found - expected) / np.maximum(np.abs(expected - exact.mean()), exact.std())
        assert error.max() < (2e-4 if exact.dist.name == "triang" else 1e-5)


@pytest.mark.parametrize(("duration", "exact"), TABULATED + BY_REJECTION)
def test_a_stream_has_the_distribution_in_its_middle_and_its_tails(duration, exact):
    machine, count = _core.Machine(), 400_000
    machine.cycle_duration = duration
    drawn = _core.draws(machine, 0, 1, 0, count).cycles
    for chance in (1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999):
        assert abs(np.mean(drawn <= exact.ppf(chance)) - chance) < 4 * math.sqrt(chance * (1 - chance) / count)
    assert abs(stats.spearmanr(drawn[1:50_000], drawn[:49_999]).statistic) < 4 / math.sqrt(50_000)
