"""The commands about wear and lives."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import wearline as wl
from wearline._base.errors import InputError
from wearline.cli._app import command
from wearline.cli._options import Gateway, Observed, Output, PlantPath, Reading, Seed, Threads, TimeUnit
from wearline.files._disk import check_not_an_input
from wearline.questions._catalogue import LONG_RUN_METHOD
from wearline.questions._question import amount

Failures = Annotated[list[str] | None, Option(metavar="TEXT", help="A state or reason that is a failure; repeatable.")]
Histories = Annotated[list[Path], Argument(metavar="HISTORY...", help="Tables of past units' readings.")]


@dataclass
class Shifts:
    shifts: Annotated[str | None, Option(help="Count only this time, like 'Mon-Fri 06:00-22:00'.")] = None
    breaks: Annotated[str | None, Option(help="Less these, like 12:00-12:30.")] = None
    holidays: Annotated[str | None, Option(help="And these days, like '2026-05-01; 2026-12-24..2027-01-01'.")] = None


@dataclass
class Columns:
    unit: Annotated[str | None, Option(metavar="COLUMN", help="The units' column: a name, or a position from 1.")] = (
        None
    )
    time: Annotated[str | None, Option(metavar="COLUMN", help="The times' column.")] = None
    value: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="The signal's column; repeat for a wide table, or for several sensors."),
    ] = None


@dataclass
class Wear(Columns):
    threshold: Annotated[float | None, Option(help="The level at which a unit has failed.")] = None
    run_to_failure: Annotated[
        bool, Option("--run-to-failure", help="No threshold: records end at failure. Learn from all their sensors.")
    ] = False
    conditions: Annotated[
        list[str] | None, Option(metavar="COLUMN,...", help="With that: the operating conditions, like load and speed.")
    ] = None
    model: Annotated[str, Option(help="auto, plain, linear, gamma, curved, power, similar, staged, age or blend.")] = (
        "auto"
    )
    new_level: Annotated[float | None, Option(help="The signal of a new unit, if no record begins with one.")] = None
    failures: Annotated[str, Option(metavar="[time|operation]", help="With operation, time down is no wear.")] = "time"
    time_unit: TimeUnit = "h"

    def keywords(self) -> dict[str, Any]:
        return vars(self)


@command("demo my-folder")
def demo(
    folder: Annotated[Path, Argument(help="Where to write the files.")] = Path("wearline-demo"), *, output: Output
) -> None:
    """Write synthetic example files and run the main job on them."""
    output.show(wl.demo(folder))


@command("fit history.csv --threshold 10 --out wear.json")
def fit(
    history: Histories,
    *,
    wear: Wear,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the model, for a machine's wear_model.")] = None,
    shifts: Shifts,
    reading: Reading,
    output: Output,
) -> None:
    """Fit a model of wear to the records of past units."""
    output.show(wl.fit(history, **wear.keywords(), out=out, read=reading.options(), **vars(shifts)))


@command("backtest history.csv --threshold 10")
def backtest(history: Histories, wear: Wear, shifts: Shifts, reading: Reading, output: Output) -> None:
    """How well each model would have predicted the past units."""
    output.show(wl.backtest(history, **wear.keywords(), read=reading.options(), **vars(shifts)))


@command("predict model.json fleet.csv --plot fleet.png")
def predict(
    model: Annotated[Path, Argument(metavar="MODEL", help="The file from fit --out.")],
    readings: Annotated[list[Path], Argument(metavar="FILE...", help="The units' readings so far.")],
    *,
    columns: Columns,
    cap: Annotated[Any, Option(metavar="TIME", parser=amount, help="Bound the means, but not the quantiles.")] = None,
    shifts: Shifts,
    reading: Reading,
    output: Output,
) -> None:
    """The remaining life of each unit of a fleet, with no plant file."""
    output.show(wl.predict(model, readings, **vars(columns), cap=cap, read=reading.options(), **vars(shifts)))


@command("fit-log stops.csv --failure Fault --failure Jam --time-unit min")
def fit_log(
    log: Annotated[Path, Argument(metavar="LOG", help="A table of stops, of states, of failures, or of lives.")],
    *,
    failure: Failures = None,
    renewal: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="A planned stop that leaves a machine as new, or none; repeatable."),
    ] = None,
    start: Annotated[str | None, Option(metavar="TIME", help="When the log began.")] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="When it ended, if after its last entry.")] = None,
    time_unit: TimeUnit = "h",
    shifts: Shifts,
    reading: Reading,
    output: Output,
) -> None:
    """Each machine's failure and repair times, from a log."""
    output.show(
        wl.fit_log(
            log,
            failures=failure,
            renewals=renewal,
            start=start,
            end=end,
            time_unit=time_unit,
            read=reading.options(),
            **vars(shifts),
        )
    )


