"""A Hawkes process fitted to times that were watched from 0, and tested against Poisson arrivals."""

import functools
import math

import numpy as np
from scipy.special import kolmogorov, ndtr

from wearline._base.arrays import Floats
from wearline._base.compiled import _core
from wearline._base.estimates import Estimate
from wearline._base.execution import Execution
from wearline.shocks._drift import Drift

PARAMETERS = ("baseline", "jump", "decay", "branching")
MOST_CAUSED = 1 - 1e-9


class HawkesFit:
    def __init__(self, times: Floats, duration: float, given: int, resolution: float) -> None:
        """The first `given` events count only as history. No memory shorter than the `resolution` is tried."""
        self.times, self.given, self._duration = times, given, duration
        self._levels: Floats | float = 1.0  # Of the baseline at each event.
        self._baseline_time = times
        found = _core.fit_hawkes(times, duration, given, 1 / resolution if resolution else 1e300, Execution().core())
        self.baseline, self.jump, self.decay = found.baseline, found.jump, found.decay
        self.log_likelihood, self.branching = found.log_likelihood, found.jump / found.decay

        # The decay means nothing without a jump, so the usual chi-square does not hold. Davies's bound does.
        count = len(times) - given
        self.deviance = max(2 * (found.log_likelihood - count * (math.log(count / duration) - 1)), 0)
        score = math.sqrt(self.deviance)
        self._log_decays = math.log(found.slowest_decay), math.log(found.fastest_decay)
        log_range = self._log_decays[1] - self._log_decays[0]
        bound = float(ndtr(-score)) + log_range * math.exp(-(score**2) / 2) / (4 * math.pi)
        self.p_poisson = min(bound, 1.0) if self.jump else 1.0

    def let_drift(self, drift: Drift, near_decay: float) -> None:
        """Fit again with a baseline that follows the drift, while the decay keeps to the clock."""
        from scipy.optimize import brentq, minimize_scalar

        shares, count = self.times / self._duration, len(self.times) - self.given
        self._levels = levels = drift.rate(shares[self.given :])
        self._baseline_time = drift.integral(shares) * self._duration

        def best_at(log_decay: float) -> tuple[float, float, float]:
            """At the best the model expects all its events, so only the share that is caused is left to find."""
            decay = math.exp(log_decay)
            reach = -np.expm1(-decay * (self._duration - self.times)).sum() / decay
            own, caused = levels / self._duration, _core.excitation(self.times, decay).sum[self.given :] / reach

            def slope(share: float) -> float:
                return float(np.sum((caused - own) / (own + share * (caused - own))))

            share = 0.0 if slope(0) <= 0 else MOST_CAUSED if slope(MOST_CAUSED) >= 0 else brentq(slope, 0, MOST_CAUSED)
            likelihood = float(np.log(count * (own + share * (caused - own))).sum()) - count
            return likelihood, count * (1 - share) / self._duration, count * share / reach

        middle = math.log(near_decay)
        bounds = np.clip([middle - 2, middle + 2], *self._log_decays)
        best = minimize_scalar(lambda x: -best_at(x)[0], bounds=bounds, method="bounded", options={"xatol": 1e-4}).x
        self.decay, (self.log_likelihood, self.baseline, self.jump) = math.exp(best), best_at(best)
        self.branching = self.jump / self.decay

    @functools.cached_property
    def _excitation(self) -> tuple[Floats, Floats]:
        found = _core.excitation(self.times, self.decay)
        return found.sum, found.aged

    def waits(self) -> Floats:
        """The expected number of arrivals between each event and the one before."""
        excited = self._excitation[0]
        caused = self.branching * np.append(0, excited[:-1] + 1 - excited[1:])
        return (self.baseline * np.diff(self._baseline_time, prepend=0) + caused)[self.given :]

    def estimates(self) -> dict[str, Estimate]:
        excited, aged = (own[self.given :] for own in self._excitation)
        errors = _standard_errors(self.baseline, self.jump, self.decay, excited, aged, self._levels)
        return {
            name: Estimate(float(getattr(self, name)), error) for name, error in zip(PARAMETERS, errors, strict=True)
        }


def interval_of(estimate: Estimate) -> tuple[float, float]:
    """95%, and even in the logarithm. That says nothing where the error is as large as the estimate."""
    if not 0 < estimate.stderr < 0.5 * estimate.mean:
        return 0.0, estimate.mean + 2.5 * estimate.stderr
    factor = math.exp(1.96 * estimate.stderr / estimate.mean)
    return estimate.mean / factor, estimate.mean * factor


def _standard_errors(
    baseline: float, jump: float, decay: float, excited: Floats, aged: Floats, levels: Floats | float
) -> list[float]:
    """Of the three parameters and of jump/decay, from the information Σ ∇λ∇λᵀ/λ² over the events."""
    inverse = 1 / (baseline * levels + jump * excited)
    gradients = [levels * inverse, excited * inverse, -jump * aged * inverse][: 3 if jump else 2]
    information = np.array([[a @ b for b in gradients] for a in gradients])
    scale = np.sqrt(np.diag(information))
    if not scale.all() or np.linalg.cond(information / np.outer(scale, scale)) > 1e12:
        return [baseline / math.sqrt(len(excited)), math.inf, math.inf, math.inf]
    covariance = np.linalg.inv(information / np.outer(scale, scale)) / np.outer(scale, scale)
    ratio = np.array([0, 1 / decay, -jump / decay**2])[: len(scale)]
    return [*np.sqrt([*np.diag(covariance), math.inf][:3]).tolist(), math.sqrt(max(ratio @ covariance @ ratio, 0))]


def exponential_p(waits: Floats) -> float:
    """Under the model the rescaled waits are exponential with mean 1. Fitting makes this test lenient."""
    n = len(waits)
    excess = -np.expm1(-np.sort(waits)) - np.arange(n) / n
    return float(kolmogorov((math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n)) * max(excess.max(), 1 / n - excess.min())))
