"""Shifts, counted by hand."""

import pandas as pd
import pytest
import wearline as wl
from support import line

NIGHTS = {"shifts": "Mon-Fri 22:00-06:00", "breaks": "02:00-02:30", "time_unit": "h"}


def made(plant, horizon):
    return wl.forecast(plant, horizon, replications=2).parts.mean


@pytest.mark.parametrize("material", ["flow", "parts"])
def test_a_night_shift_over_a_weekend_with_a_break(material):
    plant = line({"rate": 10}, material=material, now="2026-03-06 23:00", **NIGHTS)  # A Friday.
    # Friday's shift runs until Saturday 06:00, less the break. The next begins on Monday at 22:00, 71 h from now.
    assert [made(plant, hours) for hours in (3, 3.5, 7, 71, 72, 79)] == pytest.approx([30, 30, 65, 65, 75, 140])
    found = wl.forecast(plant, 79, target=65, replications=2)
    assert (found.until, found.target_time.p50_date) == ("2026-03-10 06:00", "2026-03-07 06:00")
    assert found["M1"].off == pytest.approx(65 / 79)
    assert wl.forecast(plant, 79, target=70, replications=2).target_time.p50 == pytest.approx(71.5)
    assert made(plant.replace(holidays="2026-03-09"), 95) == pytest.approx(65)  # The shift belongs to Monday.
    assert made(plant.replace(holidays="2026-03-07"), 7) == pytest.approx(65)
    assert wl.throughput(plant).throughput == pytest.approx(10 * 37.5 / 168)


def test_with_no_date_time_begins_with_the_weeks_first_shift():
    plant = line({"rate": 10}, holidays="2026-03-09", **NIGHTS)
    assert [made(plant, hours) for hours in (4, 24, 168, 169)] == pytest.approx([40, 75, 375, 385])
    assert "holidays are left out" in " ".join(wl.forecast(plant, 1, replications=2).notes)


@pytest.mark.parametrize(("material", "per_day"), [("flow", 50), ("parts", 51)])
def test_two_machines_on_different_shifts(material, per_day):
    """Only what the buffer holds passes to the evening, and the whole part that the first hands on as shifts change."""
    early, late = {"rate": 10, "buffer": 50, "shifts": "daily 06:00-14:00"}, {"rate": 20, "shifts": "daily 14:00-22:00"}
    plant = line(early, late, time_unit="h", material=material)
    assert [made(plant, hours) for hours in (8, 9, 24, 48)] == pytest.approx([0, 20, per_day, 2 * per_day])
    assert wl.throughput(plant).throughput == pytest.approx(per_day / 24)


@pytest.mark.parametrize(("now", "hours"), [("2026-03-28 12:00", 7), ("2026-10-24 12:00", 9), ("2026-06-06 12:00", 8)])
def test_a_change_of_clocks(now, hours):
    plant = line({"rate": 10}, shifts="daily 22:00-06:00", timezone="Europe/Berlin", now=now, time_unit="h")
    found = wl.forecast(plant, 24, target=10 * hours, replications=2)
    assert found.parts.mean == pytest.approx(10 * hours)
    assert found.target_time.p50_date.endswith(" 06:00")


@pytest.mark.parametrize("now", ["2026-03-02T13:00:00+01:00", "2026-03-02 13:00 -05:00", "23.03.2026 13:00 CET"])
def test_with_no_timezone_the_shifts_are_on_the_clock_of_now(now):
    assert made(line({"rate": 1}, shifts="Mon 06:00-14:00", now=now, time_unit="h"), 8) == pytest.approx(1)


def test_repairs_pause_off_shift_unless_they_have_their_own():
    machine = {"rate": 1, "mtbf": 1e9, "mttr": "fixed(10)", "down": True}
    plant = line(machine, shifts="daily 06:00-14:00", time_unit="h")
    assert made(plant, 32) == pytest.approx(6)
    assert made(plant.replace(repair_shifts="always"), 32) == pytest.approx(8)


def test_an_operator_serves_machines_on_different_shifts():
    team = {"rate": 1 / 3, "team": "Solo", "team_size": 1}
    first, second = {"shifts": "daily 06:00-14:00", "buffer": 9, "buffer_level": 5}, {"shifts": "daily 14:00-22:00"}
    found = wl.forecast(line(team | first, team | second, time_unit="h"), 16, replications=2)
    assert (found.parts.mean, found.teams[0].load.mean) == pytest.approx((2, 1))


