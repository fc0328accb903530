import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import wearline as wl
from scipy import linalg
from support import WEAR

pytestmark = pytest.mark.filterwarnings("ignore:.*a route of its own")


def random_network(seed, most=11, **keys):
    random = np.random.default_rng(seed)
    count = int(random.integers(3, most))
    edges = [pair for pair in itertools.combinations(range(count), 2) if random.random() < 0.5] or [(0, 1)]
    feeders = [[i for i, j in edges if j == own] for own in range(count)]
    needed = [int(random.integers(1, len(own) + 1)) if own else 1 for own in feeders]
    machines = [
        wl.Machine(
            name=str(i),
            feeds=[str(j) for k, j in edges if k == i],
            min_inputs=needed[i],
            **{key: draw(random) for key, draw in keys.items()},
        )
        for i in range(count)
    ]
    sinks = [i for i in range(count) if not machines[i].feeds]

    def works(state):
        passes = []
        for up, own, least in zip(state, feeders, needed, strict=True):
            passes.append(up and (not own or sum(passes[i] for i in own) >= least))
        return any(passes[i] for i in sinks)

    return wl.Plant(machines=machines), works


def brute_force(works, chances):
    states = itertools.product([0, 1], repeat=len(chances))
    return sum(
        math.prod(p if up else 1 - p for up, p in zip(state, chances, strict=True)) for state in states if works(state)
    )


def importances(works, chances):
    def with_it(i, chance):
        return brute_force(works, [*chances[:i], chance, *chances[i + 1 :]])

    return [with_it(i, 1) - with_it(i, 0) for i in range(len(chances))]


@pytest.mark.parametrize("seed", range(60))
def test_voting_against_brute_force(seed):
    plant, works = random_network(seed, 10, reliability=lambda random: random.uniform(0.3, 1))
    chances, found = [m.reliability for m in plant.machines], wl.connectivity(plant)
    expected = [brute_force(works, chances), *importances(works, chances)]
    assert [found.connectivity[0], *(m.birnbaum[0] for m in found.machines)] == pytest.approx(expected, abs=1e-12)
    sampled = wl.connectivity(plant, method="simulation")
    assert [sampled.connectivity[0], *(m.birnbaum[0] for m in sampled.machines)] == pytest.approx(expected, abs=0.008)
    count, size = len(chances), len(found.smallest_cuts[0])

    def cuts(size):
        return [
            own for own in itertools.combinations(range(count), size) if not works([i not in own for i in range(count)])
        ]

    assert not cuts(size - 1)
    assert wl.Network(plant).smallest_cuts(1000) == tuple(tuple(map(str, own)) for own in cuts(size))


@pytest.mark.parametrize("seed", range(15))
def test_a_tiny_chance_of_failure_keeps_its_digits(seed):
    plant, works = random_network(seed, 8, mtbf=lambda random: 10 ** random.uniform(9, 20))
    chances, found = [1 - Fraction(-math.expm1(-1 / m.mtbf)) for m in plant.machines], wl.connectivity(plant, [1])
    assert found.failure[0] == pytest.approx(float(1 - brute_force(works, chances)), rel=1e-12, abs=0)
    assert [m.birnbaum[0] for m in found.machines] == pytest.approx(
        list(map(float, importances(works, chances))), rel=1e-3, abs=1e-30
    )


def pumps(count, least, **keys):
    machines = [wl.Machine(name=f"P{i}", feeds=["Tank"], **keys) for i in range(count)]
    return wl.Plant(machines=[*machines, wl.Machine(name="Tank", min_inputs=least)])


def test_a_wide_voter_is_exact_and_nearly_sure_does_not_print_as_1():
    from scipy.stats import binom

    assert wl.connectivity(pumps(200, 150, reliability=0.8)).connectivity[0] == pytest.approx(binom.sf(149, 200, 0.8))
    shown = repr(wl.connectivity(pumps(2, 1, reliability=0.9995)))
    assert "0.99999975" in shown and "2.5e-07" in shown


def test_an_assembly_needs_all_its_feeders_and_impossible_needs_are_refused():
    plant = pumps(2, None, reliability=0.9).replace_machine("Tank", needs={"P0": 1, "P1": 4})
    assert wl.connectivity(plant).connectivity[0] == pytest.approx(0.81)
    with pytest.raises(wl.InputError, match=r'"Tank".*min_inputs is 3, but it is fed by "P0"'):
        wl.connectivity(pumps(2, 3))
    with pytest.raises(wl.InputError, match="only single routes"):
        wl.connectivity(plant, method="products")
    with pytest.raises(wl.InputError, match="mttr"):
        wl.connectivity(pumps(2, 1, mtbf=5), repairs=True)


REPAIRED = {"mtbf": lambda random: random.uniform(5, 50), "mttr": lambda random: random.uniform(1, 10)}


