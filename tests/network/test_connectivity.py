import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
import wearline as wl
from support import NETWORK, WEAR, line, reference

pytestmark = pytest.mark.filterwarnings("ignore:.*a route of its own")


def plant_of(edges, reliability, order=None):
    feeds = [[] for _ in reliability]
    for i, j in edges:
        feeds[i].append(str(j))
    order = range(len(reliability)) if order is None else order
    return wl.Plant(machines=[wl.Machine(name=str(i), feeds=feeds[i], reliability=reliability[i]) for i in order])


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", ["v30_e51", "v100_w5", "v300_w8", "v1000_w10", "v5000_w10"])
def test_reference_graphs(name, shuffled):
    graph = reference(f"graphs/{name}")
    order = np.arange(len(graph["reliability"]))
    order = np.random.default_rng(0).permutation(order) if shuffled else order
    found = wl.connectivity(plant_of(graph["edges"], graph["reliability"], order))
    assert (found.method, found.paths) == ("diagram", graph["paths"])
    assert found.connectivity == pytest.approx([graph["connectivity"]], abs=1e-12)
    assert [m.birnbaum[0] for m in found.machines] == pytest.approx(np.array(graph["birnbaum"])[order], abs=1e-12)


@pytest.mark.parametrize("seed", range(25))
def test_all_methods_agree_with_brute_force(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 11))
    edges = [pair for pair in itertools.combinations(range(n), 2) if random.random() < 0.4] or [(0, 1)]
    p = np.where(random.random(n) < 0.15, random.integers(0, 2, n), random.random(n))
    plant = plant_of(edges, p)
    graph = nx.DiGraph(edges)
    graph.add_nodes_from(range(n))
    ends = [[v for v in graph if not degree[v]] for degree in (graph.in_degree, graph.out_degree)]
    paths = {
        tuple(path)
        for s, t in itertools.product(*ends)
        for path in ([[s]] if s == t else nx.all_simple_paths(graph, s, t))
    }
    states = np.array(list(itertools.product([False, True], repeat=n)))
    works = np.any([states[:, path].all(axis=1) for path in paths], axis=0)

    def brute(p):
        return np.where(states, p, 1 - p).prod(axis=1) @ works

    birnbaum = [brute(np.where(np.arange(n) == v, 1, p)) - brute(np.where(np.arange(n) == v, 0, p)) for v in range(n)]
    for method in ("diagram", "products", "simulation"):
        found = wl.connectivity(plant, method=method)
        slack = [
            np.zeros(1) if e is None else 4 * e for e in (found.stderr, *(m.birnbaum_stderr for m in found.machines))
        ]
        values = np.ravel([found.connectivity, *(m.birnbaum for m in found.machines)])
        assert np.all(np.abs(values - [brute(p), *birnbaum]) <= np.ravel(slack) + 1e-14)

    network = wl.Network(plant)
    assert sorted(network.paths()) == sorted(tuple(map(str, path)) for path in paths)
    fewest = (~states[~works]).sum(axis=1).min()
    cuts = {tuple(map(str, np.flatnonzero(~state))) for state in states[~works] if (~state).sum() == fewest}
    assert set(network.smallest_cuts(1000)) == cuts
    assert wl.Network(plant, memory_limit=1e-6).smallest_cuts()[0] in cuts


def test_the_papers_algorithms_on_its_network():
    plant = wl.load(NETWORK)
    network, exact = wl.Network(plant), wl.connectivity(plant, [1500])
    assert len(set(network.paths())) == network.path_count == 724
    assert exact.connectivity == pytest.approx([0.3534], abs=5e-5)
    p = exact.machines[0].reliability[0]
    assert sum(p ** len(up) * (1 - p) ** len(down) for up, down in network.disjoint_products()) == pytest.approx(
        exact.connectivity[0], abs=1e-11
    )
    assert [m.flow for m in exact.machines] == pytest.approx(reference("network30")["flows"])
    assert pickle.loads(pickle.dumps(exact)).to_dict() == exact.to_dict()


def test_paths_are_lazy_and_products_refuse_at_once():
    graph = reference("graphs/v1000_w10")
    network = wl.Network(plant_of(graph["edges"], graph["reliability"]))
    assert len(next(network.paths())) == 100
    with pytest.raises(wl.InputError, match="at most 2,000 paths"):
        network.disjoint_products()


def test_many_parallel_chains_need_a_deep_sweep():
    edges = (
        [(0, 1 + c) for c in range(200)] + [(1 + c, 201 + c) for c in range(200)] + [(201 + c, 401) for c in range(200)]
    )
    plant = plant_of(edges, [0.1] * 402)
    assert wl.connectivity(plant, method="diagram").connectivity == pytest.approx([0.01 * (1 - 0.99**200)])
    with pytest.raises(wl.InputError, match="500000 terms"):
        wl.connectivity(plant, method="products")


def test_a_network_that_is_too_wide_is_simulated_and_says_so():
    graph = reference("graphs/v300_w8")
    with pytest.warns(wl.AccuracyWarning, match="too wide"):
        found = wl.connectivity(plant_of(graph["edges"], graph["reliability"]), memory_limit=0.01)
    assert found.method == "simulation"
    assert abs(found.connectivity[0] - graph["connectivity"]) < 4 * found.stderr[0]


