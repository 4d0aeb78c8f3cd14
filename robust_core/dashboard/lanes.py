"""Work off the page's thread, where the newest request wins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

# Held to take in a user's change or to alter the page, so that no late result slips in between.
PAGE_LOCK = threading.RLock()


class Superseded(BaseException):
    """Unwinds a job whose result nobody wants any more. It is no error, so `except Exception` lets it by."""


class Job:
    def __init__(self, work: Callable[[Job], None], changed: Callable[[], None]) -> None:
        self.work, self._changed = work, changed
        self.cancel = threading.Event()  # set by the user's Stop, and when superseded
        self.superseded = False
        self.began = time.monotonic()
        self.doing = ""
        self.share: float | None = None  # how much is done, where that is known

    @property
    def stopped(self) -> bool:
        self.check()
        return self.cancel.is_set()

    def check(self, *_: object) -> None:
        """Also serves as a study's `progress`, so that a superseded solve ends at once."""
        if self.superseded:
            raise Superseded

    def report(self, doing: str, share: float | None = None) -> None:
        self.check()
        self.doing, self.share = doing, share
        self._changed()


class Lane:
    """One job at a time, in a thread that lives only while there is work."""

    def __init__(self, changed: Callable[[], None], failed: Callable[[Exception], None]) -> None:
        self._changed, self._failed = changed, failed
        self._guard = threading.Lock()
        self._running: Job | None = None
        self._next: Job | None = None
        self._alive = False

    @property
    def job(self) -> Job | None:
        """The job whose result is awaited."""
        job = self._next or self._running
        return None if job is None or job.superseded else job

    def submit(self, work: Callable[[Job], None]) -> None:
        with self._guard:
            self._drop()
            self._next = Job(work, self._changed)
            if not self._alive:
                self._alive = True
                threading.Thread(target=self._run, daemon=True).start()
        self._changed()

    def drop(self) -> None:
        with self._guard:
            self._drop()

    def stop(self) -> None:
        """Ask the job to finish with what it has."""
        if job := self.job:
            job.cancel.set()

    def _drop(self) -> None:
        self._next = None
        if self._running:
            self._running.superseded = True
            self._running.cancel.set()

    def _run(self) -> None:
        while job := self._take():
            try:
                job.work(job)
            except Superseded:
                pass
            except Exception as error:
                if not job.superseded:
                    self._failed(error)
        self._changed()

    def _take(self) -> Job | None:
        with self._guard:
            self._running = self._next
            self._next, self._alive = None, self._running is not None
            return self._running
