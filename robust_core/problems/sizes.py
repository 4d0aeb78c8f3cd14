"""The designs that may be bought: the set X (Eq. 22), with whole units, fixed costs and least new sizes."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.plant import Plant
from robust_core.model.system import Periods

ROOM = 1e3  # times the peak demand: the big-M of a flagged item with no greatest size


def choose_sizes(plant: Plant, periods: Periods) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The sizes x, followed by a flag b for each item that needs one.

    x = existing + n × unit,  n whole;   min_new × b <= x - existing <= M b,  b in {0, 1}
    """
    sizing = plant.sizing
    decisions, whole = cp.Variable(len(sizing.cost), bounds=[sizing.least, sizing.greatest]), sizing.whole
    if not len(whole):
        return decisions, []
    steps = cp.multiply(sizing.step[whole], cp.Variable(len(whole), integer=True))
    constraints = [decisions[whole] == sizing.origin[whole] + steps]
    if len(sizing.flagged):
        unlimited = sizing.least + ROOM * periods.high.max() + sizing.min_new.max()
        rows, needs = sizing.links(np.where(sizing.greatest < np.inf, sizing.greatest, unlimited))
        constraints.append(rows @ decisions >= needs)
    return decisions, constraints
