import pytest
import wearline as wl
from support import ENGINE


def test_the_papers_estimate_of_recovery_gives_its_table_3(cli, tmp_path):
    options = ("schedule", ENGINE, "--machine", "M6", "--horizon", 25000, "--start", 1000, "--method", "deterministic")
    printed = cli(*options, "--recovery", "paper", "--replications", 200, "--json").json
    assert [(own["start"], own["duration"]) for own in printed["stops"]] == [
        (at, 960) for at in range(1000, 24041, 1920)
    ]
    assert printed["parts_lost"]["mean"] > 3 * printed["parts_lost"]["stderr"]
    assert "3,560" in cli(*options, "--replications", 200, "--plot", tmp_path / "a.png").out


@pytest.mark.parametrize("recovery", ["recursion", "paper"])
def test_the_slowest_machine_has_no_stops(recovery):
    found = wl.schedule(wl.load(ENGINE), "M4", 5000, recovery=recovery, replications=10)
    assert (found.stops, "no window" in repr(found)) == ((), True)
