"""The paper's two methods, `corners` and `kkt`, with its lower bound (Appendices A.2 and A.3)."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np

from robust_core import problems
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.problems.fixed import least_shortfall, primal_cost
from robust_core.problems.solver import maximise
from robust_core.search.limits import big_m
from robust_core.search.space import Space
from robust_core.studies.loop import Finding, Goal

MAX_PERIODS = 2000


class PaperMethod:
    def __init__(self, space: Space, goal: Goal, corners_only: bool) -> None:
        if not space.complete or len(space.periods) > MAX_PERIODS:
            raise InputError(
                f"The methods corners and kkt take small plants with at most {MAX_PERIODS:,} periods. "
                "Use --method search, or fewer --days or --periods."
            )
        self.space, self.goal = space, goal
        self.plant, self.periods = space.bounded_plant, space.periods
        self.formulate = problems.worst_corner if corners_only else problems.worst_demand
        self.rivals: list[Array] = []
        self.worst_cases: list[tuple[Array, float]] = []  # the set A
        self.shortfall_demands = set(space.corners.middle.argmax(axis=0))  # the set B, as rows of the corners

    def first_design(self) -> Array:
        middle = self.periods.middle
        capacity, _ = problems.deterministic_design(self.plant, self.periods, middle, self.space.corners)
        return self.space.topped_up(capacity)

    def upper_bound(self, capacity: Array, lower: float | None, tell: Callable[[float], None]) -> Finding:
        plant, periods, goal = self.plant, self.periods, self.goal
        supply, limits = (self.space.rows, self.space.needs), big_m(plant, periods, capacity)
        problem = self.formulate(plant, periods, capacity, supply, limits)
        seconds = goal.clock.remaining
        most = maximise(
            problem.regret, problem.constraints, gap=goal.gap / 2, floor=goal.floor / 2, seconds=seconds
        )
        if most.found is None:
            return Finding(capacity, 0.0, inf)
        demand = np.clip(np.asarray(problem.demand.value), periods.low, periods.high)
        rival = self.space.topped_up(np.asarray(problem.rival.value))
        self.rivals.append(rival)
        self.worst_cases.append((demand, primal_cost(plant, periods, rival, demand)))
        return Finding(capacity, max(most.found, 0.0), max(most.bound, 0.0))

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
