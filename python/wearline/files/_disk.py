"""Opening and replacing files, with errors that name them."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from wearline._base.errors import InputError
from wearline.files._encodings import find_encoding, to_utf8
from wearline.files._sharing import replace

PathLike = str | os.PathLike[str]

MAX_TABLE_BYTES = 2_000_000_000
MAX_DOCUMENT_BYTES = 100_000_000  # Plants, model files and workbooks, which take far more memory than disk.

# The files that a command has read, none of which it may replace.
_inputs: ContextVar[list[str] | None] = ContextVar("inputs", default=None)


@contextlib.contextmanager
def protecting_inputs() -> Iterator[None]:
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Also under another name or through a link. Neither need exist."""
    with contextlib.suppress(OSError):
        return os.path.samefile(first, second) and os.path.isfile(first)
    return os.path.realpath(first) == os.path.realpath(second)


def check_not_an_input(out: PathLike | None, inputs: Iterable[object] = (), of: str = "command") -> None:
    """`inputs` may hold anything; only paths count, beside the files that the command has read."""
    for source in [*inputs, *(_inputs.get() or ())] if out is not None else ():
        if isinstance(source, str | os.PathLike) and out is not None and is_same_file(source, out):
            raise InputError(f"{os.fspath(out)}: this file is an input of the {of}; name another to write to")


@contextlib.contextmanager
def naming_errors(path: PathLike, doing: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        missing = "file" if doing == "read" else "folder to write it in"
        raise InputError(f"{os.fspath(path)}: there is no such {missing}") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot {doing} it: {error.strerror or error}") from None


def read_bytes(path: PathLike, limit: int, *, is_input: bool = True) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    if is_input and (inputs := _inputs.get()) is not None and os.path.abspath(path) not in inputs:
        inputs.append(os.path.abspath(path))
    with naming_errors(path, "read"), open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        pieces, total = [], 0
        # A pipe has no size to ask for.
        while max(size, total) <= limit and (piece := file.read(max(size + 1, 1 << 20))):
            pieces.append(piece)
            total += len(piece)
    if max(size, total) > limit:
        raise InputError(f"{os.fspath(path)}: the file is larger than the limit of {limit // 10**6:,} MB; split it")
    return b"".join(pieces)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    data, name = read_bytes(path, MAX_DOCUMENT_BYTES), os.fspath(path)
    return to_utf8(data, name, find_encoding(data, name, encoding)).decode()


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace the file at once, so that neither a reader nor a crash meets half of it."""
    check_not_an_input(path)
    with naming_errors(path, "write"):
        target = Path(path)
        if target.exists() and not target.is_file():  # A device or a pipe.
            target.write_bytes(data)
            return
        target = target.resolve()
        scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
        try:
            with open(scratch, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
