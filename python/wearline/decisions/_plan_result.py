"""The answer of `plan`, and how it is shown."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.estimates import Estimate, Outcome, number
from wearline._base.result import Result
from wearline.decisions._rules import Rules
from wearline.decisions._timetable import PlannedMaintenance, save_timetable, time_in_words
from wearline.files._disk import PathLike, check_not_an_input
from wearline.plant._access import file_of
from wearline.system._line import Line
from wearline.system._orders import SleepRule

if TYPE_CHECKING:
    import pandas as pd

MOST_IN_ADVICE = 8


@dataclass(frozen=True)
class PlannedRule(SleepRule):
    """A sleep rule of a plan.

    Attributes:
        restarts, restarts_stderr: how many are expected within the horizon, and the standard error of that.
    """

    restarts: float
    restarts_stderr: float


@dataclass(frozen=True, repr=False)
class Plan(Result):
    """The answer of `plan`. The figures are against doing nothing, on runs that the search has not seen.

    Attributes:
        horizon: how far it looks ahead.
        time_unit: the plant's, if it has one.
        maintenance, sleep_rules: the orders.
        profit_gain: what they earn within the horizon.
        parts_lost: negative where the plan makes more.
        energy_saved_kwh: None if the plant lacks the keys for it.
        profit: with the plan.
        replications: how many runs were simulated.
        instructions: the orders in words.
        notes: remarks for the reader.
        end_value_gain: what they add to the value of the state at the horizon: the wear that is left, and the parts
            in the buffers. It is None if there is nothing to maintain.
        rules: standing rules that react to the wear, to follow in place of `maintenance`; None likewise.
    """

    horizon: float
    time_unit: str | None
    maintenance: tuple[PlannedMaintenance, ...]
    sleep_rules: tuple[PlannedRule, ...]
    profit_gain: Estimate
    parts_lost: Outcome
    energy_saved_kwh: Estimate | None
    profit: Outcome
    replications: int
    instructions: tuple[str, ...]
    notes: tuple[str, ...]
    _line: Line = dataclasses.field(compare=False)
    end_value_gain: Estimate | None = None
    rules: Rules | None = None

    _plot = "decisions.plan"

    def to_frame(self) -> pd.DataFrame:
        """A row per order."""
        from wearline._base.frames import rows_to_frame

        frame = rows_to_frame([*self.maintenance, *self.sleep_rules])
        frame.insert(0, "order", ["maintenance"] * len(self.maintenance) + ["sleep rule"] * len(self.sleep_rules))
        return frame

    def save_timetable(self, path: PathLike) -> None:
        """Write the maintenance as a table, or as a calendar to import.

        Args:
            path: ending in .csv, .tsv, .xlsx or .ics.

        Raises:
            InputError: if the file cannot be written, or a calendar is asked for and the present has no date.
        """
        check_not_an_input(path, [file_of(self._line.plant)])
        save_timetable(path, self._line.plant, self.maintenance)

    def _sweep_rows(self) -> list[dict[str, Any]]:
        words = {
            "instructions": " ".join(self.instructions),
            "rules": " ".join(getattr(self.rules, "instructions", ())),
        }
        return [row | words for row in super()._sweep_rows()]

    def _lead(self, horizon: str) -> tuple[list[str], list[str]]:
        """What to do next and the standing rules, and then the other instructions."""
        if self.rules is None:
            return list(self.instructions), []
        count = max(len({job.name for job in self.maintenance if job.group == 1}), 1)
        return [*self.instructions[:count], *self.rules._advice(horizon)], list(self.instructions[count:])

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        lead, rest = self._lead(say_time(self.horizon))
        advice, sleepers = lead + rest, len(self.sleep_rules)
        if sleepers > 3:
            advice = [text for text in advice if text not in self.instructions[-sleepers:]]
        if len(advice) > MOST_IN_ADVICE > len(lead):
            advice[MOST_IN_ADVICE:] = ["The plan below has the rest of the timetable."]
        if sleepers > 3:
            advice.append(f"Switch {sleepers} machines off while they are idle; the plan below has each one's rule.")
        if self.profit_gain.mean > 0:
            lost, what = self.parts_lost.mean, "the timetable" if self.maintenance else "this"
            advice.append(
                f"Why: {what} raises the expected profit by {number(self.profit_gain.mean, 3)} within "
                f"{say_time(self.horizon)}, and {'costs' if lost > 0 else 'adds'} about {number(abs(lost), 2)} parts."
            )
        return Briefing("Maintenance and switching off, for the most profit.", advice)

    def _blocks(self) -> list[Block]:
        horizon = time_in_words(self.horizon, self.time_unit)
        lead, rest = self._lead(horizon)
        blocks: list[Block] = [f"Plan for the next {horizon}:", "\n".join(lead)]
        if rest:
            blocks.append("\n".join(["The rest of the plan:", *rest]))
        figures = {
            "Profit gained": self.profit_gain,
            "Value gained at the horizon": self.end_value_gain,
            "Parts lost": self.parts_lost,
            "Energy saved (kWh)": self.energy_saved_kwh,
            "Profit": self.profit,
        }
        rows = [[title, figure] for title, figure in figures.items() if figure is not None]
        blocks.append(
            TextTable(
                ["The timetable against doing nothing" if self.rules else "Against doing nothing", "Expected"], rows
            )
        )
        return [*blocks, *(self.rules._blocks() if self.rules else ()), *self.notes]
