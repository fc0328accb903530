"""Files that were compressed with gzip, bzip2 or xz, or that stand alone in a zip archive."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from wearline._base.errors import InputError, listing

ZIP_MARK = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}


def is_packed(head: bytes) -> bool:
    return head.startswith((ZIP_MARK, *_OPENERS))


def _open(data: bytes, name: str) -> Any:
    if not data.startswith(ZIP_MARK):
        return next(opener(io.BytesIO(data)) for mark, opener in _OPENERS.items() if data.startswith(mark))
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = [own for own in archive.namelist() if not own.endswith("/") and not own.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(files):  # A workbook.
        return None
    if len(files) != 1:
        raise InputError(f"{name}: this archive holds {listing(files) or 'nothing'}; unpack the one that is meant")
    return archive.open(files[0])


def unpacked(data: bytes, name: str, limit: int) -> bytes:
    """Any other data is returned as it is."""
    try:
        if not is_packed(data) or (file := _open(data, name)) is None:
            return data
        with file:
            content = io.BytesIO()
            while content.tell() <= limit and (piece := file.read(1 << 24)):
                content.write(piece)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: this compressed file or workbook is damaged or cut short ({error})") from None
    if content.tell() > limit:
        raise InputError(f"{name}: unpacked, the file is larger than the limit of {limit // 10**6:,} MB; split it")
    return content.getvalue()