@pytest.mark.parametrize("seed", range(10))
def test_availability_against_the_markov_chain_of_the_whole_network(seed):
    plant, works = random_network(seed, 7, **REPAIRED, down=lambda random: random.random() < 0.3)
    generator = np.zeros((1, 1))
    for m in plant.machines:
        own = np.array([[-1 / m.mttr, 1 / m.mttr], [1 / m.mtbf, -1 / m.mtbf]])
        generator = np.kron(generator, np.eye(2)) + np.kron(np.eye(len(generator)), own)
    states = list(itertools.product([0, 1], repeat=len(plant.machines)))
    start = states.index(tuple(int(not m.down) for m in plant.machines))
    expected = [linalg.expm(generator * time)[start] @ list(map(works, states)) for time in (0, 1, 10, 1000)]
    found = wl.connectivity(plant, [0, 1, 10], repairs=True)
    assert [*found.connectivity, found.availability] == pytest.approx(expected, abs=1e-10)
    shares = [m.mtbf / (m.mtbf + m.mttr) for m in plant.machines]
    assert [m.long_run_birnbaum for m in found.machines] == pytest.approx(importances(works, shares), abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_voting_and_availability_against_repyability(seed):
    repyability, surpyval = pytest.importorskip("repyability"), pytest.importorskip("surpyval")
    plant, _ = random_network(seed, 14, **REPAIRED)
    network, found = wl.Network(plant), wl.connectivity(plant, [3], repairs=True)
    edges = [(m.name, to) for m in plant.machines for to in m.feeds or ["out"]] + [
        ("in", own) for own in network.sources
    ]
    parts = {
        m.name: {
            "reliability": surpyval.Exponential.from_params([1 / m.mtbf]),
            "repairability": surpyval.Exponential.from_params([1 / m.mttr]),
        }
        for m in plant.machines
    }
    peer = repyability.RepairableRBD(edges, parts, k={m.name: m.min_inputs for m in plant.machines})
    assert found.availability == pytest.approx(peer.mean_availability(), abs=1e-10)
    assert {m.name: m.long_run_birnbaum for m in found.machines} == pytest.approx(
        {name: float(np.ravel(own)[0]) for name, own in peer.birnbaum_importance().items() if name in parts}, abs=1e-10
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"weibull_scale": 100, "weibull_shape": 4, "age": 60, "mttr": 20, "repair_cv": 0},
        {"weibull_scale": 100, "weibull_shape": 0.6, "mttr": 10, "repair_cv": 2},
        {"mtbf": 50, "mttr": 30, "repair_cv": 0.3, "down": True},
        WEAR | {"level": 4, "mttr": 5, "drift_sd": 0},
    ],
)
def test_any_life_and_repair_against_simulated_renewals(keys):
    plant, random, count = wl.Plant(machines=[wl.Machine(name="A", **keys)]), np.random.default_rng(0), 100_000
    times, cv = np.array([5, 29, 45, 130, 400]), keys.get("repair_cv", 1)
    new = wl.life(plant.replace_machine("A", age=None, level=None, down=False))["A"].distribution
    failed, down = wl.life(plant)["A"].distribution.rvs(count, random), np.zeros((count, len(times)))
    while failed.min() < times[-1]:
        repaired = failed + (random.gamma(cv**-2, keys["mttr"] * cv**2, count) if cv else keys["mttr"])
        down += (failed[:, None] <= times) & (times < repaired[:, None])
        failed = repaired + new.rvs(count, random)
    found = wl.connectivity(plant, [*times, 1e9], repairs=True)
    assert found.failure[:-1] == pytest.approx(down.mean(axis=0), abs=4 * 0.5 / count**0.5)
    assert [found.failure[-1], found.unavailability] == pytest.approx([keys["mttr"] / (keys["mttr"] + new.mean())] * 2)


@pytest.mark.parametrize("mttr", [1e-3, 1, 300])
def test_the_renewal_equation_gives_the_closed_form(mttr):
    times, machine = np.geomspace(1e-3, 1e6, 30), wl.Machine(name="A", weibull_scale=100, weibull_shape=1, mttr=mttr)
    found = wl.connectivity(wl.Plant(machines=[machine]), times, repairs=True).failure
    assert found == pytest.approx(-mttr / (100 + mttr) * np.expm1(-times * (0.01 + 1 / mttr)), rel=3e-4)


def test_the_command(cli, tmp_path):
    pumps(3, 2, mtbf=900, mttr=100).save(path := tmp_path / "pumps.toml")
    assert cli("connectivity", path, "--repairs", "--json").json["availability"] == pytest.approx(0.972)
    assert "in the long run: 0.972" in cli("connectivity", path, "--repairs", "--plot", tmp_path / "a.png").out
