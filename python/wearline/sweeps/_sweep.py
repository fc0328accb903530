"""The question `sweep`: any other question, over a grid or a table of changes to the plant."""

import concurrent.futures
import contextlib
import functools
import os
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from typing import Any

from wearline._base.distribute import Executor, as_executor, as_finished, lost
from wearline._base.errors import DataWarning, ExecutorError, InputError, WearlineWarning, collecting_warnings, warn
from wearline._base.execution import progress
from wearline.files._disk import PathLike, check_not_an_input
from wearline.files._options import ReadOptions
from wearline.files._write_table import check_table_name
from wearline.plant._access import check_plant, file_of
from wearline.plant._plant import Plant
from wearline.sweeps._changes import Change, apply, find_change, with_files_read
from wearline.sweeps._journal import Journal, fingerprint
from wearline.sweeps._questions import (
    Question,
    arguments_of,
    check_arguments,
    find_question,
    headlines_of,
    name_of,
    rows_of,
    with_defaults,
)
from wearline.sweeps._scenarios import Grid, Rows, list_scenarios
from wearline.sweeps._table import Answer, Sweep, tidy_rows

Changes = Mapping[Change, Any]


class Lost(Answer):
    """The executor's failure, not the scenario's."""


def _ask(plant: Plant, question: Question, options: Mapping[str, Any], changes: Changes) -> Answer:
    with collecting_warnings() as warnings:
        try:
            changed, arguments = apply(plant, options, changes)
            return Answer(rows_of(question(changed, **with_defaults(question, arguments))), list(warnings))
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            return Answer([], list(warnings), cause)


def _answers(
    ask: functools.partial[Answer], todo: Sequence[Changes], executor: concurrent.futures.Executor | None
) -> Generator[tuple[int, Answer], None, None]:
    if executor is None:
        yield from enumerate(map(ask, todo))
        return
    missing = set(range(len(todo)))
    try:
        with contextlib.closing(as_finished(ask, todo, executor)) as finished:
            for position, answer in finished:
                missing.remove(position)
                yield position, Lost(error=str(lost(answer))) if isinstance(answer, BaseException) else answer
    except ExecutorError as error:
        yield from ((position, Lost(error=str(error))) for position in missing)


def _check_out(out: PathLike, *inputs: Any) -> None:
    check_table_name(out)
    if os.path.isdir(out):
        raise InputError(f"{os.fspath(out)}: this is a folder; name a file for the table")
    check_not_an_input(out, inputs, "sweep")


class UnfinishedSweep(ExecutorError):
    """The executor was lost, but the answers so far are kept on disk."""

    def __init__(self, message: str, table: Sweep | None = None) -> None:
        super().__init__(message)
        self.table = table


def _tell(answers: Sequence[Answer], journal: Journal | None, table: Sweep) -> None:
    """Raises if there is no answer at all, or if the executor was lost and the sweep can resume.

    With no file to resume from, the table is the only place in which the answers so far can be kept.
    """
    failed = [(number, answer) for number, answer in enumerate(answers, 1) if answer.error]
    if len(failed) == len(answers):
        kind = ExecutorError if isinstance(answers[0], Lost) else InputError
        raise kind(f"no scenario could be answered; the first: {answers[0].error}")
    for message, count in Counter(message for answer in answers for message in answer.warnings).most_common(3):
        warn(f"in {count:,} of {len(answers):,} scenarios, {message}", WearlineWarning)
    if journal and (unfinished := [answer for answer in answers if isinstance(answer, Lost)]):
        raise UnfinishedSweep(
            f"{len(unfinished):,} of {len(answers):,} scenarios are unfinished: {unfinished[0].error}. The same sweep "
            f"goes on from {journal.path}",
            table,
        )
    if failed:
        again = "; the same sweep tries only those again" if journal else ""
        first = f"scenario {failed[0][0]}: {failed[0][1].error}"
        warn(f"{len(failed):,} of {len(answers):,} scenarios failed ({first}){again}", DataWarning)


