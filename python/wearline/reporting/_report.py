"""The report: every question that the plant's keys allow, on one page."""

from __future__ import annotations

import base64
import dataclasses
import datetime
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np

from wearline._base.blocks import Block
from wearline._base.errors import InputError, check_whole, collecting_warnings
from wearline._base.estimates import number
from wearline._base.execution import Execution
from wearline._base.result import Result
from wearline._base.text import printable, to_html
from wearline.files._disk import PathLike, check_not_an_input, write_bytes
from wearline.files._options import ReadOptions
from wearline.files._sources import Source
from wearline.files._units import SECONDS, check_time
from wearline.network._network import Network
from wearline.plant._access import (
    at_moment,
    check_plant,
    file_of,
    has_signal,
    has_speeds,
    layout_of,
    looks_like_line,
    looks_like_network,
    place_of,
)
from wearline.plant._parts import modes_apart
from wearline.plant._plant import Plant
from wearline.plots._draw import draw, render
from wearline.questions._catalogue import QUESTIONS
from wearline.wear._life import Lives, life
from wearline.wear._observe import observe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PageSection:
    title: str
    lead: str
    picture: str | None  # An SVG, in base 64. As an image it can run nothing and fetch nothing.
    details: str  # HTML.


@dataclass(frozen=True, repr=False)
class Report(Result):
    """The answer of `report`.

    Attributes:
        horizon: how far it looks ahead.
        advice: what to do.
        sections: the titles on the page.
        missing: which keys would add the rest.
        html: the page.
    """

    horizon: float
    advice: tuple[str, ...]
    sections: tuple[str, ...]
    missing: tuple[str, ...]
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
    every = zip(modes_apart(plant).machines, (*lives.machines, *lives.modes), strict=True)
    ending = [(keys, own.p50) for keys, own in every if 0 < own.p50 < math.inf]
    medians = [median for _, median in ending]
    worn = [median for keys, median in ending if has_signal(keys) or keys.weibull_scale]
    if not worn and plant.time_unit:
        return 7 * 86400 / SECONDS[plant.time_unit]
    return float(f"{min(2 * min(worn), 1.5 * np.median(worn)) if worn else np.median(medians or [100]):.2g}")


def _picture_of(plant: Plant, lives: Lives, risk: str) -> tuple[bool, Callable[[], Figure] | None]:
    """Whether the page itself can show the plant as a row of boxes, and else its drawing."""
    chances, is_small = np.array([m.p_fail for m in lives.machines]), len(plant.machines) <= 60
    has_routes = any(m.rework or m.team or m.batch > 1 or m.makes or m.transfer_time for m in plant.machines)
    if is_small and not layout_of(plant).uses_feeds and not has_routes:
        return True, None
    if is_small and looks_like_line(plant):
        return False, functools.partial(draw, "layout.plant", plant, chances, [m.p95 == 0 for m in lives.machines])
    return False, functools.partial(draw, "network.health", Network(plant), chances, f"{risk} (%)")


class _Writer:
    def __init__(self, plant: Plant, horizon: float, runs: dict[str, Any]) -> None:
        self.plant, self.horizon, self.runs = plant, horizon, runs
        self.advice: list[str] = []
        self.outlook: list[str] = []
        self.missing: list[str] = []
        self.sections: list[PageSection] = []

    def time(self, time: float) -> str:
        unit = self.plant.time_unit
        if unit in ("s", "min") and (days := time * SECONDS[unit] / 86400) >= 2:
            return f"{number(days, 3)} days"
        return f"{number(time, 3)} {unit or 'units of time'}"

    def add(self, title: str, lead: str, result: Result | None, plot: Callable[[], Figure] | None) -> None:
        picture = plot and base64.b64encode(render(plot, "svg")).decode()
        self.sections.append(PageSection(title, lead, picture or None, to_html(result._blocks()) if result else ""))

    def add_questions(self, about: str) -> None:
        """A section for each question about this, or else a sentence on what the plant lacks for it."""
        for question in QUESTIONS.values():
            if (section := question.section) is None or section.about != about:
                continue
            settings = {k: v for k, v in self.runs.items() if k != "replications" or section.takes_replications}
            try:
                result = question.function(
                    self.plant, **section.arguments(self.horizon), **(settings if question.simulates else {})
                )
            except InputError as error:
                self.missing.append(f"For {section.what}: {str(error).removeprefix(place_of(self.plant))}.")
                if section.is_needed_by_the_rest:
                    return
                continue
            briefing = result._briefing(self.time)
            self.advice += briefing.advice
            self.outlook += briefing.outlook
            self.add(section.title, briefing.lead, result, result.plot if section.has_picture else None)


