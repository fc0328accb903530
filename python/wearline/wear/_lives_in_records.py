"""Where the lives in a history begin: after an unlogged renewal, or before the record does."""

import dataclasses

import numpy as np

from wearline._base.arrays import Floats, Ints
from wearline._base.errors import DataWarning, listing, warn
from wearline.files._histories import Record
from wearline.wear import _smoothing
from wearline.wear._training import shares


def falls(times: Floats, levels: Floats) -> Ints:
    """The rows at which a worn signal drops to the new level and stays low. A burst that passes is no wear."""
    if len(levels) < 4:
        return np.empty(0, np.intp)
    noise = float(np.median(np.abs(np.diff(levels, 2)))) / 1.65
    found, begin = [], 0
    for i in np.flatnonzero((levels[:-1] >= 0.35) & (levels[1:] <= 0.3 * levels[:-1]) & (levels[1:] < 0.25)) + 1:
        before, after = levels[begin:i], levels[i : i + 3]
        if len(before) < 2 or levels[i] < -0.3 or levels[i - 1] - levels[i] < 6 * noise:
            continue
        last_low = begin + int(np.flatnonzero(np.append(True, before[1:] < 0.25 * before[-1]))[-1])
        was_worn = before[-2] >= 0.4 * min(before[-1], 1) and times[i - 1] - times[last_low] >= 0.1 * (
            times[i - 1] - times[begin]
        )
        had_risen = len(before) < 4 or np.corrcoef(times[begin:i], np.minimum(before, 1.5))[0, 1] > 0.6
        had_risen &= before[-1] >= 0.7 * np.quantile(before, 0.9)
        if (
            was_worn
            and had_risen
            and len(after) > 1
            and after[1] <= 0.75 * before[-1]
            and np.median(after) <= 0.6 * before[-1]
        ):
            found.append(begin := int(i))
    return np.array(found, np.intp)


def lowest_start(starts: Floats, threshold: float) -> float:
    """The usual first reading of the units that are furthest from the threshold."""
    side = np.sign(np.median(threshold - starts)) or 1
    gaps = np.sort((threshold - starts) * side)[::-1]
    gaps = gaps[int(len(gaps) > 9 and gaps[0] > 1.5 * gaps[1]) :]  # One false reading sets no level.
    return float(threshold - side * np.median(gaps[gaps >= min(0.8 * gaps[0], gaps[0])]))


def _ages_at(record: Record, levels: Floats, wanted: Floats) -> Floats:
    return _smoothing.passages(record.times, np.maximum.accumulate(levels), wanted)


def _age_at_start(record: Record, own: Floats, new: list[tuple[Record, Floats]]) -> tuple[float, float]:
    """Its likely age at the first reading, and its pace from there as a multiple of the new units'; NaN if unknown."""
    span = np.array([own[0], min(own.max(), 1)])
    taken = float(np.diff(_ages_at(record, own, span))[0]) or float(np.ptp(record.times))
    theirs = np.array([_ages_at(*pair, span) for pair in new]).reshape(-1, 2)
    if span[1] - span[0] > 0.05 and len(whole := theirs[~np.isnan(theirs[:, 1])]):
        slowness = taken / max(float(np.median(np.diff(whole))), 1e-300)
        return float(np.median(whole[:, 0]) * np.clip(slowness, 0.5, 2)), 1 / slowness
    if len(passed := theirs[~np.isnan(theirs[:, 0]), 0]):
        return float(np.median(passed)), np.nan
    return float(taken * span[0] / max(span[1] - span[0], 0.05)), np.nan


def with_late_starts(records: list[Record], threshold: float, new_level: float | None) -> tuple[list[Record], float]:
    """The records, of which those that begin well above the new level get their likely ages, and that level."""
    starts = np.array([record.values[0] for record in records])
    usual = float(np.median(starts)) if new_level is None else new_level
    if (lowest := lowest_start(starts, threshold) if new_level is None else new_level) == threshold:
        return records, usual
    levels = [shares(record.values, lowest, threshold) for record in records]
    firsts = np.array([own[0] for own in levels])
    noise = _smoothing.choose_smoothing(levels)[2]
    scatter = 1.5 * float(np.median(np.abs(firsts[firsts < 0.2]))) if np.any(firsts < 0.2) else 0
    is_worn = (firsts > max(0.12, 4 * scatter, 4 * noise)) & (firsts < 1)
    # One that was first read at a later age than the others has merely run in by then.
    begins = np.array([record.times[0] for record in records])
    is_worn &= begins <= np.median(begins[~is_worn]) if not is_worn.all() else True
    if not np.any(is_worn & (firsts > (0.3 if new_level is None else 0))):
        return records, usual
    new = [
        (record, own) for record, own, worn in zip(records, levels, is_worn, strict=True) if not worn and own[0] < 1
    ][:200]
    found = {int(i): _age_at_start(records[i], levels[i], new) for i in np.flatnonzero(is_worn)}
    paces = [pace for _, pace in found.values() if not np.isnan(pace)]
    if new_level is None and paces and np.median(paces) < 0.5:  # They were merely offset, and had a whole life ahead.
        return records, usual
    level = float(np.median(starts[~is_worn & (firsts < 1)])) if new_level is None else new_level
    warn(
        f"{listing(records[i].name for i in found)} began well past the new level, {level:g}, and so in mid-life at "
        "an unknown age; if new units read otherwise, give --new-level",
        DataWarning,
    )
    aged = {i: records[i].times - records[i].times[0] + age for i, (age, _) in found.items()}
    return [
        dataclasses.replace(own, times=aged[i], starts_worn=True) if i in aged else own for i, own in enumerate(records)
    ], level
