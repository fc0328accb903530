"""The answer of `shocks fit`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError, suggest
from wearline._base.estimates import Estimate, number
from wearline._base.result import Result
from wearline.shocks._process import Hawkes

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05


@dataclass(frozen=True)
class RatePattern:
    """A way in which the rate of arrivals varies, and that is no clustering.

    Attributes:
        kind: ``"shifts"``, ``"daily"``, ``"weekly"``, ``"trend"`` or ``"step"``.
        words: what was found.
        time: of a step: a date, or a number like the events'.
        before, after: the rates to either side of a step, or at the two ends of a trend.
    """

    kind: str
    words: str
    time: float | str | None = None
    before: float | None = None
    after: float | None = None


@dataclass(frozen=True)
class ShockGroup:
    """One line's or supplier's events.

    Attributes:
        name: as in the table.
        events: how many.
        rate: over its watch, with a standard error that allows for its clusters.
        fit: of these events alone; None if they are too few.
    """

    name: str
    events: int
    rate: Estimate
    fit: ShockFit | None


@dataclass(frozen=True, repr=False)
class ShockFit(Result):
    """The answer of `shocks.fit`. A standard error is infinite where the events say nothing of that parameter.

    With a trend or steps, the baseline is its mean. With a daily or weekly pattern the parameters hold in working time:
    a clock that runs in step with that pattern, and at the real clock's speed at the typical event. With `groups`,
    they are of all events together; ``fit["North"]`` is one group's.

    Attributes:
        baseline, jump, decay: as for `Hawkes`.
        branching: jump/decay: the share of arrivals that earlier ones have caused.
        clusters: whether the arrivals clearly cluster; with groups, those of any one.
        p_no_clusters: the chance that independent arrivals at a varying rate would look at least this clustered.
        p_fit: of the Kolmogorov-Smirnov test on the rescaled times; a small one speaks against the model.
        log_likelihood: at these parameters.
        events, duration: how many were seen, and for how long.
        time_unit: of the rates, if the events had clock times.
        answer: in words.
        intervals: each parameter's 95% interval.
        patterns: how the rate varies.
        groups: each line's or supplier's events, if the table has several.
        p_same_rate: the chance that groups with one rate would differ at least this much.
        notes: remarks for the reader.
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
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    patterns: tuple[RatePattern, ...] = ()
    groups: tuple[ShockGroup, ...] = ()
    p_same_rate: float | None = None
    notes: tuple[str, ...] = ()
    _expected: Floats | None = field(default=None, compare=False)  # Events by each one's time, from the patterns.

    _rows = None
    _plot = "shocks.fit"

    @property
    def process(self) -> Hawkes:
        return Hawkes(self.baseline.mean, self.jump.mean, self.decay.mean)

    def __getitem__(self, name: str) -> ShockFit:
        fits = {group.name: group.fit for group in self.groups if group.fit}
        if name not in fits:
            raise InputError(f'there is no fitted group "{name}"; {suggest(str(name), fits, "groups")}')
        return fits[name]

    def to_frame(self) -> pd.DataFrame:
        """One row, or one for each group."""
        import pandas as pd

        from wearline._base.frames import flat_row

        rows = [flat_row(own) | (flat_row(own.fit) if own.fit else {}) for own in self.groups]
        return pd.DataFrame(rows) if rows else super().to_frame()

    def _group_blocks(self) -> list[Block]:
        rows = []
        for own in self.groups:
            verdict = "too few" if own.fit is None else "yes" if own.fit.clusters else "no"
            figures = [own.fit.branching, 1 / own.fit.decay.mean] if own.fit and own.fit.clusters else [None, None]
            rows.append([own.name, own.events, own.rate, verdict, *figures])
        header = ["Group", "Events", f"Per {self.time_unit or 'unit of time'}", "Clusters", "Each brings on", "Within"]
        found = [f"{own.name} has {p.words}." for own in self.groups if own.fit for p in own.fit.patterns]
        return [self.answer, TextTable(header, rows), *["\n".join(found)] * bool(found), *self.notes]

    def _blocks(self) -> list[Block]:
        if self.groups:
            return self._group_blocks()
        rows = []
        for key, (low, high) in self.intervals.items():
            own, interval = getattr(self, key), f"{number(low)} to {number(high)}" if high < math.inf else None
            title = "jump / decay" if key == "branching" else key
            rows.append([title, own.mean, own.stderr if own.stderr < math.inf else None, interval])
        fits = "fits" if self.p_fit >= LEVEL else "does not fit well"
        span = f"{number(self.duration)} {self.time_unit or 'units of time'}"
        return [
            self.answer,
            TextTable(["Parameter", "Estimate", "Standard error", "95% interval"], rows),
            f"From {self.events:,} events in {span}. By time rescaling the model {fits} (p = {self.p_fit:.2g}).",
            *self.notes,
        ]
