import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import wearline as wl
from scipy import stats
from support import ENGINE, NETWORK, WEAR, assert_agrees, line, reference
from wearline.simulation import _replicate

REFERENCE = reference("engine-block")


@pytest.mark.parametrize("schedule", ["none", "deterministic", "stochastic"])
def test_the_engine_line(schedule):
    expected = REFERENCE["flow_time"][schedule]
    stops = [("M6", *stop) for stop in expected["stops_of_M6_start_duration"]]
    found = wl.forecast(wl.load(ENGINE), 25000, stops=stops, replications=100_000)
    for key in ["parts", "energy_kwh", "profit"] + ["parts_lost"] * bool(stops):
        assert_agrees(getattr(found, key), expected[key])
    assert [found.parts.p05, found.parts.p50, found.parts.p95] == pytest.approx(expected["parts_p05_p50_p95"], rel=0.01)


@pytest.mark.parametrize(
    ("keys", "name"), [({"failures": "operation"}, "flow_operation_parts"), ({"material": "parts"}, "parts_time_parts")]
)
def test_the_engine_line_under_other_conventions(keys, name):
    assert_agrees(wl.forecast(wl.load(ENGINE).replace(**keys), 25000, replications=100_000).parts, REFERENCE[name])


def test_the_engine_line_in_the_long_run():
    found = wl.throughput(wl.load(ENGINE))
    assert found.stderr <= 1e-3 * found.throughput
    assert_agrees(found, REFERENCE["long_run_throughput"])


@pytest.mark.parametrize("case", reference("published-lines")["sachs2024"]["cases"])
def test_published_exact_lines_of_whole_parts(case):
    machines = [
        {key: case[key][i] for key in ("rate", "mtbf", "mttr")} | {"cycle_cv": 1, "buffer": case["buffer"]}
        for i in (0, 1)
    ]
    assert_agrees(wl.throughput(line(*machines, material="parts", failures="operation")), case["throughput"])


def test_the_recursion():
    found = wl.forecast(wl.load(ENGINE), 25000, method="recursion", target=100)
    assert found.parts.mean == pytest.approx(474.667, abs=5e-4)
    assert "overstates" in found.notes[0]
    steps, decay = found.steps, 1 - 1 / 6000 - 1 / 1500
    assert steps.up[:, 3] == pytest.approx(0.8 + 0.2 * decay ** np.arange(25001))
    assert steps.speeds[:, -1].cumsum() == pytest.approx(steps.output)
    assert np.interp(found.target_time.p50, steps.times, steps.output) == pytest.approx(100)


def test_the_recursion_is_exact_without_failures():
    keys = {"power": 10, "idle_power": 4, "warmup": 2}
    plant = line({"rate": 2, "buffer": 6} | keys, {"rate": 1} | keys, time_unit="h")
    stops = [("M1", 20, 9), ("M1", 25, 5)]
    expected, found = (wl.forecast(plant, 50.5, stops=stops, method=method) for method in ("simulation", "recursion"))
    assert (found.parts.mean, found.parts_lost.mean) == pytest.approx((44.5, 6))
    assert found.energy_kwh.mean == pytest.approx(expected.energy_kwh.mean)


def test_the_recursion_subdivides_its_step_for_short_repairs():
    found = wl.forecast(line({"rate": 1, "mtbf": 0.9, "mttr": 0.1}), 1000, method="recursion")
    assert found.parts.mean == pytest.approx(900, rel=1e-4)


