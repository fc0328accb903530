"""Every question on a whole plant, its files, and the plants that cannot run."""

import math
import pickle
import warnings

import pandas as pd
import pytest
import wearline as wl
from support import ROOT, WEAR, assert_agrees, line

GEARBOX = ROOT / "examples/gearbox"
FORK = [
    {"name": "Frame", "cycle_time": 1, "cycle_cv": 0.3, "buffer": 6, "buffer_level": 6, "feeds": "Fit"},
    {"name": "Wheel", "cycle_time": 0.8, "cycle_cv": 0.3, "buffer": 4, "feeds": "Fit", "mtbf": 30, "mttr": 4},
    {"name": "Fit", "cycle_time": 1.2, "cycle_cv": 0.3, "needs": {"Frame": 1, "Wheel": 2}},
]


@pytest.fixture(scope="module")
def gearbox():
    return wl.load(GEARBOX / "plant.csv").observe(GEARBOX / "vibration.csv")


@pytest.mark.parametrize("suffix", ["toml", "json", "csv", "xlsx"])
def test_every_key_survives_every_format(gearbox, tmp_path, suffix):
    mode = WEAR | {"name": "tool", "mttr": "weibull(1, 2)", "signal": "T1", "failures": "time"}
    plant = gearbox.replace(failures="operation", wip_limit=200, defects=True, now="2026-03-23 07:00")
    plant = plant.replace_machine("Housing mill", shifts="Mon-Sat 6-14", breaks="none", buffer=math.inf, failure=[mode])
    plant = plant.replace_machine("Housing mill", arrival_time="exponential(0.05)", routing="free", makes=2)
    plant.save(tmp_path / f"plant.{suffix}")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert wl.load(tmp_path / f"plant.{suffix}") == plant == pickle.loads(pickle.dumps(plant))


def test_units_reach_into_distributions_and_modes():
    jam = {"name": "jam", "mtbf": "15 min", "mttr": "weibull(30 s, 2)"}
    plant = line({"cycle_time": "uniform(30, 90) s", "failure": [jam], "transfer_time": "2 h"}, time_unit="min")
    machine = plant["M1"]
    assert (str(machine.cycle_time), str(machine.failure[0].mttr)) == ("uniform(0.5, 1.5)", "weibull(0.5, 2)")
    assert (machine.failure[0]["mtbf"], machine.transfer_time) == (15, 120)


def test_a_distribution_displaces_the_default_spread(tmp_path):
    (tmp_path / "plant.toml").write_text(
        '[defaults]\ncycle_cv = 0.3\n[[machine]]\nname = "A"\ncycle_time = "uniform(1, 2)"'
    )
    assert wl.load(tmp_path / "plant.toml")["A"].cycle_cv == 0


def test_a_table_may_begin_a_machine_with_a_mode(tmp_path):
    (tmp_path / "plant.csv").write_text(
        "name,mode,cycle_time,buffer,mtbf,mttr,shifts,time_unit\n"
        "A,jam,2,inf,10,1,Mon 6-14,h\n,belt,,,99,5,,\nB,,1,,,,,\n"
    )
    with pytest.warns(wl.DataWarning, match="taken as the whole plant's"):
        plant = wl.load(tmp_path / "plant.csv")
    assert [mode.name for mode in plant["A"].failure] == ["jam", "belt"] and plant["A"].mtbf is None
    assert (plant.shifts, plant["A"].buffer, plant.machines[1].name) == ("Mon 6-14", math.inf, "B")


def test_a_mode_has_its_own_signal_in_batch_and_in_the_monitor():
    tool = WEAR | {"name": "tool", "mttr": 2, "signal": "T1"}
    plant = line({"rate": 1, "mtbf": 500, "mttr": 1, "failure": [tool]})
    observed = plant.observe(pd.DataFrame({"time": [0, 4, 8], "T1": [0.1, 2.5, 5.2]}))
    alone = wl.life(line(WEAR).observe(pd.DataFrame({"time": [0, 4, 8], "M1": [0.1, 2.5, 5.2]})))["M1"]
    assert wl.life(observed)["M1/tool"].p50 == pytest.approx(alone.p50)
    assert_agrees(wl.forecast(observed, alone.p50).modes[1].failures, 0.5, slack=0.01)
    with wl.Monitor(plant) as monitor:
        monitor.feed("time,machine,value\n0,T1,0.1\n4,T1,2.5\n8,T1,5.2")
        assert monitor.plant == observed
        assert monitor.update().machines[1].p50 == pytest.approx(alone.p50)


