"""The monitor and its updates, for which there is no peer."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import wearline as wl
from bench_data import WEAR, readings
from harness import Row, benchmark, check, peak_megabytes, timed


@benchmark
def monitor(scale: int) -> Iterator[Row]:
    keys = WEAR | {"rate": 1, "mttr": 2e5, "buffer": 1e5}
    plant, count = (
        wl.Plant(machines=[wl.Machine(name="M0", **keys | {"rate": 1.2}), wl.Machine(name="M1", **keys)]),
        10**6 * scale,
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plant.save(folder / "line.toml")
        with (folder / "signals").open("w") as file:
            file.writelines(readings(count, 2))
        started = time.perf_counter()
        with (
            subprocess.Popen(["cat", "signals"], cwd=folder, stdout=subprocess.PIPE) as pipe,
            (folder / "out").open("w") as out,
        ):
            command = [sys.executable, "-m", "wearline", "monitor", "line.toml", "--state", "state"]
            usage = os.wait4(subprocess.Popen(command, cwd=folder, stdin=pipe.stdout, stdout=out).pid, 0)[2]
        seconds = time.perf_counter() - started
        check(json.loads((folder / "out").read_text().splitlines()[-1])["counts"]["readings"] == count, "the readings")
    yield Row(
        "`monitor`, a million piped readings, state on",
        "reading",
        seconds / count,
        "none",
        None,
        None,
        usage.ru_maxrss / 1024,
    )

    own, lines = wl.Monitor(plant), iter(next(readings(100, 2)).splitlines())
    seconds = timed(lambda: (own.feed(next(lines)), own.update()), 50)[0]
    yield Row("`monitor`, an update of two machines", "update", seconds, "none", None, None, peak_megabytes())
