"""The finished scenarios of a sweep, kept beside its table until all are done: a JSON line for each."""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wearline._base.distribute import version
from wearline._base.errors import DataWarning, InputError, listing, warn
from wearline.files._disk import PathLike, naming_errors
from wearline.plant._access import given_keys
from wearline.plant._plant import Plant
from wearline.plant._schema import Checked

FORMAT, JOURNAL_VERSION = "wearline sweep progress", 1


def _described(value: Any) -> Any:
    """All that an answer may depend on. An unknown object gives its repr, which at worst is never the same again."""
    if isinstance(value, Plant):
        return value.to_dict()
    if isinstance(value, Checked):
        return given_keys(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        if str(value.__module__).startswith("wearline."):
            return value.__name__
        closure = [cell.cell_contents for cell in value.__closure__ or () if cell.cell_contents is not value]
        known = [value.__globals__.get(name) for name in value.__code__.co_names]
        constants = [own for own in known if isinstance(own, str | int | float | tuple | Plant)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, constants]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}
    return repr(value)


def fingerprint(*parts: Any) -> str:
    try:
        text = json.dumps(parts, default=_described, sort_keys=True)
    except (TypeError, ValueError, RecursionError):  # Keys of mixed kinds, or an object that holds itself.
        text = repr(parts)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Journal:
    """An entry's key is the fingerprint of its plant, question and changes, so no other sweep can use it by mistake."""

    def __init__(self, table: PathLike) -> None:
        self.path = f"{os.fspath(table)}.progress"
        self._entries: dict[str, dict[str, Any]] = {}
        self._versions: set[str] = set()
        with naming_errors(self.path, "write"):
            self._file = open(self.path, "a+b")  # noqa: SIM115
        try:
            self._read()
        except BaseException:
            self._file.close()
            raise

    def _read(self) -> None:
        self._file.seek(0)
        if not (line := self._file.readline(1000)):
            return self._append({"format": FORMAT, "format_version": JOURNAL_VERSION})
        try:
            header = json.loads(line)
            is_ours, is_newer = header["format"] == FORMAT, header["format_version"] > JOURNAL_VERSION
        except (ValueError, KeyError, TypeError):
            is_ours = False
        if not is_ours:
            raise InputError(f"{self.path}: this file is not a sweep's progress; move it, or name another table")
        if is_newer:
            raise InputError(f"{self.path}: a newer wearline wrote it; upgrade, or remove it to start again")
        for line in self._file:
            with contextlib.suppress(ValueError, KeyError, TypeError):  # A line that a kill cut short is done again.
                entry = json.loads(line)
                if entry.pop("check") == fingerprint(entry):
                    self._entries[entry["key"]] = entry
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def _append(self, document: dict[str, Any]) -> None:
        with naming_errors(self.path, "write"):
            self._file.write(json.dumps(document).encode() + b"\n")
            self._file.flush()

    def get(self, key: str) -> tuple[list[dict[str, Any]], list[str]] | None:
        """The scenario's rows and warnings, if it is done."""
        if (entry := self._entries.get(key)) is None:
            return None
        if entry["version"] not in {*self._versions, version()}:
            self._versions.add(entry["version"])
            written = listing([entry["version"]])
            warn(f"{self.path}: wearline {written} did some of the scenarios; remove it to do them again", DataWarning)
        return entry["rows"], entry["warnings"]

    def add(self, key: str, rows: list[dict[str, Any]], warnings: list[str]) -> None:
        self._entries[key] = entry = {"key": key, "version": version(), "rows": rows, "warnings": warnings}
        self._append(entry | {"check": fingerprint(entry)})

    def close(self, *, finished: bool) -> None:
        with contextlib.suppress(OSError):  # A full disk has been reported already.
            self._file.close()
        if finished or not self._entries:
            with contextlib.suppress(FileNotFoundError):
                os.remove(self.path)
