"""The paper's two methods, `corners` and `kkt`, with its lower bound (Appendices A.2 and A.3)."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from math import inf

import numpy as np

from robust_core import problems
from robust_core.model.bounds import Goal, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import InputError
from robust_core.model.findings import Setting, fault
from robust_core.model.system import Periods, Prices
from robust_core.problems.fixed import least_shortfall, primal_cost
from robust_core.problems.solver import Maximum, maximise
from robust_core.solvers.search import Space, StoreSpace, big_m, price_vertices, search_of

MAX_PERIODS = 2000
MAX_PRICES = 200


class KktMethod:
    exact, spent = True, False
    formulate = staticmethod(problems.worst_demand)

    def __init__(self, space: Space, goal: Goal, start: Array, designs: StoreSpace | None = None) -> None:
        if not space.complete or len(space.periods) > MAX_PERIODS:
            text = f"The paper's methods take small plants with at most {MAX_PERIODS:,} periods."
            raise InputError(fault(text, Setting("method", "search")))
        if not (self.exact or space.plant.prices_known):
            raise InputError(
                fault("The method corners takes no ranges of prices.", Setting("method", "search"))
            )
        self.space, self.goal = space, goal
        self.plant, self.periods = space.bounded_plant, space.periods
        self._search, self._start, self._designs = search_of(space, goal, start, designs), start, designs
        self.worst_cases: list[tuple[Array, float, Prices]] = []  # the set A
        # The set B, as rows of the corners; with stores, as days.
        self.shortfall_demands = {0} if self.plant.stores else set(space.corners.middle.argmax(axis=0))

    def first_design(self) -> Array:
        if self.plant.stores:
            return self._start
        middle = self.periods.middle
        capacity, _ = problems.deterministic_design(self.plant, self.periods, middle, self.space.corners)
        return self.space.topped_up(capacity)

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        """One programme for each set of prices that may be the worst."""
        plant = self.plant
        factors = list(product(*map(dict.fromkeys, zip(plant.capital_low, plant.capital_high, strict=True))))
        vertices = price_vertices(plant, self.periods, capacity, MAX_PRICES)
        if len(factors) * len(vertices) > MAX_PRICES:
            text = f"The method kkt tries at most {MAX_PRICES} sets of prices, and these ranges need more."
            raise InputError(fault(text, Setting("method", "search")))
        found = bound = 0.0
        for shifts, capital in product(vertices, factors):
            most = self._worst_case(capacity, Prices(shifts, np.array(capital)), max(found, lower or 0.0))
            if most.found is None:
                return RegretBound(capacity, found, inf)
            found, bound = max(found, most.found), max(bound, most.bound)
        return RegretBound(capacity, found, bound)

    def _worst_case(self, capacity: Array, prices: Prices, known: float) -> Maximum:
        plant, periods, goal = self.plant.at(prices.capital), self.periods.at(prices.shifts), self.goal
        limits = big_m(plant, periods, capacity)
        while True:
            problem = self.formulate(plant, periods, capacity, self._set_b, limits)
            closely = {"gap": goal.gap / 2, "floor": goal.slack(known) / 2, "seconds": goal.clock.remaining}
            most = maximise(problem.regret, problem.constraints, **closely)
            if most.found is None:
                return most
            rival = plant.sizing.rounded(np.asarray(problem.rival.value))
            if not self._learns_from(rival, self.space):
                break
        demand, rival = np.asarray(problem.demand.value), self.space.topped_up(rival)
        demand = np.clip(demand, periods.low, periods.high)
        self._search.remember(Scenario(rival, most.found, demand, prices))
        self.worst_cases.append(
            (demand, primal_cost(plant, periods, rival, demand + plant.drawn(rival)), prices)
        )
        return most

    def lower_bound(self) -> tuple[Array, float]:
        space = self._designs or self.space
        given = (space.least, space.greatest) if self._designs else None
        plant = space.plant if given else self.plant
        while True:
            sizes, lower = problems.least_regret(plant, self.periods, self.worst_cases, self._set_b, given)
            if not self._learns_from(plant.sizing.decisions(sizes), space):
                return space.topped_up(sizes), lower

    @property
    def _set_b(self) -> Periods:
        corners, known = self.space.corners, np.array(sorted(self.shortfall_demands))
        return corners.on_days(known) if self.plant.stores else corners.take(known)

    def _learns_from(self, capacity: Array, space: Space) -> bool:
        """Add to B the corners at which a design falls shortest (Eq. A16). Returns whether any is new."""
        before = len(self.shortfall_demands)
        if isinstance(space, StoreSpace):
            space.guarantees(capacity)
            self.shortfall_demands.update(*space.hard_days)
        for loss in () if self.plant.stores else self.plant.losses:
            unmet = least_shortfall(self.plant, self.space.corners, capacity, loss)
            self.shortfall_demands |= set(unmet.argmax(axis=0)[unmet.max(axis=0) > 1e-9])
        return len(self.shortfall_demands) > before

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario]]:
        """The exact search gives any bound that the method did not."""
        return self._search.conclude(best if self.exact else RegretBound(best.capacity, best.found, inf))


class CornerMethod(KktMethod):
    exact = False
    formulate = staticmethod(problems.worst_corner)
