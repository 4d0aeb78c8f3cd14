"""The lowest plane at a point that lies over two concave functions throughout a polytope.

Each function is the least of some planes, L_a on the left and R_b on the right. The plane sought is a mix of
either's planes plus non-negative multiples of the polytope's slacks s_i. All are held as a value at the point
p = (1, 0) and a slope in widths of the box. In the dual, p is split into W for the left and the rest:

    max  z + z'   such that   z <= L_a(W),   z' <= R_b(p - W),   0 <= s_i(W) <= s_i(p)

The dual simplex method only chooses the weights, so it may work in single precision and stop at any time.
The plane is then built from them in double precision.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.jit import (
    Indices,
    Matrix,
    SingleMatrix,
    Singles,
    Vector,
    inner,
    record,
    subroutine,
)
from robust_core.solvers.search.kernels.simd import (
    DOUBLES,
    SINGLES,
    aligned,
    argmax,
    combine_rows,
    larger,
    load,
    padded,
    store,
    sum_of,
    update_inverse,
    zeros,
)

MOST_PLANES = 128  # on each side
SHARE = 0.02  # of what a merge adds: a smaller violation is not worth a pivot
MAX_PIVOTS = 40
NEAR = 1e-4  # in widths of the box: a slack that is smaller is scaled as if it were this
NOISE = 2e-5  # each weight counts as this much greater, so that no pivot falls on a rounding error


@record
class Hull(NamedTuple):
    """The programme for one polytope and point, with room for the planes and for the simplex method."""

    free: Indices  # the coordinates in which the polytope has any width
    width: Vector
    below: Vector  # how far the box reaches from the point
    above: Vector
    # The constraints on W, z and z': the slacks, the plane so far, then one on the left and right in turn.
    rows: Matrix
    plane: int  # the place of the plane so far; the last two rows are each side's latest mix
    columns: SingleMatrix  # the rows, transposed
    lower: Singles
    upper: Singles
    is_slack: Singles
    start: Indices  # the initial basis: slacks that enclose the point closely
    start_inverse: SingleMatrix
    start_edges: SingleMatrix  # the same, transposed
    basis: Indices
    inverse: SingleMatrix
    side: Singles  # +1 for each constraint of the basis that is at its upper limit, -1 at its lower
    boxed: Singles  # 1 for each that is a slack
    point: Singles
    row: Singles
    pivot_row: Singles
    level: Singles  # of each constraint at the point
    score: Singles


@inner
def rise(hull: Hull, plane: int, base: int) -> float:
    """How much more one row can gain than another, from the point to anywhere in the box."""
    total, wide = zeros(hull.rows), hull.rows.shape[1]
    for at in range(0, len(hull.width), DOUBLES):
        tilt = load(hull.rows, plane * wide + at) - load(hull.rows, base * wide + at)
        total = total + larger(tilt * load(hull.above, at), 0.0 - tilt * load(hull.below, at))
    return float(sum_of(total))


@inner
def copy_slopes(hull: Hull, first: int, end: int) -> None:
    """Let the simplex method see the slopes of these rows."""
    for r in range(first, end):
        for j in range(len(hull.columns)):
            hull.columns[j, r] = hull.rows[r, j]


@inner
def _find_pivot_row(hull: Hull, r: int, inverse: SingleMatrix) -> None:
    for at in range(len(hull.columns)):
        hull.row[at] = hull.rows[r, at]
    combine_rows(hull.row, inverse, len(hull.pivot_row), hull.pivot_row)


@inner
def _initial_basis(hull: Hull) -> None:
    """From the box's lower sides, make each exchange that shrinks the region 0 <= s(W) <= 1 of the start."""
    rows, inverse, size = hull.rows, hull.start_inverse, len(hull.start)
    for j in range(size):
        inverse[j, j], inverse[j, 0] = 1 / rows[j, j], -rows[j, 0] / rows[j, j] if j else 1.0
    for turn in range(2 * hull.plane):
        _find_pivot_row(hull, turn % hull.plane, inverse)
        for i in range(size):
            hull.score[i] = abs(hull.pivot_row[i]) - 1.05
        leaving = argmax(hull.score, size)
        if leaving >= 0:
            update_inverse(inverse, hull.pivot_row, leaving)
            hull.start[leaving] = turn % hull.plane
    for i in range(size):
        for j in range(size):
            hull.start_edges[i, j] = inverse[j, i]


