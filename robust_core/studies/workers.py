"""Running a sweep's jobs: in a thread, in processes as well once they pay, or on the user's executor."""

from __future__ import annotations

import importlib
import queue
import signal
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from robust_core.model.errors import InputError

if TYPE_CHECKING:
    from robust_core.model.results import Progress

Job = Callable[..., Any]

START_SECONDS = 4.0  # work left, below which a new process would not repay its start
WARM_MODULES = ("robust_core.studies.sweep", "cvxpy")  # a process imports these before it is given a job
_POLL_SECONDS = 0.05
_QUEUED_BYTES = 250_000_000  # handed to the user's executor at one time
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@dataclass(eq=False)
class _Lane:
    """Each process has an executor to itself, so that its crash touches one job."""

    kind: Literal["thread", "process", "given"]
    executor: Any
    room: int = 1


class Workers:
    def __init__(
        self,
        count: int | None,
        executor: Executor | None,
        job_bytes: int,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self._count = count
        self._stop = threading.Event()
        self._hooks = {"cancel": self._stop, "progress": progress}
        self._running: dict[Future[Any], tuple[int | None, _Lane]] = {}  # None: a process is starting
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._waiting: deque[int] = deque()
        self._crashes: Counter[int] = Counter()
        self._may_grow = executor is None
        room = min(max(_QUEUED_BYTES // max(job_bytes, 1), 16), 2_000)
        self._lanes = [_Lane("given", executor, room) if executor else _Lane("thread", ThreadPoolExecutor(1))]

    def run(self, jobs: Mapping[int, Job], cancel: threading.Event | None) -> Iterator[tuple[int, Any]]:
        """Each job's result as it finishes; in place of one that raised or crashed, a sentence."""
        self._waiting.extend(jobs)
        start, done = time.monotonic(), 0
        while done < len(jobs) and not (cancel and cancel.is_set()):
            self._hand_out(jobs)
            # A job still running counts as one done, so a slow first job brings help without waiting for it.
            elapsed = time.monotonic() - start
            work_left = elapsed / (done + 1) * len(self._waiting)
            if self._may_grow and elapsed > START_SECONDS / 8 and work_left > START_SECONDS:
                self._may_grow = False
                self._start_processes(min(self._cores() - 1, len(self._waiting)))
            try:
                future = self._finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            for result in self._settle(future):
                done += 1
                yield result
        while not self._finished.empty():
            yield from self._settle(self._finished.get())

    def close(self) -> None:
        self._stop.set()
        for future, (_, lane) in self._running.items():
            if lane.kind == "given":
                future.cancel()
        for lane in self._lanes:
            if lane.kind == "process":
                lane.executor.shutdown(kill_workers=True)
            elif lane.kind == "thread":
                lane.executor.shutdown()

    def _cores(self) -> int:
        import loky

        return self._count or loky.cpu_count()

    def _hand_out(self, jobs: Mapping[int, Job]) -> None:
        for lane in list(self._lanes):
            while lane.room and self._waiting and lane in self._lanes:
                position = self._waiting.popleft()
                self._submit(lane, position, jobs[position])

    def _submit(self, lane: _Lane, position: int | None, job: Job) -> None:
        try:
            future = lane.executor.submit(job, **(self._hooks if lane.kind == "thread" else {}))
        except (BrokenExecutor, OSError) as error:
            future = Future()
            future.set_exception(BrokenExecutor(error))
        except RuntimeError as error:
            raise InputError(f"The executor takes no work: {error}. Give one that is open.") from None
        lane.room -= 1
        self._running[future] = position, lane
        future.add_done_callback(self._finished.put)

    def _settle(self, future: Future[Any]) -> Iterator[tuple[int, Any]]:
        position, lane = self._running.pop(future)
        lane.room += 1
        error = RuntimeError("it was cancelled") if future.cancelled() else future.exception()
        if position is None:
            if error:
                self._retire(lane, replace=False)
        elif error is None:
            yield position, future.result()
        elif not isinstance(error, BrokenExecutor):
            yield position, f"This point was not solved: {type(error).__name__}: {error}"
        else:
            self._retire(lane, replace=True)
            self._crashes[position] += lane.kind != "given"  # there, one crash fails every job
            if self._crashes[position] < 2:
                self._waiting.append(position)
            else:
                yield (
                    position,
                    "Its worker process died twice, perhaps for lack of memory. Use fewer workers.",
                )

    def _retire(self, lane: _Lane, *, replace: bool) -> None:
        """A job that killed its worker must not come to this process, so the thread leaves too."""
        if lane not in self._lanes:
            return
        self._lanes.remove(lane)
        count = 1
        if lane.kind == "given":
            warnings.warn("The executor broke, so the sweep goes on in local processes.", stacklevel=2)
            count = self._cores()
        else:
            lane.executor.shutdown(kill_workers=True)
        if replace:
            for thread in [other for other in self._lanes if other.kind == "thread"]:
                self._lanes.remove(thread)
                thread.executor.shutdown(wait=False)
                count += 1
            self._start_processes(count)
        if not self._lanes:
            self._lanes.append(_Lane("thread", ThreadPoolExecutor(1)))

    def _start_processes(self, count: int) -> None:
        """loky's processes do not import the user's script, so that needs no __main__ guard."""
        import loky

        for _ in range(count):
            try:
                executor = loky.ProcessPoolExecutor(
                    max_workers=1,
                    timeout=60,  # so that none outlives a killed parent for long
                    env=ONE_THREAD,
                    initializer=signal.signal,  # Ctrl-C is the parent's to handle
                    initargs=(signal.SIGINT, signal.SIG_IGN),
                )
            except (OSError, NotImplementedError):  # out of processes or open files: go on with fewer
                return
            self._lanes.append(_Lane("process", executor))
            self._submit(self._lanes[-1], None, partial(_warm_up, WARM_MODULES))


def _warm_up(modules: tuple[str, ...]) -> None:
    for module in modules:
        importlib.import_module(module)


@contextmanager
def dask_executor(address: str, timeout: float = 10.0) -> Iterator[Executor]:
    """An executor on the Dask cluster whose scheduler is at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A cluster needs Dask. Install it with: pip install "robust-core[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Give its address as tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn("The cluster has no workers yet. The sweep waits for one.", stacklevel=3)
        yield client.get_executor(pure=False)
