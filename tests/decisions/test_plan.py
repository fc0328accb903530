import numpy as np
import pytest
import wearline as wl
from simpy_line import World
from support import ENGINE, assert_agrees, line
from validate_plan import compare
from wearline._base.estimates import estimate

WORN = {"rate": 1, "threshold": 10, "drift": 0.04, "volatility": 0.12, "level": 6, "mttr": 30, "maintenance_time": 5}
WORN |= {"maintenance_cost": 200, "failure_cost": 800}


def engine(**keys):
    plant = wl.load(ENGINE)
    return plant.replace(machines=[machine.replace(warmup=30) for machine in plant.machines], **keys)


@pytest.mark.parametrize(
    ("names", "level", "gain", "lost"), [(["M6"], 1, 2340, 0.5), ([f"M{i}" for i in range(1, 16)], 0.5, 22570, 3.9)]
)
def test_uniform_sleep_rules_on_the_engine_line(names, level, gain, lost):
    found = wl.forecast(engine(), 25000, sleep_rules=[(name, level, level) for name in names])
    assert found.profit_gain.mean == pytest.approx(gain, rel=0.015)
    assert found.parts_lost.mean == pytest.approx(lost, abs=0.15)


def test_a_rule_for_m6():
    found = wl.plan(engine(), 25000, machines=["M6"])
    assert found.profit_gain.mean > 2340
    assert found.parts_lost.mean < 1
    assert [rule.name for rule in found.sleep_rules] == ["M6"]
    again = wl.forecast(engine(), 25000, plan=found, seed=1)
    assert_agrees(again.profit_gain, found.profit_gain)
    assert_agrees(again["M6"].restarts, found.sleep_rules[0].restarts, found.sleep_rules[0].restarts_stderr)


def test_rules_for_every_machine():
    found = wl.plan(engine(), 25000)
    assert found.profit_gain.mean > 22000
    assert min(min(rule.wake_parts, rule.wake_room) for rule in found.sleep_rules) >= 0.25


def test_an_independent_simulator_agrees_with_a_plans_price():
    plant = engine(material="parts")
    found = wl.plan(plant, 6000, machines=["M6", "M10", "M11"])
    rules = [(rule.name, rule.wake_parts, rule.wake_room) for rule in found.sleep_rules]
    worlds = [[World(plant, 6000, r, seed=3, sleep_rules=own, draws=400) for own in (rules, [])] for r in range(12)]
    gains = np.array([300 * (a.parts - b.parts) - 0.2 * (a.energy - b.energy) / 60 for a, b in worlds])
    assert_agrees(found.profit_gain, estimate(gains))
    assert wl.forecast(plant, 6000, plan=found, seed=3, replications=12).profit_gain.mean == pytest.approx(gains.mean())


def test_the_loss_is_capped():
    found = wl.plan(engine(), 10000, machines=["M3", "M6", "M11"], max_loss=0.1)
    assert found.parts_lost.mean <= 0.1
    assert found.profit_gain.mean > 0


@pytest.mark.parametrize(
    "life",
    [
        {},
        {
            "weibull_scale": 200,
            "weibull_shape": 4,
            "age": 110,
            "threshold": None,
            "drift": None,
            "volatility": None,
            "level": None,
        },
    ],
)
def test_one_worn_machine_matches_an_exhaustive_search(life):
    plant = line(
        WORN | life | {"rate": 1.3, "buffer": 8},
        {"rate": 1, "mtbf": 100, "mttr": 5},
        profit_per_part=40,
        time_unit="min",
    )
    found = wl.plan(plant, 150)
    job, until = found.maintenance[0], 1500

    def gain(start, interval):
        """Over many lives, each run ending at another point of its cycle."""
        jobs = [("M1", time) for time in np.arange(start, until, interval)]
        ends = np.linspace(until, until + interval, 6, endpoint=False)
        runs = [
            wl.forecast(
                plant,
                end,
                maintenance=jobs + [("M1", t) for t in [jobs[-1][1] + interval] if t < end],
                replications=3000,
                seed=1,
            )
            for end in ends
        ]
        return np.mean([run.profit_gain.mean for run in runs])

    first, second = wl.plan(plant, 400).maintenance[:2]
    gains = {start: gain(start, second.start - first.start) for start in (job.start, *range(0, 100, 10))}
    assert gains[job.start] >= max(gains.values()) - 0.005 * max(gains.values())
    assert job.p_fail == pytest.approx(wl.life(plant, within=job.start)["M1"].p_fail)
    assert found.instructions[0].startswith(f"Maintain M1 at {job.start:g} min; left alone, its chance of failure is ")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_plan_is_no_worse_than_the_usual_policies(seed):
    assert all(gain.mean >= -gain.stderr for gain in compare(seed).values())


def test_stops_hide_behind_one_another():
    found = wl.plan(line(WORN | {"buffer": 0}, WORN | {"level": 5}, profit_per_part=100), 150)
    assert [job.group for job in found.maintenance] == [1, 1, 2, 2]
    assert "during the stop of" in found.instructions[1]


def test_doing_nothing_can_be_best():
    found = wl.plan(line(WORN | {"level": 0}, profit_per_part=40), 50)
    assert (found.maintenance, found.profit_gain) == ((), wl.Estimate(0, 0))
    assert found.instructions[0].startswith("Do nothing")
    assert found.plot().axes
    assert found.to_frame().empty


@pytest.mark.parametrize("key", ["profit_per_part", "energy_price", "time_unit", "power"])
def test_a_missing_price_is_named(key):
    plant = engine().replace_machine("M3", power=None) if key == "power" else engine(**{key: None})
    with pytest.raises(wl.InputError, match=f"{key} is missing; plan needs it"):
        wl.plan(plant, 1000)
