"""A linear overestimator of the regret on a polytope of rivals, made period by period.

A period starts from the tangent plane of its active regime, and merges the other regimes in one at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.solvers.search.kernels.dispatch import REDUCED, SCRATCH, set_sizes, solve_problem
from robust_core.solvers.search.kernels.hull import (
    MOST_PLANES,
    Hull,
    added_so_far,
    begin_merge,
    copy_slopes,
    copy_values,
    find_end,
    hull_of,
    optimise,
    rebuild,
    rise,
    weights_of,
)
from robust_core.solvers.search.kernels.jit import Indices, Matrix, Vector, inner, kernel, record
from robust_core.solvers.search.kernels.simd import add, aligned
from robust_core.solvers.search.kernels.tangents import Pieces, padded_copy, solve_pieces, tangent_plane

AT_FIRST = 64  # regimes whose prices serve every merge; the others' are added in their turn
WORTH_A_MIX = 4  # regimes still to come
WORTH_A_SOLVE = 9  # tolerances: a merge that adds less is not improved by new prices


@record
class Overestimate(NamedTuple):
    """A plane in parts and, by pair, what it adds to the truth at the rival and where it becomes active."""

    parts: Matrix  # groups of periods × the slopes and then the constant
    excess: Vector
    kinks: Matrix  # each a normal n and a depth d: the active regime changes where n·(x' - rival) = d


class Work(NamedTuple):
    """The different prices that rivals pay in one period. Each gives a plane over every one of its regimes.

    The hull gets them less the active regime's plane, since single precision would lose their differences.
    """

    prices: Matrix
    rents: Vector  # ν·x' at the centre, less the active regime's value
    rises: Vector  # above the plane so far, anywhere in the box
    centre: Vector
    end: Vector
    slope: Vector
    scratch: Matrix
    extra_solves: int  # at the end points of one merge, at most


@inner
def _gain(pieces: Pieces, k: int, prices: Matrix, a: int) -> float:
    """max over y of (π_k - π_a)·y - ν_k·x: with the rival's rents at π_a, a plane over h_tk."""
    t, total = pieces.running.period[k], -pieces.rent_paid[k]
    for i in range(prices.shape[1]):
        margin = pieces.price[k, i] - prices[a, i]
        total += max(margin * pieces.low[t, i], margin * pieces.high[t, i])
    return total


@inner
def _add_rows(pieces: Pieces, hull: Hull, work: Work, a: int, covered: Indices) -> None:
    """Give the hull the plane over the regimes `covered` so far, for prices whose slopes it has."""
    left, gain = hull.plane + 1 + 2 * a, -np.inf
    for other in covered:
        gain = max(gain, _gain(pieces, other, work.prices, a))
    hull.rows[left, 0] = hull.rows[left + 1, 0] = work.rents[a] + gain
    copy_slopes(hull, left, left + 2)


@inner
def _add_prices(
    pieces: Pieces, hull: Hull, work: Work, known: int, k: int, slope: Vector, value: float, covered: Indices
) -> bool:
    """Add the prices that give this plane over h_tk, if they are new and there is room."""
    prices, reduced, active = work.prices, pieces.running.rows[k, REDUCED], covered[0]
    for i in range(prices.shape[1]):
        prices[known, i] = pieces.price[k, i] + reduced[len(reduced) - pieces.low.shape[1] + i]
    new = known < MOST_PLANES
    for a in range(known):
        apart = 0.0
        for i in range(prices.shape[1]):
            apart += abs(prices[a, i] - prices[known, i])
        new &= apart > 1e-10
    if new:
        left = hull.plane + 1 + 2 * known
        work.rents[known] = value - pieces.value[active] - _gain(pieces, k, prices, known)
        for j in range(1, len(hull.width)):
            tilt = slope[hull.free[j]] - pieces.slope[active, hull.free[j]]
            hull.rows[left, j] = hull.rows[left + 1, j] = tilt * hull.width[j]
        _add_rows(pieces, hull, work, known, covered)
    return new


@inner
def _add_mixed_prices(pieces: Pieces, hull: Hull, work: Work, known: int, covered: Indices) -> None:
    """Add the mix of prices and slacks that covered the last regime. Its planes are parallel to the plane so
    far, so it often shows at once that a later regime lies below that."""
    rows, prices, total, rent = hull.rows, work.prices, 0.0, 0.0
    for i in range(prices.shape[1]):
        prices[known, i] = 0.0
    for place, r in enumerate(hull.basis):
        weight, a = weights_of(hull, place)[1], (r - hull.plane - 1) // 2
        rent += weight * (rows[r, 0] if a < 0 else work.rents[a])
        total += weight * (a >= 0)
        for i in range(prices.shape[1] * (a >= 0)):
            prices[known, i] += weight * prices[a, i]
    work.rents[known], left = rent / total, hull.plane + 1 + 2 * known
    for i in range(prices.shape[1]):
        prices[known, i] /= total
    for j in range(1, len(hull.width)):
        rows[left, j] = rows[left + 1, j] = rows[-1, j]
    _add_rows(pieces, hull, work, known, covered)


