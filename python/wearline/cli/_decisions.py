"""The commands that decide."""

from typing import Annotated

from typer import Option

import wearline as wl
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
