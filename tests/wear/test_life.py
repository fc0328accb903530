import numpy as np
import pandas as pd
import pytest
import wearline as wl
from scipy import integrate, stats
from support import WEAR, line
from wearline import _core
from wearline.simulation._to_core import core_machine
from wearline.system._build import line_of


def test_a_known_drift_gives_the_inverse_gaussian():
    life, expected = wl.WearLife(gap=3, drift=0.5, volatility=0.4), stats.invgauss(6 / 56.25, scale=56.25)
    times = np.array([0.5, 3, 6, 20, 40])
    for method in ("cdf", "sf", "pdf"):
        assert getattr(life, method)(times) == pytest.approx(getattr(expected, method)(times), rel=1e-9, abs=0)
    assert life.interval(0.9) == pytest.approx(expected.interval(0.9))
    assert (life.mean(), life.std()) == pytest.approx((expected.mean(), expected.std()))


@pytest.mark.parametrize(("drift", "drift_sd"), [(0.5, 0.2), (0.05, 0.3), (-0.2, 0.1)])
def test_an_uncertain_drift_is_the_mixture_over_drifts(drift, drift_sd):
    life = wl.WearLife(gap=2, drift=drift, drift_sd=drift_sd, volatility=0.7)

    def density(time):
        def given(b):
            return 2 / time * stats.norm.pdf(2, b * time, 0.7 * np.sqrt(time)) * stats.norm.pdf(b, drift, drift_sd)

        return integrate.quad(given, -3, 3, points=[2 / time, drift])[0]

    assert life.pdf([1, 5]) == pytest.approx([density(1), density(5)])
    assert life.cdf([5, np.inf]) == pytest.approx([integrate.quad(life.pdf, 0, end)[0] for end in (5, np.inf)])
    assert (life.ppf(1), life.mean()) == (np.inf, np.inf)


def test_quantiles_invert_the_cdf_over_many_magnitudes():
    random = np.random.default_rng(1)
    gap, drift, drift_sd, volatility = 10 ** random.uniform(-4, 4, (4, 20000, 1))
    drift_sd[::3] = 0
    drift[::7] *= -1
    drift[::11] = 0
    life = wl.WearLife(gap=gap, drift=drift, drift_sd=drift_sd, volatility=volatility)
    wanted = np.array([1e-9, 0.05, 0.5, 0.95, 1 - 1e-6])
    assert life.cdf(life.ppf(wanted)) == pytest.approx(np.minimum(wanted, life.cdf(np.inf)), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "keys",
    [
        {"mtbf": 7},
        {"weibull_scale": 9, "weibull_shape": 2.5, "age": 6},
        {"weibull_scale": 9, "weibull_shape": 0.6, "age": 60},
        WEAR | {"level": 5},
        WEAR | {"level": 7.5, "drift": 0.05, "drift_sd": 0.3},
    ],
    ids=str,
)
def test_samples_of_both_languages_follow_the_cdf(keys):
    plant = line(keys | {"rate": 1, "mttr": 1})
    life = wl.life(plant)["M1"].distribution
    machine = core_machine(line_of(plant, "test").machines[0])
    chances = np.array([0.01, 0.2, 0.5, 0.8, 0.99]) * life.cdf(np.inf)
    for samples in (life.rvs(20000, 1), np.array([_core.draws(machine, 0, 0, r, 1).lives[0] for r in range(20000)])):
        found = (samples[:, None] <= life.ppf(chances)).mean(axis=0)
        assert np.all(np.abs(found - chances) < 4 * np.sqrt(chances * (1 - chances) / 20000))


def test_simple_lives():
    weibull = {"weibull_scale": 100, "weibull_shape": 2, "age": 50}
    lives = wl.life(line({"mtbf": 10}, weibull, {}, {"mtbf": 10, "down": True}), within=10)
    assert [m.p50 for m in lives.machines] == pytest.approx(
        [6.9314718, 100 * np.sqrt(0.25 + np.log(2)) - 50, np.inf, 0]
    )
    assert [m.p_fail for m in lives.machines] == pytest.approx([1 - np.exp(-1), 1 - np.exp(0.25 - 0.36), 0, 1])
    assert lives["M2"].distribution.mean() == pytest.approx(
        stats.weibull_min(2, scale=100).expect(lb=50, conditional=True) - 50
    )
    assert lives.to_dict()["machines"][2]["p50"] is None


