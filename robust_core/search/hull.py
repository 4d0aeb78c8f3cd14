"""The lowest plane at a point that lies over two concave functions throughout a polytope.

Each function is the least of some planes, L_a on the left and R_b on the right. The plane sought is a mix of
either's planes plus non-negative multiples of the polytope's slacks s_i. All are held as a value at the point
p = (1, 0) and a slope in widths of the box. In the dual, p is split into W for the left and the rest:

    max  z + z'   such that   z <= L_a(W),   z' <= R_b(p - W),   0 <= s_i(W) <= s_i(p)

Every basis of the dual simplex method gives such a plane, so it may stop at any time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.search.compiled import Indices, Matrix, Vector, inner, kernel, record
from robust_core.search.lanes import effect_of, exchange, greatest, mix, padded

MOST_PLANES = 32  # on each side
MAX_PIVOTS = 40
NEAR = 1e-4  # in widths of the box: a slack that is smaller is scaled as if it were this


@record
class Hull(NamedTuple):
    """The programme for one polytope and point, with room for the planes and for the simplex method."""

    free: Indices  # the coordinates in which the polytope has any width
    width: Vector
    below: Vector  # how far the box reaches from the point
    above: Vector
    # The constraints on W, z and z': the slacks, the plane so far, then one on the left and right in turn.
    columns: Matrix
    lower: Vector
    upper: Vector
    plane: int  # the place of the plane so far
    start: Indices  # slacks that hem the point in closely
    start_inverse: Matrix
    start_edges: Matrix  # the same, transposed
    basis: Indices
    inverse: Matrix
    side: Vector  # +1 for each constraint of the basis that is at its upper limit, -1 at its lower
    point: Vector
    row: Vector
    effect: Vector
    level: Vector  # of each constraint at the point
    score: Vector


@inner
def _rise(below: Vector, above: Vector, plane: Vector) -> float:
    """The greatest value of a plane on the box."""
    total = plane[0]
    for j in range(1, len(below)):
        total += max(plane[j] * above[j], -plane[j] * below[j])
    return total


@inner
def _hem_in(
    columns: Matrix, count: int, start: Indices, inverse: Matrix, row: Vector, effect: Vector
) -> None:
    """From the box's lower sides, make each exchange that shrinks the region 0 <= s(W) <= 1 of the start."""
    for j in range(len(start)):
        inverse[j, j], inverse[j, 0] = 1 / columns[j, j], -columns[0, j] / columns[j, j] if j else 1.0
    for turn in range(2 * count):
        effect_of(columns, turn % count, inverse, row, effect)
        leaving, gain = -1, 1.05
        for i in range(len(start)):
            if abs(effect[i]) > gain:
                leaving, gain = i, abs(effect[i])
        if leaving >= 0:
            exchange(inverse, effect, leaving)
            start[leaving] = turn % count


@kernel
def hull_of(low: Vector, high: Vector, rows: Matrix, limits: Vector, centre: Vector) -> Hull:
    """For the polytope's section at the least of its last coordinate, which `centre` lacks."""
    last, free, size = len(centre), np.empty(len(low), np.intp), 1
    for j in range(last):
        free[size] = j
        size += low[j] < high[j]
    room, wide = padded(2 * size + len(rows) + 2 * MOST_PLANES), padded(size + 2)
    width, below, above, row = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(wide)
    columns, lower, upper = np.zeros((size + 2, room)), np.zeros(room), np.zeros(room)
    columns[0, 0] = upper[0] = 1.0
    for i in range(1, size):
        j = free[i]
        width[i] = high[j] - low[j]
        below[i], above[i] = (centre[j] - low[j]) / width[i], (high[j] - centre[j]) / width[i]
        columns[0, i], columns[0, size - 1 + i] = below[i], above[i]
        columns[i, i], columns[i, size - 1 + i] = 1.0, -1.0
    count = 2 * size - 1
    for r in range(len(rows)):
        slack, length = limits[r] - rows[r, last] * low[last], 0.0
        for j in range(last):
            slack -= rows[r, j] * centre[j]
        row[0] = min(-slack, 0.0)
        for i in range(1, size):
            row[i] = rows[r, free[i]] * width[i]
            length += row[i] ** 2
        if _rise(below, above, row) > 0:  # or else the box implies it
            for i in range(size):
                columns[i, count] = -row[i] / np.sqrt(length)
            count += 1
    for r in range(1, room):
        if r < count:  # each slack is scaled to 1 at the point, so that breaches can be compared
            scale = 1 / (columns[0, r] + NEAR)
            for i in range(size):
                columns[i, r] *= scale
            upper[r] = columns[0, r]
        elif r == count or (r - count) % 2:
            columns[size, r], upper[r] = -1.0, np.inf
        else:
            columns[size + 1, r], lower[r] = 1.0, -np.inf

    start, effect = np.arange(size), np.zeros(wide)
    inverse, edges = np.zeros((size + 2, wide)), np.zeros((size + 2, wide))
    _hem_in(columns, count, start, inverse, row, effect)
    for i in range(size):
        for j in range(size):
            edges[i, j] = inverse[j, i]
    basis, side, point = np.empty(size + 2, np.intp), np.zeros(wide), np.zeros(wide)
    return Hull(
        *(free, width, below, above, columns, lower, upper, count, start, inverse, edges),
        *(basis, np.zeros((size + 2, wide)), side, point, row, effect, np.zeros(room), np.zeros(room)),
    )


