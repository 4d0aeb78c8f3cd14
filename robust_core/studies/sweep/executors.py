"""Where a sweep's points are solved: here while that is quick, and otherwise on one executor."""

from __future__ import annotations

import itertools
import logging
import signal
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from threading import Event
from typing import Any

from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault

Tasks = dict[int, Callable[..., Any]]  # by position in the grid; a task leaves once its result is given
Results = Generator[tuple[int, Any], None, None]  # None is the result of a task that kills its process

START_SECONDS = 6.0  # work left, below which new processes would not repay their start
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def on_this_machine(tasks: Tasks, workers: int | None, cancel: Event, progress: Any) -> Results:
    began, total = time.monotonic(), len(tasks)

    class Handover(Event):
        """Also ends the task in hand, so that a slow first one does not keep the other cores waiting."""

        def is_set(self) -> bool:
            elapsed = time.monotonic() - began
            work_left = elapsed / (total - len(tasks) + 1) * (len(tasks) - 1)
            return cancel.is_set() or (cores > 1 and min(3 * elapsed, work_left) > START_SECONDS)

    cores = workers or _cores()
    yield from _in_this_thread(tasks, Handover(), progress=progress)
    yield from _in_processes(tasks, cores, cancel)


def on_executor(
    tasks: Tasks, executor: Executor, at_once: int, workers: int | None, cancel: Event
) -> Results:
    if (yield from _until_broken(tasks, executor, at_once, cancel)):
        warnings.warn("The executor broke, so the sweep goes on in local processes.", stacklevel=3)
        yield from _in_processes(tasks, workers or _cores(), cancel)


def _cores() -> int:
    import loky

    return loky.cpu_count()


def _in_this_thread(tasks: Tasks, stop: Event, **hooks: Any) -> Results:
    for position, task in list(tasks.items()):
        result = None if stop.is_set() else task(cancel=stop, **hooks)
        if stop.is_set():
            return
        del tasks[position]
        yield position, result


def _in_processes(tasks: Tasks, cores: int, cancel: Event, on_trial: bool = False) -> Results:
    """One death breaks the whole pool, so the tasks that it held are tried again one at a time."""
    while tasks and not cancel.is_set():
        with _pool(min(cores, len(tasks))) as pool:
            if pool is None:
                yield from _in_this_thread(tasks, cancel)
                return
            held = yield from _until_broken(tasks, pool, 1 if on_trial else 2 * cores, cancel)
        suspects = {position: tasks.pop(position) for position in held}
        yield from dict.fromkeys(suspects).items() if on_trial else _in_processes(suspects, 1, cancel, True)


def _until_broken(
    tasks: Tasks, executor: Executor, at_once: int, cancel: Event
) -> Generator[tuple[int, Any], None, list[int]]:
    """Returns the tasks that were lost with the executor. Tasks never raise, so any error is its own."""
    waiting, running = iter(list(tasks)), dict[Future[Any], int]()
    try:
        while tasks and not cancel.is_set():
            for position in itertools.islice(waiting, at_once - len(running)):
                try:
                    running[executor.submit(tasks[position])] = position
                except Exception as error:
                    if type(error) is RuntimeError and not running:
                        text = f"It takes no work: {error}. Give one that is open."
                        raise InputError(fault(text, key="executor")) from None
                    return [*running.values(), position]
            lost = False
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                failure = BrokenExecutor() if future.cancelled() else future.exception()
                if failure and type(failure).__name__ != "KilledWorker":  # Dask has given up on one task
                    lost = True
                else:
                    del tasks[running[future]]
                    yield running.pop(future), None if failure else future.result()
            if lost:
                return list(running.values())
        return []
    finally:
        for future in running:
            future.cancel()


@contextmanager
def _pool(count: int) -> Iterator[Executor | None]:
    """None where no process can start. loky's do not import the user's script, so it needs no guard."""
    import loky

    try:
        # Not on the pool itself: loky takes memory gained after a process's first task for a leak.
        with loky.ProcessPoolExecutor(1) as trial:
            trial.submit(int).result()
        pool = loky.ProcessPoolExecutor(
            max_workers=count,
            timeout=60,  # so that none outlives a killed parent for long
            env=ONE_THREAD,
            initializer=signal.signal,  # Ctrl-C is the parent's to handle
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )
    except (OSError, NotImplementedError, BrokenExecutor):
        pool = None
    try:
        yield pool
    finally:
        if pool:
            pool.shutdown(kill_workers=True)


@contextmanager
def dask_executor(address: str, timeout: float = 10.0) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at this address."""
    try:
        from distributed import Client

        client = Client(address, timeout=timeout, set_as_default=False)
    except ImportError:
        raise InputError(
            'A cluster needs Dask. Install it with: pip install "robust-core[cluster]"'
        ) from None
    except (OSError, ValueError) as error:
        remedy = Setting("executor", ask="tcp://HOST:8786")
        raise InputError(fault(f"No Dask scheduler answers at {address} ({error}).", remedy)) from None
    logging.getLogger("distributed.client").addFilter(_has_no_traceback)
    with client:
        if not client.nthreads():
            warnings.warn("The cluster has no workers yet. The sweep waits for one.", stacklevel=3)
        yield client.get_executor(pure=False)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one for each try to reach a lost scheduler. The sweep's own warning says all there is."""
    return not record.exc_info
