"""The paper's upper bounds (Appendix A.2) and its lower bound (Appendix A.3)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import inf
from typing import Any

import cvxpy as cp
import numpy as np

from robust_core import problems
from robust_core.model.bounds import Goal, OutOfTimeError, RegretBound, Scenario
from robust_core.model.demand import Array
from robust_core.model.errors import SolverError
from robust_core.model.system import Periods, Prices
from robust_core.problems.check import AGREEMENT
from robust_core.problems.designs import sizes_held
from robust_core.problems.fixed import best_operation, primal_cost
from robust_core.problems.sizes import choose_sizes
from robust_core.problems.solver import maximise, obeying, solve
from robust_core.problems.stores import corners_of
from robust_core.solvers.paper.designs import Designs
from robust_core.solvers.paper.prices import price_vertices
from robust_core.solvers.paper.regimes import regimes_of

# Tried in turn, until what HiGHS claims survives the checks.
SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "off"},
    {"presolve": "off", "mip_feasibility_tolerance": 1e-10},
)


class KktBounds:
    """With `timetable_only`, the design keeps the sizes of `start`."""

    exact, spent = True, False
    formulate = staticmethod(problems.worst_demand)

    def __init__(
        self, designs: Designs, periods: Periods, goal: Goal, start: Array, timetable_only: bool = False
    ) -> None:
        self.designs, self.plant, self.periods, self.goal = designs, designs.plant, periods, goal
        self._latest, self._timetable_only = start, timetable_only
        self._set_a: list[tuple[Scenario[Array], float]] = []  # each with its rival's cost Φ (Eq. A13)

    def first_design(self) -> Array:
        return self._latest

    def upper_bound(
        self, capacity: Array, lower: float | None, report_upper: Callable[[float], None]
    ) -> RegretBound:
        """One programme for each set of prices that may be the worst."""
        plant, self._latest = self.plant, capacity
        factors = list(product(*map(dict.fromkeys, zip(plant.capital_low, plant.capital_high, strict=True))))
        vertices = price_vertices(plant, self.periods, capacity, copies=len(factors))
        found = bound = 0.0
        for shifts, capital in product(vertices, factors):
            if self.goal.clock.expired:
                return RegretBound(capacity, found, inf)
            met, most = self._worst_case(
                capacity, Prices(shifts, np.array(capital)), max(found, lower or 0.0)
            )
            found, bound = max(found, met), max(bound, most)
        return RegretBound(capacity, found, bound)

    def _worst_case(self, design: Array, prices: Prices, known: float) -> tuple[float, float]:
        """At these prices: a regret that linear programmes confirm, and a bound, if one passes the checks."""
        plant, periods, goal = self.plant.at(prices.capital), self.periods.at(prices.shifts), self.goal
        regimes, settings = regimes_of(plant, self.periods, design, prices.shifts), list(SETTINGS)
        closely = {"gap": goal.gap / 2, "floor": goal.slack(known) / 2}
        found, tolerance = 0.0, AGREEMENT * goal.scale
        while settings:
            problem = self.formulate(plant, periods, design, self.designs.set_b, regimes.limits)
            most = maximise(problem.regret, problem.constraints, goal.clock, **closely, **settings[0])
            if most.found is not None:
                rival = self.designs.tidied(plant.sizing.rounded(np.asarray(problem.rival.value)))
                if self.designs.learns_from(rival):
                    continue
                demand = np.clip(np.asarray(problem.demand.value), periods.low, periods.high)
                case = Scenario(rival, most.found, demand, prices)
                self._set_a.append((case, self._cost(rival, case)))
                # The limits hold an optimal dual if their regimes give the true cost of running.
                for probe in (demand, periods.low, periods.high):
                    flows, _ = best_operation(plant, periods, design, probe + plant.drawn(design))
                    true = (flows * periods.running_cost).sum(axis=1)
                    if (
                        periods.hours @ np.abs(true - regimes.hourly_cost(probe))
                        > tolerance + 1e-9 * abs(true).max()
                    ):
                        raise SolverError("The limits of the paper's methods failed their check. Use search.")
                found = self._cases(design, prices if self.exact else None)[0].regret
                if most.bound >= found - tolerance or not self.exact:
                    return found, max(most.bound, found)
            if goal.clock.expired:
                break
            settings.pop(0)
        return found, inf

    def lower_bound(self) -> tuple[Array, float]:
        plant, given = self.plant, None
        if self._timetable_only:
            plant = plant.as_built(self._latest)
            given = sizes_held(plant, self._latest)
        cases = [(case.demand, cost, case.prices) for case, cost in self._set_a]

        def least(set_b: Periods) -> tuple[Array, float]:
            with obeying(self.goal.clock):
                return problems.least_regret(plant, self.periods, cases, set_b, given)

        try:
            return self.designs.within(least, tidy=not given)
        except OutOfTimeError:
            return self._latest, 0.0

    def conclude(self, best: RegretBound) -> tuple[float, list[Scenario[Array]]]:
        design, plant = best.capacity, self.plant
        cases = self._cases(design)
        if not cases or cases[0].regret <= self.goal.floor / 100:
            cases = [Scenario(design, 0.0, self.periods.middle, Prices.usual(plant))]
        distinct: list[Scenario[Array]] = []
        for case in cases:
            sizes = case.rival[: len(plant.items)]
            if all(np.abs(sizes - other.rival[: len(sizes)]).max(initial=0.0) > 0.02 for other in distinct):
                distinct.append(case)
        return best.bound if best.bound < inf else self._crude_bound(design), distinct

    def _cases(self, design: Array, at: Prices | None = None) -> list[Scenario[Array]]:
        """The set A against a design, the worst first; or only its cases at some prices."""
        kept = [
            (case, cost)
            for case, cost in self._set_a
            if at is None or (case.prices.shifts == at.shifts and (case.prices.capital == at.capital).all())
        ]
        cases = [replace(case, regret=self._cost(design, case) - cost) for case, cost in kept]
        return sorted(cases, key=lambda case: -case.regret)

    def _cost(self, design: Array, case: Scenario[Array]) -> float:
        plant, periods = self.plant.at(case.prices.capital), self.periods.at(case.prices.shifts)
        return primal_cost(plant, periods, design, case.demand + plant.drawn(design))

    def _crude_bound(self, design: Array) -> float:
        """The most that the design can cost, less the least that any rival can, each at its own extremes."""
        plant, periods = self.plant, self.periods
        low, high = np.reshape([(each.low, each.high) for each in plant.price_ranges], (-1, 2)).T
        corners, period = corners_of(periods.beside(plant.drawn(design)))
        greatest = -inf * periods.hours
        dear = corners.running_cost + np.maximum(corners.exposure * low, corners.exposure * high).sum(axis=2)
        flows, _ = best_operation(plant, replace(corners, running_cost=dear), design, corners.middle)
        np.maximum.at(greatest, period, (flows * dear).sum(axis=1))
        cheap = periods.running_cost + np.minimum(periods.exposure * low, periods.exposure * high).sum(axis=2)
        sizing, thrifty = plant.sizing, plant.at(plant.capital_low)
        rival, allowed = choose_sizes(thrifty, periods, (sizing.least, sizing.greatest))
        demand = cp.Variable(periods.low.shape, bounds=[periods.low, periods.high])
        running = problems.operation(
            plant, replace(periods, running_cost=cheap), rival, demand + plant.drawn(rival)
        )
        least = cp.Minimize(problems.annual_cost(thrifty, periods, rival, running.cost))
        own = problems.annual_cost(plant.at(plant.capital_high), periods, design, greatest)
        return max(float(own - solve(cp.Problem(least, [*allowed, *running.constraints]))), 0.0)


class CornerBounds(KktBounds):
    exact = False
    formulate = staticmethod(problems.worst_corner)