@inner
def join(hull: Hull, count: int, first: int, tolerance: float, ceiling: float) -> bool:
    """Make the plane so far lie over both sides, using `count` columns and the `first` on the right.

    It is left as it was if that would put it above the `ceiling` at the point.
    """
    _begin(hull, first)
    size = len(hull.start)
    for _ in range(MAX_PIVOTS):
        added = hull.point[size] + hull.point[size + 1] - hull.columns[0, hull.plane]
        entering = _most_broken(hull, count, added, tolerance) if added > tolerance else -1
        if entering < 0 or not _enter(hull, entering):
            break
    return _rebuild(hull, ceiling)


@inner
def _begin(hull: Hull, first: int) -> None:
    inverse, row, size, wide = hull.inverse, hull.row, len(hull.start), len(hull.row)
    for i in range(size):
        for j in range(wide):
            inverse[i, j] = hull.start_inverse[i, j]
    for place, column, side in ((size, hull.plane, -1.0), (size + 1, first, 1.0)):
        for j in range(size):
            row[j] = -side * hull.columns[j, column]
        mix(row, hull.start_inverse, wide, inverse[place])
        hull.basis[place], hull.side[place], inverse[place, place] = column, side, side
    left, right = 0.0, hull.upper[first]
    for i in range(size):
        at_upper = inverse[size, i] + inverse[size + 1, i] > 0
        hull.basis[i], hull.side[i], row[i] = (
            hull.start[i],
            2.0 * at_upper - 1,
            at_upper * hull.upper[hull.start[i]],
        )
        left, right = left + row[i] * inverse[size, i], right + row[i] * inverse[size + 1, i]
    mix(row, hull.start_edges, wide, hull.point)
    hull.point[size], hull.point[size + 1] = left, right


@inner
def _most_broken(hull: Hull, count: int, added: float, tolerance: float) -> int:
    """To mend a slack that is broken by some share of its value costs at most that share of what is added."""
    level, score = hull.level, hull.score
    mix(hull.point, hull.columns, count, level)
    for r in range(padded(count)):
        worth = added if r < hull.plane else 1.0
        score[r] = worth * max(hull.lower[r] - level[r], level[r] - hull.upper[r]) - tolerance
    return greatest(score, count)


@inner
def _enter(hull: Hull, entering: int) -> bool:
    """A pivot. Slacks first go to their other limits for as long as that leaves the entering one broken."""
    inverse, effect, side, haste, size = hull.inverse, hull.effect, hull.side, hull.score, len(hull.start)
    under, over = hull.lower[entering] - hull.level[entering], hull.level[entering] - hull.upper[entering]
    sign, miss, leaving = 1.0 if over > 0 else -1.0, max(under, over), -1
    effect_of(hull.columns, entering, inverse, hull.row, effect)
    for i in range(len(effect)):
        rate, weight = side[i] * sign * effect[i], side[i] * (inverse[size, i] + inverse[size + 1, i])
        haste[i] = rate / (max(weight, 0.0) + 1e-16) if rate > 1e-9 else 0.0
    while miss > 0:
        leaving = greatest(haste, len(effect))
        if leaving < 0:
            break
        span, rate = hull.upper[hull.basis[leaving]] - hull.lower[hull.basis[leaving]], abs(effect[leaving])
        step = side[leaving] * min(span, miss / rate)
        for j in range(size + 2):
            hull.point[j] -= step * inverse[j, leaving]
        miss, side[leaving], haste[leaving] = miss - span * rate, -side[leaving], 0.0
    if leaving >= 0:
        exchange(inverse, effect, leaving)
        hull.basis[leaving], side[leaving] = entering, sign
    return leaving >= 0


@inner
def _rebuild(hull: Hull, ceiling: float) -> bool:
    """Each side's plane comes from non-negative weights, and the box bounds what rounding leaves between."""
    columns, left, right, size = hull.columns, hull.point, hull.row, len(hull.start)
    for j in range(size + 2):
        left[j] = right[j] = 0.0
    for i in range(size + 2):
        weight, r = hull.inverse[size, i] + hull.inverse[size + 1, i], hull.basis[i]
        on_left = -min(weight, 0.0) if hull.lower[r] == 0 else 0.0
        on_right = max(weight, 0.0) if hull.upper[r] < np.inf else 0.0
        for j in range(size + 2):
            left[j] += on_left * columns[j, r]
            right[j] += on_right * columns[j, r]
    for j in range(size):
        left[j] /= -left[size]
        right[j] = right[j] / right[size + 1] - left[j]
    missed = _rise(hull.below, hull.above, right)
    sound = left[0] + abs(missed) <= ceiling  # false for a NaN too
    for j in range(size if sound else 0):
        columns[j, hull.plane] = left[j] + (0.0 if j else max(missed, 0.0))
    return sound
