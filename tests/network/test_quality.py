import numpy as np
import pytest
import wearline as wl
from scipy import integrate, special
from support import NETWORK, assert_agrees, line, reference

KEYS = {"initial_yield": 0.8, "quality_sensitivity": 30, "miss_rate": 0.25, "shock_a": 2, "shock_b": 3000}


@pytest.mark.parametrize("case", reference("network30")["scenarios"])
def test_the_reference_scenarios(case):
    plant, keys = wl.load(NETWORK), {key: case[key] for key in ("initial_yield", "shock_a", "shock_b")}
    found = wl.quality(
        plant.replace(machines=[m.replace(**keys) for m in plant.machines]), case["times"], replications=400
    )
    for key in ("connectivity", "defect_share"):
        for ours, expected in zip(getattr(found, key), case[key], strict=True):
            assert_agrees(ours, expected, slack=5e-6)  # The reference has five decimals.


def test_two_machines_by_quadrature():
    plant = line(KEYS | {"inflow": 4, "weibull_scale": 100, "weibull_shape": 2}, KEYS | {"mtbf": 200})
    found = wl.quality(plant, [0, 60], replications=20_000)

    def defects(t):
        return 4 * (1 - 0.8 * np.exp(-30 * 2 * t / 100**2))

    made = integrate.quad(defects, 0, 60)[0]
    hazard = integrate.quad(lambda t: 0.25 * defects(t) * (1 - special.hyp1f1(2, 3002, t - 60)), 0, 60)[0]
    assert_agrees(found["M1"].defects_made[1], made)
    assert found["M1"].defects_made[1].stderr == pytest.approx(np.sqrt(made / 20_000), rel=0.02)
    assert_agrees(found["M2"].defects_received[1], 0.25 * made)
    assert_agrees(found["M2"].reliability[1], np.exp(-60 / 200 - hazard))
    good = 0.8 * np.exp(-30 / 200 - 0.25 * made * (1 - special.hyp1f1(2, 3002, -30)))
    assert_agrees(found.instant_defect_share[1], (defects(60) / 4 + 1 - good) / 2)
    assert found.defect_share[0].mean == pytest.approx(1 - 0.4 * (1 + np.exp(-30 / 200)))


def test_bad_feedstock_at_a_source_joins_the_two_papers():
    plant, process = line(KEYS | {"inflow": 1, "mtbf": 100}), wl.shocks.Hawkes(0.5, 0.4, 1)
    found = wl.quality(plant, [50], feedstock=process, replications=5000)
    assert_agrees(found["M1"].defects_received[0], process.expected_count(50))
    alive = wl.shocks.simulate(process, 50, machine=plant["M1"]).life
    assert_agrees(wl.quality(plant, [alive.p50], feedstock=process, replications=5000).connectivity[0], 0.5, 0.005)
    with pytest.raises(wl.InputError, match="explosive"):
        wl.quality(plant, [50], feedstock=wl.shocks.Hawkes(1, 2, 1))


def test_variance_and_correlations_follow_their_definitions():
    found = wl.quality(wl.load(NETWORK), [10, 1200], replications=1)
    network = wl.Network(wl.load(NETWORK))
    fed = [m for m in found.machines if m.name not in network.sources]
    assert found.reliability_variance[1].mean == pytest.approx(np.var([m.reliability[1].mean for m in fed]))
    inner = [
        (m.reliability[1].mean, m.defects_made[1].mean / m.flow, m.flow) for m in fed if m.name not in network.sinks
    ]
    coefficients = {(c.first, c.second): c.coefficient.mean for c in found.correlations}
    assert coefficients["reliability", "defect_share"] == pytest.approx(np.corrcoef(np.transpose(inner))[0, 1])
    assert coefficients["reliability", "flow"] == pytest.approx(np.corrcoef(np.transpose(inner))[0, 2])


def test_neither_threads_nor_a_narrow_memory_change_the_answer():
    plant = wl.load(NETWORK)
    one = wl.quality(plant, [1200], replications=200, threads=1)
    assert wl.quality(plant, [1200], replications=200, threads=3) == one
    assert_agrees(wl.quality(plant, [1200], replications=200, memory_limit=1e-6).connectivity[0], one.connectivity[0])
