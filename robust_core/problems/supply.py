"""The guarantee of supply (Eq. A3), with the whole plant and through every outage."""

from __future__ import annotations

import cvxpy as cp

from robust_core.model.plant import Loss, Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Condition
from robust_core.problems.features import FEATURES
from robust_core.problems.primal import Quantity, operation
from robust_core.problems.stores import timed_supply


def supply(plant: Plant, corners: Periods, decisions: Quantity) -> list[cp.Constraint]:
    """For each loss and each corner y, some flows meet its share of y within the sizes that remain.

    A z = share × y,  0 <= z <= x - lost(x).  These flows cost nothing.
    With stores, `corners` are whole days with their ranges, and each needs some timetable.
    """
    if plant.stores:
        return [rule for loss in plant.losses for rule in timed_supply(plant, corners, decisions, loss)]
    conditions = (in_loss(plant, corners, decisions, loss) for loss in plant.losses)
    return [rule for each in conditions for rule in operation(*each, each.periods.middle).constraints]


def in_loss(plant: Plant, periods: Periods, decisions: Quantity, loss: Loss) -> Condition:
    condition = Condition(plant, periods, decisions)
    for feature in FEATURES:
        condition = feature.in_loss(condition, loss)
    return condition
