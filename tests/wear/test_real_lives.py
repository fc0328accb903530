"""Lives from records with stops, renewals, late starts, trends and survivors."""

import io

import numpy as np
import pandas as pd
import pytest
import surpyval
import wearline as wl
from support import line

WEAR = {"threshold": 10, "drift": 0.05, "drift_sd": 0.015, "volatility": 0.1}
BELT = {"weibull_scale": 1000, "weibull_shape": 3, "age": 150}
quiet = pytest.mark.filterwarnings("ignore::wearline.DataWarning")


def signals(*rows):
    return pd.DataFrame([(*row, None)[:4] for row in rows], columns=["time", "machine", "value", "event"])


def walks(starts, seed=0, power=1, step=10):
    random, frames = np.random.default_rng(seed), []
    for unit, start in enumerate(starts):
        time = np.arange(0, 3000, step)
        clock = 1000 * (time / 1000) ** power
        value = start + np.append(
            0, np.cumsum(random.normal(random.normal(0.01, 0.001) * np.diff(clock), 0.01 * np.diff(clock) ** 0.5))
        )
        end = int(np.argmax(value >= 10)) + 1 if value.max() >= 10 else len(time)
        frames.append(pd.DataFrame({"unit": unit, "time": time[:end], "value": value[:end]}))
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("cuts", [[], [2], [3], [4], [1, 2, 3, 4, 5, 6, 7]])
def test_time_down_is_no_wear_under_operation(fitted, cuts):
    keys = {"wear_model": wl.fit(walks([0] * 6), 10, model="linear")} if fitted else WEAR
    plant = line(keys, {"mtbf": 9}, failures="operation")
    paused = signals(
        (0, "M1", 0),
        (40, "M1", 0.6),
        (45, "M1", None, "down"),
        (645, "M1", None, "up"),
        (680, "M1", 1.3),
        (690, "M1", None, "down"),
        (790, "M1", None, "up"),
        (800, "M2", None, "up"),
    )
    clean = plant.observe(signals((0, "M1", 0), (40, "M1", 0.6), (80, "M1", 1.3), (100, "M2", None, "up")))
    for rows in np.split(np.arange(len(paused)), cuts):
        plant = plant.observe(paused.iloc[rows])
    assert wl.life(plant)["M1"].p50 == pytest.approx(wl.life(clean)["M1"].p50)


def test_a_mode_rests_while_its_machine_is_down_and_wear_by_time_does_not():
    modes = [{"name": "tool", "failures": "operation", **WEAR}, {"name": "seal", **WEAR}]
    rows = [(time, f"M1/{mode}", value) for mode in ("tool", "seal") for time, value in ((0, 0), (700, 5))]
    lives = wl.life(line({"failure": modes}).observe(signals(*rows, (50, "M1", None, "down"), (650, "M1", None, "up"))))
    assert lives["M1/tool"].drift == pytest.approx(0.05)
    assert lives["M1/seal"].drift < 0.02


def age_of(plant):
    return wl.life(plant)["M1"].distribution.age


def test_an_age_holds_at_the_end_of_the_first_signals_and_advances():
    plant = line(BELT, WEAR, failures="operation").observe(signals((0, "M2", 0), (100, "M2", 1)))
    assert age_of(plant) == 150
    assert age_of(plant.observe(signals((130, "M2", 2)))) == 180
    assert age_of(plant.observe(signals((110, "M1", None, "down"), (120, "M1", None, "up"), (130, "M2", 2)))) == 170
    assert age_of(plant.observe(signals((110, "M1", None, "repair"), (130, "M2", 2)))) == 20
    course = wl.track(
        line(BELT | {"rate": 1, "mttr": 1, "buffer": 1}, WEAR | {"rate": 1, "mttr": 1}),
        signals((0, "M2", 0), (100, "M2", 1)),
        band=False,
    )
    assert [lives["M1"].distribution.age for lives in course._lives] == [50, 150]


def test_an_age_advances_from_the_signals_to_a_later_present(cli, write):
    line(BELT, WEAR, time_unit="h").save(path := write("plant.toml", ""))
    readings = write("signals.csv", "time,M2\n2026-03-01 00:00,0\n2026-03-02 00:00,1\n")
    found = cli("life", path, "--signals", readings, "--now", "2026-03-04 00:00", "--json").json["machines"][0]
    assert found["p50"] == pytest.approx(wl.life(line(BELT | {"age": 198}))["M1"].p50)


