"""Every form of one table must give the clean file's result, or a message that names the cause."""

import pandas as pd
import pytest
import wearline as wl
import xlsxwriter
from python_calamine import CalamineWorkbook
from support import ENGINE, NETWORK, WEAR, line
from wearline.files import _sources

PLANT = line(WEAR | {"name": "Fräse", "threshold": 5000}, time_unit="h")
STAMPS = pd.to_datetime(["2026-03-04 06:00", "2026-03-09 18:30", "2026-03-14 00:00"])
VALUES = [0.5, 980.25, 1234.5]


def table(stamp="%Y-%m-%d %H:%M", number=str, separator=",", header=("time", "machine", "value"), stamps=STAMPS):
    rows = [
        header,
        *((time.strftime(stamp), "Fräse", number(value)) for time, value in zip(stamps, VALUES, strict=True)),
    ]
    return "".join(separator.join(row) + "\n" for row in rows)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


CLEAN = table()
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("ä", "a\u0308"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": table(separator="\t"),
    "spaces": table(separator="   "),
    "declared separator": "sep=|\n" + table(separator="|"),
    "decimal comma": table(number=german, separator=";", stamp="%d.%m.%Y %H:%M"),
    "quoted decimal comma": table(number=lambda value: f'"{german(value)}"'),
    "thousands": table(number=lambda value: f'"{value:,}"'),
    "capitals": CLEAN.upper(),
    "units in the header": table(header=("Time (UTC)", "Machine ID", "Value [µm]")),
    "a row of units": HEAD + "[-],[-],[µm]\n" + "".join(ROWS),
    "title": "Export of 2026-03-15\nLine,4\n\n" + CLEAN,
    "blank rows": HEAD + "\n,,\n".join(ROWS) + "\n\n",
    "newest first": HEAD + "".join(reversed(ROWS)),
    "repeated header": HEAD + ROWS[0] + HEAD + "".join(ROWS[1:]),
    "american": table(stamp="%m/%d/%Y %I:%M %p"),
    "british": table(stamp="%d/%m/%y %H:%M"),
    "month names": table(stamp="%d-%b-%Y %H:%M"),
    "date and time apart": table(stamp="%Y-%m-%d,%H:%M", header=("date", "time", "machine", "value")),
    "offsets": table(
        stamp="%Y-%m-%dT%H:%M%z", stamps=[t.tz_localize("UTC").tz_convert("America/New_York") for t in STAMPS]
    ),
    "zone names": table(stamp="%Y-%m-%d %H:%M CET", stamps=STAMPS + pd.Timedelta(hours=1)),
    "wide with remarks": table(header=("time", "Remarks", "Fräse")),
}


@pytest.fixture
def expected(write):
    return PLANT.observe(write("clean.csv", CLEAN))


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(write, expected, form):
    assert PLANT.observe(write("signals.txt", FORMS[form])) == expected


def test_workbooks_and_frames(tmp_path, expected):
    frame = pd.DataFrame({"Fräse": VALUES}, STAMPS)
    assert PLANT.observe(frame) == PLANT.observe(frame.tz_localize("UTC").tz_convert("Asia/Tokyo")) == expected
    with pd.ExcelWriter(tmp_path / "signals.xlsx") as book:
        pd.DataFrame(["Read me"]).to_excel(book, sheet_name="Notes", header=False, index=False)
        frame.rename_axis("time").to_excel(book, sheet_name="Data", startrow=3, startcol=1)
    assert PLANT.observe(tmp_path / "signals.xlsx") == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "elapsed", "level"),
    [
        ("time,Fräse\n03/04/2026,1\n05/04/2026,2\n", "--date-order", {"date_order": "dmy"}, 48, 2),
        ('time,Fräse\n1,1\n3,"1,234"\n', "--decimal", {"decimal": "."}, 2, 1234),
        ("time,Fräse\n46091.25,1\n46092.3,2\n", "--date-order serial", {"date_order": "serial"}, 25.2, 2),
        ("time,Fräse\n46091.25,1\n46092.3,2\n", "--date-order numbers", {"date_order": "numbers"}, 1.05, 2),
        (
            "time,Fräse\n2026-10-25 02:10,1\n2026-10-25 02:40,2\n2026-10-25 02:10,3\n",
            "--timezone",
            {"timezone": "Europe/Berlin"},
            1,
            3,
        ),
        (
            "time,Fräse\n2026-03-29T00:00+05:00,1\n2026-03-29 04:00,2\n",
            "--timezone",
            {"timezone": "Europe/Berlin"},
            7,
            2,
        ),
        ("time,Fräse\n2026-03-29T00:00Z,1\n2026-03-29 04:00,2\n", "--timezone", {"timezone": "Europe/Berlin"}, 2, 2),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, text, message, options, elapsed, level):
    path = write("signals.csv", text)
    with pytest.raises((wl.InputError, wl.DataWarning), match=message):
        PLANT.observe(path)
    machine = PLANT.observe(path, read=wl.ReadOptions(**options))["Fräse"]
    assert (machine.last_time - machine.first_time, machine.level) == pytest.approx((elapsed, level))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Токарный станок", "cp1251"), ("数控车床", "gbk"), ("旋盤その一", "cp932")]
)
def test_code_pages(write, name, encoding):
    with pytest.warns(wl.DataWarning, match="--encoding"):
        assert (
            line(WEAR | {"name": name}).observe(write("s.csv", f"time,{name}\n0,1\n".encode(encoding)))[name].level == 1
        )


