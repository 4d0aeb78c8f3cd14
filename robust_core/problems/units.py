"""Whole units, fixed costs and least new sizes."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.feature import Feature

ROOM = 1e3  # times the peak demand: the big-M of a flagged item with no greatest size


class Units(Feature):
    """Sizes x come in whole units. A flag b carries an item's fixed cost and its least new size:

    x = existing + n × unit,  n whole;   min_new × b <= x - existing <= M b,  b in {0, 1}
    """

    def on_sizes(self, plant: Plant, periods: Periods, decisions: cp.Expression) -> list[cp.Constraint]:
        sizing, whole = plant.sizing, plant.sizing.whole
        if not len(whole):
            return []
        steps = cp.multiply(sizing.step[whole], cp.Variable(len(whole), integer=True))
        constraints = [decisions[whole] == sizing.origin[whole] + steps]
        if len(sizing.flagged):
            unlimited = sizing.least + ROOM * periods.high.max() + sizing.min_new.max()
            rows, needs = sizing.links(np.where(sizing.greatest < np.inf, sizing.greatest, unlimited))
            constraints.append(rows @ decisions >= needs)
        return constraints
