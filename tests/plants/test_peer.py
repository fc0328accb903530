"""Three layouts against Ciw, an independent simulator of queueing networks."""

import math
import statistics

import ciw
import pytest
import wearline as wl
from support import assert_agrees

HORIZON, RUNS = 150, 250
Exponential, Uniform, Triangular = ciw.dists.Exponential, ciw.dists.Uniform, ciw.dists.Triangular


def by_ciw(first_gap, services, routing, servers, places, exits):
    """The parts that have left from the nodes `exits`. Ciw's first arrival comes
    after one gap and ours at 0, so its clock is set back to its own first."""
    network = ciw.create_network(
        arrival_distributions=[first_gap] + [None] * (len(services) - 1),
        service_distributions=services,
        routing=[[float(share) for share in row] for row in routing],
        number_of_servers=servers,
        queue_capacities=places,
    )
    counts = []
    for seed in range(RUNS):
        ciw.seed(seed)
        run = ciw.Simulation(network)
        run.simulate_until_max_time(run.nodes[0].next_event_date + HORIZON)
        counts.append(sum(record.node in exits and record.destination == -1 for record in run.get_all_records()))
    return wl.Estimate(statistics.mean(counts), statistics.stdev(counts) / math.sqrt(RUNS))


def ours(*machines):
    return wl.forecast(wl.Plant(machines=machines), HORIZON, replications=20_000)


def test_a_split_and_a_merge_with_blocking():
    expected = by_ciw(
        Exponential(1 / 0.9),
        [Uniform(0.4, 1.0), Exponential(1 / 1.3), Triangular(1, 2, 4), Uniform(0.2, 0.6)],
        [[0, 0.7, 0.3, 0.0], [0, 0, 0, 1.0], [0, 0, 0, 1.0], [0, 0, 0, 0.0]],
        [1, 1, 1, 1],
        [math.inf, 1, 1, math.inf],
        {4},
    )
    found = ours(
        {
            "name": "A",
            "arrival_time": "exponential(0.9)",
            "cycle_time": "uniform(0.4, 1)",
            "buffer": 1,
            "feeds": {"B": 0.7, "C": 0.3},
        },
        {"name": "B", "cycle_time": "exponential(1.3)", "buffer": "inf", "feeds": "D"},
        {"name": "C", "cycle_time": "triangular(1, 2, 4)", "buffer": "inf", "feeds": "D"},
        {"name": "D", "cycle_time": "uniform(0.2, 0.6)"},
    )
    assert_agrees(found.parts, expected)
    assert found["A"].blocked > 0.2


def test_parallel_machines_behind_one_buffer():
    expected = by_ciw(
        Uniform(0.3, 0.9),
        [Exponential(1 / 0.5), Uniform(1, 3), Exponential(1 / 0.55)],
        [[0, 1.0, 0], [0, 0, 1.0], [0, 0, 0.0]],
        [1, 3, 1],
        [math.inf, 2, 0],
        {3},
    )
    mills = [{"name": f"B{i}", "cycle_time": "uniform(1, 3)", "buffer": 0, "feeds": "C"} for i in range(3)]
    first = {
        "name": "A",
        "arrival_time": "uniform(0.3, 0.9)",
        "cycle_time": "exponential(0.5)",
        "buffer": 2,
        "routing": "free",
    }
    found = ours(first | {"feeds": ["B0", "B1", "B2"]}, *mills, {"name": "C", "cycle_time": "exponential(0.55)"})
    assert_agrees(found.parts, expected)


@pytest.mark.parametrize(("figure", "exits"), [("parts", {3}), ("scrapped", {2})])
def test_rework_that_goes_back_and_scrap(figure, exits):
    """Ciw's rework does not go first, which changes the order of parts but not their number."""
    expected = by_ciw(
        Exponential(1 / 1.1),
        [Triangular(0.5, 0.8, 1.4), Exponential(1 / 0.7), Uniform(0.5, 1.5)],
        [[0, 1.0, 0], [0.2, 0, 0.7], [0, 0, 0.0]],
        [1, 1, 1],
        [math.inf, math.inf, 1],
        exits,
    )
    found = ours(
        {"name": "A", "arrival_time": "exponential(1.1)", "cycle_time": "triangular(0.5, 0.8, 1.4)", "buffer": "inf"},
        {"name": "B", "cycle_time": "exponential(0.7)", "buffer": 1, "rework": 0.2, "rework_to": "A", "scrap": 0.1},
        {"name": "C", "cycle_time": "uniform(0.5, 1.5)"},
    )
    assert_agrees(getattr(found, figure), expected)
