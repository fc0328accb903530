"""The answer of `forecast`, and how it is shown."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wearline._base.blocks import Block, Briefing, Percent, TextTable
from wearline._base.errors import InputError, check_whole
from wearline._base.estimates import Estimate, Outcome, number
from wearline._base.result import Result, by_name
from wearline.analytic._recursion import Steps
from wearline.line._timeline import Timeline, event_log, timeline
from wearline.simulation._details import Deadlock, Details, GrowingQueue, ModeDowntime, TeamLoad, detail_tables
from wearline.simulation._replicate import Job, varying_figures
from wearline.simulation._simulator import SHARES

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class MachineShares:
    """How a machine spends the horizon. The five shares sum to 1.

    Attributes:
        name: the machine's.
        working, starved, blocked: while it could work.
        down: failed, also while it waits for a crew or is switched off.
        off: off shift, stopped, asleep, in maintenance or warming up.
        working_stderr, starved_stderr, blocked_stderr, down_stderr, off_stderr: the shares' standard errors.
        failures, maintained: how often; None from the recursion.
        restarts: under a sleep rule.
        unmanned: the part of `starved` in which it lacks only an operator.
        scrapped, bad_parts: how many of its parts. Bad parts that are caught count in both.
    """

    name: str
    working: float
    starved: float
    blocked: float
    down: float
    off: float
    working_stderr: float = 0.0
    starved_stderr: float = 0.0
    blocked_stderr: float = 0.0
    down_stderr: float = 0.0
    off_stderr: float = 0.0
    failures: Estimate | None = None
    maintained: Estimate | None = None
    restarts: Estimate | None = None
    unmanned: Estimate | None = None
    scrapped: Estimate | None = None
    bad_parts: Estimate | None = None


@dataclass(frozen=True)
class Quantiles:
    """Of a time.

    Attributes:
        p05, p50, p95: the 5%, 50% and 95% quantiles.
        p05_date, p50_date, p95_date: the same as dates, where the present has one.
    """

    p05: float
    p50: float
    p95: float
    p05_date: str | None = None
    p50_date: str | None = None
    p95_date: str | None = None


@dataclass(frozen=True, repr=False)
class Forecast(Result):
    """The answer of `forecast`. A field is None where the plant lacks its keys, or it was not asked for.

    Attributes:
        method: the one that was used.
        horizon: how far it looks ahead.
        time_unit: the plant's, if it has one.
        replications: how many runs were simulated.
        parts: made within the horizon.
        energy_kwh: used within it.
        profit: after energy, failures and maintenance.
        upkeep: the costs of failures and maintenance.
        parts_lost, energy_saved_kwh, profit_gain: against the same failures with no orders. The plant's maintenance
            rules hold on both sides, unless they are the only orders.
        target: the order that was asked about.
        p_target, p_target_stderr: the chance of making it, and the standard error of that.
        target_time: when it is reached; infinite where that is after the horizon.
        machines: how each spends the time.
        notes: remarks for the reader.
        steps: the recursion's, if that was used.
        scrapped: the scrap of all machines.
        good_parts: those of `parts` that leave unspoilt. Only they earn.
        wip: the mean number of pieces in the plant.
        lead_time: the mean time in the plant of the parts that leave; with one calendar, the time on shift. What is in
            the plant now counts from now.
        teams, modes: the operators' load, and the downtime by failure mode.
        growing_queues, deadlock: what goes wrong, if anything.
        now, until: the dates of the present and the horizon, if they are known.
        engine: the simulator that ran: ``"flow"``, ``"flow_events"``, ``"departures"`` or ``"events"``.
    """

    method: str
    horizon: float
    time_unit: str | None
    replications: int | None
    parts: Outcome
    energy_kwh: Outcome | None
    profit: Outcome | None
    upkeep: Estimate | None
    parts_lost: Outcome | None
    energy_saved_kwh: Estimate | None
    profit_gain: Estimate | None
    target: float | None
    p_target: float | None
    p_target_stderr: float | None
    target_time: Quantiles | None
    machines: tuple[MachineShares, ...]
    notes: tuple[str, ...]
    steps: Steps | None = field(metadata={"json": False}, compare=False)
    _job: Job = field(compare=False)
    scrapped: Outcome | None = None
    good_parts: Outcome | None = None
    wip: Estimate | None = None
    lead_time: Estimate | None = None
    teams: tuple[TeamLoad, ...] = ()
    modes: tuple[ModeDowntime, ...] = ()
    growing_queues: tuple[GrowingQueue, ...] = ()
    deadlock: Deadlock | None = None
    now: str | None = None
    until: str | None = None
    engine: str | None = None

    _computed = ("timeline",)
    _plot = "forecast.forecast"

    def __getitem__(self, name: str) -> MachineShares:
        return by_name(self.machines, name)

    @functools.cached_property
    def timeline(self) -> Timeline:
        """Output and buffer levels over time. It is simulated on first use."""
        return timeline(self._job, self.steps)

    def events(self, replication: int = 0) -> pd.DataFrame:
        """What happened in one replication: time, machine, event, the level after that machine, and output so far.

        Args:
            replication: its number, from 0.

        Returns:
            A row per event.

        Raises:
            InputError: after the recursion, or if there are more than three million events.
        """
        if self.steps is not None:
            raise InputError('the recursion has no events; use the method "simulation"')
        return event_log(self._job, check_whole("replication", replication, 0))

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        mean, low, high = (number(parts, 3) for parts in (self.parts.mean, self.parts.p05, self.parts.p95))
        span = f"by {self.until}" if self.until else f"in the next {say_time(self.horizon)}"
        how = "Under its maintenance rules" if self._job.orders.rules else "Left alone"
        made = f"{how}, the line makes about {mean} parts {span}; nine times in ten, between {low} and {high}."
        outlook = [made]
        if self.scrapped and self.scrapped.mean >= 0.5:
            worst = max(self.machines, key=lambda machine: float(machine.scrapped or 0))
            outlook.append(f"About {number(round(self.scrapped.mean), 3)} parts are scrapped, most at {worst.name}.")
        if self.good_parts and (spoilt := self.parts.mean - self.good_parts.mean) >= 0.5:
            outlook.append(f"About {number(round(spoilt), 3)} of the parts that leave are bad.")
        if self.teams:
            team = max(self.teams, key=lambda own: own.load.mean)
            outlook.append(f"The busiest team is {team.name}, at work for {team.load.mean:.0%} of its shifts.")
        troubles = Details(self.teams, self.modes, self.growing_queues, self.deadlock).troubles(self.time_unit)
        return Briefing(made, advice=troubles, outlook=outlook)

    def _sweep_rows(self) -> list[dict[str, Any]]:
        times = vars(self.target_time) if self.target_time else {}
        return [row | {f"target_time_{key}": time for key, time in times.items()} for row in super()._sweep_rows()]

    def _blocks(self) -> list[Block]:
        span = f"{number(self.horizon, 6)} {self.time_unit or 'units of time'}"
        source = f"{self.replications:,} simulated runs" if self.replications else "the recursion"
        span += f" ({self.now} to {self.until})" if self.now else ""
        varying = varying_figures(self._job.line)
        figures = {
            "Parts": self.parts,
            "Good parts": self.good_parts if "good_parts" in varying else None,
            "Scrapped": self.scrapped if "scrapped" in varying else None,
            "Energy (kWh)": self.energy_kwh,
            "Profit": self.profit,
        }
        rows: list[list[Any]] = [
            [title, figure, *(getattr(figure, key, None) for key in ("p05", "p50", "p95"))]
            for title, figure in (
                figures
                | {
                    "Parts lost": self.parts_lost,
                    "Energy saved (kWh)": self.energy_saved_kwh,
                    "Profit gained": self.profit_gain,
                }
            ).items()
            if figure is not None
        ]
        blocks: list[Block] = [f"The next {span}, from {source}.", TextTable(["", "Mean", "5%", "50%", "95%"], rows)]
        if self.target is not None and self.target_time is not None:
            chance = number(Estimate(100 * (self.p_target or 0), 100 * (self.p_target_stderr or 0)), 3)
            unit, reached = f" {self.time_unit}" if self.time_unit else "", vars(self.target_time)
            when = ", ".join(
                f"{share}% of runs by {reached[f'p{share:02}_date'] or number(reached[f'p{share:02}']) + unit}"
                for share in (5, 50, 95)
                if reached[f"p{share:02}"] < math.inf
            )
            text = f"The chance of making {number(self.target, 6)} parts is {chance}%."
            blocks.append(f"{text} It is reached in {when}." if when else text)
        if self.wip and self.wip.mean > 0 and self.lead_time:
            unit = (self.time_unit or "units of time") + (" on shift" if self._job.line.as_new().share < 1 else "")
            blocks.append(f"Work in progress: {number(self.wip)} pieces. Lead time: {number(self.lead_time)} {unit}.")
        header = ["Machine", *map(str.capitalize, SHARES)]
        shares: list[list[Any]] = [[m.name, *(Percent(getattr(m, share)) for share in SHARES)] for m in self.machines]
        if self.teams:
            header.insert(3, "of it, unmanned")
            for row, machine in zip(shares, self.machines, strict=True):
                row.insert(3, Percent(float(machine.unmanned or 0)))
        return [*blocks, TextTable(header, shares), *detail_tables(self.teams, self.modes, "Failures"), *self.notes]
