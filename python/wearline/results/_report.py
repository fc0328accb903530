"""The report: every question that the plant's keys allow, on one page."""

from __future__ import annotations

import base64
import datetime
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from wearline._errors import InputError, check_number, check_whole, collecting_warnings
from wearline._execution import Execution
from wearline._result import Block, Result, number
from wearline.decisions._bottleneck import bottleneck
from wearline.decisions._plan import plan
from wearline.decisions._windows import windows
from wearline.files._disk import PathLike, write_bytes
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._sources import Source
from wearline.line._forecast import forecast
from wearline.line._throughput import throughput
from wearline.network._connectivity import connectivity
from wearline.network._network import Network
from wearline.network._quality import quality
from wearline.plant._plant import Plant, check_plant, group_stations
from wearline.results._text import printable, to_html
from wearline.results.plots._draw import draw, render
from wearline.wear._distribution import Exponential
from wearline.wear._life import Lives, life
from wearline.wear._observe import apply_readings, read_plant_signals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    picture: str | None  # An SVG, in base 64. As an image it can run nothing and fetch nothing.
    details: str  # HTML.


@dataclass(frozen=True, repr=False)
class Report(Result):
    """The answer of `report`."""

    horizon: float
    advice: tuple[str, ...]
    sections: tuple[str, ...]
    missing: tuple[str, ...]  # Which keys would add the rest.
    html: str = field(metadata={"json": False})
    _lives: Lives = field(compare=False)

    _rows = None

    def plot(self) -> Figure:
        return self._lives.plot()

    def _blocks(self) -> list[Block]:
        return ["\n".join(self.advice), *self.missing]

    def _repr_html_(self) -> str:
        import html

        return f'<iframe sandbox srcdoc="{html.escape(self.html)}" style="width:100%;height:48em;border:0"></iframe>'


def _usual_horizon(plant: Plant, lives: Lives) -> float:
    """Past the first failure that wear makes likely; with no wear, a week of the plant's time or a typical life."""
    medians = [m.p50 for m in lives.machines if 0 < m.p50 < math.inf]
    worn = [m.p50 for m in lives.machines if 0 < m.p50 < math.inf and not isinstance(m.distribution, Exponential)]
    if not worn and plant.time_unit:
        return 7 * 86400 / SECONDS[plant.time_unit]
    return float(f"{min(2 * min(worn), 1.5 * np.median(worn)) if worn else np.median(medians or [100]):.2g}")


class _Writer:
    def __init__(self, plant: Plant, horizon: float, runs: dict[str, Any]) -> None:
        self.plant, self.horizon, self.runs = plant, horizon, runs
        self.advice: list[str] = []
        self.outlook: list[str] = []
        self.missing: list[str] = []
        self.sections: list[Section] = []

    def time(self, time: float) -> str:
        unit = self.plant.time_unit
        if unit in ("s", "min") and (days := time * SECONDS[unit] / 86400) >= 2:
            return f"{number(days, 3)} days"
        return f"{number(time, 3)} {unit or 'units of time'}"

    def ask(self, what: str, question: Callable[[], Answer]) -> Answer | None:
        try:
            return question()
        except InputError as error:
            self.missing.append(f"For {what}: {str(error).removeprefix(self.plant._place())}.")
            return None

    def add(self, title: str, lead: str, result: Result | None, plot: Callable[[], Figure] | None) -> None:
        picture = plot and base64.b64encode(render(plot, "svg")).decode()
        self.sections.append(Section(title, lead, picture or None, to_html(result._blocks()) if result else ""))

    def line(self) -> None:
        plant, horizon, runs = self.plant, self.horizon, self.runs
        ahead = self.ask("the forecast, bottleneck, windows and plan", lambda: forecast(plant, horizon, **runs))
        if ahead is None:
            return
        orders = self.ask("a plan", lambda: plan(plant, horizon, **runs))
        if orders:
            rules = len(orders.sleep_rules)
            self.advice += orders.instructions if rules <= 3 else orders.instructions[:-rules]
            if rules > 3:
                self.advice.append(
                    f"Switch {rules} machines off while they are idle; the plan below has each one's rule."
                )
            if orders.profit_gain.mean > 0:
                lost = orders.parts_lost.mean
                output = f"{'costs' if lost > 0 else 'adds'} about {number(abs(lost), 2)} parts"
                self.advice.append(
                    f"Why: this raises the expected profit by {number(orders.profit_gain.mean, 3)} "
                    f"within {self.time(horizon)}, and {output}."
                )
        made = (
            f"Left alone, the line makes about {number(ahead.parts.mean, 3)} parts in the next "
            f"{self.time(horizon)}; nine times "
            f"in ten, between {number(ahead.parts.p05, 3)} and {number(ahead.parts.p95, 3)}."
        )
        self.outlook.append(made)
        self.add("What the line will make", made, ahead, ahead.plot)
        if orders:
            self.add("The plan", "Maintenance and switching off, for the most profit.", orders, orders.plot)
        settings = {key: value for key, value in runs.items() if key != "replications"}
        if health := self.ask("the long-run rate", lambda: throughput(plant, precision=0.003, **settings)):
            share = health.throughput / (health.throughput_as_new or 1)
            rate = f"{number(health.throughput, 3)} parts per {plant.time_unit or 'unit of time'}"
            worn = f", which is {share:.0%} of its rate as new" * (abs(share - 1) >= 0.005)
            self.add("The line's health", f"At its present health the line can sustain {rate}{worn}.", health, None)
        if ranked := self.ask("the bottleneck", lambda: bottleneck(plant, **settings)):
            self.outlook.append(ranked._headline())
            self.add("Which machine to improve", ranked._headline(), ranked, ranked.plot)
        if stops := self.ask("the windows", lambda: windows(plant, **settings)):
            lead = "How long each machine can be stopped now, at a cost of at most a tenth of a part."
            self.add("When a machine can be stopped", lead, stops, stops.plot)

    def network(self) -> None:
        times = np.linspace(0, self.horizon, 11)
        found = connectivity(self.plant, times, **self.runs)
        at = found._telling_time()
        first = sorted(found.machines, key=lambda machine: -machine.birnbaum[at])[:3]
        self.advice.append(
            f"Look after {', '.join(m.name for m in first)} first: their failure is the likeliest to cut every route."
        )
        k = at if found.connectivity[-1] < 0.05 else -1
        lead = (
            f"With no repairs, the chance that some route still works after "
            f"{self.time(times[k])} is {found.connectivity[k]:.0%}."
        )
        self.outlook.append(lead)
        self.add("Will material still get through?", lead, found, found.plot)
        if defects := self.ask("quality", lambda: quality(self.plant, times, **self.runs)):
            now, then = (defects.instant_defect_share[k].mean for k in (0, -1))
            self.outlook.append(
                lead := f"The share of defects goes from {now:.0%} now to {then:.0%} after {self.time(self.horizon)}."
            )
            self.add("How defects spread", lead, defects, defects.plot)


