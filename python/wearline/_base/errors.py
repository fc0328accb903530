"""The package's exceptions and warnings, and checks of arguments."""

import contextlib
import difflib
import math
import operator
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Real
from typing import Any, Literal, SupportsIndex

Rule = Literal["finite", "positive", "not negative"]


class InputError(ValueError):
    """Bad input. The message names the place, the cause and, where there is one, the remedy."""


class ExecutorError(RuntimeError):
    """An executor or a cluster could not do the work that it was given."""


class WearlineWarning(UserWarning):
    """The base of every warning of this package."""


class DataWarning(WearlineWarning):
    """Part of the input was skipped, or read on an assumption."""


class AccuracyWarning(WearlineWarning):
    """A result is less trustworthy than its method usually is."""


_collected: ContextVar[dict[str, None] | None] = ContextVar("collected", default=None)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[Collection[str]]:
    """Hold back this package's distinct warnings. Unlike `warnings.catch_warnings` it leaves other threads alone."""
    messages: dict[str, None] = {}
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def warn(message: str, category: type[WearlineWarning]) -> None:
    """Warn from the first caller outside the package."""
    if (messages := _collected.get()) is not None:
        messages[message] = None
        return
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "wearline":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def listing(names: Iterable[object], limit: int = 12) -> str:
    quoted = [f'"{name}"' for name in names]
    return ", ".join(quoted[:limit]) + (f" and {len(quoted) - limit} more" if len(quoted) > limit else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(word: str, known: Iterable[str], what: str) -> str:
    """The nearest of the `known` words, or else a list of them."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f'did you mean "{by_lower[nearest[0]]}"?' if nearest else f"the {what} are {listing(by_lower.values(), 40)}"


def check_number(name: str, value: Any, rule: Rule = "positive") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} is {value!r}; it must be a number")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{name} is {number}; it must be a finite number")
    if rule == "positive" and number <= 0:
        raise InputError(f"{name} is {number:g}; it must be positive")
    if rule == "not negative" and number < 0:
        raise InputError(f"{name} is {number:g}; it must not be negative")
    return number


def check_whole(name: str, value: Any, least: int, most: int = 2**63 - 1) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, SupportsIndex):
        raise InputError(f"{name} is {value!r}; it must be a whole number")
    number = operator.index(value)
    if not least <= number <= most:
        bound = f"at least {least}" if number < least else f"at most {most:,}"
        raise InputError(f"{name} is {number}; it must be {bound}")
    return number


def check_choice(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        raise InputError(f'{name} is "{value}"; it must be one of {listing(choices)}')
    return value
