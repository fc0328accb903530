"""Maintenance rules: in the simulators, in plant files, in plans and in the monitor."""

import csv
import datetime
import pickle

import icalendar
import numpy as np
import pytest
import wearline as wl
from scipy import integrate, optimize, stats
from support import assert_agrees, line, reference
from synthetic_wear import history
from wearline import _core

CASES = reference("maintenance-rules")["cases"]
WORN = {"rate": 10, "threshold": 10, "drift": 0.05, "volatility": 0.12, "mttr": 8, "maintenance_time": 2}
WORN |= {"maintenance_cost": 300, "failure_cost": 2500, "reading_interval": 2}
STEADY = {"rate": 1, "mtbf": "fixed(100)", "mttr": "fixed(10)", "maintenance_time": 2}


def plant_of(case, level=None, early_level=None):
    keys = {key: value for key, value in case["plant"].items() if key != "machine"}
    rule = {"maintenance_level": level, "early_level": early_level}
    return wl.Plant(machines=[machine | rule for machine in case["plant"]["machine"]], **keys)


def starts(plant, horizon, **orders):
    log = wl.forecast(plant, horizon, replications=1, **orders).events()
    own = log[log.event == "maintenance starts"]
    return [(name, round(time, 6)) for name, time in zip(own.machine, own.time, strict=True)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("policy", ["nothing", "alone", "together"])
def test_the_reference_is_reproduced(case, policy):
    expected, found = case[policy], wl.forecast(plant_of(case, **case[policy]["rule"]), case["horizon"])
    assert_agrees(found.profit, expected["profit"], slack=0.003 * expected["profit"]["mean"])
    assert sum(m.maintained.mean for m in found.machines) == pytest.approx(expected["maintained"], rel=0.01)
    assert sum(m.failures.mean for m in found.machines) == pytest.approx(expected["failures"], rel=0.02, abs=0.015)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_rules_found_gain_nearly_all_that_the_best_in_the_reference_do(case):
    plant = plant_of(case)
    rules = wl.plan(plant, 40).rules
    gain = wl.forecast(rules.apply(plant), case["horizon"], seed=5).profit_gain
    best = wl.forecast(plant_of(case, **case["together"]["rule"]), case["horizon"], seed=5).profit_gain
    assert gain.mean > 0.99 * best.mean


@pytest.mark.parametrize(("interval", "unread"), [(2, 0), (0.5, 0), (7, 11)])
def test_the_first_reading_past_a_mark_is_that_of_a_random_walk(interval, unread):
    gap, drift, volatility, step, count = 4, 0.05, 0.12, 0.25, 6000
    random = np.random.default_rng(0)
    walks = np.cumsum(random.normal(drift * step, volatility * step**0.5, (count, 1600)), axis=1)
    walks = np.column_stack([np.zeros(count), walks])
    # Between two steps the signal may have touched the threshold and come back.
    margins = np.maximum(gap - walks, 0)
    touches = random.random((count, 1600)) < np.exp(-2 * margins[:, :-1] * margins[:, 1:] / (volatility**2 * step))
    failed = (touches.argmax(axis=1) + 0.5) * step - unread
    readings = walks[:, round(unread / step) :: round(interval / step)]
    ordered = ((readings >= gap - 0.5).argmax(axis=1) * interval)[failed > 0]
    ordered = np.where(ordered < failed[failed > 0], ordered, 1e9)

    life = wl.WearLife(gap=gap, drift=drift, volatility=volatility)
    life = wl.wear._derived.Survived(life, unread) if unread else life
    marks = _core.LevelMarks(0.5, 0, 10, gap, unread, volatility, interval)
    found = np.minimum(_core.marked_lives(life._to_core(), marks, True, 1, 20_000)["ordered"], 1e9)
    assert stats.ks_2samp(found, ordered).pvalue > 1e-3
    assert np.mean(found == 1e9) == pytest.approx(np.mean(ordered == 1e9), abs=0.015)


@pytest.mark.parametrize("keys", [{}, {"material": "parts"}, {"material": "parts", "wip_limit": 99}])
@pytest.mark.parametrize("failures", ["time", "operation"])
def test_an_age_rule_by_hand(keys, failures):
    plant = line(STEADY | {"maintenance_age": 40, "maintenance_notice": 5}, failures=failures, **keys)
    assert starts(plant, 150) == [("M1", 45), ("M1", 92), ("M1", 139)]
    assert wl.forecast(plant, 150, replications=2).parts.mean == pytest.approx(144)


def test_a_failure_cancels_the_order_and_a_jam_only_delays_it():
    assert starts(line(STEADY | {"maintenance_age": 98, "maintenance_notice": 5}), 300) == []
    jam = [{"name": "jam", "mtbf": "fixed(39)", "mttr": "fixed(4)"}]
    assert starts(line(STEADY | {"maintenance_age": 38, "maintenance_notice": 2, "failure": jam}), 60) == [("M1", 43)]


@pytest.mark.parametrize("keys", [{}, {"material": "parts"}, {"failures": "operation"}])
def test_an_early_mark_takes_another_machines_stop(keys):
    first = STEADY | {"buffer": 50, "buffer_level": 25, "maintenance_age": 90, "early_age": 30}
    other = {"rate": 1, "mtbf": "fixed(20)", "mttr": "fixed(3)"}
    assert starts(line(first, other, **keys), 60) == [("M1", 43)]
    assert starts(line(first | {"early_age": 21}, other, **keys), 30) == [("M1", 21)]
    assert starts(line(first, STEADY | {"maintenance_age": 35}, **keys), 60) == [("M2", 35), ("M1", 35)]
    assert wl.forecast(line(first, other, **keys), 60, replications=2)["M1"].maintained.mean == 1


def test_a_long_flow_takes_opportunities_too():
    machines = [WORN | {"buffer": 5, "level": k % 8, "maintenance_level": 9, "early_level": 8} for k in range(64)]
    found = wl.forecast(line(*machines), 200, replications=1)
    assert found.engine == "flow_events"
    assert found.parts.mean == pytest.approx(found.events().output.iloc[-1], abs=60)
    assert sum(m.maintained.mean for m in found.machines) == (found.events().event == "maintenance starts").sum()


def test_short_jams_and_breaks_are_no_opportunity_but_a_night_is():
    first = STEADY | {"buffer": 50, "early_age": 3}
    jams = {"rate": 1, "failure": [{"name": "jam", "mtbf": "fixed(5)", "mttr": "fixed(0.1)"}]}
    assert starts(line(first, jams), 50) == []
    shifts = {"time_unit": "h", "shifts": "Mon-Fri 06:00-22:00", "breaks": "12:00-12:30"}
    assert starts(line(first, jams, repair_shifts="always", **shifts), 30) == [("M1", 16)]
    assert starts(line(first, jams, **shifts), 30) == []


def test_a_rule_on_a_failure_mode():
    bearing = {"name": "bearing", "mtbf": "fixed(50)", "mttr": 9, "maintenance_age": 30}
    assert starts(line({"rate": 1, "maintenance_time": 2, "failure": [bearing]}), 70) == [("M1", 30), ("M1", 62)]
    bearing = {"name": "bearing"} | {
        key: WORN[key] for key in ("threshold", "drift", "volatility", "mttr", "failure_cost")
    }
    plant = line({"rate": 10, "maintenance_time": 2, "failure": [bearing]}, profit_per_part=40)
    found = wl.plan(plant, 300)
    assert 8 < found.rules["M1/bearing"].level == found.rules.apply(plant)["M1"].failure[0].maintenance_level
    assert any("read about 100 times" in note for note in found.notes)


def test_other_orders_are_priced_under_the_plants_rules():
    plant = line(STEADY | {"maintenance_age": 40}, profit_per_part=1)
    assert wl.forecast(plant, 110, replications=2).parts_lost.mean == pytest.approx(-6)
    assert wl.forecast(plant, 110, stops=["M1:10:3"], replications=2).parts_lost.mean == pytest.approx(3)
    assert any("leaves out the maintenance rule" in note for note in wl.throughput(plant).notes)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"maintenance_level": 11}, "must lie between 0 .new. and 10"),
        ({"maintenance_level": 8, "early_level": 9}, "must be reached before"),
        ({"maintenance_level": 8, "early_age": 9}, "both maintenance_level and early_age"),
        ({"maintenance_life": 8}, "give maintenance_level"),
    ],
)
def test_a_wrong_rule_is_named(keys, words):
    with pytest.raises(wl.InputError, match=words):
        line(WORN | keys)


