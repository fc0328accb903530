import numpy as np
import pytest
import wearline as wl
from support import ENGINE, WEAR, assert_agrees, line, reference
from validate_decomposition import errors, random_line
from wearline.analytic._decomposition import Decomposer
from wearline.system._build import line_of


@pytest.mark.filterwarnings("ignore::wearline.AccuracyWarning")
@pytest.mark.parametrize("case", reference("published-lines")["zhou2018"]["cases"])
def test_the_classical_method_reproduces_published_values(case):
    rows = zip(case["mtbf"], case["mttr"], [*case["buffers"], 0], strict=True)
    plant = line(*({"rate": 1, "mtbf": a, "mttr": b, "buffer": n} for a, b, n in rows), failures="operation")
    assert wl.throughput(plant, method="classical").throughput == pytest.approx(case["throughput"], abs=1e-5)


@pytest.mark.parametrize("failures", ["time", "operation"])
def test_two_machines_are_exact(failures):
    plant = line(
        {"rate": 1.3, "mtbf": 20, "mttr": 7, "buffer": 10}, {"rate": 1, "mtbf": 30, "mttr": 5}, failures=failures
    )
    found, simulated = (
        wl.throughput(plant, method="decomposition"),
        wl.throughput(plant, method="simulation", precision=2e-4),
    )
    assert found.error == 0
    assert_agrees(simulated, found.throughput)
    assert_agrees(
        wl.Estimate(simulated.machines[0].blocked, simulated.machines[0].blocked_stderr), found.machines[0].blocked
    )


def test_errors_on_random_lines():
    found = np.abs([errors(random_line(seed))[1] for seed in range(12)])
    assert found.mean() <= 0.02
    assert found.max() <= 0.06


@pytest.mark.parametrize("seed", range(4))
def test_a_reversed_line_mirrors_it(seed):
    plant = random_line(seed)
    sizes = [machine.buffer for machine in plant.machines[-2::-1]] + [0]
    mirrored = plant.replace(
        machines=[m.replace(buffer=size) for m, size in zip(plant.machines[::-1], sizes, strict=True)]
    )
    forth, back = (wl.throughput(own, method="decomposition") for own in (plant, mirrored))
    assert forth.throughput == pytest.approx(back.throughput, rel=1e-5)
    assert [m.starved for m in forth.machines] == pytest.approx([m.blocked for m in back.machines[::-1]], abs=1e-3)
    assert [b.mean_level for b in forth.buffers] == pytest.approx(
        [b.size - b.mean_level for b in back.buffers[::-1]], abs=0.02
    )


@pytest.mark.parametrize("failures", ["time", "operation"])
def test_it_converges_at_200_machines(failures):
    machines = [machine for seed in range(12) for machine in random_line(seed).machines][:200]
    plant = wl.Plant(machines=[m.replace(name=i) for i, m in enumerate(machines)], failures=failures)
    with pytest.warns(wl.AccuracyWarning, match="more than 50 machines"):
        found = wl.throughput(plant, method="decomposition").throughput
    simulated = wl.throughput(plant, method="simulation", precision=0.05, replications=8).throughput
    assert found == pytest.approx(simulated, rel=0.08)


def test_wear_stations_and_sound_machines_are_taken_with_a_warning():
    pair = {"station": "S", "rate": 0.6, "mtbf": 30, "mttr": 4, "buffer": 8}
    plant = line(
        WEAR | {"rate": 1.2, "level": 2, "mttr": 2, "buffer": 6},
        pair,
        pair,
        {"rate": 1.1, "buffer": 5},
        pair | {"station": "T", "rate": 1.2},
    )
    with pytest.warns(wl.AccuracyWarning, match="not been measured"):
        assert wl.throughput(plant, method="decomposition").throughput == pytest.approx(
            wl.throughput(plant).throughput, rel=0.03
        )


def test_the_engine_line_warns():
    with pytest.warns(wl.AccuracyWarning, match="not been measured"):
        wl.throughput(wl.load(ENGINE), method="decomposition")


def test_no_number_comes_without_convergence():
    plant = random_line(1)
    decomposer = Decomposer(line_of(plant.replace(machines=plant.machines[:5]), "test"), tolerance=1e-300)
    with pytest.raises(wl.InputError, match="did not converge"):
        decomposer.throughput()


def test_a_wear_limit_that_rounding_moves_at_a_checkpoint_does_not_stall_the_simulation():
    assert wl.throughput(random_line(1019), method="simulation", precision=0.005).converged
