import pickle

import numpy as np
import pandas as pd
import pytest
import wearline as wl
from support import NETWORK, WEAR, line

MACHINE = {"rate": 1, "mtbf": 20, "mttr": 5, "buffer": 10, "buffer_level": 6}
PLANT = line(MACHINE, MACHINE, profit_per_part=3)


def seen(plant, *keys):
    """What a scenario's plant holds, as a question."""
    return {f"{m.name} {key}": getattr(m, key) for m in plant.machines for key in keys}


def changed(plant, changes, *keys):
    row = wl.sweep(plant, lambda own: seen(own, *keys), scenarios=[changes]).rows[0]
    return [row[f"{m.name} {key}"] for m in plant.machines for key in keys]


def test_a_grid_gives_what_single_calls_give():
    grid = {"M1.buffer": np.array([7, 20]), "repair_crews": [1, None], "horizon": [50, 100]}
    frame = wl.sweep(PLANT, "forecast", grid, replications=200, seed=4).to_frame()
    assert frame["scenario"].tolist() == list(range(1, 9))
    assert frame["horizon"].tolist() == [50, 100] * 4 and "result_horizon" not in frame
    for row in frame.to_dict("records"):
        crews = None if pd.isna(row["repair_crews"]) else int(row["repair_crews"])
        plant = PLANT.replace_machine("M1", buffer=row["M1.buffer"]).replace(repair_crews=crews)
        expected = wl.forecast(plant, row["horizon"], replications=200, seed=4)
        assert (row["parts"], row["parts_stderr"], row["profit_p95"]) == (
            expected.parts.mean,
            expected.parts.stderr,
            expected.profit.p95,
        )


def test_no_buffer_has_the_closed_form():
    frame = wl.sweep(PLANT, wl.throughput, {"M1.buffer": [0], "*.mttr": [1, 5, 20]}).to_frame()
    assert frame["throughput"].tolist() == pytest.approx([(20 / (20 + mttr)) ** 2 for mttr in (1, 5, 20)])
    assert frame["error"].isna().all() and (frame["result_error"] == 0).all()


@pytest.mark.parametrize(
    ("question", "options", "rows", "column"),
    [
        ("life", {"within": 5}, 2, "p_fail"),
        ("throughput", {}, 1, "throughput"),
        ("forecast", {"horizon": 30, "target": 10}, 1, "target_time_p50"),
        ("windows", {"replications": 50}, 2, "parts_lost_stderr"),
        ("plan", {"horizon": 5}, 1, "instructions"),
        ("bottleneck", {}, 2, "speed_gain"),
        ("buffers", {"total": 7}, 1, "buffer_after_M1"),
        ("connectivity", {"times": [100, 500, 900]}, 3, "connectivity"),
        ("quality", {"times": [100, 500], "replications": 20}, 2, "defect_share_stderr"),
    ],
)
def test_every_question_gives_a_tidy_table_and_a_picture(question, options, rows, column):
    worn = WEAR | {"rate": 1, "mttr": 2, "buffer": 5, "maintenance_time": 1}
    plant = wl.load(NETWORK) if "times" in options else line(worn, worn, profit_per_part=3)
    result = wl.sweep(plant, question, {"*.mttr": [2, 3]}, **options)
    frame = result.to_frame()
    assert len(frame) == 2 * rows and frame[column].notna().all() and not result.failed
    assert result.plot().axes and question in repr(result) and "<table>" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_change_to_one_machine_overrides_one_to_all():
    changes = {"M2.cycle_time": 4, "*.rate": 2, "m1.MTTR": "x0.5"}
    assert changed(PLANT, changes, "rate", "cycle_time", "mttr") == [2, None, 2.5, None, 4, 5]


def test_a_factor_on_the_rate_reaches_machines_with_a_cycle_time():
    plant = line({"rate": 2}, {"cycle_time": 4})
    assert changed(plant, {"*.rate": "x2"}, "rate", "cycle_time") == [4, None, 0.5, None]


