"""The monitor's state file: one JSON document with a checksum, replaced at once, and a lock beside it."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from wearline._base.errors import InputError
from wearline.files._disk import MAX_DOCUMENT_BYTES, PathLike, naming_errors, read_bytes, write_bytes
from wearline.live._lock import try_lock

FORMAT, STATE_VERSION = "wearline monitor state", 1


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class StateFile:
    def __init__(self, path: PathLike) -> None:
        self.path = os.fspath(path)
        self.inbox = Path(os.path.realpath(path) + ".inbox")
        with naming_errors(self.path, "write"):
            self._lock = open(os.path.realpath(path) + ".lock", "ab")  # noqa: SIM115
        if not try_lock(self._lock):
            self.close()
            raise InputError(f"{self.path}: this state is in use by another monitor; stop that one first")

    def close(self) -> None:
        self._lock.close()

    def load(self) -> dict[str, Any] | None:
        if not os.path.exists(self.path):
            return None
        data = read_bytes(self.path, MAX_DOCUMENT_BYTES, is_input=False)
        try:
            document = json.loads(data)
            is_ours, version = document["format"] == FORMAT, document["format_version"]
            newer = is_ours and version > STATE_VERSION
            if is_ours and not newer and document["checksum"] == digest(document["content"]):
                return document["content"]
        except (ValueError, KeyError, TypeError, RecursionError):
            newer = False
        if newer:
            raise InputError(
                f"{self.path}: format_version is {version}, but this wearline reads up to {STATE_VERSION}; upgrade it"
            )
        raise InputError(f"{self.path}: this state is damaged, or is no monitor's; restore it, or name another file")

    def save(self, content: dict[str, Any]) -> None:
        document = {"format": FORMAT, "format_version": STATE_VERSION, "checksum": digest(content), "content": content}
        write_bytes(self.path, json.dumps(document, allow_nan=False).encode() + b"\n")
