import numpy as np
import pytest
import wearline as wl
from support import assert_agrees, line, reference
from wearline import _core

REFERENCE = reference("two-machine")
FIGURES = ("throughput", "inflow", "mean_level", "p_empty", "p_full", "starved", "blocked")


@pytest.mark.parametrize("case", REFERENCE["table"] + REFERENCE["hard"], ids=lambda case: str(case["case"]))
def test_two_phase_matches_the_90_digit_solution(case):
    result, expected = wl.throughput(wl.Plant(machines=case["machine"]), method="two-phase"), case["two_phase"]
    assert result.throughput == pytest.approx(expected["throughput"], rel=1e-9)
    for key in ("mean_level", "p_empty", "p_full"):
        assert getattr(result.buffers[0], key) == pytest.approx(expected[key], rel=1e-9, abs=1e-10)


def test_moment_matching_in_all_three_branches():
    phases = wl.match_two_phase(2, [1, 2, 3, 10])
    assert phases.p == pytest.approx([0.115656, 0, 0.689898, 1], abs=1e-6)
    assert phases.rate1 == pytest.approx([0.189502, 0, 0.844949, 1], abs=1e-6)
    assert phases.rate2 == pytest.approx([0.719589, 0.5, 0.844949, 1], abs=1e-6)


def test_moments_match_at_any_scale():
    variation = np.concatenate([np.logspace(-6, 12, 200), 1 + np.array([-1e-9, 1e-9, 1e-13, -1e-13])])
    phases = wl.match_two_phase(3, 3 / variation)
    assert phases.moment(1) == pytest.approx(3, rel=1e-12)
    assert phases.moment(2) == pytest.approx(9 * (1 + np.maximum(variation, 0.5)), rel=1e-12)
    wide = variation > 1
    assert phases.moment(3)[wide] == pytest.approx(27 * (1 + 3 * variation + 3 * variation**2)[wide], rel=1e-11)


def random_lines(decades, count=1500):
    random = np.random.default_rng(decades)
    keys = ("mean1", "variation1", "mean2", "variation2", "rate1", "rate2", "mttr1", "mttr2", "buffer")
    lines = {key: 10 ** random.uniform(-decades, decades, count) for key in keys}
    lines["rate2"][::10] = lines["rate1"][::10]
    lines["buffer"][::17] = 0
    return lines


def solve(mean1, variation1, mean2, variation2, **keys):
    lives = wl.match_two_phase(mean1, mean1 / variation1), wl.match_two_phase(mean2, mean2 / variation2)
    return wl.solve_two_machine(*lives, **keys)


@pytest.mark.parametrize("decades", [1, 3, 6])
class TestInvariants:
    def test_flow_in_equals_flow_out_within_bounds(self, decades):
        lines = random_lines(decades)
        found = solve(**lines)
        assert all(np.isfinite(getattr(found, figure)).all() for figure in FIGURES)
        assert found.inflow == pytest.approx(found.throughput, rel=1e-10, abs=0)
        up1, up2 = (lines[f"mean{i}"] / (lines[f"mean{i}"] + lines[f"mttr{i}"]) for i in (1, 2))
        assert np.all(found.throughput <= np.minimum(up1 * lines["rate1"], up2 * lines["rate2"]) * (1 + 1e-9))
        assert np.all(found.throughput >= up1 * up2 * np.minimum(lines["rate1"], lines["rate2"]) * (1 - 1e-9))
        assert found.starved == pytest.approx(up2 - found.throughput / lines["rate2"], abs=1e-9)
        assert found.blocked == pytest.approx(up1 - found.throughput / lines["rate1"], abs=1e-9)

    def test_the_reversed_line_mirrors_it(self, decades):
        lines = random_lines(decades)
        found = solve(**lines)
        mirrored = solve(**{key.translate(str.maketrans("12", "21")): value for key, value in lines.items()})
        assert mirrored.throughput == pytest.approx(found.throughput, rel=1e-9, abs=0)
        assert mirrored.p_full == pytest.approx(found.p_empty, abs=1e-9)
        assert mirrored.mean_level + found.mean_level == pytest.approx(lines["buffer"], rel=1e-8, abs=0)

    def test_more_buffer_never_lowers_throughput(self, decades):
        lines = random_lines(decades)
        assert np.all(
            solve(**lines | {"buffer": 2 * lines["buffer"] + 1e-3}).throughput >= solve(**lines).throughput * (1 - 1e-9)
        )

    def test_the_time_unit_changes_nothing(self, decades):
        lines = random_lines(decades)
        factors = {"mean": 3600, "mttr": 3600, "rate": 1 / 3600}
        scaled = solve(**{key: value * factors.get(key[:4], 1) for key, value in lines.items()})
        assert scaled.throughput * 3600 == pytest.approx(solve(**lines).throughput, rel=1e-9, abs=0)

    def test_the_three_solvers_agree(self, decades):
        lines = random_lines(decades, 400)
        found = solve(**lines)
        for i in range(400):
            machines = []
            for n in "12":
                life = wl.match_two_phase(lines["mean" + n][i], lines["mean" + n][i] / lines["variation" + n][i])
                rate, mttr = lines["rate" + n][i], lines["mttr" + n][i]
                machines.append(_core.MarkovMachine(rate, [life.p, 1 - life.p], [life.rate1, life.rate2], mttr))
            doubling = _core.solve_two_machine(*machines, lines["buffer"][i], method=_core.FluidMethod.doubling)
            automatic = _core.solve_two_machine(*machines, lines["buffer"][i])
            for other in ({f: getattr(automatic, f) for f in FIGURES}, {f: getattr(found, f)[i] for f in FIGURES}):
                assert other["throughput"] == pytest.approx(doubling.throughput, rel=1e-9, abs=0)
                for share in ("p_empty", "p_full", "starved", "blocked"):
                    assert other[share] == pytest.approx(getattr(doubling, share), abs=1e-9)


