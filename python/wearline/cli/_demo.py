"""The demo: synthetic example files, and the main job run on them."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, Verbatim
from wearline._base.errors import InputError
from wearline._base.result import Result
from wearline.files._disk import PathLike, naming_errors, write_bytes
from wearline.line._throughput import Throughput, throughput
from wearline.line._track import Track, track
from wearline.plant._load import load
from wearline.plots._draw import save
from wearline.wear._fit import Fit, fit
from wearline.wear._life import Lives, life

THRESHOLD, VOLATILITY = 10.0, 0.12

PLANT = """\
# A synthetic line. The wear keys come from: wearline fit history.csv --threshold 10 --model plain
name = "Demo line"
time_unit = "h"
profit_per_part = 40
energy_price = 0.25

[defaults]
{wear}
mttr = 8
warmup = 0.1
maintenance_time = 2
maintenance_cost = 300
failure_cost = 2500

[[machine]]
name = "Lathe"
rate = 12
power = 30
idle_power = 18
buffer = 60
buffer_level = 45

[[machine]]
name = "Grinder"
rate = 10
power = 22
idle_power = 14
"""

NEXT = [
    "life line.toml --signals signals.csv --within 24",
    "throughput line.toml --signals signals.csv --method two-phase",
    "forecast line.toml --signals signals.csv --horizon 120 --target 1100",
    "windows line.toml --signals signals.csv",
    "plan line.toml --signals signals.csv --horizon 120",
    "bottleneck line.toml --signals signals.csv",
    "buffers line.toml --signals signals.csv --target 8.5",
    "report line.toml --signals signals.csv --out report.html",
]


@dataclass(frozen=True, repr=False)
class Demo(Result):
    """The answer of `demo`.

    Attributes:
        folder: where it wrote.
        files: their names.
        fit, life, throughput: the answers of those questions on them.
    """

    folder: str
    files: tuple[str, ...]
    fit: Fit
    life: Lives
    throughput: Throughput
    _track: Track

    _rows = "_rows_of_lives"

    @property
    def _rows_of_lives(self) -> object:
        return self.life.machines

    def plot(self) -> Figure:
        return self._track.plot()

    def _blocks(self) -> list[Block]:
        commands = [f"cd {shlex.quote(self.folder)}", *(f"wearline {line}" for line in NEXT)]
        return [
            f"Wrote synthetic example files to {self.folder}: {', '.join(self.files)}.",
            "1. What past units show (history.csv)",
            *self.fit._blocks()[:2],
            "2. What the live signals say (line.toml, signals.csv)",
            *self.life._blocks(),
            "3. What that means for the line",
            *self.throughput._blocks()[:2],
            f"The picture {Path(self.folder) / self.files[-1]} follows all this along the signals. Try next:",
            Verbatim("\n".join(f"  {line}" for line in commands)),
        ]


def _wear(random: np.random.RandomState, drift: float, times: Floats) -> Floats:
    steps = np.diff(times)
    return np.append(0, np.cumsum(drift * steps + VOLATILITY * np.sqrt(steps) * random.standard_normal(len(steps))))


def _write(path: Path, text: str) -> None:
    """A file that the user has changed, or that is someone else's, is never replaced."""
    with naming_errors(path, "read"):
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path}: this file is not the demo's, or was changed; name another folder, or remove it")
    write_bytes(path, text.encode())


def demo(folder: PathLike = "wearline-demo") -> Demo:
    """Write synthetic example files into `folder`, run the main job on them and save its picture there.

    Args:
        folder: it is created if need be.

    Returns:
        The answers, and the names of the files.

    Raises:
        InputError: if the folder holds other files of those names, or cannot be written.
    """
    place = Path(folder)
    with naming_errors(place, "create"):
        place.mkdir(parents=True, exist_ok=True)
    random = np.random.RandomState(7)  # The legacy generator's numbers are the same in every NumPy.
    rows = ["unit,time,value"]
    for unit in range(1, 21):
        times = np.arange(0.0, 600, 4)
        values = _wear(random, random.normal(0.05, 0.01), times)
        end = int(np.argmax(values >= THRESHOLD)) + 1 if values.max() >= THRESHOLD else len(times)
        rows += [f"U{unit:02},{time:g},{value:.3f}" for time, value in zip(times[:end], values[:end], strict=True)]
    _write(place / "history.csv", "\n".join(rows) + "\n")
    times = np.arange(0.0, 131, 2)
    signals = zip(times, _wear(random, 0.045, times), _wear(random, 0.066, times), strict=True)
    _write(place / "signals.csv", "time,Lathe,Grinder\n" + "".join(f"{t:g},{a:.3f},{b:.3f}\n" for t, a, b in signals))

    fitted = fit(place / "history.csv", THRESHOLD, model="plain")
    wear = "\n".join(f"{key} = {value:.4g}" for key, value in fitted.machine_keys().items())
    _write(place / "line.toml", PLANT.format(wear=wear))
    plant = load(place / "line.toml")
    present, history = plant.observe(place / "signals.csv"), track(plant, place / "signals.csv")
    save(history.plot, place / "track.png")
    files = ("history.csv", "signals.csv", "line.toml", "track.png")
    return Demo(os.fspath(folder), files, fitted, life(present, within=24), throughput(present), history)
