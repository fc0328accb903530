"""Independent tasks, run here or on an executor. Which of the two never changes a result."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import pkgutil
import queue
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, Protocol, TypeVar

from wearline._base.errors import ExecutorError, InputError
from wearline._base.execution import Execution, ReportProgress, part_of

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Task = Callable[[range, Execution, ReportProgress | None], Answer]  # Runs the replications with these numbers.
CLUSTER_FACTOR = 100  # By which the limits of work are higher with an executor.
IN_FLIGHT = 2048  # Enough to keep a large cluster busy; more would only cost memory.
LAST_ANSWERS_SECONDS = 2  # How long an executor that is lost may still hand in what it has finished.


class DaskClient(Protocol):
    def get_executor(self, **options: Any) -> Any: ...


Executor = concurrent.futures.Executor | DaskClient


def as_executor(executor: Executor | None) -> concurrent.futures.Executor | None:
    if executor is None or isinstance(executor, concurrent.futures.Executor):
        return executor
    if not hasattr(executor, "get_executor"):
        raise InputError(f"executor is {executor!r}; it must be a concurrent.futures.Executor or a Dask Client")
    return executor.get_executor(pure=False)  # Hashing each task to name it would cost more than sending it.


@functools.cache
def version() -> str:
    import importlib.metadata

    return importlib.metadata.version("wearline")


def _on_worker(expected: str, task: Callable[[Item], Answer], item: Item) -> Answer:
    if version() != expected:
        raise ExecutorError(f"a worker has wearline {version()}, but this computer has {expected}; install the same")
    return task(item)


def lost(error: BaseException) -> ExecutorError:
    """For a task that came back with no answer of its own."""
    if isinstance(error, ExecutorError):
        return error
    if isinstance(error, CancelledError):
        return ExecutorError("the executor cancelled the work; it was shut down, or its scheduler was lost")
    cause = str(error).strip().partition("\n")[0]
    return ExecutorError(f"the executor could not run a task: {type(error).__name__}: {cause}")


def _is_cut_off(executor: concurrent.futures.Executor) -> bool:
    """Whether this is a Dask client's executor, and the client has lost its scheduler."""
    return getattr(getattr(executor, "_client", None), "status", "running") != "running"


def _check_installed(executor: concurrent.futures.Executor) -> None:
    """A Dask worker that cannot unpickle its task dies, and the task would wait for another for ever."""
    if (client := getattr(executor, "_client", None)) is None or not hasattr(client, "run_on_scheduler"):
        return
    for who, run in (("the scheduler", client.run_on_scheduler), ("a worker", client.run)):
        try:
            run(pkgutil.resolve_name, "wearline:__version__")
        except ImportError:
            raise ExecutorError(f"{who} lacks wearline; install version {version()} there") from None
        except Exception as error:
            raise lost(error) from None


def as_finished(
    task: Callable[[Item], Answer], items: Sequence[Item], executor: concurrent.futures.Executor
) -> Generator[tuple[int, Answer | BaseException], None, None]:
    """Each item's position with its answer or its exception, as they come. Closing this cancels the rest.

    An executor that can do no more raises `ExecutorError`, after all the answers that it did give.
    """
    _check_installed(executor)
    finished: queue.SimpleQueue[Future[Answer]] = queue.SimpleQueue()
    running: dict[Future[Answer], int] = {}
    sent, end, last_heard = 0, None, time.monotonic()
    try:
        while running or (sent < len(items) and not end):
            if sent < len(items) and not end and len(running) < IN_FLIGHT and finished.empty():
                try:
                    future = executor.submit(_on_worker, version(), task, items[sent])
                except Exception as error:
                    end = lost(error)
                else:
                    running[future], sent = sent, sent + 1
                    future.add_done_callback(finished.put)
                continue
            try:
                future = finished.get(timeout=0.5)  # An endless wait would not hear Ctrl-C on Windows.
            except queue.Empty:
                if _is_cut_off(executor):
                    end = end or lost(CancelledError())
                # An executor that is lost may forget a task, which then neither ends nor is cancelled.
                is_silent = time.monotonic() > last_heard + LAST_ANSWERS_SECONDS
                if end and is_silent and not any(future.running() for future in running):
                    break
                continue
            last_heard = time.monotonic()
            position, failure = running.pop(future), CancelledError() if future.cancelled() else future.exception()
            if isinstance(failure, BrokenExecutor | CancelledError):
                end = end or lost(failure)
            else:
                yield position, future.result() if failure is None else failure
    finally:
        for future in running:
            future.cancel()
    if end:
        raise end


def in_pieces(
    task: Task[Answer],
    replications: int,
    size: int,
    execution: Execution,
    executor: Executor | None,
    report: ReportProgress,
) -> Iterator[Answer]:
    """The answers of `task` for pieces of `size` replications, in order, so that they always round alike."""
    starts = range(0, replications, size)
    if (pool := as_executor(executor)) is None:
        for first in starts:
            share = min(size, replications - first) / replications
            yield _piece(task, starts, execution, part_of(report, first / replications, share), first)
            report(first / replications + share)
        return
    # The executor is what runs things side by side, so a task takes one thread unless told otherwise.
    remote = functools.partial(
        _piece, task, starts, dataclasses.replace(execution, threads=execution.threads or 1), None
    )
    early: dict[int, Answer] = {}
    given = 0
    with contextlib.closing(as_finished(remote, starts, pool)) as answers:
        for position, answer in answers:
            if isinstance(answer, BaseException):
                raise answer if isinstance(answer, InputError) else lost(answer)
            early[position] = answer
            report((given + len(early)) / len(starts))
            while given in early:
                yield early.pop(given)
                given += 1


def _piece(
    task: Task[Answer], starts: range, execution: Execution, report: ReportProgress | None, first: int
) -> Answer:
    return task(range(first, min(first + starts.step, starts.stop)), execution, report)
