"""Ordinary plants against Cimba, a compiled simulator."""

import math
from collections.abc import Iterator

import wearline as wl
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed_in_turn

SHIFT, TWO_SHIFTS = 480, 16
PEER_REPLICATIONS = 400


def comparable_gearbox() -> wl.Plant:
    """Empty, with no calendar, crews or wear signal, and with failures by operation. Each of those would cost Cimba
    further processes, and costs wearline next to nothing."""
    plant = wl.load(PLANTS.parent / "gearbox/plant.csv")
    wear = dict.fromkeys(["threshold", "drift", "drift_sd", "volatility", "new_level"])
    machines = [machine.replace(buffer_level=None, holds_part=None, **wear) for machine in plant.machines]
    calendar = dict.fromkeys(["shifts", "breaks", "holidays", "repair_shifts", "repair_crews"])
    return plant.replace(machines=machines, failures="operation", **calendar)


@benchmark
def ordinary(scale: int) -> Iterator[Row]:
    line = wl.load(PLANTS / "ordinary-line.toml")
    cases = [
        ("Ordinary line, one shift", line, SHIFT, 16_000, 30),
        ("The same with two crews", line.replace(repair_crews=2), SHIFT, 2000, 6),
        ("Gearbox cell, two shifts", comparable_gearbox(), TWO_SHIFTS, 2000, 6),
    ]
    for _, plant, horizon, count, _ in cases:
        wl.forecast(plant, horizon, replications=count * scale, threads=1)
    megabytes = peak_megabytes()

    import cimba_plants

    for task, plant, horizon, count, goal in cases:
        peer = cimba_plants.line(plant, horizon) if horizon == SHIFT else cimba_plants.gearbox(3600 * horizon)
        (ours, found), (theirs, parts) = timed_in_turn(
            lambda: wl.forecast(plant, horizon, replications=count * scale, threads=1).parts,  # noqa: B023
            lambda: peer(PEER_REPLICATIONS * scale),  # noqa: B023
            rounds=9 if scale == 1 else 2,
        )
        noise = math.hypot(found.stderr, parts.std(ddof=1) / math.sqrt(len(parts)))
        check(abs(found.mean - parts.mean()) < 4 * noise, f"{task}: {found} parts, and Cimba's {parts.mean()}")
        yield Row(task, "replication", ours / (count * scale), "Cimba", theirs / len(parts), goal, megabytes)

    count = 64_000 * scale
    (one, _), (two, _) = timed_in_turn(
        *(lambda n=n: wl.forecast(line, SHIFT, replications=count, threads=n) for n in (1, 2)),
        rounds=3 if scale == 1 else 1,
    )
    yield Row("Ordinary line, two threads", "replication", two / count, "none: one thread", one / count, 1.8, megabytes)
