"""A command, and a subcommand of `sweep`, for each question in the catalogue."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import wearline as wl
from wearline.cli._app import command
from wearline.cli._cluster import Cluster, Local
from wearline.cli._options import Asked, Observed, Output, PlantPath, Simulating, annotation_of
from wearline.cli._sweep import add_sweep_command
from wearline.files._write_table import check_table_name, write_table
from wearline.questions._catalogue import QUESTIONS
from wearline.questions._question import REQUIRED, Question


@dataclass
class NoFile:
    def check(self, plant: "wl.Plant") -> None:
        """Before the work, not after it."""

    def save(self, result: Any) -> None:
        pass


@dataclass
class EventsFile(NoFile):
    save_events: Annotated[
        Path | None, Option("--events", metavar="FILE", help="Save one replication's events: .csv or .xlsx.")
    ] = None

    def check(self, plant: "wl.Plant") -> None:
        if self.save_events is not None:
            check_table_name(self.save_events)

    def save(self, result: Any) -> None:
        if self.save_events is not None:
            log = result.events()
            write_table(self.save_events, list(log.columns), log.itertuples(index=False))


@dataclass
class TimetableFile(NoFile):
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the timetable: .csv, .xlsx, or .ics for a calendar.")
    ] = None

    def check(self, plant: "wl.Plant") -> None:
        if self.out is not None:
            from wearline.decisions._timetable import check_timetable_name

            check_timetable_name(self.out, plant)

    def save(self, result: Any) -> None:
        if self.out is not None:
            result.save_timetable(self.out)


def _options_of(question: Question) -> type[Asked]:
    fields: list[Any] = []
    for option in question.options:
        default = field() if option.default is REQUIRED else option.default
        fields.append((option.name, annotation_of(option), default))
    if question.simulates:
        fields.append(("simulating", Simulating))
    return dataclasses.make_dataclass(question.name.capitalize(), fields, bases=(Asked,), kw_only=True)


def _add_command(question: Question, options: type[Asked]) -> None:
    def ask(plant: PlantPath, asked: Asked, file: NoFile, cluster: Local, observed: Observed, output: Output) -> None:
        present, arguments = observed.load(plant), question.to_arguments(asked.keywords())
        file.check(present)
        with cluster.executor() as executor:
            result = question.function(present, **arguments, **({"executor": executor} if executor else {}))
        file.save(result)
        output.show(result)

    ask.__doc__ = question.summary
    ask.__annotations__["asked"] = options
    ask.__annotations__["file"] = (
        EventsFile if question.has_events else TimetableFile if question.has_timetable else NoFile
    )
    ask.__annotations__["cluster"] = Cluster if question.takes_executor else Local
    command(f"{question.name} {question.example}", name=question.name)(ask)


for _question in QUESTIONS.values():
    _options = _options_of(_question)
    _add_command(_question, _options)
    add_sweep_command(_question, _options)
