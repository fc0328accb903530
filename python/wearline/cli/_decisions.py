"""The commands that decide."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

import wearline as wl
from wearline._errors import InputError
from wearline.cli._app import command
from wearline.cli._options import Asked, Horizon, Observed, Output, PlantPath, Simulating
from wearline.cli._sweep import swept

Machines = Annotated[list[str] | None, Option("--machine", metavar="NAME", help="Only this machine; repeatable.")]


@swept("windows", "line.toml --vary max_loss=0.1,0.5,1")
@dataclass(kw_only=True)
class Windows(Asked):
    method: Annotated[str, Option(metavar="[risk|deterministic|stochastic]", help="The last two are the paper's.")] = (
        "risk"
    )
    max_loss: Annotated[
        float | None, Option(metavar="PARTS", help="The expected loss to accept; 0.1 unless given.")
    ] = None
    margin: Annotated[float, Option(metavar="PLACES", help="Parts or free places to keep in reserve.")] = 0
    start: Annotated[float, Option(help="When the stop begins.")] = 0
    machines: Machines = None
    simulating: Simulating


@command("windows line.toml --max-loss 0.5")
def windows(plant: PlantPath, asked: Windows, observed: Observed, output: Output) -> None:
    """How long each machine can be stopped, and at what price."""
    output.show(wl.windows(observed.load(plant), **asked.keywords()))


@swept("plan", "line.toml --signals signals.csv --horizon 120 --vary '*.failure_cost=500,2500'")
@dataclass(kw_only=True)
class Plan(Asked):
    horizon: Horizon
    machines: Machines = None
    max_loss: Annotated[float | None, Option(metavar="PARTS", help="The most parts that the plan may lose.")] = None
    simulating: Simulating


@command("plan line.toml --signals signals.csv --horizon 120")
def plan(plant: PlantPath, asked: Plan, observed: Observed, output: Output) -> None:
    """Maintenance and sleep rules for the most profit."""
    output.show(wl.plan(observed.load(plant), **asked.keywords()))


@swept("bottleneck", "line.toml --vary Grinder.rate=10:14:1")
@dataclass(kw_only=True)
class Bottleneck(Asked):
    method: Annotated[str, Option(metavar="[auto|decomposition|simulation]", help="How to evaluate the line.")] = "auto"
    machines: Machines = None
    simulating: Simulating


@command("bottleneck line.toml --signals signals.csv")
def bottleneck(plant: PlantPath, asked: Bottleneck, observed: Observed, output: Output) -> None:
    """Which machine to improve, at present health and as new."""
    output.show(wl.bottleneck(observed.load(plant), **asked.keywords()))


@swept("buffers", "line.toml --vary total=20,40,80")
@dataclass(kw_only=True)
class Buffers(Asked):
    total: Annotated[int | None, Option(metavar="PLACES", help="Split this many places.")] = None
    target: Annotated[float | None, Option(metavar="RATE", help="Or find the fewest that reach this throughput.")] = (
        None
    )
    limits: Annotated[
        list[str] | None,
        Option("--limit", metavar="NAME:LEAST:MOST", help="For the buffer after a machine; repeatable."),
    ] = None
    as_new: Annotated[bool, Option("--as-new", help="Design for new machines, not for their present health.")] = False
    simulating: Simulating

    def keywords(self) -> dict[str, Any]:
        limits = {}
        for text in self.limits or ():
            if not (match := re.fullmatch(r"(.+):(\d*):(\d*)", text)):
                raise InputError(
                    f'limit is "{text}"; it must be NAME:LEAST:MOST in whole places, and either may be left out'
                )
            limits[match[1]] = (int(match[2]) if match[2] else None, int(match[3]) if match[3] else None)
        return super().keywords() | {"limits": limits}


@command("buffers line.toml --total 100 --limit Lathe:0:80")
def buffers(plant: PlantPath, asked: Buffers, observed: Observed, output: Output) -> None:
    """Where to put buffer space, and how much."""
    output.show(wl.buffers(observed.load(plant), **asked.keywords()))