def test_a_factor_says_which_machines_it_left_out():
    with pytest.warns(wl.WearlineWarning, match='"M2" has no mtbf to multiply'):
        assert changed(line({"mtbf": 10}, {}), {"*.mtbf": "x1.1"}, "mtbf") == [11, None]
    with pytest.raises(wl.InputError, match=r"M2\.mtbf is x2, but there is no such number"):
        changed(line({"mtbf": 10}, {}), {"M2.mtbf": "x2"}, "mtbf")


def test_the_last_machines_buffer_is_said_to_have_no_effect():
    with pytest.warns(wl.WearlineWarning, match=r"M2\.buffer has no effect"):
        wl.sweep(PLANT, "life", {"M2.buffer": [1]})


def test_the_question_comes_first(cli):
    assert "sweep QUESTION PLANT" in cli("sweep", "line.toml", "--vary", "M1.mttr=1").err


def test_none_removes_an_argument():
    result = wl.sweep(PLANT, "forecast", {"stops": "M1:0:9,none"}, horizon=20, replications=10)
    assert [row["parts_lost"] is None for row in result.rows] == [False, True]


def test_a_smaller_buffer_starts_full():
    assert changed(PLANT, {"M1.buffer": 4}, "buffer_level") == [4, 6]


def test_parallel_machines_share_their_buffer():
    mate = {"station": "Mills", "rate": 1, "buffer": 5}
    plant = line(mate, mate, {"rate": 1})
    assert changed(plant, {"M1.buffer": 9, "Mills.rate": 3}, "buffer", "rate") == [9, 3, 9, 3, None, 1]


def test_a_failing_scenario_loses_no_other():
    def question(plant):
        return wl.Estimate(1 / (plant["M1"].mttr - 2), 0.5)

    with pytest.warns(wl.DataWarning, match="2 of 4 scenarios failed"):
        result = wl.sweep(PLANT, question, {"M1.mttr": [1, -5, 2, 4]})
    assert [(row["value"], row["error"]) for row in result.rows] == [
        (-1, None),
        (None, 'machine "M1": mttr is -5; it must be positive'),
        (None, "ZeroDivisionError: float division by zero"),
        (0.5, None),
    ]
    assert "Scenario 2 failed" in repr(result)


def test_warnings_stand_beside_their_scenario():
    with pytest.warns(wl.WearlineWarning, match="in 1 of 2 scenarios, an order"):
        result = wl.sweep(PLANT, "forecast", {"horizon": [5, 50]}, stops=["M1:10:5"], replications=10)
    assert [bool(row["warnings"]) for row in result.rows] == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "label,M1.buffer,*.mttr,material\nAs it is,,,\nBig,25,x0.5,Parts\n=Slow,,7.5,\n",
        "Scenario;m1.Buffer;*.mttr;Material;Notes\r\nAs it is;;;;a\r\nBig;25;x0,5;parts;b\r\n'=Slow;n/a;7,5;;c\r\n",
    ],
)
def test_a_table_of_scenarios(write, text):
    def question(plant):
        return seen(plant, "buffer", "mttr") | {"kind": plant.material}

    result = wl.sweep(PLANT, question, scenarios=write("scenarios.csv", text))
    assert [[row[key] for key in ("label", "M1 buffer", "M2 mttr", "kind")] for row in result.rows] == [
        ["As it is", 10, 5, "flow"],
        ["Big", 25, 2.5, "parts"],
        ["=Slow", 10, 7.5, "flow"],
    ]
    assert result.plot().axes


def test_a_table_with_both_decimal_marks_is_not_guessed(write):
    with pytest.raises(wl.InputError, match=r'the point in "1\.200" may mark decimals or thousands'):
        wl.sweep(PLANT, "life", scenarios=write("mixed.csv", "M1.buffer;M1.rate;M2.rate\n1.200;1,5;1.5\n"))


def test_a_frame_of_scenarios_is_combined_with_the_grid():
    frame = pd.DataFrame({"M1.mttr": [1, np.nan], "label": ["quick", "usual"]}).set_index("label")
    result = wl.sweep(PLANT, lambda plant: seen(plant, "mttr"), {"M2.mttr": "0.1:0.3:0.1"}, scenarios=frame)
    assert [(row["label"], row["M1 mttr"], row["M2 mttr"]) for row in result.rows] == [
        (label, first, second) for label, first in [("quick", 1), ("usual", 5)] for second in (0.1, 0.2, 0.3)
    ]


