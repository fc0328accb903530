"""What an executor costs for each task, and what two workers gain on a job that is large enough."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import wearline as wl
from bench_forecast import HORIZON
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed


def nothing(plant: wl.Plant) -> float:
    return plant["M6"].mttr


@benchmark
def cluster(scale: int) -> Iterator[Row]:
    from distributed import Client

    plant, tasks = wl.load(PLANTS / "engine-block.toml"), 500 * scale
    jobs = {
        "An empty scenario of the engine line": (nothing, tasks, {}),
        "A scenario of 10,000 replications": ("forecast", 8 * scale, {"horizon": HORIZON, "threads": 1}),
    }
    with (
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client,
    ):
        for title, (question, count, options) in jobs.items():

            def run(
                executor: object, question: object = question, count: int = count, options: dict = options
            ) -> tuple:
                return wl.sweep(
                    plant, question, {"M6.mttr": range(100, 100 + count)}, executor=executor, **options
                ).rows

            here, expected = timed(lambda: run(None))
            for name, executor in (("two processes", pool), ("two Dask workers", client)):
                wl.sweep(plant, nothing, {"M6.mttr": range(1, 50)}, executor=executor)  # They import wearline.
                seconds, rows = timed(lambda executor=executor: run(executor))
                check(rows == expected, f"the sweep on {name}")
                yield Row(
                    f"{title}, {name}",
                    "scenario",
                    seconds / count,
                    "none: no executor",
                    here / count,
                    None,
                    peak_megabytes(),
                )
