"""Reading the records that `fit` and `backtest` take."""

from collections.abc import Sequence

import numpy as np

from wearline._base.errors import DataWarning, InputError, check_choice, listing, warn
from wearline.files._histories import Columns, Record, read_histories
from wearline.files._options import SECONDS, ReadOptions
from wearline.files._sources import Source
from wearline.wear._choose import MODELS
from wearline.wear._training import first_level, shares


def usable_records(
    history: Source | Sequence[Source],
    threshold: float,
    model: str,
    columns: Columns,
    time_unit: str,
    read: ReadOptions | None,
) -> tuple[list[Record], str | None]:
    """The records with their times as ages, and their unit of time if they had clock times."""
    check_choice("model", model, MODELS)
    records, clock = read_histories(
        history, threshold, columns, check_choice("time_unit", time_unit, list(SECONDS)), read
    )
    if short := [record.name for record in records if len(record.times) < 2]:
        warn(f"skipped {listing(short)}, with a single reading", DataWarning)
    records = [record for record in records if len(record.times) > 1]
    if sum(len(record.times) - 2 for record in records) < 2:
        raise InputError("there are too few readings to tell drift from noise; a unit needs at least four")
    firsts, lasts = np.array([record.times[[0, -1]] for record in records]).T
    if (
        clock or firsts.min() < 0 or np.quantile(firsts, 0.9) > 0.25 * np.median(lasts - firsts)
    ):  # They are not ages yet.
        records = [Record(record.name, record.times - record.times[0], record.values) for record in records]
    new_level = first_level(records)
    if new_level == threshold:
        raise InputError(f"threshold is {threshold:g}, the level at which the units start; it must be where they fail")
    levels = [shares(record.values, new_level, threshold) for record in records]
    if not any(own.max() >= 1 for own in levels) and np.median([own[-1] - own[0] for own in levels]) <= 0:
        raise InputError(
            f"the units start near {new_level:g} and do not move towards the threshold, {threshold:g}; check it"
        )
    if late := [record.name for record, own in zip(records, levels, strict=True) if own[0] >= 1]:
        warn(f"skipped {listing(late)}, already at the threshold in the first reading", DataWarning)
    return [record for record, own in zip(records, levels, strict=True) if own[0] < 1], time_unit if clock else None
