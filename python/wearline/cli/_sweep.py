"""The command `sweep`, which has a subcommand for each question, with that question's own options."""

import dataclasses
import os
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperGroup

import wearline as wl
from wearline._base.errors import InputError, suggest
from wearline.cli._app import INCOMPLETE, app, command, say
from wearline.cli._cluster import Workers
from wearline.cli._options import Asked, Observed, Output, PlantPath
from wearline.questions._question import Question


class Questions(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands and not args[0].startswith("-"):
            hint = suggest(args[0], self.commands, "questions")
            raise InputError(f'"{args[0]}" is no question, and one comes first: sweep QUESTION PLANT; {hint}')
        return super().resolve_command(ctx, args)


group = typer.Typer(
    cls=Questions, help="Any question over many variants of a plant.", no_args_is_help=True, rich_markup_mode=None
)
Vary = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUES",
        help="Such as Lathe.buffer=0,20,40, '*.mttr=x0.8,x1', repair_crews=1,2,none or horizon=100:500:100. "
        "Repeat it for a grid.",
    ),
]


def _grid(items: list[str]) -> dict[str, str]:
    grid: dict[str, str] = {}
    for item in items:
        key, equals, values = item.rpartition("=")
        if not equals:
            raise InputError(f'--vary is "{item}"; it must be KEY=VALUES, like Lathe.buffer=0,20,40')
        if key in grid:
            raise InputError(f"{key} is changed twice")
        grid[key] = values
    return grid


def add_sweep_command(question: Question, own: type[Asked]) -> None:
    """`own` is the dataclass of that question's options. Any of them may be varied instead."""

    def sweep(
        plant: PlantPath,
        *,
        vary: Vary = None,
        scenarios: Annotated[
            Path | None, Option(metavar="FILE", help="A table with a row per scenario and a column per key.")
        ] = None,
        out: Annotated[
            Path | None, Option(metavar="FILE", help="Write the table here (.csv, .xlsx), and resume if stopped.")
        ] = None,
        asked: Any,
        workers: Workers,
        observed: Observed,
        output: Output,
    ) -> None:
        from wearline.sweeps._sweep import UnfinishedSweep

        # The options about one table are for the signals; else for the scenarios, if there are any.
        no_sheet = observed.for_any_table()
        present = (no_sheet if scenarios and not observed.signals else observed).load(plant)
        read, grid = (no_sheet if observed.signals else observed).options(), _grid(vary or [])
        options = question.to_arguments(asked.keywords())
        try:
            with workers.executor() as executor:
                result = wl.sweep(
                    present, question.name, grid, scenarios=scenarios, out=out, executor=executor, read=read, **options
                )
        except UnfinishedSweep as error:
            if error.table:
                output.show(error.table)
            raise
        except KeyboardInterrupt:
            if out and os.path.exists(f"{out}.progress"):
                say(f"Stopped. The same command goes on from {out}.progress.")
            raise
        output.show(result)
        if out:
            say(f"Wrote {out}.")
        if result.failed:
            raise typer.Exit(INCOMPLETE)

    sweep.__doc__, sweep.__annotations__["asked"] = f'Ask "{question.name}" of every scenario.', own
    optional = [field.name for field in dataclasses.fields(own)]
    command(f"sweep {question.name} {question.sweep_example}", group, question.name, optional)(sweep)


app.add_typer(group, name="sweep")
