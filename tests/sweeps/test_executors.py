"""Where the work runs never changes a number."""

import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import wearline as wl
from support import ENGINE, NETWORK, WEAR, free_port, line, wait_for
from wearline._base import distribute
from wearline.network import _quality
from wearline.shocks import _simulate
from wearline.simulation import _replicate

WORN = line(*[WEAR | {"rate": 1, "mttr": 2, "buffer": 5}] * 2)
SHOCKED = wl.Machine(name="M", weibull_scale=300, weibull_shape=2, mttr=5, shock_a=0.15, shock_b=730)
HAWKES = wl.shocks.Hawkes(0.05, 0.1, 0.5)
JOBS = {
    "forecast": lambda **keys: wl.forecast(WORN, 50, target=30, stops=["M1:5:9"], replications=1001, **keys),
    "quality": lambda **keys: wl.quality(wl.load(NETWORK), [300, 900], feedstock=HAWKES, replications=70, **keys),
    "shocks": lambda **keys: wl.shocks.simulate(HAWKES, 500, machine=SHOCKED, history=[0], replications=900, **keys),
    "sweep": lambda **keys: wl.sweep(WORN, "forecast", {"M1.buffer": range(6)}, horizon=50, replications=99, **keys),
}


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(_replicate, "CHUNK", 100)
    monkeypatch.setattr(_quality, "PIECE_EVENTS", 1)
    monkeypatch.setattr(_simulate, "PIECE_EVENTS", 1)
    monkeypatch.setattr(distribute, "IN_FLIGHT", 3)


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module", params=[lambda: ThreadPoolExecutor(3), process_pool], ids=["threads", "processes"])
def pool(request):
    with request.param() as executor:
        yield executor


@pytest.mark.parametrize("job", JOBS)
def test_executors_give_the_local_numbers(job, pool, small_pieces):
    assert JOBS[job](executor=pool).to_dict() == JOBS[job]().to_dict()


@pytest.mark.parametrize(("job", "figure"), [("quality", lambda r: r.defect_share[1]), ("shocks", lambda r: r.life)])
def test_pieces_change_only_the_rounding(job, figure, request):
    whole = figure(JOBS[job]())
    request.getfixturevalue("small_pieces")
    pieces = figure(JOBS[job]())
    assert (pieces.mean, pieces.stderr) == pytest.approx((whole.mean, whole.stderr), rel=1e-11)


def test_an_executor_that_is_shut_down():
    (pool := ThreadPoolExecutor()).shutdown()
    for job in JOBS.values():
        with pytest.raises(wl.ExecutorError, match="cannot schedule new futures"):
            job(executor=pool)


def test_a_worker_with_another_version_is_refused():
    with pytest.raises(wl.ExecutorError, match=r"but this computer has 0\.0\.1"):
        distribute._on_worker("0.0.1", abs, 1)


def test_a_crashed_process_loses_no_finished_scenario(tmp_path, monkeypatch):
    (tmp_path / "crashing.py").write_text("import os\ndef ask(plant, code): return os._exit(code) if code else 1")
    monkeypatch.syspath_prepend(tmp_path)
    from crashing import ask

    one_at_a_time = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with one_at_a_time as pool, pytest.warns(wl.DataWarning, match="2 of 4 scenarios failed"):
        result = wl.sweep(WORN, ask, {"code": [0, 0, 3, 0]}, executor=pool)
    assert [row["value"] for row in result.rows] == [1, 1, None, None]
    assert "BrokenProcessPool" in result.rows[3]["error"]


class Forgetful(Executor):
    """It answers two tasks, forgets the third and cancels the fourth, as Dask can when its scheduler dies."""

    submitted = 0

    def submit(self, function, *arguments):
        future, self.submitted = Future(), self.submitted + 1
        if self.submitted <= 2:
            future.set_result(function(*arguments))
        elif self.submitted == 4:
            future.cancel()
        return future


def test_a_forgotten_task_ends_the_sweep_with_its_progress_kept(tmp_path):
    arguments = {"grid": {"M1.buffer": range(6)}, "out": tmp_path / "out.csv"}
    with pytest.raises(wl.ExecutorError, match="4 of 6 scenarios are unfinished"):
        wl.sweep(WORN, "throughput", executor=Forgetful(), **arguments)
    again = wl.sweep(WORN, "throughput", **arguments)
    assert (again.resumed, again.failed) == (2, 0)


def test_a_forgotten_task_ends_a_forecast(small_pieces):
    with pytest.raises(wl.ExecutorError, match="cancelled"):
        JOBS["forecast"](executor=Forgetful())


