import pytest
import wearline as wl
from support import WEAR, line

PLANT = line(WEAR | {"name": "Lathe"}, WEAR | {"name": "007"}, time_unit="h")
LONG = "time,machine,value\n0,Lathe,0.5\n0,007,0.25\n2,Lathe,1.5\n4,007,2.5\n"


def test_long_and_wide_tables_say_the_same(write):
    wide = write("wide.csv", "time,Lathe,007\n0,0.5,0.25\n2,1.5,\n4,,2.5\n")
    assert PLANT.observe(wide) == PLANT.observe(write("long.csv", LONG))
    assert (PLANT.observe(wide)["007"].level, PLANT.observe(wide)["Lathe"].last_time) == (2.5, 2)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,Lath,2", 'line 6: the plant has no machine "Lath"; did you mean "Lathe"'),
        ("5,Lathe,high", 'line 6: "value" is "high"; it must be a number'),
        ("5,Lathe,inf", 'line 6: "value" is inf; it must be a finite number'),
        (",Lathe,2", "line 6: the time is missing"),
        ("5,,2", "line 6: the name is missing"),
        ("2,Lathe,1.7", 'line 6: "Lathe" reads 1.7, but 1.5 at the same time in line 4'),
    ],
)
def test_a_bad_row_is_named(write, row, message):
    with pytest.raises(wl.InputError, match=f"signals.csv: {message}"):
        PLANT.observe(write("signals.csv", LONG + row))


@pytest.mark.parametrize(
    ("row", "message"), [("5,Lathe,NaN", "with no value"), ("2,Lathe,1.5", "that repeats another")]
)
def test_no_row_is_dropped_without_a_word(write, row, message):
    with pytest.warns(wl.DataWarning, match=rf"skipped 1 row {message} \(line 6\)"):
        assert PLANT.observe(write("signals.csv", LONG + row)) == PLANT.observe(write("clean.csv", LONG))


def test_timestamps_need_a_time_unit(write):
    path = write("signals.csv", "time,Lathe\n2026-03-04 06:00,0\n2026-03-04 07:30,1\n")
    lathe = PLANT.observe(path)["Lathe"]
    assert lathe.last_time - lathe.first_time == pytest.approx(1.5)
    with pytest.raises(wl.InputError, match="needs a time_unit"):
        PLANT.replace(time_unit=None).observe(path)


@pytest.mark.parametrize("names", [("007", "7"), ("1.10", "1.1"), ("TRUE", "true"), ("1e3", "1000")])
def test_names_keep_their_spelling_when_all_look_like_values(write, names):
    plant = line(*(WEAR | {"name": name} for name in names))
    plant.save(path := write("plant.csv", ""))
    assert wl.load(path) == plant
    signals = write("signals.csv", "time,machine,value\n0,{},1\n1,{},2\n".format(*names))
    assert [machine.level for machine in plant.observe(signals).machines] == [1, 2]


def test_signals_in_the_place_of_the_plant(cli, write):
    assert "give the plant file first" in cli("life", write("signals.csv", LONG)).err
