"""Forecasts of the engine line against SimPy and simprocesd, and their growth with size."""

import random
from collections.abc import Iterator

import numpy as np
import wearline as wl
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed, timed_in_turn

HORIZON = 25000
SIMPY_REPLICATIONS = 100


def run_simpy(plant: wl.Plant) -> None:
    """Replications of the engine line, checked against the known mean of 138.8 parts."""
    from lean_simpy import replicate

    random.seed(0)
    parts = [replicate(plant, HORIZON) for _ in range(SIMPY_REPLICATIONS)]
    check(abs(np.mean(parts) - 138.8) < 4 * 43 / np.sqrt(SIMPY_REPLICATIONS), "SimPy's output")


def simprocesd_parts(plant: wl.Plant) -> int:
    from simprocesd.model import System
    from simprocesd.model.factory_floor import Buffer, PartProcessor, Sink, Source

    system = System()

    def alternate(machine: PartProcessor, keys: wl.Machine, up: bool) -> None:
        def switch() -> None:
            machine.shutdown() if up else machine.restore_functionality()
            alternate(machine, keys, not up)

        system.env.schedule_event(system.env.now + random.expovariate(1 / (keys.mtbf if up else keys.mttr)), -1, switch)

    upstream = [Source()]
    for keys in plant.machines:
        upstream = [machine := PartProcessor(upstream=upstream, cycle_time=keys.cycle_time)]
        alternate(machine, keys, True)
        if keys.buffer:  # A second source puts the first parts into the buffer.
            upstream = [
                Buffer(upstream=[machine, Source(starting_parts=int(keys.buffer_level))], capacity=int(keys.buffer))
            ]
    sink = Sink(upstream=upstream)
    system.simulate(HORIZON, print_summary=False)
    return sink.received_parts_count


@benchmark
def forecast(scale: int) -> Iterator[Row]:
    plant, n = wl.load(PLANTS / "engine-block.toml"), 50_000 * scale

    def run(material: str, threads: int = 1) -> None:
        parts = wl.forecast(plant.replace(material=material), HORIZON, replications=n, threads=threads).parts
        check(abs(parts.mean - 138.9) < 4 * parts.stderr + 0.3, f"the output with {material}")

    turns = timed_in_turn(lambda: run("flow"), lambda: run("parts"), lambda: run("flow", 2), lambda: run_simpy(plant))
    flow, whole, both = (seconds / n for seconds, _ in turns[:-1])
    lean, megabytes = turns[-1][0] / SIMPY_REPLICATIONS, peak_megabytes()
    ours = {"flow": flow, "parts": whole}
    for material, seconds in ours.items():
        yield Row(f"Engine line, `{material}`", "replication", seconds, "lean SimPy", lean, 1000, megabytes)
    seconds, parts = timed(lambda: [simprocesd_parts(plant) for _ in range(30)], 1)
    check(abs(np.mean(parts) - 138.8) < 4 * 43 / np.sqrt(30), "simprocesd's output")
    yield Row("Engine line, `parts`", "replication", ours["parts"], "simprocesd", seconds / 30, None, megabytes)
    yield Row("Engine line, `flow`, two threads", "replication", both, "none: one thread", ours["flow"], 1.8, megabytes)


@benchmark
def growth(scale: int) -> Iterator[Row]:
    """Each row is set against the same line at its usual size, so a ratio of 1 is linear growth."""
    if scale > 1:
        return
    engine, ordinary = wl.load(PLANTS / "engine-block.toml"), wl.load(PLANTS / "ordinary-line.toml")
    # Every seventh machine scraps and reworks, so that only the event queue can run it.
    reworking = [m.replace(rework=0.05, scrap=0.001) if i % 7 == 0 else m for i, m in enumerate(ordinary.machines)]
    lines = {  # With a horizon, the replications at the usual size, and the larger numbers of machines.
        "Ordinary line": (ordinary, 480, 4000, (150,)),
        "The same with rework": (ordinary.replace(machines=reworking), 480, 400, (150, 1500)),
        "Engine line, `flow`": (engine, HORIZON, 20_000, (150, 1000)),
        "Engine line, `parts`": (engine.replace(material="parts"), HORIZON, 20_000, (150, 1000)),
    }

    def cost(plant: wl.Plant, machines: int, horizon: float, replications: int) -> float:
        """For each machine and unit of time. An ordinary line starts half full, so that all of it is at work."""
        keys = [plant.machines[i % (len(plant.machines) - 1)].replace(name=f"M{i}") for i in range(machines)]
        line = plant.replace(machines=[m.replace(buffer_level=m.buffer // 2) if m.cycle_cv else m for m in keys])
        seconds = timed(lambda: wl.forecast(line, horizon, replications=replications, threads=1), 3)[0]
        return seconds / replications / machines / horizon

    for name, (plant, horizon, count, sizes) in lines.items():
        base = cost(plant, 15, horizon, count) * horizon
        cases = {"10x the horizon": (15, 10 * horizon, count // 4)}
        cases |= {f"{size:,} machines": (size, horizon, max(count * 15 // size, 64)) for size in sizes}
        for title, case in cases.items():
            goal = 0.1 if "flow" in name and case[0] == 1000 else None
            seconds = cost(plant, *case) * horizon
            yield Row(
                f"{name}, {title}", "machine and horizon", seconds, "none: usual size", base, goal, peak_megabytes()
            )


@benchmark
def ten_million(scale: int) -> Iterator[Row]:
    if scale == 1:
        plant = wl.load(PLANTS / "engine-block.toml")
        few, many = (
            timed(lambda n=n: wl.forecast(plant, 2500, target=30, stops=["M6:0:600"], replications=n, threads=1))[0] / n
            for n in (10**5, 10**7)
        )
        yield Row(
            "Ten million paired runs of 2500 min",
            "replication",
            many,
            "none: 100,000 of them",
            few,
            None,
            peak_megabytes(),
        )
