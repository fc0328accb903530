"""What is public stays. `public.txt` records it: add to that file, and never take anything from it.

`python tests/project/test_public.py` adds what is new.
"""

import dataclasses
import importlib
import inspect
import re
import sys
from pathlib import Path

import typer.main
import wearline as wl
from wearline.cli import _app

RECORD = Path(__file__).with_name("public.txt")
HEADERS = Path(__file__).parents[2] / "cpp/include"


def parameters(function):
    found = []
    for i, p in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        name = {p.VAR_KEYWORD: f"**{p.name}", p.KEYWORD_ONLY: p.name}.get(p.kind, f"{i}:{p.name}")
        found.append(name if p.default is p.empty else f"{name}={p.default!r}")
    return found


def describe_class(name, cls, surface):
    """Also the classes of its fields, which users reach without importing them."""
    if name in surface:
        return
    own = [base for base in cls.__mro__ if base.__module__.startswith("wearline")]
    bases = [base for base in cls.__mro__[1:-1] if base.__name__ in wl.__all__ or base.__module__ == "builtins"]
    items = surface[name] = [f"is {base.__name__}" for base in bases]
    if hasattr(cls, "model_fields"):
        fields = cls.model_fields.items()
        items += [key if field.is_required() else f"{key}={field.default!r}" for key, field in fields]
    elif cls.__name__ in {*wl.__all__, *wl.shocks.__all__} and not issubclass(cls, wl.Result | Exception):
        surface[f"{name}()"] = parameters(cls)
    if "__init__" in vars(cls) and not dataclasses.is_dataclass(cls):
        stored = re.findall(r"self\.([a-z]\w*)(?=(?:, self\.\w+)* = )", inspect.getsource(cls.__init__))
        items += dict.fromkeys(stored)
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        if not field.name.startswith("_"):
            items.append(field.name if field.metadata.get("json", True) else f"{field.name} (no JSON)")
    hints = [str(hint) for base in own for key, hint in inspect.get_annotations(base).items() if key[0] != "_"]
    for key, member in {key: m for base in own[::-1] for key, m in vars(base).items()}.items():
        if (key.startswith("_") and key not in ("__getitem__", "__enter__", "__float__")) or key.startswith("model_"):
            continue
        if inspect.isfunction(member) or isinstance(member, classmethod):
            is_inherited = any(hasattr(base, key) for base in bases)
            surface |= {} if is_inherited else {f"{name}.{key}()": parameters(getattr(cls, key))}
        elif getter := getattr(member, "fget", getattr(member, "func", None)):
            items.append(key if key in getattr(cls, "_computed", ()) else f"{key} (no JSON)")
            hints.append(str(getter.__annotations__.get("return")))
    for word in re.findall(r"\w+", "" if hasattr(cls, "model_fields") else " ".join(hints)):
        other = getattr(sys.modules[cls.__module__], word, None)
        is_ours = inspect.isclass(other) and dataclasses.is_dataclass(other) and other.__module__.startswith("wearline")
        if is_ours and word not in {*wl.__all__, *wl.shocks.__all__}:
            describe_class(f"field type {word}", other, surface)


def python_surface():
    surface = {"wearline": list(wl.__all__), "wearline.shocks": list(wl.shocks.__all__)}
    for module in (wl, wl.shocks):
        for key in module.__all__:
            name, member = f"{module.__name__}.{key}", getattr(module, key)
            if inspect.isfunction(member):
                surface[f"{name}()"] = parameters(member)
            elif inspect.isclass(member):
                describe_class(name, member, surface)
    return surface


def command_surface(command, name):
    items = []
    for i, p in enumerate(command.params):
        flags = "/".join([*p.opts, *p.secondary_opts]) if p.param_type_name == "option" else f"{i}:{p.name}"
        items.append(flags + "..." * (p.multiple or p.nargs == -1) + ("" if p.required else f"={p.default}"))
    surface = {f"$ {name}": items}
    for word, sub in getattr(command, "commands", {}).items():
        surface |= command_surface(sub, f"{name} {word}")
    return surface


def header_surface(path):
    """Declarations without comments and bodies. Fields and enumerators keep their places, for aggregates and casts."""
    text = re.sub(r"//.*|#.*", "", path.read_text(encoding="utf-8"))
    text = re.sub(r"namespace detail \{.*?\}|private:.*?(?=\n\};)|public:", "", text, flags=re.DOTALL)
    text = " ".join(re.sub(r"\)( const| : [^{]*)? \{[^{}]*\}", ");", text).split())
    name, surface = f"<{path.relative_to(HEADERS).as_posix()}>", {}
    pattern = r"(?:struct|class|enum class) (\w+) \{((?:[^{}]|\{[^{}]*\})*)\};"
    for match in re.finditer(pattern, text):
        members = filter(None, map(str.strip, match[2].split("," if match[0].startswith("enum") else ";")))
        is_function = re.compile(r"(?!std::function)[^=]*\(").match
        surface[f"{name} {match[1]}"] = [own if is_function(own) else f"{i}:{own}" for i, own in enumerate(members)]
    rest = re.sub(pattern, "", text).removeprefix("namespace wearline {").removesuffix("}")
    return surface | {name: list(filter(None, map(str.strip, rest.split(";"))))}


def present():
    for topic in _app.TOPICS:
        importlib.import_module(f"wearline.cli._{topic}")
    surface = python_surface() | command_surface(typer.main.get_command(_app.app), "wearline")
    for path in sorted(HEADERS.rglob("*.hpp")):
        surface |= header_surface(path)
    return surface


def recorded():
    lines = (line.split(" | ") for line in RECORD.read_text(encoding="utf-8").splitlines())
    return {name: items for name, *items in lines}


def missing(these, among):
    gone = [name for name in these if name not in among]
    # What was required may have become optional.
    kept = {name: {*items, *(item.partition("=")[0] for item in items)} for name, items in among.items()}
    return gone + [(name, item) for name in these for item in these[name] if item not in kept.get(name, ())]


def test_nothing_public_has_changed_or_gone():
    assert missing(recorded(), present()) == []


def test_nothing_is_public_by_accident():
    assert missing(present(), recorded()) == []


if __name__ == "__main__":
    record = recorded()
    for name, items in present().items():
        record[name] = list(dict.fromkeys([*record.get(name, ()), *items]))
    RECORD.write_text("".join(" | ".join([name, *items]) + "\n" for name, items in record.items()), encoding="utf-8")
