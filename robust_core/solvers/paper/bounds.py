"""The paper's upper bounds (Appendix A.2) and its lower bound (Appendix A.3)."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from math import inf
from typing import Any

import cvxpy as cp
import numpy as np

from robust_core import problems
from robust_core.model.bounds import Goal, OutOfTimeError, RegretBound, Scenario
from robust_core.model.demand import Array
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
STEEP = 1e5  # times a usual price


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
        bound, tolerance = inf, AGREEMENT * goal.scale + regimes.left_out
        if (dear := regimes.limits.greatest_price > STEEP).any():
            # HiGHS can overlook a last resort, so the demand that calls on it is tried by itself.
            demand = np.where(dear, periods.high, periods.middle)
            hindsight = partial(problems.deterministic_design, plant, _capped(periods), demand)
            self._keep(self.designs.within(hindsight)[0], demand, prices)
        while settings:
            problem = self.formulate(plant, periods, design, self.designs.set_b, regimes.limits)
            most = maximise(problem.regret, problem.constraints, goal.clock, **closely, **settings[0])
            if most.found is not None:
                rival = self.designs.tidied(plant.sizing.rounded(np.asarray(problem.rival.value)))
                if self.designs.learns_from(rival):
                    continue
                demand = np.clip(np.asarray(problem.demand.value), periods.low, periods.high)
                self._keep(rival, demand, prices)
                for probe in (demand, periods.low, periods.high):
                    regimes.require_true_cost(plant, periods, design, probe, tolerance)
                found = self._found(design, prices)
                if most.bound >= found - tolerance or not self.exact:
                    bound = min(bound, most.bound + regimes.left_out)
                    if most.found <= found + goal.slack(found) / 4:
                        return found, max(bound, found)
            settings = [] if goal.clock.expired else settings[1:]
        found = self._found(design, prices)
        return found, max(bound, found)

    def lower_bound(self) -> tuple[Array, float]:
        """Steep prices are first capped, which scales the programme well and can only lower the bound."""
        plant, given = self.plant, None
        if self._timetable_only:
            plant = plant.as_built(self._latest)
            given = sizes_held(plant, self._latest)
        cases = [(case.demand, cost, case.prices) for case, cost in self._set_a]

        def least(periods: Periods, set_b: Periods) -> tuple[Array, float]:
            with obeying(self.goal.clock):
                return problems.least_regret(plant, periods, cases, set_b, given)

        with suppress(OutOfTimeError):
            if (self.periods.running_cost > STEEP).any():
                design, lower = self.designs.within(partial(least, _capped(self.periods)), tidy=not given)
                if self._found(design) <= lower + self.goal.slack(lower) / 4:
                    return design, lower
            return self.designs.within(partial(least, self.periods), tidy=not given)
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

    def _keep(self, rival: Array, demand: Array, prices: Prices) -> None:
        case = Scenario(rival, 0.0, demand, prices)
        self._set_a.append((case, self._cost(rival, case)))

    def _found(self, design: Array, at: Prices | None = None) -> float:
        return max([0.0, *(case.regret for case in self._cases(design, at))])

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


def _capped(periods: Periods) -> Periods:
    """A steep price is lowered in proportion, at every θ."""
    share = STEEP / periods.running_cost.clip(STEEP)
    return replace(
        periods, running_cost=periods.running_cost * share, exposure=periods.exposure * share[..., None]
    )
