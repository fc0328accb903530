"""From features to the life that remains: kernel ridge regression gives a score, and the lives of left-out units at
each score give its distribution. Lives are shares of the typical one."""

import numpy as np
from scipy.linalg import block_diag, eigh, solve
from scipy.spatial.distance import cdist
from scipy.special import ndtr, stdtrit

from wearline._base.arrays import Floats, Ints
from wearline.plant._health_model import TABLE_SCORES, Regression

LANDMARKS, FOLDS, ROWS = 300, 10, 32
OFFSET = 0.02  # Added before the logarithm, so that the last moments of a life do not set the scale.
FURTHEST = 0.8  # In widths of the kernel.
PENALTIES = (1e-6, 1e-5, 1e-4, 1e-3)
OTHER_INDICES, TIME = 0.35, 1.5  # The weights of these features, beside 1 for the health index's.


def target_of(left: Floats) -> Floats:
    """It flattens for long lives, of which the sensors say little."""
    return np.tanh(left / 0.6)


def rounded(values: Floats, digits: int = 6) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel()]).reshape(values.shape)


def _whitening(features: Floats, indices: int) -> Floats:
    """Each index's averages are alike, and their small differences are its trend."""
    blocks = []
    for k, block in enumerate(np.split(features[:, :-1], indices, axis=1)):
        variances, axes = eigh(np.cov(block.T))
        blocks.append(axes / np.sqrt(variances + 1e-5 * variances[-1] + 1e-20) * (OTHER_INDICES if k else 1))
    return block_diag(*blocks, TIME / max(features[:, -1].std(), 1e-3))


def _kernel(points: Floats, landmarks: Floats) -> Floats:
    return np.exp(-cdist(points, landmarks, "sqeuclidean"))


def quantiles_at(scores: Floats, knots: Floats, table: Floats, normal_scores: Floats) -> Floats:
    """A row per score. Beyond the table's quantiles, the logarithm goes on straight."""
    rows = np.column_stack([np.interp(scores, knots, column) for column in table.T])
    position = np.interp(normal_scores, TABLE_SCORES, np.arange(len(TABLE_SCORES)))
    below = np.minimum(position.astype(int), len(TABLE_SCORES) - 2)
    logs = rows[:, below] + (position - below) * (rows[:, below + 1] - rows[:, below])
    logs += np.outer(rows[:, 4] - rows[:, 0], np.minimum(normal_scores - TABLE_SCORES[0], 0))
    logs += np.outer(rows[:, -1] - rows[:, -5], np.maximum(normal_scores - TABLE_SCORES[-1], 0))
    # The floor rises a little, so that quantiles stay apart.
    return np.maximum(np.exp(np.minimum(logs, 5)) - OFFSET, 1e-3 * ndtr(normal_scores))


