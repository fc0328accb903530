"""The question `schedule`: the paper's timetable of repeated windows, and its price."""

from dataclasses import dataclass

from wearline._base.blocks import Block, TextTable
from wearline._base.errors import InputError
from wearline._base.estimates import Estimate, number
from wearline._base.result import Result
from wearline.decisions._paper_windows import window_schedule
from wearline.files._units import check_time
from wearline.line._forecast import forecast
from wearline.plant._plant import Plant
from wearline.system._orders import Stop

MOST_SHOWN = 40


@dataclass(frozen=True, repr=False)
class WindowSchedule(Result):
    """The answer of `schedule`.

    Attributes:
        machine, method, recovery, horizon: as they were asked for.
        stops: in order.
        parts, profit: by the horizon with these stops, simulated. Money is None if the plant lacks its keys.
        parts_lost, profit_gain: against no stops; None if there are none.
        time_unit: the plant's, if it has one.
    """

    machine: str
    method: str
    recovery: str
    horizon: float
    stops: tuple[Stop, ...]
    parts: Estimate
    profit: Estimate | None
    parts_lost: Estimate | None
    profit_gain: Estimate | None
    time_unit: str | None

    _rows = "stops"
    _plot = "decisions.schedule"

    def _blocks(self) -> list[Block]:
        if not self.stops:
            return [f'"{self.machine}" has no window: it is the slowest machine, or the buffers give it no room.']
        unit, how = (
            f" ({self.time_unit})" if self.time_unit else "",
            "paper's estimate" if self.recovery == "paper" else "recursion",
        )
        rows = [[k, stop.start, stop.duration] for k, stop in enumerate(self.stops[:MOST_SHOWN], 1)]
        more = [f"And {len(self.stops) - MOST_SHOWN:,} more; --json has them all."] * (len(self.stops) > MOST_SHOWN)
        money = f", and change the profit by {number(self.profit_gain)}" if self.profit_gain else ""
        return [
            f'Repeated {self.method} windows of "{self.machine}", each after a recovery by the {how}.',
            TextTable(["Stop", f"Start{unit}", f"Window{unit}"], rows),
            *more,
            f"By simulation they lose {number(self.parts_lost)} parts by {number(self.horizon)}{money}. A sleep rule "
            "from plan usually gains far more.",
        ]


def schedule(
    plant: Plant,
    machine: str,
    horizon: float | str,
    *,
    method: str = "stochastic",
    start: float | str = 0,
    margin: float = 0,
    recovery: str = "recursion",
    replications: int = 2000,
    seed: int = 0,
    threads: int | None = None,
) -> WindowSchedule:
    """The stops of `window_schedule`, with what they cost and gain by `forecast`.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        machine, horizon, method, start, margin, recovery: as for `window_schedule`.
        replications: how many runs price the stops.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        The stops and their price.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.
    """
    stops = window_schedule(plant, machine, horizon, method=method, start=start, margin=margin, recovery=recovery)
    end = check_time("horizon", horizon, plant.time_unit)
    if check_time("start", start, plant.time_unit, "not negative") >= end:
        raise InputError(f"start is {start}; it must be before the horizon, {horizon}")
    priced = forecast(plant, end, stops=stops, replications=replications, seed=seed, threads=threads)
    figures = (priced.parts, priced.profit, priced.parts_lost, priced.profit_gain)
    return WindowSchedule(machine, method, recovery, end, stops, *figures, plant.time_unit)
