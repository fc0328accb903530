"""Synthetic logs, histories and lists of events as plants keep them."""

import numpy as np
import pandas as pd
import pytest
import wearline as wl
import xlsxwriter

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
PLANNED = "Saw,2026-03-16 06:00,2026-03-16 14:00"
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

LOGS |= {
    header: log(f"{header},Fitter", "{n},{s},{e},Ann")
    for header in [
        "Asset,Down At,Back Up At",
        "ASSETNUM,ACTSTART,ACTFINISH",
        "Machine,start_utc,end_utc",
        "Machine,Stop time,Start time",
        "Machine,Failure Date,Repair Date",
        "Anlage,Störungsbeginn,Störungsende",
        "Équipement,Date de début,Date de fin",
        "设备编号,故障时间,恢复时间",
        "Makine,Başlangıç,Bitiş",
    ]
}
LOGS |= {
    header: log(f"Machine,Start,{header}", "{n},{s},{m}")
    for header in ["DT (min)", "Stop (min)", "Total Downtime (mins)", "Duração (minutos)", "停机时长(分钟)"]
}
LOGS |= {
    f"clocks like {form}": log("Date,Machine,Start,End", "{s:%Y-%m-%d},{n},{s:@},{e:@}".replace("@", form))
    for form in ["%H%M", "%H%M%S", "%H.%M", "%Hh%M"]
}
LOGS |= {
    f"planned as {planned}": log(f"Machine,Start,End,{header}", "{n},{s},{e}," + failed, f"{PLANNED},{planned}")
    for header, failed, planned in [
        ("Job Type", "Corrective", "Preventive"),
        ("Planned/Unplanned", "Unplanned", "Not scheduled"),
        ("Reason", "Cleaning pump failed", "Cleaning"),
        ("Reason", "Inspection camera", "Inspection"),
        ("Motif", "Panne", "Maintenance préventive"),
        ("停机类型", "非计划停机", "计划停机"),
        ("Description", "PM shift heard a noise", "Planned maintenance"),
        ("Type,Cause", "Breakdown,Missed PM", "Planned,Service"),
    ]
}
LOGS |= {
    "a range of clocks": log("Date,Machine,Time", "{s:%Y-%m-%d},{n},{s:%H:%M}-{e:%H:%M}"),
    "an end with no date": log("Machine,Start,End", "{n},{s},{e:%H:%M}"),
    "a split date": log("Year,Month,Day,Machine,Start,End", "{s:%Y,%m,%d},{n},{s:%H:%M},{e:%H:%M}"),
    "an end and a duration": log("Machine,End,Duration (min)", "{n},{e},{m}"),
    "a unit beside the duration": log("Equipment,Malfunct. start,Breakdown dur.,Unit", "{n},{s},{h},H"),
    "a duration in two units": log("Machine,Start,Duration (min),Duration (h)", "{n},{s},{m},{h}"),
    "closed long after": log("Asset,Created,Closed,Downtime (min)", "{n},{s},2026-04-01 00:00,{m}"),
    "a wait for the fitter": log("Asset,Failure time,Repair start,Repair end", "{n},{s},{e},{e}"),
    "a formula across midnight": log(
        "Date,Machine,Start,End,Minutes", "{s:%Y-%m-%d},{n},{s:%H:%M},{e:%H:%M},{m}"
    ).replace("00:15,45", "00:15,-1395"),
    "merged headers": log("Machine,Start,,End,\n,Date,Time,Date,Time", "{n},{s:%Y-%m-%d,%H:%M},{e:%Y-%m-%d,%H:%M}"),
    "merged headers with no names below": log("Machine,Start,,End,", "{n},{s:%Y-%m-%d,%H:%M},{e:%Y-%m-%d,%H:%M}"),
    "a number and a name": log("Machine ID,Machine Name,Start,End", "#{n},{n},{s},{e}")
    .replace("#Saw", "1")
    .replace("#Mill", "2"),
    "subtotals": log("Machine,Start,Minutes", "{n},{s},{m}", "Mill Total,,30", ",Total downtime:,285").replace(
        "Mill,", "Subtotal,,255\nMill,"
    ),
    "rows ready to fill in": log("No,Machine,Start,End,Minutes", "1,{n},{s},{e},{m}", "2,,,,0", "3,,,,0"),
    "headings": log("Date,Machine,Start,End\nWeek 11,,,", "{s:%Y-%m-%d},{n},{s:%H:%M},{e:%H:%M}"),
    "names as headings": log("Machine,Start,End\nSaw,,", ",{s},{e}").replace(
        ",2026-03-20 10:15", "Mill,,\n,2026-03-20 10:15"
    ),
    "ditto": CLEAN.replace("Saw,2026-03-15", "〃,2026-03-15"),
    "orders never begun": log("Machine,Start,End,Status", "{n},{s},{e},Closed", "Saw,,,Cancelled"),
    "the state now": log("Machine,Start,End,Machine status", "{n},{s},{e},Running"),
    "cut from 23:59 to 00:01": CLEAN.replace(
        "2026-03-16 00:15:00", "2026-03-15 23:59\nSaw,2026-03-16 00:01,2026-03-16 00:15"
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


@pytest.mark.parametrize(
    "end", ["", "ongoing", "0000-00-00 00:00:00", "9999-12-31 23:59:59", "1900-01-01", "0001-01-01 00:00:00"]
)
def test_a_stop_that_is_still_open(write, end):
    saw = wl.fit_log(write("log.csv", CLEAN + f"Saw,2026-03-19 00:00,{end}\n"))["Saw"]
    assert (saw.down, saw.failures, saw.mttr) == (True, 4, pytest.approx(85 / 60))


@pytest.mark.parametrize("cells", ["9999-12-31,69895000", ",0", ",-1106527.75", ",#VALUE!"])
def test_a_formula_gives_an_open_stop_no_length(write, cells):
    text = log("Machine,Start,End,Duration (h)", "{n},{s},{e},{h}", f"Saw,2026-03-19 00:00,{cells}")
    saw = wl.fit_log(write("log.csv", text))["Saw"]
    assert (saw.down, saw.failures, saw.mttr) == (True, 4, pytest.approx(85 / 60))


@pytest.mark.parametrize(("header", "cell"), [("Downtime (min)", "{m}"), ("Downtime", "{c}"), ("Time (min)", "{m}")])
def test_down_time_beside_a_date_is_a_length(write, header, cell):
    text = log(f"Date,Machine,{header}", "{s:%d-%b-%y},{n}," + cell, "17-Mar-26,Saw," + cell.format(m=0, c="0:00"))
    saw = wl.fit_log(write("log.csv", text))["Saw"]
    assert (saw.failures, saw.mttr) == (3, pytest.approx(85 / 60))


@pytest.mark.parametrize(
    ("text", "mttr"),
    [
        ("Start,End\n01/03/2026 08:00,01/03/2026 09:00\n12/03/2026 23:00,13/03/2026 01:00", 1.5),
        ("Start,End\n2025-10-26 02:40,2025-10-26 02:10", 0.5),
        ("Date,Start,End\n2025-10-25,23:00,04:00", 6),
        ("Date,Start,End\n2026-03-13,22:00,00:00\n2026-03-14,00:00,00:00\n2026-03-15,00:00,02:00", 28),
        ("Start,Duration (h)\n2026-03-13 13:40,0.33\n2026-03-13 14:00,1.5", 11 / 6),
        ("Date,Start,End\n2026-03-13,8,9\n2026-03-14,8,11", 2),
        ("Time,Event\n2026-03-13 07:00,Repair\n2026-03-13 08:00,Failure\n2026-03-13 10:00,Repair", 2),
    ],
)
def test_lengths_of_stops(write, text, mttr):
    (only,) = wl.fit_log(write("log.csv", text), read=wl.ReadOptions(timezone="Europe/Berlin")).machines
    assert only.mttr == pytest.approx(mttr)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (log("Name,Press,Start,End", "Ann,{n},{s},{e}"), "--column machine=NAME"),
        (log("Start,End\nMachine: Saw,", "{s},{e}"), 'line 2: "Machine: Saw" may name the machine'),
        ("Date,Start,End\n2026-03-13,8.3,9.45\n2026-03-14,7.15,11\n", "write them like 08:30"),
    ],
)
def test_logs_with_two_readings_are_refused(write, text, message):
    with pytest.raises(wl.InputError, match=message):
        wl.fit_log(write("log.csv", text))


