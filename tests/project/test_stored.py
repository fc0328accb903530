"""What a release stored opens whole. The files in `tests/stored` are never rewritten."""

import json
import pickle

import pytest
import wearline as wl
from support import ROOT

STORED = ROOT / "tests/stored"
LIVES = json.loads((STORED / "observed-v1-lives.json").read_text())


def unpickled(name):
    return pickle.loads((STORED / name).read_bytes())


def assert_lives(plant, expected):
    for machine in wl.life(plant).machines:
        assert [machine.p05, machine.p50, machine.p95] == pytest.approx(expected[machine.name], rel=1e-9)


@pytest.mark.parametrize("name", ["plant-v1.pickle", "observed-v1.pickle"])
def test_a_pickled_plant_has_every_key_of_today(name, tmp_path):
    plant = unpickled(name)
    for record in (plant, *plant.machines):
        assert list(vars(record)) == list(type(record).model_fields)
    plant.save(tmp_path / "plant.json")
    assert wl.load(tmp_path / "plant.json") == plant == pickle.loads(pickle.dumps(plant))
    assert hash(wl.load(tmp_path / "plant.json")) == hash(plant)


def test_a_pickle_that_lacks_a_later_key_gets_its_default():
    state = (machine := wl.Machine(name="Saw", rate=2)).__getstate__()
    state["__dict__"] = {key: value for key, value in state["__dict__"].items() if key != "warmup"}
    (older := object.__new__(wl.Machine)).__setstate__(state)
    assert (older.warmup, older) == (0, machine)


def test_a_health_model_and_its_state_keep_their_lives():
    assert_lives(wl.load(STORED / "health-v1-plant.toml"), json.loads((STORED / "health-v1-lives.json").read_text()))


def test_a_pickled_plant_keeps_its_lives_and_its_layout():
    plant = unpickled("plant-v1.pickle")
    assert_lives(plant, LIVES["new"])
    assert wl.Network(plant).flows == {"Plain": 1, "Linear": 0.25, "Blend": 0.75, "Aged": 1}


@pytest.mark.parametrize(
    "load", [lambda: unpickled("observed-v1.pickle"), lambda: wl.load(STORED / "observed-v1.json")]
)
def test_an_observed_plant_keeps_its_health_and_goes_on(load):
    assert_lives(load(), LIVES["observed"])
    # The stored lives kept this machine at the age of 30, though the later signals add 20 to it.
    aged = wl.life(wl.Plant(machines=[load()["Aged"].replace(age=50)]))["Aged"]
    later = LIVES["later"] | {"Aged": [aged.p05, aged.p50, aged.p95]}
    assert_lives(load().observe(STORED / "observed-v1-later.csv"), later)
