import math

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from scipy import optimize, stats
from support import assert_agrees
from wearline.shocks import Hawkes

TABLE_1 = Hawkes(0.05, 0.1, 0.5)
MACHINE = wl.Machine(name="M", mtbf=100, shock_a=0.15, shock_b=7300)


@pytest.mark.parametrize(
    ("process", "history"),
    [(TABLE_1, ()), (Hawkes(0.05), ()), (Hawkes(0.01, 0.9, 1), [1, 2, 2.5]), (Hawkes(0, 0.5, 1), [0])],
)
def test_the_simulated_count_has_the_exact_mean(process, history):
    found = wl.shocks.simulate(process, 1000, history=history, replications=40_000)
    assert_agrees(found.shocks, found.shocks_exact)


def test_the_expected_count():
    assert TABLE_1.expected_count(1000) == pytest.approx(62.47, abs=0.005)
    assert Hawkes(2, 1, 1).expected_count([0, 3]) == pytest.approx([0, 2 * 3 + 2 * 9 / 2])
    assert Hawkes(0, 0.5, 1).expected_count(1e3, history=[0], now=math.log(2)) == pytest.approx(0.5)


def test_the_intensity():
    assert TABLE_1.intensity([0, 1, 3], [2, 1]) == pytest.approx([0.05, 0.05, 0.05 + 0.1 * (np.exp(-1) + np.exp(-0.5))])


def test_samples_rescale_to_a_poisson_process():
    times = Hawkes(0.5, 1.6, 2).sample(1500)
    compensator = [0.5 * t + 0.8 * np.sum(1 - np.exp(-2 * (t - times[:i]))) for i, t in enumerate(times)]
    assert stats.kstest(np.diff(compensator), "expon").pvalue > 1e-4


def test_lives_under_poisson_shocks():
    found = wl.shocks.simulate(Hawkes(0.05), 1000, machine=MACHINE, replications=200_000)
    assert (found.life_exact, found.life_without_shocks) == pytest.approx((99.017, 100), abs=5e-4)
    assert_agrees(found.life, 99.017)
    assert_agrees(found.failure_rate[-1], 0.01 + 50 * 0.15 / 7300.15)
    assert found.life_eq10[-1].mean < 0.5 * found.remaining_life[-1].mean
    assert wl.shocks.life_eq10(0.01, 0.01, 100) == pytest.approx(50 / math.e)


@pytest.mark.parametrize(("a", "b"), [(2, 50), (0.15, 0.0073)])
def test_a_weibull_base(a, b):
    machine = wl.Machine(name="M", weibull_scale=50, weibull_shape=2, age=10, shock_a=a, shock_b=b)
    found = wl.shocks.simulate(Hawkes(0.1), 20, machine=machine, added_rate=0.01, replications=40_000)
    assert_agrees(found.life, found.life_exact)
    assert_agrees(found.failure_rate[-1], 2 * 30 / 50**2 + 0.01 + 2 * a / (a + b))
    assert found.remaining_life[0].mean == pytest.approx(found.life_without_shocks, rel=1e-4)


def test_a_repair_takes_the_shocks_away():
    found = wl.shocks.simulate(Hawkes(0.5), 2000, machine=MACHINE.replace(shock_b=300, mttr=10))
    assert_agrees(found.availability[-1], found.life_exact / (found.life_exact + 10))
    assert_agrees(found.failure_rate[-1], 1 / found.life_exact)


def test_an_explosive_process_needs_a_limit(cli):
    arguments = ["shocks", "simulate", "--baseline", 1, "--jump", 2, "--decay", 1, "--horizon", 1000]
    assert "explosive" in cli(*arguments).err
    finished = cli(*arguments, "--max-events", 500, "--replications", 10, "--json")
    assert (finished.json["shocks"]["mean"], "cut off" in finished.err) == (500, True)


def test_the_fit_is_the_maximum_of_the_likelihood():
    times = Hawkes(0.3, 0.8, 1.5).sample(500, seed=1)
    ages = np.where(times[:, None] > times, times[:, None] - times, np.inf)

    def loss(logs):
        baseline, jump, decay = np.exp(logs)
        spent = baseline * 600 + jump / decay * np.sum(1 - np.exp(-decay * (600 - times)))
        return spent - np.log(baseline + jump * np.exp(-decay * ages).sum(axis=1)).sum()

    best, found = (
        optimize.minimize(loss, [0, 0, 1], method="Nelder-Mead", tol=1e-8),
        wl.shocks.fit(times, end=600, steady=True),
    )
    assert [found.baseline.mean, found.jump.mean, found.decay.mean] == pytest.approx(np.exp(best.x), rel=1e-4)
    assert found.log_likelihood == pytest.approx(-best.fun)


