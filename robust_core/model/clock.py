"""The time limit and the cancel, which all steps of a study share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from threading import Event
from time import perf_counter


class OutOfTimeError(Exception):
    """The clock ran out on work that has no partial result. It never reaches a user."""


class Clock:
    _pauses = 0.0  # seconds, shared by all clocks

    def __init__(self, limit: float | None = None, cancel: Event | None = None) -> None:
        self.start, self.limit, self.cancel = self._now(), inf if limit is None else limit, cancel

    @staticmethod
    def _now() -> float:
        return perf_counter() - Clock._pauses

    @staticmethod
    @contextmanager
    def paused() -> Iterator[None]:
        """Time spent inside counts on no clock."""
        began = perf_counter()
        try:
            yield
        finally:
            Clock._pauses += perf_counter() - began

    @property
    def elapsed(self) -> float:
        return self._now() - self.start

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else self.limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def part(self, share: float) -> Clock:
        """A clock for a step that may take this share of the time that is left."""
        return Clock(max(self.limit - self.elapsed, 0.0) * share, self.cancel)
