"""The commands that decide."""

import re
from typing import Annotated

from typer import Option

import wearline as wl
from wearline._errors import InputError
from wearline.cli._app import command
from wearline.cli._options import Horizon, Observed, Output, PlantPath, Simulating

Machines = Annotated[list[str] | None, Option("--machine", metavar="NAME", help="Only this machine; repeatable.")]


@command("windows line.toml --max-loss 0.5")
def windows(
    plant: PlantPath,
    *,
    method: Annotated[
        str, Option(metavar="[risk|deterministic|stochastic]", help="The last two are the paper's.")
    ] = "risk",
    max_loss: Annotated[
        float | None, Option(metavar="PARTS", help="The expected loss to accept; 0.1 unless given.")
    ] = None,
    margin: Annotated[float, Option(metavar="PLACES", help="Parts or free places to keep in reserve.")] = 0,
    start: Annotated[float, Option(help="When the stop begins.")] = 0,
    machines: Machines = None,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """How long each machine can be stopped, and at what price."""
    line = observed.load(plant)
    output.show(
        wl.windows(
            line,
            method=method,
            max_loss=max_loss,
            margin=margin,
            start=start,
            machines=machines,
            **simulating.keywords(),
        )
    )


@command("plan line.toml --signals signals.csv --horizon 120")
def plan(
    plant: PlantPath,
    *,
    horizon: Horizon,
    machines: Machines = None,
    max_loss: Annotated[float | None, Option(metavar="PARTS", help="The most parts that the plan may lose.")] = None,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """Maintenance and sleep rules for the most profit."""
    output.show(wl.plan(observed.load(plant), horizon, machines=machines, max_loss=max_loss, **simulating.keywords()))


@command("bottleneck line.toml --signals signals.csv")
def bottleneck(
    plant: PlantPath,
    *,
    method: Annotated[
        str, Option(metavar="[auto|decomposition|simulation]", help="How to evaluate the line.")
    ] = "auto",
    machines: Machines = None,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """Which machine to improve, at present health and as new."""
    output.show(wl.bottleneck(observed.load(plant), method=method, machines=machines, **simulating.keywords()))


@command("buffers line.toml --total 100 --limit Lathe:0:80")
def buffers(
    plant: PlantPath,
    *,
    total: Annotated[int | None, Option(metavar="PLACES", help="Split this many places.")] = None,
    target: Annotated[
        float | None, Option(metavar="RATE", help="Or find the fewest that reach this throughput.")
    ] = None,
    limit: Annotated[
        list[str] | None, Option(metavar="NAME:LEAST:MOST", help="For the buffer after a machine; repeatable.")
    ] = None,
    as_new: Annotated[bool, Option("--as-new", help="Design for new machines, not for their present health.")] = False,
    simulating: Simulating,
    observed: Observed,
    output: Output,
) -> None:
    """Where to put buffer space, and how much."""
    limits = {}
    for text in limit or ():
        if not (match := re.fullmatch(r"(.+):(\d*):(\d*)", text)):
            raise InputError(
                f'limit is "{text}"; it must be NAME:LEAST:MOST in whole places, and either may be left out'
            )
        limits[match[1]] = (int(match[2]) if match[2] else None, int(match[3]) if match[3] else None)
    output.show(
        wl.buffers(
            observed.load(plant), total=total, target=target, limits=limits, as_new=as_new, **simulating.keywords()
        )
    )
