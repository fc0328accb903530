"""The permanent price of one stop, by paired simulation, and the longest stop at a given price."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline._base.errors import AccuracyWarning, InputError, warn
from wearline._base.estimates import Estimate, estimate
from wearline._base.execution import Execution
from wearline.decisions._paper_windows import last_slowest
from wearline.simulation._replicate import MAX_WORK, difference
from wearline.simulation._simulator import Simulator, work_per_time
from wearline.system._flows import pace_of
from wearline.system._line import Line
from wearline.system._methods import PLAIN_LINE
from wearline.system._money import Prices
from wearline.system._orders import Orders, Stop

PILOT, ALWAYS_RUN = 400, 100
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Price:
    """By replication. Energy and upkeep vary little, and may cover only the first ones."""

    parts_lost: Floats
    energy_saved: Floats
    upkeep_saved: Floats
    mean_lost: Floats  # By the mean of all stations.

    def money(self, prices: Prices) -> Estimate:
        output, saved = (
            estimate(-prices.profit(self.parts_lost, 0, 0)),
            -prices.profit(0, self.energy_saved, self.upkeep_saved),
        )
        if len(saved) == len(self.parts_lost):
            return estimate(saved - prices.profit(self.parts_lost, 0, 0))
        return Estimate(output.mean + saved.mean(), math.hypot(output.stderr, estimate(saved).stderr))


class StopPricer:
    """Stops that begin at `start`.

    In the end every machine loses the same number of parts, but at the end of the line buffers can hide that for a
    long time. The loss is measured at the weakest station, or as the mean of all stations where that settles sooner.
    Where parts do not all pass each station once, it is measured at the plant's end.
    """

    def __init__(self, line: Line, start: float, replications: int, execution: Execution) -> None:
        self.line, self.start, self._simulator = line, start, Simulator(line, execution)
        self.replications = replications if line.is_random else 2
        self.pilot = min(self.replications, max(PILOT, self.replications // 8))
        weakest = line.stations[last_slowest([station.isolated_rate for station in line.stations])]
        rates = np.array([machine.rate for machine in line.machines])
        at_weakest = [any(machine is own for own in weakest.machines) for machine in line.machines]
        self._measures = np.array([rates * at_weakest, rates / len(line.stations)])
        self.measure = 0
        self._is_plain = PLAIN_LINE.obstacle(line) is None
        self._is_monotone = self._is_plain and not line.crews_limit and len(line.machines) == len(line.stations)
        self._plain: dict[tuple[float, int], Floats] = {}
        self.cycle = 1 / min(station.rate for station in line.stations)
        if not self._is_plain:
            on_shift = line.map_machines(lambda machine: dataclasses.replace(machine, calendar=None))
            self.cycle = 1 / pace_of(on_shift).output
        repair = max((cause.mttr for m in line.machines for cause in m.causes if cause.can_fail), default=0)
        repair += sum(station.transfer_time for station in line.stations)
        stock = line.finite_places + sum(station.machines[0].makes for station in line.stations)
        stock += sum(own.station.level + 10 for own in line.buffers if own.station.buffer == math.inf)
        if not self._is_plain:  # A rare long repair must not make every run long; `settle` finds what is needed.
            repair = min(repair, stock * self.cycle / 2)
        self.settling = stock * self.cycle + repair + max(machine.description.warmup for machine in line.machines)
        if 30 * len(line.machines) * self.replications * (start + self.settling) * work_per_time(line) > MAX_WORK:
            raise InputError("pricing these windows is past the limit of work; ask for fewer machines or replications")

    def _totals(self, orders: Orders, horizon: float, chosen: Ints) -> Floats:
        if not self._is_plain:
            times = self._times_of_counting(horizon)
            runs = self._simulator.run(max([horizon, *times]), chosen.tolist(), orders, sample_times=times)
            made = [runs.sampled_output.mean(axis=1) if times else runs.parts] * 2
        else:
            runs = self._simulator.run(horizon, chosen.tolist(), orders, keep_shares=True)
            made = [(runs.working * weights).sum(axis=1) * horizon for weights in self._measures]
        return np.array([*made, runs.energy, runs.upkeep])

    def _times_of_counting(self, horizon: float) -> list[float]:
        """Output that comes in lumps or like clockwork hides a delay from any one count. So it is counted at many
        times after the horizon, at steps that fit no rhythm."""
        line = self.line
        lump: float = max(max(machine.makes, machine.description.batch) for machine in line.machines)
        lump = max(
            [lump, *(station.buffer for station in line.senders if station.transfer_time and station.buffer < math.inf)]
        )
        if lump == 1 and all(machine.cycle_cv for machine in line.machines):
            return []
        count, lumps = (200, 6) if line.is_random else (20_000, 40)
        span = line.after(horizon, lumps * lump * self.cycle) - horizon
        return (horizon + span * np.sort(np.arange(count) * _GOLDEN_RATIO % 1)).tolist()

    def price(self, machine: int, duration: float, count: int | None = None, longer: Price | None = None) -> Price:
        """A run that lost nothing in a `longer` stop loses nothing in this one, and need not be repeated."""
        # Few distinct horizons, so that the runs without a stop are shared.
        scheduled = max(
            float(own.scheduled(self.start + duration) - own.scheduled(self.start)) if own else duration
            for own in {machine.calendar for machine in self.line.machines}
        )
        steps = math.ceil(math.log1p(scheduled / self.settling) / math.log(1.25) + 1e-9)
        horizon = max(self.line.after(self.start, self.settling * 1.25**steps), self.start + duration)
        numbers = np.arange(count or self.replications)
        if (horizon, len(numbers)) not in self._plain:
            self._plain[horizon, len(numbers)] = self._totals(Orders(), horizon, numbers)
        plain, complete = self._plain[horizon, len(numbers)], len(numbers)
        if longer is not None and self._is_monotone:
            complete = min(complete, ALWAYS_RUN)
            numbers = numbers[(numbers < complete) | (longer.parts_lost != 0)]
        stopped = plain.copy()
        if duration:
            stop = Stop(self.line.machines[machine].name, self.start, duration)
            stopped[:, numbers] = self._totals(Orders(stops=(stop,)), horizon, numbers)
        *losses, energy, upkeep = difference(plain, stopped)
        return Price(losses[self.measure], energy[:complete], upkeep[:complete], losses[1])

    def settle(self, probes: list[tuple[int, float]]) -> None:
        """Lengthen the time after a stop until doubling it no longer changes the loss of these stops."""
        if not self.line.is_random:
            self.settling *= 4
            return

        def agree(first: list[Floats], second: list[Floats]) -> bool:
            changes = [(estimate(new - old), new.mean()) for old, new in zip(first, second, strict=True)]
            return all(abs(change.mean) <= max(0.03 * abs(loss), 2 * change.stderr) for change, loss in changes)

        tried: dict[float, list[Price]] = {}
        for _ in range(9):
            tried[self.settling] = [self.price(*probe, self.pilot) for probe in probes]
            losses = [[price.parts_lost for price in prices] for prices in tried.values()]
            if len(tried) > 1 and agree(*losses[-2:]):
                means = {time: [price.mean_lost for price in prices] for time, prices in list(tried.items())[1:-1]}
                early = [time for time, mean in means.items() if agree(mean, losses[-1])]
                self.settling, self.measure = (early[0], 1) if early else (0.75 * self.settling, 0)
                return
            self.settling *= 2
        warn("the loss from a stop was still changing at the longest horizon tried", AccuracyWarning)

    def longest_stop(self, machine: int, max_loss: float, guess: float) -> tuple[float, Price]:
        """A few runs find it roughly, and all of them finish."""
        prices: dict[float, Price] = {}

        def loss(duration: float, count: int | None = None) -> float:
            longer = min((known for known in prices if known > duration), default=math.nan)
            prices[duration] = self.price(machine, duration, count, prices.get(longer))
            return float(prices[duration].parts_lost.mean())

        guess, limits = max(guess, (max_loss or 1) * self.cycle), (1e-4 * self.cycle, 20 * self.settling + 4 * guess)
        if self.line.has_shifts:
            limits = (limits[0], self.line.after(self.start, limits[1]) - self.start)
        if not self.line.is_random:
            duration = _largest_within(loss, max_loss, guess, limits, 1e-6)[0]
        else:
            rough, power = _largest_within(lambda d: loss(d, self.pilot), max_loss, guess, limits, 0.15)
            prices.clear()
            slack = 0.08 if self._is_plain else 0.25  # At the plant's end the loss is too noisy to aim more closely.
            duration = (
                rough if math.isinf(rough) else _largest_within(loss, max_loss, 1.3 * rough, limits, slack, power)[0]
            )
        return duration, prices.get(duration) or self.price(machine, min(duration, limits[1]))

    def stderr_of(self, machine: int, duration: float, price: Price) -> float:
        """Of the longest stop: the standard error of its loss, over the slope of the loss there."""
        loss = estimate(price.parts_lost)
        if not 0 < duration < math.inf or not loss.mean > 0 or not loss.stderr:
            return 0.0
        shorter = float(self.price(machine, 0.7 * duration, longer=price).parts_lost.mean())
        power = math.log(max(shorter / loss.mean, 0.01)) / math.log(0.7)
        return duration * loss.stderr / loss.mean / max(power, 0.3)


def _largest_within(
    loss: Callable[[float], float],
    allowed: float,
    guess: float,
    limits: tuple[float, float],
    slack: float,
    power: float = 2,
) -> tuple[float, float]:
    """The largest duration whose loss is at most `allowed`, or within `slack` of it; and the loss's local exponent.

    It is the secant method on logarithms, since the loss grows like a power, kept inside a bracket.
    """
    low, high, last = 0.0, math.inf, (0.0, 0.0)
    for attempt in range(100):
        guess = min(max(guess, limits[0]), limits[1])
        found = loss(guess)
        low, high = (guess, high) if found <= allowed else (low, guess)
        if high == limits[0] or low == limits[1]:
            return (math.inf if low else 0.0), power
        if found > 0 and last[1] > 0 and guess != last[0]:
            power = min(max(math.log(found / last[1]) / math.log(guess / last[0]), 0.3), 1e9)
        if (0 < found <= allowed and found >= (1 - slack) * allowed) or low >= (1 - slack / 20) * high:
            break
        last = (guess, found)
        guess *= min(max((1 - slack / 2) * allowed / found, 1e-3) ** (1 / power), 4) if found > 0 else 4
        if not low < guess < high or (attempt > 3 and attempt % 2 and high < math.inf):
            guess = (low + high) / 2 if high < math.inf else 4 * low
    return low, power
