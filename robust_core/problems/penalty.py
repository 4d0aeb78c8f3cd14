"""The penalty problem: how much demand a design leaves unmet (Eqs. A3-A4, A16)."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp

from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import Quantity, operation


@dataclass(frozen=True)
class Penalty:
    unmet: cp.Variable  # periods × carriers
    constraints: list[cp.Constraint]


def shortfall(plant: Plant, periods: Periods, capacity: Quantity, demand: Quantity) -> Penalty:
    """Operation in which demand may go unmet; the least sum of `unmet` is the penalty p (Eq. A4)."""
    unmet = cp.Variable(demand.shape, nonneg=True)
    return Penalty(unmet, [unmet <= demand, *operation(plant, periods, capacity, demand - unmet).constraints])
