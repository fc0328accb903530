"""The search for the best split of buffer space, in whole places."""

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.estimates import estimate
from wearline._base.execution import Execution
from wearline.analytic._decomposition import Decomposer, NotConverged
from wearline.simulation._paired import PairedLongRuns
from wearline.system._line import Line
from wearline.system._methods import PAPER_LINE

POLISH_WORK, MOST_MOVES, MOST_ROUNDS = 3e9, 12, 8
GUESS_WORK = 3e8  # For trying every buffer once.


class Allocator:
    def __init__(self, line: Line, least: Floats, most: Floats, replications: int | None, execution: Execution) -> None:
        self.line, self.least, self.most = line, least, most
        self._replications, self._execution = replications, execution
        # On a long line, smaller gains are costly to find and far below the decomposition's own error.
        tolerance, self._least_gain = (1e-6, 3e-6) if len(least) <= 8 else (1e-5, 2e-4)
        self._decomposer = None if PAPER_LINE.obstacle(line) else Decomposer(line, tolerance=tolerance)
        self._short_runs: PairedLongRuns | None = None
        self._guesses: dict[bytes, float] = {}

    def sized(self, sizes: Floats) -> Line:
        return self.line.with_buffers(sizes.tolist(), [0.0] * len(sizes))

    def guess(self, sizes: Floats) -> float:
        """The decomposition's throughput, or else that of a few short runs on common random numbers. It only guides
        the search, so where it fails it guides elsewhere."""
        if self._decomposer is None:
            if self._short_runs is None:
                work, self._least_gain = GUESS_WORK / len(sizes), 3e-4
                self._short_runs = PairedLongRuns(self.sized(sizes), work, None, self._execution)
            if sizes.tobytes() not in self._guesses:
                self._guesses[sizes.tobytes()] = float(self._short_runs.rates(self.sized(sizes)).mean())
            return self._guesses[sizes.tobytes()]
        try:
            return self._decomposer.throughput(sizes) * self.line.share
        except NotConverged:
            return 0.0

    def spread(self, total: int, weights: Floats | None = None) -> Floats:
        """As nearly in proportion to `weights`, or as even, as the limits allow."""
        shares = np.ones(len(self.least)) if weights is None else weights + 0.01
        low, high = 0.0, total / shares.min() + 1
        for _ in range(100):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if np.clip(middle * shares, self.least, self.most).sum() <= total else (low, middle)
            )
        exact = np.clip(low * shares, self.least, self.most)
        sizes = np.floor(exact + 1e-9)
        # Of equal claims, those in the middle of the line go first.
        claims = np.where(sizes < self.most, exact - sizes - 1e-7 * np.abs(np.linspace(-1, 1, len(sizes))), -np.inf)
        sizes[np.argsort(-claims, kind="stable")[: round(total - sizes.sum())]] += 1
        return sizes

    def _margins(self, sizes: Floats, step: float) -> tuple[float, Floats, Floats]:
        """The throughput, and what each buffer gains by growing and loses by shrinking."""
        base, moves = self.guess(sizes), step * np.eye(len(sizes))
        gains = [
            self.guess(sizes + move) - base if sizes[b] + step <= self.most[b] else -np.inf
            for b, move in enumerate(moves)
        ]
        losses = [
            base - self.guess(sizes - move) if sizes[b] - step >= self.least[b] else np.inf
            for b, move in enumerate(moves)
        ]
        return base, np.array(gains), np.array(losses)

    def search(self, sizes: Floats) -> Floats:
        """Move places from the buffers that miss them least to those that gain most, many pairs at a time."""
        step = max(sizes.sum() // (3 * len(sizes)), 1)
        while len(sizes) > 1:
            base, gains, losses = self._margins(sizes, step)
            moves, taken = [], set[int]()
            for _, giver, taker in _pairs(gains, losses, len(sizes)):
                if gains[taker] > losses[giver] and not {giver, taker} & taken:
                    taken |= {giver, taker}
                    moves.append(_move(len(sizes), giver, taker, step))
            trials = [sum(moves[: len(moves) >> k]) for k in range(len(moves).bit_length())]
            trials += [_move(len(sizes), giver, taker, step) for _, giver, taker in _pairs(gains, losses, 4)[:12]]
            better = next((move for move in trials if self.guess(sizes + move) > base * (1 + self._least_gain)), None)
            if better is None and step == 1:
                break
            sizes, step = (sizes, step // 2) if better is None else (sizes + better, step)
        return sizes

    def polish(self, sizes: Floats) -> Floats:
        """By paired simulation: against an even split, and against the moves that the decomposition finds closest."""
        if len(sizes) < 2:
            return sizes
        total, stride = round(sizes.sum()), max(sizes.sum() // (12 * len(sizes)), 1)
        paired = PairedLongRuns(self.sized(sizes), POLISH_WORK / 15, self._replications, self._execution)
        even = self.spread(total)
        rivals = [even, self.spread(total, (sizes + even) / 2), self.spread(total, np.maximum(2 * sizes - even, 0))]
        own = paired.rates(self.sized(sizes))
        for _ in range(max(MOST_ROUNDS * 8 // max(len(sizes), 8), 2)):
            _, gains, losses = self._margins(sizes, stride)
            rivals += [
                sizes + _move(len(sizes), giver, taker, stride)
                for _, giver, taker in _pairs(gains, losses, 6)[:MOST_MOVES]
            ]
            few = max(len(own) // 8, 2)
            rivals.sort(key=lambda rival: -paired.rates(self.sized(rival), few).mean())
            tried = [(paired.rates(self.sized(rival)), rival) for rival in rivals[:2]]
            rates, rival = max(tried, key=lambda pair: pair[0].mean(), default=(own, sizes))
            if (gain := estimate(rates - own)).mean <= gain.stderr + 1e-9 * own.mean():
                break
            own, sizes, rivals = rates, rival, []
        return even if paired.rates(self.sized(even)).mean() > own.mean() else sizes


def _pairs(gains: Floats, losses: Floats, count: int) -> list[tuple[float, int, int]]:
    """(Net loss, giver, taker) among the `count` best of each, the best first."""
    givers, takers = (np.argsort(values, kind="stable")[:count].tolist() for values in (losses, -gains))
    return sorted((net, i, j) for i in givers for j in takers if i != j and (net := losses[i] - gains[j]) < np.inf)


def _move(size: int, giver: int, taker: int, step: float) -> Floats:
    move = np.zeros(size)
    move[[giver, taker]] = -step, step
    return move