@pytest.mark.parametrize(
    ("machines", "horizon", "stops", "parts"),
    [
        ([{"cycle_time": 0.1}], 1, [], 10),
        ([{"cycle_time": 0.1}], 0.9999, [], 9),
        ([{"rate": 3}], 1e5, [], 300_000),
        ([{"cycle_time": 2, "buffer": 1}, {"cycle_time": 3}], 20, [], 6),
        ([{"cycle_time": 1, "buffer": 0}] * 2 + [{"cycle_time": 1}], 10, [], 8),
        ([{"cycle_time": 1, "buffer": 1}] * 2 + [{"cycle_time": 1}], 10, [], 8),
        ([{"cycle_time": 100, "buffer": 5, "buffer_level": 3}, {"cycle_time": 1}], 10, [], 3),
        ([{"cycle_time": 1}], 10, [("M1", 5, 99)], 5),
        ([{"cycle_time": 1}], 10, [("M1", 2.5, 3)], 7),
        ([{"cycle_time": 1, "warmup": 1}], 10, [("M1", 0, 2), ("M1", 2, 2)], 5),
        ([{"cycle_time": 1, "buffer": 2}, {"cycle_time": 1}], 10, [("M2", 0, 6)], 4),
        (
            [{"cycle_time": 1, "buffer": 0}, {"cycle_time": 2, "station": "S"}, {"cycle_time": 2, "station": "S"}],
            10,
            [],
            8,
        ),
        ([{"cycle_time": 1, "down": True, "mttr": 4, "repair_cv": 0}], 10, [], 6),
    ],
)
def test_counts_worked_out_by_hand(machines, horizon, stops, parts):
    found = wl.forecast(line(*machines, material="parts"), horizon, stops=stops, target=parts, replications=2)
    assert (found.parts.mean, found.parts.stderr, found.p_target, found.timeline.output[-1]) == (parts, 0, 1, parts)


def test_flow_worked_out_by_hand():
    first = {"rate": 2, "buffer": 6, "buffer_level": 2, "power": 10, "idle_power": 4, "warmup": 1}
    plant = line(first, {"rate": 1, "power": 6, "idle_power": 0}, time_unit="min", profit_per_part=3, energy_price=2)
    found = wl.forecast(plant, 30, stops=["M1:10:8"], target=20)
    # The buffer is full at 4, empty from 16 to 19 and full again at 25.
    assert (found.parts.mean, found.parts_lost.mean, found.target_time.p50) == pytest.approx((27, 3, 23))
    assert (found["M1"].working, found["M1"].blocked, found["M1"].off, found["M2"].starved) == pytest.approx(
        (15.5 / 30, 5.5 / 30, 0.3, 0.1)
    )
    assert found.energy_kwh.mean == pytest.approx((16.5 * 10 + 5.5 * 4 + 27 * 6) / 60)
    assert found.profit.mean == pytest.approx(81 - 2 * found.energy_kwh.mean)
    log = found.events()
    assert list(log["time"]) == pytest.approx([4, 10, 16, 18, 19, 25])
    assert list(log["event"]) == ["buffer full", "stops", "buffer empty", "stop ends", "warmed up", "buffer full"]


def test_one_crew_repairs_in_order():
    broken = {"rate": 1, "down": True, "mttr": 4, "repair_cv": 0, "buffer": 0}
    found = wl.forecast(line(broken, broken, broken, repair_crews=1), 20)
    assert [machine.down for machine in found.machines] == pytest.approx([0.2, 0.4, 0.6])


@pytest.mark.parametrize("material", ["flow", "parts"])
def test_maintenance_renews_unless_the_machine_has_failed(material):
    keys = {
        "rate": 1,
        "mttr": 1e6,
        "repair_cv": 0,
        "maintenance_time": 2,
        "warmup": 1,
        "maintenance_cost": 5,
        "failure_cost": 50,
    }
    plant = line(keys | WEAR | {"level": 6}, material=material)
    found = wl.forecast(plant, 15, maintenance=[("M1", 4)])
    survives, renewed = wl.life(plant)["M1"].distribution.sf(4), wl.life(line(WEAR), within=9)["M1"].p_fail
    assert_agrees(found["M1"].maintained, survives)
    assert_agrees(found.upkeep, survives * (5 + 50 * renewed) + (1 - survives) * 50)


@pytest.mark.parametrize("cv", [0.3, 1, 2.5])
def test_repair_times_are_gamma(cv):
    found = wl.forecast(line({"rate": 1, "down": True, "mttr": 4, "repair_cv": cv}), 6, target=3, replications=200_000)
    assert_agrees(wl.Estimate(found.p_target, found.p_target_stderr), stats.gamma(cv**-2, scale=4 * cv**2).cdf(3))