def report(
    plant: Plant,
    out: PathLike | None = None,
    *,
    signals: Source | None = None,
    horizon: float | None = None,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    read: ReadOptions | None = None,
) -> Report:
    """One self-contained HTML page: what to do and why, then whatever the plant's keys allow.

    Args:
        out: where to write it; the result's `html` has it in any case.
        signals: readings to observe first, and to draw.
        horizon: how far to look ahead. Unless given: past the first likely failure from wear, or else a week.
    """
    import jinja2

    check_plant(plant)
    runs: dict[str, Any] = vars(Execution(seed, threads)) | (
        {} if replications is None else {"replications": check_whole("replications", replications, 2)}
    )
    with collecting_warnings() as caught:
        readings = None if signals is None else read_plant_signals(plant, signals, read)
        plant = plant if readings is None else apply_readings(plant, readings)
        horizon = _usual_horizon(plant, life(plant)) if horizon is None else check_number("horizon", horizon)
        lives, writer = life(plant, within=horizon), _Writer(plant, horizon, runs)
        writer.advice += [f"Repair {m.name}: it is down, or at its threshold." for m in lives.machines if m.p95 == 0]
        risk = f"Chance of a failure within {writer.time(horizon)}"
        drawing = functools.partial(
            draw, "network.health", Network(plant), np.array([m.p_fail for m in lives.machines]), f"{risk} (%)"
        )
        is_chain = not any(machine.feeds for machine in plant.machines) and len(plant.machines) <= 60
        writer.add("The machines", f"{risk}, if nothing is done.", lives, None if is_chain else drawing)
        if readings is not None and any(plant.machines[i]._has_signal for i in np.unique(readings.owner)):
            writer.add(
                "Wear signals",
                "Each signal so far, and when it will reach its threshold.",
                None,
                functools.partial(draw, "wear.signals", plant, lives, readings),
            )
        if (
            soonest := min(lives.machines, key=lambda m: m.p50 or math.inf)
        ).level is not None and 0 < soonest.p50 < math.inf:
            writer.outlook.append(f"{soonest.name} is likely to fail first, in about {writer.time(soonest.p50)}.")
        if not plant._looks_like_line:
            writer.network()
        if plant._has_speeds or is_chain:
            writer.line()
    if not any(machine._has_signal for machine in plant.machines):
        writer.missing.append(
            "For lives from live wear: give machines threshold, drift and volatility, or a wear_model."
        )
    advice = tuple(writer.advice or ["There is no advice to give from these keys; see the end of the page."])

    template = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    stations = [[(lives[m.name], m) for m in own] for own in group_stations(plant, plant.machines)] if is_chain else []
    environment = jinja2.Environment(
        autoescape=True, finalize=lambda value: printable(value) if type(value) is str else value
    )
    html = environment.from_string(template).render(
        title=plant.name or "Plant report",
        advice=advice,
        writer=writer,
        stations=stations,
        cautions=list(caught),
        written=f"{datetime.datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
    )
    if out is not None:
        write_bytes(out, html.encode())
    return Report(
        horizon, advice, tuple(section.title for section in writer.sections), tuple(writer.missing), html, lives
    )
