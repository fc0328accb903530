"""Single replications against other simulators that meet the same failures."""

import numpy as np
import pytest
import wearline as wl
from simpy_line import World
from support import ENGINE, WEAR, line
from wearline._base.execution import Execution
from wearline.simulation._simulator import SHARES, Simulator
from wearline.system._build import line_of
from wearline.system._orders import check_orders

LIVES = [{"mtbf": 30}, {"weibull_scale": 40, "weibull_shape": 2, "age": 15}, WEAR | {"drift": 0.2, "level": 3}, {}]


def random_case(seed, plain=False, material="parts"):
    """A plain line is one that the recursion on departure times takes."""
    random, machines = np.random.default_rng(seed), []
    for s in range(random.integers(1, 6)):
        size = int(random.integers(plain, 5))
        shared = {"buffer": size, "buffer_level": int(random.integers(0, size + 1)), "station": f"S{s}"}
        count = 1 if plain else random.choice([1, 1, 2, 3])
        for _ in range(count):
            keys = {
                "cycle_time": count * random.uniform(0.7, 1.5),
                "mttr": random.uniform(2, 9),
                "power": 5,
                "idle_power": 2,
            }
            keys |= {"repair_cv": random.choice([0.5, 1, 2]), "warmup": random.choice([0, random.random()])}
            keys |= {
                "cycle_cv": 0 if plain or material == "flow" else random.choice([0.3, 1]),
                "down": bool(random.random() < 0.15),
            }
            machines.append(shared | keys | LIVES[random.integers(4)] | {"maintenance_time": random.uniform(1, 5)})
    crews = None if plain else random.choice([None, 1, 2])
    plant = line(*machines, material=material, failures=random.choice(["time", "operation"]).item(), repair_crews=crews)
    names = [machine.name for machine in plant.machines]
    orders = {
        "stops": [(random.choice(names).item(), random.uniform(0, 90), random.uniform(0, 20)) for _ in range(3)],
        "maintenance": [(name, random.uniform(0, 40)) for name in names if random.random() < 0.3],
        "sleep_rules": [],
    }
    if not plain and seed % 2 and all(machine.buffer for machine in plant.machines):
        orders["sleep_rules"] = [(name, 1, 1) for name in names if random.random() < 0.5]
    return plant, orders


def run(plant, orders, horizon, replications, **keys):
    serial = line_of(plant, "test")
    return Simulator(serial, Execution()).run(
        horizon, range(replications), check_orders(serial, horizon, **orders), **keys
    )


@pytest.mark.parametrize("seed", range(60))
def test_parts_follow_the_simpy_model(seed):
    plant, orders = random_case(seed, plain=seed % 3 == 0)
    found = run(plant, orders, 100, 3)
    worlds = [World(plant, 100, replication, **orders) for replication in range(3)]
    assert found.parts.tolist() == [world.parts for world in worlds]
    assert found.energy == pytest.approx([world.energy for world in worlds])
    assert found.machines["working"]["mean"] == pytest.approx(
        np.mean([world.working for world in worlds], axis=0) / 100, abs=1e-7
    )


def test_the_engine_line_follows_the_simpy_model():
    plant = wl.load(ENGINE).replace(material="parts")
    found = run(plant, {"stops": [], "maintenance": [], "sleep_rules": []}, 25000, 3)
    assert found.parts.tolist() == [World(plant, 25000, replication).parts for replication in range(3)]