def test_the_bottleneck_of_an_assembly_is_the_part_that_it_needs_twice():
    found = wl.bottleneck(wl.Plant(machines=FORK))
    assert (found.method, found.machines[0].name) == ("simulation", "Wheel")
    assert found["Wheel"].speed_gain == pytest.approx(
        0.01 * wl.throughput(wl.Plant(machines=FORK)).throughput, rel=0.15
    )


def test_buffers_go_where_they_help():
    plant = wl.Plant(machines=FORK)
    found = wl.buffers(plant, total=8)
    assert found.after == ("Frame", "Wheel") and found.limit == pytest.approx(30 / 34 / 1.6)
    rates = [
        wl.throughput(
            plant.replace_machine("Frame", buffer=k, buffer_level=0).replace_machine("Wheel", buffer=8 - k),
            precision=0.002,
        )
        for k in (0, 2, 4, 6, 8)
    ]
    assert found.throughput > max(rate.throughput for rate in rates) * 0.993


def test_a_window_costs_what_it_says():
    plant = wl.Plant(machines=FORK)
    found = wl.windows(plant, max_loss=0.5)
    assert found["Frame"].window > 5 * found["Wheel"].window and found["Frame"].recovery is None
    lost = wl.forecast(plant, 400, stops=[("Frame", 0, found["Frame"].window)], seed=5).parts_lost
    assert_agrees(lost, 0.5, found["Frame"].parts_lost.stderr, slack=0.05)


def test_a_stop_off_shift_is_free():
    plant = line({"rate": 1, "buffer": 0}, {"rate": 1}, shifts="Mon-Fri 6-14", now="2026-03-07 06:00", time_unit="h")
    assert wl.windows(plant)["M1"].window == pytest.approx(48.1)


def test_the_plan_maintains_between_shifts_where_it_may(gearbox):
    found = wl.plan(gearbox, "5d", machines=["Gear hobber"])
    assert found.profit_gain.mean > 5 * found.profit_gain.stderr
    assert [job.date[-5:] for job in found.maintenance] == ["22:00"]


def test_a_sweep_scales_a_distribution_and_changes_the_shifts():
    plant = line({"cycle_time": "uniform(1, 3)", "batch": 2}, time_unit="h")
    table = wl.sweep(
        plant, "forecast", {"M1.rate": ["x1", "x2"], "shifts": ["always", "daily 0-12"]}, horizon=240
    ).to_frame()
    assert table["parts"].tolist() == pytest.approx([239, 119, 479, 239], abs=0.5)


def test_a_machine_that_is_down_takes_only_its_own_route_away():
    first = {"name": "A", "rate": 9, "buffer": 2, "feeds": ["B", "C"], "routing": "free"}
    plant = wl.Plant(
        machines=[first, {"name": "B", "rate": 2}, {"name": "C", "rate": 1, "mtbf": 9, "mttr": 1, "down": True}]
    )
    assert wl.throughput(plant).throughput == pytest.approx(2, rel=1e-3)
    assert wl.throughput(plant.replace_machine("A", routing="shares")).throughput == 0


def test_the_report_of_a_whole_plant(gearbox):
    found = wl.report(gearbox, horizon="2h", replications=200)
    assert (
        not found.missing and "The plan" in found.sections and "Will material still get through?" not in found.sections
    )
    assert "Fitters" in found.html and "chip jam" in found.html


@pytest.mark.parametrize(
    ("ask", "instead"),
    [
        (lambda plant: wl.throughput(plant, method="refined"), "auto"),
        (lambda plant: wl.throughput(plant, method="decomposition"), "auto"),
        (lambda plant: wl.bottleneck(plant, method="decomposition"), "auto"),
        (lambda plant: wl.forecast(plant, 10, method="recursion"), "simulation"),
        (lambda plant: wl.windows(plant, method="deterministic"), "risk"),
        (lambda plant: wl.window_schedule(plant, "Fit", 10), "plan"),
    ],
)
def test_the_papers_methods_refuse_other_layouts(ask, instead):
    with pytest.raises(wl.InputError, match=f'does not apply.*use "?{instead}'):
        ask(wl.Plant(machines=FORK))


