"""Long lines by decomposition."""

import numpy as np

from wearline._base.arrays import Floats, Records
from wearline._base.compiled import _core
from wearline._base.errors import AccuracyWarning, InputError, warn
from wearline._base.execution import Execution
from wearline.plant._access import place_of
from wearline.system._line import Line, Station
from wearline.system._methods import BASIC_KEYS, PAPER_LINE, Honours
from wearline.system._steady import BUFFER_FIGURES, LOSSES, Steady
from wearline.wear._distribution import Exponential, Never, variation_of

# The classical methods take the stops that reach a buffer to come at random, when they come in bursts, and so overrate
# the buffers. Dividing each by 1 + a·(1 − 2/machines)^b makes up for it. The pairs (a, b) were fitted to simulations
# of other random lines than those by which the errors are measured; see docs/background/lines.md.
SHRINKAGE = {"time": (0.32, 2.8), "operation": (0.31, 3.3)}
# Errors on the random lines of examples/validate_decomposition.py, as shares: the mean and the worst. A test holds
# the manual to these figures.
MEASURED_ERRORS = {"decomposition": (0.011, 0.038), "classical": (0.055, 0.178)}
HONOURS = Honours(
    BASIC_KEYS | {"material", "failures", "station", "cycle_cv", "repair_cv", "holds_part"},
    {"repair_crews": "a repair crew for every machine"},
)


def _equivalent(station: Station) -> tuple[float, float, float]:
    """The rate, mtbf and mttr of one exponential machine whose output has the station's mean and long-run variance."""
    mean = variance = 0.0
    for machine in station.machines:
        up = machine.availability
        mean += machine.rate * up
        variance += machine.rate * up * machine.cycle_cv**2
        if up < 1:
            variance += (
                machine.rate**2 * up**2 * (1 - up) * machine.mttr * (variation_of(machine.life) + machine.repair_cv**2)
            )
    if variance == 0:
        return mean, np.inf, 1.0
    # Uneven cycles alone need some down time to stand for them.
    rate = max(
        station.rate,
        mean * (1 + 0.2 * max(machine.cycle_cv for machine in station.machines)),
        mean * (1 + 1e-12),
    )
    up = mean / rate
    mttr = variance / (2 * rate**2 * up**2 * (1 - up))
    return rate, mttr * up / (1 - up), mttr


def is_exponential(line: Line) -> bool:
    """Whether the line is of the kind that the decomposition assumes."""
    simple = all(
        isinstance(u.life, Never) or (isinstance(u.life, Exponential) and u.repair_cv == 1) for u in line.machines
    )
    return (
        simple
        and len(line.machines) == len(line.stations)
        and line.plant.material == "flow"
        and not HONOURS.ignored(line)
    )


def outside_measured_range(line: Line) -> str | None:
    """How the line differs from those on which the decomposition's error was measured."""
    if obstacle := PAPER_LINE.obstacle(line):
        return obstacle
    if len(line.stations) == 1 or (len(line.stations) == 2 and is_exponential(line)):
        return None
    rates, sizes = [s.rate for s in line.stations], [s.buffer for s in line.stations[:-1]]
    repairs = [machine.mttr * station.rate for station in line.stations for machine in station.machines]
    reasons = {
        "it has whole parts, parallel machines, or lives or repairs that are not exponential": not is_exponential(line),
        "it has more than 50 machines": len(rates) > 50,
        "its rates are more than 30% apart": min(rates) < 0.7 * max(rates),
        "an availability is outside 0.75 to 0.98": not all(
            0.749 <= machine.availability <= 0.981 for machine in line.machines
        ),
        "a buffer is outside 3 to 30": not all(3 <= size <= 30 for size in sizes),
        "a repair lasts longer than 65 cycles": max(repairs) > 65,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def check_decomposable(line: Line, method: str) -> None:
    HONOURS.require(line, method, "auto")


def warn_if_unmeasured(reason: str | None) -> None:
    if reason:
        text = f"the decomposition's error has not been measured on a line like this, and may be large: {reason}"
        warn(text, AccuracyWarning)


class Decomposer:
    """Evaluates variants of one line, each from the last one's solution."""

    def __init__(self, line: Line, *, classical: bool = False, tolerance: float = 1e-6) -> None:
        self.line, self.classical, self.tolerance = line, classical, 1e-9 if classical else tolerance
        self.machines = np.array([_equivalent(station) for station in line.stations], _core.EXPONENTIAL_MACHINE)
        self._failures = _core.Failures.__members__[line.plant.failures]
        a, b = SHRINKAGE[line.plant.failures]
        self._shrinkage = 1.0 if classical else 1 + a * max(1 - 2 / len(line.stations), 0) ** b
        self._held = float(line.plant.material == "parts")  # A machine holds a part too.
        self._execution = Execution().core()
        self._last: _core.Decomposition | None = None

    def _solve(self, sizes: Floats, machines: Records) -> _core.Decomposition:
        buffers = ((sizes + self._held) / self._shrinkage).tolist()
        found = _core.Decomposition(
            machines, buffers, self._failures, self.classical, self.tolerance, self._last, self._execution
        )
        if not found.converged:
            raise NotConverged(
                f'{place_of(self.line.plant)}the decomposition did not converge on this line; use "simulation"'
            )
        self._last = found
        return found

    def throughput(self, sizes: Floats | None = None, line: Line | None = None) -> float:
        """With other buffers, or other machines."""
        machines = self.machines
        if line is not None:
            machines = machines.copy()
            for s, (station, own) in enumerate(zip(line.stations, self.line.stations, strict=True)):
                if station != own:
                    machines[s] = _equivalent(station)
        if len(machines) == 1:
            return (line or self.line).stations[0].isolated_rate
        return self._solve(self.line.sizes if sizes is None else sizes, machines).throughput

    def steady(self) -> Steady:
        line, sizes = self.line, self.line.sizes
        error = 0.0 if len(line.stations) == 1 or (len(sizes) == 1 and is_exponential(line)) else None
        if not len(sizes):
            no_losses = dict.fromkeys(LOSSES, np.zeros(len(line.machines)))
            return Steady(self.throughput(), dict.fromkeys(BUFFER_FIGURES, np.empty(0)), no_losses, error)
        found = self._solve(sizes, self.machines)
        solutions = found.buffers
        buffers = {name: np.array([getattr(own, name) for own in solutions]) for name in BUFFER_FIGURES}
        buffers["mean_level"] *= sizes / np.maximum((sizes + self._held) / self._shrinkage, 1e-300)
        # What a station loses is known from the throughput; the two buffers beside it say how that divides.
        sides = np.stack([[0, *(own.starved for own in solutions)], [*(own.blocked for own in solutions), 0]], axis=1)
        sides /= np.maximum(sides.sum(axis=1, keepdims=True), 1e-300)
        losses = []
        for station, side in zip(line.stations, sides, strict=True):
            lost = max(1 - found.throughput / station.isolated_rate, 0)
            losses += [
                side * lost * (machine.availability if line.plant.failures == "time" else 1)
                for machine in station.machines
            ]
        return Steady(found.throughput, buffers, dict(zip(LOSSES, np.transpose(losses), strict=True)), error)


class NotConverged(InputError):
    pass
