"""Pictures of lives and of fitted wear."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, PercentFormatter

from wearline.plant._access import has_signal
from wearline.plant._machine import Machine
from wearline.plots._draw import BLUE, COLOURS, GREY, RED, height_for, label, name_rows, panels, time_label
from wearline.wear._weibull import kaplan_meier
from wearline.wear.lives import life_kind, new_life

if TYPE_CHECKING:
    from wearline.files._readings import Readings
    from wearline.live._update import Update
    from wearline.plant._plant import Plant
    from wearline.wear._backtest import Backtest
    from wearline.wear._fit import Fit
    from wearline.wear._life import Lives
    from wearline.wear._log_result import LogFit, MachineLog
    from wearline.wear._predict import Prediction

MOST_CURVES = 7


def lives(result: Lives) -> Figure:
    figure, (axes,) = panels(1, 1, 8, 4.2)
    shown = sorted(result.machines, key=lambda machine: machine.p50)[:MOST_CURVES]
    ends = [time for m in shown for time in (m.p05, m.p50, min(m.p95, 4 * m.p50)) if 0 < time < np.inf]
    times = np.linspace(0, 1.2 * max(ends, default=1.0), 400)
    for machine in shown:
        axes.plot(times, machine.distribution.cdf(times), label=label(machine.name))
    some = f", for the {len(shown)} machines that will fail first" if len(shown) < len(result.machines) else ""
    axes.set(title=f"Chance of having failed{some}", xlabel=time_label("Time from now", result.time_unit))
    axes.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()
    return figure


def fit(result: Fit) -> Figure:
    figure, (axes,) = panels(1, 1, 8, 4.5)
    for i, record in enumerate(result._records[:200]):
        axes.plot(record.times, record.values, color=GREY, lw=0.7, label=None if i else "Past units")
    ages = np.linspace(0, max(record.times[-1] for record in result._records), 200)
    if result.drift is not None and result.drift_sd is not None and result.volatility is not None:
        centre = result.new_level + result.drift * ages
        spread = 1.645 * np.sqrt(result.volatility**2 * ages + (result.drift_sd * ages) ** 2)
        axes.fill_between(ages, centre - spread, centre + spread, color=BLUE, alpha=0.2, lw=0, label="90% of new units")
        axes.plot(ages, centre, color=BLUE, label="Fitted mean")
    else:
        low, high = new_life(Machine(name="new", wear_model=result._model)).interval(0.9)
        axes.plot(
            [low, min(high, 3 * ages[-1])], [result.threshold] * 2, color=BLUE, lw=6, label="90% of new units' lives"
        )
    axes.axhline(result.threshold, color=RED, ls="--", label="Usual at failure" if result.sensors else "Threshold")
    axes.set(
        title="Wear of past units",
        xlabel=time_label("Age", result.time_unit),
        ylabel="Health index" if result.sensors else "Signal",
    )
    axes.legend()
    return figure


def backtest(result: Backtest) -> Figure:
    figure, (calibration, cases) = panels(1, 2, 10, 4.4)
    stated = np.arange(1, 10) / 10
    calibration.plot([0, 1], [0, 1], color=GREY, ls="--", lw=1)
    for (name, whole), colour in zip(result._whole.items(), ["black", *COLOURS, "brown"], strict=False):
        held = [np.mean((whole[:, 9 - k] <= result._lives) & (result._lives <= whole[:, 9 + k])) for k in range(1, 10)]
        calibration.plot(stated, held, color=colour, lw=2.5 if name == result.model else 1, label=name)
    calibration.set(
        title="Calibration", xlabel="Stated chance of the interval", ylabel="Share of the lives that it held"
    )
    calibration.legend()

    low, middle, high = (result._whole[result.model][:, [0, 9, 18]] / result._lives[:, None]).T
    used = result._ages / result._lives
    cases.vlines(used, low, high, color=np.where((low <= 1) & (high >= 1), BLUE, RED), lw=0.8, alpha=0.6)
    cases.plot(used, middle, ".", color=BLUE, ms=4)
    cases.axhline(1, color=GREY, ls="--", lw=1)
    cases.set(
        title=f"90% intervals of {result.model}; red ones missed",
        xlabel="Share of the life used",
        ylabel="Predicted over true life",
    )
    cases.set_ylim(top=min(cases.get_ylim()[1], 3))
    for axis in (calibration.xaxis, calibration.yaxis, cases.xaxis, cases.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _on_weibull_paper(axes: Any, machine: MachineLog, colour: str) -> None:
    """Each failure lies midway on its step of the Kaplan-Meier curve."""
    times, survival = kaplan_meier(machine._lives)
    chances = 1 - (survival + np.append(1, survival[:-1])) / 2
    axes.plot(times, np.log(-np.log1p(-chances)), "o", color=colour, ms=4)
    if fitted := machine._weibull:
        ages = np.geomspace(times[0] / 1.5, times[-1] * 1.5, 60)
        middle, stderr = fitted.log_hazard(ages)
        axes.plot(ages, middle, color=colour, lw=1)
        axes.fill_between(ages, middle - 1.96 * stderr, middle + 1.96 * stderr, color=colour, alpha=0.12, lw=0)


def log_fit(result: LogFit) -> Figure:
    figure, (axes, paper) = panels(1, 2, 11, 4.4)
    shown = sorted((m for m in result.machines if m._lives.failed.any()), key=lambda m: -m.failures)[:MOST_CURVES]
    for machine, colour in zip(shown, COLOURS, strict=False):
        (times, survival), longest = kaplan_meier(machine._lives), machine._lives.ends.max()
        axes.step(
            [0, *times, longest], [1, *survival, survival[-1]], where="post", color=colour, label=label(machine.name)
        )
        if machine.weibull_scale and machine.weibull_shape:
            times = np.linspace(0, longest, 200)
            axes.plot(
                times, np.exp(-((times / machine.weibull_scale) ** machine.weibull_shape)), color=colour, ls="--", lw=1
            )
        _on_weibull_paper(paper, machine, colour)
    axes.set(
        title="Share that last this long; dashed is the Weibull fit",
        xlabel=time_label("Up time", result.time_unit),
        xlim=0,
        ylim=0,
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    chances, limits = np.array([0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99]), paper.get_ylim()
    paper.set_yticks(np.log(-np.log1p(-chances)), [f"{100 * chance:g}%" for chance in chances])
    paper.set(title="Weibull probability plot, with 95% bands", xlabel=axes.get_xlabel(), ylabel="Failed", xscale="log")
    paper.xaxis.set_major_formatter(LogFormatter())
    paper.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))
    paper.set_ylim(max(limits[0], -8), min(limits[1], 2))
    if shown:
        axes.legend()
    return figure


def life_ranges(axes: Any, machines: Sequence[Any], time_unit: str | None) -> None:
    """A bar per machine from its 5% to its 95% life, with a dot at the median."""
    spans = np.array([(m.p05, m.p50, m.p95) for m in machines])
    finite = spans[:, 1][np.isfinite(spans[:, 1])]
    end = 3 * finite.max() if len(finite) and finite.max() > 0 else 1.0
    low, middle, high = np.minimum(spans, end).T
    axes.barh(range(len(spans)), high - low, 0.5, low, color=BLUE, alpha=0.35)
    axes.plot(middle, range(len(spans)), "o", color=BLUE)
    name_rows(axes, [machine.name for machine in machines])
    axes.set(title="Remaining life: median and 90% range", xlabel=time_label("Time from now", time_unit), xlim=0)


def prediction(result: Prediction) -> Figure:
    units = result._by_urgency()[:40]
    figure, (axes,) = panels(1, 1, 8, height_for(len(units)))
    life_ranges(axes, units, result.time_unit)
    if len(units) < len(result.units):
        axes.set_title(f"Remaining life of the {len(units)} most urgent of {len(result.units):,}: median and 90% range")
    if rows := [row for row, unit in enumerate(units) if unit.doubt]:
        axes.plot([min(units[row].p50, axes.get_xlim()[1]) for row in rows], rows, "x", color=RED, label="In doubt")
        axes.legend()
    return figure


def update(result: Update) -> Figure:
    figure, (axes,) = panels(1, 1, 8, height_for(len(result.machines)))
    life_ranges(axes, result.machines, result.time_unit)
    return figure


def signals(plant: Plant, result: Lives, readings: Readings) -> Figure:
    """The most worn machines' signals, each running on to the range of times at which it will fail."""
    watched = [i for i in np.unique(readings.owner).tolist() if has_signal(plant.machines[i])]
    watched = sorted(watched, key=lambda i: result.machines[i].p50)[:4]
    columns = min(len(watched), 2)
    figure, every = panels((len(watched) + 1) // 2, columns, 9, 3.2 * ((len(watched) + 1) // 2))
    for axes, i in zip(every, watched, strict=False):
        machine, life = plant.machines[i], result.machines[i]
        if not len(own := life_kind(machine).levels(plant, machine, readings[readings.owner == i])):
            continue
        own, threshold = own[:: -(len(own) // 2000 + 1)], (machine.wear_model or machine).threshold
        axes.plot(own.time - own.time[:1], own.value, color=BLUE)
        axes.axhline(threshold, color=RED, ls="--", label="Threshold")
        if 0 < life.p50 < np.inf and life.level is not None:
            axes.fill(
                [0, life.p05, min(life.p95, 4 * life.p50)],
                [life.level, threshold, threshold],
                color=BLUE,
                alpha=0.2,
                lw=0,
                label="90% of lives",
            )
            axes.plot([0, life.p50], [life.level, threshold], color=BLUE, ls=":")
        axes.set(title=label(machine.name), xlabel=time_label("Time from the last reading", result.time_unit))
    every[0].legend()
    for axes in every[len(watched) :]:
        axes.remove()
    return figure