def test_lives_pass_only_on_shift_and_answers_are_on_the_clock():
    machine = {"weibull_scale": 20, "weibull_shape": 1e4, "age": 2}
    plant = line(machine, shifts="Mon-Fri 06:00-14:00", now="2026-03-05 10:00", time_unit="h")  # A Thursday.
    life = wl.life(plant, within=96)["M1"]
    assert (life.p50_date, life.p_fail) == ("2026-03-09 12:00", 0)  # 4 h on Thursday, 8 on Friday, 6 on Monday.


def test_the_age_goes_on_from_the_key_now(cli, tmp_path):
    machine = {"weibull_scale": 20, "weibull_shape": 1e4, "age": 2}
    line(machine, shifts="Mon-Fri 06:00-14:00", now="2026-03-05 10:00", time_unit="h").save(tmp_path / "plant.toml")
    for now in ("2026-03-07 10:00", "2026-03-01 10:00"):
        found = cli("life", tmp_path / "plant.toml", "--now", now, "--json").json
        assert (found["now"], found["machines"][0]["p50_date"]) == (max(now, "2026-03-05 10:00"), "2026-03-09 12:00")


def test_a_weekend_does_not_dilute_the_drift():
    wear = {"threshold": 10, "drift": 0.05, "drift_sd": 1, "volatility": 1e-3}
    signals = pd.DataFrame({"time": ["2026-03-06 06:00", "2026-03-09 14:00"], "M1": [1, 2.6]})
    plant = line(wear, shifts="Mon-Fri 06:00-14:00", timezone="America/Chicago", time_unit="h").observe(signals)
    found = wl.life(plant)
    assert (found.now, found["M1"].drift) == ("2026-03-09 14:00", pytest.approx(0.1))
    assert found["M1"].p50_date == "2026-03-23 08:00"  # 74 h on shift.


def test_a_machine_has_worn_since_its_last_reading():
    wear = {"threshold": 10, "drift": 0.05, "volatility": 0.01}
    signals = pd.DataFrame({"time": [0, 80], "machine": ["M1", "M2"], "value": [5, 5]})
    plant = line(wear | {"rate": 1, "mttr": 1e9, "buffer": 0}, wear | {"rate": 1, "mttr": 1}).observe(signals)
    lives, forecast = wl.life(plant), wl.forecast(plant, 50)
    assert all('last reading of "M1" is old' in " ".join(found.notes) for found in (lives, forecast))
    assert (lives["M1"].p50, lives["M2"].p50, forecast.parts.mean) == pytest.approx((20, 100, 20), abs=0.1)


def test_a_log_counts_scheduled_time():
    days = pd.bdate_range("2026-03-02", periods=20)
    log = pd.DataFrame({"start": days + pd.Timedelta("13h"), "end": days + pd.offsets.BDay() + pd.Timedelta("7h")})
    found = wl.fit_log(log, shifts="Mon-Fri 06:00-14:00").machines[0]
    assert (found.mtbf, found.mttr) == pytest.approx((6, 2))
    with pytest.warns(wl.DataWarning, match="20 of 20 failures begin off shift"):
        wl.fit_log(log, shifts="Mon-Fri 05:00-12:00")


def test_a_wear_model_counts_scheduled_time():
    times = (
        pd.bdate_range("2026-03-02", periods=30).to_numpy()[:, None] + pd.to_timedelta([6, 10], "h").to_numpy()
    ).ravel()
    rows = [(unit, time, 0.2 * k + 0.01 * (k * unit % 3)) for unit in (1, 2, 3) for k, time in enumerate(times)]
    history = pd.DataFrame(rows, columns=["unit", "time", "value"])
    assert wl.fit(history, 10, model="plain", shifts="Mon-Fri 06:00-14:00").drift == pytest.approx(0.05, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shifts": "Mon-Fry 06:00-14:00"}, '"fry" is no day'),
        ({"shifts": "Mon-Fri"}, "must end in hours"),
        ({"shifts": "Mon 06:00-25:00"}, "no time of day"),
        ({"holidays": "03/04/26"}, "only one way"),
        ({"timezone": "Europe/Berlinn"}, "no such zone"),
        ({"shifts": "Mon 06:00-07:00", "breaks": "05:00-08:00"}, "leave nothing"),
        ({"shifts": "Mon 06:00-07:00", "time_unit": None}, "time_unit is missing"),
        ({"now": "2026-03-29 02:30", "timezone": "Europe/Berlin"}, "skipped"),
    ],
)
def test_bad_calendars_are_refused(keys, message):
    with pytest.raises(wl.InputError, match=message):
        made(line({"rate": 1}, **{"time_unit": "h"} | keys), 1)
