"""Sweeps on real processes and a real Dask cluster, with workers that die."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor
from contextlib import closing

import pandas as pd
import pytest

from robust_core import InputError, load_case, sweep
from robust_core.studies import workers
from robust_core.studies.workers import Workers, dask_executor

# It has no __main__ guard. The job in the script's own thread waits until a process has done the other.
SCRIPT = """
import os, threading
from robust_core.studies import workers
print("started")
workers.START_SECONDS, workers.WARM_MODULES = 0.01, ()
release = threading.Event()
team = workers.Workers(2, None, 0, None)
jobs = {0: lambda **_: release.wait(60), 1: lambda **_: os.environ["OPENBLAS_NUM_THREADS"]}
for result in team.run(jobs, None):
    print(result)
    release.set()
team.close()
"""


def test_slow_work_brings_processes_with_one_thread_each(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    command, environment = [sys.executable, tmp_path / "study.py"], os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    run = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (run.stdout.splitlines(), run.stderr) == (["started", "(1, '1')", "(0, True)"], "")


def test_quick_work_starts_no_process(monkeypatch):
    monkeypatch.setattr(Workers, "_start_processes", lambda *_: pytest.fail("a process was started"))
    with closing(Workers(8, None, 0, None)) as team:
        assert dict(team.run({n: lambda n=n, **_: n * n for n in range(3)}, None)) == {0: 0, 1: 1, 2: 4}


def test_a_broken_executor_and_a_crashing_job_lose_no_others(monkeypatch):
    class Broken(Executor):
        def submit(self, job):
            raise BrokenExecutor

    monkeypatch.setattr(workers, "WARM_MODULES", ())
    jobs = {0: lambda: os._exit(1), 1: lambda: 1 / 0, 2: lambda: 42}
    with closing(Workers(1, Broken(), 0, None)) as team, pytest.warns(UserWarning, match="executor broke"):
        results = dict(team.run(jobs, None))
    assert "died twice" in results[0]
    assert "ZeroDivisionError" in results[1]
    assert results[2] == 42


@pytest.fixture
def distributed():
    """Where it can, Dask forks its workers from one process, which imports the solvers just once."""
    distributed = pytest.importorskip("distributed")
    import dask

    if "forkserver" not in multiprocessing.get_all_start_methods():
        yield distributed
        return
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        distributed.utils.get_mp_context().set_forkserver_preload(["distributed", *workers.WARM_MODULES])
        yield distributed


def test_a_dask_worker_killed_midway_changes_nothing(distributed, tmp_path):
    case, vary = (
        load_case(periods=2),
        {"alpha": [0.1, 0.2, 0.3, 0.4], "purchases.gas_contract.price": [28, 34]},
    )
    killed = []
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path),
            silence_logs=60,
        ) as cluster,
        dask_executor(cluster.scheduler_address) as executor,
    ):

        def kill_a_busy_worker(_):
            if not killed:
                states = cluster.scheduler.workers
                busy = next(w for w in cluster.workers.values() if states[w.worker_address].processing)
                killed.append(busy.pid)
                os.kill(busy.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        result = sweep(case, vary, executor=executor, on_point=kill_a_busy_worker)
    assert killed
    assert len(result.table) == 8
    pd.testing.assert_frame_equal(result.table, sweep(case, vary, workers=1).table, rtol=1e-9)


def test_a_scheduler_that_does_not_answer_is_bad_input():
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(InputError, match="No Dask scheduler answers"),
            dask_executor(address, timeout=0.2),
        ):
            pass
