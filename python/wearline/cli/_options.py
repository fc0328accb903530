"""Groups of options that several commands take."""

import dataclasses
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from typer import Argument, Option

import wearline as wl
from wearline._base.errors import InputError
from wearline.files._options import ReadOptions
from wearline.questions import _question

if TYPE_CHECKING:
    from wearline._base.result import Result

PlantPath = Annotated[Path, Argument(metavar="PLANT", help="The plant file.", show_default=False)]
Seed = Annotated[int, Option(help="The same seed gives the same answer.")]
TimeUnit = Annotated[str, Option(metavar="[s|min|h|d]", help="The unit into which timestamps are turned.")]
Threads = Annotated[int | None, Option(help="Threads to use; all cores unless given. They do not change the answer.")]


def annotation_of(option: _question.Option) -> Any:
    """An option of the catalogue as Typer takes it."""
    flags = [option.flag] if option.flag else []
    if option.type is _question.amount:
        return Annotated[Any, Option(*flags, metavar=option.metavar, help=option.help, parser=_question.amount)]
    kind = option.type | None if option.default is None else option.type
    show_default = option.default is not _question.REQUIRED
    return Annotated[kind, Option(*flags, metavar=option.metavar, help=option.help, show_default=show_default)]


@dataclass
class Reading:
    encoding: Annotated[str | None, Option(help="Of text files, if the guess is wrong: cp1252, gbk, ...")] = None
    decimal: Annotated[str | None, Option(metavar="[.|,]", help="The decimal mark, if a file leaves it open.")] = None
    date_order: Annotated[
        str | None, Option(metavar="[dmy|mdy|ymd|serial|numbers]", help="For dates like 03/04/26, or 46091.25.")
    ] = None
    timezone: Annotated[str | None, Option(help="Of timestamps with no offset, such as Europe/Berlin.")] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None
    separator: Annotated[str | None, Option(help="Between the cells: a character, tab or space.")] = None
    header_row: Annotated[int | None, Option(metavar="N", help="The header's row, from 1; 0 for none.")] = None
    columns: Annotated[
        list[str] | None, Option("--column", metavar="ROLE=NAME", help="The column for a role; repeatable.")
    ] = None
    units: Annotated[
        list[str] | None, Option("--unit-of", metavar="COLUMN=UNIT", help="A column's unit; repeatable.")
    ] = None
    ignore: Annotated[list[str] | None, Option(metavar="NAME", help="Leave out this column or tag; repeatable.")] = None
    missing: Annotated[list[str] | None, Option(metavar="TEXT", help="This stands for no value; repeatable.")] = None
    good: Annotated[list[str] | None, Option(metavar="CODE", help="This quality is good; repeatable.")] = None
    no_checks: Annotated[bool, Option("--no-checks", help="Take sensors' readings and clocks as they are.")] = False

    def options(self) -> ReadOptions:
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(Reading)}
        given["check_sensors"] = not given.pop("no_checks")
        given["columns"] = _pairs(self.columns, "--column", "ROLE=NAME", str.partition)
        given["units"] = _pairs(self.units, "--unit-of", "COLUMN=UNIT", str.rpartition)
        return ReadOptions(**given)

    def for_any_table(self) -> Self:
        """Without the options that are about one table, for a second table beside that."""
        own: dict[str, Any] = dict.fromkeys(["sheet", "separator", "header_row", "columns", "units"])
        return dataclasses.replace(self, **own)

    def load_beside_signals(self, path: Path) -> "wl.Plant":
        return wl.load(path, read=self.for_any_table().options())


def _pairs(
    items: list[str] | None, flag: str, form: str, split: Callable[[str, str], tuple[str, str, str]]
) -> dict[str, str] | None:
    pairs: dict[str, str] = {}
    for item in items or ():
        key, _, value = split(item, "=")
        if not key or not value or key in pairs:
            raise InputError(f'{flag} is "{item}"; it must be {form}, once for each')
        pairs[key] = value
    return pairs or None


@dataclass
class Observed(Reading):
    signals: Annotated[Path | None, Option(metavar="FILE", help="Readings that bring the plant up to date.")] = None
    now: Annotated[
        str | None, Option(metavar="DATE", help="The present, if later than the plant's and the signals'.")
    ] = None

    def load_plant(self, path: Path) -> "wl.Plant":
        """As its file has it."""
        return self.load_beside_signals(path) if self.signals else wl.load(path, read=self.options())

    def load(self, path: Path) -> "wl.Plant":
        from wearline.plant._access import at_moment

        plant = self.load_plant(path)
        if self.signals is None:
            return plant if self.now is None else at_moment(plant, self.now)
        from wearline.wear._observe import observe

        return observe(plant, self.signals, self.options(), self.now)[0]


@dataclass
class Gateway:
    mqtt: Annotated[str | None, Option(metavar="URL", help="A broker: mqtt://host:1883, or mqtts://host for TLS.")] = (
        None
    )
    topic: Annotated[list[str] | None, Option(help="The MQTT topic of the readings; repeatable.")] = None
    opcua: Annotated[str | None, Option(metavar="URL", help="An OPC UA server: opc.tcp://host:4840.")] = None
    format: Annotated[
        str, Option(help="Of the messages: auto, table, telegraf, influx, kepware, opcua, sparkplug or topic.")
    ] = "auto"


@dataclass
class Simulating:
    replications: Annotated[int | None, Option(help="How many runs to simulate.")] = None
    seed: Seed = 0
    threads: Threads = None

    def keywords(self) -> dict[str, Any]:
        return {key: value for key, value in dataclasses.asdict(self).items() if value is not None}


@dataclass(kw_only=True)
class Asked:
    """The base of a question's own options, which its command and its sweep share."""

    def keywords(self) -> dict[str, Any]:
        """The arguments of the function; an option that was left out keeps the function's default."""
        keywords = {key: value for key, value in vars(self).items() if value is not None}
        simulating = keywords.pop("simulating", None)
        return keywords | (simulating.keywords() if simulating else {})


@dataclass
class Output:
    as_json: Annotated[bool, Option("--json", help="Print one JSON document instead of a table.")] = False
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also save a picture: .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        if self.plot is not None:  # Before the work, not after it.
            from wearline.plots._draw import picture_format

            picture_format(self.plot)

    def show(self, result: "Result") -> None:
        if self.plot is not None:
            from wearline.plots._draw import save

            save(result.plot, self.plot)
        if self.as_json:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
            return
        from rich.console import Console

        from wearline._base.text import show, to_text

        if sys.stdout.isatty():
            show(result._blocks(), Console(highlight=False))
        else:
            print(to_text(result._blocks()))