@inner
def _merge(
    pieces: Pieces,
    hull: Hull,
    work: Work,
    known: int,
    k: int,
    covered: Indices,
    alone: bool,
    tolerance: float,
) -> int:
    """Finish a merge. Its end points lie far from the centre, so it adds the prices that rivals pay there.

    Only a left side that is the active regime `alone` has an LP to solve. Returns how many prices are known.
    """
    for turn in range(work.extra_solves + 1):
        before, moved = known, optimise(hull, hull.plane + 1 + 2 * known, tolerance)
        if (
            turn == work.extra_solves
            or (turn and not moved)
            or added_so_far(hull) <= WORTH_A_SOLVE * tolerance
        ):
            break
        for side in range(1 + alone):
            if find_end(hull, side == 1, work.centre, work.end):
                pair = covered[0] if side else k
                set_sizes(pieces.running, work.end, work.scratch)
                solve_problem(pieces.running, pair, work.scratch)
                value = tangent_plane(pieces, pair, work.centre, work.slope)
                known += _add_prices(pieces, hull, work, known, pair, work.slope, value, covered)
        if known == before:
            break
        for a in range(before, known):
            right = hull.plane + 2 + 2 * a
            hull.rows[right, 0] = work.rents[a] + _gain(pieces, k, work.prices, a)
        copy_values(hull, hull.plane + 1 + 2 * before, hull.plane + 1 + 2 * known)
    return known


@inner
def _overestimate_period(
    pieces: Pieces, order: Indices, hull: Hull, work: Work, tolerance: float, added: Vector
) -> None:
    """Leave the hull's plane over all of a period's regimes, and what each has `added` to it."""
    rows, plane, known = hull.rows, hull.plane, 0
    for j in range(len(hull.width)):
        rows[plane, j] = 0.0
    for k in order[:AT_FIRST]:
        known += _add_prices(pieces, hull, work, known, k, pieces.slope[k], pieces.value[k], order[:1])
    alone = merged = True
    for place in range(1, len(order)):
        k, first, top, level = order[place], 0, np.inf, rows[plane, 0]
        known = fresh = min(known, MOST_PLANES - 1 - work.extra_solves)  # the newest make room
        if place >= AT_FIRST:
            known += _add_prices(
                pieces, hull, work, known, k, pieces.slope[k], pieces.value[k], order[:place]
            )
        for a in range(known):
            right = plane + 2 + 2 * a
            if merged or a >= fresh:
                work.rises[a] = rise(hull, right, plane)
            rows[right, 0] = work.rents[a] + _gain(pieces, k, work.prices, a)
            if rows[right, 0] + work.rises[a] < top:
                first, top = right, rows[right, 0] + work.rises[a]
        # For most regimes the box shows that the plane need not turn.
        merged = top > level + tolerance
        if merged:
            begin_merge(hull, plane + 1 + 2 * known, first)
            known = _merge(pieces, hull, work, known, k, order[:place], alone, tolerance)
        if not (merged and rebuild(hull, top)):
            rows[plane, 0] = max(level, top)
        elif known < MOST_PLANES and place + WORTH_A_MIX < len(order):
            _add_mixed_prices(pieces, hull, work, known, order[: place + 1])
            known += 1
        added[k] = rows[plane, 0] - level
        alone &= not (merged and added[k] > 0)
        for left in range(plane + 1, plane + 1 + 2 * known, 2):
            rows[left, 0] = max(rows[left, 0], rows[left + 1, 0])


@inner
def _rank(pairs: Indices, value: Vector, order: Indices) -> None:
    """A period's regimes are taken in by falling value: the nearest kinks first."""
    for count, k in enumerate(pairs):
        place = count
        while place and value[order[place - 1]] < value[k]:
            order[place], place = order[place - 1], place - 1
        order[place] = k


@kernel
def overestimate(
    pieces: Pieces,
    pairs: Indices,
    low: Vector,
    high: Vector,
    rows: Matrix,
    limits: Vector,
    rival: Vector,
    tolerance: float,
    extra_solves: int,
    result: Overestimate,
) -> float:
    """One plane over Σ_t d_t max_k h_tk on a polytope of rivals. Returns the sum itself at `rival`.

    It solves the pieces there, a period at a time for the cache's sake. With no `extra_solves`, the caller
    has solved them.
    """
    hull, period, value = hull_of(low, high, rows, limits, rival), pieces.running.period, pieces.value
    prices, by_price = np.empty((MOST_PLANES + 1, pieces.price.shape[1])), np.empty((2, MOST_PLANES))
    scratch, by_size = aligned((SCRATCH, pieces.running.rows.shape[2])), np.zeros((2, pieces.slope.shape[1]))
    work = Work(
        prices, by_price[0], by_price[1], padded_copy(rival), by_size[0], by_size[1], scratch, extra_solves
    )
    order, truth, end = np.empty(len(pairs), np.intp), 0.0, 0
    while end < len(pairs):
        first, t = end, period[pairs[end]]
        while end < len(pairs) and period[pairs[end]] == t:
            end += 1
        if extra_solves and not solve_pieces(pieces, pairs[first:end], work.centre, scratch):
            return np.inf
        count = end - first
        _rank(pairs[first:end], value, order)
        hours, active = pieces.hours[t], order[0]
        _overestimate_period(pieces, order[:count], hull, work, tolerance / hours, result.excess)
        for k in order[1:count]:
            result.excess[k] *= hours
            result.kinks[k, len(rival)] = value[active] - value[k]
            for j in range(len(rival) if result.excess[k] > 0 else 0):
                result.kinks[k, j] = pieces.slope[k, j] - pieces.slope[active, j]
        level, group = value[active] + hull.rows[hull.plane, 0], t * len(result.parts) // len(pieces.hours)
        truth += hours * value[active]
        for i in range(1, len(hull.width)):
            j, slope = (
                hull.free[i],
                pieces.slope[active, hull.free[i]] + hull.rows[hull.plane, i] / hull.width[i],
            )
            result.parts[group, j] += hours * slope
            level -= slope * rival[j]
        result.parts[group, len(rival)] += hours * level
    return truth


@kernel
def summed(parts: Matrix) -> Vector:
    plane = np.zeros(parts.shape[1])
    for group in range(len(parts)):
        add(plane, 1.0, parts[group])
    return plane
