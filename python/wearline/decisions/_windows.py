"""The question `windows`: how long each machine can be stopped, and at what price."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Briefing, TextTable
from wearline._base.errors import DataWarning, check_choice, check_number, check_whole, warn
from wearline._base.estimates import Estimate, Outcome, estimate, number, outcome
from wearline._base.execution import Execution, progress
from wearline._base.result import Result, by_name
from wearline.analytic._recursion import HONOURS
from wearline.decisions._paper_windows import PaperWindows
from wearline.decisions._stop_price import StopPricer
from wearline.files._units import check_time
from wearline.plant._access import check_plant
from wearline.plant._plant import Plant
from wearline.system._build import line_of
from wearline.system._line import Line
from wearline.system._methods import PAPER_LINE
from wearline.system._money import Prices

METHODS = ("risk", "deterministic", "stochastic")
MAX_LOSS, REPLICATIONS = 0.1, 3000


@dataclass(frozen=True)
class Window:
    """One machine's stop.

    Attributes:
        name: the machine's.
        window: the time switched off; infinite where parallel partners can carry the line alone.
        recovery: after the window. Infinite for the slowest machine, and where the buffers never refill. None
            where the paper's recursion does not apply to the plant.
        parts_lost: for good.
        energy_saved_kwh, profit_gain: of the stop; None if the plant lacks the keys for them.
        window_stderr: None for the paper's windows, which are not simulated.
    """

    name: str
    window: float
    recovery: float | None
    parts_lost: Outcome
    energy_saved_kwh: Estimate | None
    profit_gain: Estimate | None
    window_stderr: float | None


class _Pricing(NamedTuple):
    """What it takes to price other stops in the same way."""

    line: Line
    settling: float
    measure: int
    execution: Execution


@dataclass(frozen=True, repr=False)
class Windows(Result):
    """The answer of `windows`. Each window is for that machine alone; ``windows["M6"]`` is one machine's.

    Attributes:
        method, start, max_loss, margin: as they were asked for.
        slowest: the machine or station that must be kept running; beyond the paper's lines, the one with the
            shortest window.
        time_unit: the plant's, if it has one.
        machines: each one's window.
        notes: remarks for the reader.
    """

    method: str
    start: float
    max_loss: float | None
    margin: float
    slowest: str
    time_unit: str | None
    machines: tuple[Window, ...]
    notes: tuple[str, ...]
    _pricing: _Pricing = field(compare=False)

    _plot = "decisions.windows"

    def __getitem__(self, name: str) -> Window:
        return by_name(self.machines, name)

    def loss_curve(self, name: str, durations: Iterable[float], replications: int = 1000) -> tuple[Floats, Floats]:
        """The parts lost for good by stops of these lengths, and their standard errors.

        Args:
            name: the machine's.
            durations: the lengths of the stops.
            replications: how many runs to simulate.

        Returns:
            Two arrays, with a value for each duration.

        Raises:
            InputError: if there is no such machine, or an argument is out of range.
        """
        line, settling, measure, execution = self._pricing
        pricer = StopPricer(line, self.start, check_whole("replications", replications, 2), execution)
        pricer.settling, pricer.measure, machine = settling, measure, line.number_of(name, "loss_curve")
        losses = [
            estimate(pricer.price(machine, check_number("a duration", d, "not negative")).parts_lost) for d in durations
        ]
        return np.array([loss.mean for loss in losses]), np.array([loss.stderr for loss in losses])

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import rows_by_machine

        return rows_by_machine(self)

    def _briefing(self, say_time: Callable[[float], str]) -> Briefing:
        return Briefing("How long each machine can be stopped now, at a cost of at most a tenth of a part.")

    def _blocks(self) -> list[Block]:
        when = f"at {number(self.start)}" if self.start else "now"
        rule = f"with an expected loss of at most {number(self.max_loss)} parts (--max-loss)"
        if self.max_loss is None:
            rule = f'before the buffers to "{self.slowest}", the slowest, run out ({self.method} method)'
        unit = f" ({self.time_unit})" if self.time_unit else ""
        header = [
            "Machine",
            f"Window{unit}",
            f"Recovery{unit}",
            "Parts lost for good",
            "Energy saved (kWh)",
            "Net money",
        ]
        rows = [
            [
                m.name,
                Estimate(m.window, m.window_stderr or 0) if m.window < math.inf else "unlimited",
                m.recovery,
                m.parts_lost,
                m.energy_saved_kwh,
                m.profit_gain,
            ]
            for m in self.machines
        ]
        return [f"How long each machine alone can be stopped {when}, {rule}.", TextTable(header, rows), *self.notes]


def _useful_stops(pricer: StopPricer, chosen: list[int], allowed: float) -> list[str]:
    """Where no window lasts a cycle: what it costs to stop for as long as a repair takes, which is long enough to do
    something."""
    line = pricer.line
    repairs = [line.machines[m].mttr for m in chosen if line.machines[m].can_fail]
    length = float(f"{np.median(repairs) if repairs else 10 * pricer.cycle:.2g}")
    costs = {line.machines[m].name: estimate(pricer.price(m, length, pricer.pilot).parts_lost) for m in chosen}
    cheapest = sorted(costs, key=lambda name: costs[name].mean)[:3]
    least = costs[cheapest[0]]
    if (enough := least.mean + 2 * least.stderr) <= allowed:
        return []
    step = 10 ** math.floor(math.log10(enough))
    listed = ", ".join(f"{number(costs[name], 3)} parts at {name}" for name in cheapest)
    return [
        f"No useful stop is that cheap. One of {length:g} {line.plant.time_unit or 'units of time'} costs {listed}. "
        f"Try --max-loss {math.ceil(enough / step) * step:.10g}."
    ]


def windows(
    plant: Plant,
    *,
    method: str = "risk",
    max_loss: float | None = None,
    margin: float = 0,
    start: float | str = 0,
    machines: Iterable[str] | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    threads: int | None = None,
) -> Windows:
    """The opportunity window of each machine, its recovery time and its simulated price.

    A window is the time switched off; the machine's warm-up follows it and is allowed for.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        method: ``"risk"``, the longest stop whose expected permanent loss is at most `max_loss`; or the paper's
            ``"deterministic"`` or ``"stochastic"`` window, until the buffers to the slowest machine run out.
        max_loss: in parts, for ``"risk"``; 0.1 unless given.
        margin: parts or free places to keep in reserve.
        start: when the stop begins.
        machines: the names to answer for; all unless given.
        replications: the runs that price each stop.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.

    Returns:
        Each machine's window, recovery time and price.

    Raises:
        InputError: if the plant lacks a key that this needs, or an argument is out of range.

    >>> import wearline as wl
    >>> saw = wl.Machine(name="Saw", rate=2, buffer=10, buffer_level=6)
    >>> wl.windows(wl.Plant(machines=[saw, wl.Machine(name="Lathe", rate=1)]), method="deterministic")["Saw"].window
    6.0
    """
    check_plant(plant)
    check_choice("method", method, METHODS)
    margin, start = (
        check_number("margin", margin, "not negative"),
        check_time("start", start, plant.time_unit, "not negative"),
    )
    allowed = MAX_LOSS if max_loss is None else check_number("max_loss", max_loss, "not negative")
    if max_loss is not None and method != "risk":
        warn(f'max_loss has no effect on the method "{method}"', DataWarning)
    line, execution = line_of(plant, "windows"), Execution(seed, threads)
    chosen = line.numbers_of(machines, "windows")
    if method != "risk":
        PAPER_LINE.require(line, method, "risk")
    prices, paper = (
        Prices.of(line),
        None if PAPER_LINE.obstacle(line) else PaperWindows(line, method == "deterministic"),
    )
    pricer = StopPricer(line, start, check_whole("replications", replications, 2, 10**6), execution)
    if paper:
        paper.advance(start)

    found = []
    with progress("Pricing stops") as report:
        lengths = {m: paper.window(m, 0 if method == "risk" else margin) if paper else 4 * pricer.cycle for m in chosen}
        finite = {m: length if length < math.inf else pricer.settling for m, length in lengths.items()}
        pricer.settle(
            [
                (m, max(finite[m], pricer.cycle))
                for m in dict.fromkeys([chosen[0], chosen[len(chosen) // 2], chosen[-1]])
            ]
        )
        for m in chosen:
            window, price, stderr = lengths[m], None, None
            if method == "risk":
                window, price = pricer.longest_stop(m, allowed, finite[m] / 4)
                stderr = pricer.stderr_of(m, window, price)
                window, price = (max(window - margin * pricer.cycle, 0), None) if margin else (window, price)
            price = price or pricer.price(m, window if window < math.inf else pricer.settling)
            energy = None if prices.lacks_energy else estimate(price.energy_saved * prices.hours)
            gain = None if prices.lacks_profit else price.money(prices)
            if math.isinf(window):
                energy = gain = None  # They grow with the stop.
            name, recovery = line.machines[m].name, paper.recovery(m, window) if paper else None
            found.append(Window(name, window, recovery, outcome(price.parts_lost), energy, gain, stderr))
            report(len(found) / len(chosen))

    slowest = line.stations[paper.slowest].name if paper else min(found, key=lambda own: own.window).name
    notes, cap = [*prices.notes(line, "windows"), *line.notes()], allowed if method == "risk" else None
    if paper and (ignored := HONOURS.ignored(line)):
        affected = "windows and recovery times" if method == "stochastic" else "recovery times"
        notes.append(f"The {affected} come from the paper's recursion, which ignores {' and '.join(ignored)}.")
    if line.plant.material == "parts" and not any(machine.description.holds_part for machine in line.machines):
        notes.append(
            "All machines start empty, which lengthens the windows of those that have yet to get a part. If the line "
            "is running, give each machine that has a part in hand holds_part = true."
        )
    if method == "risk" and line.sizes.any() and max(own.window for own in found) < pricer.cycle:
        notes += _useful_stops(pricer, chosen, allowed)
    return Windows(
        method,
        start,
        cap,
        margin,
        slowest,
        plant.time_unit,
        tuple(found),
        tuple(notes),
        _Pricing(line, pricer.settling, pricer.measure, execution),
    )
