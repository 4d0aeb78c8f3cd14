"""Work, counted from the operations done and never from a clock, so that every run stops at the same step."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Effort:
    """A unit is about a microsecond of one core."""

    spent: float = 0.0

    def add(self, units: float) -> None:
        self.spent += units
