"""Which of many periods a plant can supply with its further equipment left idle (Eq. A4, period by period).

One period's optimal basis is tried on all the others at once, so a year takes a handful of solves.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import highspy
import numpy as np

from robust_core.model.demand import Array
from robust_core.problems.feature import Condition
from robust_core.problems.features import FEATURES
from robust_core.problems.primal import working
from robust_core.problems.solver import highs_threads

TOLERANCE = 1e-10
MOST_BASES = 80

Basis = tuple[np.ndarray, np.ndarray]  # the basic columns, and those at their upper limits


def standby_draws(condition: Condition) -> Array:
    """Draws × carriers: the corners of what idle equipment may add to the demand.

    None if it cannot be idle.
    """
    plant, _, sizes = condition
    most: Any = sum(
        (feature.standby(plant, np.asarray(sizes)) for feature in FEATURES), np.zeros(len(plant.carriers))
    )
    return np.array(list(product(*(sorted({0.0, each}) for each in most))) if np.isfinite(most).all() else [])


def idle_shortfall(condition: Condition, demand: Array, bases: list[Basis]) -> Array:
    """0 for each period that is sure to be supplied; for the others, about how much is short."""
    short = [idle_flows(condition, demand + drawn, bases)[1] for drawn in standby_draws(condition)]
    return np.max(short, axis=0) if short else np.maximum(demand.sum(axis=1), 10 * TOLERANCE)


def idle_flows(condition: Condition, demand: Array, bases: list[Basis]) -> tuple[Array, Array]:
    """Flows for each period, and what they leave short.

    `bases` holds those met so far, and gains new ones.
    """
    plant, periods, sizes = condition
    # The columns are the activities, then unmet demand, then a surplus that must be 0.
    count, each = len(plant.activities), np.eye(len(plant.carriers))
    upper = np.tile(
        np.concatenate([np.full(count + len(each), np.inf), np.zeros(len(each))]), (len(periods), 1)
    )
    if len(plant.sized):
        upper[:, plant.sized] = np.maximum(np.asarray(working(plant, periods, sizes).value), 0)
    output = periods.net_output(plant) if len(periods.extra_fuel) else plant.net_output[None]
    matrix = np.concatenate(
        [output, np.broadcast_to(np.hstack([each, -each]), (len(output), len(each), 2 * len(each)))], axis=2
    )
    # A slight cost on sized flows gives bases that suit more periods.
    cost: Array = np.concatenate(
        [1e-6 * np.isin(range(count), plant.sized), np.ones(len(each)), np.zeros(len(each))]
    )
    found = np.zeros(upper.shape)
    short, left = np.full(len(demand), 10 * TOLERANCE), np.arange(len(demand))
    for number in range(MOST_BASES):
        if is_new := number == len(bases):
            first = left[0]
            bases.append(_basis(matrix[first % len(matrix)], upper[first], cost, demand[first]))
        basic, full = bases[number]
        own, caps = matrix if len(matrix) == 1 else matrix[left], upper[left]
        rest = demand[left] - (own[:, :, full] * caps[:, None, full]).sum(axis=2)
        try:
            if len(own) == 1:
                flows = rest @ np.linalg.inv(own[0][:, basic]).T
            else:
                flows = np.linalg.solve(own[:, :, basic], rest[:, :, None])[:, :, 0]
        except np.linalg.LinAlgError:
            flows = np.full(rest.shape, np.nan)
        fits = ((flows >= -TOLERANCE) & (flows <= caps[:, basic] + TOLERANCE)).all(axis=1)
        unmet = flows[fits] @ (cost[basic] == 1)
        short[left[fits]] = unmet * (unmet > TOLERANCE)
        found[np.ix_(left[fits], basic)], found[np.ix_(left[fits], full)] = flows[fits], caps[fits][:, full]
        fits[0] |= is_new
        if not len(left := left[~fits]):
            break
    return found[:, :count], short


def _basis(matrix: Array, upper: Array, cost: Array, demand: Array) -> Basis:
    options: dict[str, Any] = {"presolve": "off", "primal_feasibility_tolerance": TOLERANCE}
    highs, (height, width), kinds = highspy.Highs(), matrix.shape, highspy.HighsBasisStatus
    highs.silent()
    highs.addCols(width, cost, np.zeros(width), upper, 0, [], [], [])
    for row, need in zip(matrix, demand, strict=True):
        highs.addRow(need, need, width, np.arange(width), row)
    with highs_threads() as threads:
        for name, value in (options | {"threads": threads}).items():
            highs.setOptionValue(name, value)
        highs.run()
    basis, reduced = highs.getBasis(), np.array(highs.getSolution().col_dual)
    basic = [n for n, status in enumerate(basis.col_status) if status == kinds.kBasic]
    basic += [width - height + n for n, status in enumerate(basis.row_status) if status == kinds.kBasic]
    # A column with no room is at both limits. Its reduced cost says which it would take elsewhere.
    at_upper = np.where(upper > 0, [status == kinds.kUpper for status in basis.col_status], reduced < 0)
    return np.array(basic, dtype=np.intp), np.setdiff1d(np.flatnonzero(at_upper), basic)
