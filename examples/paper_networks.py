"""Rebuilds Figures 5 to 10 of the paper on feedstock in networks, on a network with the same counts as its own."""

import itertools

import numpy as np
import wearline as wl
from papers import PLANTS, options, panels, save, table

YIELDS = {"1σ": 0.31, "2σ": 0.69, "3σ": 0.933, "6σ": 0.9999966}
SHOCKS = {"weak": (0.156, 843_200), "normal": (0.156, 84_320), "strong": (1.56, 84_320)}
RADIUS = 10  # Of the period over which the instant share is counted.
PAIRS = ("DF", "RD", "RF", "QD1", "QF1", "QR1", "QD2", "QF2", "QR2")
given, plant = options(__doc__), wl.load(PLANTS / "network30.toml")
network, replications = wl.Network(plant), 10 if given.quick else 200
times = np.arange(0, 6001, 250 if given.quick else 50)
flows = np.array(list(network.flows.values()))
inner = np.array([name not in network.sources + network.sinks for name in network.names])
in_degrees = np.array([sum(name in (own.feeds or ()) for own in plant.machines) for name in network.names])


def scenario(level: str, strength: str) -> wl.Plant:
    a, b = SHOCKS[strength]
    return plant.replace(
        machines=[own.replace(initial_yield=YIELDS[level], shock_a=a, shock_b=b) for own in plant.machines]
    )


def means(series) -> np.ndarray:
    return np.array([point.mean for point in series])


def by_machine(result: wl.Quality, key: str) -> np.ndarray:
    return np.array([means(getattr(machine, key)) for machine in result.machines])


def one_history(strength: str, at: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """By machine and time. The instant share is counted as in eq. 13, and so is noisy."""
    result = wl.quality(
        scenario("3σ", strength), np.concatenate([at - RADIUS, at, at + RADIUS]), replications=1, seed=seed
    )
    before, made, after = np.split(by_machine(result, "defects_made"), 3, axis=1)
    return {
        "R": np.split(by_machine(result, "reliability"), 3, axis=1)[1],
        "Q1": made / np.outer(flows, at),
        "Q2": (after - before) / (2 * RADIUS * flows[:, None]),
        "F": np.outer(flows, np.ones(len(at))),
        "D": np.outer(in_degrees, np.ones(len(at))),
    }


def correlation(history: dict[str, np.ndarray], pair: str) -> float:
    """Eqs. 16 and 17."""
    first, second = history[pair[0] + pair[2:]][inner], history[pair[1]][inner]
    return float(np.mean([np.corrcoef(a, b)[0, 1] for a, b in zip(first.T, second.T, strict=True)]))


results = {
    key: wl.quality(scenario(*key), times, replications=replications) for key in itertools.product(YIELDS, SHOCKS)
}
figure, axes = panels(2, 4, sharex=True, sharey=True)
for column, level in zip(axes.T, YIELDS, strict=True):
    for panel, key, number in zip(column, ("connectivity", "defect_share"), (5, 6), strict=True):
        for strength in SHOCKS:
            panel.plot(times, means(getattr(results[level, strength], key)), label=strength)
        panel.set(title=f"Figure {number}: {key.replace('_', ' ')}, {level}", xlabel="Time")
axes[0, 0].legend(title="Shocks")
save(figure, given.folder / "networks-5-6.png")
rows = [
    [
        level,
        *(f"{np.interp(-0.5, -means(results[level, own].connectivity), times):.0f}" for own in SHOCKS),
        *(f"{results[level, own].defect_share[-1].mean:.2f}" for own in SHOCKS),
    ]
    for level in YIELDS
]
table(
    "Figures 5 and 6", ["Yield", *(f"Half-life, {own}" for own in SHOCKS), *(f"Defects, {own}" for own in SHOCKS)], rows
)

figure, (instant, contours, variances) = panels(3, 3, sharey="row")
shocked = np.array([name not in network.sources for name in network.names])
levels, group = np.unique(flows[shocked].round(6), return_inverse=True)
for k, strength in enumerate(SHOCKS):
    result, at = results["3σ", strength], np.arange(RADIUS, 6000, 2 * RADIUS)
    instant[k].plot(at, flows @ one_history(strength, at, 0)["Q2"] / flows.sum(), ".", ms=3)
    instant[k].plot(times, means(result.instant_defect_share), "k", lw=1)
    instant[k].set(title=f"Figure 7: instant share, {strength}", xlabel="Time")
    reliability = [by_machine(result, "reliability")[shocked][group == own].mean(axis=0) for own in range(len(levels))]
    contours[k].clabel(contours[k].contour(times, levels, reliability, [0.1, 0.3, 0.5, 0.7, 0.9]), fontsize=7)
    contours[k].set(title=f"Figure 8: reliability, {strength}", xlabel="Time", ylabel="Flow", xlim=(0, 4000))
    variances[k].plot(times, means(result.reliability_variance))
    variances[k].set(title=f"Figure 8: its variance, {strength}", xlabel="Time")
save(figure, given.folder / "networks-7-8.png")

figure, (*charts, bars) = panels(1, 4)
rows = [[pair] for pair in PAIRS]
for k, (strength, chart) in enumerate(zip(SHOCKS, charts, strict=True)):
    at = np.linspace(*np.interp([-0.9, -0.1], -means(results["3σ", strength].connectivity), times), 20)
    histories = [one_history(strength, at, seed) for seed in range(3 if given.quick else 50)]
    samples = np.array([[correlation(history, pair) for pair in PAIRS] for history in histories])
    found, errors = samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    for row, mean, error in zip(rows, found, errors, strict=True):
        row.append(f"{mean:.2f} ± {error:.3f}")
    matrix = np.eye(4)  # In the order A, I, R, F.
    matrix[[1, 2, 2, 0, 0, 0], [3, 1, 3, 1, 3, 2]] = matrix[[3, 1, 3, 1, 3, 2], [1, 2, 2, 0, 0, 0]] = found[:6]
    chart.imshow(matrix, cmap="RdBu_r", vmin=-1.5, vmax=1.5)
    for (i, j), value in np.ndenumerate(matrix):
        chart.text(j, i, f"{value:.2f}", ha="center", va="center")
    chart.set(
        title=f"Figure 9: {strength}", xticks=range(4), yticks=range(4), xticklabels=[*"AIRF"], yticklabels=[*"AIRF"]
    )
    bars.bar(np.arange(9) + 0.27 * (k - 1), found, 0.27, label=strength)
bars.set_xticks(range(9), PAIRS, rotation=60)
bars.set(title="Figure 10")
bars.legend(loc="lower center", fontsize=7)
save(figure, given.folder / "networks-9-10.png")
table("Figures 9 and 10", ["Pair", *SHOCKS], rows)
print(f"\nThe network has {network.path_count} routes; the paper's has 724.")
