"""Synthetic wear histories and plant tables, laid out as spreadsheets keep them."""

import pytest
import wearline as wl
from wearline.files._histories import ChosenColumns
from wearline.wear._history import checked_records

pytestmark = pytest.mark.filterwarnings("ignore::wearline.DataWarning")

TIMES = [0, 100, 200, 300]
WEAR = [[0.5, 3.5, 6.25, 10.5], [0.5, 3.25, 7.5, 11.5], [0.5, 4.5, 6.5, 10.25]]


def tall(header, row):
    cells = ((u, t, v) for u, values in enumerate(WEAR, 1) for t, v in zip(TIMES, values, strict=True))
    return "\n".join([header, *(row.format(i=i, u=u, t=t, v=v) for i, (u, t, v) in enumerate(cells, 1))])


def wide(header, row):
    cells = enumerate(zip(TIMES, *WEAR, strict=True), 1)
    return "\n".join([header, *(row.format(i=i, t=t, a=a, b=b, c=c) for i, (t, a, b, c) in cells)])


def records(path):
    return [
        (own.times.tolist(), own.values.tolist()) for own in checked_records(path, 10, ChosenColumns(), "h", None)[0]
    ]


HISTORIES = {
    "units numbered under any name": tall("Test,Time,Depth", "{u},{t},{v}"),
    "numbered rows": tall("No,Tool,Time,Flank (mm)", "{i},T{u},{t},{v}"),
    "a limit": tall("Tool,Time,VB,Limit", "T{u},{t},{v},10"),
    "wear beside another measure": tall("Tool,Time,Flank wear (mm),Temperature", "T{u},{t},{v},61.5"),
    "the tools of one machine": tall("Machine,Tool,Time,Wear", "Lathe,T{u},{t},{v}"),
    "names as headings": tall("Time,Wear", "{t},{v}").replace("\n0,", "\nNext tool,\n0,"),
    "a mean beside the units": wide("No,Hours,Tool 1,Tool 2,Tool 3,Mean", "{i},{t},{a},{b},{c},{a}"),
    "units named like times": wide("Time [h],T1 [mm],T2 [mm],T3 [mm]", "{t},{a},{b},{c}"),
    "times for each": wide("Tool 1,,Tool 2,,Tool 3,\nTime,Wear,Time,Wear,Time,Wear", "{t},{a},{t},{b},{t},{c}"),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_histories(write, name):
    assert records(write("history.csv", HISTORIES[name])) == [(TIMES, values) for values in WEAR]


def test_a_measure_named_like_a_statistic_is_not_passed_over(write):
    with pytest.raises(wl.InputError, match="--value"):
        records(write("history.csv", tall("Tool,Time,Max,Speed", "T{u},{t},{v},61.5")))


@pytest.mark.parametrize("header", ["Wear,A,B", "VB (mm),Tool 1 (h),Tool 2 (h)", "a (mm),N1,N2"])
def test_times_to_levels(write, header):
    path = write("history.csv", f"{header}\n2,0,0\n6,600,700\n10,900,1100\n")
    assert records(path) == [([0, 600, 900], [2, 6, 10]), ([0, 700, 1100], [2, 6, 10])]


PLANT = "Machine,Cycle time (s),Buffer,MTBF (h),MTTR (min)\nLathe,45,60,150,30\nGrinder,54,,200,45\n"


@pytest.mark.parametrize(
    "text",
    [
        *(PLANT + last for last in ["Overall,99,60,,", "Σ,99,,,", ",99,60,,", "\nSource: time study,,,,"]),
        PLANT.replace("(s)", "(s/part)"),
        PLANT.replace("MTBF (h),MTTR (min)", "Reliability,\n,,,MTBF (h),MTTR (min)"),
    ],
)
def test_plant_tables(write, text):
    found = [(m.name, m.cycle_time, m.mtbf, m.mttr) for m in wl.load(write("plant.csv", text)).machines]
    assert found == [("Lathe", 0.0125, 150, 0.5), ("Grinder", 0.015, 200, 0.75)]