@pytest.mark.parametrize("material", ["flow", "parts"])
def test_threads_do_not_change_the_answer(material):
    plant = wl.load(ENGINE).replace(material=material)
    answers = [
        wl.forecast(plant, 5000, stops=["M6:100:900"], replications=3000, threads=n).to_dict() for n in (1, 2, 5)
    ]
    assert answers[0] == answers[1] == answers[2]


def test_chunks_do_not_change_the_answer(monkeypatch):
    whole = wl.forecast(wl.load(ENGINE), 5000, replications=1001)
    monkeypatch.setattr(_replicate, "CHUNK", 100)
    pieces = wl.forecast(wl.load(ENGINE), 5000, replications=1001)
    assert (pieces.parts.mean, pieces.parts.stderr, pieces.parts.p05) == pytest.approx(
        (whole.parts.mean, whole.parts.stderr, whole.parts.p05), rel=1e-12
    )
    assert pieces["M4"].starved_stderr == pytest.approx(whole["M4"].starved_stderr, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--stop", "M66:0:10"], 'stop: there is no machine "M66"; did you mean "M6"'),
        (["--stop", "M6:0:-10"], "duration is -10; it must not be negative"),
        (["--stop", "M6:10"], "it must be NAME:START:DURATION"),
        (["--maintain", "M6:10"], 'machine "M6": maintenance_time is missing'),
        (["--sleep", "M6:99:1"], "it would never wake"),
        (["--horizon", "0"], "horizon is 0; it must be positive"),
        (["--horizon", "nan"], "horizon is nan"),
        (["--horizon", "1e15"], "limit of work"),
        (["--horizon", "1e15", "--method", "recursion"], "steps"),
        (["--replications", "1000000000000"], "limit of work"),
        (["--threads", "0"], "threads is 0"),
    ],
)
def test_refusals(cli, arguments, message):
    finished = cli("forecast", ENGINE, "--horizon", 100, *arguments)
    assert finished.code == 2
    assert message in finished.err


def test_a_network_needs_speeds_and_a_chain_of_feeds_is_a_line():
    with pytest.raises(wl.InputError, match="rate or cycle_time is missing"):
        wl.forecast(wl.load(NETWORK), 10)
    assert wl.forecast(line({"rate": 1}, {"rate": 2, "buffer": 1, "feeds": ["M1"]}), 10)["M2"].blocked > 0


def test_the_event_log_is_written_with_names_as_text(cli, tmp_path):
    line({"name": "=1+1", "rate": 1}, material="parts").save(tmp_path / "line.toml")
    assert cli("forecast", tmp_path / "line.toml", "--horizon", 1, "--events", tmp_path / "log.csv").code == 0
    assert (tmp_path / "log.csv").read_text().splitlines()[1:4] == [
        "0.0,'=1+1,loads,,0.0",
        "1.0,'=1+1,finishes,,0.0",
        "1.0,'=1+1,unloads,,1.0",
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("material", ["flow", "parts"])
def test_ctrl_c_ends_a_long_replication(material):
    code = f"import wearline as wl; f, p = wl.forecast, wl.load({str(ENGINE)!r}).replace(material={material!r})\n"
    code += "import signal; signal.signal(2, signal.default_int_handler); print(flush=True); f(p, 1e12, replications=1)"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in process.communicate(timeout=10)[1]
        finally:
            process.kill()


def test_one_order_needs_no_list_and_estimates_print_for_people():
    plant = line({"rate": 2, "buffer": 5}, {"rate": 1})
    assert str(wl.forecast(plant, 60, stops=("M1", 30, 8)).parts_lost) == "3"
    assert [str(wl.Estimate(872.31, stderr)) for stderr in (4.588, 2e-16)] == ["872.3 ± 4.6", "872.3"]


def test_a_machine_that_seems_to_have_lost_its_life_is_named():
    plant = line({"rate": 2, "buffer": 5, "mttr": 1}, {"rate": 1})
    note = 'With no mtbf or other life, "M1" never fails.'
    assert note in wl.forecast(plant, 5).notes and wl.throughput(plant).notes == (note,)