def test_the_monitors_ages_hold_at_the_end_of_its_backlog(tmp_path):
    plant, path, state = line(BELT, WEAR | {"drift": 1e-5}), tmp_path / "signals.csv", tmp_path / "state"
    path.write_text("time,machine,value\n" + "".join(f"{k},M2,{k / 1e5 + k % 2 / 1e4}\n" for k in range(60_000)))
    for more, age in (("", 150), ("60099,M2,0.6\n", 250), ("", 250)):
        with path.open("a") as file:
            file.write(more)
        *_, update = wl.monitor(plant, path, follow=False, state=state)
        assert update["M1"].p50 == pytest.approx(wl.life(line(BELT | {"age": age}))["M1"].p50)


def test_an_unlogged_renewal_in_a_history_starts_another_life():
    apart = walks([0] * 9).query("value < 9")
    joined = apart.assign(unit=apart.unit // 3, time=10 * apart.groupby(apart.unit // 3).cumcount())
    with pytest.warns(wl.DataWarning, match="fell back to the new level 6 times"):
        found = wl.fit(joined, 10, model="plain")
    assert (found.units, found.drift) == (9, pytest.approx(wl.fit(apart, 10, model="plain").drift))


def test_time_down_in_a_history():
    rows = signals(
        (0, "A", 0),
        (10, "A", 1.1),
        (15, "A", None, "down"),
        (95, "A", None, "up"),
        (100, "A", 1.9),
        (110, "A", 3),
        (120, "A", 4),
    )
    assert wl.fit(rows, 10, model="plain", failures="operation").drift == pytest.approx(0.1)
    with pytest.warns(wl.DataWarning, match="--failures operation"):
        wl.fit(rows, 10, model="plain")


@pytest.mark.parametrize("model", ["auto", "similar", "age"])
def test_records_that_begin_worn_are_of_unknown_age(model):
    with pytest.warns(wl.DataWarning, match="mid-life"):
        found = wl.fit(walks([0, 0, 0, *np.linspace(3, 7, 11)]), 10, model=model)
    assert found.new_level == 0
    assert wl.life(line({"wear_model": found}))["M1"].p50 == pytest.approx(1000, rel=0.1)


@quiet
def test_the_new_level_can_be_given():
    found = wl.fit(walks(np.linspace(3, 7, 11)), 10, new_level=0)
    with pytest.warns(wl.AccuracyWarning, match="newer than any"):
        assert wl.life(line({"wear_model": found}))["M1"].p50 == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("power", [0.3, 0.5, 0.75, 2])
def test_wear_as_a_power_of_time_is_extrapolated(power):
    early = walks([0] * 12, power=power).query("time <= 300")
    model = wl.fit(early, 10)
    assert model.model == "power"
    fresh = walks([0] * 60, seed=1, power=power)
    found, lives = (
        wl.predict(model, fresh.query("time <= 300")).to_frame(),
        fresh.groupby("unit").time.max().to_numpy() - 305,
    )
    assert np.mean((found.p05 <= lives) & (lives <= found.p95)) > 0.8
    assert np.median(found.p50 / lives) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_fleet_in_which_few_have_failed(seed):
    random, frames = np.random.default_rng(seed), []
    for unit, life in enumerate(900 * random.weibull(2, 150)):
        time = np.append(np.arange(0, min(life, 401), 40), [life] * int(life < 400))
        frames.append(
            pd.DataFrame(
                {"unit": unit, "time": time, "value": np.where(time == life, 5, random.normal(1, 0.02, len(time)))}
            )
        )
    fleet = pd.concat(frames)
    plant = line({"wear_model": wl.fit(fleet[fleet.groupby("unit").time.transform("size") > 1], 5)})
    found = wl.life(plant.observe(pd.DataFrame({"time": [0, 40, 80, 120], "M1": [1, 1.01, 0.99, 1]})), within=200)
    lives = fleet.groupby("unit").time.max()
    assert found["M1"].p_fail == pytest.approx(np.mean(lives[lives > 120] < 320), abs=0.03)


def log_of(lives, reasons):
    starts = np.cumsum(np.array(lives) + 1)
    return pd.DataFrame({"start": starts, "end": starts + 1, "reason": reasons})


def test_a_planned_replacement_renews_and_other_planned_stops_do_not():
    lives = 300 * np.random.default_rng(0).weibull(3.3, 200)
    log = log_of(np.minimum(lives, 260), np.where(lives < 260, "breakdown", "planned replacement"))
    log = pd.concat([log, log.assign(start=log.start + 5, end=log.end + 4.5, reason="cleaning")])
    expected = surpyval.Weibull.fit(np.minimum(lives, 260)[1:], c=(lives >= 260)[1:] * 1).params
    with pytest.warns(wl.DataWarning, match='took "planned replacement" to leave a machine as new'):
        (found,) = wl.fit_log(log, failures="breakdown").machines
    assert [found.weibull_scale, found.weibull_shape] == pytest.approx(expected, rel=1e-3)
    assert wl.fit_log(log, failures="breakdown", renewals="none").machines[0].weibull_shape < 1.6
    assert wl.fit_log(log, failures="breakdown", renewals="cleaning").machines[0].renewals == 200


@pytest.mark.parametrize(("shape", "verdict"), [(2, "worsening"), (0.5, "improving")])
def test_a_trend_is_found_with_its_present_rate(shape, verdict):
    times = 1e4 * (np.cumsum(np.random.default_rng(1).exponential(1, 200)) / 200) ** (1 / shape)
    found = wl.fit_log(log_of(np.diff(times, prepend=0), "breakdown"), start=0)
    (machine,) = found.machines
    assert machine.trend == verdict
    assert machine.present_mtbf == pytest.approx(times[-1] / (200 * shape), abs=3 * machine.present_mtbf_stderr)
    assert machine.machine_keys()["mtbf"] == machine.present_mtbf
    assert verdict in repr(found)


@pytest.mark.parametrize("shape", [0.7, 1, 4])
def test_a_steady_machine_is_seldom_said_to_have_a_trend(shape):
    from wearline.wear._trend import trend_of

    times = np.cumsum(np.random.default_rng(0).weibull(shape, (2000, 30)), axis=1)
    assert np.mean([trend_of(own[:-1], own[-1]).p_value < 0.05 for own in times]) < 0.075


def test_a_table_of_lives_agrees_with_two_libraries():
    table = pd.DataFrame({"hours": [310, 420, 500, 640, 700, 700, 880], "censored": [0, 0, 0, 0, 1, 1, 0]})
    table = table.assign(count=[2, 1, 3, 1, 5, 2, 1], entry_age=[0, 100, 0, 300, 0, 500, 650])
    found = wl.fit_log(table)
    (own,) = found.machines
    peer = surpyval.Weibull.fit(table.hours, c=table.censored, n=table["count"], tl=table.entry_age)
    assert [own.weibull_scale, own.weibull_shape] == pytest.approx(peer.params, rel=1e-4)
    assert [own.weibull_scale_stderr, own.weibull_shape_stderr] == pytest.approx(
        [102.2306, 0.849648], rel=1e-3
    )  # lifelines 0.30.
    assert [own.weibull_shape_low, own.weibull_shape_high] == pytest.approx(peer.param_cb("beta"), rel=1e-3)
    assert (own.failures, own.running, len(found.plot().axes)) == (8, 7, 2)


@pytest.mark.parametrize(
    "text",
    [
        "unit,time,status\nA,310,failed\nB,420,failed\nC,500,failed\nD,640,failed\nE,700,running\nF,700,running",
        "life,F/S\n700,S\n310,F\n420,F\n500,F\n700,S\n640,F",
        "Age (h);Failed;Qty\n310;yes;1\n420;yes;1\n500;yes;1\n640;yes;1\n700;no;2",
        "type,cycles,state\nX,640,failed\nX,700,suspended\nX,310,failed\nX,420,failed\nX,500,failed\nX,700,suspended",
        "duration,event\n640,1\n700,0\n310,1\n420,1\n500,1\n700,0",
    ],
)
def test_tables_of_lives_as_people_write_them(write, text):
    (own,) = wl.fit_log(write("lives.csv", text)).machines
    assert [own.weibull_scale, own.weibull_shape] == pytest.approx([664.7936, 3.027137], rel=1e-5)


def test_other_ways_of_failing_censor_a_life():
    table = pd.DataFrame({"unit": list("ABCDEF"), "time": [310, 420, 500, 640, 700, 700]})
    table["status"] = ["seal"] * 4 + ["bearing", "running"]
    assert wl.fit_log(table, failures="seal").machines[0].weibull_shape == pytest.approx(3.027137)
    with pytest.raises(wl.InputError, match=r'"status" is "seal".*--failure'):
        wl.fit_log(table)


def test_a_log_of_states_is_no_table_of_lives():
    log = pd.read_csv(io.StringIO("time,state\n0,running\n10,failed\n12,running\n30,failed\n34,running"))
    assert wl.fit_log(log).machines[0].mttr == 3


@pytest.mark.filterwarnings("ignore:.*in mid-life")
def test_records_that_all_begin_worn_do_not_give_their_ages_away():
    random = np.random.default_rng(1)

    def unit(name, first, last):
        life = 800 * np.exp(random.normal(0, 0.2))
        ages = np.arange(first * life, last * life, 10)
        wear = 2 + 8 * ages / life + random.normal(0, 0.08, len(ages))
        return pd.DataFrame({"unit": name, "time": ages - ages[0], "wear": wear}), life - ages[-1]

    history = pd.concat([unit(f"U{i}", random.uniform(0.2, 0.6), 1.04)[0] for i in range(20)])
    fitted = wl.fit(history, 10, new_level=2)
    frames, left = zip(*(unit(f"T{i}", 0.4, 0.7) for i in range(60)), strict=True)
    found = wl.predict(fitted, pd.concat(frames)).to_frame()
    assert np.mean(found.p05.lt(np.array(left)) & found.p95.gt(np.array(left))) > 0.82
    with pytest.warns(wl.AccuracyWarning, match="newer than any"):
        wl.predict(fitted, unit("N", 0, 0.3)[0])
    with pytest.raises(wl.InputError, match="needs ages"):
        wl.fit(history, 10, new_level=2, model="power")


def test_lives_as_dates_or_in_two_columns():
    random, end = np.random.default_rng(0), pd.Timestamp("2026-01-01")
    ages, lives = random.integers(100, 1500, 60), np.ceil(900 * random.weibull(3, 60))
    failed, installed, serial = lives < ages, end - pd.to_timedelta(ages, "D"), [f"S{i}" for i in range(60)]
    removed = (installed + pd.to_timedelta(lives, "D")).where(failed)
    status = np.where(failed, "failed", "running")
    forms = [
        ({"Life (d)": np.minimum(lives, ages), "Status": status}, {}),
        ({"Life (d)": np.minimum(lives, ages), "In service": 1 * ~failed}, {}),
        ({"Install date": installed, "Failure date": removed}, {"end": "2026-01-01"}),
        ({"Installed": installed, "Removed": removed.fillna(end), "Status": status}, {}),
        ({"Days at failure": np.where(failed, lives, np.nan), "Current days": np.where(failed, np.nan, ages)}, {}),
    ]
    fits = [
        wl.fit_log(pd.DataFrame({"Serial": serial} | own), time_unit="d", **keys).machines[0] for own, keys in forms
    ]
    assert [fit.weibull_scale for fit in fits] == pytest.approx([fits[0].weibull_scale] * 5)
    assert fits[0].weibull_scale == pytest.approx(900, rel=0.15)


def test_lives_between_a_spreadsheets_day_numbers():
    installed = np.arange(44600, 45200, 20)
    removed = installed + np.ceil(400 * np.random.default_rng(0).weibull(3, 30)).astype(int)

    def scale(table, **keys):
        return wl.fit_log(pd.DataFrame(table | {"Status": "failed"}), time_unit="h", **keys).machines[0].weibull_scale

    hours = scale({"Life (d)": removed - installed})
    assert scale({"Install date": installed, "Removal date": removed}) == pytest.approx(hours)
    unclear = {"Installed": installed, "Removed": removed}
    assert scale(unclear, read=wl.ReadOptions(date_order="serial")) == pytest.approx(hours)
    with pytest.warns(wl.DataWarning, match="Installed"):
        assert scale(unclear | {"Life (d)": removed - installed}) == pytest.approx(hours)
    with pytest.raises(wl.InputError, match='"Installed" holds numbers like 44600'):
        scale(unclear)


def test_a_blank_status_column_does_not_make_every_unit_a_survivor():
    with pytest.raises(wl.InputError, match="the status is missing"):
        wl.fit_log(pd.DataFrame({"Life (h)": [120, 340, 95, 410], "Status": None}))


def test_an_hour_meters_readings_are_not_taken_for_dates():
    on = np.arange(44600, 45200, 20)
    off = on + np.ceil(400 * np.random.default_rng(0).weibull(3, 30))

    def scale(table, end=None, **read):
        table = pd.DataFrame(table | {"Status": ["running"] + ["failed"] * 29})
        return wl.fit_log(table, end=end, read=wl.ReadOptions(**read)).machines[0].weibull_scale

    hours = pytest.approx(scale({"Life (h)": off - on}))
    assert scale({"On (h)": on, "Off (h)": off}, columns={"installed": "On (h)", "removed": "Off (h)"}) == hours
    assert scale({"Installed": on, "Removed": off}, date_order="numbers") == hours
    with pytest.warns(wl.DataWarning, match="did not use"):
        assert scale({"Serial": [f"S{i}" for i in on], "Installed": on, "Removed": off, "Hours": off - on}) == hours

    off[0] = 46000
    still_on = {"Installed": on, "Removed": np.append(np.nan, off[1:])}
    assert scale(still_on, end=46000, date_order="numbers") == pytest.approx(scale({"Life (h)": off - on}))
    with pytest.warns(wl.DataWarning, match=f"{off[1:].max():g} h; give --end"):
        scale(still_on, date_order="numbers")
