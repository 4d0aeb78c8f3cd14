"""Linear programmes in a dozen variables, by the dual simplex method from each one's last vertex.

A proof solves thousands of them, and a call to HiGHS costs far more than one of these. Every bound is rebuilt
from non-negative multipliers, so neither rounding nor an early stop can make it wrong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    IndexMatrix,
    Indices,
    Matrix,
    Vector,
    inner,
    kernel,
    record,
    subroutine,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    absolute,
    add,
    aligned,
    argmax,
    combine_rows,
    dot,
    larger,
    load,
    padded,
    store,
    update_inverse,
    where_positive,
    zeros,
)

TOLERANCE = 1e-11
FINE_TOLERANCE = 1e-14  # tried first: a steep row, scaled to length 1, hides much behind little


@record
class Simplex(NamedTuple):
    """A polytope's constraints, in the order that `active` counts them, and room to work."""

    normals: Matrix
    limits: Vector
    columns: Matrix  # the normals after the box's, transposed
    level: Vector  # by how much the point violates each constraint
    inverse: Matrix
    point: Vector
    weights: Vector
    pivot_row: Vector
    scratch: Vector


@subroutine
def _simplex_for(low: Vector, high: Vector, rows: Matrix, row_limits: Vector) -> Simplex:
    size, wide, count = len(low), padded(len(low)), 2 * len(low) + len(rows)
    normals, columns = aligned((count, wide)), aligned((size, padded(len(rows))))
    limits, level, edge = np.zeros(count + DOUBLES), np.zeros(count + DOUBLES), aligned((4, wide))
    for j in range(size):
        normals[j, j], normals[size + j, j], limits[j], limits[size + j] = 1.0, -1.0, high[j], -low[j]
    for r in range(len(rows)):
        limits[2 * size + r] = row_limits[r]
        for j in range(size):
            normals[2 * size + r, j] = columns[j, r] = rows[r, j]
    inverse = aligned((size, wide))
    return Simplex(normals, limits, columns, level, inverse, edge[0], edge[1], edge[2], edge[3])


@inner
def _invert(simplex: Simplex, active: Indices, objective: Vector, wanted: Indices) -> None:
    """Invert the active constraints, which are put in the inverse's order. It starts from the box's
    corner, and keeps a side of the box wherever a row turns out to depend on the others."""
    size, inverse, pivot_row, vacant = len(objective), simplex.inverse, simplex.pivot_row, simplex.weights
    for i in range(size):
        wanted[i], active[i], vacant[i] = active[i], i if objective[i] > 0 else size + i, 1.0
    for r in wanted:
        if r < 2 * size:
            active[r % size], vacant[r % size] = r, 0.0
    for at in range(0, inverse.size, DOUBLES):
        store(inverse, at, zeros(inverse))
    for i in range(size):
        inverse[i, i] = simplex.normals[active[i], i]
    for r in wanted:
        if r >= 2 * size:
            combine_rows(simplex.normals[r], inverse, size, pivot_row)
            for at in range(0, size, DOUBLES):
                store(simplex.scratch, at, absolute(load(pivot_row, at)) * load(vacant, at) - 1e-12)
            slot = argmax(simplex.scratch, size)
            if slot >= 0:
                update_inverse(inverse, pivot_row, slot)
                active[slot], vacant[slot] = r, 0.0


@inner
def _safe_bound(simplex: Simplex, active: Indices, weights: Vector, objective: Vector, sign: float) -> float:
    """An upper bound on sign × aim·v: the weighted active limits, and the box for what they leave over."""
    size, limits, covered, total = len(active), simplex.limits, simplex.scratch, 0.0
    for at in range(0, size, DOUBLES):
        store(covered, at, zeros(covered))
    for i in range(size):
        if active[i] >= 2 * size and sign * weights[i] > 0:
            total += sign * weights[i] * limits[active[i]]
            add(covered, sign * weights[i], simplex.normals[active[i]])
    for j in range(size):
        rest = sign * objective[j] - covered[j]
        if abs(rest) > 1e-12:  # less is rounding, which a box that stands for no limit would magnify
            total += max(rest * limits[j], -rest * limits[size + j])
    return total


@inner
def _ratio_test(simplex: Simplex, smallest: float) -> int:
    for at in range(0, len(simplex.pivot_row), DOUBLES):
        pivot_row = load(simplex.pivot_row, at)
        store(
            simplex.scratch, at, where_positive(pivot_row - smallest, pivot_row) / load(simplex.weights, at)
        )
    return argmax(simplex.scratch, len(simplex.inverse))


