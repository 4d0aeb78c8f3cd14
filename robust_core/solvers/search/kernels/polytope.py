"""The upkeep of a `Polytope`: its rows, its box, and a point near its middle."""

from __future__ import annotations

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    IndexMatrix,
    Indices,
    Matrix,
    Vector,
    kernel,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    argmax,
    combine_rows,
    padded,
)
from robust_core.solvers.search.kernels.simplex import TOLERANCE


@kernel
def without_slack_rows(
    rows: Matrix, limits: Vector, extremes: Matrix, most: int, active: IndexMatrix, permanent: Indices
) -> tuple[Matrix, Vector]:
    """The `active` and `permanent` rows stay, and are given their new places."""
    (count, size), sides = rows.shape, 2 * rows.shape[1]
    points, levels = np.zeros((size, padded(len(extremes)))), np.empty(padded(len(extremes)))
    nearness, places = np.empty(count + DOUBLES), np.zeros(count, np.intp)
    for point in range(len(extremes)):
        for j in range(size):
            points[j, point] = extremes[point, j]
    for r in range(count):
        combine_rows(rows[r], points, len(extremes), levels)
        least, furthest = np.inf, 1e-300
        for level in levels[: len(extremes)]:
            least, furthest = min(least, limits[r] - level), max(furthest, limits[r] - level)
        nearness[r] = 2 - least / furthest
    for _ in range(most):
        r = argmax(nearness, count)
        nearness[r], places[r] = 0.0, 1
    for row in permanent:
        places[row] = 1
    for row in active.flat:
        if row >= sides:
            places[row - sides] = 1
    kept_rows, kept_limits, kept = np.empty((count, size)), np.empty(count), 0
    for r in range(count):
        kept_limits[kept] = limits[r]
        for j in range(size):
            kept_rows[kept, j] = rows[r, j]
        places[r], kept = kept, kept + places[r]
    for i in range(len(permanent)):
        permanent[i] = places[permanent[i]]
    for each in active:
        for i in range(size):
            each[i] = sides + places[each[i] - sides] if each[i] >= sides else each[i]
    return kept_rows[:kept], kept_limits[:kept]


@kernel
def with_rows(
    rows: Matrix, limits: Vector, new: Matrix, last: float, new_limits: Vector
) -> tuple[Matrix, Vector]:
    """The rows followed by the new ones, which are scaled to length 1."""
    count, size = rows.shape
    matrix, sides = np.empty((count + len(new), size)), np.empty(count + len(new))
    for r in range(len(matrix)):
        squares = 0.0
        for j in range(size):
            matrix[r, j] = rows[r, j] if r < count else new[r - count, j] if j < new.shape[1] else last
        for j in range(size):  # a sum in a loop that also stores is rounded by where the arrays lie
            squares += matrix[r, j] ** 2
        sides[r] = limits[r] if r < count else new_limits[r - count] / np.sqrt(squares)
        for j in range(size if r >= count else 0):
            matrix[r, j] /= np.sqrt(squares)
    return matrix, sides


@kernel
def tighten_box(low: Vector, high: Vector, objectives: Matrix, bounds: Vector) -> bool:
    for each in range(len(objectives)):
        for j in range(len(low)):
            if objectives[each, j] > 0 and bounds[each] + TOLERANCE < high[j]:
                high[j] = bounds[each] + TOLERANCE
            if objectives[each, j] < 0 and -bounds[each] - TOLERANCE > low[j]:
                low[j] = -bounds[each] - TOLERANCE
            if low[j] > high[j]:
                return False
    return True


@kernel
def inner_point(extremes: Matrix, low: Vector, high: Vector) -> Vector:
    """A cut near the middle shrinks the region most; the pull towards the top finds better rivals."""
    rival = np.empty(len(low) - 1)
    for j in range(len(rival)):
        place = 0.2 * extremes[0, j]
        for point in extremes:
            place += 0.8 / len(extremes) * point[j]
        rival[j] = min(max(place, low[j]), high[j])
    return rival
