"""Runs each benchmark in a process of its own, on one thread, and prints one Markdown table."""

import argparse
import dataclasses
import importlib
import json
import os
import subprocess
import sys
from pathlib import Path

from harness import BENCHMARKS, Row

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")


def duration(seconds: float) -> str:
    unit, size = next(
        (u, s) for u, s in [("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)] if seconds >= s or u == "ns"
    )
    return f"{seconds / size:.3g} {unit}"


def ratio(row: Row) -> str:
    if row.peer is None:
        return ""
    times = row.peer / row.ours
    return (f"{times:,.0f}x" if times >= 100 else f"{times:.3g}x") + (" (missed)" if times < (row.goal or 0) else "")


def measure(name: str, scale: int) -> list[Row]:
    command = [sys.executable, __file__, name, "--worker", str(scale)]
    done = subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise SystemExit(f"the benchmark {name} failed")
    return [Row(**row) for row in json.loads(done.stdout.splitlines()[-1])]


def main() -> None:
    for path in sorted(Path(__file__).parent.glob("bench_*.py")):
        importlib.import_module(path.stem)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of: {', '.join(BENCHMARKS)}")
    parser.add_argument("--quick", action="store_true", help="leave out the runs at ten times the size")
    parser.add_argument("--worker", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}; they are {', '.join(BENCHMARKS)}")
    if arguments.worker:
        print(json.dumps([dataclasses.asdict(row) for row in BENCHMARKS[arguments.names[0]](arguments.worker)]))
        return

    print(
        "| Task | Per | wearline | Peer | Its time | Ratio | Goal | Peak MB |"
        " Time at 10x size | Ratio at 10x | Peak "
        "MB at 10x |"
    )
    print("|---|---|--:|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in arguments.names or BENCHMARKS:
        large = [] if arguments.quick else measure(name, 10)
        for i, row in enumerate(measure(name, 1)):
            cells = [
                row.task,
                row.per,
                duration(row.ours),
                row.peer_name,
                duration(row.peer) if row.peer else "",
                ratio(row),
            ]
            cells += [f"{row.goal:,.4g}x" if row.goal else "", f"{row.megabytes:.0f}"]
            cells += (
                [duration(large[i].ours), ratio(large[i]), f"{large[i].megabytes:.0f}"] if i < len(large) else [""] * 3
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
