"""The answer of `fit-log`, and how it is shown."""

import json
import math
from dataclasses import dataclass, field

from wearline._base.blocks import Block, TextTable, Verbatim
from wearline._base.errors import listing
from wearline._base.estimates import Estimate, number
from wearline._base.result import Result, by_name
from wearline.files._lives import Lives
from wearline.wear._trend import level_for
from wearline.wear._weibull import WeibullFit


@dataclass(frozen=True)
class MachineLog:
    """A figure is None where the log holds too little for it.

    Attributes:
        name: the machine's.
        failures: how many the log holds.
        mtbf, mttr, repair_cv, weibull_scale, weibull_shape: as the plant's keys of these names.
        mtbf_stderr, mttr_stderr, weibull_shape_stderr: their standard errors.
        age: up time since its last repair or renewal.
        down: whether its last stop has not ended.
        other_stops, other_stop_time: how many of its stops are planned or otherwise no failures, and their length in
            all.
        unobserved: the time in which it did not report, which is left out.
        weibull_scale_stderr: that standard error.
        weibull_scale_low, weibull_scale_high, weibull_shape_low, weibull_shape_high: 95% intervals.
        renewals: how many of its other stops left it as new.
        running: in a table of lives, how many had not failed.
        trend: "worsening" or "improving" if failures clearly come ever more or less often; otherwise None.
        trend_p_value: the chance of so clear a trend with none there.
        trend_shape: the power of time by which the failures add up; above 1 it worsens.
        present_mtbf, present_mtbf_stderr: by that power, at the end of the log; only with a trend.
    """

    name: str
    failures: int
    mtbf: float | None
    mtbf_stderr: float | None
    mttr: float | None
    mttr_stderr: float | None
    repair_cv: float | None
    weibull_scale: float | None
    weibull_shape: float | None
    weibull_shape_stderr: float | None
    age: float | None
    down: bool
    other_stops: int
    other_stop_time: float
    unobserved: float
    _lives: Lives = field(compare=False, repr=False)
    _weibull: WeibullFit | None = field(compare=False, repr=False)
    weibull_scale_stderr: float | None = None
    weibull_scale_low: float | None = None
    weibull_scale_high: float | None = None
    weibull_shape_low: float | None = None
    weibull_shape_high: float | None = None
    renewals: int = 0
    running: int | None = None
    trend: str | None = None
    trend_p_value: float | None = None
    trend_shape: float | None = None
    present_mtbf: float | None = None
    present_mtbf_stderr: float | None = None

    def machine_keys(self) -> dict[str, float | bool]:
        """A Weibull life if its shape is clearly not 1, and otherwise the mtbf; with a trend, the present one."""
        ageing = abs(math.log(self.weibull_shape or 1)) * (self.weibull_shape or 1) > 2 * (
            self.weibull_shape_stderr or math.inf
        )
        keys = ["weibull_scale", "weibull_shape", "age"] if ageing and not self.trend else ["mtbf"]
        found = {key: getattr(self, key) for key in (*keys, "mttr", "repair_cv")}
        found |= {"mtbf": self.present_mtbf} if self.trend else {}
        return {key: value for key, value in found.items() if value is not None} | ({"down": True} if self.down else {})


@dataclass(frozen=True, repr=False)
class LogFit(Result):
    """The answer of `fit_log`.

    Attributes:
        machines: each one's figures.
        time_unit: of the figures, if the log had clock times.
    """

    machines: tuple[MachineLog, ...]
    time_unit: str | None

    _plot = "wear.log_fit"

    def __getitem__(self, name: str) -> MachineLog:
        return by_name(self.machines, name)

    def _table_of_lives(self) -> TextTable:
        def span(low: float | None, high: float | None) -> str | None:
            return None if low is None else f"{number(low, 3)} to {number(high, 3)}"

        rows = [
            [
                m.name,
                m.failures,
                m.running,
                m.weibull_scale,
                span(m.weibull_scale_low, m.weibull_scale_high),
                m.weibull_shape,
                span(m.weibull_shape_low, m.weibull_shape_high),
            ]
            for m in self.machines
        ]
        return TextTable(
            ["Group", "Failed", "Running", "weibull_scale", "95% interval", "weibull_shape", "95% interval"], rows
        )

    def _trends(self) -> list[str]:
        return [
            f"{m.name} is {m.trend}: it fails ever {'more' if m.trend == 'worsening' else 'less'} often, so no one "
            "mean "
            "fits it. By that trend its mtbf is now "
            f"{number(Estimate(m.present_mtbf or 0, m.present_mtbf_stderr or 0), 3)}, "
            "which is the one to paste."
            for m in self.machines
            if m.trend
        ] + [
            f"{m.name} may be {'worsening' if (m.trend_shape or 1) > 1 else 'improving'}, but the trend is not yet "
            "clear."
            for m in self.machines
            if not m.trend and (m.trend_p_value or 1) < 2 * level_for(len(self.machines))
        ]

    def _blocks(self) -> list[Block]:
        def shown(mean: float | None, stderr: float | None) -> Estimate | None:
            return None if mean is None else Estimate(mean, stderr or 0)

        rows = [
            [
                m.name,
                m.failures,
                shown(m.mtbf, m.mtbf_stderr),
                shown(m.mttr, m.mttr_stderr),
                m.repair_cv,
                m.weibull_scale,
                shown(m.weibull_shape, m.weibull_shape_stderr),
            ]
            for m in self.machines
        ]
        lines = [f'time_unit = "{self.time_unit}"', ""] if self.time_unit else []
        for machine in self.machines:
            lines += ["[[machine]]", f"name = {json.dumps(machine.name, ensure_ascii=False)}"]
            lines += [
                f"{key} = {'true' if value is True else f'{value:.6g}'}"
                for key, value in machine.machine_keys().items()
            ] + [""]
        few = [machine.name for machine in self.machines if machine.failures < 10]
        table = TextTable(["Machine", "Failures", "mtbf", "mttr", "repair_cv", "weibull_scale", "weibull_shape"], rows)
        return [
            self._table_of_lives() if self.machines and self.machines[0].running is not None else table,
            *self._trends(),
            *([f"With fewer than ten failures, the figures of {listing(few)} are rough."] if few else []),
            "Paste these into a plant. A machine has a Weibull life only where its shape is clearly not 1.",
            Verbatim("\n".join(lines).rstrip()),
        ]