def test_every_instruction_set_gives_the_same_lines(instructions):
    expected = solve(**random_lines(1)).throughput
    instructions()
    assert solve(**random_lines(1)).throughput == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", ["eigen", "doubling"])
def test_the_buffers_distribution_integrates_to_its_mean(method):
    first, second = _core.MarkovMachine(1.3, [0.5, 0.2, 0.3], [1, 2, 0.4], 2), _core.MarkovMachine(1, [1], [0.2], 3)
    nodes, weights = np.polynomial.legendre.leggauss(80)
    levels = [0, 5 - 1e-12, 5, *(2.5 * (nodes + 1))]
    found = _core.solve_two_machine(first, second, 5, levels, method=_core.FluidMethod.__members__[method])
    assert found.cdf[:3] == pytest.approx([found.p_empty, 1 - found.p_full, 1])
    assert 2.5 * weights @ (1 - np.array(found.cdf[3:])) == pytest.approx(found.mean_level, rel=1e-9)


def test_the_solver_knows_failures_by_operation():
    first, second = _core.MarkovMachine(1.3, [1], [1 / 20], 7), _core.MarkovMachine(1, [1], [1 / 30], 5)
    exact = _core.solve_two_machine(first, second, 10, failures=_core.Failures.operation).throughput
    plant = line(
        {"rate": 1.3, "mtbf": 20, "mttr": 7, "buffer": 10}, {"rate": 1, "mtbf": 30, "mttr": 5}, failures="operation"
    )
    assert_agrees(wl.throughput(plant, method="simulation"), exact)


def test_arguments_broadcast():
    life = wl.match_two_phase([[10], [20]], 15)
    found = wl.solve_two_machine(life, life, rate1=1.2, rate2=1, mttr1=2, mttr2=3, buffer=[1, 2, 3], levels=[0, 9])
    assert found.throughput.shape == (2, 3)
    assert found.cdf[..., 0] == pytest.approx(found.p_empty)
    assert np.all(found.cdf[..., 1] == 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mttr1": [1, -5]}, r"mttr1\[1\] is -5; it must be positive"),
        ({"buffer": np.nan}, "buffer is nan"),
        ({"rate1": [1, 2], "rate2": [1, 2, 3]}, "do not broadcast"),
    ],
)
def test_bad_arrays_are_named(keys, message):
    life = wl.match_two_phase(10, 15)
    with pytest.raises(wl.InputError, match=message):
        wl.solve_two_machine(life, life, **{"rate1": 1, "rate2": 1, "mttr1": 1, "mttr2": 1, "buffer": 1} | keys)


def test_the_core_checks_its_own_arguments():
    good = _core.MarkovMachine(1, [1], [1], 1)
    with pytest.raises(wl.InputError, match="mttr is -1"):
        _core.MarkovMachine(1, [1], [1], -1)
    with pytest.raises(wl.InputError, match="buffer is nan"):
        _core.solve_two_machine(good, good, np.nan)
    with pytest.raises(wl.InputError, match="rate is -2"):
        _core.solve_nine_state(
            np.array([((-2, 1, 0.5, 1, 1), (-1, 1, 0.5, 1, 1), 1)], _core.NINE_STATE_LINE), _core.Execution()
        )
