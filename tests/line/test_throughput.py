import pickle

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from support import WEAR, assert_agrees, line, reference
from wearline.simulation import _long_run

TABLE = reference("two-machine")["table"]
FIRST, SECOND = {"rate": 1.3, "mttr": 2, "buffer": 4}, {"rate": 1, "mttr": 3, "mtbf": 12}


@pytest.mark.parametrize("case", TABLE, ids=lambda case: str(case["case"]))
def test_auto_and_simulation_find_the_true_throughput(case):
    plant = wl.Plant(machines=case["machine"])
    assert wl.throughput(plant, method="refined").throughput == pytest.approx(
        case["true_throughput"]["mean"], rel=0.0015
    )
    assert wl.throughput(plant).throughput == pytest.approx(case["true_throughput"]["mean"], rel=0.003)
    assert_agrees(wl.throughput(plant, method="simulation"), case["true_throughput"])


@pytest.mark.parametrize(
    "life",
    [
        {"weibull_scale": 9, "weibull_shape": 0.5},
        {"weibull_scale": 9, "weibull_shape": 1.4, "age": 5},
        {"weibull_scale": 9, "weibull_shape": 6},
        {"weibull_scale": 9, "weibull_shape": 3, "age": 20},
        WEAR | {"volatility": 3},
        WEAR | {"volatility": 1, "level": 7.9},
        {},
    ],
    ids=str,
)
def test_auto_holds_for_every_kind_of_life(life):
    plant = line(FIRST | life, SECOND)
    assert_agrees(
        wl.throughput(plant, method="simulation"), expected := wl.throughput(plant).throughput, slack=1e-3 * expected
    )


def test_auto_holds_where_short_lives_matter_more_than_moments_show():
    first = {"rate": 0.84, "mttr": 1.24, "buffer": 1.14, "threshold": 3.5, "drift": 1, "volatility": 2.56}
    plant = line(first, {"rate": 1.65, "mttr": 9, "weibull_scale": 5, "weibull_shape": 4.5, "age": 2.3})
    truth = wl.throughput(plant, method="simulation", precision=4e-4, seed=1).throughput
    assert wl.throughput(plant).throughput == pytest.approx(truth, rel=0.003)


def test_simulated_standard_errors_are_honest():
    plant = line(FIRST | {"mtbf": 9}, SECOND)
    exact = wl.throughput(plant).throughput
    runs = [wl.throughput(plant, method="simulation", precision=0.01, seed=seed) for seed in range(100)]
    scores = np.array([(run.throughput - exact) / run.stderr for run in runs])
    assert abs(scores.mean()) < 4 / np.sqrt(100)
    assert abs(scores.std() - 1) < 4 / np.sqrt(200)


def test_simulation_agrees_with_the_solver_on_buffers_and_losses():
    plant = line(FIRST | {"mtbf": 9}, SECOND)
    exact, simulated = wl.throughput(plant), wl.throughput(plant, method="simulation")
    assert exact.error == 0
    for key in ("mean_level", "p_empty", "p_full"):
        found = wl.Estimate(getattr(simulated.buffers[0], key), getattr(simulated.buffers[0], f"{key}_stderr"))
        assert_agrees(found, getattr(exact.buffers[0], key))
    assert_agrees(
        wl.Estimate(simulated.machines[1].starved, simulated.machines[1].starved_stderr), exact.machines[1].starved
    )
    assert_agrees(
        wl.Estimate(simulated.machines[0].blocked, simulated.machines[0].blocked_stderr), exact.machines[0].blocked
    )
    assert exact.buffers[0].cdf([0, 4]) == pytest.approx([exact.buffers[0].p_empty, 1])


