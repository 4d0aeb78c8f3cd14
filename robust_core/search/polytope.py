"""Linear programmes in a dozen variables, by the dual simplex method from each one's last vertex.

A proof solves thousands of them, and a call to HiGHS costs far more than one of these. Every bound is rebuilt
from non-negative multipliers, so neither rounding nor an early stop can make it wrong.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robust_core.model.demand import Array, Indices
from robust_core.search.compiled import IndexMatrix, Matrix, Vector, inner, kernel
from robust_core.search.halves import in_halves
from robust_core.search.lanes import effect_of, exchange, greatest, mix, padded

TOLERANCE = 1e-11
FINE_TOLERANCE = 1e-14  # tried first: a steep row, scaled to length 1, hides much behind little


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

    @staticmethod
    def box(low: Array, high: Array, goals: Array) -> Polytope:
        corner = np.arange(len(low), dtype=np.intp) + len(low) * (goals <= 0)
        return Polytope(low, high, np.zeros((0, len(low))), np.zeros(0), goals, corner, np.zeros(0, np.intp))

    def copy(self) -> Polytope:
        return replace(self, low=self.low.copy(), high=self.high.copy(), active=self.active.copy())

    def divide(self, normal: Array, at: float) -> None:
        """Keep the side normal·v <= at, for good."""
        self.lasting = np.append(self.lasting, len(self.limits))
        self.add(normal[None], np.array([at]))

    def add(self, rows: Array, limits: Array) -> None:
        self.add_plane(np.ascontiguousarray(rows), 0.0, limits)

    def add_plane(self, rows: Array, last: float, limits: Array) -> None:
        """Add rows that may all lack the same `last` coefficient."""
        self.rows, self.limits = _extended(self.rows, self.limits, rows, last, limits)

    def maximise(self) -> tuple[Array, Array] | None:
        """For each goal an upper bound and the point that reaches it; None if the polytope is empty."""
        bounds, points = np.empty(len(self.goals)), np.empty(self.goals.shape)
        given = (self.low, self.high, self.rows, self.limits)
        found = in_halves(
            lambda part: _maximise(*given, self.goals[part], self.active[part], bounds[part], points[part]),
            len(bounds) // 2,
            self.goals.size * len(self.low) ** 2 / 1000,
        )
        return (bounds, points) if all(found) else None

    def span(self, aim: Array) -> tuple[float, float]:
        """The least and the greatest of aim·v."""
        other = Polytope.box(self.low, self.high, np.array([-aim, aim]))
        other.rows, other.limits = self.rows, self.limits
        found = other.maximise()
        return (-found[0][0], found[0][1]) if found else (0.0, 0.0)

    def tightened(self) -> Array | None:
        """Draw the box close round the polytope, whose goals must be axes. Returns its extreme points."""
        found = self.maximise()
        return found[1] if found and _tighten(self.low, self.high, self.goals, found[0]) else None

    def drop_slack_rows(self, most: int, extremes: Array) -> None:
        """Drop the rows that lie furthest from the extreme points, beyond `most`. It can only grow."""
        sides, slack = 2 * len(self.low), self.limits - extremes @ self.rows.T
        kept = np.ones(sides + len(self.limits), dtype=bool)
        kept[sides + np.argsort(slack.min(axis=0) / (slack.max(axis=0) + 1e-300))[most:]] = False
        kept[self.active] = kept[sides + self.lasting] = True
        places = np.cumsum(kept, dtype=np.intp) - 1
        self.active, self.lasting = places[self.active], places[sides + self.lasting] - sides
        self.rows, self.limits = self.rows[kept[sides:]], self.limits[kept[sides:]]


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


@inner
def _invert(
    columns: Matrix,
    active: Indices,
    aim: Vector,
    inverse: Matrix,
    wanted: Indices,
    row: Vector,
    effect: Vector,
) -> None:
    """Invert the active constraints, which are put in the inverse's order. It starts from the box's
    corner, and keeps a side of the box wherever a row turns out to depend on the others."""
    size = len(aim)
    for i in range(size):
        wanted[i], active[i] = active[i], -1
    for r in wanted:
        if r < 2 * size:
            active[r % size] = r
    for i in range(size):
        for j in range(len(effect)):
            inverse[i, j] = 0.0
        inverse[i, i] = columns[i, active[i]] if active[i] >= 0 else 1.0 if aim[i] > 0 else -1.0
    for r in wanted:
        if r >= 2 * size:
            effect_of(columns, r, inverse, row, effect)
            slot, largest = -1, 1e-12
            for i in range(size):
                if active[i] < 0 and abs(effect[i]) > largest:
                    slot, largest = i, abs(effect[i])
            if slot >= 0:
                exchange(inverse, effect, slot)
                active[slot] = r
    for i in range(size):
        active[i] = active[i] if active[i] >= 0 else i if aim[i] > 0 else size + i


@inner
def _safe_bound(
    columns: Matrix, limits: Vector, active: Indices, weights: Vector, aim: Vector, sign: float
) -> float:
    """An upper bound on sign × aim·v: the weighted active limits, and the box for what they leave over."""
    size, total = len(active), 0.0
    for i in range(size):
        weights[i] = max(sign * weights[i], 0.0) if active[i] >= 2 * size else 0.0
        total += weights[i] * limits[active[i]]
    for j in range(size):
        rest = sign * aim[j]
        for i in range(size):
            rest -= weights[i] * columns[j, active[i]]
        if abs(rest) > 1e-12:  # less is rounding, which a box that stands for no limit would magnify
            total += max(rest * limits[j], -rest * limits[size + j])
    return total


@inner
def _ratio_test(weights: Vector, effect: Vector, size: int, smallest: float) -> int:
    leaving, least = -1, np.inf
    for i in range(size):
        if effect[i] > smallest and weights[i] / effect[i] < least:
            leaving, least = i, weights[i] / effect[i]
    return leaving


@inner
def _step(
    columns: Matrix,
    limits: Vector,
    active: Indices,
    inverse: Matrix,
    point: Vector,
    level: Vector,
    row: Vector,
) -> float:
    """Move the point, which breaks each constraint by its `level`, to where the active ones meet.

    Returns the length of the move.
    """
    length = 0.0
    for i in range(len(active)):
        row[i] = -level[active[i]]
    for j in range(len(active)):
        move = 0.0
        for i in range(len(active)):
            move += inverse[j, i] * row[i]
        point[j], length = point[j] + move, length + abs(move)
    mix(point, columns, len(limits), level)
    for r in range(len(limits)):
        level[r] -= limits[r]
    return length


@kernel
def _maximise(
    low: Vector,
    high: Vector,
    rows: Matrix,
    row_limits: Vector,
    goals: Matrix,
    actives: IndexMatrix,
    bounds: Vector,
    points: Matrix,
) -> bool:
    size, wide, count = len(low), padded(len(low)), 2 * len(low) + len(rows)
    columns, limits, level = np.zeros((size, padded(count))), np.empty(count), np.empty(padded(count))
    for j in range(size):
        columns[j, j], columns[j, size + j], limits[j], limits[size + j] = 1.0, -1.0, high[j], -low[j]
    for r in range(len(rows)):
        limits[2 * size + r] = row_limits[r]
        for j in range(size):
            columns[j, 2 * size + r] = rows[r, j]
    inverse, wanted = np.empty((size, wide)), np.empty(size, np.intp)
    weights, effect, row = np.empty(wide), np.empty(wide), np.empty(wide)

    for goal in range(len(goals)):
        aim, active, point = goals[goal], actives[goal], points[goal]
        _invert(columns, active, aim, inverse, wanted, row, effect)
        for j in range(size):
            point[j], level[active[j]] = 0.0, -limits[active[j]]
        mix(aim, inverse, wide, weights)
        for i in range(size):  # most of an axis's weights are 0, and ties would let the pivots go round
            weights[i] = max(weights[i], 0.0) + 1e-13 * (1 + 0.618 * i % 1)
        tolerance = FINE_TOLERANCE
        for pivots in range(60 * size):
            for _ in range(2):
                moved = _step(columns, limits, active, inverse, point, level, row)
                entering = greatest(level, count)
                depth = level[entering] if entering >= 0 else 0.0
                if depth > 1e-6 * (1 + moved):  # or else a second step takes out the rounding of the first
                    break
            if depth <= (tolerance if pivots < 5 * size else TOLERANCE):
                break
            effect_of(columns, entering, inverse, row, effect)
            leaving = _ratio_test(weights, effect, size, 1e-9)
            if leaving < 0:
                if depth <= TOLERANCE:
                    tolerance = TOLERANCE
                    continue
                # Along a steep row, true effects are tiny.
                leaving = _ratio_test(weights, effect, size, 1e-15)
                if -_safe_bound(columns, limits, active, effect.copy(), row, -1.0) > limits[entering]:
                    return False
                if leaving < 0:
                    break
            ratio = weights[leaving] / effect[leaving]
            for i in range(size):
                weights[i] = max(weights[i] - ratio * effect[i], 1e-18)
            exchange(inverse, effect, leaving)
            active[leaving], weights[leaving] = entering, ratio
        mix(aim, inverse, wide, weights)
        bounds[goal] = _safe_bound(columns, limits, active, weights, aim, 1.0)
    return True
