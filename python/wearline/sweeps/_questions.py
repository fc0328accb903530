"""The questions that a sweep knows by name, and any answer as rows of plain values."""

import inspect
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wearline._base.errors import InputError, suggest
from wearline._base.estimates import Estimate
from wearline._base.frames import frame_rows, spread
from wearline._base.result import Result
from wearline.questions._catalogue import QUESTIONS

Question = Callable[..., Any]
Row = dict[str, Any]


def headlines_of(question: Question) -> tuple[str, ...]:
    """The figures that people are shown; none for a function of the user's."""
    known = QUESTIONS.get(getattr(question, "__name__", ""))
    return known.headlines if known and known.function is question else ()


def find_question(question: str | Question) -> Question:
    if isinstance(question, str) and question not in QUESTIONS:
        raise InputError(f'there is no question "{question}"; {suggest(question, QUESTIONS, "questions")}')
    if not isinstance(question, str) and not callable(question):
        raise InputError(f"question is {question!r}; it must be a question's name, or a function of a plant")
    return QUESTIONS[question].function if isinstance(question, str) else question


def name_of(question: Question) -> str:
    return getattr(getattr(question, "func", question), "__name__", type(question).__name__)


def _parameters(question: Question) -> list[inspect.Parameter]:
    """Those after the plant."""
    try:
        return list(inspect.signature(question).parameters.values())[1:]
    except ValueError:  # A compiled function may have no signature.
        return []


def arguments_of(question: Question) -> list[str] | None:
    """None if it takes any."""
    parameters = _parameters(question)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return [parameter.name for parameter in parameters]


def check_arguments(question: Question, given: Collection[str]) -> None:
    known = arguments_of(question)
    for key in given:
        if known is not None and key not in known:
            raise InputError(f'{name_of(question)} has no argument "{key}"; {suggest(key, known, "arguments")}')
    for parameter in _parameters(question):
        key = parameter.name
        is_single = parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if is_single and parameter.default is parameter.empty and key not in given:
            raise InputError(f"{key} is missing; {name_of(question)} needs it")


def with_defaults(question: Question, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """None removes an argument that has a default, as it removes a key."""
    optional = {parameter.name for parameter in _parameters(question) if parameter.default is not parameter.empty}
    return {key: value for key, value in arguments.items() if value is not None or key not in optional}


def cell(value: Any) -> Any:
    """A number, text, truth value or None."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, Result):
        return f"<{type(value).__name__}>"
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _from_mapping(answer: Mapping[Any, Any]) -> Row:
    row: Row = {}
    for key, value in answer.items():
        row |= spread(str(key), value) if isinstance(value, Estimate) else {str(key): cell(value)}
    return row


def rows_of(answer: Any) -> list[Row]:
    """A row for each machine or time that the answer is about, or else one row."""
    if isinstance(answer, Result):
        return list(map(_from_mapping, answer._sweep_rows()))
    if isinstance(answer, pd.DataFrame):
        return list(map(_from_mapping, frame_rows(answer)))
    if isinstance(answer, Mapping | Estimate | Real | np.generic):
        return [_from_mapping(answer if isinstance(answer, Mapping) else {"value": answer})]
    raise InputError(
        f"the question returned a {type(answer).__name__}; it must return a result, a number, a dict or a DataFrame"
    )