class Learner:
    """One set of features at one width of the kernel. It fits any lives cheaply, with each fold of units left out."""

    def __init__(self, features: Floats, indices: int, units: Ints, sharpness: float, failed: int) -> None:
        self._failed = failed  # Units whose lives are known, and not drawn.
        self._lows, self._highs, self._centre = (rounded(own(features, axis=0)) for own in (np.min, np.max, np.mean))
        self._whitening = rounded(_whitening(features, indices) * np.sqrt(sharpness))
        points = (features - self._centre) @ self._whitening
        chosen = np.random.default_rng(0).permutation(len(points))[:LANDMARKS]
        self._landmarks = rounded(points[chosen], 4)
        variances, axes = eigh(_kernel(self._landmarks, self._landmarks))
        is_kept = variances > 1e-9 * variances[-1]
        self._basis = axes[:, is_kept] / np.sqrt(variances[is_kept])
        numbers = np.unique(units, return_inverse=True)[1]
        self._units = int(numbers.max()) + 1
        self._folds = [np.flatnonzero(numbers % FOLDS == k) for k in range(min(FOLDS, self._units))]
        self._designs = [_kernel(points[rows], self._landmarks) @ self._basis for rows in self._folds]
        self._grams = np.array([design.T @ design for design in self._designs])

    def _weights(self, targets: Floats, penalty: float) -> Floats:
        """With each fold left out, and last with none."""
        sums = np.array([design.T @ targets[rows] for design, rows in zip(self._designs, self._folds, strict=True)])
        gram = self._grams.sum(axis=0) + penalty * len(targets) * np.eye(sums.shape[1])
        pairs = zip([*self._grams, 0], [*sums, 0], strict=True)
        return np.array([solve(gram - own, sums.sum(axis=0) - part, assume_a="pos") for own, part in pairs])

    def scores(self, left: Floats, penalty: float) -> Floats:
        """Out of fold. They are targets, less their mean."""
        targets = target_of(left)
        scores = np.empty(len(left))
        for rows, design, own in zip(
            self._folds, self._designs, self._weights(targets - targets.mean(), penalty), strict=False
        ):
            scores[rows] = design @ own
        return scores

    def errors(self, left: Floats, penalty: float) -> Floats:
        return (self.scores(left, penalty) - target_of(left) + target_of(left).mean()) ** 2

    def table(self, scores: Floats, left: Floats) -> tuple[Floats, Floats]:
        """Scores, and at each the quantiles of the logarithm of the life. Few units widen them."""
        order = np.argsort(scores, kind="stable")
        scores, logs = scores[order], np.log(left[order] + OFFSET)
        groups = np.array_split(np.arange(len(logs)), int(np.clip(len(logs) // 25, 2, ROWS)))
        knots = np.array([scores[rows].mean() for rows in groups]) + 1e-9 * np.arange(len(groups))
        middles = np.array([np.median(logs[rows]) for rows in groups])
        middles = (np.maximum.accumulate(middles) + np.minimum.accumulate(middles[::-1])[::-1]) / 2
        misses = logs - np.interp(scores, knots, middles)
        reach = int(np.clip(round(150 / self._units), 1, 6))  # Neighbours on each side, to have enough lives.
        spans = [np.concatenate(groups[max(k - reach, 0) : k + reach + 1]) for k in range(len(groups))]
        widening = stdtrit(self._failed - 1, 0.95) / 1.645 * np.sqrt(1 + 1 / self._failed)
        return knots, middles[:, None] + widening * np.array(
            [np.quantile(misses[rows], ndtr(TABLE_SCORES)) for rows in spans]
        )

    def regression(self, left: Floats, penalty: float) -> Regression:
        targets, (knots, table) = target_of(left), self.table(self.scores(left, penalty), left)
        arrays = {"lows": self._lows, "highs": self._highs, "centre": self._centre, "whitening": self._whitening}
        arrays |= {"landmarks": self._landmarks, "scores": knots, "table": rounded(table, 4)}
        arrays["weights"] = self._basis @ self._weights(targets - targets.mean(), penalty)[-1]
        return Regression(**{name: own.tolist() for name, own in arrays.items()})


class Predictor:
    def __init__(self, regression: Regression) -> None:
        self._own = {name: np.array(value) for name, value in vars(regression).items()}

    def quantiles(self, features: Floats, normal_scores: Floats) -> Floats:
        own = self._own
        points = (np.clip(features, own["lows"], own["highs"]) - own["centre"]) @ own["whitening"]
        # Far from all landmarks the regression gives the mean life, even for a worn unit, so stay near the closest.
        nearest = own["landmarks"][cdist(points, own["landmarks"]).argmin(axis=1)]
        distances = np.linalg.norm(points - nearest, axis=1, keepdims=True)
        points = nearest + (points - nearest) * FURTHEST / np.maximum(distances, FURTHEST)
        return quantiles_at(
            _kernel(points, own["landmarks"]) @ own["weights"], own["scores"], own["table"], normal_scores
        )
