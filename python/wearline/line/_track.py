"""The question `track`: lives and throughput along a history of signals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.arrays import Floats
from wearline._base.blocks import Block, TextTable
from wearline._base.errors import AccuracyWarning, InputError, check_whole, collecting_warnings, warn
from wearline._base.estimates import Estimate
from wearline._base.execution import Execution, progress
from wearline._base.result import Result, frozen
from wearline.files._dates import shown_time
from wearline.files._options import ReadOptions
from wearline.files._readings import Readings
from wearline.files._sources import Source
from wearline.line._solver import Solver
from wearline.plant._access import aged, check_plant, present_of, with_new_state
from wearline.plant._parts import modes_apart, modes_within
from wearline.plant._plant import Plant
from wearline.plant._present import Present
from wearline.system._build import line_of
from wearline.wear._life import Lives, life
from wearline.wear._observe import apply_readings, read_plant_signals

if TYPE_CHECKING:
    import pandas as pd

BAND_PRECISION = 2.5e-3


@dataclass(frozen=True, eq=False)
class MachineTrack:
    """One value per time. The level is NaN for a machine with no wear signal.

    Attributes:
        name: the machine's.
        level: of its signal.
        p05, p50, p95: the quantiles of its remaining life.
    """

    name: str
    level: Floats
    p05: Floats
    p50: Floats
    p95: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Track(Result):
    """The answer of `track`: one value per time in each array.

    Attributes:
        times: on the signals' clock.
        throughput: at the health of the moment.
        stderr: zero where the method was analytic.
        methods: the one that was used at each time.
        simulated, simulated_stderr: the check by simulation, if it was asked for.
        machines: each one's level and life.
        time_unit: the plant's, if it has one.
    """

    times: Floats
    throughput: Floats
    stderr: Floats
    methods: tuple[str, ...]
    simulated: Floats | None
    simulated_stderr: Floats | None
    machines: tuple[MachineTrack, ...]
    time_unit: str | None
    _plant: Plant
    _readings: Readings
    _lives: tuple[Lives, ...]

    _plot = "line.track"

    def to_frame(self) -> pd.DataFrame:
        """A row per time."""
        import pandas as pd

        columns = {"time": self.times, "throughput": self.throughput, "stderr": self.stderr}
        if self.simulated is not None and self.simulated_stderr is not None:
            columns |= {"simulated": self.simulated, "simulated_stderr": self.simulated_stderr}
        keys = ("level", "p05", "p50", "p95")
        return pd.DataFrame(columns | {f"{m.name}_{key}": getattr(m, key) for m in self.machines for key in keys})

    def _sweep_rows(self) -> list[dict[str, Any]]:
        from wearline._base.frames import frame_rows

        return frame_rows(self.to_frame())

    def _blocks(self) -> list[Block]:
        shown = self.machines[:4]
        header = ["Time", *(f"{m.name}: median life" for m in shown), "Throughput"]
        rows: list[list[object]] = []
        for i in np.unique(np.linspace(0, len(self.times) - 1, 12).round().astype(int)).tolist():
            rows.append([shown_time(self.times[i], self.time_unit, self._plant.timezone), *(m.p50[i] for m in shown)])
            rows[-1].append(Estimate(self.throughput[i], self.stderr[i]))
            if self.simulated is not None and self.simulated_stderr is not None:
                rows[-1].append(Estimate(self.simulated[i], self.simulated_stderr[i]))
        title = f"The line's health along its signals, at {len(rows)} of {len(self.times)} times."
        if self.simulated is not None:
            header.append("Simulated")
        return [title, TextTable(header, rows)]


def track(
    plant: Plant,
    signals: Source,
    *,
    points: int = 60,
    method: str = "auto",
    band: bool = True,
    seed: int = 0,
    threads: int | None = None,
    read: ReadOptions | None = None,
) -> Track:
    """Each machine's remaining life and the line's throughput, as they would have been known at each past time.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        signals: a file or a DataFrame of readings and events.
        points: the most times to evaluate; they are spread evenly over the times of the readings.
        method: as for `throughput`.
        band: also simulate each time, to 0.25%, as a check on the analytic method.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.
        read: how to read the table, where the guess is wrong.

    Returns:
        Arrays with a value for each time.

    Raises:
        InputError: if the signals cannot be read, or the plant lacks a key.
    """
    check_plant(plant)
    execution = Execution(seed, threads)
    solver, simulator = Solver(method, execution=execution), Solver("simulation", BAND_PRECISION, execution=execution)
    stated = present_of(plant).stated
    if plant.now is not None:  # Each past time is the present in its turn.
        plant = plant.replace(now=None, timezone=present_of(plant).zone)
    apart = modes_apart(plant)
    readings, _ = read_plant_signals(apart, signals, read)
    if not len(readings):
        raise InputError("the signals hold no readings to follow")
    times = np.unique(readings.time)
    count = min(check_whole("points", points, 1), len(times))
    times = times[np.linspace(len(times) - 1, 0, count).round().astype(int)[::-1]]
    piece = np.searchsorted(times, readings.time)
    clock = Present(apart, float(times[-1]), "")
    ages_hold = stated if stated is not None and clock.signals_have_dates else present_of(apart).last_signal
    ages_hold = float(times[-1]) if ages_hold is None else ages_hold

    lives, methods, figures, present = [], [], [], apart
    with progress("Following the signals") as report, collecting_warnings() as caught:
        for i in range(len(times)):
            present = apply_readings(present, readings[piece == i], ages_run=False)
            then = with_new_state(present, [aged(m, -clock.between(m, times[i], ages_hold)) for m in present.machines])
            lives.append(life(then))
            line = line_of(modes_within(then, plant), "track").at_present_health()
            used, steady = solver.solve(line)
            check = simulator.solve(line)[1] if band and used != "simulation" else steady
            methods.append(used)
            figures.append([steady.throughput, steady.stderr or 0, check.throughput, check.stderr or 0])
            report((i + 1) / len(times))
    for message in list(caught)[:3]:
        warn(f"at some of the times, {message}", AccuracyWarning)

    rates, errors, simulated, simulated_errors = frozen(np.array(figures).T)
    machines = []
    for m, machine in enumerate(apart.machines):
        rows = [(own.level, own.p05, own.p50, own.p95) for own in (each.machines[m] for each in lives)]
        machines.append(MachineTrack(machine.name, *frozen(np.array(rows, float).T)))
    return Track(
        frozen(times),
        rates,
        errors,
        tuple(methods),
        simulated if band else None,
        simulated_errors if band else None,
        tuple(machines),
        plant.time_unit,
        apart,
        readings,
        tuple(lives),
    )
