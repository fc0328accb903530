import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "python/wearline"
LAYERS = ["files", "plant", "wear", "shocks", "line", "network", "decisions", "results", "sweeps", "live", "cli"]


def test_imports_run_one_way():
    """Imports inside functions are left out: that is how a result reaches its plot, late."""
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            tree = ast.parse(path.read_text(encoding="utf-8"))
            names = [node.module for node in tree.body if isinstance(node, ast.ImportFrom)]
            used = {name.split(".")[1] for name in names if name.startswith("wearline.")}
            assert not used & set(LAYERS[rank + 1 :]), path