class Cluster:
    """A real scheduler and two worker processes, on loopback."""

    def __init__(self, folder, without_wearline=None):
        self.without_wearline = without_wearline
        self.folder, self.address = folder, f"tcp://127.0.0.1:{free_port()}"
        common = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.scheduler = self.start("scheduler", "--host", self.address, *common)
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--local-directory", folder, *common]
        self.workers = [self.start("worker", self.address, "--name", f"w{i}", *options) for i in range(2)]

    def start(self, *arguments):
        program = ["-m", "dask"]
        if arguments[0] == self.without_wearline:
            program = [
                "-c",
                "import runpy, sys; sys.modules['wearline'] = None; runpy.run_module('dask', run_name='__main__')",
            ]
        with open(self.folder / "dask.log", "a") as log:
            return subprocess.Popen([sys.executable, *program, *map(str, arguments)], stdout=log, stderr=log)

    def close(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path, request):
    distributed = pytest.importorskip("distributed")
    cluster = Cluster(tmp_path, getattr(request, "param", None))
    try:
        with distributed.Client(cluster.address, timeout=120, set_as_default=False) as cluster.client:
            cluster.client.wait_for_workers(2, timeout=120)
            yield cluster
    finally:
        cluster.close()


def command(*arguments):
    words = [sys.executable, "-m", "wearline", *map(str, arguments), "--json"]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def is_midway(cluster):
    """Whether the first worker has finished a task and has another in hand."""

    def look(dask_worker):
        return dask_worker.name == "w0" and dask_worker.state.executed_count and dask_worker.state.executing_count

    return any(cluster.client.run(look).values())


SWEEP = ["sweep", "forecast", ENGINE, "--horizon", 25000, "--replications", 5000, "--vary", "M6.mttr=100:1000:30"]
FORECAST = ["forecast", ENGINE, "--horizon", 2500, "--replications", 1_500_000]
# Dask leaves sockets and event loops for the collector.
pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning", "ignore::ResourceWarning")


def test_dask_gives_the_local_numbers(dask, small_pieces):
    for job in JOBS.values():
        assert job(executor=dask.client).to_dict() == job().to_dict()
    pids = wl.sweep(WORN, lambda plant: os.getpid(), {"M1.buffer": range(40)}, executor=dask.client)
    assert {row["value"] for row in pids.rows} == {worker.pid for worker in dask.workers}


@pytest.mark.parametrize("arguments", [SWEEP, FORECAST], ids=["sweep", "forecast"])
def test_dask_gives_the_local_numbers_when_a_worker_is_killed(dask, cli, arguments):
    with command(*arguments, "--scheduler", dask.address) as process:
        wait_for(lambda: is_midway(dask))
        dask.workers[0].kill()
        out, said = process.communicate(timeout=300)
    assert (process.returncode, said) == (0, "")
    assert json.loads(out) == cli(*arguments, "--json").json


def test_a_sweep_resumes_after_its_scheduler_is_lost(dask, cli, tmp_path):
    journal = tmp_path / "out.csv.progress"
    dask.client.close()
    with command(*SWEEP, "--out", tmp_path / "out.csv", "--scheduler", dask.address) as process:
        wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 2)
        dask.scheduler.kill()
        out, said = process.communicate(timeout=120)
    assert process.returncode == 1 and "scheduler was lost" in said and "Traceback" not in said
    again = cli(*SWEEP, "--out", tmp_path / "out.csv", "--json").json
    assert (again["resumed"], again["failed"]) == (31 - json.loads(out)["failed"], 0)


@pytest.mark.timeout(90)
@pytest.mark.parametrize("dask", ["worker", "scheduler"], indirect=True)
def test_a_cluster_that_lacks_wearline(dask, cli, tmp_path):
    for arguments in (FORECAST, [*SWEEP, "--out", tmp_path / "out.csv"]):
        with command(*arguments, "--scheduler", dask.address) as process:
            try:
                said = process.communicate(timeout=40)[1]
            finally:
                process.kill()
        assert process.returncode == 1 and "wearline" in said and "Traceback" not in said, said


@pytest.mark.parametrize("address", ["", "pigeon://127.0.0.1:1", "tcp://127.0.0.1:{port}"])
def test_a_scheduler_that_is_not_there(cli, monkeypatch, address):
    pytest.importorskip("distributed")
    monkeypatch.setattr("wearline.cli._cluster.CONNECT_SECONDS", 0.5)
    done = cli("forecast", ENGINE, "--horizon", 10, "--scheduler", address.format(port=free_port()))
    assert done.code == 2 and "scheduler" in done.err and done.err.count("\n") == 1
