"""Work off the page's thread, where the newest request wins."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

# Held to take in a user's change or to alter the page, so that no late result slips in between.
PAGE_LOCK = threading.RLock()


class Superseded(BaseException):
    """Unwinds a task whose result nobody wants any more. It is no error, so `except Exception` lets it by."""


class Task:
    def __init__(self, work: Callable[[Task], None], changed: Callable[[], None]) -> None:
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

    def count(self, doing: str, done: int, total: int) -> bool:
        """Report so many steps done. Returns whether any is left."""
        self.report(f"{doing}, {done} of {total} done", done / total)
        return done < total


class Lane:
    """One task at a time, in a thread that lives only while there is work."""

    def __init__(self, changed: Callable[[], None], failed: Callable[[Exception], None]) -> None:
        self._changed, self._failed = changed, failed
        self._guard = threading.Lock()
        self._running: Task | None = None
        self._next: Task | None = None
        self._alive = False

    @property
    def task(self) -> Task | None:
        """The task whose result is awaited."""
        task = self._next or self._running
        return None if task is None or task.superseded else task

    def submit(self, work: Callable[[Task], None]) -> None:
        with self._guard:
            self._drop()
            self._next = Task(work, self._changed)
            if not self._alive:
                self._alive = True
                threading.Thread(target=self._run, daemon=True).start()
        self._changed()

    def wait(self, timeout: float = 120.0) -> None:
        deadline = time.monotonic() + timeout
        while self.task:
            if time.monotonic() > deadline:
                raise TimeoutError(f"The page is still at work after {timeout:g} s.")
            time.sleep(0.002)

    def drop(self) -> None:
        with self._guard:
            self._drop()

    def stop(self) -> None:
        """Ask the task to finish with what it has."""
        if task := self.task:
            task.cancel.set()

    def _drop(self) -> None:
        self._next = None
        if self._running:
            self._running.superseded = True
            self._running.cancel.set()

    def _run(self) -> None:
        while task := self._take():
            try:
                task.work(task)
            except Superseded:
                pass
            except Exception as error:
                if not task.superseded:
                    self._failed(error)
        self._changed()

    def _take(self) -> Task | None:
        with self._guard:
            self._running = self._next
            self._next, self._alive = None, self._running is not None
            return self._running
