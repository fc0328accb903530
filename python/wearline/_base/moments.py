"""Means and standard errors of arrays, gathered piece by piece."""

from typing import Any

import numpy as np

from wearline._base.arrays import Floats


class Moments:
    def __init__(self) -> None:
        self.count = 0
        self.mean: Any = 0.0
        self._squares: Any = 0.0

    def add(self, count: int, mean: Any, stderr: Any) -> None:
        share, step = count / (self.count + count), mean - self.mean
        self._squares = (
            self._squares + (stderr**2 * count * (count - 1) if count > 1 else 0) + step**2 * self.count * share
        )
        self.mean = self.mean + step * share
        self.count += count

    def add_samples(self, samples: Floats) -> None:
        """Along the first axis."""
        shifted = samples - samples[0]  # Keeps the spread of a constant exactly zero.
        self.add(
            len(samples), samples[0] + shifted.mean(axis=0), shifted.std(axis=0) / np.sqrt(max(len(samples) - 1, 1))
        )

    @property
    def stderr(self) -> Any:
        """Infinite after a single sample."""
        n = self.count
        return np.sqrt(self._squares / (n * (n - 1))) if n > 1 else np.full_like(self.mean, np.inf)
