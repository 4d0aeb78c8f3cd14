"""How far a polytope reaches in any direction, for the thousands of directions that one cut asks about.

It remembers the vertices that it has met. The best of them is usually the answer; otherwise a pivot or two
of the primal simplex method finds it. The bound is again rebuilt from multipliers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.search.compiled import Flags, IndexMatrix, Indices, Matrix, Stack, Vector, kernel, record
from robust_core.search.polytope import Polytope, along, exchange, invert, safe_bound

REMEMBERED = 96


@record
class Vertices(NamedTuple):
    matrix: Matrix  # matrix @ v <= limits, numbered as in `Polytope.active`
    limits: Vector
    needed: Flags  # false for a side of the box that the rows imply
    points: Matrix  # coordinates × vertices
    active: IndexMatrix
    edges: Stack
    met: Indices  # one number: how many vertices so far
    scratch: Matrix


def vertices_of(polytope: Polytope, points: Matrix) -> Vertices:
    """Start from the `points` that `Polytope.maximise` has just given."""
    (count, size), rows = points.shape, 2 * len(polytope.low) + len(polytope.limits)
    room = max(REMEMBERED, 2 * count)
    known = Vertices(
        matrix=np.zeros((rows, size)),
        limits=np.concatenate([polytope.high, -polytope.low, polytope.limits]),
        needed=np.ones(rows, dtype=bool),
        points=np.empty((size, room)),
        active=np.empty((room, size), dtype=np.intp),
        edges=np.empty((room, size, size)),
        met=np.array([count], dtype=np.intp),
        scratch=np.empty((4, max(room, size))),
    )
    known.matrix[2 * size :] = polytope.rows
    _meet(known, points, polytope.active, polytope.goals)
    return known


@kernel
def _meet(known: Vertices, points: Matrix, active: IndexMatrix, goals: Matrix) -> None:
    size = points.shape[1]
    for j in range(size):
        known.matrix[j, j], known.matrix[size + j, j] = 1.0, -1.0
        known.needed[j] = known.needed[size + j] = known.limits[j] <= -known.limits[size + j]
    for vertex in range(len(goals)):
        for j in range(size):
            known.points[j, vertex], known.active[vertex, j] = points[vertex, j], active[vertex, j]
            known.needed[active[vertex, j]] = True
        invert(known.matrix, known.active[vertex], goals[vertex], known.edges[vertex])


@kernel
def reach_below(known: Vertices, aim: Vector, useless: float) -> float:
    """An upper bound on aim·v over the polytope, or infinity once a vertex shows it to reach `useless`."""
    matrix, limits, needed, points, active, edges, met, scratch = known
    size, room = points.shape
    heights, weights, effect = scratch[0], scratch[1], scratch[2]
    count, vertex = min(met[0], room), 0
    for v in range(count):
        heights[v] = 0.0
    for j in range(size):
        for v in range(count):
            heights[v] += aim[j] * points[j, v]
    for v in range(count):
        vertex = v if heights[v] > heights[vertex] else vertex

    height = heights[vertex]
    for pivots in range(4 * size):
        if height >= useless:
            return np.inf
        along(edges[vertex], aim, weights)
        leaving, lowest = -1, -1e-12
        for i in range(size):
            if weights[i] < lowest:
                leaving, lowest = i, weights[i]
        if leaving < 0:
            break
        entering, step = -1, np.inf
        for r in range(len(matrix)):
            if needed[r]:
                rate, slack = 0.0, limits[r]
                for j in range(size):
                    rate -= matrix[r, j] * edges[vertex, leaving, j]
                    slack -= matrix[r, j] * points[j, vertex]
                if rate > 1e-9 and (max(slack, 0.0) + 1e-13) / rate < step:
                    entering, step = r, (max(slack, 0.0) + 1e-13) / rate
        if entering < 0:
            break
        if pivots == 0:  # walk on with a copy, in the oldest place of the second half once all are taken
            old, vertex = vertex, met[0] if met[0] < room else room // 2 + met[0] % (room // 2)
            met[0] += 1
            for i in range(size):
                points[i, vertex], active[vertex, i] = points[i, old], active[old, i]
                for j in range(size):
                    edges[vertex, i, j] = edges[old, i, j]
        for j in range(size):
            points[j, vertex] -= step * edges[vertex, leaving, j]
        height -= step * lowest
        along(edges[vertex], matrix[entering], effect)
        exchange(edges[vertex], effect, leaving)
        active[vertex, leaving] = entering
    return safe_bound(matrix, limits, active[vertex], weights, aim, 1.0)


def reach(known: Vertices, aim: Vector) -> float:
    """An upper bound on aim·v over the polytope; the maximum itself, unless pivots run out."""
    return reach_below(known, aim, np.inf)
