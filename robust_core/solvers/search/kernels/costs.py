"""Planes under the annual cost, from the prices of each period's best operation."""

from __future__ import annotations

import numpy as np

from robust_core.solvers.search.kernels.dispatch import (
    AVAILABLE,
    LOWER,
    SCRATCH,
    TABLEAU,
    UPPER,
    Tableaux,
    set_sizes,
    solve_problem,
)
from robust_core.solvers.search.kernels.jit import (
    Indices,
    Matrix,
    Stack,
    Vector,
    inner,
    kernel,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    add,
    aligned,
    combine_rows,
    load,
    store,
    where_positive,
)


@inner
def _place_among(demands: Matrix, case: int, distinct: Indices) -> int:
    for place, other in enumerate(distinct):
        same = True
        for i in range(demands.shape[1]):
            same &= demands[case, i] == demands[other, i]
        if same:
            return place
    return len(distinct)


@inner
def _find_rents(
    running: Tableaux, t: int, outputs: Matrix, cost: Vector, prices: Vector, rents: Vector
) -> None:
    """π from the basis and ν from π, not from the reduced costs, whose drift could raise a bound."""
    for i in range(len(prices)):
        prices[i] = 0.0
        for row, column in enumerate(running.basis[t]):
            prices[i] -= cost[column] * running.rows[t, TABLEAU + row, len(cost) - len(prices) + i]
    combine_rows(prices, outputs, running.items, rents)
    for at in range(0, running.items, DOUBLES):
        profit = load(rents, at) - load(cost, at)
        store(rents, at, where_positive(profit, profit) * load(running.limits[t, AVAILABLE], at))


@kernel
def add_rents(
    periods: Indices,
    sums: Matrix,
    capacity: Vector,
    outputs: Matrix,
    running: Tableaux,
    cost: Matrix,
    demands: Stack,
    hours: Vector,
) -> float:
    """For each demand Σ d ν(π), and in the last place Σ d π·y. In a period, most share a few corners."""
    (_, count, carriers), width = demands.shape, outputs.shape[1]
    scratch, terms = aligned((SCRATCH, width)), aligned((count, width))
    distinct, prices = np.empty(count, np.intp), np.empty(carriers)
    set_sizes(running, capacity, scratch)
    for t in periods:
        limits, known = running.limits[t], 0
        for case in range(count):
            place = _place_among(demands[t], case, distinct[:known])
            if place == known:
                distinct[known], known = case, known + 1
                for i, j in enumerate(range(width - carriers, width)):
                    limits[LOWER, j] = limits[UPPER, j] = demands[t, case, i]
                if solve_problem(running, t, scratch)[1] == np.inf:
                    return np.inf
                _find_rents(running, t, outputs, cost[t], prices, terms[place])
                terms[place, -1] = 0.0
                for i in range(carriers):
                    terms[place, -1] += prices[i] * demands[t, case, i]
            add(sums[case], hours[t], terms[place])
    return 0.0
