"""The commands about what a line makes."""

from pathlib import Path
from typing import Annotated

from typer import Option

import wearline as wl
from wearline.cli._app import command
from wearline.cli._options import Horizon, Observed, Output, PlantPath, Reading, Seed, Simulating, Threads

LongRunMethod = Annotated[str, Option(help="auto, two-phase, refined, simulation, decomposition or classical.")]


@command("throughput line.toml --signals signals.csv")
def throughput(
    plant: PlantPath,
    *,
    method: LongRunMethod = "auto",
    precision: Annotated[float | None, Option(help="The standard error to simulate to; 0.001 means 0.1%.")] = None,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """The line's long-run rate at its present health, and as new."""
    output.show(wl.throughput(observed.load(plant), method=method, precision=precision, **simulating.keywords()))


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


@command("forecast line.toml --horizon 480 --target 400 --stop Lathe:60:30")
def forecast(
    plant: PlantPath,
    *,
    horizon: Horizon,
    target: Annotated[float | None, Option(help="An order: give the chance of making this many parts.")] = None,
    stop: Annotated[
        list[str] | None, Option(metavar="NAME:START:DURATION", help="Switch a machine off; repeatable.")
    ] = None,
    maintain: Annotated[list[str] | None, Option(metavar="NAME:START", help="Maintain a machine; repeatable.")] = None,
    sleep: Annotated[
        list[str] | None, Option(metavar="NAME:PARTS:ROOM", help="Give a machine a sleep rule; repeatable.")
    ] = None,
    method: Annotated[
        str, Option(metavar="[simulation|recursion]", help="The recursion is the paper's, and too optimistic.")
    ] = "simulation",
    events: Annotated[Path | None, Option(metavar="FILE", help="Save one replication's events: .csv or .xlsx.")] = None,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """What the line will make from its present state."""
    from wearline.files._write_table import check_table_name, write_table

    if events is not None:
        check_table_name(events)
    result = wl.forecast(
        observed.load(plant),
        horizon,
        target=target,
        stops=stop or (),
        maintenance=maintain or (),
        sleep_rules=sleep or (),
        method=method,
        **simulating.keywords(),
    )
    if events is not None:
        log = result.events()
        write_table(events, list(log.columns), log.itertuples(index=False))
    output.show(result)
