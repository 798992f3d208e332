"""Real workers, real crashes and a real Dask cluster must all give one answer."""

import json
import socket
import subprocess
import time
from contextlib import closing, contextmanager

import psutil
import pytest
from distributed import LocalCluster

from app.resources import EXAMPLES
from app.store.migrate import open_database
from tests.support.analyzing import CREAM, example, upload
from tests.support.servers import SEQTRIAL, command, environment, serving
from tests.support.unit import DESIGN, SIMULATION, Unit, ok

REQUEST = SIMULATION | {
    "design": DESIGN
    | {"allocation": {"kind": "thompson", "floor": 0.1}, "monitoring": {"looks": [0.5, 1]}},
    "scenarios": [
        {"success_rates": [0.3, 0.3], "drift": 0.1},
        {"success_rates": [0.3, 0.5], "dropout": 0.1, "delay": {"mean_delay": 5}},
    ],
    "runs": 50_000,
    "against_equal_allocation": True,
}
pytestmark = pytest.mark.xdist_group("workers")  # so that `expected` is computed once


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """From the command line, on one process."""
    folder = tmp_path_factory.mktemp("simulate")
    options = ("--processes", "1", "--report", "report.html")
    ran = command(None, "simulate", "-", *options, stdin=json.dumps(REQUEST), cwd=folder)
    assert ran.returncode == 0, ran.stderr
    assert [file.name for file in folder.iterdir()] == ["report.html"]
    return json.loads(ran.stdout)


@contextmanager
def _worker(database_url, **settings):
    settings = {f"SEQTRIAL_{name.upper()}": str(value) for name, value in settings.items()}
    process = subprocess.Popen([*SEQTRIAL, "worker"], env=environment(database_url, **settings))
    try:
        yield process
    finally:
        process.terminate()
        process.wait(30)


def _start(unit, request=REQUEST):
    return "/simulations/" + ok(unit.statistician.post("/simulations", json=request), 202)["id"]


def _until(unit, path, reached=lambda simulation: simulation["finished_at"]):
    deadline = time.monotonic() + 180
    while not reached(simulation := ok(unit.statistician.get(path))):
        assert time.monotonic() < deadline, simulation
        time.sleep(0.1)
    return simulation


def _same(simulation, expected):
    return {name: simulation[name] for name in expected} == expected


def _all_end(processes):
    def ended(process):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE

    _, alive = psutil.wait_procs(processes, timeout=5)
    return all(map(ended, alive))


def test_a_killed_workers_job_resumes_elsewhere_and_ends_the_same(unit, database_url, expected):
    path = _start(unit)
    with _worker(database_url, job_processes=1, job_lease_seconds=3) as first:
        _until(unit, path, lambda simulation: simulation["progress"] > 0.05)
        children = psutil.Process(first.pid).children()
        first.kill()
    assert len(children) == 1
    assert _all_end(children)
    assert ok(unit.statistician.get(path))["status"] == "running"
    saved = [json.loads(data)["runs"] for (data,) in unit.sql("SELECT data FROM job_parts")]
    assert sum(saved) > 0
    with _worker(database_url, job_processes=2):
        assert _same(_until(unit, path), expected)


@pytest.fixture
def on_sqlite(app, tmp_path):
    url = f"sqlite:///{tmp_path}/test.db"
    with closing(open_database(url)) as database:
        app.state.database = database
        yield Unit(app, database), url


def test_dask_gives_the_same_results(on_sqlite, expected):
    (unit, url), local = on_sqlite, {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        _worker(url, dask_scheduler=cluster.scheduler_address) as worker,
    ):
        assert _same(_until(unit, _start(unit)), expected)
        assert cluster.scheduler.n_tasks > 10
        assert psutil.Process(worker.pid).children() == []


def test_a_scheduler_that_does_not_answer_fails_the_job_by_name(on_sqlite):
    unit, url = on_sqlite
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening, so that it refuses
        with _worker(url, dask_scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"):
            assert "SEQTRIAL_DASK_SCHEDULER" in _until(unit, _start(unit))["error"]


def test_the_server_runs_jobs_outlives_a_lost_process_and_hands_back_on_stopping(on_sqlite):
    unit, url = on_sqlite
    with serving(url) as server:
        assert psutil.Process(server.process.pid).children() == []
        endless = _start(unit, REQUEST | {"runs": 1_000_000})
        reached = _until(unit, endless, lambda simulation: simulation["progress"])["progress"]
        [worker] = psutil.Process(server.process.pid).children()
        worker.children()[0].kill()
        _until(unit, endless, lambda simulation: simulation["progress"] > reached + 0.03)
        ok(unit.statistician.post(f"{endless}/cancel"))
        assert _until(unit, _start(unit, SIMULATION))["status"] == "done"
        _until(unit, _start(unit, REQUEST | {"runs": 1_000_000}), lambda s: s["progress"])
    assert _all_end([worker])
    assert unit.sql("SELECT lease FROM jobs WHERE status = 'running'") == [(None,)]


def test_the_example_runs():
    ran = command(None, "simulate", str(EXAMPLES / "simulations" / "urns.json"))
    assert len(json.loads(ran.stdout)["alternatives"]) == 2


def test_the_command_refuses_a_bad_file_by_its_field():
    ran = command(None, "simulate", "-", stdin=json.dumps(SIMULATION | {"runs": 0}))
    assert (ran.returncode, ran.stdout) == (1, "")
    assert "runs: Input should be greater than or equal to 1" in ran.stderr


def test_a_fit_on_three_processes_is_that_on_one_thread(on_sqlite):
    unit, database_url = on_sqlite
    listed, asked = upload(unit, example("cream")), CREAM | {"varying_effect": True, "draws": 500}

    def start():
        return f"{listed}/{ok(unit.statistician.post(listed, json=asked), 202)['id']}"

    here = start()
    unit.run_jobs()
    with _worker(database_url, job_processes=3):
        there = _until(unit, start())
    assert there["status"] == "done"
    assert there["results"] == ok(unit.statistician.get(here))["results"]
