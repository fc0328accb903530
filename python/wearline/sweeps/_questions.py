"""The questions that a sweep knows by name, and any answer as rows of plain values."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wearline._errors import InputError, suggest
from wearline._result import Estimate, Result
from wearline.decisions._bottleneck import Bottleneck, bottleneck
from wearline.decisions._buffers import Buffers, buffers
from wearline.decisions._plan import Plan, plan
from wearline.decisions._windows import Windows, windows
from wearline.line._forecast import Forecast, forecast
from wearline.line._throughput import throughput
from wearline.line._track import Track
from wearline.network._connectivity import Connectivity, connectivity
from wearline.network._quality import Quality, quality
from wearline.results._frames import flat_row, spread
from wearline.wear._life import Lives, life

Question = Callable[..., Any]
Row = dict[str, Any]

# The figures that people are shown of each; the first is drawn.
HEADLINES: dict[Question, tuple[str, ...]] = {
    life: ("p50", "p05", "p95", "p_fail"),
    throughput: ("throughput", "throughput_as_new"),
    forecast: ("parts", "profit", "p_target", "parts_lost"),
    windows: ("window", "recovery", "parts_lost"),
    plan: ("profit_gain", "parts_lost", "profit"),
    bottleneck: ("speed_gain", "repair_gain", "rank"),
    buffers: ("throughput", "total"),
    connectivity: ("connectivity",),
    quality: ("connectivity", "defect_share"),
}
BY_NAME = {question.__name__: question for question in HEADLINES}


def find_question(question: str | Question) -> Question:
    if isinstance(question, str) and question not in BY_NAME:
        raise InputError(f'there is no question "{question}"; {suggest(question, BY_NAME, "questions")}')
    if not isinstance(question, str) and not callable(question):
        raise InputError(f"question is {question!r}; it must be a question's name, or a function of a plant")
    return BY_NAME[question] if isinstance(question, str) else question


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
    if isinstance(answer, Lives | Windows | Bottleneck):
        rows = list(map(flat_row, answer.machines))
        return [{"machine": row.pop("name")} | _from_mapping(row | flat_row(answer)) for row in rows]
    if isinstance(answer, Connectivity):
        frame = answer.to_frame().reindex(columns=["time", "connectivity", "stderr"]).assign(method=answer.method)
        return rows_of(frame)
    if isinstance(answer, Quality | Track):
        return rows_of(answer.to_frame())
    if isinstance(answer, Result):
        row = flat_row(answer)
        if isinstance(answer, Forecast) and answer.target_time:
            row |= {f"target_time_{key}": time for key, time in dataclasses.asdict(answer.target_time).items()}
        if isinstance(answer, Buffers):
            row |= {f"buffer_after_{name}": size for name, size in zip(answer.after, answer.buffers, strict=True)}
        if isinstance(answer, Plan):
            row["instructions"] = " ".join(answer.instructions)
        return [_from_mapping(row)]
    if isinstance(answer, pd.DataFrame):
        records = (answer.reset_index() if any(answer.index.names) else answer).to_dict("records")
        return [_from_mapping({key: None if pd.isna(v) is True else v for key, v in row.items()}) for row in records]
    if isinstance(answer, Mapping | Estimate | Real | np.generic):
        return [_from_mapping(answer if isinstance(answer, Mapping) else {"value": answer})]
    raise InputError(
        f"the question returned a {type(answer).__name__}; it must return a result, a number, a dict or a DataFrame"
    )
