import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import wearline as wl
from monitoring import PLANT, batch, counts, rows
from support import wait_for
from synthetic_wear import history

STORED = Path(__file__).parent.parent / "stored"


def test_a_stream_ends_like_a_batch():
    plant = PLANT.replace_machine("M2", wear_model=wl.fit(history("spiky", 6), 1))
    lines = [*rows(0, 300), "1.6,M1,,down", "1.7,M1,,repair", "1.7,M1,0.1", "1.8,M2,0,repair", *rows(400, 500)]
    monitor = wl.Monitor(plant)
    for start in range(0, len(lines), 37):
        monitor.feed(lines[start : start + 37])
        assert monitor.plant == batch(lines[: start + 37], plant)
    assert monitor.update().throughput == wl.throughput(batch(lines, plant)).throughput


def test_all_forms_of_a_line():
    forms = [
        ["1,M1,0.5", "1,M2,0.25"],
        ["Value;Time;Machine", "0,5;1;m1", "0,25;1;M2"],
        ["time,M1,M2", "1970-01-01T01:00Z,0.5,0.25"],
        ['{"time": 1, "machine": "M1", "value": 0.5}', {"time": 1, "M2": 0.25}],
    ]
    for form in forms:
        monitor = wl.Monitor(PLANT)
        monitor.feed(form)
        assert monitor.plant == batch(forms[0])


def test_bad_lines_are_counted_and_it_goes_on():
    said = []
    monitor = wl.Monitor(PLANT, on_problem=said.append)
    bad = [
        "oops",
        "{broken",
        "3,M1,nan",
        "[1]",
        "3,M1,99,buffer",
        "3,M9,1",
        "1,M1,0",
        "2,M1,1",
        "2,M1,1.5",
        "x" * 70_000,
    ]
    monitor.feed(["2,M1,1", *bad, "4,M1,2", '{"time": 4, "machine": "M1", "buffer_level": 3}'])
    update = monitor.update()
    assert update.counts == {
        "readings": 3,
        "malformed": 5,
        "unknown_machine": 1,
        "late": 1,
        "repeated": 2,
        "oversized": 1,
    }
    assert (len(said), update["M1"].level, update["M1"].buffer_level) == (10, 2, 3)


def test_alerts_do_not_flap():
    monitor, changes, low = wl.Monitor(PLANT, within=2, alert_failure=0.3, alert_throughput=0.8), [], []
    for step, level in enumerate([0, 3, 6.8, 7.2, 6.9, 7.1, 6.8, 7.2, *[7] * 3]):
        monitor.feed(f"{3 * step},M1,{level}\n{3 * step},M2,0")
        update = monitor.update()
        changes += [(alert.kind, alert.name) for alert in update.alerts if alert.changed]
        low.append(update.throughput <= 0.8)
    assert sum(a != b for a, b in itertools.pairwise(low)) == 6
    assert sorted(changes, key=str) == [("failure", "M1"), ("throughput", None)]
    monitor.feed("50,M1,0,repair\n50,M2,0,repair")
    assert [alert.active for alert in monitor.update().alerts] == [False] * 2


def test_a_silent_machine_is_flagged_and_goes_on_wearing():
    monitor, changes, lives = wl.Monitor(PLANT), [], []
    for step in range(12):
        monitor.feed(f"{step},M1,{0.4 * step}" + "\n0,M2,0" * (step == 0))
        update = monitor.update()
        changes += [(alert.kind, alert.name) for alert in update.alerts if alert.changed]
        lives.append(update["M2"].p50)
    assert changes == [("silent", "M2")]
    assert lives[:4] == pytest.approx([lives[0] - step for step in range(4)], abs=1e-3)
    monitor.feed("12,M2,5")
    assert [alert.active for alert in monitor.update().alerts] == [False]


def test_a_throughput_alert_clears_after_a_lasting_recovery():
    monitor, active = wl.Monitor(PLANT, alert_throughput=0.8), []
    for step, level in enumerate([0, 3, 7.2, *[6] * 6]):
        monitor.feed(f"{3 * step},M1,{level}\n{3 * step},M2,0")
        monitor.update()  # Asking again without a new reading is no further evidence.
        active.append(any(alert.active for alert in monitor.update().alerts))
    assert active == [False] * 2 + [True] * 5 + [False] * 2


