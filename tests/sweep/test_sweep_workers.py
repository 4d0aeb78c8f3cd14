"""Sweeps on real processes and a real Dask cluster, with workers that die."""

import multiprocessing
import os
import socket
import subprocess
import sys
from concurrent.futures import BrokenExecutor, Executor
from threading import Event, Timer
from unittest.mock import Mock

import pandas as pd
import psutil
import pytest

from robust_core import InputError, load_case, sweep
from robust_core.studies.sweep import executors
from robust_core.studies.sweep.executors import dask_executor

# It has no __main__ guard. A task in the script's own thread would never finish.
SCRIPT = """
import os, threading, time
from robust_core.studies.sweep import executors
print("started")
executors.START_SECONDS = 0.01

def task(cancel=None, **_):
    while cancel and not cancel.is_set():
        time.sleep(0.01)
    return os.environ["OPENBLAS_NUM_THREADS"]

print(sorted(executors.on_this_machine({0: task, 1: task}, 2, threading.Event(), None)))
"""


class Broken(Executor):
    def submit(self, task):
        raise BrokenExecutor


def test_slow_work_moves_to_processes_with_one_thread_each(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    command, environment = [sys.executable, tmp_path / "study.py"], os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    run = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert (run.stdout.splitlines(), run.stderr) == (["started", "[(0, '1'), (1, '1')]"], "")


def test_quick_work_starts_no_process():
    tasks = dict.fromkeys(range(3), lambda **_: os.getpid())
    assert dict(executors.on_this_machine(tasks, 8, Event(), None)) == dict.fromkeys(range(3), os.getpid())


def test_a_broken_executor_and_a_crashing_task_lose_no_others():
    tasks = {0: lambda: os._exit(1), 1: lambda: 41, 2: lambda: 42}
    with pytest.warns(UserWarning, match="executor broke"):
        assert dict(executors.on_executor(tasks, Broken(), 16, 1, Event())) == {0: None, 1: 41, 2: 42}


def test_where_no_process_can_start_this_one_does_the_work(monkeypatch):
    monkeypatch.setattr("loky.ProcessPoolExecutor", Mock(side_effect=OSError))
    with pytest.warns(UserWarning, match="executor broke"):
        assert dict(executors.on_executor({0: lambda **_: 42}, Broken(), 16, 2, Event())) == {0: 42}


@pytest.fixture
def distributed():
    """Where it can, Dask forks its workers from one process, which imports the solvers just once."""
    distributed = pytest.importorskip("distributed")
    import dask

    if "forkserver" not in multiprocessing.get_all_start_methods():
        yield distributed
        return
    with dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}):
        distributed.utils.get_mp_context().set_forkserver_preload(
            ["distributed", "robust_core.studies.sweep.study", "cvxpy"]
        )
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
                psutil.Process(busy.pid).kill()

        result = sweep(case, vary, executor=executor, on_point=kill_a_busy_worker)
    assert killed
    assert len(result.table) == 8
    pd.testing.assert_frame_equal(result.table, sweep(case, vary, workers=1).table, rtol=1e-9)


def test_losing_the_scheduler_leaves_the_rest_to_local_processes(tmp_path, caplog):
    pytest.importorskip("distributed")
    case, vary = load_case("conventional", periods=1), {"alpha": [0.1, 0.2, 0.3]}
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
    command += ["--host", "127.0.0.1", "--port", str(port), "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path) as scheduler:
        try:
            with pytest.warns(UserWarning) as told, dask_executor(f"tcp://127.0.0.1:{port}", 60) as executor:
                Timer(0.3, scheduler.kill).start()
                result = sweep(case, vary, executor=executor, workers=1)
        finally:
            scheduler.kill()
    assert list(result.table["status"]) == ["optimal"] * 3
    assert "local processes" in str(told[-1].message)
    assert "Traceback" not in caplog.text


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