@pytest.mark.parametrize(
    ("plant", "reason"),
    [
        (line(FIRST, SECOND, material="parts"), 'material = "flow"'),
        (line(FIRST | WEAR, SECOND, failures="operation"), 'failures = "time"'),
        (line(FIRST, SECOND | {"repair_cv": 0.3}), "exponential repairs"),
        (line(FIRST | {"mtbf": 9}, SECOND, repair_crews=1), "repair crew"),
        (line(FIRST, FIRST, SECOND), "exactly two machines"),
    ],
)
def test_other_conventions_are_simulated_and_explicit_methods_say_why(plant, reason):
    assert wl.throughput(plant).method == "simulation"
    for method in ("two-phase", "refined"):
        with pytest.raises(wl.InputError, match=reason):
            wl.throughput(plant, method=method)


@pytest.mark.parametrize("state", [{"down": True}, {"level": 8}, {"level": 9}])
def test_a_failed_machine_stops_the_line(state):
    result = wl.throughput(line(FIRST | WEAR | state, SECOND))
    assert (result.throughput, result.down, result.buffers[0].p_empty) == (0, ("M1",), 1)
    assert result.throughput_as_new == wl.throughput(line(FIRST | WEAR, SECOND)).throughput


def test_a_failed_machine_leaves_its_station_working():
    pair = {"rate": 1, "station": "S", "mttr": 1, "buffer": 3}
    assert wl.throughput(line(pair | {"down": True}, pair, {"rate": 5})).throughput == pytest.approx(1)


def test_a_drift_away_from_the_threshold_counts_as_no_failure():
    with pytest.warns(wl.AccuracyWarning, match='drift of "M1"'):
        result = wl.throughput(line(FIRST | WEAR | {"drift": -0.1}, SECOND))
    assert result.throughput == pytest.approx(0.8)


@pytest.mark.parametrize("material", ["flow", "parts"])
def test_a_line_without_failures_runs_at_its_slowest_rate(material):
    plant = line({"rate": 3, "buffer": 1000}, {"cycle_time": 0.7, "buffer": 2}, {"rate": 2}, material=material)
    result = wl.throughput(plant, method="simulation")
    assert (result.throughput, result.stderr) == (pytest.approx(1 / 0.7, rel=1e-9), 0)


def test_a_simulation_that_cannot_reach_its_precision_says_so(monkeypatch):
    monkeypatch.setattr(_long_run, "MAX_WORK", 1e7)
    with pytest.warns(wl.AccuracyWarning, match="limit of work"):
        assert not wl.throughput(line(FIRST, SECOND), method="simulation", precision=1e-5).converged


def test_results_are_immutable_and_picklable():
    result = wl.throughput(line(FIRST | WEAR, SECOND))
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.to_frame()["throughput"][0] == result.throughput
    with pytest.raises(AttributeError):
        result.throughput = 1


def test_track_gives_the_throughput_known_at_each_time():
    plant = line(FIRST | WEAR, SECOND)
    signals = pd.DataFrame({"time": np.arange(7.0), "M1": [0, 1, 1.5, 3, 5, 7, 8.2]})
    result = wl.track(plant, signals)
    assert result.throughput.tolist() == [wl.throughput(plant.observe(signals[: i + 1])).throughput for i in range(7)]
    assert np.all(np.abs(result.simulated - result.throughput) <= 4 * result.simulated_stderr)
    assert list(result.to_frame()["M1_level"]) == list(signals["M1"])
    assert len(result.plot().axes) == 3


def test_two_real_lasers_as_a_line(data):
    keys = wl.fit(data / "GaAsLaser.csv", 10, model="plain").machine_keys() | {"mttr": 200}
    lasers = pd.read_csv(data / "GaAsLaser.csv").query("Unit in (101, 102) and Hours <= 2000")
    plant = line(keys | {"name": "101", "rate": 1.2, "buffer": 100}, keys | {"name": "102", "rate": 1}).observe(lasers)
    result = wl.throughput(plant)
    assert result.throughput < result.throughput_as_new
    assert_agrees(wl.throughput(plant, method="simulation"), result.throughput)
