"""The designs that may be bought: the set X (Eq. 22)."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from robust_core.model.demand import Array
from robust_core.model.plant import Plant
from robust_core.model.system import Periods
from robust_core.problems.features import FEATURES
from robust_core.problems.stores import timed_supply


def choose_sizes(
    plant: Plant, periods: Periods, given: tuple[Array, Array] | None = None
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """The sizes x, followed by a flag b for each item that needs one (`units.py`).

    With stores, midnight levels follow, and then a timetable that supplies the range of `periods`.
    `given` holds least and greatest decisions that need not be whole.
    """
    sizing = plant.sizing
    least, greatest = given or (sizing.least, sizing.greatest)
    flows, constraints = np.zeros(2 * len(periods) * len(plant.stores)), []
    design = cp.Variable(
        len(least) + len(flows), bounds=[np.append(least, flows), np.append(greatest, flows + np.inf)]
    )
    decisions = design[: len(least)]
    if plant.stores:
        rows, needs = plant.level_links()
        constraints += timed_supply(plant, periods, decisions, plant.losses[0], plant.timetable(design))
        constraints.append(rows @ decisions >= needs)
    return design, constraints if given else constraints + buyable(plant, periods, decisions)


def buyable(plant: Plant, periods: Periods, decisions: cp.Expression) -> list[cp.Constraint]:
    return [rule for feature in FEATURES for rule in feature.on_sizes(plant, periods, decisions)]


def chosen(plant: Plant, design: cp.Variable) -> Array:
    """The solved sizes; with stores, the whole design."""
    values = plant.sizing.rounded(np.asarray(design.value))
    return values if plant.stores else values[: len(plant.items)]
