"""Helpers shared by the tests."""

import json
import math
import socket
import time
from pathlib import Path

import wearline as wl

ROOT = Path(__file__).parent.parent
ENGINE = ROOT / "examples/plants/engine-block.toml"
NETWORK = ROOT / "examples/plants/network30.toml"
WEAR = {"threshold": 8, "drift": 0.5, "drift_sd": 0.1, "volatility": 0.4}


def reference(name):
    return json.loads((ROOT / "tests/reference" / f"{name}.json").read_text())


def line(*machines, **keys):
    """A plant of machines M1, M2, ... from their keys."""
    return wl.Plant(machines=[wl.Machine(**{"name": f"M{i}", **m}) for i, m in enumerate(machines, 1)], **keys)


def assert_agrees(found, expected, stderr=0.0, slack=0.0):
    """Within four standard errors of the difference."""
    if isinstance(expected, dict):
        expected, stderr = expected["mean"], expected["stderr"]
    if isinstance(expected, wl.Estimate):
        expected, stderr = expected.mean, expected.stderr
    mean = found.throughput if isinstance(found, wl.Throughput) else found.mean
    assert abs(mean - expected) <= 4 * math.hypot(found.stderr, stderr) + slack, (mean, found.stderr, expected, stderr)


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "timed out"
        time.sleep(0.01)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
