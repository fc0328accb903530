"""Opening, decoding and replacing files, with errors that name them."""

import codecs
import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from wearline._base.errors import DataWarning, InputError, warn

PathLike = str | os.PathLike[str]

MAX_TABLE_BYTES = 2_000_000_000
MAX_DOCUMENT_BYTES = 100_000_000  # Plants, model files and workbooks, which take far more memory than disk.

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["gb18030", "cp932", "cp949", "big5", "cp1251", "cp1250", "cp1252"]


@contextlib.contextmanager
def naming_errors(path: PathLike, doing: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        missing = "file" if doing == "read" else "folder to write it in"
        raise InputError(f"{os.fspath(path)}: there is no such {missing}") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: cannot {doing} it: {error.strerror or error}") from None


def read_bytes(path: PathLike, limit: int) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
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


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> bytes:
    """The same text in UTF-8, with no byte-order mark."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data.isascii() and b"\0" not in data[:1000]:
        return data
    encoding = encoding or _guess_encoding(data, name)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f'encoding is "{encoding}", which is unknown; usual ones are utf-8, cp1252 and gbk') from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}: line {line} is not {encoding} text; name its encoding with --encoding") from None
    if "\0" in text[:1000]:
        raise InputError(f"{name}: this is not a text file")
    return text.encode(errors="replace")


def _guess_encoding(data: bytes, name: str) -> str:
    head = data[:1000]
    if head.count(0) > len(head) / 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    with contextlib.suppress(UnicodeError):
        data.decode()
        return "utf-8"
    if 0 in head:
        raise InputError(f"{name}: this is not a text file")
    start = re.search(rb"[\x80-\xff]", data)
    assert start  # ASCII would have been valid UTF-8.
    lines = data[data.rfind(b"\n", 0, start.start()) + 1 :][:200_000].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:200])
    text = sample.decode(errors="replace")
    if sum(not character.isascii() for character in text) > 2 * text.count("\ufffd"):
        return "utf-8"  # With a damaged byte, whose line the caller will name.
    # Western accents stand alone between plain letters, which statistics on a few words cannot tell.
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample))
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else "latin-1"
        if guess == "cp949" and not re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1-\xc8][\xa1-\xfe])*", words):
            guess = "gb18030"  # The two overlap, but usual Korean stays within these bytes.
    elif re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        guess = "latin-1"
    warn(f"{name}: the text is not UTF-8 and was read as {guess}; if names look wrong, give --encoding", DataWarning)
    return guess


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return to_utf8(read_bytes(path, MAX_DOCUMENT_BYTES), os.fspath(path), encoding).decode()


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace the file at once, so that neither a reader nor a crash meets half of it."""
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
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
