import json
import pickle

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from scipy import stats
from support import assert_agrees, line
from synthetic_wear import SHAPES, history
from wearline import _core
from wearline.wear._choose import MODELS
from wearline.wear._smoothing import crossing
from wearline.wear.models._drifting import NO_START


def real(data, name):
    if name == "bearings":
        rows = pd.read_csv(data / "femto_rms.csv")
        minutes = rows.groupby(["bearing", rows["time_s"] // 60]).agg(time=("time_s", "max"), value=("rms_h", "median"))
        return minutes.reset_index("bearing").reset_index(drop=True), 1.0, {}
    return {
        "lasers": (data / "GaAsLaser.csv", 6, {}),
        "cracks": (data / "Fatigue Crack Growth Data.csv", 1.6, {}),
        "batteries": (sorted(data.glob("B00*.csv")), 1.4, {"value": -1}),
        "mill": (data / "mill.csv", 0.45, {"value": "VB"}),
    }[name]


@pytest.mark.filterwarnings("ignore::wearline.DataWarning")
@pytest.mark.parametrize(
    ("name", "predictions", "plain", "goal"),
    [
        ("lasers", 65, (89, 5.6, 26), (85, 6, 33)),
        ("cracks", 54, (20, 33, 84), (85, 2.5, 15)),
        ("batteries", 13, (92, 3.8, 102), (76.9, 15, 102)),
        ("mill", 70, (97, 8.2, 183), (85, 12, 115)),
        ("bearings", 87, (83, 40, 75), (85, 30, 120)),
    ],
)
def test_real_records(data, name, predictions, plain, goal):
    records, threshold, keys = real(data, name)
    found = wl.backtest(records, threshold, **keys)
    scores = {s.model: 100 * np.array([s.coverage_90, s.median_error, s.median_width]) for s in found.candidates}
    assert found.predictions == predictions
    # The mill's 70 errors have a gap of one point at their middle, so one prediction moves the median by 0.7.
    assert scores["plain"] == pytest.approx(plain, abs=0.75 if name == "mill" else 0.5)
    assert scores["auto"][0] >= goal[0]
    assert np.all(scores["auto"][1:] <= goal[1:])


@pytest.mark.filterwarnings("ignore::wearline.DataWarning")
@pytest.mark.parametrize(
    ("file", "threshold", "keys", "units"),
    [
        ("merged_dataset_BearingTest_1.csv", 0.2, {}, 8),
        ("merged_dataset_BearingTest_2.csv", 0.15, {}, 4),
        ("femto_rms.csv", 1.0, {"value": "rms_h"}, 17),
        ("B0006.csv", 1.4, {"time": "循环次数", "value": "容量"}, 1),
    ],
)
def test_other_real_files_are_read_as_saved(data, file, threshold, keys, units):
    assert wl.fit(data / file, threshold, **keys).units == units


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "no warning"])
def test_auto_holds_on_fresh_units_and_beats_age(shape):
    fits = {name: wl.fit(history(shape, 20, 1), 1, model=name) for name in ("auto", "age")}
    plants, held, errors = (
        {name: line({"wear_model": fit}) for name, fit in fits.items()},
        [],
        {name: [] for name in fits},
    )
    for _, unit in history(shape, 40, 2).groupby("unit"):
        life = crossing(unit["time"].to_numpy(), unit["value"].to_numpy())[0]
        for name, plant in plants.items():
            for age in np.arange(20, life, 20):
                plant = plant.observe(
                    unit[["time", "value"]]
                    .rename(columns={"value": "M1"})
                    .query(f"{age - 20 - (age == 20)} < time <= {age}")
                )
                found = wl.life(plant)["M1"]
                errors[name].append(abs(age + found.p50 - life) / life)
                held += [found.p05 <= life - age <= found.p95] * (name == "auto")
    assert np.mean(held) >= 0.82
    assert np.median(errors["auto"]) < 0.7 * np.median(errors["age"])
    assert fits["auto"].signal_helps


def test_it_says_when_the_signal_adds_nothing_or_units_are_too_few():
    useless = wl.fit(history("no warning"), 1)
    assert (useless.model, useless.signal_helps, "no early warning" in useless.summary) == ("age", False, True)
    assert "too few to know" in wl.fit(history("linear", 2), 1).summary


def test_the_filter_gives_the_exact_likelihood_of_a_noisy_signal():
    random = np.random.default_rng(0)
    times, values = random.uniform(0.5, 2, 12).cumsum(), random.normal(1, 1, 12).cumsum()
    state = _core.filter_wear(times, values[:, None], np.array([0.7]), NO_START, [11])[0, 0, 0]
    duration, rise, squares, logs = (state[name] for name in ("duration", "rise", "squares", "log_variances"))
    t, z = times[1:] - times[0], values[1:] - values[0]
    covariance = np.minimum.outer(t, t) + 0.7 * (np.eye(11) + 1)
    expected = stats.multivariate_normal(0.4 * t, covariance).logpdf(z)
    assert -0.5 * (11 * np.log(2 * np.pi) + logs + squares - 2 * 0.4 * rise + 0.16 * duration) == pytest.approx(
        expected
    )