def sweep(
    plant: Plant,
    question: str | Question,
    grid: Grid | None = None,
    *,
    scenarios: Rows | None = None,
    out: PathLike | None = None,
    executor: Executor | None = None,
    read: ReadOptions | None = None,
    **options: Any,
) -> Sweep:
    """Ask one question of many variants of a plant, and gather the answers in one tidy table.

    A change is named ``"Lathe.buffer"``, ``"*.mttr"`` for every machine, ``"repair_crews"`` for a key of the plant, or
    ``"horizon"`` for an argument of the question. The value ``"x0.9"`` multiplies the present one, and None removes a
    key. All scenarios share one seed, and so meet the same failures. One that fails gets its reason in the column
    `error`, and the others go on.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        question: such as ``"forecast"`` or ``wl.forecast``; or any function of a plant that returns a result, a number,
            a dict or a DataFrame.
        grid: a list of values for each change; every combination is a scenario.
        scenarios: a file, a DataFrame or a list of dicts, with a row for each scenario and an optional `label`. With a
            grid too, each row is combined with all of it.
        out: where to write the table. Until it is complete, finished scenarios are kept in that name plus
            ``.progress``, and the same call resumes from there.
        executor: a ``concurrent.futures`` executor or a Dask client, to run scenarios side by side.
        read: how to read the table, where the guess is wrong.
        options: the question's own arguments, such as ``horizon=480``.

    Returns:
        The table.

    Raises:
        InputError: if a change is unknown, or no scenario can be answered.
        ExecutorError: if the executor is lost. With `out` the finished scenarios are kept there; without it they are
            returned instead, with the others marked as failed.

    >>> import wearline as wl
    >>> machine = wl.Machine(name="A", rate=1, mtbf=20, mttr=5, buffer=10)
    >>> plant = wl.Plant(machines=[machine, machine.replace(name="B")])
    >>> wl.sweep(plant, "throughput", {"A.buffer": [0, 10]}).to_frame()[["A.buffer", "throughput"]].round(4)
       A.buffer  throughput
    0         0      0.6400
    1        10      0.7289
    """
    check_plant(plant)
    function, pool = find_question(question), as_executor(executor)
    arguments = arguments_of(function)
    listed = list_scenarios(grid, scenarios, functools.cache(lambda text: find_change(text, plant, arguments)), read)
    check_arguments(function, {*options, *(c.key for own in listed for c in own.changes if c.is_argument)})
    common = out and fingerprint(plant, function, {key: value for key, value in options.items() if key != "threads"})
    if pool and "threads" in (arguments or ()) and options.get("threads") is None:
        options["threads"] = 1  # The executor is what runs things side by side.
    if out is not None:
        _check_out(out, scenarios, file_of(plant))

    changed = with_files_read(scenario.changes for scenario in listed)

    def key(position: int) -> str:
        return fingerprint(common, {str(change): value for change, value in changed[position].items()})

    journal, finished = None if out is None else Journal(out), False
    try:
        known = {i: Answer(*done) for i in range(len(listed)) if journal and (done := journal.get(key(i)))}
        todo = [i for i in range(len(listed)) if i not in known]
        coming = _answers(functools.partial(_ask, plant, function, options), [changed[i] for i in todo], pool)
        with progress("Sweeping") as report, contextlib.closing(coming):
            for position, answer in coming:
                known[todo[position]] = answer
                if journal and not answer.error:
                    journal.add(key(todo[position]), answer.rows, answer.warnings)
                report(len(known) / len(listed))
        answers = [known[i] for i in range(len(listed))]
        failed, (changes, rows) = sum(bool(answer.error) for answer in answers), tidy_rows(listed, answers)
        headlines = headlines_of(function)
        resumed = len(listed) - len(todo)
        result = Sweep(name_of(function), tuple(changes), len(listed), failed, resumed, tuple(rows), headlines)
        if out is not None and failed < len(listed):
            result.save(out)
        finished = not failed
    finally:
        if journal:
            journal.close(finished=finished)
    _tell(answers, journal, result)
    return result
