"""Synthetic logs, histories and lists of events as plants keep them."""

import numpy as np
import pandas as pd
import pytest
import wearline as wl

pytestmark = pytest.mark.filterwarnings("ignore::wearline.DataWarning")

STOPS = [
    ("Saw", "2026-03-13 08:00", 90),
    ("Saw", "2026-03-15 23:30", 45),
    ("Saw", "2026-03-18 09:30", 120),
    ("Mill", "2026-03-20 10:15", 30),
]


def log(header, row, *more):
    starts = [(name, pd.Timestamp(start), minutes) for name, start, minutes in STOPS]
    rows = (
        row.format(n=n, s=s, e=s + pd.Timedelta(minutes=m), m=m, h=m / 60, c=f"{m // 60}:{m % 60:02}")
        for n, s, m in starts
    )
    return "\n".join([header, *rows, *more]) + "\n"


def figures(result):
    return [(m.name, m.failures, m.mtbf and round(m.mtbf, 6), round(m.mttr, 6)) for m in result.machines]


CLEAN = log("machine,start,end", "{n},{s},{e}")
LOGS = {
    "minutes": log("Equipment,Start Time,Downtime (min)", "{n},{s},{m}"),
    "hours": log("machineID,failure_start,duration_h", "{n},{s},{h}"),
    "clock durations": log("Asset,From,Duration", "{n},{s},{c}"),
    "durations with units": log("Asset,From,Duration", "{n},{s},{m} min"),
    "a date and two clocks": log("Date,Machine,Start,End", "{s:%d/%m/%Y},{n},{s:%H:%M},{e:%H:%M}"),
    "two dates and two clocks": log(
        "Machine,Start Date,Start Time,End Date,End Time", "{n},{s:%Y%m%d},{s:%I:%M %p},{e:%Y%m%d},{e:%I:%M %p}"
    ),
    "a date, a time and minutes": log("Machine,Date,Time,Minutes", "{n},{s:%d-%b-%y},{s:%H:%M},{m}"),
    "German": log("Maschine;Beginn;Ende;Grund", "{n};{s:%d.%m.%Y %H:%M};{e:%d.%m.%Y %H:%M};Störung"),
    "a technician": log("Name,Asset,Start,End", "Fitter 1,{n},{s},{e}"),
    "a planned stop": log(
        "Machine,Start,End,Status,Reason",
        "{n},{s},{e},Closed,Belt break",
        "Saw,2026-03-16 06:00,2026-03-16 14:00,Closed,Lunch break",
    ),
    "a planned flag": log("Machine,Start,End,Planned", "{n},{s},{e},N", "Saw,2026-03-16 06:00,2026-03-16 14:00,Y"),
    "a total": log("Machine,Start,Duration (min)", "{n},{s},{m}", "Total,,285"),
    "spellings": CLEAN.replace("Saw,2026-03-15", "ＳＡＷ.,2026-03-15"),
    "cut at midnight": CLEAN.replace(
        "2026-03-16 00:15:00", "2026-03-15 23:59:59\nSaw,2026-03-16 00:00,2026-03-16 00:15"
    ),
    "cut at 24:00": CLEAN.replace("2026-03-16 00:15:00", "2026-03-15 24:00\nSaw,2026-03-16 00:00,2026-03-16 00:15"),
    "cut at a change of shift": CLEAN.replace(
        "2026-03-18 11:30:00", "2026-03-18 09:59\nSaw,2026-03-18 10:00,2026-03-18 11:30"
    ),
}


@pytest.mark.parametrize("name", LOGS)
def test_logs(write, name):
    assert figures(wl.fit_log(write("log.csv", LOGS[name]))) == figures(wl.fit_log(write("clean.csv", CLEAN)))


def test_planned_stops_are_kept_apart_unless_chosen(write):
    with pytest.warns(wl.DataWarning, match=r'kept 1 row \("Lunch break"\) apart as planned'):
        saw = wl.fit_log(path := write("log.csv", LOGS["a planned stop"]))["Saw"]
    assert (saw.failures, saw.other_stops, saw.other_stop_time) == (3, 1, 8)
    assert wl.fit_log(path, failures=["lunch break"])["Saw"].mttr == 8


@pytest.mark.parametrize("end", ["", "9999-12-31 23:59:59", "1900-01-01", "0001-01-01 00:00:00"])
def test_a_stop_that_is_still_open(write, end):
    saw = wl.fit_log(write("log.csv", CLEAN + f"Saw,2026-03-19 00:00,{end}\n"))["Saw"]
    assert (saw.down, saw.failures, saw.mttr) == (True, 4, pytest.approx(85 / 60))