def test_whole_parts_are_used_where_they_are_needed_unless_flow_was_asked_for():
    assert "whole parts" in " ".join(wl.forecast(wl.Plant(machines=FORK), 10).notes)
    with pytest.raises(wl.InputError, match='which needs material = "parts"'):
        wl.forecast(wl.Plant(machines=FORK, material="flow").replace(name="Kept"), 10)


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({"Wheel": {"feeds": None}}, {}, '"Fit": it needs parts from "Wheel", which does not feed it'),
        ({"Fit": {"needs": {"Frame": 1}}}, {}, '"Fit": "Wheel" feeds it, but is not among its needs'),
        ({"Wheel": {"rework_only": True}}, {}, '"Fit": its assembly is never fed'),
        ({"Wheel": {"scrap": 1}}, {}, '"Fit": its assembly is never fed'),
        ({"Fit": {"rework": 1}}, {}, '"Fit": all of its parts are scrap or rework'),
        ({"Frame": {"batch": 6}}, {"wip_limit": 5}, '"Frame": its batch takes 6 parts, more than the wip_limit'),
        ({}, {"wip_limit": 2}, '"Fit": its assembly takes 3 parts'),
        ({"Fit": {"team": "T", "team_size": 0}}, {}, '"Fit": team_size is 0; it must be positive'),
        ({"Fit": {"team": "T"}}, {}, '"Fit": team "T" has no team_size'),
        ({"Frame": {"team": "Cell", "team_size": 1}, "Fit": {"team": "cell"}}, {}, 'did you mean "Cell"'),
        ({"Fit": {"arrival_time": 1}}, {}, '"Fit": it has an arrival_time, but is no source'),
        ({"Fit": {"feeds": "Frame", "buffer": 1}}, {}, "form a cycle"),
        ({"Fit": {"rework": 0.1, "rework_to": "Fram"}}, {}, 'rework_to: there is no machine "Fram"; did you mean'),
        ({"Wheel": {"buffer": 0, "transfer_time": 2}}, {}, '"Wheel": transfer_time needs a buffer'),
        ({"Fit": {"scrap": 0.6, "rework": 0.6}}, {}, "sum to 1.2"),
        (
            {"Fit": {"cycle_time": "uniform(3, 1)"}},
            {},
            r'cycle_time is "uniform\(3, 1\)": its numbers must be in rising',
        ),
        ({"Fit": {"cycle_time": "gauss(3, 1)"}}, {}, 'no distribution "gauss"'),
        ({"Fit": {"failure": [{"name": "jam", "mtbf": 3}]}}, {}, '"Fit/jam": mttr is missing'),
        ({"Fit": {"failure": [{"name": "jam", "mtbf": 3, "rate": 1}]}}, {}, 'failure mode "jam": unknown key "rate"'),
    ],
)
def test_a_plant_that_cannot_run_is_refused(changes, keys, message):
    with pytest.raises(wl.InputError, match=message):
        machines = [wl.Machine(**machine).replace(**changes.get(machine["name"], {})) for machine in FORK]
        wl.forecast(wl.Plant(machines=machines, **keys), 10)


def test_a_deadlock_by_chance_says_where_and_how_often():
    """Three parts in a row to one side are one too many: one each in the assembly and the branch, and one blocked."""
    machines = [
        {"name": "Saw", "cycle_time": 1, "buffer": 0, "feeds": ["Left", "Right"]},
        *({"name": side, "cycle_time": 0.01, "buffer": 0, "feeds": "Join"} for side in ("Left", "Right")),
        {"name": "Join", "cycle_time": 0.01, "needs": ["Left", "Right"]},
    ]
    found = wl.forecast(wl.Plant(machines=machines), 3.5)
    assert_agrees(found.deadlock.chance, 2 / 8)
    assert set(found.deadlock.machines[:2]) == {"Saw", "Join"} and "deadlock" in found.notes[0]
    with pytest.warns(wl.AccuracyWarning, match="deadlock"):
        assert not wl.throughput(wl.Plant(machines=machines)).converged


@pytest.mark.parametrize(
    ("first", "place"),
    [({"buffer": math.inf}, 'the buffer after "M1"'), ({"buffer": 1, "arrival_time": 0.5}, "raw parts")],
)
def test_a_queue_that_grows_without_end_is_reported(first, place):
    plant = line(first | {"rate": 2, "cycle_cv": 0.5}, {"rate": 1, "cycle_cv": 0.5})
    for found in (wl.forecast(plant, 3e5, replications=4), wl.throughput(plant)):
        (queue,) = found.growing_queues
        assert place in queue.place and queue.growth.mean == pytest.approx(1, abs=0.06) and "no limit" in found.notes[0]
    assert not wl.throughput(
        plant.replace_machine("M2", rate=2.2).replace_machine(
            "M1", rate=2.1 if "arrival_time" not in first else 9, buffer=math.inf
        )
    ).growing_queues