@pytest.mark.filterwarnings("ignore:.*explosive")
@pytest.mark.parametrize("start", [0, None])
@pytest.mark.parametrize("count", [8, 15, 16, 17, 33, 255, 256, 1500])
@pytest.mark.parametrize("process", [Hawkes(0.001, 0.004, 0.001), Hawkes(0.001, 900, 1000)], ids=["long", "short"])
def test_the_likelihood_holds_for_any_length_of_record_and_memory(process, count, start):
    with pytest.warns(wl.AccuracyWarning, match="cut off"):
        times = process.sample(1e9, max_events=count, seed=3)
    times += 1e7 * (start is None)  # So late a first event starts the watch, and counts only as history.
    found, given = wl.shocks.fit(times, start=start, steady=True), int(start is None)
    baseline, jump, decay = found.baseline.mean, found.jump.mean, found.decay.mean
    ages = np.where(times[:, None] > times, times[:, None] - times, np.inf)
    spent = baseline * (times[-1] - given * times[0]) - jump / decay * np.expm1(-decay * (times[-1] - times)).sum()
    rates = baseline + jump * np.exp(-decay * ages).sum(axis=1)
    assert found.log_likelihood == pytest.approx(np.log(rates[given:]).sum() - spent, rel=1e-9)
    assert jump > 0


def test_the_fit_recovers_parameters_within_its_standard_errors():
    fits = [wl.shocks.fit(Hawkes(0.3, 0.8, 1.5).sample(5000, seed=seed)) for seed in range(100)]
    for key, truth in {"baseline": 0.3, "jump": 0.8, "decay": 1.5, "branching": 0.8 / 1.5}.items():
        scores = np.array([(getattr(fit, key).mean - truth) / getattr(fit, key).stderr for fit in fits])
        assert abs(scores.mean()) < 0.4
        assert abs(scores.std() - 1) < 4 / np.sqrt(200)
    assert all(fit.clusters for fit in fits)
    assert np.mean([fit.p_fit < 0.05 for fit in fits]) <= 0.05


@pytest.mark.filterwarnings("ignore:.*explosive")
@pytest.mark.parametrize("count", [8, 40, 1000])
def test_poisson_arrivals_are_seldom_called_clustered_and_never_give_nan(count):
    fits = [wl.shocks.fit(np.random.default_rng(seed).exponential(size=count).cumsum()) for seed in range(300)]
    assert np.mean([fit.clusters for fit in fits]) <= 0.05 + 4 * np.sqrt(0.05 * 0.95 / 300)
    assert not any(fit.to_frame().select_dtypes("number").isna().any(axis=None) for fit in fits)


def test_regular_arrivals_fail_the_test_of_fit():
    found = wl.shocks.fit(np.arange(1, 200.0))
    assert (found.clusters, found.jump.mean, found.p_fit < 1e-6) == (False, 0, True)


def test_order_unit_and_timestamps_change_nothing():
    times = TABLE_1.sample(10_000)
    hours = wl.shocks.fit(times - times[0] + 1e6)
    stamps = pd.DataFrame({"batch": "B", "when": pd.Timestamp("2026-01-01") + pd.to_timedelta(times[::-1], "h")})
    for found, factor in ((wl.shocks.fit((times[::-1] + 1e6) * 3600), 3600), (wl.shocks.fit(stamps), 1)):
        assert (found.jump.mean * factor, found.decay.stderr * factor) == pytest.approx(
            (hours.jump.mean, hours.decay.stderr), rel=1e-4
        )
    assert wl.shocks.fit(stamps, end="2028-06-01").baseline.mean < 0.6 * hours.baseline.mean


def test_ties_do_not_pass_for_clusters():
    times = Hawkes(0.3, 0.4, 0.8).sample(5000)
    clean = wl.shocks.fit(times)
    with pytest.warns(wl.DataWarning, match="the same event"):
        assert wl.shocks.fit(np.append(times, times[::20])) == clean
    with pytest.warns(wl.DataWarning, match="rounded to 0.25"):
        assert_agrees(wl.shocks.fit(np.floor(times * 4) / 4).decay, clean.decay.mean)


def test_the_commands(cli, write, tmp_path):
    path = write("events.csv", "time\n" + "\n".join(map(str, TABLE_1.sample(5000))))
    assert cli("shocks", "fit", path, "--plot", tmp_path / "fit.png").out.startswith("Yes, bad batches cluster")
    machine = [
        "--failure-rate",
        0.01,
        "--shock-a",
        0.15,
        "--shock-b",
        7300,
        "--history",
        path,
        "--plot",
        tmp_path / "a.png",
    ]
    assert "eq. 10" in cli("shocks", "simulate", "--baseline", 0.05, "--horizon", 1000, *machine).out
    assert "too few events" in cli("shocks", "fit", write("few.csv", "time\n1\n2\n3\n")).err


def test_a_machine_of_a_network_can_be_simulated_alone():
    machine = wl.Machine(name="Saw", mtbf=100, shock_a=1, shock_b=99, feeds=["Mill"])
    assert wl.shocks.simulate(wl.shocks.Hawkes(0), 10, machine=machine).life_exact == pytest.approx(100)
