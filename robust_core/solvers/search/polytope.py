"""A box cut by planes, which remembers the vertex at which each of its goals was last met."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.solvers.search.compiled import IndexMatrix, Matrix, Vector, kernel
from robust_core.solvers.search.halves import in_halves
from robust_core.solvers.search.lanes import DOUBLES, greatest, mix, padded
from robust_core.solvers.search.simplex import TOLERANCE, maximise


@dataclass(slots=True)
class Polytope:
    """low <= v <= high and rows @ v <= limits, to be explored along `goals`."""

    low: Array
    high: Array
    rows: Array
    limits: Array
    goals: Array
    # For each goal, the constraints that meet at its optimum: upper bounds, then lower bounds, then rows.
    active: Indices
    lasting: Indices  # the rows that are never dropped
    extremes: Array | None = None  # as last tightened

    @staticmethod
    def box(low: Array, high: Array, goals: Array) -> Polytope:
        corner = np.arange(len(low), dtype=np.intp) + len(low) * (goals <= 0)
        return Polytope(low, high, np.zeros((0, len(low))), np.zeros(0), goals, corner, np.zeros(0, np.intp))

    def copy(self) -> Polytope:
        return replace(
            self,
            low=self.low.copy(),
            high=self.high.copy(),
            active=self.active.copy(),
            lasting=self.lasting.copy(),
        )

    def divide(self, normal: Array, at: float) -> None:
        """Keep the side normal·v <= at, for good."""
        self.lasting = np.append(self.lasting, len(self.limits))
        self.add(normal[None], np.array([at]))

    def add(self, rows: Array, limits: Array) -> None:
        self.add_plane(np.ascontiguousarray(rows), 0.0, limits)

    def add_plane(self, rows: Array, last: float, limits: Array) -> None:
        """Add rows that may all lack the same `last` coefficient."""
        self.rows, self.limits = _extended(self.rows, self.limits, rows, last, limits)

    def maximise(self, known: Array | None = None) -> tuple[Array, Array] | None:
        """For each goal an upper bound and the point that reaches it; None if the polytope is empty."""
        bounds, points = (
            np.empty(len(self.goals)),
            np.empty(self.goals.shape) if known is None else known.copy(),
        )
        given = (self.low, self.high, self.rows, self.limits)
        found = in_halves(
            lambda part: maximise(
                *given,
                self.goals[part],
                self.active[part],
                bounds[part],
                points[part],
                int(known is not None),
            ),
            len(bounds) // 2,
            self.goals.size * len(self.low) ** 2 / 3000,
        )
        return (bounds, points) if all(found) else None

    def tightened(self) -> Array | None:
        """Draw the box close round the polytope, whose goals must be axes. Returns its extreme points."""
        found = self.maximise(self.extremes)
        self.extremes = found[1] if found and _tighten(self.low, self.high, self.goals, found[0]) else None
        return self.extremes

    def drop_slack_rows(self, most: int, extremes: Array) -> None:
        """Drop the rows that lie furthest from the extreme points, beyond `most`. It can only grow."""
        self.rows, self.limits = _without_slack_rows(
            self.rows, self.limits, extremes, most, self.active, self.lasting
        )


@kernel
def _without_slack_rows(
    rows: Matrix, limits: Vector, extremes: Matrix, most: int, active: IndexMatrix, lasting: Indices
) -> tuple[Matrix, Vector]:
    """The `active` and `lasting` rows stay, and are given their new places."""
    (count, size), sides = rows.shape, 2 * rows.shape[1]
    points, levels = np.zeros((size, padded(len(extremes)))), np.empty(padded(len(extremes)))
    nearness, places = np.empty(count + DOUBLES), np.zeros(count, np.intp)
    for point in range(len(extremes)):
        for j in range(size):
            points[j, point] = extremes[point, j]
    for r in range(count):
        mix(rows[r], points, len(extremes), levels)
        least, furthest = np.inf, 1e-300
        for level in levels[: len(extremes)]:
            least, furthest = min(least, limits[r] - level), max(furthest, limits[r] - level)
        nearness[r] = 2 - least / furthest
    for _ in range(most):
        r = greatest(nearness, count)
        nearness[r], places[r] = 0.0, 1
    for row in lasting:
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
    for i in range(len(lasting)):
        lasting[i] = places[lasting[i]]
    for goal in active:
        for i in range(size):
            goal[i] = sides + places[goal[i] - sides] if goal[i] >= sides else goal[i]
    return kept_rows[:kept], kept_limits[:kept]


@kernel
def _extended(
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
def _tighten(low: Vector, high: Vector, goals: Matrix, bounds: Vector) -> bool:
    for goal in range(len(goals)):
        for j in range(len(low)):
            if goals[goal, j] > 0 and bounds[goal] + TOLERANCE < high[j]:
                high[j] = bounds[goal] + TOLERANCE
            if goals[goal, j] < 0 and -bounds[goal] - TOLERANCE > low[j]:
                low[j] = -bounds[goal] - TOLERANCE
            if low[j] > high[j]:
                return False
    return True