def test_a_damaged_byte_is_named(write):
    with pytest.raises(wl.InputError, match="line 5 is not utf-8"):
        PLANT.observe(write("signals.csv", CLEAN.encode() + b"\xff"))


@pytest.mark.parametrize("first", ["about 1", "inf", "#DIV/0!"])
def test_a_bad_first_value_does_not_pass_for_the_header(write, first):
    with pytest.raises((wl.InputError, wl.DataWarning), match="line 2"):
        wl.shocks.fit(write("events.csv", f"time\n{first}\n" + "\n".join(str(i**1.5) for i in range(2, 20))))


def test_histories_long_wide_and_one_file_per_unit(write):
    wide = pd.DataFrame(
        {"time": range(5), "101": [0, 1.2, 1.9, 3.3, 4], "102": [0, 0.7, 1.6, 2, 3.1], "103": [0, 1, 2.5, 3.1, 5]}
    )
    long = wide.melt("time", var_name="unit")
    files = [
        write(f"{unit}.txt", wide[["time", unit]].to_csv(sep=" ", header=False, index=False))
        for unit in wide.columns[1:]
    ]
    forms = [long, write("wide.csv", wide.to_csv(index=False)), files]
    fits = [wl.fit(form, 9, model="plain") for form in forms] + [
        wl.fit(long.set_axis(list("abc"), axis=1), 9, model="plain", time=1, unit="B")
    ]
    assert len({fit.log_likelihood for fit in fits}) == 1
    with pytest.raises(wl.InputError, match=r'give --value: the columns are 1 "time", 2 "unit", 3 "wear_a", 4 "load"'):
        wl.fit(long.rename(columns={"value": "wear_a"}).assign(load=3), 9)


def test_files_past_the_limit_are_refused_at_once(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(_sources.MAX_TABLE_BYTES + 1)
    with pytest.raises(wl.InputError, match="limit of 2,000 MB"):
        PLANT.observe(tmp_path / "huge.csv")


ODD = line(
    {"name": "=SUM(A1)", "rate": 0.1 + 0.2, "down": True, "feeds": {"007": 0.3, "a; b": 0.7}},
    {"name": "007", "station": "1", "feeds": ["'-x"]},
    {"name": "a; b"},
    {"name": "'-x"},
    {"name": "NA"},
    name="@line",
    repair_crews=2,
    material="parts",
)


@pytest.mark.parametrize("plant", [wl.load(ENGINE), wl.load(NETWORK), ODD], ids=["engine", "network", "odd"])
def test_a_plant_survives_toml_to_csv_to_xlsx_and_back(cli, tmp_path, plant):
    names = [tmp_path / name for name in ("a.toml", "b.csv", "c.xlsx", "d.toml")]
    plant.save(names[0])
    assert [cli("convert", *names[i : i + 2]).code for i in range(3)] == [0, 0, 0]
    assert names[0].read_text() == names[3].read_text()


def test_text_in_a_workbook_stays_text(tmp_path):
    ODD.save(tmp_path / "plant.xlsx")
    assert CalamineWorkbook.from_path(tmp_path / "plant.xlsx").get_sheet_by_index(0).to_python()[1][0] == "=SUM(A1)"


def test_a_plant_as_a_person_types_it(tmp_path):
    rows = [
        ["Machine", "Cycle time", "MTBF", "Buffer", "Feeds", "Down", "Notes"],
        ["A", "1,5", "1.200", 4, "B: 0,5; C: 0,5", "no", "old"],
        ["B"],
        ["C"],
    ]
    with xlsxwriter.Workbook(tmp_path / "plant.xlsx") as book:
        sheet = book.add_worksheet()
        for r, row in enumerate(rows):
            sheet.write_row(r, 0, row)
    assert wl.load(tmp_path / "plant.xlsx")["A"] == wl.Machine(
        name="A", cycle_time=1.5, mtbf=1200, buffer=4, feeds=["B", "C"]
    )
