"""Exact, published and separately simulated values for plants of every layout."""

import json
import math
from pathlib import Path

import pytest
import wearline as wl
from support import ROOT
from wearline.plant._load import from_document

REFERENCE = json.loads((ROOT / "tests/reference/plants.json").read_text("utf-8"))


def cases(kind):
    return pytest.mark.parametrize("case", REFERENCE[kind], ids=lambda case: case["name"])


def assert_agrees(what, mean, stderr, other):
    assert abs(mean - other["mean"]) <= 4 * math.hypot(stderr, other["stderr"]) + 1e-12, (what, mean, stderr, other)


@cases("outside")
def test_exact_and_published_values(case):
    plant = from_document(case["plant"], Path())
    if "horizon" in case:
        assert wl.forecast(plant, case["horizon"], replications=2).parts.mean == case["parts"]
    else:
        found = wl.throughput(plant, precision=5e-4)
        assert_agrees("throughput", found.throughput, found.stderr, {"mean": case["throughput"], "stderr": 0})


@cases("simulated")
def test_the_long_run(case):
    found, expected = wl.throughput(from_document(case["plant"], Path())), case["long_run"]
    assert found.converged and found.deadlock is None and not found.growing_queues
    assert_agrees("throughput", found.throughput, found.stderr, expected["throughput"])
    assert_agrees("scrapped", found.scrapped, found.scrapped_stderr, expected["scrapped"])
    for machine in found.machines:
        assert_agrees(machine.name, machine.working, machine.working_stderr, expected["working"][machine.name])


@cases("simulated")
def test_the_start_from_empty(case):
    found, expected = wl.forecast(from_document(case["plant"], Path()), 100, replications=20_000), case["first_100"]
    for name in ("parts", "scrapped"):
        assert_agrees(name, getattr(found, name).mean, getattr(found, name).stderr, expected[name])
    for machine in found.machines:
        assert_agrees(machine.name, machine.working, machine.working_stderr, expected["working"][machine.name])
