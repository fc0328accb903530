"""What the monitor reports, and its alerts."""

from collections.abc import Iterable
from dataclasses import dataclass

from wearline._base.blocks import Block, Percent, TextTable
from wearline._base.estimates import Estimate, Outcome, number
from wearline._base.result import Result, by_name
from wearline.files._dates import shown_time


@dataclass(frozen=True)
class MachineUpdate:
    """One machine after the readings so far.

    Attributes:
        name: the machine's.
        level, drift, drift_sd, p05, p50, p95, p_fail: as in the answer of `life`.
        down: whether it has failed, or is at its threshold.
        silent: whether its sensor has fallen silent.
        buffer_level: of the buffer after it.
        window: how long it can be stopped; only with a horizon.
    """

    name: str
    level: float | None
    drift: float | None
    drift_sd: float | None
    p05: float
    p50: float
    p95: float
    p_fail: float | None
    down: bool
    silent: bool
    buffer_level: float | None
    window: float | None


@dataclass(frozen=True)
class Alert:
    """A limit that has been reached.

    Attributes:
        kind: "failure", "throughput", "silent", "sensor", or for the two marks of a rule "maintenance" and "early".
        name: the machine's; None for the whole line.
        active: False in the one update in which it clears.
        changed: whether it was raised or cleared in this update.
        message: in words.
    """

    kind: str
    name: str | None
    active: bool
    changed: bool
    message: str


@dataclass(frozen=True)
class Outlook:
    """The monitor's forecast.

    Attributes:
        horizon: how far it looks ahead.
        parts, profit: within the horizon.
    """

    horizon: float
    parts: Outcome
    profit: Outcome | None


@dataclass(frozen=True, repr=False)
class Update(Result):
    """The line's health after the readings so far. `throughput` is None unless it has speeds and buffers.

    Attributes:
        time: of the last reading.
        throughput, stderr: at present health; the error is None unless simulated.
        machines: each one's health.
        forecast: only with a horizon.
        alerts: those that are raised, or have just cleared.
        counts: of the readings used, and of each kind that was not.
        time_unit: the plant's, if it has one.
        notes: remarks on the plant's keys.
    """

    time: float | None
    throughput: float | None
    stderr: float | None
    machines: tuple[MachineUpdate, ...]
    forecast: Outlook | None
    alerts: tuple[Alert, ...]
    counts: dict[str, int]
    time_unit: str | None
    notes: tuple[str, ...] = ()

    _plot = "wear.update"

    def __getitem__(self, name: str) -> MachineUpdate:
        return by_name(self.machines, name)

    def _blocks(self) -> list[Block]:
        when = "before any reading" if self.time is None else f"at {shown_time(self.time, self.time_unit)}"
        lines = [
            f"The line {when}: "
            + ", ".join(f"{n:,} {kind.replace('_', ' ')}" for kind, n in self.counts.items() if n or kind == "readings")
        ]
        if self.throughput is not None:
            lines.append(f"Throughput at present health: {number(Estimate(self.throughput, self.stderr or 0))}")
        if self.forecast:
            parts = self.forecast.parts
            lines.append(
                f"Parts in the next {number(self.forecast.horizon)}: {number(parts)} "
                f"(90% of runs: {number(parts.p05)} to {number(parts.p95)})"
            )
        rows = [
            [
                m.name,
                "down" if m.down else "silent" if m.silent else "up",
                m.level,
                m.p05,
                m.p50,
                m.p95,
                Percent(m.p_fail),
                m.window,
            ]
            for m in self.machines
        ]
        header = ["Machine", "State", "Level", "Life 5%", "50%", "95%", "Fails soon", "Window"]
        return [
            "\n".join(lines),
            TextTable(header, rows),
            *(f"Alert: {alert.message}" for alert in self.alerts if alert.active),
            *self.notes,
        ]


# A condition: its kind, whose it is, whether it is past its limit, whether it is well back, and its words.
Condition = tuple[str, str | None, bool, bool, str]


def judge(conditions: Iterable[Condition], active: set[tuple[str, str | None]]) -> tuple[Alert, ...]:
    """An alert is raised at its limit, but clears only well back from it, so that it does not flap."""
    alerts = []
    for kind, name, past, back, message in conditions:
        was = (kind, name) in active
        now = past or (was and not back)
        if now:
            active.add((kind, name))
        else:
            active.discard((kind, name))
        if now or was:
            alerts.append(Alert(kind, name, now, now != was, message))
    return tuple(alerts)
