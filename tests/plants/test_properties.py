"""What must hold on any layout."""

import math
import random
import warnings

import numpy as np
import pytest
import wearline as wl
from support import assert_agrees

TIMES = ("cycle_time", "mtbf", "mttr", "transfer_time", "arrival_time")


def random_machines(seed, *, counts_change=True, loses=True):
    """A plant without cycles, in which every machine but the last feeds later ones."""
    rng, count = random.Random(seed), random.Random(seed).randint(3, 8)
    machines = [
        {"name": f"M{i}", "cycle_time": rng.uniform(0.5, 2), "cycle_cv": rng.choice([0.2, 1])} for i in range(count)
    ]
    for i, machine in enumerate(machines):
        if later := [other["name"] for other in machines[i + 1 :]]:
            machine["feeds"] = rng.sample(later, min(len(later), rng.choice([1, 1, 2, 3])))
            machine["routing"] = rng.choice(["shares", "free", "all" if counts_change else "free"])
            machine["buffer"] = rng.choice([0, 1, 3, 8])
            machine["transfer_time"] = rng.choice([0, 0, 1.5]) if machine["buffer"] else 0
        if rng.random() < 0.5:
            machine |= {"mtbf": rng.uniform(10, 40), "mttr": rng.uniform(1, 4)}
        if rng.random() < 0.3:
            machine["failure"] = [{"name": "jam", "mtbf": 8, "mttr": 0.5, "failures": "operation", "needs_crew": False}]
        if rng.random() < 0.3:
            machine |= {"rework": 0.15, "rework_to": rng.choice(machines)["name"]}
        if rng.random() < 0.3:
            machine |= {"team": "Cell", "team_size": 2}
        if rng.random() < 0.25:
            machine["batch"] = rng.randint(2, 4)
        if rng.random() < 0.3 and loses:
            machine["scrap"] = 0.1
    for machine in machines:
        feeders = [other["name"] for other in machines if machine["name"] in other.get("feeds", ())]
        if not feeders and rng.random() < 0.3:
            machine["arrival_time"] = 4.0
        if len(feeders) > 1 and counts_change and rng.random() < 0.5:
            machine["needs"] = {name: rng.randint(1, 2) for name in feeders}
    return machines, {"repair_crews": 1, "material": "parts"} | ({"wip_limit": 40} if rng.random() < 0.3 else {})


def random_plant(seed, **kinds):
    machines, keys = random_machines(seed, **kinds)
    return wl.Plant(machines=machines, **keys)


@pytest.mark.parametrize("seed", range(40))
def test_parts_are_conserved(seed):
    """Each machine's cycles use up what reached it, give or take what it and its buffers hold at the end."""
    plant = random_plant(seed)
    result = wl.forecast(plant, 3000, replications=1, seed=seed)
    log = result.events()
    count = log.groupby(["machine", "event"], observed=False).size()
    sent = {
        m.name: count[m.name, "finishes"] * m.batch - count[m.name, "scraps"] - count[m.name, "reworks"]
        for m in plant.machines
    }
    assert result.scrapped.mean == sum(count[m.name, "scraps"] for m in plant.machines)
    if not any(m.needs and any(other.rework_to == m.name for other in plant.machines) for m in plant.machines):
        assert result.parts.mean == sum(sent[m.name] for m in plant.machines if not m.feeds)
        pieces = sum(sent[m.name] * (len(m.feeds) if m.routing == "all" else 1) for m in plant.machines if m.feeds)
        fed = [m for m in plant.machines if any(m.name in (other.feeds or ()) for other in plant.machines)]
        pieces += sum(count[m.name, "reworks"] for m in plant.machines if plant[m.rework_to or m.name] in fed)
        taken = sum(count[m.name, "loads"] * m.batch * sum((m.needs or {0: 1}).values()) for m in fed)
        room = sum(len(m.feeds or ()) * (m.buffer or 0) + 12 * m.batch for m in plant.machines)
        queued = sum(queue.growth.mean * 3000 for queue in result.growing_queues)
        assert 0 <= pieces - taken <= room + queued + 20
    for machine in result.machines:
        shares = [machine.working, machine.starved, machine.blocked, machine.down, machine.off]
        assert min(shares) >= 0 and sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_littles_law(seed):
    """The lead time is measured on the parts themselves, and the work in progress by counting them."""
    found = wl.throughput(random_plant(seed, counts_change=False, loses=False), precision=0.004)
    if not found.growing_queues and min(m.working for m in found.machines) > 0.02:  # Else it has not settled.
        assert found.wip == pytest.approx(found.throughput * found.lead_time, rel=0.01)
    assert found.wip > 0 and found.deadlock is None


