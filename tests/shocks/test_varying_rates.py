import numpy as np
import pandas as pd
import pytest
import wearline as wl
from support import line
from synthetic_arrivals import KINDS, MONDAY, arrivals, stamps

SHIFTS = "Mon-Fri 06:30-22:00"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [300, *(pytest.param(own, marks=pytest.mark.long) for own in (60, 2000, 10_000))])
def test_a_varying_rate_is_no_clustering_and_hides_none(kind, count):
    weeks = max(30, count // 100)  # So that a cluster stays well within a block.
    for branching, low, high in ((0, 0, 0.08), (0.5, 0.9, 1)):
        records = (arrivals(kind, seed, count, branching, weeks) for seed in range(200))
        assert low <= np.mean([wl.shocks.fit(times).clusters for times in records]) <= high


@pytest.mark.parametrize(
    "rate",
    [lambda x: 1 + 0.7 * np.sin(20 * x), lambda x: (x + 0.001) ** -0.6, lambda x: np.abs(x - 0.4) > 0.03],
    ids=["seasons", "running in", "a shutdown"],
)
def test_other_slow_changes_are_no_clustering_either(rate):
    grid, random = np.linspace(0, 1, 5001), np.random.default_rng(0)
    total = np.append(0, np.cumsum(rate(grid[1:])))
    records = (8000 * np.interp(random.uniform(0, total[-1], 300), total, grid) for _ in range(100))
    assert np.mean([wl.shocks.fit(times).clusters for times in records]) <= 0.08


@pytest.mark.parametrize("process", [(0.2, 0.8, 1), (0.05, 0.07, 0.1)])
def test_strong_or_long_clusters_are_no_pattern(process):
    fits = [wl.shocks.fit(wl.shocks.Hawkes(*process).sample(3000, seed=seed)) for seed in range(50)]
    assert np.mean([fit.clusters and not fit.patterns for fit in fits]) >= 0.85


@pytest.mark.parametrize("kind", KINDS)
def test_the_intervals_hold_the_truth(kind):
    fits = [wl.shocks.fit(arrivals(kind, seed, 1500, 0.5)) for seed in range(100)]
    for name, truth in {"jump": 0.5, "decay": 1, "branching": 0.5}.items():
        assert np.mean([fit.intervals[name][0] < truth < fit.intervals[name][1] for fit in fits]) >= 0.86


def test_it_says_what_it_found_instead():
    random = np.random.default_rng(1)
    hours = np.sort(np.append(random.uniform(0, 2400, 200), random.uniform(2400, 4800, 800)))
    (step,) = wl.shocks.fit(stamps(hours)).patterns
    assert abs(pd.Timestamp(step.time) - MONDAY - pd.Timedelta(days=100)) <= pd.Timedelta(days=2)
    assert (step.kind, step.before, step.after) == ("step", pytest.approx(1 / 12, 0.1), pytest.approx(1 / 3, 0.1))
    (trend,) = wl.shocks.fit(4800 * np.sqrt(random.uniform(0.04, 1, 2000)), start=960).patterns
    assert (trend.kind, trend.after / trend.before) == ("trend", pytest.approx(5, rel=0.25))
    answer = wl.shocks.fit(stamps(hours[(hours % 168 < 120) & (hours % 24 >= 6) & (hours % 24 < 14)])).answer
    assert "from 06:00 to 14:00" in answer and "from Monday to Friday" in answer


@pytest.mark.parametrize("per_hour", [1, 60, 3600, 1 / 24])
def test_working_hours_are_found_in_plain_numbers_of_any_unit(per_hour):
    found = wl.shocks.fit(arrivals("day-shift", 1) * per_hour)
    assert (found.clusters, [own.kind for own in found.patterns]) == (False, ["daily", "weekly"])


def test_the_plants_shifts_and_zone_are_taken(cli, write, tmp_path):
    hours = np.sort(np.random.default_rng(0).uniform(0, 168 * 40, 1500))
    local = stamps(hours[(hours % 168 < 120) & (hours % 24 >= 6.5) & (hours % 24 < 22)])
    in_utc = local.dt.tz_localize("Europe/Berlin").dt.tz_convert("UTC")
    line({"rate": 1}, time_unit="h", shifts=SHIFTS, timezone="Europe/Berlin").save(tmp_path / "line.toml")
    found = cli(
        "shocks",
        "fit",
        write("a.csv", in_utc.to_csv(index=False, header=["time"])),
        "--plant",
        tmp_path / "line.toml",
        "--json",
    ).json
    assert (found["clusters"], [own["words"] for own in found["patterns"]]) == (
        False,
        ["the pattern of the shifts, with 0 events outside them"],
    )
    with_overtime = wl.shocks.fit(pd.concat([local, stamps(np.array([130.0, 500]))]), shifts=SHIFTS)
    assert (with_overtime.events, "2 events outside" in with_overtime.answer) == (len(local) + 2, True)


@pytest.mark.parametrize("period", ["h", "D", "W", "MS"])
@pytest.mark.parametrize("count", [200, 3000])
def test_counts_by_period(period, count):
    times = stamps(arrivals("steady", 2, count, weeks=104))
    table = pd.Series(1, times).resample(period).sum().rename("Bad batches").rename_axis("Date").reset_index()
    found = wl.shocks.fit(table)
    assert (found.events, found.clusters) == (len(times), False)
    assert found.duration == pytest.approx(168 * 104, rel=0.05)


def test_dates_alone_and_counts_still_show_long_clusters():
    days = stamps(48 * arrivals("steady", 3, 600, 0.6, weeks=8)).dt.date
    for table in (days, days.value_counts().sort_index().rename_axis("day").rename("n").reset_index()):
        found = wl.shocks.fit(table)
        assert (found.events, found.clusters) == (len(days), True)
        assert 24 < 1 / found.decay.mean < 96


def test_days_that_are_not_listed_among_zeros_were_not_watched():
    days = pd.date_range("2025-01-01", periods=400)
    table = pd.DataFrame({"date": days, "count": np.random.default_rng(0).poisson(2, 400)}).drop(range(100, 250))
    found = wl.shocks.fit(table)
    assert (found.clusters, found.patterns) == (False, ())
    assert f"rate of {table['count'].mean() / 24:.4g} per h" in found.answer
    whole = pd.DataFrame({"date": days, "count": np.random.default_rng(1).poisson(2, 400), "line": "A"})
    both = wl.shocks.fit(pd.concat([whole, table.assign(line="B")]))
    assert (both.groups[1].rate.mean, both["B"].patterns) == (pytest.approx(table["count"].mean() / 24), ())


@pytest.mark.parametrize(
    ("header", "form", "every"),
    [("Week", "%G-W%V", "W-MON"), ("KW", "%G%V", "W-MON"), ("Period", "%Y-%m", "MS"), ("Month", "%m/%Y", "MS")],
)
def test_weeks_and_months_by_their_names(write, header, form, every):
    starts = pd.date_range("2023-06-01", periods=41, freq=every)
    table = pd.DataFrame(
        {header: starts[:-1].strftime(form), "batches": 50, "bad": np.random.default_rng(0).poisson(4, 40)}
    )
    with pytest.warns(wl.DataWarning, match='did not use the column "batches"'):
        found = wl.shocks.fit(write("a.csv", table.to_csv(index=False)), time_unit="d")
    assert (found.events, found.duration) == (table["bad"].sum(), pytest.approx((starts[-1] - starts[0]).days, abs=1))


def test_running_totals_and_weeks_that_start_over_are_not_taken_at_face_value():
    counts = np.random.default_rng(0).poisson(3, 52)
    with pytest.warns(wl.DataWarning) as said:
        found = wl.shocks.fit(pd.DataFrame({"date": pd.date_range("2025-01-01", periods=52), "count": counts.cumsum()}))
    assert (found.events, "running total" in str(said[0].message)) == (counts[1:].sum(), True)
    with pytest.raises(wl.InputError, match="starts over"):
        wl.shocks.fit(pd.DataFrame({"KW": np.roll(np.arange(1, 53), 26), "Anzahl": counts}))


def test_checks_at_fixed_hours_are_no_daily_pattern():
    found = wl.shocks.fit(stamps(4.0 * np.flatnonzero(np.random.default_rng(0).random(2000) < 0.1)))
    assert (found.clusters, found.patterns) == (False, ())


def test_an_amount_beside_each_event_is_no_count():
    table = pd.DataFrame({"time": stamps(arrivals("steady", 0, 50)), "count": 12})
    with pytest.warns(wl.DataWarning, match='did not use the column "count"'):
        assert wl.shocks.fit(table).events == len(table)


@pytest.mark.parametrize(("cell", "words"), [("-1", "whole number of 0 or more"), ("1.5", "whole number of 0 or more")])
def test_a_wrong_count_is_named(write, cell, words):
    rows = [f"2025-01-{day:02},{cell if day == 9 else day % 3}" for day in range(1, 29)]
    with pytest.raises(wl.InputError, match=f"line 10.*{words}"):
        wl.shocks.fit(write("a.csv", "\n".join(["date,count", *rows])))


@pytest.mark.parametrize(
    ("header", "per_hour"), [("hours since last", 1), ("Time between failures (min)", 60), ("gap", 1)]
)
def test_gaps_are_added_up(header, per_hour):
    hours = arrivals("steady", 4, 300, 0.5)
    found = wl.shocks.fit(pd.DataFrame({header: np.diff(hours, prepend=0) * per_hour}))
    assert (found.duration, found.decay.mean) == pytest.approx((hours[-1], wl.shocks.fit(hours, start=0).decay.mean))
    with pytest.warns(wl.DataWarning, match="like gaps"):
        wl.shocks.fit(pd.DataFrame({"x": np.diff(hours)}))


def test_groups_are_fitted_apart_and_compared():
    hours = {"Acme": arrivals("steady", 0, 100), "Bolt": arrivals("steady", 1, 400, 0.5), "Cole": np.array([9.0, 99])}
    table = pd.concat(pd.DataFrame({"Supplier": name, "Received": stamps(own)}) for name, own in hours.items())
    found = wl.shocks.fit(table)
    assert [(own.name, own.events, own.fit and own.fit.clusters) for own in found.groups] == [
        ("Acme", len(hours["Acme"]), False),
        ("Bolt", len(hours["Bolt"]), True),
        ("Cole", 2, None),
    ]
    assert found.clusters and found.p_same_rate < 1e-6 and '"Bolt" has the highest' in found.answer
    assert found["Bolt"].branching.mean == pytest.approx(0.5, abs=0.1)
    assert (len(found.to_frame()), len(found.plot().axes)) == (3, 2)


def test_a_line_that_began_later_is_not_taken_for_better():
    table = pd.DataFrame({"time": stamps(hours := arrivals("steady", 5, 800)), "line": "A"})
    table.loc[np.random.default_rng(0).random(len(table)) < 0.5, "line"] = "B"
    found = wl.shocks.fit(table[(table["line"] == "A") | (hours > 3500)])
    assert (found.clusters, found.p_same_rate > 0.05, "B has events only from" in found.notes[1]) == (False, True, True)


def test_a_column_of_counts_for_each_line():
    counts = np.random.default_rng(0).poisson([0.5, 2], (200, 2))
    table = pd.DataFrame(
        counts, pd.date_range("2025-01-01", periods=200, name="date"), ["North", "South"]
    ).reset_index()
    with pytest.warns(wl.DataWarning, match="as counts of events"):
        assert [own.events for own in wl.shocks.fit(table).groups] == counts.sum(axis=0).tolist()


def test_the_second_order_fit_of_a_poisson_failure_rate_is_its_straight_line():
    machine = wl.Machine(name="Press", mtbf=100, shock_a=0.15, shock_b=7300)
    fits = wl.shocks.simulate(wl.shocks.Hawkes(0.05), 1000, machine=machine, replications=50_000).quadratics
    constant, slope, bend = fits["failure_rate"]
    assert (constant, slope) == pytest.approx((0.01, 0.05 * 0.15 / 7300.15), rel=0.02)
    assert abs(bend) * 1000 < 0.02 * slope
