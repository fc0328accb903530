"""Networks against repyability, Hawkes processes against hawkesbook, and `quality` against a plain event loop."""

import functools
import json
import math
import random
from collections.abc import Iterator

import numpy as np
import wearline as wl
from harness import PLANTS, Row, benchmark, check, peak_megabytes, timed, timed_in_turn


def graph_plant(name: str) -> tuple[dict, wl.Plant]:
    graph = json.loads((PLANTS.parent.parent / f"tests/reference/graphs/{name}.json").read_text())
    feeds: list[list[int]] = [[] for _ in graph["reliability"]]
    for i, j in graph["edges"]:
        feeds[i].append(j)
    return graph, wl.Plant(machines=[wl.Machine(name=i, feeds=own) for i, own in enumerate(feeds)])


@benchmark
def network(scale: int) -> Iterator[Row]:
    graph, plant = graph_plant("v1000_w10")
    p, times = np.array(graph["reliability"]), np.linspace(0.001, 1, 1000 * scale)
    table = p[:, None] ** times

    def build() -> wl.Network:
        built = wl.Network(plant)
        check(abs(built.connectivity(p) - graph["connectivity"]) < 1e-12, "the connectivity")
        return built

    building, ours = timed(build)
    evaluating, connected = timed(lambda: ours.connectivity(table, threads=1))
    weighing, birnbaum = timed(lambda: ours.birnbaum(table, threads=1))
    megabytes = peak_megabytes()

    import surpyval
    from repyability import RBD, NonRepairableRBD

    edges = [
        *map(tuple, graph["edges"]),
        *(("in", int(v)) for v in ours.sources),
        *((int(v), "out") for v in ours.sinks),
    ]
    lives = {i: surpyval.Exponential.from_params([-math.log(own)]) for i, own in enumerate(p)}

    def build_peer() -> RBD:
        built = RBD(edges)
        check(
            abs(built.system_probability(dict(enumerate(p)) | {"in": 1, "out": 1})[0] - graph["connectivity"]) < 1e-10,
            "repyability",
        )
        return built

    build_peer()  # The first call may compile.
    seconds, peer = timed(build_peer)
    yield Row("1000 machines of width 10: build", "call", building, "repyability", seconds, 10, megabytes)
    known = dict(enumerate(table)) | {"in": np.ones_like(times), "out": np.ones_like(times)}
    seconds, expected = timed(lambda: peer.system_probability(known))
    check(np.allclose(connected, expected, rtol=0, atol=1e-10), "the connectivity over time")
    yield Row("Its connectivity at 1000 times", "call", evaluating, "repyability", seconds, 10, megabytes)
    ageing = NonRepairableRBD(edges, lives)
    ageing.birnbaum_importance(times[:2])
    seconds, expected = timed(lambda: ageing.birnbaum_importance(times[:1000]), 1)
    check(np.allclose(birnbaum[:, :1000], [expected[i] for i in range(1000)], rtol=0, atol=1e-10), "the importances")
    yield Row("Its importances at 1000 times", "call", weighing, "repyability", seconds * scale, 20, megabytes)


@benchmark
def voting(scale: int) -> Iterator[Row]:
    """Every fifth machine that has three feeders or more needs two of them."""
    from repyability import RBD

    graph, plant = graph_plant("v300_w8")
    feeders = np.bincount([j for _, j in graph["edges"]])
    needed = dict.fromkeys(np.flatnonzero(feeders >= 3)[::5].tolist(), 2)
    plant = plant.replace(machines=[own.replace(min_inputs=needed.get(i)) for i, own in enumerate(plant.machines)])
    table = np.array(graph["reliability"])[:, None] ** np.linspace(0, 1, 1000 * scale)
    ours, found = timed(lambda: wl.Network(plant).connectivity(table, threads=1))
    megabytes, network = peak_megabytes(), wl.Network(plant)
    edges = [
        *map(tuple, graph["edges"]),
        *(("in", int(v)) for v in network.sources),
        *((int(v), "out") for v in network.sinks),
    ]
    known = dict(enumerate(table)) | dict.fromkeys(["in", "out"], np.ones(table.shape[1]))
    seconds, expected = timed(lambda: RBD(edges, k=needed).system_probability(known))
    check(np.allclose(found, expected, rtol=0, atol=1e-10), "the connectivity with voters")
    yield Row(
        f"300 machines, {len(needed)} voters: build, and 1000 times",
        "call",
        ours,
        "repyability",
        seconds,
        10,
        megabytes,
    )


