"""Long lines by decomposition."""

import numpy as np

from wearline import _core
from wearline._arrays import Floats
from wearline._errors import AccuracyWarning, InputError, warn
from wearline._execution import Execution
from wearline.line._phases import variation_of
from wearline.line._serial import Line, Station
from wearline.line._steady import Steady
from wearline.wear._distribution import Exponential, Never

# The classical methods take the stops that reach a buffer to come at random, when they come in bursts, and so overrate
# the buffers. Dividing each by 1 + a·(1 − 2/machines)^b makes up for it. The pairs (a, b) were fitted to simulations
# of other random lines than those by which the errors are measured; see docs/background/lines.md.
SHRINKAGE = {"time": (0.32, 2.8), "operation": (0.31, 3.3)}


def _equivalent(station: Station) -> tuple[float, float, float]:
    """The rate, mtbf and mttr of one exponential machine whose output has the station's mean and long-run variance."""
    mean = variance = 0.0
    for unit in station.units:
        up = unit.availability
        mean += unit.rate * up
        variance += unit.rate * up * unit.keys.cycle_cv**2
        if up < 1:
            variance += unit.rate**2 * up**2 * (1 - up) * unit.mttr * (variation_of(unit.life) + unit.keys.repair_cv**2)
    if variance == 0:
        return mean, np.inf, 1.0
    # Uneven cycles alone need some down time to stand for them.
    rate = max(station.rate, mean * (1 + 0.2 * max(unit.keys.cycle_cv for unit in station.units)), mean * (1 + 1e-12))
    up = mean / rate
    mttr = variance / (2 * rate**2 * up**2 * (1 - up))
    return rate, mttr * up / (1 - up), mttr


def is_exponential(line: Line) -> bool:
    """Whether the line is of the kind that the decomposition assumes."""
    simple = all(
        isinstance(u.life, Never) or (isinstance(u.life, Exponential) and u.keys.repair_cv == 1) for u in line.units
    )
    return simple and len(line.units) == len(line.stations) and line.plant.material == "flow" and not line.crews_limit


def outside_measured_range(line: Line) -> str | None:
    """How the line differs from those on which the decomposition's error was measured."""
    if len(line.stations) == 1 or (len(line.stations) == 2 and is_exponential(line)):
        return None
    rates, sizes = [s.rate for s in line.stations], [s.buffer for s in line.stations[:-1]]
    repairs = [unit.mttr * station.rate for station in line.stations for unit in station.units]
    reasons = {
        "it has whole parts, parallel machines, or lives or repairs that are not exponential": not is_exponential(line),
        "it has more than 50 machines": len(rates) > 50,
        "its rates are more than 30% apart": min(rates) < 0.7 * max(rates),
        "an availability is outside 0.75 to 0.98": not all(0.749 <= unit.availability <= 0.981 for unit in line.units),
        "a buffer is outside 3 to 30": not all(3 <= size <= 30 for size in sizes),
        "a repair lasts longer than 65 cycles": max(repairs) > 65,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def check_decomposable(line: Line, method: str) -> None:
    if line.crews_limit:
        raise InputError(
            f'{line.plant._place()}the method "{method}" does not apply: it needs a repair crew for every machine; '
            'use "auto"'
        )


def warn_if_unmeasured(reason: str | None) -> None:
    if reason:
        text = f"the decomposition's error has not been measured on a line like this, and may be large: {reason}"
        warn(text, AccuracyWarning)


class Decomposer:
    """Evaluates variants of one line, each from the last one's solution."""

    def __init__(self, line: Line, *, classical: bool = False, tolerance: float = 1e-6) -> None:
        self.line, self.classical, self.tolerance = line, classical, 1e-9 if classical else tolerance
        self.machines = np.array([_equivalent(station) for station in line.stations])
        self._failures = _core.Failures.__members__[line.plant.failures]
        a, b = SHRINKAGE[line.plant.failures]
        self._shrinkage = 1.0 if classical else 1 + a * max(1 - 2 / len(line.stations), 0) ** b
        self._held = float(line.plant.material == "parts")  # A machine holds a part too.
        self._execution = Execution().core()
        self._last: _core.Decomposition | None = None

    def _solve(self, sizes: Floats, machines: Floats) -> _core.Decomposition:
        buffers = ((sizes + self._held) / self._shrinkage).tolist()
        found = _core.Decomposition(
            machines, buffers, self._failures, self.classical, self.tolerance, self._last, self._execution
        )
        if not found.converged:
            raise NotConverged(
                f'{self.line.plant._place()}the decomposition did not converge on this line; use "simulation"'
            )
        self._last = found
        return found

    def throughput(self, sizes: Floats | None = None, line: Line | None = None) -> float:
        """With other buffers, or other machines."""
        machines = self.machines
        if line is not None:
            pairs = zip(line.stations, self.line.stations, machines, strict=True)
            machines = np.array([row if station == own else _equivalent(station) for station, own, row in pairs])
        if len(machines) == 1:
            return (line or self.line).stations[0].isolated_rate
        return self._solve(self.line.sizes if sizes is None else sizes, machines).throughput

    def steady(self) -> Steady:
        line, sizes = self.line, self.line.sizes
        error = 0.0 if len(line.stations) == 1 or (len(sizes) == 1 and is_exponential(line)) else None
        if not len(sizes):
            return Steady(self.throughput(), np.empty((0, 3)), np.zeros((len(line.units), 2)), error)
        found = self._solve(sizes, self.machines)
        buffers = found.buffers().reshape(-1, 5)
        buffers[:, 0] *= sizes / np.maximum((sizes + self._held) / self._shrinkage, 1e-300)
        # What a station loses is known from the throughput; the two buffers beside it say how that divides.
        sides = np.stack([np.append(0, buffers[:, 3]), np.append(buffers[:, 4], 0)], axis=1)
        sides /= np.maximum(sides.sum(axis=1, keepdims=True), 1e-300)
        losses = []
        for station, side in zip(line.stations, sides, strict=True):
            lost = max(1 - found.throughput / station.isolated_rate, 0)
            losses += [
                side * lost * (unit.availability if line.plant.failures == "time" else 1) for unit in station.units
            ]
        return Steady(found.throughput, buffers[:, :3], np.array(losses), error)


class NotConverged(InputError):
    pass
