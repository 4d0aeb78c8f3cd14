"""The paper's loop of upper and lower bounds (section 2.2), for any of the three methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from robust_core.model.demand import Array
from robust_core.search.clock import Clock

REGRET_FLOOR = 1e-8  # as a share of the annual cost: regret can be zero, so a relative gap is not enough
MAX_ROUNDS = 500


@dataclass(frozen=True)
class Goal:
    """How closely, and by when. Money is in normalised units here and throughout the loop."""

    gap: float
    scale: float  # about the annual cost
    clock: Clock

    @property
    def floor(self) -> float:
        return REGRET_FLOOR * self.scale

    def slack(self, regret: float) -> float:
        return max(self.gap * regret, self.floor)


@dataclass(frozen=True)
class Finding:
    """What one round learnt of a design's maximum regret (Eq. 3)."""

    capacity: Array
    found: float  # the regret of the worst case met
    bound: float  # no case that the method can reach is worse; infinite if nothing was proved


class Method(Protocol):
    rivals: list[Array]  # those of the worst cases met

    def first_design(self) -> Array: ...

    def upper_bound(self, capacity: Array, lower: float | None, tell: Callable[[float], None]) -> Finding:
        """Seek the design's worst case, and keep it. Given `lower`, any case clearly above that will do."""

    def lower_bound(self) -> tuple[Array, float]:
        """The best design against the worst cases kept, and its regret against them (Eq. 4)."""


@dataclass
class Trace:
    """The loop's state. Each row of `history` is lower, upper, found and seconds."""

    best: Finding
    lower: float = 0.0
    history: list[tuple[float, float, float, float]] = field(default_factory=list)

    def closed(self, goal: Goal) -> bool:
        return self.best.bound <= self.lower + goal.slack(self.lower) * (1 + 1e-9)


Tell = Callable[[int, float, float], None]  # round, lower, upper


def minimise_regret(method: Method, goal: Goal, tell: Tell) -> Trace:
    capacity = method.first_design()
    trace = Trace(Finding(capacity, 0.0, inf))

    def tell_bound(bound: float) -> None:
        tell(len(trace.history) + 1, trace.lower, min(bound, trace.best.bound))

    while True:
        finding = method.upper_bound(capacity, trace.lower, tell_bound)
        if finding.bound <= trace.best.bound:
            trace.best = finding
        tell_bound(finding.bound)
        trace.history.append((trace.lower, finding.bound, finding.found, goal.clock.elapsed))
        nothing_new = finding.found <= trace.lower + goal.slack(trace.lower) / 4
        if trace.closed(goal) or goal.clock.expired or nothing_new or len(trace.history) >= MAX_ROUNDS:
            return trace
        capacity, lower = method.lower_bound()
        trace.lower = max(trace.lower, lower)
        if trace.closed(goal):
            trace.history.append((trace.lower, trace.best.bound, trace.best.found, goal.clock.elapsed))
            return trace


def maximum_regret(method: Method, capacity: Array, goal: Goal, tell: Tell) -> Trace:
    """One round, for a design that is given."""
    finding = method.upper_bound(capacity, None, lambda bound: tell(1, 0.0, bound))
    tell(1, finding.found, finding.bound)
    return Trace(finding, finding.found, [(finding.found, finding.bound, finding.found, goal.clock.elapsed)])
