"""Planes over the regret: one over each h_tk at a rival, and one over their whole sum on a box of rivals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_core.model.demand import Indices
from robust_core.search.compiled import Matrix, Vector, inner, kernel, record
from robust_core.search.hull import MOST_PLANES, Hull, hull_of, join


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

    parts: Matrix  # the slopes and then the constant × groups of periods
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
    """The rival's different prices against a period's regimes. Each gives a plane over every one of them."""
    known, first_demand = 0, pieces.reduced.shape[1] - pieces.low.shape[1]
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
            left, rents[known] = hull.plane + 1 + 2 * known, pieces.value[k] - _gain(pieces, k, prices, known)
            hull.columns[0, left] = rents[known] + _gain(pieces, order[0], prices, known)
            for j in range(1, len(hull.width)):
                hull.columns[j, left] = hull.columns[j, left + 1] = (
                    pieces.slope[k, hull.free[j]] * hull.width[j]
                )
            known += 1
    return known


@inner
def _cover_period(
    pieces: Pieces, order: Indices, hull: Hull, prices: Matrix, rents: Vector, rises: Vector, tolerance: float
) -> int:
    """Leave the hull's plane over all of a period's regimes. Returns the one that raised it most, if any."""
    columns, plane, known = hull.columns, hull.plane, _gather(pieces, order, hull, prices, rents)
    for j in range(len(hull.width)):
        columns[j, plane] = columns[j, plane + 1]
    culprit, most_added, moved = -1, 0.0, True
    for k in order[1:]:
        first, top, level = 0, np.inf, columns[0, plane]
        for a in range(known):
            right = plane + 2 + 2 * a
            if moved:
                rise = 0.0
                for j in range(1, len(hull.width)):
                    tilt = columns[j, right] - columns[j, plane]
                    rise += max(tilt * hull.above[j], -tilt * hull.below[j])
                rises[a] = rise
            columns[0, right] = hull.upper[right] = rents[a] + _gain(pieces, k, prices, a)
            if columns[0, right] + rises[a] < top:
                first, top = right, columns[0, right] + rises[a]
        # For most regimes the box shows that the plane need not turn.
        moved = top > level + tolerance and join(hull, plane + 1 + 2 * known, first, tolerance, top)
        if not moved:
            columns[0, plane] = max(level, top)
        if top > level + tolerance and columns[0, plane] - level > most_added:
            culprit, most_added = k, columns[0, plane] - level
        for left in range(plane + 1, plane + 1 + 2 * known, 2):
            columns[0, left] = max(columns[0, left], columns[0, left + 1])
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
        level, group = hull.columns[0, hull.plane], t % cover.parts.shape[1]
        truth, cover.excess[t] = truth + hours * value[leader], hours * max(level - value[leader], 0.0)
        for i in range(1, len(hull.width)):
            j, slope = hull.free[i], hull.columns[i, hull.plane] / hull.width[i]
            cover.parts[j, group] += hours * slope
            level -= slope * rival[j]
            cover.kink[t, j] = pieces.slope[culprit, j] - pieces.slope[leader, j] if culprit >= 0 else 0.0
        cover.parts[len(rival), group] += hours * level
    return truth
