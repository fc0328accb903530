"""The examples in docstrings and in the manual run, and its links lead somewhere."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest
import wearline as wl
from wearline.cli._app import run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    ".".join(path.relative_to(ROOT / "python").with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "python").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("wearline ")]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return wl.demo(tmp_path_factory.mktemp("docs") / "demo").folder


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried and not failed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p) or blocks(p, "python") or blocks(p, "toml")], ids=lambda p: p.name
)
def test_examples_run_in_the_demo_folder(page, demo, monkeypatch):
    monkeypatch.chdir(demo)
    for arguments in commands(page):
        with pytest.raises(SystemExit) as ended:
            run(arguments)
        assert ended.value.code == 0, arguments
    for block in blocks(page, "python"):
        exec(block, {})
    for block in blocks(page, "toml"):
        Path("example.toml").write_text(block, encoding="utf-8")
        assert wl.load("example.toml").machines


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