@pytest.mark.parametrize("header", ["Assigned To", "Bearbeiter", "Issue"])
def test_people_and_problems_are_no_machines(write, header):
    assert [m.failures for m in wl.fit_log(write("log.csv", log(f"Start,End,{header}", "{s},{e},{n}"))).machines] == [4]


def test_machines_of_one_name_on_two_lines(write):
    with pytest.warns(wl.DataWarning, match='where their "Line" differs'):
        found = wl.fit_log(write("log.csv", log("Line,Machine,Start,End", "{n},Feeder,{s},{e}")))
    assert [(m.name, m.failures) for m in found.machines] == [("Mill Feeder", 1), ("Saw Feeder", 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Machine,Start,End\nSaw 1,1,2\nSaw1,3,4\n", 'kept "Saw 1", "Saw1" apart'),
        ("Date,Start,End\n2026-03-13,22:30,23:00\n2026-03-13,02:00,03:00\n", "line 3: a morning follows the evening"),
    ],
)
def test_doubts_about_a_log_are_said(write, text, message):
    with pytest.warns(wl.DataWarning, match=message):
        wl.fit_log(write("log.csv", text))


def test_a_header_that_speaks_of_failure_is_a_header(write):
    text = log("Failure date,Asset,Failure mode", "{s:%Y-%m-%d},{n},Seal")
    assert wl.fit_log(write("log.csv", text))["Saw"].failures == 3


def test_a_workbook_with_a_cover_and_merged_names(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        cover, sheet = book.add_worksheet(), book.add_worksheet()
        cover.write_row(0, 0, ["Report", "Stops"])
        cover.write_row(1, 0, ["Site", "Leeds"])
        sheet.merge_range(1, 0, 2, 0, "Saw")
        for r, row in enumerate(CLEAN.splitlines()):
            cells = row.split(",")
            sheet.write_row(r, 1, cells[1:])
            if r != 2:
                sheet.write(r, 0, cells[0])
    saw = wl.fit_log(tmp_path / "log.xlsx")["Saw"]
    assert (saw.failures, saw.mttr) == (3, pytest.approx(85 / 60))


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
