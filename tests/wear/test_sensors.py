"""Sensors that lie are caught, and ordinary noisy ones are left alone. All signals but those of `data` are
synthetic."""

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from support import line
from synthetic_wear import SHAPES, history

KEYS = {"threshold": 10, "drift": 0.05, "drift_sd": 0.01, "volatility": 0.12}
PLANT = line(KEYS, time_unit="h")


def wear(seed=0, count=120):
    return np.append(0.1, 0.1 + np.cumsum(np.random.default_rng(seed).normal(0.05, 0.12, count - 1))).round(3)


def frame(values, times=None):
    return pd.DataFrame({"time": np.arange(len(values)) if times is None else times, "M1": values})


def median(plant):
    return wl.life(plant)["M1"].p50


def spoilt(rows, value):
    values = wear()
    values[rows] = value
    return values


LIES = {
    "a sentinel first": (spoilt([0], -9999), [0], "far outside its range"),
    "a sentinel last": (spoilt([119], 32767), [119], "far outside its range"),
    "a float's end": (spoilt([60, 119], 3.4e38), [60, 119], "far outside its range"),
    "a night off": (spoilt(slice(90, 100), 0), slice(90, 100), "dropped to zero"),
    "off at the end": (spoilt(slice(110, None), 0), slice(110, None), "dropped to zero"),
    "a dropout": (spoilt([100, 101], 0.7), [100, 101], "fell and came back"),
    "a dropout last": (spoilt([119], 0.7), [119], "fell to 0.7"),
    "off at the start": (spoilt(slice(100), 0), slice(100), "taken as switched off"),
}


@pytest.mark.filterwarnings("ignore::wearline.DataWarning")
@pytest.mark.parametrize("name", LIES)
def test_a_false_reading_is_as_if_it_were_not_there(name):
    values, rows, message = LIES[name]
    true = np.ones(len(values), bool)
    true[rows] = False
    with pytest.warns(wl.DataWarning, match=message):
        assert median(PLANT.observe(frame(values))) == median(PLANT.observe(frame(values)[true]))


REPAIRED = np.concatenate([wear(), wear(1, 30) + 0.3])
STUCK = spoilt(slice(70, None), wear()[70])


def test_a_fall_that_stays_is_a_repair():
    with pytest.warns(wl.DataWarning, match="fell to 0.4 at time 120 and stayed low"):
        assert median(PLANT.observe(frame(REPAIRED))) == median(PLANT.observe(frame(REPAIRED)[120:]))


def test_a_stuck_sensor_does_not_dilute_the_drift_and_raises_an_alert():
    with pytest.warns(wl.DataWarning, match="looks stuck"):
        assert PLANT.observe(frame(STUCK))["M1"].last_time < 80
    monitor = wl.Monitor(PLANT, on_problem=lambda text: None)
    monitor.feed(f"{time},M1,{value}" for time, value in enumerate(STUCK))
    assert [(alert.kind, alert.active) for alert in monitor.update().alerts] == [("sensor", True)]
    monitor.feed("120,M1,6")
    assert [(alert.kind, alert.active) for alert in monitor.update().alerts] == [("sensor", False)]


@pytest.mark.filterwarnings("ignore::wearline.DataWarning")
@pytest.mark.parametrize(
    "values",
    [REPAIRED, STUCK, np.concatenate([spoilt(slice(110, None), 0), wear(2, 20)]), *(lie[0] for lie in LIES.values())],
)
def test_reading_by_reading_gives_the_batchs_plant(values, tmp_path):
    monitor, stored = wl.Monitor(PLANT), PLANT
    for time, value in enumerate(values):
        monitor.feed(f"{time},M1,{value}")
        assert monitor.plant["M1"].sensor_state[0] == time
    for rows in np.array_split(np.arange(len(values)), 40):
        stored.observe(frame(values).iloc[rows]).save(tmp_path / "plant.toml")
        stored = wl.load(tmp_path / "plant.toml")
    assert monitor.plant == stored == PLANT.observe(frame(values)) == stored.observe(frame(values))


def test_zero_is_no_failure_of_a_falling_signal():
    plant = line({"new_level": 100, "threshold": 80, "drift": -0.1, "volatility": 0.1})
    with pytest.warns(wl.DataWarning, match="dropped to zero"):
        assert plant.observe(frame([0, 99, 98.8, 0]))["M1"].level == 98.8


def test_the_checks_can_be_switched_off():
    assert PLANT.observe(frame(spoilt([119], 0)), read=wl.ReadOptions(check_sensors=False))["M1"].level == 0


@pytest.mark.parametrize("resolution", [0.001, 0.1, 0.5, 1])
def test_ordinary_signals_raise_nothing_however_coarse(resolution):
    names = [f"M{i}" for i in range(1, 201)]
    values = np.array([(wear(seed, 100) / resolution).round() * resolution for seed in range(200)])
    observed = line(*[KEYS | {"threshold": 12}] * 200).observe(pd.DataFrame(values.T, np.arange(100.0), names))
    assert [machine.level for machine in observed.machines] == values[:, -1].tolist()


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_wear_raises_nothing(shape):
    plant = line({"wear_model": wl.fit(history(shape, 20, 1), 1)})
    for _, unit in history(shape, 30, 2).groupby("unit"):
        assert plant.observe(frame(unit["value"], unit["time"]))["M1"].last_time == unit["time"].max()


@pytest.mark.parametrize(
    ("file", "threshold", "keys"),
    [
        ("GaAsLaser.csv", 10, {}),
        ("Fatigue Crack Growth Data.csv", 1.6, {}),
        ("B0005.csv", 1.4, {"value": -1}),
        ("B0018.csv", 1.4, {"value": -1}),
        ("mill.csv", 0.45, {"value": "VB"}),
        ("merged_dataset_BearingTest_1.csv", 0.2, {}),
        ("merged_dataset_BearingTest_2.csv", 0.15, {}),
        ("femto_rms.csv", 1.0, {"value": "rms_h"}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(no value|single reading|already at|came back with|--encoding)")
def test_real_records_raise_nothing(data, file, threshold, keys):
    fit = wl.fit(data / file, threshold, model="linear", **keys)
    for record in fit._records:
        alive = np.maximum.accumulate((record.values - fit.new_level) / (threshold - fit.new_level)) < 1
        observed = line({"wear_model": fit}).observe(frame(record.values[alive], record.times[alive]))
        assert observed["M1"].last_time == record.times[alive][-1]


def test_a_history_is_checked_too():
    clean = history("linear", 6).reset_index(drop=True)
    dirty = pd.concat([clean, pd.DataFrame({"unit": [0, 1], "time": [30.5, 40.5], "value": [-9999, 0]})])
    with pytest.warns(wl.DataWarning, match="far outside|dropped to zero"):
        assert wl.fit(dirty, 1, model="plain") == wl.fit(clean, 1, model="plain")


@pytest.mark.parametrize("last", [[100], [850], [4095], [-1] * 4])
def test_a_wild_last_reading_does_not_end_or_renew_a_life(last):
    values = [1, 2, 3.1, 4, 5.2, *last]
    plant = wl.Plant(machines=[wl.Machine(name="A", threshold=10, drift=1, volatility=0.1)])
    with pytest.warns(wl.DataWarning, match="far outside its range"):
        assert plant.observe(pd.DataFrame({"time": range(len(values)), "A": values}))["A"].level == 5.2
