"""What is known of machines from their readings, in the form that fitted models take."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from wearline._base.arrays import Bools, Floats, Records


@dataclass(frozen=True)
class Evidence:
    """A row per prediction."""

    age: Floats  # NaN where it is unknown.
    peak: Floats  # The highest smoothed level so far.
    passages: Floats  # When they first reached each level; NaN beyond the peak.
    filtered: Records | None = None  # The Kalman filter's state, for a member that drifts.

    def __getitem__(self, rows: Bools) -> Evidence:
        return Evidence(self.age[rows], self.peak[rows], self.passages[rows])

    def with_filter(self, states: Records | None) -> Evidence:
        return dataclasses.replace(self, filtered=states)

    def filter_field(self, name: str) -> Floats:
        """As a column."""
        assert self.filtered is not None
        return self.filtered[name][:, None]
