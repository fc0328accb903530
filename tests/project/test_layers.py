import ast

from support import ROOT

PACKAGE = ROOT / "python/wearline"
LAYERS = ["files", "plant", "wear", "shocks", "line", "network", "decisions", "results", "sweeps", "live", "cli"]
# The conveniences that reach against the flow, late: `Plant.observe`, and a result's `to_frame`, `plot` and `repr`.
LATE = {("plant", "wear"), *((layer, "results") for layer in ["", *LAYERS])}


def imports(node, late=False):
    """The subpackages that a module imports at run time, and whether inside a function."""
    if isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        return
    if isinstance(node, ast.Import | ast.ImportFrom):
        for alias in node.names:
            words = [*getattr(node, "module", "").split("."), *alias.name.split(".")]
            if "wearline" in words[:2]:
                yield [*words[words.index("wearline") + 1 :], "cli"][0], late  # The whole package is for the top.
    for child in ast.iter_child_nodes(node):
        yield from imports(child, late or isinstance(node, ast.FunctionDef))


def test_imports_run_one_way():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    backwards = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__main__.py"}:
        layer = "" if path.parent == PACKAGE else path.relative_to(PACKAGE).parts[0]
        later = LAYERS[LAYERS.index(layer) + 1 :] if layer else LAYERS
        for used, late in imports(ast.parse(path.read_text(encoding="utf-8"))):
            backwards += [(path.name, used)] * (used in later and not (late and (layer, used) in LATE))
    assert backwards == []


def test_cpp_shares_the_topics_and_knows_nothing_of_python():
    def folders(path):
        return {own.name for own in (ROOT / path).iterdir() if own.is_dir()}

    assert folders("cpp/include/wearline") == folders("cpp/src") - {"kernels", "support"} <= set(LAYERS)
    sources = [path for part in ("include", "src") for path in (ROOT / "cpp" / part).rglob("*.?pp")]
    assert [path.name for path in sources if "pybind11" in path.read_text() or "Python.h" in path.read_text()] == []
