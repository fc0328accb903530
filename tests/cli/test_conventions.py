import shlex
import subprocess
import sys

import pytest
import typer.main
import wearline as wl
from wearline.cli._app import app
from wearline.cli._demo import NEXT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    wl.demo(place := tmp_path_factory.mktemp("demo"))
    return place


def test_version(cli):
    assert cli("--version").out == f"wearline {wl.__version__}\n"


def test_every_command_has_an_example_and_a_function(cli):
    cli("--help")
    for name, command in typer.main.get_command(app).commands.items():
        for words in [[name, sub] for sub in getattr(command, "commands", ())] or [[name]]:
            assert f"wearline {' '.join(words)} " in cli(*words, "--help").out.partition("Example:")[2]
        assert name.replace("-", "_") in [*wl.__all__, "convert"]  # That one is Plant.save.


@pytest.mark.parametrize(
    "command", [*NEXT[:-1], "fit history.csv --threshold 10", "track line.toml --signals signals.csv --points 5"]
)
def test_the_demos_next_steps_print_tables_json_and_pictures(cli, folder, monkeypatch, tmp_path, command):
    monkeypatch.chdir(folder)
    assert "──" in cli(*shlex.split(command)).out
    assert cli(*shlex.split(command), "--json", "--plot", tmp_path / "plot.png").json
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_keeps_files_that_the_user_changed(cli, tmp_path):
    (tmp_path / "history.csv").write_text("mine")
    assert cli("demo", tmp_path).code == 2
    assert (tmp_path / "history.csv").read_text() == "mine"


def test_names_stay_text(cli, write, tmp_path):
    path = write("line.toml", '[[machine]]\nname = "[bold]$\\\\x{$<b>\\u001b[2J"\nmtbf = 5')
    out = cli("life", path, "--plot", tmp_path / "plot.svg").out
    assert "[bold]$\\x{$<b>\\x1b[2J" in out
    assert "<b>" not in wl.life(wl.load(path))._repr_html_()


def test_importing_loads_nothing_heavy():
    code = "import sys, wearline; print([m for m in ('pandas', 'matplotlib', 'typer', 'scipy') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_every_public_name_resolves():
    assert all(getattr(wl, name) is not None for name in wl.__all__)
