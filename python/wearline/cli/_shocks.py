"""The commands about bad feedstock."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

import wearline as wl
from wearline._base.errors import DataWarning, InputError, check_choice, listing, warn
from wearline.cli._app import app, command
from wearline.cli._cluster import Cluster
from wearline.cli._options import Output, Reading, Simulating, TimeUnit, annotation_of
from wearline.files._units import SECONDS, check_time
from wearline.questions._catalogue import DECAY, HORIZON, JUMP

shocks = Typer(help="Bad feedstock at one machine.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(shocks, name="shocks")

if TYPE_CHECKING:
    Horizon = float | str
    Jump = float
    Decay = float | None
else:
    Horizon, Jump, Decay = map(annotation_of, (HORIZON, JUMP, DECAY))


@dataclass
class ShockedMachine:
    failure_rate: Annotated[float | None, Option(help="The machine's constant failure rate without shocks, r.")] = None
    mtbf: Annotated[float | None, Option(help="Or its inverse.")] = None
    weibull_scale: Annotated[float | None, Option(help="Or a Weibull life.")] = None
    weibull_shape: Annotated[float | None, Option(help="The Weibull life's shape.")] = None
    age: Annotated[float | None, Option(help="The Weibull machine's present age.")] = None
    shock_a: Annotated[float | None, Option(help="Each shock adds Beta(a, b) to the failure rate: a.")] = None
    shock_b: Annotated[float | None, Option(help="And b.")] = None
    mttr: Annotated[float | None, Option(help="Repair it after each failure, which takes away all shocks.")] = None

    def machine(self) -> "wl.Machine | None":
        from wearline._base.errors import check_number

        keys: dict[str, Any] = {key: value for key, value in vars(self).items() if value is not None}
        if "failure_rate" in keys:
            if "mtbf" in keys:
                raise InputError("give --failure-rate or --mtbf, not both")
            keys["mtbf"] = 1 / check_number("failure_rate", keys.pop("failure_rate"))
        return wl.Machine(name="under shocks", **keys) if keys else None


@command("shocks fit bad-batches.csv --end 2026-06-30", shocks, "fit")
def fit(
    events: Annotated[Path, Argument(metavar="EVENTS", help="Bad batches: times, dates, counts, or the gaps between.")],
    *,
    start: Annotated[str | None, Option(metavar="TIME", help="When the watch began.")] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="When it ended, if after the last event.")] = None,
    time: Annotated[
        str | None, Option(metavar="COLUMN", help="The times' column: a name, or a position from 1.")
    ] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="The lines or suppliers to fit apart.")] = None,
    plant: Annotated[Path | None, Option(metavar="FILE", help="Take the shifts and time zone of this plant.")] = None,
    shifts: Annotated[str | None, Option(help="Or these, like 'Mon-Fri 06:00-22:00'.")] = None,
    steady: Annotated[bool, Option("--steady", help="Take the baseline as constant, as the paper does.")] = False,
    time_unit: TimeUnit = "h",
    reading: Reading,
    output: Output,
) -> None:
    """Whether bad batches cluster, and how."""
    keys: dict[str, Any] = {"by": by, "plant": plant and wl.load(plant), "shifts": shifts, "steady": steady}
    keys |= {"start": start, "end": end, "time": time, "time_unit": time_unit}
    output.show(wl.shocks.fit(events, read=reading.options(), **keys))


@command("shocks simulate --baseline 0.05 --horizon 1000 --failure-rate 0.01 --shock-a 0.15 --shock-b 7300", shocks)
def simulate(
    *,
    baseline: Annotated[float, Option(help="The rate of arrivals that nothing has caused.", show_default=False)],
    jump: Jump = 0,
    decay: Decay = None,
    horizon: Horizon,
    shocked: ShockedMachine,
    added_rate: Annotated[float, Option(help="What the shocks so far have added to the failure rate.")] = 0,
    history: Annotated[Path | None, Option(metavar="FILE", help="A table of the arrivals so far.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="Where the history ends; its last event unless given.")
    ] = None,
    time_unit: TimeUnit = "h",
    points: Annotated[int, Option(help="How many times to report.")] = 21,
    max_events: Annotated[int | None, Option(help="Cut each run off here; an explosive process needs it.")] = None,
    simulating: Simulating,
    cluster: Cluster,
    reading: Reading,
    output: Output,
) -> None:
    """Arrivals of bad feedstock, and what they do to a machine."""
    keys = simulating.keywords()
    keys.update(added_rate=added_rate, points=points, max_events=max_events)
    if history is not None:
        from wearline.files._events import read_events

        past = read_events(history, None, time_unit, reading.options())
        if past.groups:
            warn(f"{history}: the events of {listing(past.groups.names)} all count as this machine's", DataWarning)
        keys |= {"history": past.times, "now": None if now is None else past.moment("now", now)}
    process, machine = wl.shocks.Hawkes(baseline, jump, decay), shocked.machine()
    with cluster.executor() as executor:
        result = wl.shocks.simulate(
            process,
            check_time("horizon", horizon, check_choice("time_unit", time_unit, list(SECONDS))),
            machine=machine,
            executor=executor,
            **keys,
        )
    output.show(result)