@subroutine
def hull_of(low: Vector, high: Vector, normals: Matrix, limits: Vector, centre: Vector) -> Hull:
    """For the polytope's section at the least of its last coordinate, which `centre` lacks."""
    last, free, size = len(centre), np.empty(len(low), np.intp), 1
    for j in range(last):
        free[size] = j
        size += low[j] < high[j]
    room, wide = padded(2 * size + len(normals) + 2 * MOST_PLANES, SINGLES), padded(size + 2, SINGLES)
    width, below, above, rows = np.zeros(size), np.zeros(wide), np.zeros(wide), aligned((room + 2, wide))
    rows[0, 0] = 1.0
    for i in range(1, size):
        j = free[i]
        width[i] = high[j] - low[j]
        below[i], above[i] = (centre[j] - low[j]) / width[i], (high[j] - centre[j]) / width[i]
        rows[i, 0], rows[size - 1 + i, 0], rows[i, i], rows[size - 1 + i, i] = below[i], above[i], 1.0, -1.0
    count = 2 * size - 1
    for r in range(len(normals)):
        slack, fall, length = limits[r] - normals[r, last] * low[last], 0.0, 0.0
        for j in range(last):
            slack -= normals[r, j] * centre[j]
        for i in range(1, size):
            slope = normals[r, free[i]] * width[i]
            fall, length = fall + max(slope * above[i], -slope * below[i]), length + slope**2
        if fall > max(slack, 0.0):  # or else the box implies it
            rows[count, 0] = max(slack, 0.0) / np.sqrt(length)
            for i in range(1, size):
                rows[count, i] = -normals[r, free[i]] * width[i] / np.sqrt(length)
            count += 1

    each, edge = aligned((5, room), np.float32), aligned((5, wide), np.float32)
    square, columns = aligned((3, size + 2, wide), np.float32), aligned((size + 2, room), np.float32)
    hull = Hull(
        *(free, width, below, above, rows, count, columns, each[0], each[1], each[2]),
        *(np.arange(size), square[0], square[1], np.empty(size + 2, np.intp), square[2]),
        *(edge[0], edge[1], edge[2], edge[3], edge[4], each[3], each[4]),
    )
    for r in range(room):
        if r < count:  # each slack is scaled to 1 at the point, so that violations can be compared
            scale = 1 / (rows[r, 0] + NEAR) if r else 1.0
            for i in range(size):
                rows[r, i] *= scale
            hull.upper[r], hull.is_slack[r] = rows[r, 0], 1.0
        elif r == count or (r - count) % 2:
            rows[r, size], hull.upper[r] = -1.0, np.inf
        else:
            rows[r, size + 1], hull.lower[r] = 1.0, -np.inf
    copy_slopes(hull, 0, count)
    _initial_basis(hull)
    return hull


@inner
def copy_values(hull: Hull, first: int, end: int) -> None:
    """Let the simplex method see the values of these rows, which are on the left and the right in turn."""
    for r in range(first, end, 2):
        hull.columns[0, r] = hull.rows[r, 0]
        hull.columns[0, r + 1] = hull.upper[r + 1] = hull.rows[r + 1, 0]


@inner
def begin_merge(hull: Hull, count: int, first: int) -> None:
    """Start to merge the plane so far and the `first` on the right, with `count` rows."""
    inverse, row, size, wide = hull.inverse, hull.row, len(hull.start), len(hull.row)
    copy_slopes(hull, hull.plane, hull.plane + 1)
    copy_values(hull, hull.plane + 1, count)
    for at in range(0, size * wide, SINGLES):
        store(inverse, at, load(hull.start_inverse, at))
    for place, r, side in ((size, hull.plane, -1.0), (size + 1, first, 1.0)):
        for j in range(size):
            row[j] = -side * hull.rows[r, j]
        combine_rows(row, hull.start_inverse, wide, inverse[place])
        hull.basis[place], hull.side[place], hull.boxed[place], inverse[place, place] = r, side, 0.0, side
    left, right = np.float32(0), hull.upper[first]
    for i in range(size):
        at_upper = inverse[size, i] + inverse[size + 1, i] > 0
        hull.basis[i], hull.side[i], hull.boxed[i] = hull.start[i], 2.0 * at_upper - 1, 1.0
        row[i] = at_upper * hull.upper[hull.start[i]]
        left, right = left + row[i] * inverse[size, i], right + row[i] * inverse[size + 1, i]
    combine_rows(row, hull.start_edges, wide, hull.point)
    hull.point[size], hull.point[size + 1] = left, right


@inner
def added_so_far(hull: Hull) -> float:
    """How far above the plane so far the programme's bound lies, at the point."""
    size = len(hull.start)
    return float(hull.point[size] + hull.point[size + 1] - hull.columns[0, hull.plane])


@inner
def optimise(hull: Hull, count: int, tolerance: float) -> bool:
    """Pivot until none of the first `count` rows is violated. Returns whether any was."""
    for pivots in range(MAX_PIVOTS):
        added = added_so_far(hull)
        enough = max(tolerance, SHARE * added)
        entering = _most_violated(hull, count, added, enough) if added > tolerance else -1
        if entering < 0 or not _enter(hull, entering, added):
            return pivots > 0
    return True


