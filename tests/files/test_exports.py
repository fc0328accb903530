"""Synthetic signals as historians export them. Each must give the clean table's plant, in a batch and streamed."""

import gzip
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import wearline as wl
import xlsxwriter
from support import WEAR, line

KEYS = {"threshold": 10, "drift": 0.05, "drift_sd": 0.01, "volatility": 0.12}
PLANT = line(KEYS | {"name": "Lathe"}, KEYS | {"name": "Grinder"}, time_unit="h")
TAGGED = PLANT.replace(machines=[machine.replace(signal="Vib") for machine in PLANT.machines])
TIMES = pd.date_range("2026-03-11 06:00", periods=5, freq="23h")
VALUES = {"Lathe": [0.1, 1.25, 2.5, 3.75, 4.5], "Grinder": [0.2, 1.5, 2.25, 3.5, 5.125]}
ROWS = [(time, name, VALUES[name][i]) for i, time in enumerate(TIMES) for name in VALUES]
LATER = TIMES[-1] + pd.Timedelta(hours=1)


def health(plant):
    return [value for m in plant.machines for value in (m.level, m.first_level, m.last_time - m.first_time)]


EXPECTED = [4.5, 0.1, 92, 5.125, 0.2, 92]


def tall(header, row, *more):
    return "\n".join([header, *(row.format(t=t, n=n, v=v, ms=t.value // 10**6) for t, n, v in ROWS), *more]) + "\n"


def wide(header, row, *more):
    cells = zip(TIMES, *VALUES.values(), strict=True)
    return "\n".join([header, *(row.format(t=t, a=a, b=b, ms=t.value // 10**6) for t, a, b in cells), *more]) + "\n"


EXPORTS = {
    "PI": tall("Tag,Timestamp,Value", "{n},{t:%d-%b-%y %H:%M:%S},{v}", f"Lathe,{LATER:%d-%b-%y %H:%M:%S},Bad Input"),
    "PI DataLink": wide("Timestamp,Lathe,Timestamp,Grinder", "{t},{a},{t},{b}"),
    "Ignition": tall(
        "tagpath,value,quality,t_stamp",
        "[default]L1/{n}/Vib,{v},192,{ms}",
        f"[default]L1/Lathe/Vib,0,0,{LATER.value // 10**6}",
    ),
    "Ignition wide": wide("t_stamp,L1/Lathe/Vib,L1/Lathe/Temp,L1/Grinder/Vib", "{t},{a},61.5,{b}"),
    "Wonderware": tall(
        "DateTime,TagName,Value,vValue,Quality,QualityDetail",
        "{t}.0000000,{n},{v},{v},0,192",
        f"{LATER},Lathe,0,0,1,24",
    ),
    "WinCC": tall(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        '"{n}";"{t:%d.%m.%Y %H:%M:%S}";{v};1;46092250000',
        f'"$RT_OFF$";"{LATER:%d.%m.%Y %H:%M:%S}";0;2;46092250000',
    )
    .replace(".1;", ",1;")
    .replace(".2;", ",2;")
    .replace(".25;", ",25;")
    .replace(".5;", ",5;")
    .replace(".75;", ",75;")
    .replace(".125;", ",125;"),
    "WinCC trend": wide(
        "Lathe Time;Lathe ValueY;Grinder Time;Grinder ValueY",
        "{t:%m/%d/%Y %I:%M:%S %p};{a};{t:%m/%d/%Y %I:%M:%S %p};{b}",
    ),
    "InfluxDB": "#group,false,false,false,false,true,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,double,string,string,string\n#default,_result,,,,,,\n"
    + tall(",result,table,_time,_value,_field,_measurement,machine", ",,0,{t:%Y-%m-%dT%H:%M:%SZ},{v},Vib,wear,{n}"),
    "Grafana": "sep=,\n" + wide('"Time","Lathe","Grinder"', "{t},{a} mm/s,{b} mm/s", f"{LATER},undefined,#N/A"),
    "Grafana series": tall("Series;Time;Value", '"{n}";{t:%Y-%m-%dT%H:%M:%S}+00:00;{v}'),
    "OPC UA": tall(
        "NodeId,SourceTimestamp,Value,StatusCode", "ns=2;s={n}.Vib,{t},{v},0", f"ns=2;s=Lathe.Vib,{LATER},0,2147483648"
    ),
    "quality beside each": wide(
        "Time,Lathe,Lathe Quality,Grinder,Grinder Quality", "{t},{a},Good,{b},Good", f"{LATER},0,Bad,0,Uncertain"
    ),
    "two measures": tall("time,machine,signal,value,unit", "{t},{n},Vib,{v},mm/s", f"{LATER},Lathe,Temp,61,°C"),
    "a total": wide("Time,Lathe (mm),Grinder [mm]", "{t},{a},{b}", "Average,2.42,2.5", "Max,4.5,5.125"),
    "a footer": tall("time,machine,value", "{t},{n},{v}", "", "(10 rows affected)"),
    "error cells": wide("Time,Lathe,Grinder", "{t},{a},{b}", f"{LATER},#DIV/0!,#VALUE!"),
    "name written once": "machine,time,value\n"
    + "".join(f"{name if i == 0 else ''},{t},{VALUES[name][i]}\n" for name in VALUES for i, t in enumerate(TIMES)),
    "1970 and 2099": tall(
        "time,machine,value", "{t},{n},{v}", "1970-01-01 00:00:05,Lathe,4", "2099-01-01 00:00,Grinder,6"
    ),
    "years 1, 1601 and 9999": tall(
        "time,machine,value", "{t},{n},{v}", *(f"{y}-01-01 00:00:00,Lathe,4" for y in ("0001", 1601, 9999))
    ),
    "a wrong clock first": tall("time,machine,value\n2099-01-01 00:00,Grinder,6", "{t},{n},{v}"),
}

EXPORTS |= {
    "PI flags": tall(
        "Name,Timestamp,Value,Good,Questionable", "{n},{t},{v},True,False", f"Lathe,{LATER},4.9,True,True"
    ),
    "PI status codes": tall("tag,time,value,status", "{n},{t},{v},0", f"Lathe,{LATER},4.9,-255"),
    "PI DataLink with counts": wide("Lathe,,Grinder,\nNumber of Values:,5,Number of Values:,5", "{t},{a},{t},{b}"),
    "Ignition dataset": wide("#NAMES\nt_stamp,Lathe,Grinder\n#TYPES\ndate,D,D\n#ROWS,5", "{t},{a},{b}"),
    "WinCC archive": tall("ValueName;Timestamp;RealValue;Quality", "{n};{t};{v};0x80", f"Lathe;{LATER};4.9;0x4C"),
    "InfluxDB 1": tall("name,tags,time,value", "wear,machine={n}.Vib,{ms}000000,{v}"),
    "tags that end in PV": tall("Tag,Time,Value", "L1_{n}_VIB.PV,{t},{v}", f"L1_LATHE_TEMP.PV,{LATER},61"),
    "a column for each measure": tall("No,Time,Machine,Vib,Temp", "7,{t},{n},{v},61"),
    "a row's number": tall("Record,Time,Machine,Vibration RMS", "7,{t},{n},{v}"),
    "a line beside the machines": wide("Time,Line,Lathe,Grinder", "{t},L1,{a},{b}"),
    "a line beside the tags": wide("Time,Line,Lathe Vib,Grinder Vib", "{t},L1,{a},{b}"),
    "a state beside each": wide("Time,Lathe,Lathe_Status,Grinder,Grinder_Status", "{t},{a},Running,{b},Running"),
    "merged names": wide(
        ",Lathe,,Grinder,\nTimestamp,Value,Quality,Value,Quality", "{t},{a},Good,{b},Good", f"{LATER},4.9,Bad,6,Bad"
    ),
    "merged measures": wide("Time,Lathe,,Grinder,\n,Vib,Temp,Vib,Temp", "{t},{a},61,{b},55"),
    "descriptions": wide("Tag,Lathe,Grinder\nDescription,Spindle,Wheel\nUnits,mm/s,mm/s", "{t},{a},{b}"),
    "a title of two cells": wide("Line 1,Vibration\nTime,Lathe,Grinder", "{t},{a},{b}"),
    "a comma after each row": tall("Time,Machine,Value", "{t},{n},{v},"),
    "statistics and a footer": wide(
        "Time,Lathe,Grinder", "{t},{a},{b}", ",12.1,12.575", "Std. Dev.,1.8,1.9", ",,Page 1 of 1", "END"
    ),
    "UTC and local time": tall("Time (UTC),Time (local),Tag,Value", "{t},{t:%Y-%m-%d} 00:00,{n},{v}"),
    "a unit in two spellings": tall("Tag,Time,Value,Unit", "{n},{t},{v},mm/s").replace("4.5,mm/s", "4.5,MM/S"),
    "plain readings as events": tall("time,machine,value,event", "{t},{n},{v},reading"),
    "the largest float": tall("time,machine,value", "{t},{n},{v}", f"{LATER},Lathe,-1.7976931348623157e308"),
    "clocks never set": tall("time,machine,value", "{t},{n},{v}", "0000-00-00 00:00:00,Lathe,4", "1990-01-01,Lathe,4"),
}
EXPORTS |= {
    f"quality as {name} {bad}": tall(f"Time,Tag,Value,{name}", "{t},{n},{v}," + good, f"{LATER},Lathe,4.9,{bad}")
    for name, good, bad in [
        ("DataQuality", "Good", "Bad"),
        ("State", "OK", "Bad"),
        ("Flag", "", "Bad"),
        ("Status", "OK", "Sensor fault"),
        ("Qualité", "Bonne", "Mauvaise"),
        ("Quality", "192 (Good)", "0 (Bad)"),
    ]
}
EXPORTS |= {
    f"{text} for a reading": tall("time,machine,value", "{t},{n},{v}", f"{LATER},Lathe,{text}")
    for text in ("-1.#IND", "(null)", "***", "No Events")
}


def streamed(plant, path, **options):
    with wl.Monitor(plant, on_problem=lambda text: None, read=wl.ReadOptions(**options)) as monitor:
        list(monitor.run(path, follow=False))
        return monitor.plant


pytestmark = pytest.mark.filterwarnings("ignore::wearline.DataWarning")


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(write, name):
    path = write("export.csv", EXPORTS[name])
    assert health(TAGGED.observe(path)) == pytest.approx(EXPECTED)
    assert health(streamed(TAGGED, path)) == pytest.approx(EXPECTED)


def test_whatever_is_left_out_is_named_and_counted(write):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        TAGGED.observe(write("export.csv", EXPORTS["two measures"] + f"{LATER},Oven,Temp,200,°C\n"))
    assert 'skipped 2 rows of 2 tags of no machine: "Lathe.Temp", "Oven.Temp"' in str(caught[0].message)


@pytest.mark.parametrize("name", ["two measures", "Ignition wide"])
def test_two_tags_for_one_machine_need_its_signal(write, name):
    for read in (PLANT.observe, lambda path: streamed(PLANT, path)):
        with pytest.raises(wl.InputError, match=r'more than one tag could be the signal of "Lathe".*signal = '):
            read(write("export.csv", EXPORTS[name]))


def test_the_only_tag_that_names_a_machine_is_taken_with_a_word(write):
    with pytest.warns(wl.DataWarning, match='signal = "ns=2;s=Lathe.Vib"'):
        assert health(PLANT.observe(write("export.csv", EXPORTS["OPC UA"]))) == pytest.approx(EXPECTED)


def test_a_sister_machine_is_no_slip_and_takes_no_readings(write):
    plant = line(WEAR | {"name": "Press 1"})
    assert (
        plant.observe(write("s.csv", "time,tag,value\n0,Press 1,1\n1,Press 2,2\n1,Press 12,3\n"))["Press 1"].level == 1
    )


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (tall("time,machine,value,quality", "{t},{n},{v},1", f"{LATER},Lathe,0,0"), "--good", {"good": ["1"]}),
        (tall("time,machine,value", "{t},{n},{v}", f"{LATER},Lathe,OFF"), "--missing", {"missing": ["off"]}),
        (tall("time,machine,min,avg", "{t},{n},0,{v}"), "--column value=NAME", {"columns": {"value": "avg"}}),
        (tall("time,machine,value", "{t},{n},{v}", f"{LATER},Lath,9"), "--ignore", {"ignore": ["Lath"]}),
    ],
)
def test_a_refusal_names_the_option_that_decides(write, text, message, options):
    with pytest.raises(wl.InputError, match=message):
        PLANT.observe(write("export.csv", text))
    assert health(PLANT.observe(write("export.csv", text), read=wl.ReadOptions(**options))) == pytest.approx(EXPECTED)


def test_a_signal_in_two_units_is_refused(write):
    with pytest.raises(wl.InputError, match=r'line 12: this reading is in "µm", but earlier ones .* "mm"'):
        PLANT.observe(write("export.csv", tall("time,machine,value", "{t},{n},{v} mm", f"{LATER},Lathe,4600 µm")))


def test_a_file_with_no_readings_says_so(write):
    for text in ("time,machine,value\n", f"time,machine,value,quality\n{LATER},Lathe,1,Bad\n"):
        with pytest.warns(wl.DataWarning, match="no readings"):
            assert PLANT.observe(write("export.csv", text)) == PLANT


def test_compressed_files_and_a_hidden_first_sheet(write, tmp_path):
    text, archive = tall("time,machine,value", "{t},{n},{v}"), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as own:
        own.writestr("export.csv", text)
    with xlsxwriter.Workbook(tmp_path / "export.xlsx") as book:
        hidden, shown = book.add_worksheet(), book.add_worksheet()
        for r, row in enumerate(text.splitlines()):
            hidden.write_row(r, 0, ["a", "b"])
            shown.write_row(r, 0, row.split(","))
        shown.activate()
        hidden.hide()
    for path in (
        write("a.csv.gz", gzip.compress(text.encode())),
        write("a.zip", archive.getvalue()),
        tmp_path / "export.xlsx",
    ):
        assert health(PLANT.observe(path)) == health(streamed(PLANT, path)) == pytest.approx(EXPECTED)
    with pytest.raises(wl.InputError, match="damaged or cut short"):
        PLANT.observe(write("cut.csv.gz", gzip.compress(text.encode())[:-12]))


def test_a_frame_of_strings_with_missing_values():
    frame = pd.DataFrame([*ROWS, (LATER, "Lathe", None), (None, None, None)], columns=["time", "machine", "value"])
    assert health(PLANT.observe(frame.astype("string"))) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("车床", "gbk"), ("铣", "gbk"), ("Frézka č", "cp1250"), ("Łóżko", "cp1250"), ("Säge", "utf-16")],
)
def test_short_names_in_other_encodings(write, name, encoding):
    plant, path = (
        line(WEAR | {"name": name}),
        write("s.csv", f"time,machine,value\n0,{name},1\n1,{name},2\n".encode(encoding)),
    )
    assert plant.observe(path)[name].level == streamed(plant, path)[name].level == 2


@pytest.mark.parametrize(
    ("name", "encoding"), [("车床", "gbk"), ("Łuparka", "cp1250"), ("Řezačka", "cp1250"), ("Fräse", "cp1252")]
)
def test_short_names_with_no_plant_to_go_by(write, name, encoding):
    assert wl.fit_log(write("log.csv", f"machine,start,end\n{name},1,2\n".encode(encoding))).machines[0].name == name


def test_the_hour_that_comes_twice(write):
    clocks = ["01:40", "02:10", "02:40", "02:10", "02:40", "03:10"]
    path = write("s.csv", "time,Lathe\n" + "".join(f"25.10.2026 {clock},{i / 10}\n" for i, clock in enumerate(clocks)))
    for plant in (
        PLANT.observe(path, read=wl.ReadOptions(timezone="Europe/Berlin")),
        streamed(PLANT, path, timezone="Europe/Berlin"),
    ):
        assert (plant["Lathe"].last_time - plant["Lathe"].first_time, plant["Lathe"].sensor_state[2:5]) == (
            pytest.approx(2.5),
            (0.5, 0.4, 0.3),
        )


def test_a_date_written_once_holds_for_the_rows_below(write):
    path = write("s.csv", "Date,Time,Lathe\n2026-03-11,06:00,0.1\n,14:00,0.5\n2026-03-12,06:00,1.5\n,14:00,2\n")
    for plant in (PLANT.observe(path), streamed(PLANT, path)):
        assert (plant["Lathe"].level, plant["Lathe"].last_time - plant["Lathe"].first_time) == (2, 32)


def test_times_of_day_across_midnight_need_a_date(write):
    with pytest.raises(wl.InputError, match="line 4: the times of day pass midnight"):
        PLANT.observe(write("s.csv", "Time,Lathe\n22:00,0.1\n23:00,0.2\n00:00,0.3\n01:00,0.4\n"))


def test_a_time_in_an_unknown_unit_is_pointed_out(write):
    with pytest.warns(wl.DataWarning, match='"shifts" in "Time .shifts." is no unit of time'):
        PLANT.observe(write("s.csv", "Time (shifts),Lathe\n1,0.1\n2,0.2\n"))


def test_a_column_that_begins_blank_is_named_when_left_out(write):
    rows = "".join(f"{i},Lathe,{i / 100},\n" for i in range(400))
    with pytest.warns(wl.DataWarning, match='did not use the column "Mark"'):
        PLANT.observe(write("s.csv", f"time,machine,value,Mark\n{rows}400,Lathe,4,suspect\n"))


def serial(time):
    return (time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def since_first(unit):
    return lambda time: [(time - TIMES[0]) / pd.Timedelta(1, unit)]


def spelt(*forms):
    return lambda time: [time.strftime(form) for form in forms]


TIME_FORMS = [
    (["time"], spelt("%Y-%m-%d %H:%M:%S")),
    (["Timestamp"], spelt("%d/%m/%Y %H:%M")),
    (["DateTime"], spelt("%m/%d/%y %I:%M %p")),
    (["Zeit"], spelt("%d.%m.%Y %H:%M")),
    (["time"], spelt("%d-%b-%y %H:%M:%S")),
    (["time"], spelt("%a, %d %B %Y %H:%M GMT")),
    (["time"], spelt("%Y%m%d%H%M%S")),
    (["time"], spelt("%Y/%m/%d %H:%M")),
    (["time"], lambda time: [time.tz_localize("UTC").tz_convert("Asia/Kolkata").isoformat()]),
    (["Date", "Time"], spelt("%d/%m/%Y", "%H:%M")),
    (["Date", "Time"], spelt("%Y%m%d", "%H:%M:%S")),
    (["Year", "Month", "Day", "Hour"], spelt("%Y", "%m", "%d", "%H")),
    (["ts"], lambda time: [time.value // 10**9]),
    (["timestamp_ms"], lambda time: [time.value // 10**6]),
    (["time"], lambda time: [time.value]),
    (["Date"], lambda time: [round(serial(time), 8)]),
    (["time"], lambda time: [round(serial(time), 8)]),
    (["Time (s)"], since_first("s")),
    (["time_min"], since_first("min")),
    (["Elapsed [d]"], since_first("D")),
    (["time"], lambda time: [f"{since_first('h')(time)[0]:.0f}:00:00"]),
    (["time"], lambda time: [f"{since_first('min')(time)[0]:.0f} min"]),
    (["Time (minutes since start)"], since_first("min")),
    (["seconds_since_start"], since_first("s")),
    (["Time", "Time unit"], lambda time: [*since_first("min")(time), "min"]),
    (["time"], spelt("%Y%m%d%H")),
    (["time"], spelt("%H:%M:%S %d/%m/%Y")),
    (["time"], spelt("%b %d, %Y @ %H:%M:%S.000")),
    (["time"], spelt("DT#%Y-%m-%d-%H:%M:%S")),
    (["time"], spelt("%Y-%m-%d_%H-%M-%S")),
    (["time"], spelt("%Y-%m-%d %H:%M Europe/Berlin")),
    (["time"], spelt("%Y-%m-%d %H:%M CST")),
    (["时间"], lambda time: [f"{time.year}年{time.month}月{time.day}日 上午{time.hour}时00分"]),
    (["Date", "Time"], spelt("%Y%m%d", "%H%M%S")),
    (["Date", "Hour"], spelt("%Y-%m-%d", "%H")),
]


def random_export(seed):
    """One table, in a random layout, time format, separator, decimal mark, letter case and encoding."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    (time_names, write_time), separator = TIME_FORMS[seed % len(TIME_FORMS)], pick(",", ";", "\t", "|")
    unit, has_comma = pick("", "", " mm/s"), separator != "," and pick(True, False)
    if pick(True, False):
        names = [*time_names, *(name + pick("", " (mm/s)") for name in VALUES), "Ambient"]
        rows = [[*write_time(time), *(own[i] for own in VALUES.values()), 21.5] for i, time in enumerate(TIMES)]
    else:
        names = [*time_names, pick("machine", "Tag", "Asset ID"), pick("value", "Reading"), "Quality"]
        ordered = pick(ROWS, sorted(ROWS, key=lambda row: row[1]))
        rows = [[*write_time(time), name, f"{value}{unit}", "Good"] for time, name, value in ordered]
        rows.append([*write_time(LATER), "Lathe", 0, "Bad"])
        order = [*range(len(time_names)), *(len(time_names) + random.permutation(3))]
        order = pick(order, order[len(time_names) :] + order[: len(time_names)])
        names, rows = [names[i] for i in order], [[row[i] for i in order] for row in rows]

    def cell(value):
        text = str(value)
        if has_comma and (isinstance(value, float) or text.removesuffix(unit or "x").replace(".", "", 1).isdecimal()):
            text = text.replace(".", ",")
        return f'"{text}"' if separator in text else text

    lines = [
        separator.join(map(pick(str, str.upper, str.lower), names)),
        *(separator.join(map(cell, row)) for row in rows),
    ]
    return (pick("", "Export of line 4\n\n") + pick("\n", "\r\n").join(lines) + "\n").encode(
        pick("utf-8", "utf-8-sig", "utf-16")
    )


@pytest.mark.parametrize("seed", range(8 * len(TIME_FORMS)))
def test_one_table_gives_one_answer_however_it_is_written(write, seed):
    path = write("export.csv", data := random_export(seed))
    assert health(PLANT.observe(path)) == pytest.approx(EXPECTED, abs=1e-4)
    assert streamed(PLANT, path) == PLANT.observe(path)
    assert health(streamed(PLANT, io.BytesIO(data))) == pytest.approx(EXPECTED, abs=1e-4)


def test_the_monitor_asks_what_a_batch_asks(write, cli, tmp_path):
    PLANT.save(tmp_path / "line.toml")
    for text, option in {
        'time,Lathe\n1,"1,234"\n': "--decimal",
        "time,Lathe\n46091.3,1\n": "--date-order",
        "time,Lathe\n03/04/26,1\n": "--date-order",
    }.items():
        done = cli("monitor", tmp_path / "line.toml", "--signals", write("s.csv", text), "--no-follow")
        assert done.code == 2 and option in done.err
    assert "is unknown" in cli("monitor", tmp_path / "line.toml", "--encoding", "klingon").err
