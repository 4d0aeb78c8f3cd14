"""The best design against the worst cases found so far (Eq. 4, Appendix A.3)."""

from __future__ import annotations

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import annual_cost, operation, size_limits
from robust_core.problems.solver import solve


def least_regret(
    plant: Plant, periods: Periods, worst_cases: Sequence[tuple[Array, float]], shortfall_demands: Periods
) -> tuple[Array, float]:
    """The design with the least regret over a finite set, and that regret (Eq. A15).

    `worst_cases` is the set A: each a demand and its rival's annual cost Φ (Eq. A13).
    `shortfall_demands` is the set B. Supplying it is a constraint, so no weight W is needed.
    """
    capacity, regret = size_limits(plant), cp.Variable()
    constraints = operation(plant, shortfall_demands, capacity, shortfall_demands.middle).constraints
    for demand, rival_cost in worst_cases:
        running = operation(plant, periods, capacity, demand)
        overspend = annual_cost(plant, periods, capacity, running.cost) - rival_cost
        constraints += [*running.constraints, regret >= overspend]
    least = solve(cp.Problem(cp.Minimize(regret), constraints))
    return np.asarray(capacity.value), least
