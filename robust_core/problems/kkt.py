"""The paper's conventional method: the worst demand by the Kuhn-Tucker conditions (Appendix A.2.1)."""

from __future__ import annotations

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.dual import pricing
from robust_core.problems.primal import annual_cost, operation, usable
from robust_core.problems.upper_bound import Limits, Reserve, WorstCaseProblem, against_rival


def worst_demand(
    plant: Plant, periods: Periods, capacity: Array, supply: Reserve, limits: Limits
) -> WorstCaseProblem:
    """The greatest regret over the whole range (Eq. 3). Complementarity keeps the design's flows optimal."""
    demand = cp.Variable(periods.low.shape, bounds=[periods.low, periods.high])
    primal = operation(plant, periods, capacity, demand + plant.drawn(capacity))
    dual = pricing(plant, periods, capacity, periods.low)
    runs = cp.Variable(primal.flow.shape, boolean=True)
    full = cp.Variable(dual.rent.shape, boolean=True)
    complementarity = [
        primal.flow <= cp.multiply(limits.greatest_flow, runs),
        dual.loss <= cp.multiply(limits.greatest_loss, 1 - runs),
        primal.flow[:, plant.sized] >= cp.multiply(usable(periods, capacity), full),
        dual.rent <= cp.multiply(limits.greatest_rent, full),
        full <= runs[:, plant.sized],
        dual.price >= limits.least_price,
        dual.price <= limits.greatest_price,
    ]
    cost = annual_cost(plant, periods, capacity, primal.cost)
    constraints = [*primal.constraints, *dual.constraints, *complementarity]
    return against_rival(plant, periods, supply, demand, cost, constraints)
