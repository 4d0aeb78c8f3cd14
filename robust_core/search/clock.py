"""When to stop."""

from __future__ import annotations

from math import inf
from threading import Event
from time import perf_counter


class Clock:
    def __init__(self, limit: float | None = None, cancel: Event | None = None) -> None:
        self.start, self.limit, self.cancel = perf_counter(), inf if limit is None else limit, cancel

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.start

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else self.limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.remaining <= 0