def test_every_instruction_set_gives_the_same_answer(instructions):
    graph = reference("graphs/v300_w8")
    network, table = (
        wl.Network(plant_of(graph["edges"], graph["reliability"])),
        np.random.default_rng(0).random((300, 37)),
    )
    expected = network.connectivity(table), network.birnbaum(table)
    instructions()
    assert np.array_equal(network.connectivity(table), expected[0])
    assert np.array_equal(network.birnbaum(table)[:, 20], expected[1][:, 20])
    assert np.array_equal(network.birnbaum(table[:, 20]), expected[1][:, 20])


def test_a_serial_line_with_any_lives_is_a_network():
    pair = {"station": "S", "weibull_scale": 9, "weibull_shape": 2, "age": 3}
    plant = line(WEAR | {"level": 5}, pair, pair, {"mtbf": 40}, {"reliability": 0.9}, {})
    wear, twin, _, exponential = (machine.distribution.sf([1, 5]) for machine in wl.life(plant).machines[:4])
    assert wl.connectivity(plant, [1, 5]).connectivity == pytest.approx(
        wear * (1 - (1 - twin) ** 2) * exponential * 0.9
    )


def test_matrices_and_networkx_graphs_give_plants():
    expected = line(
        {"feeds": {"M2": 0.4, "M3": 0.6}, "inflow": 2, "mtbf": 5}, {"feeds": ["M3"], "mtbf": 5}, {"mtbf": 5}
    )
    matrix = [[0, 0.4, 0.6], [0, 0, 1], [0, 0, 0]]
    assert wl.Plant.from_adjacency(matrix, ["M1", "M2", "M3"], mtbf=5, inflow=[2, None, None]) == expected
    graph = nx.DiGraph([("M1", "M2", {"weight": 0.4}), ("M1", "M3", {"weight": 0.6}), ("M2", "M3")])
    graph.nodes["M1"].update(inflow=2, colour="red")
    assert wl.Plant.from_networkx(graph, mtbf=5) == expected


@pytest.mark.parametrize(
    ("machines", "message"),
    [
        ([{"feeds": ["M2"]}, {"feeds": ["M3"]}, {"feeds": ["M2"]}], 'cycle, "M2" -> "M3" -> "M2"'),
        ([{"feeds": ["M1"]}], 'cycle, "M1" -> "M1"'),
        ([{"feeds": {"M2": 0.5, "M3": 0.4}}, {}, {}], 'machine "M1": the shares in feeds sum to 0.9'),
        ([{"feeds": ["M22"]}, {}], 'machine "M1": feeds: there is no machine "M22"; did you mean "M2"'),
        ([{"feeds": ["M2"]}, {}], 'machine "M1": inflow is missing'),
    ],
)
def test_faults_are_named(machines, message):
    with pytest.raises(wl.InputError, match=message):
        wl.quality(line(*machines), [1])


@pytest.mark.parametrize("command", ["connectivity", "quality"])
def test_the_commands(cli, tmp_path, command):
    assert (
        len(cli(command, NETWORK, "--times", "500,0,1500", "--json", "--plot", tmp_path / "a.png").json["connectivity"])
        == 3
    )
    assert "Connectivity" in cli(command, NETWORK, "--times", "1500").out


def nested(random, depth, first):
    """A random series-parallel network: its edges, entries, exits and size, and its formulas for p and for cuts."""
    if depth == 0 or random.random() < 0.1:
        return [], [first], [first], 1, lambda p: p[first], [(first,)]
    edges, entries, exits, size, chance, cuts = nested(random, depth - 1, first)
    more, entries2, exits2, size2, chance2, cuts2 = nested(random, depth - 1, first + size)
    if random.random() < 0.5:
        joined = [*edges, *more, *itertools.product(exits, entries2)]
        fewest = [cut for cut in cuts + cuts2 if len(cut) == min(len(cuts[0]), len(cuts2[0]))]
        return joined, entries, exits2, size + size2, lambda p: chance(p) * chance2(p), fewest
    both = [a + b for a in cuts for b in cuts2]
    parallel = (edges + more, entries + entries2, exits + exits2, size + size2)
    return *parallel, lambda p: 1 - (1 - chance(p)) * (1 - chance2(p)), both


@pytest.mark.filterwarnings("ignore::wearline.DataWarning")
@pytest.mark.parametrize("seed", range(12))
def test_series_and_parallel_machines_follow_their_formulas(seed):
    random = np.random.default_rng(seed)
    edges, _, _, size, chance, cuts = nested(random, 5, 0)
    p = random.uniform(0.3, 1, (size, 11))
    network = wl.Network(plant_of(edges, p[:, 0]))
    fixed = [[chance(np.where(np.arange(size)[:, None] == v, state, p)) for state in (1, 0)] for v in range(size)]
    assert network.connectivity(p) == pytest.approx(chance(p), abs=1e-14)
    assert network.birnbaum(p) == pytest.approx(np.array([a - b for a, b in fixed]), abs=1e-14)
    assert set(network.smallest_cuts(10**6)) == {tuple(map(str, cut)) for cut in cuts}


def test_a_chance_too_small_for_a_float_is_zero_and_leaves_the_processor_as_it_was():
    ladder = [(i + a, i + 2 + b) for i in range(0, 2000, 2) for a, b in ((0, 0), (0, 1), (1, 1))]
    assert wl.Network(plant_of(ladder, [1] * 2002)).connectivity(np.full(2002, 0.1), threads=1) == 0
    assert np.float64(1e-308) / 100 > 0
