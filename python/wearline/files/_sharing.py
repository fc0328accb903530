"""Replacing and following files that another program has open, which Windows allows only with care.

It needs nothing but the standard library, so that `./dev cross` can try it in a bare Windows Python.
"""

import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

PATIENCE = 5.0  # Seconds.


def replace(scratch: Path, target: Path) -> None:
    """Windows refuses while a reader has the target open. A browser or a virus scanner lets go within moments."""
    deadline, pause = time.monotonic() + PATIENCE, 0.005
    while True:
        try:
            return os.replace(scratch, target)
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline:
                raise PermissionError(error.errno, "another program has it open, or it is read-only") from None
        time.sleep(pause := min(2 * pause, 0.2))


def open_to_follow(path: Path) -> BinaryIO:
    """Unbuffered, and so that its writer can still rename or delete it."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        share_read_write_and_delete = 0x7
        handle = _winapi.CreateFile(
            os.fspath(path), _winapi.GENERIC_READ, share_read_write_and_delete, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        return open(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb", buffering=0)
    return open(path, "rb", buffering=0)
