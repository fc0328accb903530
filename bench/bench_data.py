"""Reading signals against pandas, and the choice of a wear model."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wearline as wl
from harness import Row, benchmark, check, peak_megabytes, timed

WEAR = {"threshold": 1e3, "drift": 1e-4, "drift_sd": 1e-5, "volatility": 0.01}


def readings(count: int, machines: int = 10) -> Iterator[str]:
    """Lines of time, machine and value, in blocks."""
    for first in range(0, count, 100_000):
        rows = range(first, min(first + 100_000, count))
        yield "".join(f"{i // machines},M{i % machines},{i // machines * 1e-4 + i % 7 * 1e-3:.4f}\n" for i in rows)


@benchmark
def observe(scale: int) -> Iterator[Row]:
    import pandas as pd

    plant = wl.Plant(machines=[wl.Machine(name=f"M{i}", **WEAR) for i in range(10)])
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder) / "signals.csv").open("w") as file:
            file.writelines(["time,machine,value\n"])
            file.writelines(readings(10**6 * scale))
        ours, observed = timed(lambda: plant.observe(path))
        megabytes = peak_megabytes()
        threaded, frame = timed(lambda: pd.read_csv(path))
        with contextlib.suppress(KeyError):  # Before 3.1, pandas has only the one thread.
            pd.set_option("mode.max_threads", 1)
        single = timed(lambda: pd.read_csv(path))[0]
    check(observed["M9"].level == frame["value"].iloc[-1], "the last level")
    for name, peer in {"`pandas.read_csv` alone": single, "the same, on its own threads": threaded}.items():
        yield Row("`observe`, a million readings", "call", ours, name, peer, 1 / 3, megabytes)


@benchmark
def models(scale: int) -> Iterator[Row]:
    import pandas as pd

    n, random, times = 100 * scale, np.random.default_rng(0), np.arange(200.0)
    values = (times / random.uniform(120, 195, (n, 1))) ** 2 + random.normal(0, 0.02, (n, 200))
    history = pd.DataFrame({"unit": np.repeat(range(n), 200), "time": np.tile(times, n), "value": values.ravel()})
    fitting, fit = timed(lambda: wl.fit(history, 1))
    check(bool(fit.signal_helps), "the fitted model")
    yield Row("`fit`, 100 units of 200 readings", "call", fitting, "none", None, None, peak_megabytes())
    if scale == 1:
        testing, backtest = timed(lambda: wl.backtest(history, 1))
        check(backtest.coverage_90 > 0.82, "the backtest")
        yield Row("Their `backtest`", "call", testing, "none", None, None, peak_megabytes())
