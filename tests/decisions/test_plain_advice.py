"""Answers that would mislead without a word more."""

import re

import pytest
import wearline as wl
from support import line

ALIKE = {"rate": 1, "mtbf": 90, "mttr": 10, "buffer": 10}


def test_a_balanced_line_has_no_single_bottleneck():
    found = wl.bottleneck(line(*({"rate": rate, "buffer": 3} for rate in (1, 2, 1))))
    assert found.leaders == ("M1", "M3") and "no single bottleneck" in str(found)


def test_a_close_call_of_the_decomposition_is_checked_by_simulation():
    found = wl.bottleneck(line(*[ALIKE] * 4))
    assert found.method == "decomposition" and {"M2", "M3"} <= set(found.leaders) and "by simulation" in found.notes[0]
    assert wl.bottleneck(line(ALIKE, ALIKE | {"rate": 0.75}, ALIKE)).leaders == ("M2",)


def test_windows_say_that_machines_start_empty():
    machines = [{"cycle_time": time, "buffer": 0} for time in (9, 9, 10)]
    empty = wl.windows(line(*machines, material="parts"))
    running = wl.windows(line(*(own | {"holds_part": True} for own in machines), material="parts"))
    assert "start empty" in " ".join(empty.notes) and "start empty" not in " ".join(running.notes)
    assert (empty["M3"].window, running["M3"].window) == pytest.approx((19, 1), abs=1e-3)


def test_a_fast_line_is_told_a_limit_that_allows_a_useful_stop():
    fast = {"mtbf": 60, "mttr": 2, "buffer": 2000, "buffer_level": 1000, "warmup": 0.5}
    plant = line(fast | {"rate": 780}, fast | {"rate": 600}, fast | {"rate": 700})
    limit = float(re.search(r"--max-loss (\d+)", " ".join(wl.windows(plant, replications=500).notes))[1])
    assert max(own.window for own in wl.windows(plant, max_loss=limit, replications=500).machines) > 1.8


def test_a_star_stops_the_whole_line():
    plant = line({"rate": 1, "buffer": 50, "buffer_level": 50}, {"rate": 1})
    assert wl.forecast(plant, 100, stops=["*:20:30"]).parts.mean == pytest.approx(70)


def test_a_target_for_buffers_is_confirmed_or_doubted():
    """Two exponential machines with n places between them make (n + 2) / (n + 3)."""
    plant = line(*[{"rate": 1, "cycle_cv": 1}] * 2, material="parts")
    clear, edge = wl.buffers(plant, target=10 / 11 + 0.001), wl.buffers(plant, target=10 / 11)
    assert (clear.total, clear.notes) == (9, ())
    assert edge.total in (8, 9) and "within the simulation's noise" in edge.notes[0]


def test_a_short_lived_part_gets_one_sentence():
    blade = {
        "rate": 600,
        "weibull_scale": 500,
        "weibull_shape": 6,
        "mttr": 60,
        "maintenance_time": 5,
        "failure_cost": 300,
    }
    found = wl.plan(line(blade, profit_per_part=0.04, time_unit="min"), 5000)
    assert len(found.maintenance) > 10 and len(found.instructions) == 2 and "every" in found.instructions[1]