@pytest.mark.parametrize("seed", range(60))
def test_departure_times_give_the_event_queues_results(seed):
    plant, orders = random_case(seed, plain=True)
    horizon = 7 if seed % 5 == 0 else 100
    orders = orders if horizon == 100 else {key: [] for key in orders}
    fast, general = (run(plant, orders, horizon, 50, target=4.5 + seed, sample_times=times) for times in ([], [0]))
    assert fast.parts.tolist() == general.parts.tolist()
    assert fast.target_time == pytest.approx(general.target_time)
    assert fast.machines.view(float) == pytest.approx(general.machines.view(float), abs=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_flow_is_the_limit_of_small_parts(seed):
    plant, orders = random_case(seed, material="flow")
    plant = plant.replace(machines=[m.replace(buffer=m.buffer + 1) for m in plant.machines])
    fine = [
        m.replace(cycle_time=m.cycle_time / 1000, buffer=m.buffer * 1000, buffer_level=m.buffer_level * 1000)
        for m in plant.machines
    ]
    # Parallel machines share a shortage differently when parts are whole, which changes how they age and sleep.
    if len({m.station for m in fine}) < len(fine):
        plant, orders = plant.replace(failures="time"), orders | {"sleep_rules": []}
    orders["sleep_rules"] = [(name, 0.9, 0.8) for name, *_ in orders["sleep_rules"]]
    scaled = orders | {"sleep_rules": [(name, 900, 800) for name, *_ in orders["sleep_rules"]]}
    flow, parts = run(plant, orders, 100, 4), run(plant.replace(machines=fine, material="parts"), scaled, 100, 4)
    assert flow.parts == pytest.approx(parts.parts / 1000, rel=0.01, abs=0.05)
    assert flow.machines["down"]["mean"] == pytest.approx(parts.machines["down"]["mean"], abs=0.005)
    if len({m.station for m in fine}) == len(fine):
        assert flow.machines["starved"]["mean"] == pytest.approx(parts.machines["starved"]["mean"], abs=0.005)


@pytest.mark.parametrize("seed", range(30))
def test_flow_is_conserved(seed):
    plant, orders = random_case(seed, material="flow")
    found, stations = run(plant, orders, 100, 40, sample_times=[100]), line_of(plant, "test").stations
    assert sum(found.machines[share]["mean"] for share in SHARES) == pytest.approx(1)
    made = iter(found.machines["working"]["mean"] * 100)
    made = np.array([sum(next(made) * unit.rate for unit in station.machines) for station in stations])
    assert made[-1] == pytest.approx(found.parts.mean())
    assert -np.diff(made) == pytest.approx(found.sampled_level[0]["mean"] - [s.level for s in stations[:-1]], abs=1e-8)


@pytest.mark.parametrize(("material", "plain"), [("flow", False), ("parts", True)])
def test_every_instruction_set_gives_the_same_paths(instructions, material, plain):
    cases = [random_case(seed, plain, material) for seed in range(12)]
    expected = [run(*case, 100, 40, target=30) for case in cases]
    instructions()
    for case, before in zip(cases, expected, strict=True):
        found = run(*case, 100, 40, target=30)
        assert np.array_equal(
            [found.parts, found.energy, found.target_time], [before.parts, before.energy, before.target_time]
        )


@pytest.mark.parametrize("seed", range(60))
def test_departure_times_take_varied_cycles_scrap_and_buffers_of_zero(seed):
    (plant, orders), random = random_case(seed, plain=True), np.random.default_rng(seed)
    machines = [
        m.replace(cycle_cv=random.choice([0, 0.3, 3]), scrap=random.choice([0, 0.2]) * (seed % 2)).replace(
            **({"buffer": 0, "buffer_level": 0} if random.random() < 0.4 else {})
        )
        for m in plant.machines
    ]
    plant = plant.replace(machines=machines)
    fast, general = (run(plant, orders, 100, 50, target=4.5 + seed / 2, sample_times=times) for times in ([], [0]))
    assert (fast.engine, general.engine) == ("departures", "events")
    assert (fast.parts.tolist(), fast.scrapped.tolist()) == (general.parts.tolist(), general.scrapped.tolist())
    for figure in ("target_time", "wip", "lead_time"):
        assert getattr(fast, figure) == pytest.approx(getattr(general, figure), abs=1e-6)
    assert fast.machines.view(float) == pytest.approx(general.machines.view(float), abs=1e-7)
    long = [run(plant, orders, 100, 20, settling=30, output_only=only) for only in (True, False)]
    assert long[0].engine == "departures" and long[0].parts.tolist() == long[1].parts.tolist()


@pytest.mark.parametrize("seed", range(20))
def test_a_long_flow_is_the_same_by_local_updates(seed):
    """A sleep rule that never acts keeps the line in the vector lanes."""
    pieces = [random_case(100 * seed + k, material="flow")[0] for k in range(40)]
    machines = [
        m.replace(name=f"{k}{m.name}", station=f"{k}{m.station}", scrap=0.01 * (k % 7 == seed), down=False)
        for k, piece in enumerate(pieces)
        for m in piece.machines
    ]
    ends = [
        machines[-1].replace(name=name, station=name, buffer=1e6, buffer_level=5e5) for name in ("Store", "Rule", "End")
    ]
    plant = pieces[0].replace(machines=machines + ends, repair_crews=20 if seed % 2 else None)
    orders = {"stops": [(machines[9].name, 5, 9)], "maintenance": [(machines[30].name, 3)], "sleep_rules": []}
    keys = {"target": 20, "sample_times": [10, 60], "settling": 20 if seed % 3 else None}
    local, lanes = (run(plant, orders | {"sleep_rules": rules}, 60, 4, **keys) for rules in ([], [("Rule", 1, 1)]))
    assert (local.engine, lanes.engine) == ("flow_events", "flow")
    for figure in ("parts", "scrapped", "target_time", "energy", "wip"):
        assert getattr(local, figure) == pytest.approx(getattr(lanes, figure), abs=1e-6)
    assert local.sampled_level["mean"] == pytest.approx(lanes.sampled_level["mean"], abs=1e-6)
    for share in ("working", "down", "starved"):
        assert local.machines[share]["mean"] == pytest.approx(lanes.machines[share]["mean"], abs=1e-6)


def test_a_buffer_that_begins_to_fill_does_not_starve():
    """M2 is held to M3's speed from the start, so M1 fills its empty buffer."""
    found = wl.forecast(line({"rate": 2, "buffer": 1000}, {"rate": 4, "buffer": 0}, {"rate": 1}), 10)
    assert (found["M2"].starved, found["M2"].blocked) == pytest.approx((0, 0.75))