@benchmark
def large_network(scale: int) -> Iterator[Row]:
    if scale == 1:
        costs = []
        for name in ("v1000_w10", "v5000_w10"):
            graph, plant = graph_plant(name)
            lives = [
                m.replace(mtbf=-1 / math.log(p)) for m, p in zip(plant.machines, graph["reliability"], strict=True)
            ]
            seconds, found = timed(
                lambda lives=lives: wl.connectivity(wl.Plant(machines=lives), np.linspace(0, 1, 1000), threads=1)
            )
            check(abs(found.connectivity[-1] - graph["connectivity"]) < 1e-10, "the connectivity")
            costs.append(seconds / len(lives))
        yield Row(
            "`connectivity`, 5000 machines, 1000 times",
            "machine",
            costs[1],
            "none: 1000 machines",
            costs[0],
            None,
            peak_megabytes(),
        )


@benchmark
def hawkes(scale: int) -> Iterator[Row]:
    process, parameters = wl.shocks.Hawkes(0.05, 0.1, 0.5), np.array([0.05, 0.1, 0.5])  # The paper's.
    rate = 0.05 / (1 - 0.1 / 0.5)
    events = process.sample(1e6 * scale / rate)
    record = events[: 100_000 * scale]
    wl.shocks.fit(record)  # For its peak memory.
    megabytes = peak_megabytes()

    import hawkesbook
    from hawkes import univariate

    for title, jump in (("A million Hawkes events", 0.1), ("The same, strongly clustered", 0.4)):
        own, horizon = wl.shocks.Hawkes(0.05, jump, 0.5), 1e6 * scale * (1 - jump / 0.5) / 0.05
        (ours, found), (seconds, theirs) = timed_in_turn(
            functools.partial(own.sample, horizon),
            functools.partial(univariate.simulate, univariate.Parameters(0.05, jump / 0.5, 0.5), horizon, 1),
            rounds=9 if scale == 1 else 3,
        )
        check(abs(len(theirs) / len(found) - 1) < 0.03, "the rates of events")
        yield Row(title, "event", ours / len(found), "hawkes-rs", seconds / len(theirs), 3, megabytes)
    (simulating, _), (seconds, theirs) = timed_in_turn(
        lambda: process.sample(1e6 * scale / rate),
        lambda: hawkesbook.exp_simulate_by_composition(parameters, len(events)),
        rounds=9 if scale == 1 else 3,
    )
    check(abs(theirs[-1] / events[-1] - 1) < 0.02, "the rates of events")
    yield Row(
        "A million Hawkes events", "event", simulating / len(events), "hawkesbook", seconds / len(events), 3, megabytes
    )
    # From its default start the peer is slower, and on some records stops far short of the maximum.
    start = len(record) / record[-1] * np.array([0.5, 0.5, 1])
    (fitting, fit), (seconds, expected) = timed_in_turn(
        lambda: wl.shocks.fit(record, steady=True), lambda: hawkesbook.exp_mle_with_grad(record, record[-1], start)
    )
    found = np.array([fit.baseline.mean, fit.jump.mean, fit.decay.mean])
    check(np.allclose(found, expected, rtol=2e-3), f"the fitted parameters are {found}, and hawkesbook's {expected}")
    yield Row("Hawkes fit to 100,000 events", "call", fitting, "hawkesbook", seconds, 10, megabytes)
    fitting, _ = timed(lambda: wl.shocks.fit(record))
    yield Row(
        "The same, with the search for a varying rate", "call", fitting, "hawkesbook, without", seconds, None, megabytes
    )


def event_loop(plant: wl.Plant, horizon: float) -> float:
    """The paper's steps, with inspection: always the earliest candidate defect of any machine. Returns eq. 12."""
    machines, flows = plant.machines, list(wl.Network(plant).flows.values())
    number = {machine.name: i for i, machine in enumerate(machines)}
    added, defects = [0.0] * len(machines), 0
    due = [random.expovariate(flow) for flow in flows]
    while (now := min(due)) < horizon:
        i = due.index(now)
        m = machines[i]
        due[i] += random.expovariate(flows[i])
        rate = m.weibull_shape / m.weibull_scale * (now / m.weibull_scale) ** (m.weibull_shape - 1) + added[i]
        if random.random() < 1 - m.initial_yield * math.exp(-m.quality_sensitivity * rate):
            defects += 1
            if m.feeds and random.random() < m.miss_rate:
                j = number[random.choices(list(m.feeds), list(m.feeds.values()))[0]]
                added[j] += random.betavariate(machines[j].shock_a, machines[j].shock_b)
    return defects / (sum(flows) * horizon)


@benchmark
def quality(scale: int) -> Iterator[Row]:
    plant, n = wl.load(PLANTS / "network30.toml"), 1000 * scale
    ours, found = timed(lambda: wl.quality(plant, [1500], replications=n, threads=1))
    megabytes = peak_megabytes()
    peer, share = timed(lambda: event_loop(plant, 1500))
    check(abs(share - found.defect_share[0].mean) < 0.015, "the share of defects")
    yield Row(
        "`quality`, 30 machines to time 1500",
        "replication",
        ours / n,
        "none: a plain Python loop",
        peer,
        200,
        megabytes,
    )
