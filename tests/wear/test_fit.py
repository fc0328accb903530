import tomllib

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from scipy import optimize, stats


def synthetic(seed, units=30, drift=0.5, drift_sd=0.1, volatility=0.3):
    random, frames = np.random.default_rng(seed), []
    for unit in range(units):
        steps = random.uniform(0.2, 2, random.integers(3, 20))
        rises = random.normal(drift, drift_sd) * steps + volatility * np.sqrt(steps) * random.normal(size=len(steps))
        frames.append(pd.DataFrame({"unit": unit, "time": np.cumsum([0, *steps]), "value": np.cumsum([0, *rises])}))
    return pd.concat(frames)


def test_the_fit_maximises_the_multivariate_normal_likelihood():
    history = synthetic(0, units=8, drift_sd=0.3)

    def log_likelihood(drift, drift_sd, volatility):
        total = 0
        for _, unit in history.groupby("unit"):
            t = unit["time"].to_numpy()[1:]
            covariance = drift_sd**2 * np.outer(t, t) + volatility**2 * np.minimum.outer(t, t)
            total += stats.multivariate_normal(drift * t, covariance).logpdf(unit["value"][1:])
        return total

    found = wl.fit(history, 8, model="plain")
    best = optimize.minimize(lambda x: -log_likelihood(*x), [0.5, 0.1, 0.3], method="Nelder-Mead", tol=1e-8)
    assert [found.drift, found.drift_sd, found.volatility] == pytest.approx(np.abs(best.x), rel=1e-4)
    assert found.log_likelihood == pytest.approx(-best.fun)


def test_standard_errors_match_the_spread_of_repeated_fits():
    fits = pd.concat([wl.fit(synthetic(seed), 8, model="plain").to_frame() for seed in range(100)])
    for key in ("drift", "drift_sd", "volatility"):
        assert fits[f"{key}_stderr"].median() == pytest.approx(fits[key].std(), rel=4 / np.sqrt(200))


def test_the_printed_lines_are_a_machines_keys():
    found = wl.fit(synthetic(1).assign(value=lambda frame: 20 - frame["value"]), 12, model="plain")
    keys = tomllib.loads(repr(found).rpartition("\n\n")[2])
    assert keys == pytest.approx(found.machine_keys())
    assert wl.life(wl.Plant(machines=[wl.Machine(name="A", **keys)]))["A"].p50 == pytest.approx(16, rel=0.15)


@pytest.mark.parametrize(("values", "message"), [([0, 1], "too few readings"), ([0, 1, 2, 3, 4], "straight lines")])
def test_hopeless_histories_are_refused(values, message):
    with pytest.raises(wl.InputError, match=message):
        wl.fit(pd.DataFrame({"time": range(len(values)), "value": values}), 8, model="plain")


def test_the_real_lasers(data, cli):
    found = cli("fit", data / "GaAsLaser.csv", "--threshold", 10, "--model", "plain", "--json").json
    expected = {"drift": 0.00203790667, "drift_sd": 0.000417742, "volatility": 0.0108000, "log_likelihood": 69.0718}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-6)