@inner
def find_end(hull: Hull, on_left: bool, centre: Vector, end: Vector) -> bool:
    """The place in the box that one side's part of the point stands for. False if it has no part."""
    share = hull.point[0] - (not on_left)
    for j in range(len(end)):
        end[j] = centre[j]
    for i in range(1, len(hull.width)):
        end[hull.free[i]] += hull.width[i] * min(max(hull.point[i] / share, -hull.below[i]), hull.above[i])
    return bool(abs(share) > 1e-3)


@inner
def _most_violated(hull: Hull, count: int, added: float, tolerance: float) -> int:
    """A slack that is violated by some share of its value costs at most that share of what is added."""
    combine_rows(hull.point, hull.columns, count, hull.level)
    for r in range(0, count, SINGLES):
        level, is_slack = load(hull.level, r), load(hull.is_slack, r)
        violation = larger(load(hull.lower, r) - level, level - load(hull.upper, r))
        store(hull.score, r, violation * (1.0 - is_slack + is_slack * added) - tolerance)
    return argmax(hull.score, count)


@inner
def _enter(hull: Hull, entering: int, added: float) -> bool:
    """A pivot with bound flipping: slacks go to their other limits while the entering row stays violated."""
    inverse, pivot_row, side, ratios, size = (
        hull.inverse,
        hull.pivot_row,
        hull.side,
        hull.score,
        len(hull.start),
    )
    under, over = hull.lower[entering] - hull.level[entering], hull.level[entering] - hull.upper[entering]
    sign, miss, leaving, wide = 1.0 if over > 0 else -1.0, max(under, over), -1, len(pivot_row)
    _find_pivot_row(hull, entering, inverse)
    for i in range(0, wide, SINGLES):
        weight = load(side, i) * (load(inverse, size * wide + i) + load(inverse, (size + 1) * wide + i))
        noise = NOISE * (1.0 - load(hull.boxed, i) + load(hull.boxed, i) * added)
        store(ratios, i, load(side, i) * sign * load(pivot_row, i) / (larger(weight, 0.0) + noise))
    while miss > 0:
        leaving = argmax(ratios, size + 2)
        if leaving < 0:
            break
        span, rate = (
            hull.upper[hull.basis[leaving]] - hull.lower[hull.basis[leaving]],
            abs(pivot_row[leaving]),
        )
        step = side[leaving] * min(span, miss / rate)
        for j in range(size + 2):
            hull.point[j] -= step * inverse[j, leaving]
        miss, side[leaving], ratios[leaving] = miss - span * rate, -side[leaving], 0.0
    if leaving >= 0:
        update_inverse(inverse, pivot_row, leaving)
        hull.basis[leaving], side[leaving], hull.boxed[leaving] = entering, sign, hull.is_slack[entering]
    return leaving >= 0


@inner
def weights_of(hull: Hull, i: int) -> tuple[float, float]:
    """Of the basis's i-th row, in the plane over the left and in the one over the right."""
    size, r = len(hull.start), hull.basis[i]
    weight = hull.inverse[size, i] + hull.inverse[size + 1, i]
    on_left = max(-weight, 0.0) if hull.lower[r] == 0 else 0.0
    on_right = max(weight, 0.0) if hull.upper[r] < np.inf else 0.0
    return on_left, on_right


@inner
def rebuild(hull: Hull, ceiling: float) -> bool:
    """Make the plane so far lie over both sides, unless that would put it above the `ceiling` at the point.

    Each side's plane comes from non-negative weights, and the box bounds what rounding leaves between.
    """
    rows, size, wide = hull.rows, len(hull.start), len(hull.row)
    left, right = len(rows) - 2, len(rows) - 1
    for at in range(0, size + 2, DOUBLES):
        on_left = on_right = zeros(rows)
        for i in range(size + 2):
            (to_left, to_right), row = weights_of(hull, i), load(rows, hull.basis[i] * wide + at)
            on_left, on_right = on_left + to_left * row, on_right + to_right * row
        store(rows, left * wide + at, on_left)
        store(rows, right * wide + at, on_right)
    for side, total in ((left, -rows[left, size]), (right, rows[right, size + 1])):
        for at in range(side * wide, side * wide + size, DOUBLES):
            store(rows, at, load(rows, at) * (1 / total))
    missed = rows[right, 0] - rows[left, 0] + rise(hull, right, left)
    valid = rows[left, 0] + abs(missed) <= ceiling  # false for a NaN too
    for j in range(size if valid else 0):
        rows[hull.plane, j] = rows[left, j] + (0.0 if j else max(missed, 0.0))
    return bool(valid)