def test_a_sweep_changes_a_mode_and_takes_distributions_as_text(cli, tmp_path):
    jam = {"name": "jam", "mtbf": "fixed(9)", "mttr": "fixed(1)"}
    line({"rate": 1, "failure": [jam]}, time_unit="h").save(tmp_path / "plant.toml")
    vary = ["--vary", "M1/jam.mttr=x1,x11", "--vary", "M1.cycle_time=fixed(1),uniform(0.5, 0.5)"]
    table = cli("sweep", "forecast", tmp_path / "plant.toml", "--horizon", 100, *vary, "--json").json
    assert [row["parts"] for row in table["rows"]] == pytest.approx([90, 180, 45, 90])


def test_the_monitor_follows_a_whole_plant_and_does_not_alert_on_jams():
    machines = [
        FORK[0] | {"failure": [{"name": "jam", "mtbf": 2, "mttr": 0.1}]},
        FORK[1] | WEAR | {"mtbf": None},
        FORK[2],
    ]
    with wl.Monitor(wl.Plant(machines=machines), within=1, alert_failure=0.35) as monitor:
        monitor.feed("0,Wheel,0.1\n5,Wheel,2.7")
        update = monitor.update()
    assert_agrees(wl.throughput(monitor.plant, precision=0.005), update.throughput, update.stderr)
    assert [alert.name for alert in update.alerts if alert.active] == ["Frame"]


def test_a_delay_does_not_hide_in_a_batchs_cycle():
    plant = line({"cycle_time": 1, "buffer": 200, "buffer_level": 200}, {"cycle_time": 100, "batch": 50})
    found = wl.windows(plant)
    # The oven makes half a part in each unit of time. Its fifth batch, due at 400, takes the first machine 50.
    assert (found["M1"].window, found["M2"].window) == pytest.approx((350.2, 0.2), abs=0.05)


def test_a_delay_does_not_hide_in_a_conveyors_rhythm():
    plant = line({"cycle_time": 1, "buffer": 2, "transfer_time": 10}, {"cycle_time": 1})
    assert wl.windows(plant)["M1"].window == pytest.approx(0.5, abs=0.1)
    found = wl.bottleneck(plant)
    assert len(found.leaders) == 2 and "conveyors" in found.notes[-1]


def test_scrap_that_never_waits_does_not_shorten_a_flows_lead_time():
    plant = line({"rate": 1, "buffer": 50, "buffer_level": 50, "scrap": 0.5}, {"cycle_time": 4})
    assert wl.throughput(plant).lead_time == pytest.approx(200)


def test_track_is_not_aged_to_the_key_now():
    plant = line(WEAR | {"rate": 1, "mttr": 1}, time_unit="h", timezone="Europe/Berlin")
    signals = pd.DataFrame({"time": ["2026-03-02 12:00", "2026-03-02 16:00"], "M1": [0.1, 2.3]})
    plain, later = (wl.track(own, signals, band=False) for own in (plant, plant.replace(now="2026-03-03 01:00")))
    assert later.machines[0].p50.tolist() == plain.machines[0].p50.tolist() and "2026-03-02 12:00" in str(later)


def test_buffers_count_good_parts():
    plant = line(
        {"rate": 1, "cycle_cv": 1, "initial_yield": 0.8, "miss_rate": 1}, {"rate": 1, "cycle_cv": 1}, defects=True
    )
    assert_agrees(wl.Estimate((found := wl.buffers(plant, total=2)).throughput, found.stderr), 0.8 * 4 / 5)


def test_machines_that_the_feeds_leave_out_are_named():
    bench = {"rate": 1, "rework_only": True, "feeds": "M2", "buffer": 1}
    with pytest.warns(wl.DataWarning, match='nothing feeds "M1", which feeds nothing'):
        wl.forecast(line({"rate": 1, "buffer": 2}, {"rate": 1, "rework": 0.1, "rework_to": "M3"}, bench), 10)
    pair = line({"rate": 1, "rework": 0.5, "rework_to": "M2"}, {"rate": 1e3, "rework_only": True})
    assert wl.forecast(pair, 100.5).parts.mean == 100
