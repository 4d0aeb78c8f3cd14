"""The paper's loop of upper and lower bounds (section 2.2), for any of the three methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.solvers.protocol import ReportBounds

MAX_ROUNDS = 500


class BoundMethod(Protocol):
    exact: bool  # whether its upper bounds cover the whole range
    spent: bool  # whether it has done all the work that it may

    def first_design(self) -> Array: ...

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        """Seek the design's worst case, and keep it. Given `lower`, any case clearly above that will do."""

    def lower_bound(self) -> tuple[Array, float]:
        """The best design against the worst cases kept, and its regret against them (Eq. 4)."""

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        """A true and finite bound on a design's maximum regret, and its worst cases, the worst first."""


@dataclass
class Trace:
    """The loop's state. Each row of `history` is lower, upper, found and seconds."""

    best: RegretBound
    lower: float = 0.0
    history: list[tuple[float, float, float, float]] = field(default_factory=list)

    def closed(self, goal: Goal) -> bool:
        return self.best.bound <= self.lower + goal.slack(self.lower) * (1 + 1e-9)


def minimise_regret(method: BoundMethod, goal: Goal, report_bounds: ReportBounds) -> Trace:
    capacity = method.first_design()
    trace = Trace(RegretBound(capacity, 0.0, inf))

    def report_upper(bound: float) -> None:
        # While a round runs, only a method that keeps to the design it was given reports a finite bound.
        best = RegretBound(capacity, 0.0, bound) if bound < trace.best.bound else trace.best
        report_bounds(len(trace.history) + 1, trace.lower, best.bound, best.capacity)

    while True:
        latest = method.upper_bound(capacity, trace.lower, report_upper)
        if latest.bound <= trace.best.bound:
            trace.best = latest
        report_upper(latest.bound)
        trace.history.append((trace.lower, latest.bound, latest.found, goal.clock.elapsed))
        nothing_new = latest.found <= trace.lower + goal.slack(trace.lower) / 4
        if (
            trace.closed(goal)
            or goal.clock.expired
            or nothing_new
            or method.spent
            or len(trace.history) >= MAX_ROUNDS
        ):
            return trace
        capacity, lower = method.lower_bound()
        trace.lower = max(trace.lower, lower)
        if trace.closed(goal):
            trace.history.append((trace.lower, trace.best.bound, trace.best.found, goal.clock.elapsed))
            return trace


def maximum_regret(method: BoundMethod, capacity: Array, goal: Goal, report_bounds: ReportBounds) -> Trace:
    """One round, for a design that is given."""
    latest = method.upper_bound(capacity, None, lambda bound: report_bounds(1, 0.0, bound, capacity))
    report_bounds(1, latest.found, latest.bound, capacity)
    return Trace(latest, latest.found, [(latest.found, latest.bound, latest.found, goal.clock.elapsed)])
