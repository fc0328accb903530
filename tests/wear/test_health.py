"""Lives from several sensors and no threshold."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from support import line

SENSORS = ["vibration", "temperature", "pressure", "noise"]


def fleet(units, seed, *, loads=(1,), stop=None):
    """Synthetic units whose wear shows late in three of four sensors. With `stop` they are cut off, and the true
    remaining lives come too."""
    random, frames, left = np.random.default_rng(seed), [], []
    for unit in range(units):
        life = int(200 * random.weibull(5)) + 20
        time = np.arange(1, life + 1)
        wear, load = (
            np.expm1(4 * time / life) / np.expm1(4),
            random.choice(loads, life) if loads else random.uniform(0, 3, life),
        )
        values = np.outer(wear, [1, 0.6, -0.8, 0]) + np.outer(load**2, [3, 1, 2, 0]) + random.normal(0, 0.12, (life, 4))
        frame = pd.DataFrame(
            {"unit": f"U{unit}", "time": time, "load": load} | dict(zip(SENSORS, values.T + 20, strict=True))
        )
        end = life if stop is None else min(stop(random, life), life)
        frames.append(frame[:end].assign(status="failed" if end == life else "running"))
        left.append(life - end)
    found = pd.concat(frames, ignore_index=True)
    return (found, np.array(left)) if stop else found.drop(columns="status")


def midway(random, life):
    return int(life * random.uniform(0.2, 0.97))


def assert_predicts(model, frame, left, error=0.2):
    found = wl.predict(model, frame).to_frame()
    assert 0.82 <= np.mean((found.p05 <= left) & (left <= found.p95)) <= 0.98
    assert np.median(np.abs(found.p50 - left) / (left + 20)) < error


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return wl.fit(
        fleet(40, 0, loads=(1, 2)), run_to_failure=True, conditions="load", out=tmp_path_factory.mktemp("m") / "m.json"
    )


@pytest.mark.parametrize(
    ("name", "suffix", "conditions"), [("FD001", "", []), ("FD002", ".gz", ["--conditions", "3,4,5"])]
)
def test_nasas_turbofans(cli, data, tmp_path, name, suffix, conditions):
    columns, out = ["--unit", 1, "--time", 2], tmp_path / "model.json"
    cli("fit", data / f"train_{name}.txt{suffix}", "--run-to-failure", *columns, *conditions, "--out", out)
    found = pd.DataFrame(
        cli("predict", out, data / f"test_{name}.txt{suffix}", *columns, "--cap", 125, "--json").json["units"]
    )
    true = np.loadtxt(data / f"RUL_{name}.txt{suffix}")
    assert np.sqrt(np.mean((found["mean"] - np.minimum(true, 125)) ** 2)) <= 12.5
    assert 0.85 <= np.mean((found.p05 <= true) & (true <= found.p95)) <= 0.96
    assert found["mean"].max() <= 125 < found.p95.max()

    plant = line({"name": "7", "wear_model": str(out)})
    with pytest.warns(wl.DataWarning, match="of no machine"):
        own = wl.life(plant.observe(data / f"test_{name}.txt{suffix}"))["7"]
    assert own.p50 == pytest.approx(found.p50[6])


def test_fresh_units_are_predicted_and_the_sensors_are_ranked(model):
    assert_predicts(model.file, *fleet(200, 1, loads=(1, 2), stop=midway))
    assert [(own.name, own.trend) for own in model.sensors[:2]] == [("vibration", "rises"), ("pressure", "falls")]
    assert model.sensors[-1].name == "noise"
    assert model.signal_helps
    assert model.plot().axes


def test_records_that_begin_in_midlife(model):
    frame, left = fleet(200, 2, loads=(1, 2), stop=midway)
    assert_predicts(model, frame.groupby("unit").tail(30), left, error=0.3)


def test_conditions_that_vary_smoothly_or_are_words():
    fitted = wl.fit(fleet(30, 0, loads=()), run_to_failure=True, conditions="load")
    assert_predicts(fitted, *fleet(150, 1, loads=(), stop=midway))

    def worded(frame):
        return frame.assign(load=frame.load.map({1: "low", 2: "high"}))

    frame, left = fleet(150, 1, loads=(1, 2), stop=midway)
    assert_predicts(
        wl.fit(worded(fleet(30, 0, loads=(1, 2))), run_to_failure=True, conditions="load"), worded(frame), left
    )


@pytest.mark.filterwarnings("ignore:.*much older than any past unit")
def test_units_that_are_still_running_count():
    frame, _ = fleet(120, 3, stop=lambda random, life: 185)
    assert frame.groupby("unit").status.last().eq("running").mean() > 0.6
    fitted, (fresh, left) = wl.fit(frame, run_to_failure=True), fleet(200, 4, stop=midway)
    assert_predicts(fitted, fresh, left)
    assert wl.life(line({"wear_model": fitted}))["M1"].p50 == pytest.approx(206, rel=0.05)
    assert wl.life(line({"wear_model": wl.fit(frame.query("status == 'failed'"), run_to_failure=True)}))["M1"].p50 < 180


@pytest.mark.filterwarnings("ignore:.*unlike any")
@pytest.mark.parametrize("seed", [1, 2])
def test_among_mostly_running_units_a_worn_one_is_not_given_long(seed):
    frame, _ = fleet(200, seed, stop=lambda random, life: int(random.uniform(40, 190)))
    assert frame.groupby("unit").status.last().eq("running").mean() > 0.8
    fitted, (worn, left) = wl.fit(frame, run_to_failure=True), fleet(100, 9, stop=lambda random, life: life - 6)
    assert wl.predict(fitted, worn).to_frame().p50.max() < 8 * left[0]


def test_a_flag_for_units_in_service_is_no_sensor():
    frame, _ = fleet(20, 3, stop=lambda random, life: 210)
    flagged = frame.assign(in_service=1 * (frame.status == "running")).drop(columns="status")
    assert wl.fit(flagged, run_to_failure=True).summary == wl.fit(frame, run_to_failure=True).summary


def test_a_column_that_gives_the_answer_is_left_out():
    frame = fleet(8, 0)
    with pytest.warns(wl.DataWarning, match="give the life away"):
        fitted = wl.fit(frame.assign(y=frame.groupby("unit").time.transform("max") - frame.time), run_to_failure=True)
    assert "y" not in [own.name for own in fitted._model.sensors]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: frame.assign(vibration=frame.vibration * 25.4), '"vibration" reads far outside'),
        (lambda frame: frame.assign(load=7), "operating conditions are new"),
        (lambda frame: frame.assign(pressure=frame.pressure + 0.5), "do not agree"),
        (lambda frame: frame.assign(pressure=frame.pressure.where(frame.time < 10)), '"pressure" has no recent'),
    ],
)
def test_readings_unlike_any_before_are_named(model, change, words):
    frame, _ = fleet(1, 5, loads=(1, 2), stop=lambda random, life: 150)
    with pytest.warns(wl.AccuracyWarning, match=words):
        assert wl.predict(model, change(frame)).units[0].doubt


def test_bad_input_is_named(model, write, tmp_path):
    frame = fleet(4, 0)
    with pytest.raises(wl.InputError, match='lacks "pressure"'):
        wl.predict(model, frame.drop(columns="pressure"))
    with pytest.raises(wl.InputError, match="only 4 of the units ran to failure"):
        wl.fit(frame, run_to_failure=True)
    with pytest.raises(wl.InputError, match="give --threshold"):
        wl.fit(frame)
    content = json.loads(json.dumps(model._model.model_dump(mode="json")))
    with pytest.raises(wl.InputError, match="do not fit one another"):
        wl.predict(write("bad.json", json.dumps(content | {"lows": [0]})), frame)


def test_every_form_of_signals_gives_the_life_that_predict_does(model, tmp_path):
    frame = fleet(1, 6, loads=(1, 2), stop=lambda random, life: life - 30)[0].drop(columns="status").assign(unit="M1")
    expected, plant = wl.predict(model, frame).units[0].p50, line({"wear_model": model.file}, {"mtbf": 50})
    tall = (
        frame.melt(["unit", "time"], var_name="sensor")
        .rename(columns={"unit": "machine"})
        .sort_values("time", kind="stable")
    )
    tagged = tall.assign(tag="Line1.M1." + tall.sensor)[["time", "tag", "value"]]
    wide = frame.drop(columns="unit")
    for signals in (frame, tall, tagged, wide, wide.set_index("time").add_prefix("M1.").reset_index()):
        assert wl.life(plant.observe(signals))["M1"].p50 == pytest.approx(expected)
    pieces = plant
    for rows in np.split(np.arange(len(tall)), [1, 3, 7, 402]):
        pieces = pieces.observe(tall.iloc[rows])
    pieces.save(tmp_path / "plant.toml")
    assert wl.load(tmp_path / "plant.toml") == pieces == pickle.loads(pickle.dumps(pieces))
    assert wl.life(pieces)["M1"].p50 == pytest.approx(expected)

    for lines in (frame.to_dict("records"), tagged.to_csv(index=False).splitlines()):
        state = tmp_path / f"{len(lines)}.state"
        for part in (lines[:101], lines[101:]):
            with wl.Monitor(plant, state=state) as monitor:
                monitor.feed(part)
                monitor.save()
                update = monitor.update()
        assert (update["M1"].p50, update["M1"].silent) == (pytest.approx(expected), False)


def test_every_question_takes_a_health_model(model):
    frame = fleet(1, 6, loads=(1, 2), stop=lambda random, life: life - 40)[0].drop(columns="status").assign(unit="M1")
    keys = {"wear_model": model, "rate": 1.2, "mttr": 20, "maintenance_time": 2, "failure_cost": 500, "buffer": 5}
    new = line(keys, {"rate": 1}, profit_per_part=10)
    plant = new.observe(frame)
    life = wl.life(plant)["M1"]
    assert wl.forecast(plant, life.p50)["M1"].failures.mean == pytest.approx(0.5, abs=0.03)
    found = wl.plan(plant, 100)
    assert found.maintenance[0].start < life.p05
    assert 0 < found.rules["M1"].remaining_life < 40
    assert "Wear signals" in wl.report(new, signals=frame, horizon=20, replications=100).sections
    assert wl.track(new, frame, points=3, band=False).plot().axes
    repaired = plant.observe(pd.DataFrame({"time": [500], "machine": "M1", "event": "repair"}))
    assert wl.life(repaired)["M1"].p50 == wl.life(new)["M1"].p50


def test_the_commands(cli, model, tmp_path):
    fleet(12, 0).to_csv(tmp_path / "past.csv", index=False)
    found = cli("backtest", tmp_path / "past.csv", "--run-to-failure", "--json", "--plot", tmp_path / "a.png").json
    assert found["median_error"] < 0.8 * found["candidates"][1]["median_error"]
    fleet(5, 1, loads=(1, 2), stop=midway)[0].to_csv(tmp_path / "now.csv", index=False)
    units = cli("predict", model.file, tmp_path / "now.csv", "--json", "--plot", tmp_path / "b.png").json["units"]
    rows = [row.split()[0] for row in cli("predict", model.file, tmp_path / "now.csv").out.splitlines()[-5:]]
    assert rows == [unit["name"] for unit in sorted(units, key=lambda unit: unit["p50"])]
