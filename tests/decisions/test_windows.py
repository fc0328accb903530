import math

import numpy as np
import pytest
import wearline as wl
from support import ENGINE, assert_agrees, line


def m6(plant=None, **keys):
    return wl.windows(plant or wl.load(ENGINE), machines=["M6"], replications=16, **keys)["M6"]


def test_the_papers_windows():
    assert m6(method="deterministic").window == 528
    assert m6(method="stochastic").window == 549
    empty = m6(
        wl.load(ENGINE).replace_machine("M4", buffer_level=0).replace_machine("M5", buffer_level=0),
        method="deterministic",
    )
    assert (empty.window, empty.recovery) == (960, 320)


@pytest.mark.parametrize(
    ("margin", "expected"), [(0, [1120, 1174, 1192, 1197, 1199]), (1, [1063, 1115, 1132, 1138, 1139])]
)
def test_table_4(margin, expected):
    assert [
        m6(method="stochastic", margin=margin, start=start).window for start in (1000, 2389, 3899, 5434, 7028)
    ] == expected


def test_the_repeating_schedule_is_cut_at_the_horizon():
    stops = wl.window_schedule(wl.load(ENGINE), "M6", 4000, method="deterministic", start=1000)
    assert stops == (wl.Stop("M6", 1000, 960), wl.Stop("M6", 2280, 960), wl.Stop("M6", 3560, 440))


def steady_line(seed, **keys):
    random = np.random.default_rng(seed)
    sizes = random.integers(2, 9, 5)
    machines = [
        {"cycle_time": random.integers(2, 7), "buffer": size, "buffer_level": random.integers(1, size)}
        for size in sizes
    ]
    return line(*(machine | {"warmup": 0.5 * (seed % 2)} for machine in machines), **keys)


@pytest.mark.parametrize("seed", range(10))
def test_a_deterministic_window_is_free_and_a_longer_stop_is_not(seed):
    plant = steady_line(seed)
    for found in wl.windows(plant, method="deterministic").machines:
        free, longer = (
            wl.forecast(plant, 5000, stops=[(found.name, 0, found.window + extra)], replications=1)
            for extra in (0, 0.1)
        )
        assert (found.parts_lost.mean, free.parts_lost.mean) == (0, 0)
        assert longer.parts_lost.mean > 0.01


@pytest.mark.parametrize("seed", range(10))
def test_a_deterministic_window_is_free_with_whole_parts(seed):
    found = wl.windows(steady_line(seed, material="parts"), method="deterministic")
    assert [machine.parts_lost.mean for machine in found.machines] == [0] * 5


def test_without_failures_the_risk_window_is_exact():
    keys = {"power": 6, "idle_power": 0}
    plant = line(
        {"rate": 2, "buffer": 9, "buffer_level": 6} | keys,
        {"rate": 0.5} | keys,
        time_unit="h",
        profit_per_part=10,
        energy_price=1,
    )
    found = wl.windows(plant, max_loss=0.25)
    assert [machine.window for machine in found.machines] == pytest.approx([12.5, 0.5], rel=1e-5)
    assert (found["M1"].energy_saved_kwh.mean, found["M1"].profit_gain.mean) == pytest.approx((3.75, 1.25), rel=1e-4)
    assert wl.windows(plant, max_loss=0)["M1"].window == pytest.approx(12, rel=1e-5)
    assert found.loss_curve("M1", [0, 12, 14])[0] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("keys", [{}, {"material": "parts"}, {"failures": "operation"}], ids=str)
def test_the_risk_window_costs_what_it_says_in_a_long_forecast(keys):
    plant = wl.load(ENGINE).replace(**keys)
    for found in wl.windows(plant, machines=["M2", "M13"], max_loss=0.5).machines:
        assert 0.45 <= found.parts_lost.mean <= 0.5
        lost = wl.forecast(plant, 200_000, stops=[(found.name, 0, found.window)], replications=3000, seed=1).parts_lost
        assert_agrees(found.parts_lost, lost)


def test_of_tied_machines_the_last_is_the_slowest():
    found = wl.windows(line({"rate": 1, "buffer": 5, "buffer_level": 3}, {"rate": 1}), method="deterministic")
    assert (found.slowest, [(m.window, m.recovery) for m in found.machines]) == ("M2", [(3, math.inf), (0, math.inf)])


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "risk"])
def test_a_parallel_partner_stretches_the_window(method):
    station = {"station": "S", "buffer": 5, "buffer_level": 3}
    found = wl.windows(
        line(station | {"rate": 1.5}, station | {"rate": 0.5}, {"rate": 1}),
        method=method,
        max_loss=0 if method == "risk" else None,
    )
    assert [machine.window for machine in found.machines] == pytest.approx([6, math.inf, 0], rel=1e-5)


def test_missing_prices_are_named():
    found = wl.windows(line({"rate": 1, "power": 1}))
    assert (found["M1"].energy_saved_kwh, found["M1"].profit_gain) == (None, None)
    assert found.notes == (
        "time_unit is missing; windows needs it for energy.",
        "profit_per_part is missing; windows needs it for money.",
    )


@pytest.mark.parametrize("rate", [1, 100])
def test_a_windows_standard_error_matches_its_spread_over_seeds(rate):
    keys = {"mtbf": 60, "mttr": 4, "buffer": 3 * rate, "buffer_level": 2 * rate}
    plant = line(keys | {"rate": 1.1 * rate}, keys | {"rate": rate}, keys | {"rate": 1.2 * rate})
    found = [wl.windows(plant, machines=["M3"], replications=1500, seed=seed)["M3"] for seed in range(30)]
    spread = np.std([own.window for own in found], ddof=1)
    # Thirty seeds know a spread to 13%.
    assert np.mean([own.window_stderr for own in found]) == pytest.approx(spread, rel=4 * 0.13)
    assert wl.windows(plant, method="stochastic", replications=10)["M3"].window_stderr is None