@pytest.fixture(scope="module", params=MODELS[1:])
def fitted(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "wear.json"
    falling = history("spiky", 10).assign(value=lambda frame: 5 - 2 * frame["value"])
    return wl.fit(falling, 3, model=request.param, out=path), falling.query("unit == 3")[:25].rename(
        columns={"value": "M1"}
    )[["time", "M1"]]


def test_every_question_takes_every_kind_of_life(fitted):
    fit, signals = fitted
    keys = {"wear_model": fit.file, "rate": 1.2, "mttr": 20, "maintenance_time": 2, "failure_cost": 500, "buffer": 5}
    plant = line(keys, {"rate": 1}, profit_per_part=10).observe(signals)
    life = wl.life(plant)["M1"]
    assert 0 < life.p05 < life.p50 < life.p95
    assert wl.connectivity(plant, [life.p50]).connectivity == pytest.approx([0.5])
    alone = line(plant["M1"].replace(mttr=1e6, repair_cv=0, rate=1)._given())
    found = wl.forecast(alone, 1.01 * life.p50, target=life.p50)
    assert_agrees(wl.Estimate(found.p_target, found.p_target_stderr), 0.5)
    assert_agrees(
        wl.throughput(plant, method="simulation"), expected := wl.throughput(plant).throughput, slack=0.002 * expected
    )
    # With a full buffer, and a neighbour that never fails, a stop is nearly free for as long as the buffer lasts.
    full = plant.replace_machine("M1", buffer_level=5)
    assert wl.windows(full, method="deterministic", replications=200)["M1"].window == 5
    assert 0.05 < wl.windows(full, replications=200)["M1"].window < 5.2
    assert wl.plan(plant, 1.5 * life.p50, replications=1000).maintenance
    assert fit.plot().axes


def test_readings_in_pieces_give_the_same_state_which_survives_saving(fitted, tmp_path):
    fit, signals = fitted
    plant = pieces = line({"wear_model": fit.file})
    for rows in np.split(np.arange(25), [1, 2, 4, 17]):
        pieces = pieces.observe(signals.iloc[rows])
    assert pieces == plant.observe(signals) == pickle.loads(pickle.dumps(pieces))
    for suffix in ("toml", "xlsx"):
        for own in (pieces, line({"wear_model": fit}).observe(signals)):
            own.save(tmp_path / f"plant.{suffix}")
            assert wl.load(tmp_path / f"plant.{suffix}") == pieces


def test_a_plain_model_file_is_the_plain_keys():
    fit, signals = (
        wl.fit(history("linear"), 1, model="plain"),
        pd.DataFrame({"time": [0, 9, 30], "M1": [0.02, 0.1, 0.4]}),
    )
    by_keys, by_model = (
        wl.life(line(keys).observe(signals))["M1"] for keys in (fit.machine_keys(), {"wear_model": fit})
    )
    assert (by_model.level, by_model.drift, by_model.drift_sd, by_model.p05) == pytest.approx(
        (0.4, by_keys.drift, by_keys.drift_sd, by_keys.p05)
    )


def test_a_spike_past_the_threshold_is_no_failure():
    plant = line({"wear_model": wl.fit(history("spiky"), 1)})
    signals = pd.DataFrame({"time": np.arange(0, 42, 2), "M1": np.arange(21) * 0.02})
    calm = wl.life(plant.observe(signals))["M1"].p50
    signals.loc[20, "M1"] = 1.3
    assert wl.life(plant.observe(signals))["M1"].p50 == pytest.approx(calm, rel=0.15)


def test_a_machine_that_is_worn_when_first_seen_is_not_taken_for_new():
    plant = line({"wear_model": wl.fit(history("square root"), 1)})
    signals = pd.DataFrame({"time": np.arange(0, 66, 2), "M1": np.sqrt(np.arange(0, 66, 2) / 100)})
    for partial in (plant.observe(signals[-3:]), plant.replace_machine("M1", level=0.8)):
        assert wl.life(partial)["M1"].p50 == pytest.approx(36, rel=0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 2}, "upgrade"), ({"window": -1}, "window is -1"), ({"format": "x"}, "not a wear model")],
)
def test_a_bad_model_file_is_named(write, tmp_path, change, message):
    wl.fit(history("linear", 4), 1, out=tmp_path / "wear.json")
    write("wear.json", json.dumps(json.loads((tmp_path / "wear.json").read_text()) | change))
    with pytest.raises(wl.InputError, match=f'line.toml: machine "A": wear_model: .*wear.json: .*{message}'):
        wl.load(write("line.toml", '[[machine]]\nname = "A"\nwear_model = "wear.json"'))


def test_the_backtest_command(cli, tmp_path):
    history("gamma", 6).to_csv(tmp_path / "history.csv", index=False)
    found = cli("backtest", tmp_path / "history.csv", "--threshold", 1, "--json", "--plot", tmp_path / "a.png").json
    assert [candidate["model"] for candidate in found["candidates"]] == list(MODELS)
