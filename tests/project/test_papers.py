"""The scripts that rebuild the papers run, and give what the manual says of them."""

import runpy
import sys

import pytest
from support import ROOT


@pytest.fixture
def rebuild(tmp_path, monkeypatch, capsys):
    def rebuild(name, pictures):
        """The rows of its tables, by their titles."""
        monkeypatch.setattr(sys, "argv", [name, str(tmp_path), "--quick"])
        runpy.run_path(str(ROOT / f"examples/paper_{name}.py"))
        assert len(list(tmp_path.glob("*.png"))) == pictures
        parts = capsys.readouterr().out.strip().split("\n\n")
        return {
            title: [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows.splitlines()[2:]]
            for title, rows in zip(parts[::2], parts[1::2], strict=False)
        }

    return rebuild


def test_two_machines(rebuild):
    rows = rebuild("two_machines", 4)["Table I"]
    assert (len(rows), rows[0][1], rows[0][3]) == (20, "0.4831", "0.7983")
    assert all(-4.5 < float(row[5][:-1]) < 1.2 for row in rows)


def test_windows(rebuild):
    tables = rebuild("windows", 1)
    assert [row[:2] for row in tables["Table 3"]] == [row[2:] for row in tables["Table 3"]] != []
    assert [row[2] for row in tables["Table 4"]] == ["1063", "1115", "1132", "1138", "1139"]


def test_shocks(rebuild):
    tables = rebuild("shocks", 2)
    assert [row[2] for row in tables["Figure 5"]] == ["50.00", "62.47"]
    poisson, hawkes = (float(row[3]) for row in tables["Figures 6 and 7"] if row[1] == "failure_rate")
    assert hawkes / poisson == pytest.approx(1.25, rel=0.1)


def test_networks(rebuild):
    rows = rebuild("networks", 3)["Figures 9 and 10"]
    weak, _, strong = ({row[0]: float(row[k].split()[0]) for row in rows} for k in (1, 2, 3))
    assert max(weak["RF"], strong["RF"]) < -0.6
    assert strong["QR1"] < weak["QR1"] < 0.1 and strong["QR1"] < strong["QR2"] < 0
