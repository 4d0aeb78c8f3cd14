"""The paper's two methods, `corners` and `kkt`, with its lower bound (Appendices A.2 and A.3)."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from robust_core import problems
from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.problems.fixed import least_shortfall, primal_cost
from robust_core.problems.solver import maximise
from robust_core.search import Search, Space, big_m

MAX_PERIODS = 2000


class KktMethod:
    exact = True
    formulate = staticmethod(problems.worst_demand)

    def __init__(self, space: Space, goal: Goal, start: Array) -> None:
        if not space.complete or len(space.periods) > MAX_PERIODS:
            text = f"The paper's methods take small plants with at most {MAX_PERIODS:,} periods."
            raise InputError(fault(text, Setting("method", "search")))
        self.space, self.goal = space, goal
        self.plant, self.periods = space.bounded_plant, space.periods
        self._search = Search(space, goal, start)
        self.worst_cases: list[tuple[Array, float]] = []  # the set A
        self.shortfall_demands = set(space.corners.middle.argmax(axis=0))  # the set B, as rows of the corners

    def first_design(self) -> Array:
        middle = self.periods.middle
        capacity, _ = problems.deterministic_design(self.plant, self.periods, middle, self.space.corners)
        return self.space.topped_up(capacity)

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        plant, periods, goal = self.plant, self.periods, self.goal
        supply, limits = (self.space.rows, self.space.needs), big_m(plant, periods, capacity)
        problem = self.formulate(plant, periods, capacity, supply, limits)
        seconds = goal.clock.remaining
        most = maximise(
            problem.regret, problem.constraints, gap=goal.gap / 2, floor=goal.floor / 2, seconds=seconds
        )
        if most.found is None:
            return RegretBound(capacity, 0.0, inf)
        demand = np.clip(np.asarray(problem.demand.value), periods.low, periods.high)
        rival = self.space.topped_up(np.asarray(problem.rival.value))
        self._search.rivals.append(rival)
        self.worst_cases.append((demand, primal_cost(plant, periods, rival, demand)))
        return RegretBound(capacity, max(most.found, 0.0), max(most.bound, 0.0))

    def lower_bound(self) -> tuple[Array, float]:
        corners = self.space.corners
        while True:
            known = corners.take(np.array(sorted(self.shortfall_demands)))
            capacity, lower = problems.least_regret(self.plant, self.periods, self.worst_cases, known)
            unmet = least_shortfall(self.plant, corners, capacity)
            new = set(unmet.argmax(axis=0)[unmet.max(axis=0) > 1e-9]) - self.shortfall_demands
            if not new:
                return self.space.topped_up(capacity), lower
            self.shortfall_demands |= new

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        """The exact search gives any bound that the method did not."""
        return self._search.conclude(best if self.exact else RegretBound(best.capacity, best.found, inf))


class CornerMethod(KktMethod):
    exact = False
    formulate = staticmethod(problems.worst_corner)