def test_a_falling_signal_has_the_mirrored_rule():
    falling = WORN | {"new_level": 100, "threshold": 90, "drift": -0.05}
    rising, mirrored = (wl.plan(line(keys, profit_per_part=40), 100).rules["M1"] for keys in (WORN, falling))
    assert mirrored.level == pytest.approx(100 - rising.level)


def test_the_reading_interval_is_that_of_the_signals(tmp_path):
    (tmp_path / "signals.csv").write_text(
        "time,M1\n" + "".join(f"{6 * k},{0.3 * k + 0.1 * (k % 2)}\n" for k in range(9))
    )
    plant = line(WORN | {"reading_interval": None}, profit_per_part=40).observe(tmp_path / "signals.csv")
    rule = wl.plan(plant, 50).rules["M1"]
    assert rule.reading_interval == 6
    assert rule.level < wl.plan(line(WORN, profit_per_part=40), 50).rules["M1"].level


@pytest.mark.parametrize(("shape", "times"), [(2.5, (1e-6, 0)), (4, (1e-6, 0)), (3, (20, 4))])
def test_a_weibull_life_gives_the_textbook_age(shape, times):
    life, (repair, maintenance) = stats.weibull_min(shape, scale=1000), times

    def cost_rate(age):
        cost = (100 + 5 * maintenance) * life.sf(age) + (1000 + 5 * repair) * life.cdf(age)
        return cost / (integrate.quad(life.sf, 0, age)[0] + maintenance * life.sf(age) + repair * life.cdf(age))

    best = optimize.minimize_scalar(cost_rate, bounds=(10, 2000)).x
    keys = {"rate": 1, "weibull_scale": 1000, "weibull_shape": shape, "age": 100, "mttr": repair}
    keys |= {"maintenance_time": maintenance, "maintenance_cost": 100, "failure_cost": 1000}
    found = wl.plan(line(keys, profit_per_part=5), 600)
    assert found.rules["M1"].age == pytest.approx(best, rel=0.01)
    assert found.maintenance[0].start == pytest.approx(best - 100, rel=0.1)


