"""The rivals that have beaten earlier designs, kept by the prices at which they did, and tried again."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from robust_core.model.bounds import Goal, Scenario
from robust_core.model.demand import Array
from robust_core.solvers.search.contest import Contest
from robust_core.solvers.search.price_cells import Shifts, price_corners
from robust_core.solvers.search.space import Space

POOL = 24  # rivals kept for each set of prices, and cases passed on from one ascent
KEPT_PERIODS = 20_000  # in all the contests held for reuse


class Rivals:
    def __init__(self, space: Space, goal: Goal, keep_case: Callable[[Scenario], None]) -> None:
        self.space, self.goal, self._keep_case = space, goal, keep_case
        self.pool: dict[Shifts, list[Array]] = {}
        self.telling: dict[Shifts, None] = {}  # the prices at which some design did badly
        self.capacity, self.lower = np.zeros(0), 0.0
        self.found: dict[Shifts, float] = {}  # the worst regret met so far, for the design now faced
        self._contests: dict[Shifts, Contest] = {}

    @property
    def worst(self) -> float:
        return max([0.0, *self.found.values()])

    def face(self, capacity: Array, lower: float) -> None:
        """Turn to a design. Cases with a regret above the lower bound will join the set A."""
        if capacity is not self.capacity:
            self.found, self._contests = {}, {}
        self.capacity, self.lower = capacity, lower

    def contest(self, shifts: Shifts) -> Contest:
        if shifts not in self._contests:
            if len(self._contests) * len(self.space.periods) > KEPT_PERIODS:
                self._contests.popitem()
            self._contests[shifts] = Contest(self.space, self.capacity, shifts, self.goal.clock)
        return self._contests[shifts]

    def remember(self, case: Scenario) -> None:
        self.pool.setdefault(case.prices.shifts, []).insert(0, case.rival)
        self.telling[case.prices.shifts] = None

    def cases(self, prices: Iterable[Shifts] | None = None) -> list[Scenario]:
        """Each rival's worst case at these prices, or at the telling ones; the worst first."""
        cases: list[Scenario] = []
        for shifts in self.telling if prices is None else prices:
            contest = self.contest(shifts)
            rivals = (
                self.pool.get(shifts) or self._neighbours(shifts) or contest.first_rivals(self.goal.scale)
            )
            cases += contest.cases(rivals)[:POOL]
        return sorted(cases, key=lambda case: -case.regret)

    def ascend(self, prices: Iterable[Shifts] | None = None, *, improve_below: float) -> None:
        """Try the pool, and unless it already gives more regret than `improve_below`, improve on it."""
        cases = self.cases(prices or self.telling or price_corners(self.space.plant))
        self.pool |= {case.prices.shifts: [] for case in cases}
        self._take(cases, improve=max(self.worst, cases[0].regret) <= improve_below)

    def ascend_from(self, shifts: Shifts, rivals: list[Array], improve: bool = True) -> None:
        self._take(self.contest(shifts).cases(rivals), improve)

    def _take(self, cases: list[Scenario], improve: bool) -> None:
        goal, worst = self.goal, max([self.worst, *(case.regret for case in cases)])
        for place, case in enumerate(cases):
            shifts = case.prices.shifts
            if improve:
                cases[place] = case = self.contest(shifts).improved(case, worst, goal.precision(worst) / 5)
                worst = max(worst, case.regret)
            self.space.refuse_absurd(case.rival)
            self.pool[shifts].append(case.rival)
            self.found[shifts] = max(self.found.get(shifts, -np.inf), case.regret)
        # The worst at each set of prices goes before the second worst at any.
        for case in sorted(cases, key=lambda case: case.regret < self.found[case.prices.shifts])[:POOL]:
            beats = case.regret > self.lower + goal.precision(self.lower) / 8
            if beats:
                self._keep_case(case)
            if case.regret >= (0.5 if beats else 0.99) * worst or not self.telling:
                self.telling[case.prices.shifts] = None

    def _neighbours(self, shifts: Shifts) -> list[Array]:
        """For prices not met before, the best rivals at the nearest that were."""
        known, widths = (
            list(self.pool),
            [each.high - each.low or 1.0 for each in self.space.plant.price_ranges],
        )
        if not known:
            return []
        distance = np.abs((np.array(known) - shifts) / widths).sum(axis=1)
        return [rival for near in np.argsort(distance)[:4] for rival in self.pool[known[near]][:2]]
