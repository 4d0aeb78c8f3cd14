"""Work, counted from the operations done and never from a clock, so that every run stops at the same step."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from robust_core.model.bounds import Clock, Goal, OutOfTimeError

USUAL_WORK = 10e6
TIME_SHARE = 0.85  # of a time limit; the rest is for the check and the figures beside the design


@dataclass
class Effort:
    """A unit is about a microsecond of one core."""

    spent: float = 0.0
    _clock: Clock | None = None

    def add(self, units: float) -> None:
        self.spent += units
        if self._clock and self._clock.expired:
            raise OutOfTimeError

    @contextmanager
    def interruptible(self, clock: Clock) -> Iterator[None]:
        """Inside, work ends in `OutOfTimeError` once the clock has run out. Every step counts, so soon."""
        before, self._clock = self._clock, clock
        try:
            yield
        finally:
            self._clock = before

    def share_used(self, goal: Goal) -> float:
        """Of the work allowed, or of the time limit if that is more."""
        clock = goal.clock
        return max(
            self.spent / (goal.effort * USUAL_WORK),
            1.0 if clock.expired else clock.elapsed / (TIME_SHARE * clock.limit),
        )
