import pickle

import pytest
import wearline as wl
from support import line

CLEAN = line(
    {"name": "Lathe", "cycle_time": 0.0125, "buffer": 60, "mtbf": 150, "mttr": 0.5, "power": 1.5}, time_unit="h"
)


@pytest.mark.parametrize(
    "text",
    [
        "Machine,Cycle time (s),Buffer [pcs],MTBF [h],MTTR (min),Power (W),time_unit\nLathe,45,60,150,30,1500,h\n",
        "Asset,cycle_time_s,Buffer size,mtbf_d,mttr_min,power_kW,time_unit\nLathe,45,60,6.25,30,1.5,h\n",
        "Machine;Cycle time;Buffer;MTBF;MTTR;Power;time_unit\n;s;pcs;h;min;kW;\nLathe;45;60;150;30;1,5;h\n",
        "Machine,Cycle time,Buffer,MTBF (h),MTTR,Power,time_unit\nLathe,45 s,60,6d 6h,00:30:00,1.5 kW,h\n",
    ],
)
def test_plant_tables_with_units(write, text):
    assert wl.load(write("plant.csv", text)) == CLEAN


def test_units_in_values():
    machine = wl.Machine(name="A", rate="600/min", mttr="1h 30min", threshold=1, drift="2.4/d", volatility="0.5/√d")
    found = wl.Plant(machines=[pickle.loads(pickle.dumps(machine))], time_unit="h")["A"]
    assert (found.rate, found.mttr, found.drift, found.volatility) == pytest.approx((36000, 1.5, 0.1, 0.5 / 24**0.5))


def test_a_plant_with_no_time_unit():
    with pytest.warns(wl.DataWarning, match="hours"):
        assert line({"cycle_time": "45 s"}).time_unit == "h"
    with pytest.raises(wl.InputError, match="mttr has no unit"):
        line({"cycle_time": "45 s", "mttr": 3})
    with pytest.raises(wl.InputError, match="no time_unit"):
        wl.forecast(line({"rate": 1}), "8h")


@pytest.mark.parametrize("keys", [{"mttr": "5 kg"}, {"rate": "5 min"}, {"mttr": "-5 min"}, {"buffer": "3 h"}])
def test_a_unit_of_another_kind_is_refused(keys):
    with pytest.raises(wl.InputError, match=f"{next(iter(keys))} is"):
        line(keys, time_unit="h")


def test_a_header_with_a_unit_of_another_kind_is_refused(write):
    with pytest.raises(wl.InputError, match='"cycles" is no unit for mtbf'):
        wl.load(write("plant.csv", "Machine,MTBF (cycles)\nA,5\n"))


@pytest.mark.parametrize("column", ["Availability %\nA,2,3,75", "Availability\nA,2,3,75%", "availability\nA,2,3,0.75"])
def test_availability_in_place_of_mtbf_and_a_total_row(write, column):
    with pytest.warns(wl.DataWarning, match="1 row of totals"):
        plant = wl.load(write("plant.csv", f"Machine,Rate,MTTR,{column}\nTotal,2,3,\n"))
    assert wl.life(plant)["A"].distribution.mean() == pytest.approx(9)


def test_units_in_options(cli, tmp_path):
    CLEAN.save(path := tmp_path / "plant.toml")
    with_units = cli("forecast", path, "--horizon", "1d", "--stop", "Lathe:30min:2h", "--json").json
    assert with_units == cli("forecast", path, "--horizon", 24, "--stop", "Lathe:0.5:2", "--json").json
    assert cli("life", path, "--within", "01:30:00", "--json").json["within"] == 1.5
    assert cli("connectivity", path, "--times", "90min,2", "--json").json["times"] == [1.5, 2]
    swept = cli("sweep", "life", path, "--vary", "Lathe.mtbf=1d,48", "--within", "1d", "--json").json
    assert [row["p_fail"] for row in swept["rows"]] == pytest.approx([0.63212, 0.39347], abs=1e-5)
    assert "like 8h" in cli("forecast", path, "--horizon", "soon").err
