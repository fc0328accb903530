"""The paper's opportunity windows and recovery times, from the recursion."""

import math

from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, check_choice, check_number, warn
from wearline._base.execution import Execution
from wearline.analytic._recursion import HONOURS, start_recursion
from wearline.files._units import check_time
from wearline.plant._access import check_plant, place_of
from wearline.plant._plant import Plant
from wearline.system._build import line_of
from wearline.system._line import Line
from wearline.system._methods import PAPER_LINE
from wearline.system._orders import Stop

MAX_STOPS = 10_000


def last_slowest(rates: list[float]) -> int:
    least = min(rates) * (1 + 1e-9)
    return max(s for s, rate in enumerate(rates) if rate <= least)


class PaperWindows:
    """A line under the recursion, moving forward in time."""

    def __init__(self, line: Line, deterministic: bool) -> None:
        self.line, self.deterministic, self.machines = line, deterministic, line.machines
        self.slowest = last_slowest([station.rate for station in line.stations])
        self.rate = line.stations[self.slowest].rate
        self._station_of = [s for s, station in enumerate(line.stations) for _ in station.machines]
        # Windows are whole steps, so a step must not hold more than one part.
        self.state = start_recursion(line, min(1, 1 / self.rate), failures=not deterministic)
        self._execution = Execution().core()

    def _run(self, state: _core.Recursion, duration: float, machine: int | None = None) -> None:
        stops = [] if machine is None else [_core.Stop(machine, state.now, duration)]
        state.advance(duration, stops, 2**62, self._execution)

    def advance(self, duration: float, stopped: int | None = None) -> None:
        self._run(self.state, duration, stopped)

    def window(self, machine: int, margin: float) -> float:
        """The warm-up must fit in as well."""
        stopped, s = self.machines[machine], self._station_of[machine]
        if not self.deterministic:
            longest = self.state.window(machine, self.slowest, margin, self._execution)
        elif s == self.slowest:
            longest = 0.0
        else:
            shortfall = self.rate - (self.line.stations[s].rate - stopped.rate)
            stock = self.state.stock(machine, self.slowest) - margin
            longest = round_off(stock / shortfall) if shortfall > 1e-9 * self.rate else math.inf
        if self.line.plant.material == "parts":  # The first whole part after the stop has yet to travel.
            longest -= sum(
                max(1 / own.rate for own in station.machines) for station in self.line.stations[s : self.slowest]
            )
        return max(longest - stopped.description.warmup, 0.0)

    def warmup_after(self, machine: int, window: float) -> float:
        return self.machines[machine].description.warmup if window > 0 else 0.0

    def recovery(self, machine: int, window: float) -> float:
        if math.isinf(window):
            return math.inf
        trial, warmup = self.state.copy(), self.warmup_after(machine, window)
        self._run(trial, window + warmup, machine)
        return round_off(warmup + trial.recovery(machine, self.slowest, self._execution))

    def estimated_recovery(self, machine: int) -> float:
        """The paper's: all the places up to the slowest machine, at the least lead in speed on the way."""
        own, stations = self._station_of[machine], self.line.stations
        places = sum(station.buffer for station in stations[min(own, self.slowest) : max(own, self.slowest)])
        between = stations[own : self.slowest] if own < self.slowest else stations[self.slowest + 1 : own + 1]
        lead = min((station.rate for station in between), default=0) - self.rate
        return round_off(places / lead) if lead > 1e-9 * self.rate else math.inf


def round_off(time: float) -> float:
    """So that eleven cycles of 48 are 528."""
    return float(f"{time:.12g}")


def window_schedule(
    plant: Plant,
    machine: str,
    horizon: float | str,
    *,
    method: str = "stochastic",
    start: float | str = 0,
    margin: float = 0,
    recovery: str = "recursion",
) -> tuple[Stop, ...]:
    """The paper's repeating timetable for one machine: a window, then its recovery, again and again to the horizon.

    Pass the stops to `forecast` for their price. A sleep rule from `plan` usually gains far more.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        machine: its name.
        horizon: how far to look ahead: a number in the plant's unit of time, or a text like ``"8h"``.
        method: ``"deterministic"`` or ``"stochastic"``, as for `windows`.
        start: when the first window begins.
        margin: parts or free places to keep in reserve.
        recovery: ``"recursion"``, the time that the buffers take; or ``"paper"``, the estimate behind its Table 3.

    Returns:
        The stops, in order.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
    """
    check_plant(plant)
    horizon, margin = check_time("horizon", horizon, plant.time_unit), check_number("margin", margin, "not negative")
    is_estimated = check_choice("recovery", recovery, ["recursion", "paper"]) == "paper"
    now = check_time("start", start, plant.time_unit, "not negative")
    line = line_of(plant, "window_schedule")
    number = line.number_of(machine, "window_schedule")
    if obstacle := PAPER_LINE.obstacle(line):
        raise InputError(f"{place_of(plant)}the paper's timetable does not apply: {obstacle}; use plan or windows")
    paper = PaperWindows(line, check_choice("method", method, ["deterministic", "stochastic"]) == "deterministic")
    if method == "stochastic" and (ignored := HONOURS.ignored(line)):
        warn(f"the paper's windows ignore {' and '.join(ignored)}", AccuracyWarning)
    paper.advance(min(now, horizon))
    stops: list[Stop] = []
    while now < horizon:
        if len(stops) == MAX_STOPS:
            raise InputError(f"the timetable would have more than {MAX_STOPS:,} stops; ask for a shorter horizon")
        window = min(paper.window(number, margin), horizon - now)
        warmup = paper.warmup_after(number, window)
        pause = warmup + paper.estimated_recovery(number) if is_estimated else paper.recovery(number, window)
        if window > 0:
            stops.append(Stop(machine, now, window))
        now = round_off(now + window + pause)
        if window + pause == 0 or now >= horizon:
            break
        paper.advance(window + warmup, number)
        paper.advance(max(pause - warmup, 0))
    return tuple(stops)
