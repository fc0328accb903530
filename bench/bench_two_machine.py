"""The nine-state line, the update of lives, and the import."""

import subprocess
import sys
from collections.abc import Iterator

import numpy as np
import wearline as wl
from harness import Row, benchmark, check, peak_megabytes, timed, timed_in_turn


def stacked_numpy(lives: list[wl.TwoPhase], rates: np.ndarray, mttr: np.ndarray, buffer: np.ndarray) -> np.ndarray:
    """One stacked `eig` and one stacked `solve`, for lines whose first machine is the faster."""
    n = len(buffer)
    generators, shares = np.zeros((2, n, 3, 3)), []
    for q, life, repair in zip(generators, lives, 1 / mttr, strict=True):
        q[:, 0, 1], q[:, 1, 2], q[:, 2, 0], q[:, 2, 1] = life.rate1, life.rate2, life.p * repair, (1 - life.p) * repair
        q[:, range(3), range(3)] = -q.sum(axis=2)
        stay = np.stack([life.p / life.rate1, 1 / life.rate2, 1 / repair], axis=1)
        shares.append(stay / stay.sum(axis=1, keepdims=True))
    eye = np.eye(3)
    q = generators[0][:, :, None, :, None] * eye[:, None, :] + eye[:, None, :, None] * generators[1][:, None, :, None]
    q = q.reshape(n, 9, 9)
    drift = rates[0, :, None] * (np.arange(8) < 6) - rates[1, :, None] * (np.arange(8) % 3 < 2)
    reduced = q[:, :8, :8] - q[:, :8, 8:] * q[:, 8:, :8] / q[:, 8:, 8:]
    roots, vectors = np.linalg.eig((reduced / drift[:, None, :]).transpose(0, 2, 1))
    anchor = np.where(roots.real > 0, buffer[:, None], 0)
    empty, full = (vectors * np.exp(roots * (level - anchor))[:, None] for level in (0, buffer[:, None]))
    known = np.zeros((n, 8, 1))
    known[:, 6:, 0] = shares[0][:, 2:] * shares[1][:, :2]
    weights = np.linalg.solve(np.concatenate([empty[:, :6], full[:, 6:]], axis=1), known)
    return rates[1] * (1 - shares[1][:, 2] - (empty[:, 6:] @ weights).real.sum(axis=(1, 2)))


@benchmark
def nine_state(scale: int) -> Iterator[Row]:
    n, random = 100_000 * scale, np.random.default_rng(0)
    gap, drift, volatility = random.uniform(3, 8, (2, n)), *random.uniform(0.01, 1, (2, 2, n))
    lives = [wl.match_two_phase(gap[i] / drift[i], (gap[i] / volatility[i]) ** 2) for i in (0, 1)]
    rates, mttr = -np.sort(-random.uniform(0.5, 2, (2, n)), axis=0), 1 / random.uniform(0.2, 1.8, (2, n))
    buffer = random.integers(2, 9, n).astype(float)
    keys = {"rate1": rates[0], "rate2": rates[1], "mttr1": mttr[0], "mttr2": mttr[1], "buffer": buffer}
    ours, found = timed(lambda: wl.solve_two_machine(*lives, **keys, threads=1).throughput)
    megabytes, m = peak_megabytes(), n // 10
    few = [wl.TwoPhase(life.p[:m], life.rate1[:m], life.rate2[:m]) for life in lives]
    peer, expected = timed(lambda: stacked_numpy(few, rates[:, :m], mttr[:, :m], buffer[:m]))
    check(np.quantile(np.abs(found[:m] / expected - 1), 0.99) < 1e-8, "the nine-state throughputs differ")
    yield Row("100,000 nine-state lines", "line", ours / n, "NumPy `eig` and `solve`", peer / m, 6, megabytes)


@benchmark
def lives(scale: int) -> Iterator[Row]:
    import pandas as pd

    n, random = 10_000 * scale, np.random.default_rng(0)
    keys, rise = {"drift": 0.002, "drift_sd": 0.0004, "volatility": 0.011}, random.uniform(2, 7, n)
    chances = np.array([[0.05], [0.5], [0.95]])
    arrays, found = timed(lambda: wl.WearLife(gap=10, **keys).update(rise, 2000).ppf(chances))
    names = [f"M{i}" for i in range(n)]
    plant = wl.Plant(machines=[wl.Machine(name=name, threshold=10, **keys) for name in names])
    signals = pd.DataFrame({"time": np.repeat([0, 2000], n), "machine": names * 2, "value": np.append(0 * rise, rise)})
    objects, result = timed(lambda: wl.life(plant.observe(signals)), 5)
    check(np.allclose([machine.p50 for machine in result.machines], found[1]), "the two ways to a life differ")
    megabytes = peak_megabytes()

    from scipy import stats

    # SciPy has the life only for a known drift, which is the simpler problem; both sides get that one.
    gap, drift, noise = 10 - rise, keys["drift"], keys["volatility"]
    (known, ours), (peer, theirs) = timed_in_turn(
        lambda: wl.WearLife(gap=gap, drift=drift, volatility=noise).ppf(chances),
        lambda: stats.invgauss.ppf(chances, noise**2 / (gap * drift), scale=(gap / noise) ** 2),
        rounds=5,
    )
    check(np.allclose(ours, theirs, rtol=1e-7), "the lives differ from SciPy's")
    yield Row("10,000 lives, known drift", "machine", known / n, "SciPy `invgauss.ppf`", peer / n, None, megabytes)
    for task, seconds in (("uncertain drift, `WearLife` arrays", arrays), ("`observe` and `life`", objects)):
        yield Row(f"10,000 lives, {task}", "machine", seconds / n, "none", None, None, megabytes)


@benchmark
def importing(scale: int) -> Iterator[Row]:
    if scale == 1:
        ours, peer = (
            timed(lambda module=module: subprocess.run([sys.executable, "-c", f"import {module}"], check=True), 7)[0]
            for module in ("wearline", "numpy")
        )
        yield Row("`import wearline`", "process", ours, "`import numpy`", peer, None, peak_megabytes())
