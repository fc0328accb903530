"""The `wearline` program and the conventions that all its commands share."""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import wearline
from wearline._base.errors import ExecutorError, InputError, WearlineWarning
from wearline.files._disk import check_not_an_input, is_same_file, protecting_inputs

TOPICS = ("wear", "questions", "shocks", "live")
OUTPUTS = ("out", "plot", "save_events", "report", "state")  # The options that name a file to write.
INCOMPLETE, BAD_INPUT = 1, 2  # Exit codes.

app = typer.Typer(
    help="When machines will fail, what the line will make, and when to stop a machine.\n\nExample: wearline demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wearline {wearline.__version__}")
        raise typer.Exit


def _show_cmake_dir(asked: bool) -> None:
    if asked:
        from wearline._base.compiled import _core

        print(os.path.join(os.path.dirname(_core.__file__), "lib", "cmake", "wearline"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    cmake_dir: Annotated[
        bool, typer.Option("--cmake-dir", callback=_show_cmake_dir, help="Show where CMake finds the C++ library.")
    ] = False,
) -> None:
    pass


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)


def _flattened(function: Callable[..., Any]) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function).parameters.values():
        yield from _flattened(parameter.annotation) if _is_group(parameter) else [parameter]


def _call(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    parameters = inspect.signature(function).parameters.values()
    return function(**{p.name: _call(p.annotation, given) if _is_group(p) else given[p.name] for p in parameters})


def _check_outputs(given: dict[str, Any], name: str) -> None:
    """Before any work: no file is both written and read, or written twice."""
    outputs = [given[name] for name in OUTPUTS if given.get(name) is not None]
    values = [
        own
        for name, value in given.items()
        if name not in OUTPUTS
        for own in (value if isinstance(value, list) else [value])
    ]
    inputs = [value for value in values if isinstance(value, Path)] + [given.get("signals")]
    for i, out in enumerate(outputs):
        check_not_an_input(out, inputs, "command" if name == "ask" else f"{name} command")
        if any(is_same_file(out, other) for other in outputs[:i]):
            raise InputError(f"{out}: two options would write this one file; name another for one of them")


def command(
    example: str, group: typer.Typer = app, name: str | None = None, optional: Collection[str] = ()
) -> Callable[[Callable[..., None]], None]:
    """Register a command. A parameter whose type is a dataclass stands for that group of options.

    Options that are named in `optional` are None when they are left out, even if they have no default.
    """

    def register(function: Callable[..., None]) -> None:
        @functools.wraps(function)
        def call(**given: Any) -> None:
            _check_outputs(given, function.__name__)
            with protecting_inputs():
                _call(function, given)

        flat = [
            p.replace(kind=p.KEYWORD_ONLY, default=None if p.name in optional and p.default is p.empty else p.default)
            for p in _flattened(function)
        ]
        call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        group.command(name, epilog=f"\b\nExample:\n  wearline {example}")(call)

    return register


def say(message: str) -> None:
    from wearline._base.text import for_stream, printable

    print(for_stream(printable(message), sys.stderr), file=sys.stderr, flush=True)


@contextlib.contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """It appears only once the work has taken half a second."""
    from rich.console import Console
    from rich.progress import Progress

    bar, started = Progress(console=Console(stderr=True), transient=True, auto_refresh=False), time.monotonic()
    task, shown = bar.add_task(label, total=1), started + 0.4

    def report(share: float) -> None:
        nonlocal shown
        if time.monotonic() > shown + 0.1:
            shown = time.monotonic()
            bar.start()
            bar.update(task, completed=share, refresh=True)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def run(arguments: list[str] | None = None) -> None:
    from wearline._base.execution import display

    for topic in TOPICS:
        importlib.import_module(f"wearline.cli._{topic}")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.set_int_max_str_digits(0)  # A count of paths may have thousands of digits.
    token = display.set(_progress_bar if sys.stderr.isatty() else None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", WearlineWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            app(arguments, prog_name="wearline")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(BAD_INPUT)
    except ExecutorError as error:
        say(f"error: {error}")
        sys.exit(INCOMPLETE)
    except MemoryError:
        say("error: there is not enough memory for this input")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        display.reset(token)
