"""Losses of equipment through which supply must hold."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from robust_core.model.plant import Loss
from robust_core.problems.feature import Condition, Feature


class Outages(Feature):
    """In a loss, a share of the demand y is met by the sizes that remain. These flows cost nothing:

    A z = share × y,  0 <= z <= x - lost(x)

    While one of a device's units is lost, its largest does not take its turn to stop.
    """

    def in_loss(self, condition: Condition, loss: Loss) -> Condition:
        plant, periods, decisions = condition
        if loss.outage is None:
            return condition
        (matrix, constant), items = plant.remaining(loss), len(plant.items)
        sizes = matrix @ decisions[: matrix.shape[1]] + constant if items else decisions
        if len(periods.turns):
            whole = ~np.isin(plant.items[: len(plant.sized)], [*loss.lost, loss.unit_of or ""])
            periods = replace(periods, turns=periods.turns * whole)
            join: Any = cp.hstack if isinstance(decisions, cp.Expression) else np.hstack
            sizes = join([sizes, decisions[items:]]) if matrix.shape[1] > items else sizes
        return Condition(plant.during(loss), periods.during(loss), sizes)