def test_the_command(cli, tmp_path):
    PLANT.save(path := tmp_path / "line.toml")
    arguments = ["sweep", "forecast", path, "--vary", "horizon=20:60:20", "--stop", "M2:5:5", "--replications", 100]
    found = cli(*arguments, "--json", "--out", tmp_path / "out.xlsx").json
    expected = wl.sweep(PLANT, "forecast", {"horizon": [20, 40, 60]}, stops=["M2:5:5"], replications=100)
    assert found == expected.to_dict()
    saved = pd.read_excel(tmp_path / "out.xlsx", engine="calamine")
    assert saved["parts_lost"].tolist() == pytest.approx([row["parts_lost"] for row in expected.rows], rel=1e-14)
    assert sorted(own.name for own in tmp_path.iterdir()) == ["line.toml", "out.xlsx"]

    partly = cli("sweep", "throughput", path, "--vary", "M1.mttr=-1,1")
    assert partly.code == 1 and "──" in partly.out and "1 of 2 scenarios failed" in partly.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "there is nothing to sweep"),
        (["--vary", "M1.buffer"], "it must be KEY=VALUES"),
        (["--vary", "M1.buffer="], "gives M1.buffer no values"),
        (["--vary", "M1.bufer=1"], 'unknown key "bufer"; did you mean "buffer"'),
        (["--vary", "M11.buffer=1"], 'no machine "M11"; did you mean "M1"'),
        (["--vary", "mttr=1"], 'write "M1.mttr" for one machine, or "*.mttr" for all'),
        (["--vary", "sed=1"], 'did you mean "seed"'),
        (["--vary", "M1.mttr=1", "--vary", "m1.mttr=2"], "M1.mttr is changed twice"),
        (["--vary", "M1.mttr=1:5:0"], "must be FROM:TO:STEP"),
        (["--vary", "M1.mttr=1:5"], "must be FROM:TO:STEP"),
        (["--scenarios", "line.toml"], "scenarios must be a table"),
        (["--vary", "M1.mttr=1:inf:1"], "must be FROM:TO:STEP"),
        (["--vary", "M1.mttr=1:2000:1", "--vary", "M2.mttr=1:2000:1"], "4,000,000 scenarios, past the limit"),
        (["--vary", "M1.mttr=slow"], 'the first: machine "M1": mttr is "slow"; it must be a number'),
        (["--vary", "M1.down=maybe"], 'M1.down is "maybe"; it must be true or false'),
        (["--vary", "M1.mttr=1", "--out", "out.txt"], "must end in .csv"),
        (["--vary", "M1.mttr=1", "--out", "nowhere/out.csv"], "there is no such folder"),
        (["--vary", "M1.mttr=1", "--out", "line.csv"], "this file is an input of the sweep"),
        (["--vary", "M1.mttr=1", "--workers", "0"], "workers is 0"),
        (["--scenarios", "line.csv"], 'line.csv: cannot change "rate"'),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    PLANT.save("line.csv")
    done = cli("sweep", "throughput", "line.csv", *arguments)
    assert done.code == 2 and message in done.err and not done.out
    assert [own.name for own in tmp_path.iterdir()] == ["line.csv"] and wl.load("line.csv") == PLANT


@pytest.mark.parametrize(
    ("question", "keys", "message"),
    [
        ("forcast", {}, 'did you mean "forecast"'),
        ("forecast", {}, "horizon is missing; forecast needs it"),
        ("forecast", {"horizn": 1}, 'has no argument "horizn"; did you mean "horizon"'),
        (lambda plant: None, {}, "the question returned a NoneType"),
        ("life", {"executor": 2}, "executor is 2"),
        ("life", {"scenarios": {"M2.mttr": [1]}}, "scenarios must be a file, a DataFrame, or a list"),
    ],
)
def test_bad_arguments(question, keys, message):
    with pytest.raises(wl.InputError, match=message):
        wl.sweep(PLANT, question, {"M1.mttr": [1]}, **keys)
