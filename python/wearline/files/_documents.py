"""TOML and JSON documents."""

import functools
import json
import os
import tomllib
from typing import Any

from wearline._base.errors import InputError
from wearline.files._disk import PathLike, read_text, write_bytes


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f'the key "{key}" stands twice in one object')
        document[key] = value
    return document


def read_document(path: PathLike, encoding: str | None = None) -> dict[str, Any]:
    """Read JSON if the name or the first character says so, else TOML."""
    text = read_text(path, encoding).replace("\r\n", "\n").replace("\r", "\n")
    name = os.fspath(path)
    is_json = name.lower().endswith(".json") or text.lstrip().startswith("{")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: this is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{name}: the document must be an object with keys, not a {type(document).__name__}")
    return document


def write_json(path: PathLike, document: dict[str, Any], *, compact: bool = False) -> None:
    """`compact` gives each of its keys one line."""
    dumps = functools.partial(json.dumps, ensure_ascii=False, allow_nan=False)
    lines = (f"  {dumps(key)}: {dumps(value)}" for key, value in document.items())
    write_bytes(path, (("{\n" + ",\n".join(lines) + "\n}" if compact else dumps(document, indent=2)) + "\n").encode())


def write_toml(path: PathLike, document: dict[str, Any]) -> None:
    import tomli_w

    write_bytes(path, tomli_w.dumps(document).encode())