def test_a_machine_that_is_down_is_maintained_after_its_repair():
    plant = line(WORN | {"down": True}, profit_per_part=40)
    found = wl.plan(plant, 250)
    assert [100 < job.start < 200 for job in found.maintenance] == [True]
    again = wl.forecast(plant, 250, plan=found, seed=1)
    assert again["M1"].maintained.mean > 0.9
    assert_agrees(again.profit_gain, found.profit_gain)


def test_no_rule_where_failing_is_no_dearer():
    found = wl.plan(line(WORN | {"failure_cost": 0, "mttr": 1}, profit_per_part=40), 300)
    assert found.rules["M1"].level is None
    assert (found.maintenance, found.rules.instructions) == ((), ("No standing rule pays for M1.",))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    wl.demo(folder)
    return wl.load(folder / "line.toml").replace(energy_price=None).observe(folder / "signals.csv")


@pytest.mark.parametrize("horizon", [40, 72, 240, 1000])
def test_the_first_maintenance_does_not_depend_on_the_horizon(demo, horizon):
    first = {job.name: job.start for job in reversed(wl.plan(demo, horizon).maintenance)}
    assert first.pop("Grinder") == pytest.approx(21, abs=3)
    assert first == ({} if horizon == 40 else {"Lathe": pytest.approx(43, abs=4)})


