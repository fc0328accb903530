"""What commands do with files and terminals."""

import os
import shutil
import subprocess
import sys

import pytest
import wearline as wl


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = wl.demo(tmp_path_factory.mktemp("files")).folder
    wl.fit(f"{folder}/history.csv", 10, model="linear", out=f"{folder}/wear.json")
    with open(f"{folder}/fitted.toml", "w") as file:
        file.write('[[machine]]\nname = "Lathe"\nwear_model = "wear.json"\n')
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "forecast line.toml --horizon 9 --signals signals.csv --events signals.csv",
        "forecast line.toml --horizon 9 --signals signals.csv --events link.csv",
        "report line.toml --out ./line.toml",
        "monitor line.toml --signals signals.csv --no-follow --report signals.csv",
        "monitor line.toml --signals signals.csv --no-follow --state s --report s",
        "monitor fitted.toml --signals signals.csv --no-follow --report wear.json",
        "convert line.toml signals.csv --signals signals.csv",
        "convert line.toml line.toml",
        "convert fitted.toml wear.json",
        "sweep life line.toml --vary within=1,2 --signals signals.csv --out signals.csv",
        "fit history.json --threshold 10 --out history.json",
        "life line.toml --signals signals.svg --plot signals.svg",
    ],
)
def test_no_command_overwrites_an_input(demo, cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(folder := shutil.copytree(demo, tmp_path / "demo"))
    shutil.copy("history.csv", "history.json")
    shutil.copy("signals.csv", "signals.svg")
    os.link("signals.csv", "link.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    done = cli(*command.split())
    assert done.code == 2 and "name another" in done.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_tables_on_a_narrow_terminal(demo, encoding):
    script = "import wearline as wl; print(wl.forecast(wl.load('line.toml'), 200, replications=50))"
    for words in (["-c", script], ["-m", "wearline", "forecast", "line.toml", "--horizon", "200"]):
        done = subprocess.run(
            [sys.executable, *words],
            cwd=demo,
            env=os.environ | {"PYTHONIOENCODING": encoding},
            capture_output=True,
            check=True,
        )
        assert b"-----" in done.stdout and b"\\" not in done.stdout


def test_inspect_tells_how_a_file_is_read(cli, write, tmp_path):
    text = "Export\n\nZeit;Tag;Wert;Quality;Shift\n13.03.2026 06:00;Säge;0,5;Good;A\n13.03.2026 07:00;Säge;0;Bad;B\n"
    path = write("export.csv", text.encode("cp1252"))
    found = cli("inspect", path, "--timezone", "Europe/Berlin", "--json", "--plot", tmp_path / "rows.png").json
    assert [found[key] for key in ("kind", "encoding", "separator", "header_row", "rows", "rows_used")] == [
        "signals",
        "cp1252",
        ";",
        3,
        2,
        1,
    ]
    assert [column["role"] for column in found["columns"]] == ["time", "tag", "value", "quality", None]
    assert found["time_format"] == "dates and times, in the order dmy, local to Europe/Berlin"
    assert found["left_out"] == [{"rows": 1, "why": "of bad quality", "first": 5}]
    assert wl.inspect(path, read=wl.ReadOptions(columns={"machine": "Shift"})).columns[4].role == "machine"


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("unit,hours,value\n1,0,0\n1,5,1\n", "history"),
        ("Machine,Start,End\nA,1,2\n", "log"),
        ("datetime,machineID,failure\n2020-01-05 06:00,1,comp4\n", "log"),
        ("time\n1\n2\n", "events"),
        ("Machine,Cycle time,MTBF\nA,1,2\n", "plant"),
    ],
)
def test_inspect_tells_the_kinds_apart(write, text, kind):
    found = wl.inspect(write("table.csv", text))
    assert (found.kind, found.problem) == (kind, None)


def test_inspect_shows_what_it_found_of_a_file_that_is_refused(cli, write):
    done = cli("inspect", write("log.csv", "Machine,Start,Duration\nA,2026-01-01 10:00,5\n"))
    assert done.code == 2 and "duration" in done.out and "--unit-of" in done.err
