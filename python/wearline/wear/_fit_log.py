"""The question `fit-log`: each machine's failure and repair times, from a log."""

import dataclasses
import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearline._base.arrays import Bools, Floats
from wearline._base.blocks import Block, TextTable, Verbatim
from wearline._base.errors import DataWarning, InputError, check_choice, counted, listing, warn
from wearline._base.estimates import Estimate, number
from wearline._base.result import Result, by_name
from wearline.files._clocks import as_shown
from wearline.files._events import Moment, read_moment
from wearline.files._log_gaps import has_fallen_silent, idle_pattern
from wearline.files._logs import Log, Outages, read_log
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._units import SECONDS
from wearline.wear._shift_clock import Clock, schedule_of, scheduled_clock
from wearline.wear._weibull import SHAPES, fit_weibull, shape_stderr

FEWEST_FOR_WEIBULL = 3


@dataclass(frozen=True)
class MachineLog:
    """A figure is None where the log holds too little for it.

    Attributes:
        name: the machine's.
        failures: how many the log holds.
        mtbf, mttr, repair_cv, weibull_scale, weibull_shape: as the plant's keys of these names.
        mtbf_stderr, mttr_stderr, weibull_shape_stderr: their standard errors.
        age: up time since its last repair.
        down: whether its last stop has not ended.
        other_stops, other_stop_time: how many of its stops are planned or otherwise no failures, and their length in
            all.
        unobserved: the time in which it did not report, which is left out.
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
    _lives: Floats = field(compare=False, repr=False)
    _failed: Bools = field(compare=False, repr=False)

    def machine_keys(self) -> dict[str, float | bool]:
        """A Weibull life if its shape is clearly not 1, and otherwise the mtbf."""
        ageing = abs(math.log(self.weibull_shape or 1)) * (self.weibull_shape or 1) > 2 * (
            self.weibull_shape_stderr or math.inf
        )
        keys = ["weibull_scale", "weibull_shape", "age"] if ageing else ["mtbf"]
        found = {key: getattr(self, key) for key in (*keys, "mttr", "repair_cv")}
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
        return [
            TextTable(["Machine", "Failures", "mtbf", "mttr", "repair_cv", "weibull_scale", "weibull_shape"], rows),
            *([f"With fewer than ten failures, the figures of {listing(few)} are rough."] if few else []),
            "Paste these into a plant. A machine has a Weibull life only where its shape is clearly not 1.",
            Verbatim("\n".join(lines).rstrip()),
        ]


def _fit_machine(outages: Outages, start: float | None, end: float, is_end_given: bool) -> MachineLog:
    def observed(times: Any) -> Any:
        """On a clock that stands still while the machine is not observed."""
        passed = np.clip(np.subtract.outer(times, outages.gap_starts), 0, outages.gap_lengths)
        return times - passed.sum(axis=-1)

    unobserved = float(outages.gap_lengths.sum())
    if outages.watched_until is not None and not is_end_given:
        unobserved, end = unobserved + end - outages.watched_until, outages.watched_until
    starts, ends, end = observed(outages.starts), observed(outages.ends), float(observed(end))
    down = bool(len(ends) and np.isnan(ends[-1]))
    repairs = (ends - starts)[: len(ends) - down]
    if len(repairs) and starts[0] == outages.watched_from:
        repairs = repairs[1:]  # It began before the log did.
    # The time before the first failure is only the end of a life. It counts for the mean, but has no known age.
    begin = outages.watched_from if outages.watched_from is not None else start
    lives = np.append(starts[1:], end)[: len(ends) - down] - ends[: len(ends) - down]
    failed = np.arange(len(lives)) < len(starts) - 1
    first = 0.0 if begin is None or not len(starts) else starts[0] - begin
    count = int(failed.sum()) + (first > 0)
    mtbf = float(lives.sum() + first) / count if count and lives.sum() + first > 0 else None

    age = None if down or not len(lives) else float(lives[-1])
    lives, failed = lives[lives > 0], failed[lives > 0]
    scale = shape = shape_error = None
    if failed.sum() >= FEWEST_FOR_WEIBULL:
        scale, shape = fit_weibull(lives, failed)
        shape_error = shape_stderr(lives, failed, shape) if shape < 0.99 * SHAPES[1] else None
    mttr = float(repairs.mean()) if repairs.any() else None
    cv = float(repairs.std(ddof=1)) / mttr if mttr and len(repairs) > 1 else None
    spread = lives[failed].std(ddof=1) / lives[failed].mean() if failed.sum() >= 10 else 1
    mtbf_error = mtbf and float(mtbf * spread / math.sqrt(count))
    mttr_error = mttr and mttr * (1 if cv is None else cv) / math.sqrt(len(repairs))
    return MachineLog(
        outages.name,
        len(starts),
        mtbf,
        mtbf_error,
        mttr,
        mttr_error,
        cv,
        scale,
        shape,
        shape_error,
        age,
        down,
        len(outages.other_stops),
        float(np.nansum(outages.other_stops)),
        unobserved,
        lives,
        failed,
    )


def fit_log(
    log: Source,
    *,
    failures: Collection[str] | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    time_unit: str = "h",
    read: ReadOptions | None = None,
    shifts: str | None = None,
    breaks: str | None = None,
    holidays: str | None = None,
) -> LogFit:
    """Each machine's mtbf, mttr, spread of repairs and Weibull life. All time on shift outside failures is up.

    Args:
        log: a log of stops (start with end or duration), of states (time and state) or of bare failures (time), with
            a machine and a reason where it has them.
        failures: the states or reasons that are failures. Unless given, all stops are but those that are named as
            planned, and in a log of states those named like down, fault or failure.
        start: when a downtime log began; without it, the time before each machine's first stop is not used.
        end: when the log ended; its last entry unless given. Each machine's last up time is censored there.
        time_unit: into which timestamps are turned.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as the plant's keys; only time on shift then counts. They are on the clocks of
            the `timezone` in `read`.

    Returns:
        Each machine's figures, and the keys to paste into a plant.

    Raises:
        InputError: if the file cannot be read, or an argument is out of range.
    """
    check_choice("time_unit", time_unit, list(SECONDS))
    found = read_log(log, [failures] if isinstance(failures, str) else failures, time_unit, read)
    clock = time_unit if found.has_unit else None
    begin = None if start is None else read_moment("start", start, clock, found.is_calendar, read)
    finish = found.last_entry if end is None else read_moment("end", end, clock, found.is_calendar, read)
    if finish < found.last_entry:
        raise InputError("end is before the log's last entry")
    if begin is not None and any(begin > own.starts[0] for own in found.machines if len(own.starts)):
        raise InputError("start is after the log's first stop")
    if schedule := schedule_of(shifts, breaks, holidays, read):
        on_shift = scheduled_clock(schedule, found.is_calendar, time_unit, finish)
        _warn_of_stops_off_shift(found, on_shift, 1 / SECONDS[time_unit])
        found = dataclasses.replace(
            found, machines=[_on_shift(own, on_shift) for own in found.machines], is_calendar=False
        )
        begin = None if begin is None else float(on_shift(np.array(begin)))
    machines = sorted(found.machines, key=lambda outages: _natural(outages.name))
    result = LogFit(tuple(_fit_machine(outages, begin, finish, end is not None) for outages in machines), clock)
    _warn_of_false_up_time(found, result, None if end is not None else finish, read)
    return result


def _on_shift(outages: Outages, clock: Clock) -> Outages:
    def moment(time: float | None) -> float | None:
        return None if time is None else float(clock(np.array(time)))

    gap_starts = clock(outages.gap_starts)
    return dataclasses.replace(
        outages,
        starts=clock(outages.starts),
        ends=clock(outages.ends),
        watched_from=moment(outages.watched_from),
        watched_until=moment(outages.watched_until),
        gap_starts=gap_starts,
        gap_lengths=clock(outages.gap_starts + outages.gap_lengths) - gap_starts,
    )


def _warn_of_stops_off_shift(log: Log, clock: Clock, second: float) -> None:
    starts = np.concatenate([own.starts for own in log.machines])
    if count := int(np.sum(clock(starts + second) - clock(starts - second) < second / 2)):
        warn(
            f"{log.name}: {count:,} of {counted(len(starts), 'failure')} begin off shift, and count from the next "
            "shift; check --shifts and --timezone",
            DataWarning,
        )


def _warn_of_false_up_time(log: Log, result: LogFit, end: float | None, read: ReadOptions | None) -> None:
    if silent := [machine for machine in result.machines if machine.unobserved]:
        total = f"{number(sum(machine.unobserved for machine in silent))} {result.time_unit or 'units of time'}"
        warn(f"{log.name}: left out {total} in which {listing(m.name for m in silent)} did not report", DataWarning)
    of_stops = [own for own in log.machines if own.watched_from is None]
    if end is not None and (
        quiet := [own.name for own in of_stops if len(own.starts) > 5 and has_fallen_silent(own.starts, end)]
    ):
        warn(
            f"{log.name}: {listing(quiet)} has no stop for long before the log ends; that counts as up time, and if it "
            "stopped reporting or running its mtbf is too long",
            DataWarning,
        )
    if log.is_calendar and result.time_unit and of_stops:
        seconds = np.concatenate([own.starts for own in of_stops]) * SECONDS[result.time_unit]
        if pattern := idle_pattern(as_shown(seconds.round(), read.timezone if read else None)):
            warn(
                f"{log.name}: no stop begins {pattern}, which looks like time off shift; it counts as up time, so the "
                "mtbf is too long (--shifts leaves it out)",
                DataWarning,
            )


def _natural(name: str) -> list[str]:
    """M2 before M10, whatever the order of the log."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
