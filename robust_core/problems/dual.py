"""The dual of the operation problem (Eq. A9)."""

from __future__ import annotations

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.primal import usable


@dataclass(frozen=True)
class Dual:
    price: cp.Variable  # periods × carriers: the paper's μ1 and μ2
    rent: cp.Variable  # periods × sized activities: μ3
    loss: cp.Expression  # periods × activities: what each would lose on a unit of flow, after its rent
    value: cp.Expression  # an hour, in each period; at its maximum, the running cost

    @property
    def constraints(self) -> list[cp.Constraint]:
        return [self.loss >= 0]


def pricing(plant: Plant, periods: Periods, capacity: Array, demand: Array) -> Dual:
    """Carrier prices π and capacity rents ν at which no activity makes a profit (Eq. A9).

    max π·y - ν·x  such that  Aᵀπ - ν <= c,  ν >= 0
    """
    price = cp.Variable((len(periods), len(plant.carriers)))
    rent = cp.Variable((len(periods), len(plant.sized)), nonneg=True)
    loss = periods.running_cost - price @ plant.net_output
    value = cp.sum(cp.multiply(demand, price), axis=1)
    if len(plant.sized):
        loss += rent @ np.eye(len(plant.activities))[plant.sized]
        value -= cp.sum(cp.multiply(usable(periods, capacity), rent), axis=1)
    return Dual(price, rent, loss, value)