def report(
    plant: Plant,
    out: PathLike | None = None,
    *,
    signals: Source | None = None,
    horizon: float | str | None = None,
    replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    read: ReadOptions | None = None,
    now: str | None = None,
) -> Report:
    """One self-contained HTML page: what to do and why, then whatever the plant's keys allow.

    Args:
        plant: as from `load`; `Plant.observe` brings it up to date first.
        out: where to write it; the result's `html` has it in any case.
        signals: readings to observe first, and to draw.
        horizon: how far to look ahead. Unless given: past the first likely failure from wear, or else a week.
        replications: of the forecast and the plan; their own defaults unless given.
        seed: the same seed gives the same answer.
        threads: all cores unless given. They do not change the answer.
        read: how to read the table, where the guess is wrong.
        now: the present, if it is later than the plant's and the signals'.

    Returns:
        The page, and its advice as text.

    Raises:
        InputError: if the signals cannot be read, or the page cannot be written.
    """
    import jinja2

    check_plant(plant)
    check_not_an_input(out, [signals, file_of(plant)])
    runs: dict[str, Any] = vars(Execution(seed, threads)) | (
        {} if replications is None else {"replications": check_whole("replications", replications, 2)}
    )
    with collecting_warnings() as caught:
        readings = None
        if signals is not None:
            plant, readings = observe(plant, signals, read, now)
        elif now is not None:
            plant = at_moment(plant, now)
        apart = modes_apart(plant)
        horizon = (
            _usual_horizon(plant, life(plant)) if horizon is None else check_time("horizon", horizon, plant.time_unit)
        )
        lives, writer = life(plant, within=horizon), _Writer(plant, horizon, runs)
        every_life = (*lives.machines, *lives.modes)
        writer.advice += [f"Repair {m.name}: it is down, or at its threshold." for m in every_life if m.p95 == 0]
        risk = f"Chance of a failure within {writer.time(horizon)}"
        is_chain, drawing = _picture_of(plant, lives, risk)
        writer.add("The machines", f"{risk}, if nothing is done.", lives, drawing)
        if readings is not None and any(has_signal(apart.machines[i]) for i in np.unique(readings.owner)):
            writer.add(
                "Wear signals",
                "Each signal so far, and when it will reach its threshold.",
                None,
                functools.partial(
                    draw, "wear.signals", apart, dataclasses.replace(lives, machines=every_life), readings
                ),
            )
        worn = [m for m in every_life if m.level is not None and 0 < m.p50 < math.inf]
        soonest = min(worn if lives.modes else lives.machines, key=lambda m: m.p50 or math.inf, default=None)
        if soonest in worn and soonest:
            when = f"in about {writer.time(soonest.p50)}" + (f", around {soonest.p50_date}" if soonest.p50_date else "")
            writer.outlook.append(f"{soonest.name} is likely to {'wear out' if lives.modes else 'fail'} first, {when}.")
        if looks_like_network(plant):
            writer.add_questions("network")
        if has_speeds(plant) or is_chain:
            writer.add_questions("line")
    if not any(has_signal(machine) for machine in apart.machines):
        writer.missing.append(
            "For lives from live wear: give machines threshold, drift and volatility, or a wear_model."
        )
    advice = tuple(writer.advice or ["There is no advice to give from these keys; see the end of the page."])

    template = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    stations = []
    if is_chain:
        stations = [[(lives.machines[i], plant.machines[i]) for i in own] for own in layout_of(plant).stations]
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