def test_a_horizon_adds_the_forecast_and_windows():
    update = wl.Monitor(PLANT, horizon=5, replications=200).update()
    assert update.forecast.parts == wl.forecast(PLANT, 5, replications=200).parts
    assert update["M2"].window > 0
    assert update.plot().axes


def test_a_file_that_grows_is_rotated_and_is_cut_short(tmp_path):
    path, state = tmp_path / "signals.csv", tmp_path / "state"
    path.write_text("time,machine,value\n0,M1,0\n1,M1,0.")
    updates = wl.monitor(PLANT, path, state=state)
    assert next(updates).counts["readings"] == 1
    with path.open("a") as file:
        file.write("5\n")
    path.rename(tmp_path / "signals.csv.1")
    path.write_text("time,machine,value\n2,M1,1\n")
    assert [next(updates)["M1"].level for _ in range(2)] == [0.5, 1]
    path.write_text("time,machine,value\n3,M1,1.25\n")
    assert next(updates)["M1"].level == 1.25
    updates.close()
    with path.open("a") as file:  # Rotated while no monitor runs.
        file.write("4,M1,2\n")
    path.rename(tmp_path / "signals.csv.1")
    path.write_text("time,machine,value\n5,M1,3")
    assert {k: n for k, n in list(wl.monitor(PLANT, path, state=state, follow=False))[-1].counts.items() if n} == {
        "readings": 6
    }


def test_a_bad_state_is_refused_and_left_untouched(tmp_path):
    state = tmp_path / "state"
    with wl.Monitor(PLANT, state=state) as monitor:
        monitor.feed(rows(0, 10))
        monitor.save()
        with pytest.raises(wl.InputError, match="in use"):
            wl.Monitor(PLANT, state=state)
    good = state.read_text()
    cases = {
        good: "another plant's",
        good[:-9]: "damaged",
        good.replace("0.04", "0.05"): "damaged",
        good.replace('n": 1', 'n": 2', 1): "upgrade",
    }
    for text, message in cases.items():
        state.write_text(text)
        with pytest.raises(wl.InputError, match=message):
            wl.Monitor(PLANT.replace_machine("M1", threshold=9) if text == good else PLANT, state=state)
        assert state.read_text() == text


def test_the_stored_files_of_version_1_still_open(tmp_path):
    plant = wl.load(STORED / "plant-v1.toml")
    assert plant == wl.load(STORED / "plant-v1.json") == wl.load(STORED / "plant-v1.csv")
    with wl.Monitor(plant, state=shutil.copy(STORED / "monitor-v1.state", tmp_path)) as monitor:
        update = monitor.update()
    expected = json.loads((STORED / "expected-v1.json").read_text())
    assert np.ravel([(m.level, m.p05, m.p50, m.p95) for m in update.machines]) == pytest.approx(np.ravel(expected))
    assert (update.counts["readings"], update["M1"].buffer_level) == (41, 3)


def test_standard_input_and_the_report(start, tmp_path):
    out, _ = start("--report", "page.html", "--replications", 100).communicate("\n".join(rows(0, 100)))
    assert json.loads(out.splitlines()[-1])["throughput"] == wl.throughput(batch(rows(0, 100))).throughput
    assert "What to do" in (tmp_path / "page.html").read_text()


def test_kills_lose_nothing_from_a_file(start, tmp_path):
    (tmp_path / "signals.csv").write_text("\n".join(rows(0, 300_000)) + "\n")
    for _ in range(4):
        before, process = counts(tmp_path)["readings"], start("--signals", "signals.csv")
        wait_for(lambda before=before: counts(tmp_path)["readings"] > before)
        process.kill()
        process.wait()
    last = json.loads(start("--signals", "signals.csv", "--no-follow").communicate()[0].splitlines()[-1])
    assert {kind: n for kind, n in last["counts"].items() if n} == {"readings": 300_000}
    assert last["machines"][0]["drift"] == wl.life(batch(rows(0, 300_000)))["M1"].drift


def test_lines_may_end_in_a_carriage_return_alone(tmp_path):
    (tmp_path / "signals.csv").write_bytes(b"time,machine,value\r0,M1,0.1\r3,M1,1.4\r")
    *_, last = wl.monitor(PLANT, tmp_path / "signals.csv", follow=False)
    assert last["M1"].level == 1.4
