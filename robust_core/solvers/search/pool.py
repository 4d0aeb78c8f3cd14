"""The rivals that have beaten earlier designs, kept by the prices at which they did, and tried again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np

from robust_core.model.bounds import Goal, Scenario
from robust_core.model.demand import Array
from robust_core.model.system import Prices
from robust_core.solvers.search.price_cells import Shifts, price_corners
from robust_core.solvers.search.space import Space
from robust_core.solvers.search.subproblem import Subproblem

POOL = 24  # rivals kept for each set of prices, and cases passed on from one ascent
KEPT_PERIODS = 20_000  # in all the subproblems held for reuse

Problem = TypeVar("Problem")


class Pool(Generic[Problem]):
    """The design that the rivals are tried on, with its subproblem at each set of prices."""

    def __init__(self, space: Space, goal: Goal, design: Array) -> None:
        self.space, self.goal, self.design = space, goal, design
        self._subproblems: dict[Shifts, Problem] = {}

    def subproblem(self, shifts: Shifts) -> Problem:
        if shifts not in self._subproblems:
            if len(self._subproblems) * len(self.space.periods) > KEPT_PERIODS:
                self._subproblems.popitem()
            self._subproblems[shifts] = self._new_subproblem(shifts)
        return self._subproblems[shifts]

    def _new_subproblem(self, shifts: Shifts) -> Problem:
        raise NotImplementedError

    def reported(self, cases: Sequence[Scenario]) -> list[Scenario]:
        """The design's worst cases, given the worst first. Rounding does not decide the order of a tie."""
        if not cases or cases[0].regret <= self.goal.floor / 100:
            return [Scenario(self.design, 0.0, self.space.periods.middle, Prices.usual(self.space.plant))]
        tied = [case for case in cases if case.regret >= (1 - 1e-10) * cases[0].regret]
        return [*sorted(tied, key=lambda case: case.rival.round(9).tolist()), *cases[len(tied) :]]


class RivalPool(Pool[Subproblem]):
    def __init__(self, space: Space, goal: Goal, keep_case: Callable[[Scenario], None]) -> None:
        super().__init__(space, goal, np.zeros(0))
        self._keep_case = keep_case
        self.rivals: dict[Shifts, list[Array]] = {}
        self.active_prices: dict[Shifts, None] = {}  # the prices at which some design did badly
        self.lower = 0.0
        self.found: dict[Shifts, float] = {}  # the worst regret met so far, for the design at hand

    @property
    def worst(self) -> float:
        return max([0.0, *self.found.values()])

    def set_design(self, capacity: Array, lower: float) -> None:
        """Turn to a design. Cases with a regret above the lower bound will join the set A."""
        if capacity is not self.design:
            self.found, self._subproblems = {}, {}
        self.design, self.lower = capacity, lower

    def _new_subproblem(self, shifts: Shifts) -> Subproblem:
        return Subproblem(self.space, self.design, shifts, self.goal.clock)

    def remember(self, case: Scenario) -> None:
        self.rivals.setdefault(case.prices.shifts, []).insert(0, case.rival)
        self.active_prices[case.prices.shifts] = None

    def cases(self, prices: Iterable[Shifts] | None = None) -> list[Scenario]:
        """Each rival's worst case at these prices, or at the active ones; the worst first."""
        cases: list[Scenario] = []
        for shifts in self.active_prices if prices is None else prices:
            subproblem = self.subproblem(shifts)
            rivals = (
                self.rivals.get(shifts)
                or self._neighbours(shifts)
                or subproblem.first_rivals(self.goal.scale)
            )
            cases += subproblem.cases(rivals)[:POOL]
        return sorted(cases, key=lambda case: -case.regret)

    def ascend(self, prices: Iterable[Shifts] | None = None, *, improve_below: float) -> None:
        """Try the pool, and unless it already gives more regret than `improve_below`, improve on it."""
        cases = self.cases(prices or self.active_prices or price_corners(self.space.plant))
        self.rivals |= {case.prices.shifts: [] for case in cases}
        self._take(cases, improve=max(self.worst, cases[0].regret) <= improve_below)

    def ascend_from(self, shifts: Shifts, rivals: list[Array], improve: bool = True) -> None:
        self._take(self.subproblem(shifts).cases(rivals), improve)

    def _take(self, cases: list[Scenario], improve: bool) -> None:
        goal, worst = self.goal, max([self.worst, *(case.regret for case in cases)])
        for place, case in enumerate(cases):
            shifts = case.prices.shifts
            if improve:
                cases[place] = case = self.subproblem(shifts).improved(case, worst, goal.precision(worst) / 5)
                worst = max(worst, case.regret)
            if len(self.space.absurd(case.rival)):
                self.subproblem(shifts).refuse_if_unbounded(case, goal.precision(worst))
            self.rivals[shifts].append(case.rival)
            self.found[shifts] = max(self.found.get(shifts, -np.inf), case.regret)
        # The worst at each set of prices goes before the second worst at any.
        for case in sorted(cases, key=lambda case: case.regret < self.found[case.prices.shifts])[:POOL]:
            beats = case.regret > self.lower + goal.precision(self.lower) / 8
            if beats:
                self._keep_case(case)
            if case.regret >= (0.5 if beats else 0.99) * worst or not self.active_prices:
                self.active_prices[case.prices.shifts] = None

    def _neighbours(self, shifts: Shifts) -> list[Array]:
        """For prices not met before, the best rivals at the nearest that were."""
        known, widths = (
            list(self.rivals),
            [each.high - each.low or 1.0 for each in self.space.plant.price_ranges],
        )
        if not known:
            return []
        distance = np.abs((np.array(known) - shifts) / widths).sum(axis=1)
        return [rival for near in np.argsort(distance)[:4] for rival in self.rivals[known[near]][:2]]
