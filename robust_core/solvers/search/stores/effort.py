"""Work, counted from the operations done and never from a clock, so that every run stops at the same step."""

from __future__ import annotations

from dataclasses import dataclass

from robust_core.model.bounds import Goal

USUAL_WORK = 10e6
TIME_SHARE = 0.85  # of a time limit; the rest is for the check and the figures beside the design


@dataclass
class Effort:
    """A unit is about a microsecond of one core."""

    spent: float = 0.0

    def add(self, units: float) -> None:
        self.spent += units

    def share_used(self, goal: Goal) -> float:
        """Of the work allowed, or of the time limit if that is more."""
        clock = goal.clock
        return max(
            self.spent / (goal.effort * USUAL_WORK),
            1.0 if clock.expired else clock.elapsed / (TIME_SHARE * clock.limit),
        )