@inner
def _move_to_vertex(simplex: Simplex, active: Indices) -> float:
    """Move the point to where the active constraints meet. Returns the length of the move."""
    length, wide = 0.0, len(simplex.point)
    for at in range(0, wide, DOUBLES):
        store(simplex.scratch, at, zeros(simplex.scratch))
    for i in range(len(active)):
        simplex.scratch[i] = simplex.level[active[i]]
    for j in range(len(active)):
        move = dot(simplex.inverse[j], simplex.scratch)
        simplex.point[j], length = simplex.point[j] - move, length + abs(move)
    return length


@inner
def _most_violated(simplex: Simplex) -> int:
    size, level, point = len(simplex.inverse), simplex.level, simplex.point
    for j in range(size):
        level[j], level[size + j] = point[j], -point[j]
    combine_rows(point, simplex.columns, simplex.columns.shape[1], level[2 * size :])
    for r in range(0, len(simplex.normals), DOUBLES):
        store(level, r, load(level, r) - load(simplex.limits, r))
    return argmax(level, len(simplex.normals))


@inner
def _optimise(simplex: Simplex, active: Indices, objective: Vector) -> bool:
    """Pivot until the point violates nothing. False if the polytope is empty."""
    size, inverse, weights, pivot_row = len(objective), simplex.inverse, simplex.weights, simplex.pivot_row
    for j in range(size):
        simplex.point[j], simplex.level[active[j]] = 0.0, -simplex.limits[active[j]]
    moved, tolerance = _move_to_vertex(simplex, active), FINE_TOLERANCE
    combine_rows(objective, inverse, size, weights)
    for i in range(size):  # most of an axis's weights are 0, and ties would let the pivots go round
        weights[i] = max(weights[i], 0.0) + 1e-13 * (1 + 0.618 * i % 1)
    for pivots in range(60 * size):
        for again in range(2):
            entering = _most_violated(simplex)
            depth = simplex.level[entering] if entering >= 0 else 0.0
            if again or depth > 1e-6 * (1 + moved):
                break
            _move_to_vertex(simplex, active)  # so small a violation may be the rounding of earlier moves
        if depth <= (tolerance if pivots < 5 * size else TOLERANCE):
            break
        combine_rows(simplex.normals[entering], inverse, size, pivot_row)
        leaving = _ratio_test(simplex, 1e-9)
        if leaving < 0:
            if depth <= TOLERANCE:
                tolerance = TOLERANCE
                continue
            if (
                -_safe_bound(simplex, active, pivot_row, simplex.normals[entering], -1.0)
                > simplex.limits[entering]
            ):
                return False
            leaving = _ratio_test(simplex, 1e-15)  # along a steep row, true effects are tiny
            if leaving < 0:
                break
        ratio = weights[leaving] / pivot_row[leaving]
        for at in range(0, size, DOUBLES):
            store(weights, at, larger(load(weights, at) - ratio * load(pivot_row, at), 1e-18))
        update_inverse(inverse, pivot_row, leaving)
        active[leaving], weights[leaving] = entering, ratio
        for j in range(size):
            simplex.point[j] -= depth * inverse[j, leaving]
        for j in range(size):
            moved += abs(depth * inverse[j, leaving])
    return True


@kernel
def maximise(
    low: Vector,
    high: Vector,
    rows: Matrix,
    limits: Vector,
    objectives: Matrix,
    actives: IndexMatrix,
    bounds: Vector,
    points: Matrix,
    known: int,
) -> bool:
    """For each objective an upper bound and its point, from its last basis. False if the polytope is empty.

    One whose point is `known`, and violates nothing, keeps it and gets no bound.
    """
    simplex, wanted = _simplex_for(low, high, rows, limits), np.empty(len(low), np.intp)
    for each in range(len(objectives)):
        objective, active = objectives[each], actives[each]
        for j in range(len(low) if known else 0):
            simplex.point[j] = points[each, j]
        if known and simplex.level[max(_most_violated(simplex), 0)] <= FINE_TOLERANCE:
            bounds[each] = np.inf
            continue
        _invert(simplex, active, objective, wanted)
        if not _optimise(simplex, active, objective):
            return False
        combine_rows(objective, simplex.inverse, len(low), simplex.weights)
        bounds[each] = _safe_bound(simplex, active, simplex.weights, objective, 1.0)
        for j in range(len(low)):
            points[each, j] = simplex.point[j]
    return True