def signals(*rows):
    return pd.DataFrame([(*row, None)[:4] for row in rows], columns=["time", "machine", "value", "event"])


def test_the_update_follows_the_formula_at_any_spacing():
    found = wl.life(line(WEAR).observe(signals((3, "M1", 0.5), (3.1, "M1", 0.7), (9, "M1", 5))))["M1"]
    variance = 1 / (1 / 0.1**2 + 6 / 0.4**2)
    assert (found.level, found.drift_sd**2) == pytest.approx((5, variance))
    assert found.drift == pytest.approx(variance * (0.5 / 0.1**2 + 4.5 / 0.4**2))


def test_a_level_alone_does_not_update_the_drift():
    found = wl.life(line(WEAR | {"level": 6}))["M1"]
    assert (found.drift, found.drift_sd) == (0.5, 0.1)


def test_a_falling_signal_mirrors_a_rising_one():
    rising = wl.life(line(WEAR).observe(signals((0, "M1", 0), (4, "M1", 3))))["M1"]
    falling = line(WEAR | {"new_level": 10, "threshold": 2, "drift": -0.5})
    found = wl.life(falling.observe(signals((0, "M1", 10), (4, "M1", 7))))["M1"]
    assert (found.p05, found.p95, found.drift) == pytest.approx((rising.p05, rising.p95, -rising.drift))
    with pytest.raises(wl.InputError, match="new_level is missing"):
        wl.life(falling.replace_machine("M1", new_level=None, level=7))


def test_a_repair_starts_a_new_life_from_the_prior():
    plant = line(WEAR | {"down": True})
    before = [(0, "M1", 0), (4, "M1", 8.5)]
    after = [(6, "M1", 0.2), (8, "M1", 0.5)]
    fresh = wl.life(line(WEAR).observe(signals(*after)))
    assert wl.life(plant.observe(signals(*before, (5, "M1", None, "repair"), *after))) == fresh
    assert wl.life(plant.observe(signals(*before, (*after[0], "repair"), after[1]))) == fresh
    assert wl.life(plant.observe(signals(*before, (5, "M1", None, "repair")))) == wl.life(line(WEAR))


def test_a_repair_in_the_signals_sets_a_weibull_machines_age():
    plant = line(WEAR, {"weibull_scale": 9, "weibull_shape": 2, "age": 50})
    assert plant.observe(signals((2, "M2", None, "repair"), (7, "M1", 1)))["M2"].age == 5


def test_observing_in_pieces_equals_observing_at_once():
    rows = signals(
        (0, "M1", 0),
        (1, "M2", 1),
        (2, "M1", 2),
        (2, "M1", None, "repair"),
        (2, "M1", 0.1),
        (4, "M2", 3),
        (5, "M1", 1),
        (6, "M2", None, "down"),
    )
    plant = line(WEAR, WEAR)
    for cut in range(1, len(rows)):
        assert plant.observe(rows[:cut]).observe(rows[cut:]) == plant.observe(rows)
    with pytest.warns(wl.DataWarning, match="already"):
        assert plant.observe(rows).observe(rows) == plant.observe(rows)


def test_a_signal_that_came_back_from_the_threshold_is_pointed_out():
    with pytest.warns(wl.DataWarning, match="came back with no repair"):
        line(WEAR).observe(signals((0, "M1", 0), (1, "M1", 8.3), (2, "M1", 0.2)))


def test_a_real_laser(data):
    plant = line(
        {"name": "101", "threshold": 10, "drift": 0.00203790667, "drift_sd": 0.000417742, "volatility": 0.0108}
    )
    found = wl.life(plant.observe(pd.read_csv(data / "GaAsLaser.csv").query("Unit == 101 and Hours <= 2000")))["101"]
    assert (found.level, found.drift, found.drift_sd**2) == pytest.approx((5.4782, 0.00256346, 4.37118e-8), rel=3e-6)
    assert found.distribution.ppf([0.025, 0.5, 0.975]) == pytest.approx([1379.08, 1755.12, 2291.83], abs=0.01)
