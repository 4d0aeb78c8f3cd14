"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, inner, kernel, record
from robust_core.search.hull import MOST_PLANES, Hull, hull_of, join, publish, rise


@kernel
def touching_planes(
    pairs: Indices,
    period: Indices,
    rent_paid: Vector,
    reduced: Matrix,
    sized: Indices,
    low: Matrix,
    high: Matrix,
    availability: Matrix,
    rival: Vector,
    slope: Matrix,
    value: Vector,
) -> None:
    """From the rival's prices π:  h_tk(x') <= ν(π)·x' + max over y of (π_k - π)·y - ν_k·x.

    The reduced costs hold both: -ν under the sized activities, and π - π_k under the demands.
    """
    first_demand = reduced.shape[1] - low.shape[1]
    for k in pairs:
        t, total = period[k], -rent_paid[k]
        for i in range(low.shape[1]):
            margin = -reduced[k, first_demand + i]
            total += max(margin * low[t, i], margin * high[t, i])
        for j in range(len(sized)):
            slope[k, j] = max(-reduced[k, sized[j]], 0.0) * availability[t, j]
            total += slope[k, j] * rival[j]
        value[k] = total


@kernel
def annual(
    pairs: Indices, hours: Vector, slope: Matrix, value: Vector, size_cost: Vector
) -> tuple[float, Vector]:
    """One pair's plane for each period, summed over the year: its value, and its slope less `size_cost`."""
    total, slopes = 0.0, np.empty(len(size_cost))
    for j in range(len(slopes)):
        slopes[j] = -size_cost[j]
    for t in range(len(pairs)):
        total += hours[t] * value[pairs[t]]
        for j in range(len(slopes)):
            slopes[j] += hours[t] * slope[pairs[t], j]
    return total, slopes


@record
class Pieces(NamedTuple):
    """Each pair's h_tk at one rival, and what it was made from."""

    period: Indices
    price: Matrix  # the regime's π_k, less any last carriers that no regime prices
    rent_paid: Vector
    reduced: Matrix  # of the rival's running
    low: Matrix
    high: Matrix
    hours: Vector
    slope: Matrix
    value: Vector


@record
class Cover(NamedTuple):
    """A plane in parts and, by period: its excess over the truth at the rival, the pair that adds most to
    that, and the normal of the kink where that pair takes the lead."""

    parts: Matrix  # groups of periods × the slopes and then the constant
    excess: Vector
    culprit: Indices
    kink: Matrix


@inner
def _gain(pieces: Pieces, k: int, prices: Matrix, a: int) -> float:
    """max over y of (π_k - π_a)·y - ν_k·x: with the rival's rents at π_a, a plane over h_tk."""
    t, total = pieces.period[k], -pieces.rent_paid[k]
    for i in range(prices.shape[1]):
        margin = pieces.price[k, i] - prices[a, i]
        total += max(margin * pieces.low[t, i], margin * pieces.high[t, i])
    return total


@inner
def _gather(pieces: Pieces, order: Indices, hull: Hull, prices: Matrix, rents: Vector) -> int:
    """The rival's different prices against a period's regimes. Each gives a plane over every one of them.

    The hull gets them less the leader's own plane, since single precision would lose their differences.
    """
    known, first_demand, leader = 0, pieces.reduced.shape[1] - pieces.low.shape[1], order[0]
    for k in order:
        for i in range(prices.shape[1]):
            prices[known, i] = pieces.price[k, i] + pieces.reduced[k, first_demand + i]
        new = known < MOST_PLANES
        for a in range(known):
            apart = 0.0
            for i in range(prices.shape[1]):
                apart += abs(prices[a, i] - prices[known, i])
            new = new and apart > 1e-10
        if new:
            left = hull.plane + 1 + 2 * known
            rents[known] = pieces.value[k] - pieces.value[leader] - _gain(pieces, k, prices, known)
            hull.rows[left, 0] = rents[known] + _gain(pieces, leader, prices, known)
            for j in range(1, len(hull.width)):
                tilt = pieces.slope[k, hull.free[j]] - pieces.slope[leader, hull.free[j]]
                hull.rows[left, j] = hull.rows[left + 1, j] = tilt * hull.width[j]
            known += 1
    publish(hull, hull.plane + 1, hull.plane + 1 + 2 * known)
    return known


@inner
def _cover_period(
    pieces: Pieces, order: Indices, hull: Hull, prices: Matrix, rents: Vector, rises: Vector, tolerance: float
) -> int:
    """Leave the hull's plane over all of a period's regimes. Returns the one that raised it most, if any."""
    rows, plane, known = hull.rows, hull.plane, _gather(pieces, order, hull, prices, rents)
    for j in range(len(hull.width)):
        rows[plane, j] = 0.0
    culprit, most_added, moved = -1, 0.0, True
    for k in order[1:]:
        first, top, level = 0, np.inf, rows[plane, 0]
        for a in range(known):
            right = plane + 2 + 2 * a
            if moved:
                rises[a] = rise(hull, right, plane)
            rows[right, 0] = rents[a] + _gain(pieces, k, prices, a)
            if rows[right, 0] + rises[a] < top:
                first, top = right, rows[right, 0] + rises[a]
        # For most regimes the box shows that the plane need not turn.
        moved = top > level + tolerance and join(hull, plane + 1 + 2 * known, first, tolerance, top)
        if not moved:
            rows[plane, 0] = max(level, top)
        if top > level + tolerance and rows[plane, 0] - level > most_added:
            culprit, most_added = k, rows[plane, 0] - level
        for left in range(plane + 1, plane + 1 + 2 * known, 2):
            rows[left, 0] = max(rows[left, 0], rows[left + 1, 0])
    return culprit


@kernel
def covering_plane(
    pieces: Pieces,
    pairs: Indices,
    low: Vector,
    high: Vector,
    rows: Matrix,
    limits: Vector,
    rival: Vector,
    tolerance: float,
    cover: Cover,
) -> float:
    """One plane over Σ_t d_t max_k h_tk on a polytope of rivals. Returns the sum itself at `rival`."""
    hull, period, value = hull_of(low, high, rows, limits, rival), pieces.period, pieces.value
    order, prices = np.empty(len(pairs), np.intp), np.empty((MOST_PLANES + 1, pieces.price.shape[1]))
    rents, rises, truth, end = np.empty(MOST_PLANES), np.empty(MOST_PLANES), 0.0, 0
    while end < len(pairs):
        # The period's regimes are taken in by falling value: the nearest kinks first.
        t, count = period[pairs[end]], 0
        while end < len(pairs) and period[pairs[end]] == t:
            place = count
            while place and value[order[place - 1]] < value[pairs[end]]:
                order[place], place = order[place - 1], place - 1
            order[place], count, end = pairs[end], count + 1, end + 1
        hours, leader = pieces.hours[t], order[0]
        culprit = cover.culprit[t] = _cover_period(
            pieces, order[:count], hull, prices, rents, rises, tolerance / hours
        )
        level, group = value[leader] + hull.rows[hull.plane, 0], t % len(cover.parts)
        truth, cover.excess[t] = truth + hours * value[leader], hours * max(level - value[leader], 0.0)
        for i in range(1, len(hull.width)):
            j, slope = (
                hull.free[i],
                pieces.slope[leader, hull.free[i]] + hull.rows[hull.plane, i] / hull.width[i],
            )
            cover.parts[group, j] += hours * slope
            level -= slope * rival[j]
            cover.kink[t, j] = pieces.slope[culprit, j] - pieces.slope[leader, j] if culprit >= 0 else 0.0
        cover.parts[group, len(rival)] += hours * level
    return truth
