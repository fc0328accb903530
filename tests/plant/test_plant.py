import pickle

import pandas as pd
import pytest
import wearline as wl
from support import ENGINE, NETWORK, WEAR, line

GOOD = '[[machine]]\nname = "Saw"\nrate = 2\nbuffer = 5\n\n[[machine]]\nname = "Lathe"\nrate = 1\n'


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("mttr = -5", 'machine "Lathe": mttr is -5; it must be positive'),
        ("mtbf = nan", 'machine "Lathe": mtbf is nan; it must be a finite number'),
        ("mtbf = true", 'machine "Lathe": mtbf is true; it must be a number'),
        ('mtbf = "9"', 'machine "Lathe": mtbf is "9"; it must be a number'),
        ("warmup = -1", 'machine "Lathe": warmup is -1; it must not be negative'),
        ("mtfb = 5", 'machine "Lathe": unknown key "mtfb"; did you mean "mtbf"?'),
        ("buffer = 2\nbuffer_level = 3", 'machine "Lathe": buffer_level is 3; it must be at most the buffer, 2'),
        ("cycle_time = 1", 'machine "Lathe": it has both rate and cycle_time; give one of them'),
        ("mtbf = 5\nage = 3", 'machine "Lathe": it has both mtbf and age; give one kind of life'),
        ("threshold = 5\ndrift = 1", 'machine "Lathe": volatility is missing'),
        ("mtbf = 5", 'machine "Lathe": mttr is missing; throughput needs it'),
        ("cycle_cv = 101", 'machine "Lathe": cycle_cv is 101; it must be at most 100'),
        ('material = "parts"', 'machine "Lathe": "material" is a key of the plant; move it to the top'),
        ('[[machine]]\nname = "Mill"\nrate = 1', 'machine "Lathe": buffer is missing'),
        ('[[machine]]\nname = "Saw"', 'more than one machine is named "Saw"'),
        ("[[machine]]\nrate = 1", "machine 3: name is missing"),
        ("[defaults]\nmtr = 1", 'defaults: unknown key "mtr"; did you mean "mttr"?'),
        ("rate = 3", "this is not valid TOML"),
    ],
)
def test_a_fault_is_named_with_its_place(write, cli, more, message):
    path = write("line.toml", GOOD + more)
    finished = cli("throughput", path, "--json")
    assert (finished.code, finished.out) == (2, "")
    assert finished.err.startswith(f"error: {path}: {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there are no machines"),
        ('time_unit = "hours"\n' + GOOD, 'time_unit is "hours"; it must be "s", "min", "h" or "d"'),
        ("format_version = 2\nnovel = 1\n" + GOOD, "format_version is 2.*upgrade"),
        ("repair_crews = 0\n" + GOOD, "repair_crews is 0; it must be positive"),
        ('[machine]\nname = "A"', "double brackets"),
        ('{"machine": [{"name": "A", "rate": 1, "rate": 2}]}', '"rate" stands twice'),
    ],
)
def test_a_fault_of_the_whole_file_is_named(write, text, message):
    with pytest.raises(wl.InputError, match=message):
        wl.load(write("line.toml", text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(wl.InputError, match=r"nowhere\.toml: there is no such file"):
        wl.load(tmp_path / "nowhere.toml")


def test_a_machines_own_speed_and_life_displace_the_defaults(write):
    plant = wl.load(
        write(
            "line.toml",
            "[defaults]\ncycle_time = 4\nmtbf = 9\nmttr = 2\n" + GOOD + "weibull_scale = 5\nweibull_shape = 2",
        )
    )
    assert (plant["Saw"].mtbf, plant["Lathe"].mtbf, plant["Lathe"].mttr, plant["Saw"].cycle_time) == (9, None, 2, None)


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_plants_survive_saving_and_pickling(tmp_path, suffix):
    observed = line(WEAR).observe(pd.DataFrame({"time": [0, 2.5], "M1": [0.1, 3]}))
    for plant in (wl.load(ENGINE), wl.load(NETWORK), observed):
        plant.save(tmp_path / f"copy.{suffix}")
        assert wl.load(tmp_path / f"copy.{suffix}") == pickle.loads(pickle.dumps(plant)) == plant
        assert hash(wl.load(tmp_path / f"copy.{suffix}")) == hash(plant)


def test_plants_are_immutable_and_checked_in_python_too():
    plant = line({"rate": 1})
    with pytest.raises(AttributeError):
        plant.machines[0].rate = 2
    with pytest.raises(wl.InputError, match='machine "M1": rate is -1'):
        plant.replace_machine("M1", rate=-1)
    assert plant.replace_machine("M1", cycle_time=2)["M1"] == wl.Machine(name="M1", cycle_time=2)
    assert isinstance(plant.machines, tuple)


@pytest.mark.parametrize("names", ["Station", "Operation"])
def test_a_table_may_number_its_rows_and_call_its_machines_otherwise(write, names):
    with pytest.warns(wl.DataWarning, match='did not use the column "No.", which numbers the rows'):
        plant = wl.load(write("line.csv", f"No.,{names},CT (s),Buffer,time_unit\n1,Saw,30,4,s\n2,Lathe,45,,\n"))
    assert [(m.name, m.cycle_time) for m in plant.machines] == [("Saw", 30), ("Lathe", 45)]
