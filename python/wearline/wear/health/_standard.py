"""Sensors as departures from how a healthy unit reads under the same operating conditions."""

import itertools

import numpy as np

from wearline._base.arrays import Bools, Floats, Ints
from wearline.plant._health_model import Regime, Standard

MOST_STEPS, FEWEST_ROWS = 12, 20
STEP_GAP = 0.04  # On a scale from -1 to 1: values this far apart are different steps.
KNEE = 12.0  # Departures of more spreads than this are compressed, so that a burst does not outweigh a trend.


def _scaled(conditions: Floats, lows: Floats, highs: Floats) -> Floats:
    return (2 * conditions - lows - highs) / np.where(highs > lows, highs - lows, np.maximum(np.abs(highs), 1))


def _terms(smooth: Floats) -> Floats:
    smooth = np.clip(smooth, -1.2, 1.2)
    pairs = itertools.combinations_with_replacement(smooth.T, 2)
    return np.column_stack([np.ones(len(smooth)), smooth, smooth**3, *(first * second for first, second in pairs)])


def _steps(values: Floats) -> Floats | None:
    """Each value as the middle of its step; None if they do not come in a few narrow steps."""
    ordered = np.sort(values)
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > STEP_GAP)
    lows, highs = ordered[firsts], ordered[np.append(firsts[1:], len(ordered)) - 1]
    if len(firsts) > MOST_STEPS or np.max(highs - lows) > 2 * STEP_GAP:
        return None
    return ((lows + highs) / 2)[np.searchsorted(lows, values, side="right") - 1]


def _nearest(settings: Floats, known: Floats) -> tuple[Ints, Floats]:
    distances = np.array([np.abs(settings - own).max(axis=1, initial=0) for own in known])
    return distances.argmin(axis=0), distances.min(axis=0)


def _regime(setting: Floats, terms: Floats, sensors: Floats, is_healthy: Bools) -> Regime:
    coefficients, gains = np.zeros((terms.shape[1], sensors.shape[1])), np.zeros(sensors.shape[1])
    for j, values in enumerate(sensors.T):
        is_read = ~np.isnan(values)
        rows = is_read & is_healthy if np.sum(is_read & is_healthy) >= FEWEST_ROWS else is_read
        if rows.sum() < 3:
            continue
        own, middle = terms[rows], float(np.median(values[rows]))
        ridge = 1e-6 * len(own) * np.diag(np.arange(own.shape[1]) > 0)
        coefficients[:, j] = np.linalg.solve(own.T @ own + ridge, own.T @ (values[rows] - middle))
        coefficients[0, j] += middle
        left = values - terms @ coefficients[:, j]
        spread = max(left[rows].std(), 0.02 * left[is_read].std())
        gains[j] = 1 / spread if spread > 1e-10 * np.abs(values[is_read]).max() + 1e-25 else 0
    return Regime(
        setting=setting.tolist(), coefficients=tuple(map(tuple, coefficients.tolist())), gains=tuple(gains.tolist())
    )


def learn_standard(conditions: Floats, sensors: Floats, is_healthy: Bools) -> Standard:
    """Conditions that come in steps make regimes. Within each, the sensors are a cubic of the other conditions."""
    is_known = ~np.isnan(conditions).any(axis=1)
    conditions, sensors, is_healthy = conditions[is_known], sensors[is_known], is_healthy[is_known]
    lows, highs = conditions.min(axis=0), conditions.max(axis=0)
    scaled = _scaled(conditions, lows, highs)
    steps = [_steps(values) for values in scaled.T]
    in_steps = np.array([own is not None for own in steps], bool)
    settings = np.column_stack([np.empty((len(scaled), 0)), *(own for own in steps if own is not None)])
    known, counts = np.unique(settings, axis=0, return_counts=True) if in_steps.any() else (settings[:1], np.ones(1))
    known = known[(counts >= FEWEST_ROWS) | (counts == counts.max())]
    own, distance = _nearest(settings, known)
    terms = _terms(scaled[:, ~in_steps])
    rows = [(own == k) & (distance == 0) for k in range(len(known))]
    regimes = [_regime(setting, terms[r], sensors[r], is_healthy[r]) for setting, r in zip(known, rows, strict=True)]
    return Standard(lows=lows.tolist(), highs=highs.tolist(), in_steps=in_steps.tolist(), regimes=tuple(regimes))


def of_sensors(standard: Standard, kept: Bools) -> Standard:
    regimes = [
        Regime(
            setting=own.setting,
            coefficients=np.array(own.coefficients)[:, kept].tolist(),
            gains=np.array(own.gains)[kept].tolist(),
        )
        for own in standard.regimes
    ]
    return standard.model_copy(update={"regimes": tuple(regimes)})


class Standardiser:
    def __init__(self, standard: Standard) -> None:
        self._lows, self._highs = np.array(standard.lows), np.array(standard.highs)
        self._in_steps = np.array(standard.in_steps, bool)
        self._settings = np.array([own.setting for own in standard.regimes])
        self._coefficients = np.array([own.coefficients for own in standard.regimes])
        self._gains = np.array([own.gains for own in standard.regimes])

    def __call__(self, values: Floats) -> tuple[Floats, Bools]:
        """From rows of conditions and sensors: the sensors' departures, and whether each row's conditions are unlike
        any that were learned. The departures are NaN then, and where a condition is missing."""
        conditions, sensors = np.split(values, [len(self._lows)], axis=1)
        is_known = ~np.isnan(conditions).any(axis=1)
        scaled = np.nan_to_num(_scaled(conditions, self._lows, self._highs))
        own, distance = _nearest(scaled[:, self._in_steps], self._settings)
        smooth = scaled[:, ~self._in_steps]
        is_strange = is_known & ((distance > 2 * STEP_GAP) | (np.abs(smooth).max(axis=1, initial=0) > 1.5))
        departures, terms = np.empty_like(sensors), _terms(smooth)
        for k in np.unique(own):
            rows = own == k
            departures[rows] = (sensors[rows] - terms[rows] @ self._coefficients[k]) * self._gains[k]
        departures[is_strange | ~is_known] = np.nan
        return KNEE * np.arcsinh(departures / KNEE), is_strange


def held(values: Floats, count: int) -> Floats:
    """The first `count` columns keep their last value through rows that lack one."""
    if not np.isnan(conditions := values[:, :count]).any():
        return values
    rows = np.maximum.accumulate(np.where(np.isnan(conditions), 0, np.arange(len(values))[:, None]), axis=0)
    return np.hstack([np.take_along_axis(conditions, rows, axis=0), values[:, count:]])
