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
    yield Row("Engine line, `flow`, two threads", "replication", both, "one thread", ours["flow"], 1.8, megabytes)


@benchmark
def growth(scale: int) -> Iterator[Row]:
    """Each row's peer is the engine line itself, so a ratio of 1 is linear growth."""
    if scale > 1:
        return
    plant = wl.load(PLANTS / "engine-block.toml")

    def cost(material: str, machines: int = 15, horizon: float = HORIZON, replications: int = 20_000) -> float:
        keys = [plant.machines[i % 14].replace(name=f"M{i}") for i in range(machines)]
        line = plant.replace(machines=keys, material=material)
        seconds = timed(lambda: wl.forecast(line, horizon, replications=replications, threads=1))[0]
        return seconds / replications / machines / (horizon / HORIZON)

    for material in ("flow", "parts"):
        base = cost(material)
        cases = {
            "100x the horizon": (15, 100 * HORIZON, 512),
            "150 machines": (150, HORIZON, 2048),
            "1000 machines": (1000, HORIZON, 256),
        }
        for title, case in cases.items():
            yield Row(
                f"`{material}`, {title}",
                "machine and 25000 min",
                cost(material, *case),
                "15 machines",
                base,
                None,
                peak_megabytes(),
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
            "Ten million paired runs of 2500 min", "replication", many, "100,000 of them", few, None, peak_megabytes()
        )
