"""How a health model did, in scores and in words."""

from dataclasses import dataclass

import numpy as np

from wearline._base.errors import counted, listing
from wearline._base.estimates import estimate
from wearline.files._fleet import FleetLayout
from wearline.wear._choose import CHANCES, Score, pinball, score
from wearline.wear._evidence import Evidence
from wearline.wear.health._learn import Learned
from wearline.wear.models import AGE


@dataclass(frozen=True)
class SensorShare:
    """How much a sensor matters.

    Attributes:
        name: its column's header, or its position.
        share: of the health index's rise from new to failed.
        trend: "rises" or "falls" with wear, or "flat" if it never changes and is left out.
    """

    name: str
    share: float
    trend: str


def sensor_shares(learned: Learned, layout: FleetLayout) -> tuple[SensorShare, ...]:
    """The largest first."""
    found = [
        SensorShare(
            own.header or f"column {own.position}",
            float(np.nan_to_num(share)),
            "flat" if np.isnan(share) else "rises" if rises else "falls",
        )
        for own, share, rises in zip(layout.sensors, learned.shares, learned.rises, strict=True)
    ]
    return tuple(sorted(found, key=lambda sensor: (-sensor.share, sensor.trend == "flat")))


def scores_of(learned: Learned) -> tuple[tuple[Score, Score], bool]:
    """Its own and that of age alone, and whether it is clearly the better."""
    ages = learned.ages
    by_age = AGE.quantiles(learned.model.as_new, Evidence(ages, ages, ages), CHANCES)
    wholes = [ages[:, None] + own for own in (learned.quantiles, by_age)]
    gain = estimate(
        np.bincount(learned.units, pinball(wholes[1], learned.lives) - pinball(wholes[0], learned.lives))[
            np.unique(learned.units)
        ].astype(float)
    )
    return (
        score("health", wholes[0], learned.lives),
        score(AGE.name, wholes[1], learned.lives),
    ), gain.mean > gain.stderr


def summary_of(
    learned: Learned,
    scores: tuple[Score, Score],
    helps: bool,
    sensors: tuple[SensorShare, ...],
    units: int,
    failed: int,
) -> str:
    model, regimes = learned.model, len(learned.model.standard.regimes)
    under = (
        f" under {regimes} operating conditions"
        if regimes > 1
        else ", allowing for the conditions," * bool(model.conditions)
    )
    running = f", and {units - failed:,} still running" if units > failed else ""
    parts = [
        f"Learned a health index from {counted(len(model.sensors), 'sensor')}{under} of {failed:,} units that ran to "
        f"failure{running}. Predicting them from one another, its median error was {scores[0].median_error:.1%} of a "
        f"life, and by age alone {scores[1].median_error:.1%}."
    ]
    if not helps:
        hint = "" if model.conditions else " If the sensors depend on load or speed, name those with --conditions."
        parts.append(f"The sensors add nothing to age: they give no early warning.{hint}")
    elif len(model.sensors) > 1:
        leading = 1 + int(np.searchsorted(np.cumsum([sensor.share for sensor in sensors]), 0.5))
        parts.append(f"Half of the index comes from {listing(sensor.name for sensor in sensors[:leading])}.")
    if flat := [sensor.name for sensor in sensors if sensor.trend == "flat"]:
        parts.append(f"Left out, as they say nothing of wear: {listing(flat, 12)}.")
    if failed < 15:
        parts.append("With so few failed units, treat its lives as rough.")
    return " ".join(parts)
