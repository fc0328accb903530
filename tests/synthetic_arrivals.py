"""Synthetic arrivals, in hours from a Monday's midnight, whose rate varies as real ones do."""

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2025-03-03")
KINDS = ("steady", "trending", "stepped", "day-shift")


def arrivals(kind, seed, count=300, branching=0.0, weeks=30):
    """With `branching`, each arrival brings on that many more within about an hour of work."""
    random, end = np.random.default_rng(seed), 168.0 * weeks
    hours = np.arange(0, end, 0.5)
    rates = {
        "steady": np.ones_like(hours),
        "trending": 1 + random.uniform(1, 5) * hours / end,
        "stepped": np.where(hours < random.uniform(0.2, 0.8) * end, 1, random.choice([0.25, 0.4, 2.5, 4])),
        "day-shift": (hours % 168 < 120) & (hours % 24 >= 6.5) & (hours % 24 < random.choice([14.5, 17, 22])),
    }[kind]
    edges = np.append(hours, end)
    total, work = np.append(0, np.cumsum(rates)), np.append(0, np.cumsum(rates > 0) / 2)
    parents = np.interp(random.uniform(0, total[-1], random.poisson(count * (1 - branching))), total, work)
    times = [parents]
    while len(parents):
        parents = np.repeat(parents, random.poisson(branching, len(parents)))
        times.append(parents := parents + random.exponential(size=len(parents)))
    times = np.sort(np.concatenate(times))
    return np.interp(times[times < work[-1]], work, edges)


def stamps(hours):
    return pd.Series(MONDAY + pd.to_timedelta(hours, "h"))
