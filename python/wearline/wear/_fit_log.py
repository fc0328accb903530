"""The question `fit-log`: each machine's failure and repair times, from a log."""

import dataclasses
import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.errors import DataWarning, InputError, check_choice, counted, listing, warn
from wearline._base.estimates import number
from wearline.files._clocks import as_shown
from wearline.files._events import Moment, read_moment
from wearline.files._lives import Lives, dated_life_columns, life_columns, read_lives
from wearline.files._log_gaps import has_fallen_silent, idle_pattern
from wearline.files._logs import Log, Outages, read_log
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._table import InputTable
from wearline.files._units import SECONDS
from wearline.wear._log_result import LogFit, MachineLog
from wearline.wear._shift_clock import Clock, schedule_of, scheduled_clock
from wearline.wear._trend import level_for, trend_of
from wearline.wear._weibull import fit_lives

FEWEST_FOR_WEIBULL = 3


def _weibull_fields(lives: Lives, fewest: int) -> dict[str, Any]:
    fitted = fit_lives(lives) if lives.counts[lives.failed].sum() >= fewest else None
    fields: dict[str, Any] = {"_lives": lives, "_weibull": fitted}
    for name, value, stderr in zip(
        ("weibull_scale", "weibull_shape"),
        fitted or (None, None),
        fitted.stderrs() if fitted else (None, None),
        strict=False,
    ):
        fields |= {name: value, f"{name}_stderr": stderr}
        if isinstance(value, float) and stderr is not None:
            factor = math.exp(min(1.959964 * stderr / value, 100))
            fields |= {f"{name}_low": value / factor, f"{name}_high": value * factor}
    return fields


def _fit_group(lives: Lives) -> MachineLog:
    failures, exposure = float(lives.counts[lives.failed].sum()), float(lives.counts @ (lives.ends - lives.entries))
    fields: dict[str, Any] = _weibull_fields(lives, 2) | dict.fromkeys(["mttr", "mttr_stderr", "repair_cv", "age"])
    fields |= (
        {"mtbf": exposure / failures, "mtbf_stderr": exposure / failures**1.5}
        if failures
        else {"mtbf": None, "mtbf_stderr": None}
    )
    running = round(lives.counts.sum() - failures)
    return MachineLog(
        lives.name,
        round(failures),
        down=False,
        other_stops=0,
        other_stop_time=0.0,
        unobserved=0.0,
        running=running,
        **fields,
    )


def _lives_between(name: str, starts: Floats, ends: Floats, renewals: Floats, end: float) -> tuple[Lives, float | None]:
    """From each repair or renewal to the next stop of either kind, and the age at the end. `renewals` has a row of
    start and end for each."""
    every = np.vstack([np.column_stack([starts, ends]), renewals])
    order = np.argsort(every[:, 0], kind="stable")
    stops, restarts = every[order, 0], np.maximum.accumulate(every[order, 1])
    lives, failed = (
        np.append(stops[1:], end)[: len(stops)] - restarts,
        np.append(order[1:] < len(starts), False)[: len(stops)],
    )
    age = None if not len(lives) or np.isnan(lives[-1]) else max(float(lives[-1]), 0.0)
    lives, failed = lives[lives > 0], failed[lives > 0]
    return Lives(name, lives, failed, np.ones(len(lives)), np.zeros(len(lives))), age


def _trend_fields(first: float, up_times: Floats, level: float) -> dict[str, Any]:
    """The last of the up times has not ended."""
    passed = first + np.append(0, np.cumsum(up_times))
    if (trend := trend_of(passed[:-1], float(passed[-1]))) is None:
        return {}
    fields: dict[str, Any] = {"trend_p_value": trend.p_value, "trend_shape": trend.shape}
    if trend.p_value < level:
        fields["trend"] = "worsening" if trend.shape > 1 else "improving"
        fields |= {"present_mtbf": trend.present_mtbf, "present_mtbf_stderr": trend.present_mtbf_stderr}
    return fields


def _fit_machine(outages: Outages, start: float | None, end: float, is_end_given: bool, level: float) -> MachineLog:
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

    trend = _trend_fields(float(first), lives, level)
    lives, failed = lives[lives > 0], failed[lives > 0]
    renewals = observed(outages.renewals)
    of_one_age, age = _lives_between(outages.name, starts, ends, renewals, end)
    mttr = float(repairs.mean()) if repairs.any() else None
    cv = float(repairs.std(ddof=1)) / mttr if mttr and len(repairs) > 1 else None
    spread = lives[failed].std(ddof=1) / lives[failed].mean() if failed.sum() >= 10 else 1
    mtbf_error = mtbf and float(mtbf * spread / math.sqrt(count))
    mttr_error = mttr and mttr * (1 if cv is None else cv) / math.sqrt(len(repairs))
    return MachineLog(
        name=outages.name,
        failures=len(starts),
        mtbf=mtbf,
        mtbf_stderr=mtbf_error,
        mttr=mttr,
        mttr_stderr=mttr_error,
        repair_cv=cv,
        age=age,
        down=down,
        other_stops=len(outages.other_stops),
        other_stop_time=float(np.nansum(outages.other_stops)),
        unobserved=unobserved,
        renewals=len(renewals),
        **_weibull_fields(of_one_age, FEWEST_FOR_WEIBULL),
        **trend,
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
    renewals: Collection[str] | None = None,
) -> LogFit:
    """Each machine's mtbf, mttr, spread of repairs and Weibull life. All time on shift outside failures is up.

    Args:
        log: a log of stops (start with end or duration), of states (time and state) or of bare failures (time), with
            a machine and a reason where it has them. Or a table of lives: each one's length and status, with a count,
            an age at entry and a group where it has them.
        failures: the states or reasons that are failures. Unless given, all stops are but those that are named as
            planned, and in a log of states those named like down, fault or failure.
        start: when a downtime log began; without it, the time before each machine's first stop is not used.
        end: when the log ended; its last entry unless given. Each machine's last up time is censored there.
        time_unit: into which timestamps are turned.
        read: how to read the table, where the guess is wrong.
        shifts, breaks, holidays: as the plant's keys; only time on shift then counts. They are on the clocks of
            the `timezone` in `read`.
        renewals: the states or reasons of other stops that leave a machine as new, or "none". Unless given, those
            that are named like a replacement or an overhaul do.

    Returns:
        Each machine's figures, and the keys to paste into a plant.

    Raises:
        InputError: if the file cannot be read, or an argument is out of range.
    """
    check_choice("time_unit", time_unit, list(SECONDS))
    table = InputTable(log, read)
    chosen = [[own] if isinstance(own, str) else own for own in (failures, renewals)]
    find_lives = life_columns if end is None else dated_life_columns
    if not (renewals or start or shifts) and (columns := find_lives(table.columns)):
        groups, has_unit = read_lives(table, columns, chosen[0], time_unit, end)
        return LogFit(tuple(map(_fit_group, groups)), time_unit if has_unit else None)
    found = read_log(table, chosen[0], chosen[1], time_unit)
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
    result = LogFit(
        tuple(_fit_machine(outages, begin, finish, end is not None, level_for(len(machines))) for outages in machines),
        clock,
    )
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
        renewals=clock(outages.renewals),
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
