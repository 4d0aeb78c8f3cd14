"""The paper's novel method: the worst demand among the corners of the range (Appendix A.2.2)."""

from __future__ import annotations

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.dual import pricing
from robust_core.problems.primal import annual_cost
from robust_core.problems.upper_bound import Limits, Reserve, WorstCaseProblem, against_rival


def worst_corner(
    plant: Plant, periods: Periods, capacity: Array, supply: Reserve, limits: Limits
) -> WorstCaseProblem:
    """The greatest regret with each demand at one of its limits (Eqs. A7, A11-A12).

    The worst demand need not be a corner, so this can be less than the design's maximum regret.
    """
    width = periods.high - periods.low
    at_high = cp.Variable(width.shape, boolean=True)  # δ
    demand = periods.low + cp.multiply(width, at_high)
    dual = pricing(plant, periods, capacity, periods.low + plant.drawn(capacity))
    price_if_high = cp.Variable(width.shape)  # ξ = δ μ1; it is maximised, so upper limits suffice
    linearised = [
        price_if_high <= cp.multiply(limits.greatest_price, at_high),
        price_if_high <= dual.price - cp.multiply(limits.least_price, 1 - at_high),
        dual.price >= limits.least_price,
        dual.price <= limits.greatest_price,
        dual.rent <= limits.greatest_rent,
        at_high <= (width > 0),
    ]
    hourly_cost = dual.value + cp.sum(cp.multiply(width, price_if_high), axis=1)
    cost = annual_cost(plant, periods, capacity, hourly_cost)
    return against_rival(plant, periods, supply, demand, cost, [*dual.constraints, *linearised])