def test_the_plans_words_prices_and_files(demo, tmp_path):
    plant = demo.replace(now="2026-03-02 06:00", timezone="Europe/Berlin")
    found = wl.plan(plant, 120)
    job = found.maintenance[0]
    later = [(own.name, own.start + 24 * (own is job)) for own in found.maintenance]
    waited = wl.forecast(plant, 120, maintenance=later, replications=40_000).profit_gain.mean
    assert (job.wait, job.wait_cost.mean) == (24, pytest.approx(found.profit_gain.mean - waited, rel=0.25))
    assert "Waiting a day longer would cost about" in found.instructions[0]
    assert all(rival.total_gain.mean > 0 for rival in found.rules.against)
    assert_agrees(wl.forecast(found.rules.apply(plant), 120, seed=2).profit_gain, found.rules.against[0].profit_gain)
    assert f"maintenance_level = {found.rules['Lathe'].level}" in found.rules.to_paste
    assert found.to_dict()["rules"]["machines"][1]["name"] == "Grinder"
    assert pickle.loads(pickle.dumps(found)) == found
    curve = found.rules.curve("Grinder")
    assert curve.gain[curve.marks == found.rules["Grinder"].level] > 0.98 * curve.gain.max()
    assert len(found.plot().axes) == 4

    found.save_timetable(tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [(row["machine"], float(row["start (h)"])) for row in rows] == [(j.name, j.start) for j in found.maintenance]
    found.save_timetable(tmp_path / "plan.ics")
    event = icalendar.Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).walk("VEVENT")[0]
    start = datetime.datetime(2026, 3, 2, 5, tzinfo=datetime.UTC) + datetime.timedelta(hours=job.start)
    assert (event["summary"], event["dtstart"].dt) == ("Maintain Grinder", start)
    assert event["dtend"].dt - start == datetime.timedelta(hours=2)
    with pytest.raises(wl.InputError, match="a calendar needs dates"):
        wl.plan(demo, 10).save_timetable(tmp_path / "undated.ics")


def test_a_rule_on_a_fitted_model_counts_its_real_errors():
    def rule(shape):
        model = wl.fit(history(shape, 30), 1)
        keys = {key: WORN[key] for key in ("rate", "mttr", "maintenance_time", "maintenance_cost", "failure_cost")}
        return model, wl.plan(line(keys | {"wear_model": model}, profit_per_part=40), 2000).rules

    model, rules = rule("exponential")
    assert rules["M1"].form == "life"
    leads = np.array([unit.lead(rules["M1"].remaining_life) for unit in model._model.past_units])
    assert leads.min() > 0
    assert np.median(leads) < 0.3 * np.median([unit.life for unit in model._model.past_units])
    assert rules.against[1].total_gain.mean > 0


def test_the_monitor_alerts_when_a_rule_fires():
    monitor = wl.Monitor(line(WORN | {"maintenance_level": 3, "early_level": 2, "level": 1.5}))

    def alerts(*lines):
        monitor.feed(lines)
        return [(alert.kind, alert.active, alert.changed) for alert in monitor.update().alerts]

    assert alerts("time,machine,value,event", "0,M1,1.5,") == []
    assert alerts("10,M1,2.1,") == [("early", True, True)]
    assert alerts("30,M1,3,") == [("maintenance", True, True), ("early", True, False)]
    assert alerts("32,M1,2.9,") == [("maintenance", True, False), ("early", True, False)]
    assert alerts("34,M1,,repair") == [("maintenance", False, True), ("early", False, True)]
