"""A figure beside the main answer that is worked out on first use, so that a slider never waits for it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

from robust_core.model.clock import Clock, OutOfTimeError

Figure = TypeVar("Figure")


class Deferred(Generic[Figure]):
    """Its value is None where there is no work to do. The work may end in `OutOfTimeError`."""

    def __init__(self, work: Callable[[Clock], Figure] | None = None) -> None:
        self._work = work
        self._value: Figure | None = None

    @property
    def value(self) -> Figure | None:
        self.settle(Clock())
        return self._value

    def settle(self, clock: Clock, give_up: bool = False) -> bool:
        """Whether it was done in time. With `give_up`, it is otherwise None for good."""
        if (work := self._work) is None:
            return True
        with suppress(OutOfTimeError):
            if not clock.expired:
                self._value, self._work = work(clock), None
                return True
        self._work = None if give_up else work
        return False
