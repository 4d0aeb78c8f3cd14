"""The rivals with timetables that have beaten earlier designs, tried again on each new one."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from robust_core.model.bounds import Goal, OutOfTimeError
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.solvers.search.pool import Pool
from robust_core.solvers.search.price_cells import Shifts, price_corners
from robust_core.solvers.search.stores.space import StoreSpace
from robust_core.solvers.search.stores.subproblem import StoreScenario, StoreSubproblem
from robust_core.solvers.search.subproblem import is_like_any

KEPT, BINDING = 24, 8  # rivals tried in each round, and those of them tried on each trial design

START_POINTS, STARTS_PER_ROUND = (
    240,
    60,
)  # places where proofs met much regret: those kept, and those tried in a round


class StorePool(Pool[StoreSubproblem]):
    space: StoreSpace

    def __init__(self, space: StoreSpace, goal: Goal, design: Array) -> None:
        super().__init__(space, goal, design)
        self.cases: list[StoreScenario] = []  # against `design`, the worst first
        self.start_points: list[tuple[Shifts, Array]] = []
        self._newer: list[StoreScenario] = []

    @property
    def worst(self) -> float:
        return max(self.cases[0].regret, 0.0) if self.cases else 0.0

    def _new_subproblem(self, shifts: Shifts) -> StoreSubproblem:
        return StoreSubproblem(self.space, self.design, shifts, self.goal)

    def set_design(self, design: Array, tolerance: float) -> None:
        """Turn to a design, and give every rival a timetable that suits it."""
        if design is not self.design or self._newer:
            kept = {
                (case.prices.shifts, case.rival[: len(self.space.least)].tobytes()): case
                for case in self.cases + self._newer
            }.values()
            self.design, self._subproblems, self.cases, self._newer = design, {}, [], []
            self.add(self.subproblem(case.prices.shifts).rescheduled(case, tolerance) for case in kept)
        if not self.cases:
            first, *others = price_corners(self.space.plant)
            self.add(self.subproblem(first).first_cases())
            if not self.cases:
                raise SolverError("No rival was found. Look for values many orders of magnitude apart.")
            for shifts in reversed(others):
                self.at(shifts, tolerance)

    def carry_over(self, cases: list[StoreScenario]) -> None:
        """Take cases that were met against other designs. They count from the next design that is set."""
        self._newer = cases

    def add(self, cases: Iterable[StoreScenario]) -> None:
        """Keep the worst, less any whose prices and rival are much like those of a worse one."""
        cost, kept = self.space.sizing.cost, list[StoreScenario]()
        for case in sorted([*cases, *self.cases], key=lambda case: -case.regret):
            others = [other.rival for other in kept if other.prices.shifts == case.prices.shifts]
            apart = not is_like_any(case.rival, others, self.design, cost)
            if apart and (len(kept) < KEPT or (not others and len(kept) < 3 * KEPT)):
                kept.append(case)
        self.cases = kept

    def at(self, shifts: Shifts, tolerance: float) -> StoreScenario:
        """The worst case at these prices. For new ones it starts from the best of the rivals at any."""
        if own := [case for case in self.cases if case.prices.shifts == shifts]:
            return own[0]
        subproblem = self.subproblem(shifts)
        tried = [subproblem.against(case.rival, case.worth) for case in self.cases]
        case = subproblem.rescheduled(max(tried, key=lambda case: case.regret), tolerance)
        if not self.goal.clock.expired:
            case = subproblem.improved(case, max(tolerance, abs(self.worst - case.regret) / 30))
        self.add([case])
        return case

    def binding(self, lower: float) -> list[StoreScenario]:
        """Those that may bind the next design. The worst at each set of prices goes before any second."""
        worst = {case.prices.shifts: case for case in reversed(self.cases)}
        cases = [case for case in self.cases if case.regret >= min(0.9 * lower, 0.5 * self.worst)]
        return sorted(cases or self.cases, key=lambda case: case is not worst[case.prices.shifts])[:BINDING]

    def improve(self, cases: Iterable[StoreScenario], tolerance: float) -> None:
        for case in cases:
            with suppress(OutOfTimeError), self.space.effort.interruptible(self.goal.clock):
                self.add([self.subproblem(case.prices.shifts).improved(case, tolerance)])

    def add_start_points(self, start_points: list[tuple[Shifts, Array]]) -> None:
        self.start_points = (
            start_points[:: len(start_points) // (START_POINTS * 2 // 3) + 1] + self.start_points
        )[:START_POINTS]

    def multistart(self, tolerance: float) -> None:
        """Try some start points, in turn. Ascent alone misses rivals that lie between those it knows."""
        order = np.argsort(
            np.arange(len(self.start_points)) % (len(self.start_points) // STARTS_PER_ROUND + 1),
            kind="stable",
        )
        self.start_points = [self.start_points[place] for place in np.roll(order, -STARTS_PER_ROUND)]
        tried = []
        for shifts, decisions in self.start_points[-STARTS_PER_ROUND:]:
            if not self.goal.clock.expired:
                tried.append((self.subproblem(shifts).bound_at(decisions, 4 * tolerance), shifts, decisions))
        for _, shifts, decisions in sorted(tried, key=lambda each: -each[0])[:3]:
            subproblem = self.subproblem(shifts)
            if (
                not self.goal.clock.expired
                and self.space.guarantees(decisions)
                and (case := subproblem.for_decisions(decisions, None, tolerance))
            ):
                self.improve([case], tolerance)
