"""The commands about wear and lives."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import wearline as wl
from wearline.cli._app import command
from wearline.cli._options import Observed, Output, PlantPath, Reading, TimeUnit

Histories = Annotated[list[Path], Argument(metavar="HISTORY...", help="Tables of past units' readings.")]


@dataclass
class Wear:
    threshold: Annotated[float, Option(help="The level at which a unit has failed.", show_default=False)]
    model: Annotated[str, Option(metavar="[plain]", help="The model of wear.")] = "plain"
    unit: Annotated[str | None, Option(metavar="COLUMN", help="The units' column: a name, or a position from 1.")] = (
        None
    )
    time: Annotated[str | None, Option(metavar="COLUMN", help="The times' column.")] = None
    value: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="The signal's column; repeat for a wide table.")
    ] = None
    time_unit: TimeUnit = "h"

    def keywords(self) -> dict[str, Any]:
        return vars(self)


@command("demo my-folder")
def demo(
    folder: Annotated[Path, Argument(help="Where to write the files.")] = Path("wearline-demo"), *, output: Output
) -> None:
    """Write synthetic example files and run the main job on them."""
    output.show(wl.demo(folder))


@command("fit history.csv --threshold 10")
def fit(history: Histories, wear: Wear, reading: Reading, output: Output) -> None:
    """Fit a model of wear to the records of past units."""
    output.show(wl.fit(history, **wear.keywords(), read=reading.options()))


@command("life line.toml --signals signals.csv --within 24")
def life(
    plant: PlantPath,
    *,
    within: Annotated[float | None, Option(help="Also give the chance of failing within this time.")] = None,
    observed: Observed,
    output: Output,
) -> None:
    """When each machine will fail."""
    output.show(wl.life(observed.load(plant), within=within))
