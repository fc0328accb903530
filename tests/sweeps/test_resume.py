import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import wearline as wl
from support import ENGINE, ROOT, line, wait_for

PLANT = line({"rate": 1, "mtbf": 20, "mttr": 5, "buffer": 10}, {"rate": 1})
GRID = {"M1.mttr": [1, 2, 3, 4]}


class Counting:
    """A question that remembers what it was asked, and can be told to fail."""

    def __init__(self):
        self.asked, self.trouble = [], {}

    def __call__(self, plant):
        self.asked.append(mttr := plant["M1"].mttr)
        if mttr in self.trouble:
            raise self.trouble.pop(mttr)
        return {"share": 1 / 3 / mttr, "never": float("inf"), "rate": plant["M2"].rate}


def interrupted(out):
    question = Counting()
    question.trouble[3] = KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt):
        wl.sweep(PLANT, question, GRID, out=out)
    question.asked.clear()
    return question


def test_it_resumes_and_leaves_only_the_table(tmp_path):
    question = interrupted(tmp_path / "out.csv")
    result = wl.sweep(PLANT, question, {"M1.mttr": [4, 3, 2, 1]}, out=tmp_path / "out.csv")
    assert (question.asked, result.resumed) == ([4, 3], 2)
    assert result.rows == wl.sweep(PLANT, Counting(), {"M1.mttr": [4, 3, 2, 1]}).rows
    assert os.listdir(tmp_path) == ["out.csv"]


def test_another_plant_takes_nothing_from_it(tmp_path):
    question = interrupted(tmp_path / "out.csv")
    result = wl.sweep(PLANT.replace_machine("M2", rate=2), question, GRID, out=tmp_path / "out.csv")
    assert result.resumed == 0 and {row["rate"] for row in result.rows} == {2}


def test_other_arguments_and_other_code_take_nothing_from_it(tmp_path):
    def run(question, **options):
        with pytest.warns(wl.DataWarning, match="failed"):
            return wl.sweep(PLANT, question, {"M1.mttr": [1, -1]}, out=tmp_path / "out.csv", **options).resumed

    assert [run("forecast", horizon=9, seed=seed, threads=n) for seed, n in [(0, 1), (1, 1), (0, 2)]] == [0, 0, 1]
    assert [run(question) for question in (lambda plant: 1, lambda plant: 2, lambda plant: 1)] == [0, 0, 1]
    assert [run(lambda plant, k=k: k) for k in (1, 2)] == [0, 0]


def test_a_changed_wear_model_takes_nothing_from_it(tmp_path):
    model = json.loads((ROOT / "tests/stored/wear-v1.json").read_text())
    grid, resumed = {"M1.wear_model": [tmp_path / "wear.json", tmp_path / "missing.json"]}, []
    for widening in (1, 1, 2):
        (tmp_path / "wear.json").write_text(json.dumps(model | {"widening": widening}))
        with pytest.warns(wl.DataWarning, match="no such file"):
            resumed.append(wl.sweep(PLANT, "life", grid, out=tmp_path / "out.csv").resumed)
    assert resumed == [0, 1, 0]


def test_only_failed_scenarios_are_tried_again(tmp_path):
    question = Counting()
    question.trouble[2] = OSError("the share is gone")
    with pytest.warns(wl.DataWarning, match="tries only those again"):
        wl.sweep(PLANT, question, GRID, out=tmp_path / "out.csv")
    assert "OSError: the share is gone" in (tmp_path / "out.csv").read_text()
    assert not wl.sweep(PLANT, question, GRID, out=tmp_path / "out.csv").failed
    assert question.asked == [1, 2, 3, 4, 2]


@pytest.mark.parametrize("damage", [lambda text: text[:-20], lambda text: text.replace("0.1666", "0.1777")])
def test_a_damaged_line_is_done_again(tmp_path, damage):
    question, journal = interrupted(tmp_path / "out.csv"), tmp_path / "out.csv.progress"
    journal.write_text(damage(journal.read_text()))
    assert wl.sweep(PLANT, question, GRID, out=tmp_path / "out.csv").rows[1]["share"] == 1 / 6
    assert question.asked == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes\n", "not a sweep's progress"), ('{"format": "wearline sweep progress", "format_version": 2}', "newer")],
)
def test_a_file_that_is_not_ours_is_left_alone(write, text, message):
    journal = write("out.csv.progress", text)
    with pytest.raises(wl.InputError, match=message):
        wl.sweep(PLANT, "life", GRID, out=journal.with_suffix(""))
    assert journal.read_text() == text


@pytest.mark.filterwarnings("ignore:.*did some of the scenarios")
def test_the_stored_progress_of_a_release_resumes(tmp_path):
    shutil.copy(ROOT / "tests/stored/sweep-v1.csv.progress", tmp_path)
    plant = wl.load(ROOT / "tests/stored/plant-v1.toml")
    result = wl.sweep(plant, "life", {"*.mttr": [1, 2, 3]}, within=10, out=tmp_path / "sweep-v1.csv")
    assert result.resumed == 2
    assert result.rows[0]["p50"] == pytest.approx(wl.life(plant).machines[0].p50)


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGKILL, []), (signal.SIGINT, ["--workers", "2"])])
def test_the_command_survives_being_stopped(cli, tmp_path, stop, workers):
    arguments = ["sweep", "forecast", ENGINE, "--horizon", "25000", "--replications", "3000"]
    arguments += ["--vary", "M6.mttr=100:1000:20", "--out"]
    journal = Path(f"{tmp_path / 'out.csv'}.progress")
    command = [sys.executable, "-m", "wearline", *arguments, tmp_path / "out.csv", *workers]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 2)
        os.killpg(process.pid, stop)
        said = process.communicate(timeout=60)[1]
    if stop == signal.SIGINT:
        assert (process.returncode, said) == (130, f"Stopped. The same command goes on from {journal}.\n")
    assert 2 <= cli(*arguments, tmp_path / "out.csv", "--json").json["resumed"] < 46
    assert cli(*arguments, tmp_path / "whole.csv").code == 0
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "whole.csv").read_text()
