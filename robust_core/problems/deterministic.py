"""The ordinary design for a demand that is known (Eq. A1)."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import annual_cost, operation, size_limits
from robust_core.problems.solver import solve


def deterministic_design(
    plant: Plant, periods: Periods, demand: Array, reserve: Periods | None = None
) -> tuple[Array, float]:
    """The capacities with the least annual cost for one demand, and that cost (Eq. A1).

    With `reserve` they must also be able to supply its middle demands, which cost nothing (Eq. A3).
    """
    capacity = size_limits(plant)
    running = operation(plant, periods, capacity, demand)
    supply = operation(plant, reserve, capacity, reserve.middle).constraints if reserve else []
    total = annual_cost(plant, periods, capacity, running.cost)
    least = solve(cp.Problem(cp.Minimize(total), [*running.constraints, *supply]))
    return np.asarray(capacity.value), least
