"""From the plant at its present health to the monitor's figures and alerts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from wearline._base.errors import InputError, check_number
from wearline._base.execution import Execution
from wearline.decisions._windows import windows
from wearline.files._units import check_rate, check_time
from wearline.line._forecast import forecast
from wearline.line._solver import Solver
from wearline.live._update import Condition, MachineUpdate, Outlook, Update, judge
from wearline.plant._access import has_signal, looks_like_line, looks_like_network
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.plant._rule_keys import marks_of
from wearline.system._build import line_of
from wearline.system._methods import PAPER_LINE
from wearline.system._steady import Steady
from wearline.wear._firing import standing
from wearline.wear._life import Lives, life
from wearline.wear._sensors import doubt_about

CALM_EVALUATIONS = 5
WHOLE_PLANT_PRECISION = 0.005  # Its long run is simulated part by part, and an update should take seconds.
COPIED = ("name", "level", "drift", "drift_sd", "p05", "p50", "p95", "p_fail")


def optional_time(name: str, value: float | str | None, plant: Plant) -> float | None:
    return None if value is None else check_time(name, value, plant.time_unit)


def _rule_conditions(plant: Plant) -> Iterator[Condition]:
    """An alert of a rule stands until the machine is renewed or down."""
    for machine in plant.machines:
        if (marks := marks_of(machine)) is None:
            continue
        for kind, mark, advice in (("maintenance", marks.order, "now"), ("early", marks.early, "in the next stop")):
            if mark is not None:
                own = standing(plant, machine, marks, mark)
                text = (
                    f'"{machine.name}" no longer awaits maintenance'
                    if own.is_well_before
                    else (
                        f'by its rule, {"order maintenance for" if advice == "now" else "maintain"} "{machine.name}" '
                        f"{advice}: {own.words}"
                    )
                )
                yield kind, machine.name, own.is_reached, own.is_well_before, text


@dataclass(frozen=True)
class Figures:
    plant: Plant
    lives: Lives
    steady: Steady | None
    outlook: Outlook | None
    windows: dict[str, float]


class Evaluator:
    """The arguments are those of `Monitor`."""

    def __init__(
        self,
        plant: Plant,
        horizon: float | str | None,
        within: float | str | None,
        alert_failure: float | None,
        alert_throughput: float | str | None,
        replications: int,
        execution: Execution,
    ) -> None:
        self._horizon = optional_time("horizon", horizon, plant)
        self._within = optional_time("within", within, plant) or self._horizon
        self._alert_failure = None if alert_failure is None else check_number("alert_failure", alert_failure)
        self._alert_throughput = (
            None if alert_throughput is None else check_rate("alert_throughput", alert_throughput, plant.time_unit)
        )
        if alert_failure is not None and (alert_failure > 1 or self._within is None):
            raise InputError("alert_failure must be a chance, at most 1, and needs the time `within` which it applies")
        self._solver = Solver(execution=execution)
        self._runs: dict[str, Any] = vars(execution) | {"replications": replications}
        is_asked, line = horizon is not None or alert_throughput is not None, None
        if is_asked or looks_like_line(plant):
            try:
                line = line_of(plant, "monitor")
            except InputError:
                if is_asked or not looks_like_network(plant):  # A network may be here for its lives alone.
                    raise
        if line and PAPER_LINE.obstacle(line.as_new()):
            self._solver = Solver(precision=WHOLE_PLANT_PRECISION, replications=16, execution=execution)
        self._is_line = line is not None
        # Those on old readings would go out of date.
        remarks = line.notes(follows_rules=True) if line else []
        passing = life(plant).notes if remarks else ()
        self._notes = tuple(text for text in remarks if text not in passing)
        self.counts_whole_parts = (line.plant if line else plant).material == "parts"
        self._last: Figures | None = None
        self._calm = 0  # Good evaluations in a row.
        self.restarted = False  # Whether a machine has come back since the last update.
        self.alerts: set[tuple[str, str | None]] = set()  # Those that are raised.

    def _figures(self, plant: Plant) -> Figures:
        steady = self._solver.solve(line_of(plant, "monitor").at_present_health())[1] if self._is_line else None
        outlook, lengths = None, {}
        if self._horizon is not None:
            ahead = forecast(plant, self._horizon, **self._runs)
            outlook = Outlook(self._horizon, ahead.parts, ahead.profit)
            lengths = {own.name: own.window for own in windows(plant, **self._runs).machines}
        return Figures(plant, life(plant, within=self._within), steady, outlook, lengths)

    def _throughput_condition(self, steady: Steady, limit: float, is_new: bool) -> Condition:
        rate, margin = steady.throughput, 0.03 * limit + 3 * (steady.stderr or 0)
        # One noisy reading near a threshold moves the throughput by more than any sensible margin.
        self._calm = self._calm + is_new if rate > limit + margin else 0
        back = self._calm >= CALM_EVALUATIONS or (self._calm > 0 and self.restarted)
        return "throughput", None, rate <= limit, back, f"the throughput is {rate:.4g}"

    def update(self, plant: Plant, time: float | None, silences: list[bool], counts: dict[str, int]) -> Update:
        last = self._last
        found = self._last = last if last and last.plant is plant else self._figures(plant)
        steady, machines, conditions = found.steady, [], list[Condition]()
        lives = (*found.lives.machines, *found.lives.modes)
        for keys, own, silent in zip(modes_apart(plant).machines, lives, silences, strict=True):
            figures = {key: getattr(own, key) for key in COPIED}
            figures["window"] = found.windows.get(own.name)
            machines.append(MachineUpdate(**figures, down=own.p95 == 0, silent=silent, buffer_level=keys.buffer_level))
            text = f'the sensor of "{own.name}" is {"silent" if silent else "heard again"}'
            conditions.append(("silent", own.name, silent, not silent, text))
            doubt = doubt_about(keys)
            text = f'the signal of "{own.name}" {doubt or "counts again"}'
            conditions.append(("sensor", own.name, doubt is not None, doubt is None, text))
            is_jam = len(machines) > len(plant.machines) and not (has_signal(keys) or keys.weibull_scale)
            if (limit := self._alert_failure) and own.p_fail is not None and not is_jam:  # That risk never changes.
                text = f'"{own.name}" fails within {self._within:g} with a chance of {own.p_fail:.0%}'
                conditions.append(("failure", own.name, own.p_fail >= limit, own.p_fail < limit / 4, text))
        conditions += _rule_conditions(modes_apart(plant))
        if steady and self._alert_throughput:
            conditions.append(self._throughput_condition(steady, self._alert_throughput, found is not last))
        alerts = judge(conditions, self.alerts)
        rate, stderr = (steady.throughput, steady.stderr) if steady else (None, None)
        return Update(time, rate, stderr, tuple(machines), found.outlook, alerts, counts, plant.time_unit, self._notes)
