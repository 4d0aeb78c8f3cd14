"""The dual simplex method on the one-period operation problems of a `Dispatch`, each from its last basis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    inner,
    kernel,
    record,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    absolute,
    aligned,
    dot,
    exact_argmax,
    load,
    store,
    where_positive,
)

UNLIMITED = 1e6  # stands for no cap, in units of the peak demand
# A last resort can cost 100,000 times the tariff, so flows are made as exact as arithmetic allows.
FLOW_TOLERANCE = 4e-15
NOISY_TOLERANCE = 1e-11  # once so many pivots suggest that they are chasing rounding errors
NOISY = 25
PIVOT_TOLERANCE = 1e-9
CYCLING = 100  # pivots after which the choice of row turns to Bland's rule
MAX_PIVOTS = 5000
REDUCED, SIDE, TABLEAU = range(3)  # a problem's rows. A side is +1 at the lower bound, -1 at the upper, or 0
LOWER, UPPER, AVAILABLE = range(3)  # a period's rows. A sized activity's cap is its size times the last
SIZES, CAPS, VALUES, BASIC, RATIOS, SCRATCH = range(6)  # the rows of scratch, and their number


@record
class Tableaux(NamedTuple):
    """The arrays of a `Dispatch`, for kernels. Each problem's numbers lie together, for the cache's sake."""

    items: int  # the sized activities
    period: Indices
    limits: Stack
    rows: Stack
    basis: IndexMatrix


@inner
def set_sizes(problems: Tableaux, capacity: Vector, scratch: Matrix) -> None:
    """For the problems that `solve_problem` will solve. The scratch starts as zeros, as wide as a tableau."""
    for item in range(problems.items):
        scratch[SIZES, item] = min(max(capacity[item], 0.0), UNLIMITED)


@inner
def _most_violated(
    rows: Matrix, basis: Indices, lower: Vector, pivots: int, scratch: Matrix
) -> tuple[int, float]:
    """Find this basis's solution. Returns the row that lies furthest beyond a bound, and by how much."""
    upper, values, basic = scratch[CAPS], scratch[VALUES], scratch[BASIC]
    for at in range(0, len(values), DOUBLES):
        side = load(rows[SIDE], at)
        store(values, at, where_positive(side, load(lower, at)) + where_positive(0.0 - side, load(upper, at)))
    row, excess, most = -1, 0.0, 0.0
    for i in range(len(basis)):
        basic[i], j = -dot(rows[TABLEAU + i], values), np.uintp(basis[i])
        beyond = basic[i] - min(max(basic[i], lower[j]), upper[j])
        rank = abs(beyond) if pivots < CYCLING else len(values) - basis[i]
        if (abs(beyond) > (FLOW_TOLERANCE if pivots < NOISY else NOISY_TOLERANCE)) & (rank > most):
            row, excess, most = i, beyond, rank
    return row, excess


@inner
def _entering(rows: Matrix, row: int, direction: float, miss: float, lower: Vector, scratch: Matrix) -> int:
    """The ratio test, with bound flipping: columns too short to make up the `miss` change sides."""
    ratios, side = scratch[RATIOS], rows[SIDE]
    for at in range(0, len(ratios), DOUBLES):
        effect, cost = load(rows[row], at) * load(side, at) * direction, absolute(load(rows[REDUCED], at))
        # The small addition prefers a large pivot among ties.
        store(ratios, at, where_positive(effect - PIVOT_TOLERANCE, effect) / (cost + 1e-14))
    column = exact_argmax(ratios)
    while column >= 0:
        miss -= abs(rows[row, column]) * (scratch[CAPS, column] - lower[column])
        if miss <= NOISY_TOLERANCE:
            break
        ratios[column] = 0.0
        after = exact_argmax(ratios)
        if after < 0:
            break
        side[column], column = -side[column], after
    return column


@inner
def _pivot(rows: Matrix, row: int, column: int) -> None:
    (height, width), inverse, cost = rows.shape, 1 / rows[row, column], rows[REDUCED, column]
    for at in range(0, width, DOUBLES):
        scaled = load(rows, row * width + at) * inverse
        store(rows, row * width + at, scaled)
        store(rows[REDUCED], at, load(rows[REDUCED], at) - cost * scaled)
    for i in range(TABLEAU, height):
        factor = rows[i, column] * (i != row)
        for at in range(0, width, DOUBLES):
            before = load(rows, i * width + at)
            rest = before - factor * load(rows, row * width + at)
            # What cancels must be exactly zero, or a later pivot could fall on rounding noise.
            store(rows, i * width + at, where_positive(absolute(rest) - 1e-11 * absolute(before), rest))


@inner
def solve_problem(problems: Tableaux, n: int, scratch: Matrix) -> tuple[int, float]:
    """Solve one problem. Returns any infeasible row, and by how much: infinite if the pivots do not end."""
    rows, basis, limits = problems.rows[n], problems.basis[n], problems.limits[problems.period[n]]
    for at in range(0, rows.shape[1], DOUBLES):
        store(
            scratch[CAPS],
            at,
            load(limits[UPPER], at) + load(limits[AVAILABLE], at) * load(scratch[SIZES], at),
        )
    for pivots in range(MAX_PIVOTS):
        row, excess = _most_violated(rows, basis, limits[LOWER], pivots, scratch)
        direction, miss = np.copysign(1.0, excess), abs(excess) * (pivots < CYCLING)
        column = -1 if row < 0 else _entering(rows, TABLEAU + row, direction, miss, limits[LOWER], scratch)
        if column < 0:
            return row, abs(excess)
        _pivot(rows, TABLEAU + row, column)
        rows[SIDE, basis[row]], rows[SIDE, column], basis[row] = -direction, 0.0, column
    return 0, np.inf


@kernel
def dual_simplex(
    chosen: Indices,
    capacity: Vector,
    problems: Tableaux,
    values: Matrix,
    infeasibility: Vector,
    infeasible_row: Indices,
) -> float:
    scratch = aligned((SCRATCH, values.shape[1]))
    set_sizes(problems, capacity, scratch)
    for n in chosen:
        infeasible_row[n], infeasibility[n] = solve_problem(problems, n, scratch)
        if infeasibility[n] == np.inf:
            return np.inf
        for at in range(0, values.shape[1], DOUBLES):
            store(values[n], at, load(scratch[VALUES], at))
        for i in range(problems.basis.shape[1]):
            values[n, problems.basis[n, i]] = scratch[BASIC, i]
    return 0.0
