"""The designs that may be bought: the set X (Eq. 22), with whole units, fixed costs and least new sizes."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.stores import timed_supply

ROOM = 1e3  # times the peak demand: the big-M of a flagged item with no greatest size


def choose_sizes(
    plant: Plant, periods: Periods, given: tuple[Array, Array] | None = None
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The sizes x, followed by a flag b for each item that needs one.

    x = existing + n × unit,  n whole;   min_new × b <= x - existing <= M b,  b in {0, 1}

    With stores, midnight levels follow, and then a timetable that supplies the range of `periods`.
    `given` holds least and greatest decisions that need not be whole.
    """
    sizing = plant.sizing
    least, greatest = given or (sizing.least, sizing.greatest)
    flows, whole, constraints = np.zeros(2 * len(periods) * len(plant.stores)), sizing.whole, []
    design = cp.Variable(
        len(least) + len(flows), bounds=[np.append(least, flows), np.append(greatest, flows + np.inf)]
    )
    decisions = design[: len(least)]
    if plant.stores:
        rows, needs = plant.level_links()
        constraints += timed_supply(plant, periods, decisions, plant.losses[0], plant.timetable(design))
        constraints.append(rows @ decisions >= needs)
    if given or not len(whole):
        return design, constraints
    steps = cp.multiply(sizing.step[whole], cp.Variable(len(whole), integer=True))
    constraints.append(decisions[whole] == sizing.origin[whole] + steps)
    if len(sizing.flagged):
        unlimited = sizing.least + ROOM * periods.high.max() + sizing.min_new.max()
        rows, needs = sizing.links(np.where(sizing.greatest < np.inf, sizing.greatest, unlimited))
        constraints.append(rows @ decisions >= needs)
    return design, constraints


def chosen(plant: Plant, design: cp.Variable) -> Array:
    """The solved sizes; with stores, the whole design."""
    values = plant.sizing.rounded(np.asarray(design.value))
    return values if plant.stores else values[: len(plant.items)]
