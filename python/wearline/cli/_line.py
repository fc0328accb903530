"""The commands about what a line makes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

import wearline as wl
from wearline.cli._app import command
from wearline.cli._cluster import Cluster
from wearline.cli._options import Asked, Horizon, Observed, Output, PlantPath, Reading, Seed, Simulating, Threads
from wearline.cli._sweep import swept

LongRunMethod = Annotated[str, Option(help="auto, two-phase, refined, simulation, decomposition or classical.")]


@swept("throughput", "line.toml --vary Lathe.buffer=0:60:15 --vary '*.mttr=x0.5,x1' --out buffers.csv")
@dataclass(kw_only=True)
class Throughput(Asked):
    method: LongRunMethod = "auto"
    precision: Annotated[float | None, Option(help="The standard error to simulate to; 0.001 means 0.1%.")] = None
    simulating: Simulating


@command("throughput line.toml --signals signals.csv")
def throughput(plant: PlantPath, asked: Throughput, observed: Observed, output: Output) -> None:
    """The line's long-run rate at its present health, and as new."""
    output.show(wl.throughput(observed.load(plant), **asked.keywords()))


@command("track line.toml --signals signals.csv --plot track.png")
def track(
    plant: PlantPath,
    *,
    signals: Annotated[Path, Option(metavar="FILE", help="The history of readings.", show_default=False)],
    points: Annotated[int, Option(help="The most times to evaluate.")] = 60,
    method: LongRunMethod = "auto",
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
            wl.load(plant), signals, points=points, method=method, band=band, seed=seed, threads=threads, read=options
        )
    )


@swept("forecast", "line.toml --horizon 120 --vary Grinder.rate=9,10,11 --vary repair_crews=1,2")
@dataclass(kw_only=True)
class Forecast(Asked):
    horizon: Horizon
    target: Annotated[float | None, Option(help="An order: give the chance of making this many parts.")] = None
    stops: Annotated[
        list[str] | None, Option("--stop", metavar="NAME:START:DURATION", help="Switch a machine off; repeatable.")
    ] = None
    maintenance: Annotated[
        list[str] | None, Option("--maintain", metavar="NAME:START", help="Maintain a machine; repeatable.")
    ] = None
    sleep_rules: Annotated[
        list[str] | None, Option("--sleep", metavar="NAME:PARTS:ROOM", help="Give a machine a sleep rule; repeatable.")
    ] = None
    method: Annotated[
        str, Option(metavar="[simulation|recursion]", help="The recursion is the paper's, and too optimistic.")
    ] = "simulation"
    simulating: Simulating


@command("forecast line.toml --horizon 480 --target 400 --stop Lathe:60:30")
def forecast(
    plant: PlantPath,
    *,
    asked: Forecast,
    events: Annotated[Path | None, Option(metavar="FILE", help="Save one replication's events: .csv or .xlsx.")] = None,
    cluster: Cluster,
    observed: Observed,
    output: Output,
) -> None:
    """What the line will make from its present state."""
    from wearline.files._write_table import check_table_name, write_table

    if events is not None:
        check_table_name(events)
    line = observed.load(plant)
    with cluster.executor() as executor:
        result = wl.forecast(line, **asked.keywords(), executor=executor)
    if events is not None:
        log = result.events()
        write_table(events, list(log.columns), log.itertuples(index=False))
    output.show(result)
