"""Learning a health model from units that ran to failure, and from those that are still running."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import ndtri

from wearline._base.arrays import Bools, Floats, Ints
from wearline._base.errors import InputError
from wearline._base.execution import ReportProgress
from wearline.files._channels import Heading
from wearline.files._fleet import FleetLayout, UnitRecord
from wearline.plant._health_model import HealthModel, Source
from wearline.plant._model_file import Ageing, PastUnit
from wearline.wear._distribution import Weibull
from wearline.wear._weibull import fit_weibull
from wearline.wear.health._averages import RECENT, features, sums_at
from wearline.wear.health._follow import LATE, SETTLED
from wearline.wear.health._regression import PENALTIES, Learner, quantiles_at, rounded
from wearline.wear.health._standard import Standardiser, held, learn_standard, of_sensors

FEWEST_FAILED, MOST_CASES, MOST_INDICES, MOST_PAST_UNITS = 5, 24_000, 4, 100
SHARPNESSES = (0.025, 0.006)
LEAST_SIGNAL = 1.3  # A mix of the sensors counts if its variance is this many times that of its noise.
THREE_SCORES = ndtri([0.05, 0.5, 0.95])


@dataclass(frozen=True)
class Cases:
    """Moments of past lives. Times are shares of the typical life."""

    unit: Ints
    age: Floats
    followed: Floats  # Since the record's start.
    means: Floats  # By case, kind of average and sensor.
    stretch: Floats  # Of its unit's time; 1 unless it is of a slowed copy.

    def __getitem__(self, rows: Bools) -> "Cases":
        return Cases(*(own[rows] for own in vars(self).values()))


@dataclass(frozen=True)
class Learned:
    model: HealthModel
    shares: Floats  # By sensor of the table: its part of the health index's rise; NaN if it never moves.
    rises: Bools  # Likewise: whether it rises with wear.
    paths: list[tuple[Floats, Floats]]  # By unit: ages, and the health index at each.
    # Out of fold, for moments of the failed units, in the model's unit of time:
    units: Ints
    ages: Floats
    lives: Floats
    quantiles: Floats  # Of the life left, at 5, 50 and 95%.


def _source(heading: Heading) -> Source:
    return Source(header=heading.header, position=heading.position, labels=heading.labels)


def _mixes(steps: list[Floats]) -> Floats:
    """The mixes of the sensors that move more than their noise, by sensor and mix. Each has noise of variance 1."""
    noise = np.atleast_2d(np.cov(np.vstack([np.diff(own, axis=0) for own in steps]).T)) / 2
    total = np.atleast_2d(np.cov(np.vstack(steps).T))
    ratios, mixes = eigh(total, noise + (1e-3 * np.trace(noise) / len(noise) + 1e-6) * np.eye(len(noise)))
    return mixes[:, ::-1][:, : max(int(np.sum(ratios > LEAST_SIGNAL)), 1)]


def _index_sets(values: Floats, within: Floats, is_early: Bools, is_late: Bools, mixes: Floats) -> list[Floats]:
    """Candidates, by sensor and index. The health index tells a life's end from its start, in the `values` as they
    are or `within` each unit. The other indices are the largest mixes that it leaves unexplained."""
    rows, mixed, found = is_early | is_late, values @ mixes, []
    for own in (mixed, within @ mixes)[: 1 + (mixes.shape[1] > 1)]:
        centred = own[rows] - own[rows].mean(axis=0)
        health = np.linalg.solve(
            centred.T @ centred + 1e-2 * rows.sum() * np.eye(own.shape[1]), centred.T @ is_late[rows]
        )
        health /= max(float((mixed[is_late].mean(axis=0) - mixed[is_early].mean(axis=0)) @ health), 1e-9)
        covariance = np.atleast_2d(np.cov(mixed.T))
        rest = np.eye(len(health)) - np.outer(health, covariance @ health) / max(
            float(health @ covariance @ health), 1e-30
        )
        others = rest @ eigh(rest.T @ covariance @ rest)[1][:, :0:-1]
        counts = {0, min(1, others.shape[1]), min(MOST_INDICES - 1, others.shape[1])}
        found += [rounded(mixes @ np.column_stack([health, others[:, :count]])) for count in sorted(counts)]
    return found


class _Lesson:
    def __init__(self, records: list[UnitRecord], conditions: int) -> None:
        self.failed = np.array([record.has_failed for record in records])
        if self.failed.sum() < FEWEST_FAILED:
            raise InputError(
                f"only {self.failed.sum()} of the units ran to failure, and learning from them takes {FEWEST_FAILED}; "
                "with a known level of failure, give --threshold instead"
            )
        ends = np.array([record.times[-1] for record in records])
        scale, shape = fit_weibull(ends, self.failed)
        self.as_new = Ageing(kind="age", weibull_scale=scale, weibull_shape=shape)
        self.typical = float(f"{min(Weibull(scale, shape).median(), ends.max()):.6g}")
        self.ages, self.ends = [record.times / self.typical for record in records], ends / self.typical
        # The lives of running units are drawn: first by their age, and once there is a health index by that too.
        self._chances = (np.random.default_rng(0).permutation(len(ends)) + 0.5) / len(ends)
        by_age = [Weibull(scale, shape, end).ppf(chance) for end, chance in zip(ends, self._chances, strict=True)]
        self.lives = self.ends + np.where(self.failed, 0, np.minimum(np.array(by_age) / self.typical, 20))

        values = [held(record.values, conditions) for record in records]
        every, ages = np.vstack(values), np.concatenate(self.ages)
        is_healthy = ages <= 0.3 * np.repeat(self.lives, list(map(len, values)))
        if np.isnan(every[:, :conditions]).any(axis=1).all():
            raise InputError("no row has all of the conditions")
        standard = learn_standard(every[:, :conditions], every[:, conditions:], is_healthy)
        departures = Standardiser(standard)(every)[0]
        self.moves = np.fmax.reduce(np.abs(departures), axis=0) > 0
        if not self.moves.any():
            raise InputError("none of the sensors ever changes, so there is nothing to learn from")
        self.standard, departures = of_sensors(standard, self.moves), departures[:, self.moves]
        self.lows, self.highs = np.fmin.reduce(departures), np.fmax.reduce(departures)
        self.departures = np.split(departures, np.cumsum(list(map(len, values)))[:-1])
        step = max(1 / 250, sum(own[-1] - own[0] for own in self.ages) / MOST_CASES)
        self.stops = [
            np.flatnonzero(np.diff(np.floor((own - own[-1]) / step - 1e-9), append=np.inf)) for own in self.ages
        ]
        self.stops = [np.union1d(own, [len(ages) - 1]) for own, ages in zip(self.stops, self.ages, strict=True)]
        self.cases = self._cases([(unit, 0) for unit in range(len(records))])

    def _cases(self, starts: list[tuple[int, int]], stretches: Floats | None = None) -> Cases:
        """From each of these units and rows on."""
        parts = []
        for (unit, first), stretch in zip(
            starts, np.ones(len(starts)) if stretches is None else stretches, strict=True
        ):
            ages, stops = stretch * self.ages[unit][first:], self.stops[unit][self.stops[unit] >= first] - first
            means = sums_at(ages, self.departures[unit][first:], stops).means()
            parts.append(
                (np.full(len(stops), unit), ages[stops], ages[stops] - ages[0], means, np.full(len(stops), stretch))
            )
        return Cases(*map(np.concatenate, zip(*parts, strict=True)))

    def midlife_cases(self) -> Cases:
        """As if each record had begun late. With few units, each is cut in more places."""
        random, cuts = np.random.default_rng(1), int(np.clip(200 // len(self.ages), 2, 8))
        shares = (np.arange(cuts) + random.random((len(self.ages), cuts))) / cuts
        return self._cases([(u, int(share * len(self.ages[u]))) for u, own in enumerate(shares) for share in own])

    def with_slowed_copies(self, cases: Cases, *, from_new: bool) -> Cases:
        """Where most units are running, only short lives have been seen to end. Copies of those, slowed to the lives
        of the running units, show how long ones do."""
        units, random = np.unique(cases.unit[self.failed[cases.unit]]), np.random.default_rng(2)
        if self.failed.mean() >= 0.5:
            return cases
        units = np.tile(units, int(np.clip(np.sum(~self.failed) // len(units), 1, 4)))
        lives = np.quantile(self.lives[~self.failed], (random.permutation(len(units)) + 0.5) / len(units))
        firsts = (random.random(len(units)) * [0 if from_new else len(self.ages[unit]) for unit in units]).astype(int)
        copies = self._cases(list(zip(units, firsts, strict=True)), np.clip(lives / self.lives[units], 1 + 1e-9, 5))
        return Cases(*map(np.concatenate, zip(vars(cases).values(), vars(copies).values(), strict=True)))

    def index_sets(self) -> tuple[list[Floats], Bools, Bools]:
        """With the cases that are early in a life, and those that are late."""
        steps = []
        for departures, stops in zip(self.departures, self.stops, strict=True):
            firsts, is_read = np.append(0, stops[:-1] + 1), ~np.isnan(departures)
            totals, counts = (np.add.reduceat(own, firsts) for own in (np.where(is_read, departures, 0), is_read * 1.0))
            steps.append(np.nan_to_num(held(totals / np.where(counts > 0, counts, np.nan), totals.shape[1])))
        used = self.cases.age / self.lives[self.cases.unit]
        is_early, is_late = used <= max(0.2, np.quantile(used, 0.05)), (used >= 0.95) & self.failed[self.cases.unit]
        starts = np.vstack([np.broadcast_to(own[: len(own) // 5 + 1].mean(axis=0), own.shape) for own in steps])
        values = np.vstack(steps)
        return _index_sets(values, values - starts, is_early, is_late, _mixes(steps)), is_early, is_late

    def left(self, cases: Cases) -> Floats:
        return self.lives[cases.unit] * cases.stretch - cases.age

    def draw_running_lives(self, index: Floats) -> None:
        """Draw each running unit's life from the shares of their lives at which failed units had its last health, and
        from the lives of the fleet. By age alone, a unit that is about to fail would be given long to live."""
        cases, life = self.cases, Weibull(self.as_new.weibull_scale / self.typical, self.as_new.weibull_shape)
        health, is_known = cases.means[:, RECENT] @ index, self.failed[cases.unit] & (cases.age > 0)
        order = np.flatnonzero(is_known)[np.argsort((cases.age / self.lives[cases.unit])[is_known])][::-1]
        used, known = cases.age[order] / self.lives[cases.unit[order]], health[order]
        width = max(float(np.std(np.diff(known))) / 2, 0.02)
        per_case = 1 / np.bincount(cases.unit)[cases.unit[order]]
        for row in np.flatnonzero(np.diff(cases.unit, append=-1)):
            if self.failed[unit := cases.unit[row]] or not self.ends[unit]:
                continue
            lives = np.minimum(self.ends[unit] / used, 20)
            distances = ((known - health[row]) / width) ** 2
            weights = per_case * np.exp((distances.min() - distances) / 2) * (life.pdf(lives) * lives / used + 1e-12)
            self.lives[unit] = max(
                np.interp(self._chances[unit] * weights.sum(), np.cumsum(weights), lives), self.ends[unit]
            )


def _usual_states(means: Floats) -> dict[str, Any]:
    recent = means[:, RECENT]
    variances, axes = eigh(np.atleast_2d(np.cov(recent.T)))
    centre, whitening = rounded(recent.mean(axis=0)), rounded(axes / np.sqrt(np.maximum(variances, 0) + 1e-2))
    furthest = float(np.linalg.norm((recent - centre) @ whitening, axis=1).max()) + 1e-6
    return {"usual_centre": centre.tolist(), "usual_whitening": whitening.tolist(), "furthest": furthest}


def learn(records: list[UnitRecord], layout: FleetLayout, keys: dict[str, Any], report: ReportProgress) -> Learned:
    """The records' times are ages. `keys` are the model's that depend only on how they were read."""
    lesson = _Lesson(records, len(layout.conditions))
    sets, is_early, is_late = lesson.index_sets()
    lesson.draw_running_lives(sets[0][:, 0])
    every, midlife = lesson.cases, lesson.with_slowed_copies(lesson.midlife_cases(), from_new=False)
    # A unit that was plainly worn at its first readings teaches only the regression for records that begin late.
    starts = every.means[np.flatnonzero(np.diff(every.unit, append=-1)), -1] @ sets[0][:, 0]
    usual = np.median(starts)
    is_new = starts - usual <= max(0.3, 6 * np.median(np.abs(starts - usual)))
    is_new &= np.array([own[0] for own in lesson.ages]) <= LATE
    from_new = np.sum(is_new & lesson.failed) >= FEWEST_FAILED
    cases = lesson.with_slowed_copies(every[is_new[every.unit]], from_new=True) if from_new else midlife

    def learner_for(cases: Cases, indices: Floats, sharpness: float) -> Learner:
        own = features(
            cases.means, indices, cases.followed if cases is midlife else cases.age, from_new=cases is not midlife
        )
        return Learner(own, indices.shape[1], cases.unit, sharpness, int(lesson.failed[np.unique(cases.unit)].sum()))

    best: tuple[float, Learner, Floats, float, float] | None = None
    candidates = list(itertools.product(sets, SHARPNESSES))
    for k, (indices, sharpness) in enumerate(candidates):
        learner = learner_for(cases, indices, sharpness)
        error, penalty = min((learner.errors(lesson.left(cases), own).mean(), own) for own in PENALTIES)
        if best is None or error < 0.99 * best[0]:  # The simpler ones come first.
            best = error, learner, indices, sharpness, penalty
        report((k + 1) / (len(candidates) + 2))
    assert best is not None
    _, learner, indices, sharpness, penalty = best
    regressions: dict[str, Any] = {
        "from_new" if from_new else "from_midlife": learner.regression(lesson.left(cases), penalty)
    }
    if from_new:
        regressions["from_midlife"] = learner_for(midlife, indices, sharpness).regression(lesson.left(midlife), penalty)

    scores, typical = learner.scores(lesson.left(cases), penalty), lesson.typical
    quantiles = typical * quantiles_at(scores, *learner.table(scores, lesson.left(cases)), THREE_SCORES)
    cases, quantiles = cases[cases.stretch == 1], quantiles[cases.stretch == 1]
    # Of a unit that was cut in several places, its longest record.
    first_run = np.cumsum(np.diff(cases.age, prepend=0) < 0)
    rows = lesson.failed[cases.unit] & (first_run == first_run[np.searchsorted(cases.unit, cases.unit)])
    units, ages, quantiles = cases.unit[rows], cases.age[rows] * typical, quantiles[rows]
    followed = np.unique(units)[:: -(-len(np.unique(units)) // MOST_PAST_UNITS)]
    past = [PastUnit.of(lesson.lives[u] * typical, ages[units == u], quantiles[units == u, 0]) for u in followed]

    rise = every.means[is_late, 0].mean(axis=0) - every.means[is_early, 0].mean(axis=0)
    offset = -float(np.mean(every.means[is_early, 0] @ indices[:, 0]))
    first_levels = every.means[is_new[every.unit], -1] @ indices[:, 0] + offset
    shares, rises = np.full(len(lesson.moves), np.nan), np.zeros(len(lesson.moves), bool)
    shares[lesson.moves], rises[lesson.moves] = (
        np.abs(rise * indices[:, 0]) / (np.abs(rise * indices[:, 0]).sum() or 1),
        rise > 0,
    )
    model = HealthModel(
        format="wearline health model",
        format_version=1,
        unit=_source(layout.unit) if layout.unit else None,
        time=_source(layout.time),
        width=layout.width,
        unused=tuple(
            own.header for own, moves in zip(layout.sensors, lesson.moves, strict=True) if own.header and not moves
        ),
        conditions=tuple(map(_source, layout.conditions)),
        sensors=tuple(_source(own) for own, moves in zip(layout.sensors, lesson.moves, strict=True) if moves),
        standard=lesson.standard,
        lows=rounded(lesson.lows).tolist(),
        highs=rounded(lesson.highs).tolist(),
        indices=indices.tolist(),
        index_offset=offset,
        typical_life=typical,
        longest=float(lesson.ends.max() * typical),
        first_age=float(
            np.median([own[0] for own, new in zip(lesson.ages, is_new, strict=True) if new] or [0]) * typical
        ),
        highest_start=float(np.quantile(first_levels, 0.999)) + 0.15 if len(first_levels) else 0.0,
        as_new=lesson.as_new,
        past_units=tuple(past),
        **_usual_states(every.means[every.followed >= min(SETTLED, np.median(every.followed))]),
        **regressions,
        **keys,
    )
    bounds, levels = np.flatnonzero(np.diff(every.unit)) + 1, every.means[:, RECENT] @ indices[:, 0] + offset
    paths = list(zip(np.split(every.age * typical, bounds), np.split(levels, bounds), strict=True))
    return Learned(model, shares, rises, paths, units, ages, lesson.lives[units] * typical, quantiles)