@pytest.mark.parametrize("seed", range(12))
def test_the_unit_of_time_and_the_threads_change_nothing(seed):
    machines, keys = random_machines(seed)

    def times(own, factor):
        modes = {"failure": [times(mode, factor) for mode in own["failure"]]} if "failure" in own else {}
        return own | {key: own[key] * factor for key in TIMES if key in own} | modes

    usual = wl.forecast(wl.Plant(machines=machines, **keys), 200, replications=600, threads=1)
    assert wl.forecast(wl.Plant(machines=machines, **keys), 200, replications=600, threads=3) == usual
    finer = wl.forecast(wl.Plant(machines=[times(m, 64) for m in machines], **keys), 200 * 64, replications=600)
    assert (finer.parts, finer.scrapped) == (usual.parts, usual.scrapped)
    assert finer.wip.mean == pytest.approx(usual.wip.mean)
    assert [m.working for m in finer.machines] == pytest.approx([m.working for m in usual.machines])


@pytest.mark.parametrize("seed", range(30))
def test_a_deadlock_is_reported_exactly_when_nothing_moves_again(seed):
    plant = random_plant(seed)
    early, late = (wl.forecast(plant, horizon, replications=1, seed=seed) for horizon in (400, 2000))
    held = early.deadlock.machines if early.deadlock else ()
    for name in held:
        assert late[name].working * 2000 == pytest.approx(early[name].working * 400)
    if sum(m.working for m in late.machines) * 2000 < sum(m.working for m in early.machines) * 400 + 1e-6:
        assert held


MODES = [
    {"name": "jam", "mtbf": 9, "mttr": 1, "failures": "operation"},
    {"name": "belt", "mtbf": "uniform(20, 60)", "mttr": 4},
]


@pytest.mark.parametrize(
    "shifts", [{}, {"shifts": "Mon-Fri 06:00-14:00"}, {"shifts": "daily 08:00-20:00", "repair_shifts": "always"}]
)
@pytest.mark.parametrize("failures", ["time", "operation"])
def test_the_departure_engine_follows_the_same_paths_as_the_event_engine(failures, shifts):
    machines = [
        {
            "name": "A",
            "cycle_time": 0.7,
            "buffer": 3,
            "buffer_level": 2,
            "mtbf": 30,
            "mttr": "normal(3, 2)",
            "failure": MODES,
        },
        {"name": "B", "cycle_time": 0.9, "buffer": 2, "failure": MODES[:1], "maintenance_time": "uniform(1, 3)"},
        {"name": "C", "cycle_time": 0.8, "weibull_scale": 40, "weibull_shape": 3, "mttr": 5},
    ]
    plant = wl.Plant(machines=machines, material="parts", failures=failures, time_unit="h", **shifts)
    asked = {"horizon": 400, "replications": 200, "target": 50, "maintenance": ["B:50"], "stops": ["C:100:7"]}
    fast, general = wl.forecast(plant, **asked), wl.forecast(plant.replace(wip_limit=10**6), **asked)
    assert (fast.engine, general.engine) == ("departures", "events")
    assert fast.parts == general.parts
    assert (fast.wip.mean, fast.lead_time.mean) == pytest.approx((general.wip.mean, general.lead_time.mean))
    assert fast.target_time.p50 == pytest.approx(general.target_time.p50)
    assert [own.down.mean for own in fast.modes] == pytest.approx([own.down.mean for own in general.modes])
    assert [own.blocked for own in fast.machines] == pytest.approx([own.blocked for own in general.machines])


def test_a_flow_with_scrap_and_modes_is_the_limit_of_small_parts():
    def plant(scale, material):
        machines = [
            {"name": "A", "rate": 1.3 * scale, "buffer": 6 * scale, "scrap": 0.1, "failure": MODES},
            {"name": "B", "rate": 1.2 * scale, "buffer": 4 * scale, "scrap": 0.2, "mtbf": 20, "mttr": 3},
            {"name": "C", "rate": scale, "scrap": 0.05, "failure": MODES[:1]},
        ]
        return wl.Plant(machines=machines, material=material)

    flow, parts = (
        wl.forecast(plant(100, "flow"), 100, replications=300),
        wl.forecast(plant(100, "parts"), 100, replications=300),
    )
    assert flow.engine == "flow"
    assert (flow.parts.mean, flow.scrapped.mean) == pytest.approx((parts.parts.mean, parts.scrapped.mean), rel=0.005)
    assert flow.wip.mean == pytest.approx(parts.wip.mean - 3, rel=0.01)  # Machines hold a part each.


@pytest.mark.parametrize("material", ["flow", "parts"])
def test_modes_do_not_age_while_another_has_the_machine_down(material):
    """So each adds its own ratio of repair to life to the time that a unit of up time takes."""
    machine = {"name": "A", "rate": 5, "mtbf": 50, "mttr": 10, "failure_cost": 7, "failure": MODES}
    found = wl.throughput(wl.Plant(machines=[machine], material=material))
    up = 1 / (1 + 10 / 50 + 1 / 9 + 4 / 40)
    assert_agrees(found, 5 * up)
    for mode, (odds, life) in zip(found.modes, [(0.2, 50), (1 / 9, 9), (0.1, 40)], strict=True):
        assert_agrees(mode.down, odds * up)
        assert_agrees(mode.failures, up / life)