@command("inspect export.csv --plant line.toml")
def inspect(
    file: Annotated[
        str | None, Argument(metavar="FILE", help="Any table that a command reads, or a broker's or server's URL.")
    ] = None,
    *,
    kind: Annotated[
        str | None, Option(metavar="[signals|history|fleet|log|events|plant]", help="From its columns unless given.")
    ] = None,
    plant: Annotated[
        Path | None, Option(metavar="FILE", help="For signals: match the tags, and check the sensors.")
    ] = None,
    threshold: Annotated[float | None, Option(help="For a history: check the sensors.")] = None,
    failure: Failures = None,
    gateway: Gateway,
    seconds: Annotated[float, Option(help="How long to listen to a broker or a server.")] = 5,
    reading: Reading,
    output: Output,
) -> None:
    """How a file is read, or which tags a broker or a server has."""
    if len(sources := [own for own in (file, gateway.mqtt, gateway.opcua) if own]) != 1:
        raise InputError("give one thing to inspect: a file, or the URL of a broker or a server")
    own = None if plant is None else reading.load_beside_signals(plant)
    if file is None or re.match(r"(mqtts?|opc\.tcp)://", file):
        settings: dict[str, Any] = {
            "plant": own,
            "seconds": seconds,
            "format": gateway.format,
            "read": reading.options(),
        }
        output.show(wl.listen(sources[0], gateway.topic or "#", **settings))
        return
    if gateway.topic or gateway.format != "auto":
        raise InputError("--topic and --format are for a broker, and not for a file")
    check_not_an_input(output.plot, [file])
    result = wl.inspect(Path(file), kind=kind, plant=own, threshold=threshold, failures=failure, read=reading.options())
    output.show(result)
    if result.problem:
        raise InputError(result.problem)


@command("convert line.toml line.xlsx")
def convert(
    plant: PlantPath,
    out: Annotated[Path, Argument(metavar="OUT", help="Ending in .toml, .json, .csv, .tsv or .xlsx.")],
    *,
    observed: Observed,
) -> None:
    """Save a plant in another format, or at its present health."""
    observed.load(plant).save(out)


@command("track line.toml --signals signals.csv --plot track.png")
def track(
    plant: PlantPath,
    *,
    signals: Annotated[Path, Option(metavar="FILE", help="The history of readings.", show_default=False)],
    points: Annotated[int, Option(help="The most times to evaluate.")] = 60,
    method: Annotated[str, Option(help=LONG_RUN_METHOD.help)] = "auto",
    band: Annotated[bool, Option(help="Check each time by simulation.")] = True,
    seed: Seed = 0,
    threads: Threads = None,
    reading: Reading,
    output: Output,
) -> None:
    """Lives and throughput along a history of signals."""
    options = reading.options()
    output.show(
        wl.track(
            reading.load_beside_signals(plant),
            signals,
            points=points,
            method=method,
            band=band,
            seed=seed,
            threads=threads,
            read=options,
        )
    )
