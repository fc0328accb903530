"""Choosing between sets of orders by racing them on common random numbers."""

from collections.abc import Iterable

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.estimates import estimate
from wearline._base.execution import Execution
from wearline.simulation._replicate import Job, Value
from wearline.simulation._simulator import SEARCH_REPLICATIONS, Simulator
from wearline.system._line import Line
from wearline.system._money import Prices
from wearline.system._orders import Orders

FEWEST, FIRST_ROUND, MOST = 32, 128, 2**16


class Search:
    """Maximises profit, with any `value` of the final state and less `surcharge` per part lost, among orders that
    lose at most `max_loss` parts."""

    def __init__(
        self,
        line: Line,
        horizon: float,
        max_loss: float | None,
        execution: Execution,
        value: Value | None = None,
        margin: float = 1.0,
    ) -> None:
        self.value, self._margin = value, margin
        self.line, self.horizon, self.max_loss, self.execution = line, horizon, max_loss, execution
        self.prices, self._simulator, self.surcharge = Prices.of(line), Simulator(line, execution), 0.0
        self._samples: dict[Orders, Floats] = {}

    def affordable(self, orders: Orders, work: float) -> int:
        """How many replications of these orders fit into `work`."""
        if not self.line.is_random:
            return 2
        return int(
            np.clip(
                work / Job(self.line, orders, self.horizon, None, 1, self.execution, self.value).work(), FEWEST, MOST
            )
        )

    def samples(self, orders: Orders, count: int) -> Floats:
        """Rows of profit and parts."""
        known = self._samples.get(orders, np.empty((2, 0)))
        if known.shape[1] < count:
            missing = range(SEARCH_REPLICATIONS + known.shape[1], SEARCH_REPLICATIONS + count)
            runs = self._simulator.run(self.horizon, missing, orders, keep_final_state=self.value is not None)
            profit = self.prices.profit(runs.good_parts, runs.energy, runs.upkeep)
            known = np.hstack([known, [profit + self.value(runs) if self.value else profit, runs.parts]])
            self._samples[orders] = known
        return known[:, :count]

    def worth(self, orders: Orders, count: int) -> Floats:
        return self.samples(orders, count)[0]

    def loss(self, orders: Orders, count: int) -> float:
        """Parts lost, on the safe side by two standard errors."""
        lost = estimate(self.samples(Orders(), count)[1] - self.samples(orders, count)[1])
        return lost.mean + 2 * lost.stderr

    def _scores(self, orders: Orders, count: int) -> Floats:
        profit, parts = self.samples(orders, count)
        return profit + self.surcharge * parts

    def is_allowed(self, orders: Orders, count: int) -> bool:
        return self.max_loss is None or self.loss(orders, count) <= self.max_loss + 1e-9

    def best(self, present: Orders, rivals: Iterable[Orders], most: int) -> Orders:
        """Each round takes four times the replications and keeps the better third of those still in doubt. The winner
        must then beat `present` by `margin` standard errors."""
        field = [orders for orders in dict.fromkeys(rivals) if orders != present]
        count = max(FIRST_ROUND, most // 16) if most >= FIRST_ROUND else min(most, max(most // 4, 8))
        while field:
            scores = {orders: self._scores(orders, count) for orders in [present, *field]}
            field = sorted((o for o in field if self.is_allowed(o, count)), key=lambda orders: -scores[orders].mean())
            leader = max([present, *field], key=lambda orders: scores[orders].mean())
            behind = {orders: estimate(scores[leader] - scores[orders]) for orders in scores}
            field = [orders for orders in field if behind[orders].mean <= 2 * behind[orders].stderr]
            lead = behind[present].mean - 1e-9 * abs(scores[present].mean())
            is_clear = field == [leader] and lead > 3 * behind[present].stderr and self.max_loss is None
            if count == most or is_clear:
                present = leader if lead > self._margin * behind[present].stderr else present
                break
            field, count = field[: len(field) // 3 + 1], min(4 * count, most)
        self._samples = {orders: self._samples[orders] for orders in (present, Orders()) if orders in self._samples}
        return present
