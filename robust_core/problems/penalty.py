"""The penalty problem: how much demand a design leaves unmet (Eqs. A3-A4, A16)."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import Quantity, operation
from robust_core.problems.solver import solve


@dataclass(frozen=True)
class Penalty:
    unmet: cp.Variable  # periods × carriers
    constraints: list[cp.Constraint]


def shortfall(plant: Plant, periods: Periods, capacity: Quantity, demand: Array) -> Penalty:
    """Operation in which demand may go unmet; the least sum of `unmet` is the penalty p (Eq. A4)."""
    unmet = cp.Variable(demand.shape, bounds=[0 * demand, demand])
    return Penalty(unmet, operation(plant, periods, capacity, demand - unmet).constraints)


def least_shortfall(plant: Plant, corners: Periods, capacity: Array) -> Array:
    """The demand left unmet at each corner. The penalty is convex in y, so this settles Eq. A16."""
    penalty = shortfall(plant, corners, capacity, corners.middle)
    solve(cp.Problem(cp.Minimize(cp.sum(penalty.unmet)), penalty.constraints))
    return penalty.unmet.value
