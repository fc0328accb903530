"""Options that send work to other processes and computers."""

import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wearline._base.errors import InputError, check_whole
from wearline.cli._app import say

if TYPE_CHECKING:
    from wearline._base.distribute import Executor

CONNECT_SECONDS = 20  # Enough for a scheduler that a script has only just started.


@dataclass
class Local:
    @contextlib.contextmanager
    def executor(self) -> Iterator["Executor | None"]:
        yield None


@dataclass
class Cluster(Local):
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Share the work out on a Dask cluster, such as tcp://host:8786.")
    ] = None

    @contextlib.contextmanager
    def executor(self) -> Iterator["Executor | None"]:
        if self.scheduler is None:
            yield None
            return
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs the extra dask: install wearline[dask]") from None
        if not self.scheduler.strip():  # Dask would start a cluster of its own.
            raise InputError("--scheduler is empty; it must be an address like tcp://host:8786")
        with contextlib.ExitStack() as stack:
            logging.disable()  # Dask logs tracebacks of what it recovers from, or is reported here in a sentence.
            stack.callback(logging.disable, logging.NOTSET)
            try:
                client = Client(self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
            except Exception as error:
                cause = str(error).strip().partition("\n")[0]
                raise InputError(f'cannot reach a Dask scheduler at "{self.scheduler}": {cause}') from None
            stack.callback(client.close)
            if not client.nthreads():
                say(f"The scheduler has no workers yet; waiting. Start some with: dask worker {self.scheduler}")
            yield client


def _serve_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    import multiprocessing

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@dataclass
class Workers(Cluster):
    workers: Annotated[int | None, Option(metavar="N", help="Or run scenarios in this many processes here.")] = None

    @contextlib.contextmanager
    def executor(self) -> Iterator["Executor | None"]:
        if self.workers is None:
            with super().executor() as executor:
                yield executor
            return
        if self.scheduler is not None:
            raise InputError("give --workers or --scheduler, not both")
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        count = check_whole("workers", self.workers, 1, 61 if os.name == "nt" else 1024)
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _serve_parent) as pool:
            try:
                handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # They inherit this while they start.
                try:
                    for _ in range(count):
                        pool.submit(int)
                finally:
                    signal.signal(signal.SIGINT, handler)
                yield pool
            except BaseException:  # Do not wait for the scenarios that are under way.
                pool.shutdown(wait=False, cancel_futures=True)
                time.sleep(0.3)  # Python 3.11 prints a traceback if a worker dies before the pool has seen that.
                for worker in multiprocessing.active_children():
                    worker.terminate()
                raise