def test_a_jam_does_not_cancel_maintenance_but_wearing_out_does():
    jam = {"name": "jam", "mtbf": 1, "mttr": 0.5}
    machine = {
        "name": "A",
        "rate": 1,
        "weibull_scale": 1e3,
        "weibull_shape": 20,
        "mttr": 9,
        "maintenance_time": 1,
        "failure": [jam],
    }
    plant = wl.Plant(machines=[machine])
    assert wl.forecast(plant, 100, maintenance=["A:50"], replications=200)["A"].maintained.mean == 1
    worn = plant.replace_machine("A", weibull_scale=10)
    assert wl.forecast(worn, 100, maintenance=["A:50"], replications=200)["A"].maintained.mean == 0


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("uniform(1, 3)", 2, 1 / math.sqrt(3)),
        ("triangular(1, 2, 6)", 3, math.sqrt(7 / 6)),
        ("normal(0, 2)", 2 * math.sqrt(2 / math.pi), 2 * math.sqrt(1 - 2 / math.pi)),
        ("lognormal(2, 1)", 2, 1),
        ("weibull(2, 2)", math.sqrt(math.pi), 2 * math.sqrt(1 - math.pi / 4)),
        ("exponential(2)", 2, 2),
        ("sample(1, 2, 6)", 3, math.sqrt(14 / 3)),
    ],
)
@pytest.mark.parametrize(
    ("key", "begin", "end"),
    [("cycle_time", "loads", "finishes"), ("mttr", "fails", "repaired"), ("mtbf", "repaired", "fails")],
)
def test_each_key_draws_from_its_distribution(text, mean, sd, key, begin, end):
    keys = {"cycle_time": 1e3, "mtbf": 0.01, "mttr": 0.01} if key != "cycle_time" else {}
    plant = wl.Plant(machines=[keys | {"name": "A", key: text}], material="parts")
    assert (float(getattr(plant["A"], key)), getattr(plant["A"], key).cv) == pytest.approx((mean, sd / mean))
    log = wl.forecast(plant, 40_000 * mean, replications=1).events()
    times = log.time[log.event.isin([begin, end])].to_numpy()[int(key == "mtbf") :]
    drawn = np.diff(times)[::2]
    assert abs(drawn.mean() - mean) < 4 * sd / 200 and drawn.std() == pytest.approx(sd, rel=0.04)


def test_defects_agree_with_quality_where_nothing_blocks():
    """`quality` takes steady flows and ignores repairs, so the machines here are fast, and hardly ever fail."""
    keys = {
        "initial_yield": 0.95,
        "quality_sensitivity": 2e5,
        "miss_rate": 1,
        "shock_a": 2,
        "shock_b": 2e7,
        "mttr": 1e-3,
    }
    keys |= {"weibull_scale": 3e4, "weibull_shape": 2, "cycle_time": 1e-3, "buffer": math.inf}
    feeds = {"A": {"B": 0.7, "C": 0.3}, "B": ["D"], "C": ["D"], "D": None}
    machines = [keys | {"name": name, "feeds": own} for name, own in feeds.items()]
    machines[0] |= {"inflow": 2, "arrival_time": "exponential(0.5)"}
    plant = wl.Plant(machines=machines, defects=True)
    expected, found = wl.quality(plant, [300], replications=4000), wl.forecast(plant, 300, replications=4000)
    for name in feeds:
        assert_agrees(found[name].bad_parts, expected[name].defects_made[0], slack=0.005 * found[name].bad_parts.mean)
    assert found["D"].bad_parts.mean > 2 * found["A"].bad_parts.mean  # The shocks matter.
    assert found.scrapped.mean == 0 and found.good_parts.mean < found.parts.mean - found["D"].bad_parts.mean


def test_only_unspoilt_parts_earn_and_caught_ones_are_scrap():
    first = {"name": "A", "rate": 1, "buffer": 5, "initial_yield": 0.8, "miss_rate": 0.25}
    plant = wl.Plant(machines=[first, {"name": "B", "rate": 1e6}], defects=True, profit_per_part=2)
    found = wl.forecast(plant, 1000.5, replications=2000)
    for figure, expected in ((found.scrapped, 150), (found.parts, 850), (found.good_parts, 800), (found.profit, 1600)):
        assert_agrees(figure, expected)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = wl.forecast(plant.replace(defects=False), 100, replications=2)
    assert any("ignores initial_yield, miss_rate" in note for note in plain.notes)


def test_shocks_make_the_next_machine_fail_and_a_repair_clears_them():
    first = {"name": "A", "rate": 1, "buffer": math.inf, "initial_yield": 0, "miss_rate": 1}
    second = {"name": "B", "rate": 1e3, "shock_a": 1e6, "shock_b": 999e6, "mttr": 1e-6}
    found = wl.forecast(wl.Plant(machines=[first, second], defects=True), 1e4, replications=200)
    # The rate grows by 0.001 for each unit of time since the last failure, which makes lives Rayleigh.
    assert_agrees(found["B"].failures, 1e4 / math.sqrt(math.pi / 2e-3), slack=0.6)
