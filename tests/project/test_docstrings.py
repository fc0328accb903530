"""Every public function says what it takes, returns and raises, and every public class what its fields mean."""

import dataclasses
import inspect
import re
import sys

import pytest
import wearline as wl

PUBLIC = {f"{m.__name__}.{name}": getattr(m, name) for m in (wl, wl.shocks) for name in m.__all__}
FUNCTIONS = {name: member for name, member in PUBLIC.items() if inspect.isfunction(member)}
CLASSES = [member for member in PUBLIC.values() if inspect.isclass(member)]
for cls in CLASSES:  # It grows by the classes of their fields.
    for word in re.findall(r"\w+", str([hint for key, hint in inspect.get_annotations(cls).items() if key[0] != "_"])):
        other = getattr(sys.modules[cls.__module__], word, None)
        if dataclasses.is_dataclass(other) and not hasattr(cls, "model_fields") and other not in CLASSES:
            CLASSES.append(other)


def explained(member):
    """The names that open an entry in its docstring."""
    return {
        name
        for entry in re.findall(r"^ {4,}([\w, \n]+):", member.__doc__ or "", re.M)
        for name in re.split(r",\s+", entry.strip())
    }


def parameters(function):
    return set(inspect.signature(function).parameters) - {"self"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions(name):
    assert parameters(FUNCTIONS[name]) | {"Returns", "Raises"} <= explained(FUNCTIONS[name])


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_classes(cls):
    fields = {name for name in inspect.get_annotations(cls) if name[0] != "_"}
    if "__init__" in vars(cls) and not fields and not dataclasses.is_dataclass(cls):
        fields = parameters(cls)
    assert fields <= explained(cls)
    for name, member in vars(cls).items():
        if name[0] != "_" and not name.startswith("model_") and inspect.isroutine(method := getattr(cls, name)):
            assert inspect.getdoc(method), name
            assert not callable(member) or parameters(method) <= explained(method), name
