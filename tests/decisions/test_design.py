import itertools

import pytest
import wearline as wl
from support import assert_agrees, line
from validate_decomposition import finds_the_bottleneck, random_line


def short_line(seed, machines=4):
    plant = random_line(seed)
    return plant.replace(machines=plant.machines[:machines])


def sized(plant, sizes):
    return plant.replace(machines=[m.replace(buffer=size) for m, size in zip(plant.machines, [*sizes, 0], strict=True)])


def test_gains_are_differences_of_throughputs():
    plant = line({"rate": 1.3, "mtbf": 20, "mttr": 7, "buffer": 10}, {"rate": 1, "mtbf": 30, "mttr": 5})
    base, exact, simulated = (
        wl.throughput(plant).throughput,
        wl.bottleneck(plant)["M2"],
        wl.bottleneck(plant, method="simulation")["M2"],
    )
    assert exact.speed_gain == pytest.approx(wl.throughput(plant.replace_machine("M2", rate=1.01)).throughput - base)
    assert exact.repair_gain == pytest.approx(
        wl.throughput(plant.replace_machine("M2", mttr=5 / 1.01)).throughput - base
    )
    assert_agrees(wl.Estimate(simulated.speed_gain, simulated.speed_gain_stderr), exact.speed_gain)
    assert_agrees(wl.Estimate(simulated.repair_gain, simulated.repair_gain_stderr), exact.repair_gain)


def test_the_top_bottleneck_agrees_with_simulation():
    assert all(finds_the_bottleneck(short_line(seed, 10)) for seed in range(4))


def test_the_bottleneck_moves_as_a_machine_wears():
    sound = {"rate": 1.1, "mtbf": 90, "mttr": 5, "buffer": 15}
    worn = {"rate": 1.3, "threshold": 10, "drift": 0.1, "volatility": 0.1, "level": 9, "mttr": 5}
    found = wl.bottleneck(line(sound | {"rate": 1}, sound, worn), replications=500)
    assert (found["M3"].rank, found["M1"].rank_as_new) == (1, 1)
    assert repr(found).startswith("The bottleneck is M3; with every machine as new it would be M1.")


@pytest.mark.parametrize("seed", [0, 1])
def test_buffers_against_an_exhaustive_search(seed):
    plant = short_line(seed)
    found = wl.buffers(plant, total=9)
    splits = [sizes for sizes in itertools.product(range(10), repeat=3) if sum(sizes) == 9]
    rates = {sizes: wl.throughput(sized(plant, sizes)).throughput for sizes in splits}
    assert rates[found.buffers] == found.throughput >= 0.998 * max(rates.values())
    assert found.throughput >= rates[3, 3, 3] == found.throughput_even


def test_the_fewest_places_that_reach_a_target():
    plant = short_line(2, 3)
    target = wl.throughput(sized(plant, [6, 6])).throughput
    found = wl.buffers(plant, target=target, replications=200)
    assert found.throughput >= target
    assert all(
        wl.throughput(sized(plant, [k, found.total - 2 - k])).throughput < target for k in range(found.total - 1)
    )


def test_limits_hold(cli, tmp_path):
    short_line(0).save(path := tmp_path / "line.toml")
    found = cli(
        "buffers", path, "--total", 20, "--limit", "M1:12:", "--limit", "M2::1", "--replications", 50, "--json"
    ).json
    assert (sum(found["buffers"]), found["buffers"][0] >= 12, found["buffers"][1] <= 1) == (20, True, True)
    assert "allow from 12" in cli("buffers", path, "--total", 5, "--limit", "M1:12:").err


def test_a_target_above_the_limit_gets_the_limit():
    plant = line({"rate": 2, "mtbf": 9, "mttr": 1}, {"rate": 1, "mtbf": 8, "mttr": 2})
    with pytest.raises(wl.InputError, match=r"limit is 0\.8$"):
        wl.buffers(plant, target=0.9)
    with pytest.raises(wl.InputError, match=r"limit is 0\.72$"):
        wl.buffers(plant, target=0.75, limits={"M1": (0, 0)})


def test_a_faster_machine_never_shows_an_analytic_loss():
    worn = {"threshold": 10, "drift": 0.05, "volatility": 0.12, "mttr": 8, "buffer": 60}
    found = wl.bottleneck(line(worn | {"rate": 12}, worn | {"rate": 11}))
    assert found.method == "refined" and found["M1"].speed_gain == 0 < found["M2"].speed_gain