def test_bare_durations_need_their_unit(write):
    with pytest.raises(wl.InputError, match='--unit-of "Duration=min"'):
        wl.fit_log(path := write("log.csv", log("Machine,Start,Duration", "{n},{s},{m}")))
    assert wl.fit_log(path, read=wl.ReadOptions(units={"Duration": "min"}))["Mill"].mttr == 0.5


def test_dates_alone_take_their_lengths_from_a_third_column(write):
    text = "start,end,downtime (h)\n2026-02-07,2026-02-07,6\n2026-02-07,2026-02-07,1\n2026-02-12,2026-02-13,20\n"
    (only,) = wl.fit_log(write("log.csv", text)).machines
    assert (only.failures, only.mttr) == (3, pytest.approx(9))


@pytest.mark.parametrize("header", ["failure", "state"])
def test_bare_failures(write, header):
    path = write("log.csv", f"time,machine,{header}\n100,A,seal\n200,A,seal\n300,A,motor\n400,A,seal\n")
    every, seals = wl.fit_log(path)["A"], wl.fit_log(path, failures=["seal"])["A"]
    assert (every.failures, every.mtbf, every.mttr, seals.failures, seals.mtbf) == (4, 100, None, 3, 150)


def test_time_in_which_a_machine_did_not_report_is_not_up_time():
    states = np.tile(["run"] * 9 + ["fault"], 10)
    times = np.arange(100.0) + 500 * (np.arange(100) > 44)
    rows = pd.DataFrame(
        {"time": [*times, 0, 2000], "machine": ["A"] * 100 + ["B"] * 2, "state": [*states, "run", "run"]}
    )
    with pytest.warns(wl.DataWarning, match='"A" did not report'):
        found = wl.fit_log(rows)["A"]
    assert (found.mtbf, found.unobserved) == (9, 2000 - 99)


@pytest.mark.parametrize("seed", range(20))
def test_time_off_shift_is_pointed_out_only_where_there_is_some(seed):
    starts = pd.Timestamp("2026-01-05") + pd.to_timedelta(np.random.default_rng(seed).exponential(5, 300).cumsum(), "h")
    around_the_clock = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(seconds=1)})
    assert not any("shift" in note for note in wl.inspect(around_the_clock, kind="log").notes)
    with pytest.warns(wl.DataWarning, match="between 2.:.. and 06:.. or on a Saturday or Sunday, .* off shift"):
        wl.fit_log(around_the_clock[(starts.hour >= 6) & (starts.hour < 22) & (starts.day_of_week < 5)])


def test_real_logs_as_saved(data, cli):
    (line,) = cli(
        "fit-log", data / "bottling_dataset.xlsx", "--sheet", "downtime_event_log", "--time-unit", "min", "--json"
    ).json["machines"]
    assert line["mttr"] == pytest.approx(5.70, abs=0.1)
    assert len(wl.fit_log(data / "PdM_failures.csv").machines) == 98
    found = wl.fit_log(data / "company_A_labelled_subset.csv", failures=["3"])
    assert found["1"].unobserved > 4.8 * 24  # It stops reporting that long before the others.
    assert found.to_dict() == wl.fit_log(data / "company_A_labelled_subset.csv").to_dict()


WIDE = pd.DataFrame({"time": range(0, 50, 10), "U1": [0, 1.2, 1.9, 3.3, 4], "U2": [0, 0.7, 1.6, 2, 3.1]})
LONG = WIDE.melt("time", var_name="unit")


@pytest.mark.parametrize(
    "form",
    [
        LONG[["time", "value"]],
        LONG.assign(unit=LONG["unit"].where(LONG["time"] == 0)),
        WIDE.assign(time=60 * WIDE["time"]).rename(columns={"time": "Time (min)"}),
    ],
    ids=["stacked", "name written once", "minutes"],
)
def test_histories(form):
    assert wl.fit(form, 9, model="plain").log_likelihood == pytest.approx(wl.fit(WIDE, 9, model="plain").log_likelihood)


def test_times_to_given_levels():
    levels = pd.DataFrame(
        {"crack length": [1, 2, 3, 4], "Specimen 1": [0, 10, 25, 31], "Specimen 2": [0, 14, 22, None]}
    )
    long = (
        levels.melt("crack length", var_name="unit", value_name="time")
        .dropna()
        .rename(columns={"crack length": "value"})
    )
    assert wl.fit(levels, 4, model="plain").drift == pytest.approx(wl.fit(long, 4, model="plain").drift)


def test_events_with_a_split_date_and_a_status():
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(np.arange(1, 41) ** 1.7, "h").round("min")
    parts = {"Year": times.year, "Month": times.month, "Day": times.day, "Time": times.strftime("%H:%M")}
    found = wl.shocks.fit(pd.DataFrame(parts | {"Result": ["NOK", "OK"] * 20}))
    assert (found.events, found.duration) == (20, pytest.approx(wl.shocks.fit(times[::2]).duration))
