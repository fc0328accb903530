import ast
import graphlib

import wearline as wl
from support import ROOT

PACKAGE = ROOT / "python/wearline"
# A package imports only from earlier rows: never from a later one, nor from another in its own.
ROWS = [
    ["_base"],
    ["files", "questions"],
    ["plant"],
    ["wear"],
    ["system", "shocks"],
    ["analytic", "simulation", "network"],
    ["line"],
    ["decisions"],
    ["inspection", "plots", "sweeps"],
    ["reporting"],
    ["live"],
    ["cli"],
]
ROW_OF = {package: i for i, row in enumerate(ROWS) for package in row}
# Two public methods reach against the flow, when they are called: `Plant.observe` and `Result.plot`.
AGAINST_THE_FLOW = {("plant._plant", "wear._observe"), ("_base.result", "plots._draw")}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in PACKAGE.glob("*/**/*.py")
}


def imports(node):
    """The package's modules that are imported at run time, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom) and node.module.startswith("wearline."):
        module = node.module.removeprefix("wearline.")
        yield from (inner if (inner := f"{module}.{alias.name}") in MODULES else module for alias in node.names)
    if isinstance(node, ast.Import) and any(alias.name == "wearline" for alias in node.names):
        yield "cli"  # The whole package is for the top.
    for child in ast.iter_child_nodes(node):
        yield from imports(child)


EDGES = {(name, used) for name, tree in MODULES.items() for used in imports(tree)}


def package(module):
    return module.partition(".")[0]


def test_every_module_is_in_a_layer():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}
    assert set(map(package, MODULES)) == set(ROW_OF)


def test_imports_run_one_way():
    across = {(name, used) for name, used in EDGES if package(name) != package(used)}
    assert {edge for edge in across if ROW_OF[package(edge[0])] <= ROW_OF[package(edge[1])]} == AGAINST_THE_FLOW


def test_no_modules_import_one_another_in_a_circle():
    graph = {name: {used for user, used in EDGES - AGAINST_THE_FLOW if user == name != used} for name in MODULES}
    graph["cli"] = set()  # It stands for the whole package here.
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_its_own_package_uses_a_plants_private_helpers():
    classes = [cls for cls in (*wl.Plant.__mro__, wl.Machine) if cls.__module__.startswith("wearline")]
    private = {name for cls in classes for name, member in vars(cls).items() if name[0] == "_" != name[1]}
    assert "_given" in private
    used = [
        (name, ast.unparse(node))
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private and package(name) != "plant"
        if ast.unparse(node.value) not in ("self", "network")
    ]
    assert used == []


def test_cpp_shares_the_topics_and_knows_nothing_of_python():
    folders = {own.name for own in (ROOT / "cpp/src").iterdir() if own.is_dir()}
    assert folders - {"kernels", "support"} <= set(ROW_OF)
    sources = [path for part in ("include", "src") for path in (ROOT / "cpp" / part).rglob("*.?pp")]
    assert [path.name for path in sources if "pybind11" in path.read_text() or "Python.h" in path.read_text()] == []
