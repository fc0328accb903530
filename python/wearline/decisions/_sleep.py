"""The search for sleep rules."""

import dataclasses
import math

from wearline._base.execution import ReportProgress
from wearline.decisions._search import Search
from wearline.system._line import LineMachine
from wearline.system._orders import Orders, SleepRule, buffers_around

WORK = 4e10  # Shared out over the comparisons; racing uses a part of it.
MOST_CYCLES = 2500  # The floor keeps a machine's cycles of sleep within about this many in the horizon.


class SleepRuleSearch:
    def __init__(self, search: Search, machines: list[LineMachine], base: Orders) -> None:
        self.search, self.base, line = search, base, search.line
        self.whole = line.plant.material == "parts"
        made = search.horizon * min(station.rate for station in line.stations)
        self.floor = max(1.0 if self.whole else 0.25, made / MOST_CYCLES)
        self.sizes = {machine.name: buffers_around(line, machine.name) for machine in machines}
        self.sizes = {name: sizes for name, sizes in self.sizes.items() if 0.25 <= min(sizes) < math.inf}

    def _rule(self, name: str, *levels: float) -> SleepRule:
        """Levels that a person can set, within the floor and the buffer. At an end of the line one is idle."""

        def settable(level: float, size: float) -> float:
            level = self.floor if math.isinf(size) else max(level, self.floor)
            return min(float(round(level)) if self.whole else float(f"{level:.2g}"), size)

        parts, room = map(settable, levels, self.sizes[name])
        return SleepRule(name, parts, room)

    def _with(self, orders: Orders, name: str, rule: SleepRule | None) -> Orders:
        rules = {own.name: own for own in orders.sleep_rules} | {name: rule}
        return dataclasses.replace(orders, sleep_rules=tuple(own for key in self.sizes if (own := rules.get(key))))

    def _uniform(self, level: float) -> Orders:
        # Neighbours that each wait for more than half of their buffer would wait for ever.
        rules = tuple(self._rule(name, *(min(level, size / 2) for size in sizes)) for name, sizes in self.sizes.items())
        return dataclasses.replace(self.base, sleep_rules=rules)

    def _ladder(self) -> list[float]:
        largest = max(size for sizes in self.sizes.values() for size in sizes if size < math.inf)
        rungs = min(max(math.ceil(math.log2(max(largest / self.floor, 1))), 1), 8)
        return [self.floor * max(largest / self.floor, 1) ** (k / rungs) for k in range(rungs + 1)]

    def _neighbours(self, orders: Orders, name: str, stride: float) -> list[Orders]:
        rule = next((rule for rule in orders.sleep_rules if rule.name == name), None)
        if rule is None:
            return [self._with(orders, name, self._rule(name, level, level)) for level in self._ladder()]

        def moved(level: float, sign: int) -> float:
            return level + sign * max(self.whole, abs(level * stride**sign - level))

        moves = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)]
        rules = [self._rule(name, moved(rule.wake_parts, a), moved(rule.wake_room, b)) for a, b in moves]
        return [self._with(orders, name, other) for other in (None, *rules)]

    def run(self, report: ReportProgress) -> Orders:
        if not self.sizes:
            return self.base
        search, names = self.search, list(self.sizes)
        most = search.affordable(self._uniform(self.floor), WORK / (3 * 6 * len(names) + 10))
        if search.max_loss is None:
            orders = search.best(self.base, map(self._uniform, self._ladder()), most)
            return self._pruned(self._improve(orders, most, [2, 2, 1.4], report), most)

        # Under a cap, each rule should earn its share of the loss: charge for lost parts, less and less.
        orders = self.base
        cap, everywhere = search.max_loss, self._uniform(self.floor)
        gain = (search.samples(everywhere, most) - search.samples(self.base, most)).mean(axis=1)[0]
        charges = [abs(gain) / max(cap, search.loss(everywhere, most), 1e-9) * factor for factor in (4, 1, 0.3, 0)]
        for k, search.surcharge in enumerate(charges):
            orders = self._improve(orders, most, [1.6], lambda share, k=k: report((k + share) / len(charges)))  # type: ignore[misc]
        return self._pruned(search.best(orders, map(self._uniform, self._ladder()), most), most)

    def _pruned(self, orders: Orders, most: int) -> Orders:
        """A rule stays only if it shows a gain of its own."""
        for rule in orders.sleep_rules:
            without = self._with(orders, rule.name, None)
            if self.search.is_allowed(without, most):
                orders = self.search.best(without, [orders], most)
        return orders

    def _improve(self, orders: Orders, most: int, strides: list[float], report: ReportProgress) -> Orders:
        """One machine at a time. A machine that did not move is looked at again only with a finer stride."""
        settled: set[tuple[str, float]] = set()
        for k, stride in enumerate(strides):
            for i, name in enumerate(self.sizes):
                for _ in range(0 if (name, stride) in settled else 3):
                    before, orders = orders, self.search.best(orders, self._neighbours(orders, name, stride), most)
                    if orders == before:
                        settled.add((name, stride))
                        break
                report((k + (i + 1) / len(self.sizes)) / len(strides))
        return orders
