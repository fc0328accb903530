"""The examples in docstrings and in the manual run, and its links lead somewhere."""

import contextlib
import doctest
import importlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import wearline as wl
from monitoring import Broker
from support import ROOT, free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT / "python").with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "python").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def blocks(page):
    return re.findall(r"```(\w*)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return wl.demo(tmp_path_factory.mktemp("docs") / "demo").folder


def in_a_process(command):
    """With whatever it starts in the background."""
    with open("log", "w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            assert process.wait(300) == 0, Path("log").read_text()
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def run_example(language, text, cli):
    lines = [shlex.split(line, comments=True) for line in text.splitlines()] if language == "sh" else []
    if language == "console":
        command, _, shown = text.partition("\n")
        assert cli(*shlex.split(command.removeprefix("$ wearline "))).out == shown
    elif language == "sh" and lines[0][0] == "./dev":
        assert all(f"\n{' '.join(words)}\n" in (ROOT / ".ci/run").read_text() for words in lines)
    elif language == "sh" and all(words[0] == "wearline" for words in lines):
        assert [cli(*words[1:]).code for words in lines] == [0] * len(lines)
    elif language == "sh":
        in_a_process(["bash", "-e", "-c", text.replace("8786", str(free_port()))])
    elif language in ("shell", "ini"):  # These need a plant's servers, so only their options are checked.
        commands = re.findall(r"^(?:ExecStart=\S*)?wearline (.*)", text.replace("\\\n", ""), re.MULTILINE)
        assert {cli(*shlex.split(command), "--help").code for command in commands} == {0}
    elif language == "mosquitto":
        with Broker(Path.cwd(), "allow_anonymous true\n" + re.sub("persistence.*", "", text)) as broker:
            assert broker.answers()
    elif language == "python" and "__main__" in text:
        Path("example.py").write_text(text, encoding="utf-8")
        in_a_process([sys.executable, "example.py"])
    elif language == "python":
        exec(text, {})
    elif language == "pycon":
        failures = []
        doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", None, 0), out=failures.append)
        assert failures == []
    elif language == "toml":
        for name in ("network.toml", "plant.toml"):
            Path(name).write_text(text, encoding="utf-8")
        assert wl.load("network.toml").machines
    else:
        assert language == "readings", "this kind of example is not run"
        (monitor := wl.Monitor(wl.load("line.toml"))).feed(text)
        assert monitor.update().counts["readings"] == len(text.splitlines())


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda p: p.name)
def test_examples_run_in_the_demo_folder(page, demo, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    shutil.copytree(ROOT / "examples", "examples")
    for language, text in blocks(page):
        run_example(language, text, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
